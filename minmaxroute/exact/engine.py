"""The two engines as activities: which caps they try, and what they report."""

import math
from abc import abstractmethod
from collections.abc import Callable
from typing import Any, Generic

from minmaxroute.data.proof import Case
from minmaxroute.data.search import Search
from minmaxroute.data.tours import Tours
from minmaxroute.exact.edges.solver import EdgeNode, EdgeSolver
from minmaxroute.exact.paths import cost_ceiling
from minmaxroute.exact.schedule import Activity, run_together
from minmaxroute.exact.tree import Goal, N, Tree, Worker


class Proving(Activity, Generic[N]):
    """Works on one tree after another."""

    tree: Tree[N]

    def __init__(
        self, search: Search[Any], goal: Goal, new_worker: Callable[[], Worker[N]]
    ) -> None:
        self.search, self.goal = search, goal
        self.tree_began = 0.0
        self._new_worker = new_worker
        self._workers: dict[int, Worker[N]] = {}

    @property
    def top_cap(self) -> int:
        """The cap whose refutation settles the search."""
        return min(self.search.cap, self.goal.ceiling)

    @property
    def tree_seconds(self) -> float:
        """The time spent on the present tree."""
        return self.spent - self.tree_began

    @property
    def seconds_to_go(self) -> float:
        """A rough guess of the time that the present tree still needs."""
        share = self.tree.closed_share
        return self.tree_seconds * (1 - share) / share if share else math.inf

    def weight(self) -> float:
        """Return its claim on time."""
        return 0.0 if self.tree.finished else 1.0

    def has_room(self) -> bool:
        """Tell whether a node is waiting, or nobody is at work."""
        return not self.running or (self.tree.has_spare_node and not self.tree.finished)

    def run(self, thread: int, seconds: float) -> None:
        """Process nodes, and report the bound that the tree has reached."""
        if self.running == 1 and (successor := self.next_tree()) is not None:
            self.tree, self.tree_began = successor, self.spent
        if thread not in self._workers:
            self._workers[thread] = self._new_worker()
        tree = self.tree
        tree.work(self._workers[thread], self.search.elapsed + seconds)
        tree.report()

    def halt(self) -> None:
        """Break off the workers' long steps."""
        self.tree.halt()
        for worker in list(self._workers.values()):
            worker.halt()

    @abstractmethod
    def next_tree(self) -> Tree[N] | None:
        """Return a tree to replace the present one, if it is time for that."""


class EdgeProving(Proving[EdgeNode]):
    """Branch and cut under the best solution. Its bound rises as it goes."""

    def __init__(self, search: Search[Any], *, root_only: bool = False) -> None:
        tours = Tours.of(search.problem)
        ceiling = (
            cost_ceiling(tours.graph)
            if tours.graph is not None
            else int(tours.edges.costs.max(initial=0)) * tours.edges.node_count
        )
        name = "edge LP" if root_only else "edge branching"
        super().__init__(search, Goal(name, "edges", ceiling, root_only), lambda: EdgeSolver(tours))
        self.tree = self._new_tree()

    def _new_tree(self) -> Tree[EdgeNode]:
        self._first_cap = self.top_cap
        root = EdgeNode(Case(), depth=0, promise=0.0)
        return Tree(self.search, self.goal, root, self.top_cap)

    def next_tree(self) -> Tree[EdgeNode] | None:
        """Start again when a much better solution would let the root drop most of its edges."""
        return self._new_tree() if self._is_outdated() else None

    def weight(self) -> float:
        """Claim time also to start again after giving up."""
        return 1.0 if self._is_outdated() and not self.search.done else super().weight()

    def _is_outdated(self) -> bool:
        tree = self.tree
        floor = tree.root.case.floor
        much_better = self.top_cap - floor < 0.5 * (self._first_cap - floor)
        return much_better and (tree.abandoned or (tree.processed > 0 and tree.closed_share < 0.4))


def branch_on_edges(search: Search[Any], *beside: Activity) -> None:
    """Run the edge engine on a problem that ``Tours`` suits, with other activities beside it."""
    proving = EdgeProving(search)
    if len(search.problem.labels) > 1:
        run_together(search, [proving, *beside])


def edge_bound(search: Search[Any], seconds: float) -> None:
    """Report the bound of the edge LP with its cuts."""
    if len(search.problem.labels) > 1:
        EdgeProving(search, root_only=True).run(0, seconds)
