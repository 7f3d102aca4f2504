"""The search over the cap that drives the edge engine.

A tree's bound rises as it goes, so one tree under the incumbent would do. But k-tour cuts are
stronger the lower the cap. So while the gap of a min-max problem is wide, the roots of lower caps
find where the LP stops refuting, and trees then branch just above that.
"""

import math
from typing import Any

from minmaxroute.data.evidence.proof import Case
from minmaxroute.data.problems.tours import Tours
from minmaxroute.exact.bounds.paths import fleet_ceiling
from minmaxroute.exact.branching.engine import Proving
from minmaxroute.exact.branching.saving import SavedTree
from minmaxroute.exact.branching.tree import Goal, Tree
from minmaxroute.exact.edges import tuning
from minmaxroute.exact.edges.saving import EdgeNodes
from minmaxroute.exact.edges.solver import EdgeNode
from minmaxroute.search.schedule import Activity, run_together
from minmaxroute.search.state import Search


class EdgeProving(Proving[EdgeNode]):
    """Branch and cut; with ``root_only``, just the bound of the LP with its cuts.

    ``eagerness`` is its claim on time once it branches.
    """

    remembered = (*Proving.remembered, "_unrefuted", "_first_cap")

    def __init__(
        self, search: Search[Any], *, root_only: bool = False, eagerness: float = 1.0
    ) -> None:
        self._eagerness = eagerness
        self._tours = tours = Tours.of(search.problem)
        ceiling = (
            fleet_ceiling(search.problem.fleet_graph.graphs)
            if tours.graph is not None
            else int(tours.edges.costs.max(initial=0)) * tours.edges.node_count
        )
        self._lp_goal = Goal("edge LP", "edges", ceiling, root_only=True)
        goal = self._lp_goal if root_only else Goal("edge branching", "edges", ceiling, False)
        super().__init__(search, goal, EdgeNodes(tours))
        self._unrefuted = math.inf
        self.tree = self._new_tree(EdgeNode(Case(), depth=0, promise=0.0))
        search.keeper.adopt(self)

    def goal_of(self, saved: SavedTree) -> Goal:
        """Return what a saved tree was for."""
        return self._lp_goal if saved.root_only else self.goal

    def weight(self) -> float:
        """Claim time also between two trees."""
        if self._has_next() and not self.search.done:
            return 1.0
        return super().weight() * (1.0 if self.tree.goal.root_only else self._eagerness)

    def has_room(self) -> bool:
        """Let more threads join only a proof that has turned out long."""
        return super().has_room() and (not self.running or self.worked >= tuning.SECONDS_ALONE)

    def is_past_roots(self) -> bool:
        """Tell whether the LP has given its bound, so that only branching is left."""
        return not (self.tree.goal.root_only and self.weight())

    def next_tree(self) -> Tree[EdgeNode] | None:
        """Go on to another cap when this one is settled or out of date."""
        if not self._has_next():
            return None
        self._unrefuted = self._ceiling_of_roots()
        return self._new_tree(self.tree.root)

    def _new_tree(self, latest: EdgeNode) -> Tree[EdgeNode]:
        goal, cap = self._lp_goal, self._cap_for_a_root(self._unrefuted)
        if cap is None:
            goal, cap = self.goal, self.top_cap
            if self._is_gap_wide():
                cap = self.search.lower + int(tuning.STEP * cap)
        self._first_cap = cap
        return Tree(self.search, goal, latest.afresh(cap), cap)

    def _is_gap_wide(self) -> bool:
        has_k_tours = self._tours.share > 1 and self.search.plan is not None
        narrow = tuning.FINEST_STEP if self.goal.root_only else tuning.NARROW_GAP
        return has_k_tours and self.top_cap - self.search.lower > narrow * self.top_cap

    def _ceiling_of_roots(self) -> float:
        """Return a cap from which on no root is worth trying, now that this tree is over."""
        tree = self.tree
        has_failed = tree.goal.root_only and tree.floor <= self._first_cap
        return tree.cap if has_failed else self._unrefuted

    def _cap_for_a_root(self, unrefuted: float) -> int | None:
        low, high = self.search.lower, min(unrefuted, self.top_cap)
        is_worth_it = self._is_gap_wide() and high - low > tuning.FINEST_STEP * high
        return low + int(tuning.BISECTION * (high - low)) if is_worth_it else None

    def _has_next(self) -> bool:
        tree = self.tree
        if self.goal.root_only:
            return tree.finished and self._cap_for_a_root(self._ceiling_of_roots()) is not None
        if tree.goal.root_only:
            return tree.finished
        if self._first_cap < min(self.top_cap, self.search.lower):
            return True
        # A much better incumbent would let the root fix most of its edges.
        floor = tree.root.case.floor
        much_better = self.top_cap - floor < tuning.RESTART_GAP * (self._first_cap - floor)
        is_young = tree.processed > 0 and tree.closed_share < tuning.RESTART_CLOSED
        return much_better and (tree.abandoned or is_young)


def branch_on_edges(search: Search[Any], *beside: Activity) -> None:
    """Run the edge engine on a problem that ``Tours`` suits, with other activities beside it."""
    if len(search.problem.labels) > 1:
        run_together(search, [EdgeProving(search), *beside])


def edge_bound(search: Search[Any], seconds: float) -> None:
    """Report the bound of the edge LP with its cuts."""
    if len(search.problem.labels) > 1:
        proving, deadline = EdgeProving(search, root_only=True), search.elapsed + seconds
        proving.running = 1
        proving.run(0, seconds)
        while proving.weight() and search.elapsed < deadline:
            proving.run(0, seconds)
