"""The cycle engine as an activity. It has one tree, whose nodes each climb through the caps."""

from minmaxroute.data.evidence.proof import Case
from minmaxroute.data.problems.problem import TaskProblem
from minmaxroute.exact.bounds.paths import cost_ceiling
from minmaxroute.exact.branching.engine import Proving
from minmaxroute.exact.branching.tree import Goal, Tree
from minmaxroute.exact.cycles import tuning
from minmaxroute.exact.cycles.saving import CycleNodes
from minmaxroute.exact.cycles.solver import CycleNode
from minmaxroute.search.state import Search


class CycleProving(Proving[CycleNode]):
    """Branch and cut for cycles; with ``root_only``, just the bound of the LP with its cuts.

    ``eagerness`` is its claim on time while its bound is the best.
    """

    remembered = (*Proving.remembered, "_rose_at")

    def __init__(
        self, search: Search[TaskProblem], *, root_only: bool = False, eagerness: float = 1.0
    ) -> None:
        graph, name = search.problem.graph, "cycle LP" if root_only else "cycle branching"
        goal = Goal(name, "cycles", cost_ceiling(graph), root_only)
        super().__init__(search, goal, CycleNodes(graph))
        self._eagerness, self._rose_at = eagerness, 0.0
        self.tree = Tree(search, goal, CycleNode(Case(), depth=0, promise=0.0), self.top_cap)
        search.keeper.adopt(self)

    def weight(self) -> float:
        """Claim much time while its bound is the best and still rises, and little otherwise."""
        is_ahead = self.tree.floor >= tuning.NEARLY * self.search.lower or not self.tree.processed
        patience = tuning.PATIENCE * self._rose_at + tuning.FIRST_SECONDS
        claim = is_ahead * self._eagerness * patience / max(self.worked, patience)
        return super().weight() * max(claim, tuning.TRAILING_WEIGHT)

    def run(self, thread: int, seconds: float) -> None:
        """Process nodes, and note when the bound last rose."""
        floor = self.tree.floor
        super().run(thread, seconds)
        if self.tree.floor > floor:
            self._rose_at = self.worked

    def next_tree(self) -> None:
        """Keep the one tree."""


def cycle_bound(search: Search[TaskProblem], seconds: float) -> None:
    """Report the bound of the root's LP with its cuts."""
    CycleProving(search, root_only=True).run(0, seconds)
