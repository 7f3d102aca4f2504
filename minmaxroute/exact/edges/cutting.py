"""Decides which cuts the edge LP gets, and what becomes of an integer solution."""

from collections import defaultdict
from typing import Any

import numpy as np

from minmaxroute.common.arrays import Floats, Ints
from minmaxroute.data.evidence.proof import Constraint, Tour
from minmaxroute.data.problems.tours import Tours
from minmaxroute.exact.bounds.capacity_cuts import capacity_cuts
from minmaxroute.exact.branching.cut_kinds import count_cuts
from minmaxroute.exact.branching.splits import doubt
from minmaxroute.exact.branching.tree import Tree
from minmaxroute.exact.edges import cuts, tuning
from minmaxroute.exact.edges.assignment import assignment
from minmaxroute.exact.edges.branching import INTEGRALITY
from minmaxroute.exact.edges.relaxation import Relaxation
from minmaxroute.search import tally


class Cutter:
    """Finds the cuts of one node, round after round."""

    def __init__(self, lp: Relaxation, tree: Tree[Any]) -> None:
        self._lp, self._tree, self._tours = lp, tree, lp.rows.tours
        self._mean: Floats | None = None

    @tally.timed("separation")
    def violated(self, uses: Floats, *, tailing: bool) -> list[Constraint]:
        """Return new cuts. An integer solution is always either cut off or reported."""
        lp, tours, graph = self._lp, self._tours, self._tours.graph
        is_whole = doubt(uses).max(initial=0.0) < INTEGRALITY
        if tailing and not is_whole:
            return []
        between = cuts.between_nodes(lp.rows.count, *lp.ends, uses)
        found = cuts.subtour_cuts(between)
        found += [rule for rule in lp.rows.rules if lp.violation(rule, uses) > 0]
        if graph is not None and graph.has_depot:
            found += capacity_cuts(graph, between)
        present = set(lp.constraints)
        if is_whole and present.intersection(lp.rows.rules).issuperset(found):
            found = self._judge(np.rint(uses).astype(np.int64))
            is_whole = False
        if tours.share > 1 and not lp.has_all_k_tours:
            found += self._k_tours(uses)
        if len(found) < tuning.FEW_CUTS and not is_whole:
            found += cuts.blossom_cuts(between, teeth_at_depot=tours.most == 1)
        new = [cut for cut in dict.fromkeys(found) if cut not in present]
        count_cuts(new)
        return new

    def _k_tours(self, uses: Floats) -> list[Constraint]:
        """Return k-tour cuts, also from the mean of the last solutions, which dodges them less."""
        lp, cap = self._lp, self._tree.cap
        found = cuts.k_tour_cuts(lp.rows, lp.edges, uses, cap)
        if self._mean is None:
            self._mean = uses
        else:
            earlier = np.pad(self._mean, (0, len(uses) - len(self._mean)))
            self._mean = tuning.INERTIA * earlier + (1 - tuning.INERTIA) * uses
            found += cuts.k_tour_cuts(lp.rows, lp.edges, self._mean, cap)
        return [
            cut for cut in dict.fromkeys(found) if lp.violation(cut, uses) > tuning.K_TOUR_VIOLATION
        ]

    def _judge(self, uses: Ints) -> list[Constraint]:
        """Report connected tours if they are within the cap, and forbid those that are not."""
        tree = self._tree
        edges, graph = self._tours.edges, self._tours.graph
        walks = _walks(self._tours, np.repeat(self._lp.edges, uses))
        if graph is None:
            taken = [edge for edge, _ in walks[0]]
            if all(limit.weight[taken].sum() <= limit.most for limit in self._tours.sums):
                tree.found([taken], int(edges.costs[:, taken].sum(axis=1).max()))
            return []
        routes = [[node for _, node in walk[:-1]] for walk in walks]
        visits = routes if graph.has_depot else [[1, *(node + 1 for node in routes[0])]]
        fleet = tree.search.problem.fleet_graph
        assigned = assignment(fleet, visits, tree.cap)
        if assigned is not None and (cost := fleet.cost(assigned)) <= tree.cap:
            tree.found(fleet.plan(assigned), cost)
        return [
            Constraint(Tour(tuple(route)), False, 3 * len(route) - 2)
            for route, served in zip(routes, visits, strict=True)
            if all(each.route_cost(served) > tree.cap for each in fleet.graphs)
        ]


def _walks(tours: Tours, chosen: Ints) -> list[list[tuple[int, int]]]:
    """Follow whole, connected edges from node 0; each step is an edge and the node reached."""
    leaving = defaultdict(list)
    for position, edge in enumerate(chosen.tolist()):
        tail, head = int(tours.edges.tail[edge]), int(tours.edges.head[edge])
        leaving[tail].append((position, edge, head))
        if not tours.edges.directed:
            leaving[head].append((position, edge, tail))
    walks: list[list[tuple[int, int]]] = []
    taken: set[int] = set()
    node = 0
    while len(taken) < len(chosen):
        if node == 0:
            walks.append([])
        position, edge, node = next(step for step in leaving[node] if step[0] not in taken)
        taken.add(position)
        walks[-1].append((edge, node))
    return walks
