"""The search over the cap that drives the route engine.

A tree refutes one cap and says nothing until it is finished. So while one tree works on the cap
just under the incumbent, a ladder of lower caps raises the bound. The ladder also finds the
optimum when the heuristic has missed it, since a tight cap leaves few routes.
"""

import math

from minmaxroute.data.evidence.proof import Case
from minmaxroute.data.problems.problem import TaskProblem
from minmaxroute.exact.bounds.paths import fleet_ceiling
from minmaxroute.exact.branching.engine import Proving
from minmaxroute.exact.branching.tree import Goal, Tree
from minmaxroute.exact.routes import tuning
from minmaxroute.exact.routes.node import RouteNode
from minmaxroute.exact.routes.pricing.layout import Layout
from minmaxroute.exact.routes.saving import RouteNodes
from minmaxroute.exact.routes.solver import RouteSolver
from minmaxroute.search.state import Search


class TopCap(Proving[RouteNode]):
    """Refutes the cap just under the incumbent, which proves it optimal."""

    def __init__(self, search: Search[TaskProblem], *, root_only: bool = False) -> None:
        self.layout = layout = Layout(search.problem)
        name = "route LP" if root_only else "route branching"
        anchors = () if layout.graph.has_depot else tuple(layout.anchors)
        goal = Goal(name, "routes", fleet_ceiling(layout.fleet.graphs), root_only, anchors)
        super().__init__(search, goal, RouteNodes(layout))
        root = RouteNode.root(layout, self.top_cap, layout.fleet.visits(search.plan or []))
        earlier = (search.lessons or {}).get("routes")
        # A cap that idles some vehicles lowers a capacity, and its cuts then hold under no other.
        if earlier is not None and _capacities(earlier.layout) == _capacities(layout):
            root.learn_from(earlier.tree.root)
        self.tree = Tree(search, goal, root, self.top_cap)
        if search.lessons is not None:
            search.lessons["routes"] = self
        search.keeper.adopt(self)

    def tree_below(self, cap: int, latest: RouteNode) -> Tree[RouteNode]:
        """Return a tree for a lower cap, starting from what two roots have learnt."""
        top = self.tree.root
        # Links are read before the steps that removed them, as another thread may add both.
        allowed, case = top.allowed, Case(steps=list(top.case.steps))
        cap = min(cap, self.tree.cap)  # Above that, the removed links might be needed.
        return Tree(self.search, self.goal, latest.afresh(case, allowed), cap)

    @property
    def is_promising(self) -> bool:
        """Whether this tree looks likely to finish soon."""
        return self.seconds_to_go < min(tuning.NEAR * self.tree_seconds, self.time_left)

    def weight(self) -> float:
        """Step back when the proof looks out of reach, if the ladder has a lower cap to try."""
        chance = min(tuning.CHANCE_SHARE * self.time_limit, tuning.CHANCE_SECONDS)
        reach = min(self.time_left, tuning.OUT_OF_REACH * self.worked)
        is_distant = self.tree_seconds > chance and self.seconds_to_go > reach
        steps_back = is_distant and self.layout.graph.minmax and self.search.lower < self.tree.cap
        return super().weight() * (tuning.DISTANT_TOP_WEIGHT if steps_back else 1.0)

    def next_tree(self) -> Tree[RouteNode] | None:
        """Start again when a better solution has made the splits so far look poor."""
        tree = self.tree
        slack = tree.root.slack / self.layout.most_routes
        much_better = tree.root.cap - tree.cap > tuning.RESTART_SLACK * slack * tree.root.cap
        is_young = tree.processed and tree.closed_share < tuning.RESTART_CLOSED
        if much_better and (tree.abandoned or is_young):
            return self.tree_below(tree.cap, tree.root)
        return None


class Ladder(Proving[RouteNode]):
    """Refutes rising caps, each meant to take a few times as long as the one before."""

    remembered = (*Proving.remembered, "_step", "_last_seconds", "_too_high")

    def __init__(self, top: TopCap) -> None:
        super().__init__(top.search, top.goal, top.nodes)
        self._top, self.role = top, "route ladder"
        self.tree = top.tree
        self._step = 0.0
        self._last_seconds = 0.0
        # Even where links cost nothing, a route is seldom far shorter than the longest of them.
        least_link = tuning.BLIND_STEP * top.goal.ceiling / top.layout.graph.visit_count
        self._least_share = max(top.layout.least_total // top.layout.most_routes, int(least_link))
        self._too_high = top.goal.ceiling + 1
        self.search.keeper.adopt(self)

    def weight(self) -> float:
        """Wait for the top tree's first LP, and yield while that tree is going well."""
        top = self._top
        if self.tree.has_news and self.tree is not top.tree and self.tree.finished:
            return 1.0
        if self._is_idle() and self._next_cap() is None:
            return 0.0
        if top.tree_seconds < tuning.HEAD_START and not top.tree.finished:
            return 0.0
        return tuning.NEEDLESS_LADDER_WEIGHT if top.is_promising and not top.tree.finished else 1.0

    @property
    def has_spare_node(self) -> bool:
        """Whether a node of a tree of its own is waiting."""
        return not self._is_idle() and self.tree.has_spare_node

    def _is_idle(self) -> bool:
        tree = self.tree
        return tree is self._top.tree or tree.finished or tree.cap >= self._top.tree.cap

    def next_tree(self) -> Tree[RouteNode] | None:
        """Climb after a refutation; step down if the present cap is far harder than the last."""
        seconds, tree = self.tree_seconds, self.tree
        if not self._is_idle():
            least = tuning.PATIENCE_SHARE * self.time_limit
            patience = min(least, tuning.PATIENCE_SECONDS)
            patience = max(patience, tuning.RUNG_PATIENCE * self._last_seconds)
            if seconds < patience or self.seconds_to_go < seconds:
                return None
            if tree.cap - self.search.lower < tuning.FINEST_STEP * tree.cap + 1:
                return None
            self._step = (tree.cap - self.search.lower) / 3
            self._last_seconds = seconds / tuning.HARD_RUNG
        elif tree.abandoned and tree is not self._top.tree:
            self._too_high = tree.cap
        elif tree is not self._top.tree:
            growth = seconds / max(self._last_seconds, 0.1)
            if growth < tuning.EASY_RUNG:
                self._step *= tuning.LONGER_STEP
            elif growth > tuning.HARD_RUNG:
                self._step *= tuning.SHORTER_STEP
            self._last_seconds = max(seconds, self._last_seconds / 2)
        cap = self._next_cap()
        if cap is None:
            return None
        if self.search.plan is not None:
            self._step = self._step or tuning.FIRST_STEP * cap
        return self._top.tree_below(cap, tree.root)

    def _next_cap(self) -> int | None:
        lower, root = self.search.lower, self._top.tree.root
        high = min(self._top.tree.cap, self._too_high)
        if self.search.plan is None:
            # The top cap says nothing yet, so climb until a tight cap leads to a solution.
            start = max(lower, self._least_share)
            cap = start + int(min(self._step or math.inf, tuning.BLIND_STEP * start))
        elif self._step:
            cap = lower + int(min(self._step, tuning.LARGEST_STEP * (high - lower)))
        else:
            # The slack counts spare routes; the LP fails near the cap that would use them up.
            spare = tuning.SPARE_SHARE * root.slack / self._top.layout.most_routes
            spare = min(spare, 1.0) if root.slack < math.inf else tuning.USUAL_GAP
            cap = max(int(root.cap * (1 - spare)), lower + (high - lower) // 8)
            cap = min(cap, high - 1 - int(tuning.FINEST_STEP * high))
        return cap if lower <= cap < high - tuning.FINEST_STEP * high else None


def _capacities(layout: Layout) -> list[int]:
    return [loads.capacity for loads in layout.graph.capacities]


def route_bound(search: Search[TaskProblem]) -> None:
    """Report the highest cap that the master problem with its cuts refutes, by bisection."""
    top = TopCap(search, root_only=True)
    worker, tree = RouteSolver(top.layout), top.tree
    low, high = 0, top.top_cap
    while low <= high - tuning.FINEST_STEP * high and search.remaining > 0:
        tree.work(worker, until=search.elapsed + search.remaining / 4)
        tree.report()
        if not top.layout.graph.minmax:
            return
        low, high = (tree.floor, high) if tree.floor > tree.cap else (low, tree.cap - 1)
        high = min(high, top.tree.cap)
        # The other bounds say where to look first.
        hint = search.lower - 1 if low < search.lower <= high else low
        tree = top.tree_below((hint + high) // 2, tree.root)
