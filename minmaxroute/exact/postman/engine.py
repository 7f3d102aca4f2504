"""The route engine with the cuts of the aggregate LP.

Column generation spreads fractions of walks over a part of the network, where the tour cuts round
their number up. A tour cut holds only up to its cap, so each tree gets its own.
"""

from minmaxroute.data.evidence.proof import Constraint, Crossing, Visitors
from minmaxroute.data.problems.postman import PostmanProblem
from minmaxroute.data.problems.units import HIGHEST_CAP
from minmaxroute.exact.branching.tree import Tree
from minmaxroute.exact.postman import tuning
from minmaxroute.exact.postman.aggregate import Aggregate
from minmaxroute.exact.postman.cuts import Cut, in_order
from minmaxroute.exact.routes import tuning as route_tuning
from minmaxroute.exact.routes.caps import TopCap
from minmaxroute.exact.routes.node import RouteNode
from minmaxroute.search.state import Search


class TopWalks(TopCap):
    """Gives each root the cuts that bind in the aggregate LP under its cap.

    Without an ``aggregate`` it adds none, but a checkpoint may still bring some.
    """

    def __init__(self, search: Search[PostmanProblem], aggregate: Aggregate | None) -> None:
        self._aggregate = aggregate
        super().__init__(search)
        self._cut_for = self.tree.cap if self.tree.processed else HIGHEST_CAP + 1

    def tree_below(self, cap: int, latest: RouteNode) -> Tree[RouteNode]:
        """Return a tree for a lower cap than the top one. ``latest`` may have had a lower still."""
        tree = super().tree_below(cap, latest)
        self._cut(tree)
        return tree

    def next_tree(self) -> Tree[RouteNode] | None:
        """Renew the cuts when the cap has fallen, unless the tree is far along."""
        tree, cap = self.tree, self.tree.cap
        is_stale, self._cut_for = cap < self._cut_for and self._aggregate is not None, cap
        if is_stale and not tree.root.case.children:
            self._cut(tree)
        elif is_stale and tree.closed_share < route_tuning.RESTART_CLOSED:
            return self.tree_below(cap, tree.root)
        return super().next_tree()

    def _cut(self, tree: Tree[RouteNode]) -> None:
        root, cap, search = tree.root, tree.cap, self.search
        cuts = [cut for cut in root.cuts if _holds(cut, cap)]
        if self._aggregate is not None and search.plan is not None:
            binding = self._aggregate.binding_under(cap, tuning.CUTTING_SHARE * search.remaining)
            cuts += map(self._row, binding)
        root.cuts = tuple(dict.fromkeys(cuts))

    def _row(self, cut: Cut) -> Constraint:
        assert self._aggregate is not None
        places = tuple(cut.vertices.tolist())
        if not cut.tours:
            return Constraint(Crossing(places), True, 1)
        steps = tuple((each.vertices, each.tours, each.inner) for each in in_order([cut]).values())
        cap, denominator = min(cut.cap, HIGHEST_CAP), self._aggregate.lp.denominator
        visitors = Visitors(places, cut.tours, cap, denominator, steps[-1][2], steps[:-1])
        return Constraint(visitors, True, cut.deadheads)


def _holds(cut: Constraint, cap: int) -> bool:
    return not isinstance(cut.expression, Visitors) or cut.expression.cap >= cap
