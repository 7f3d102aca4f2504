"""The links that close a forest's trees into routes."""

from typing import NamedTuple

import numpy as np

from minmaxroute.common.arrays import Floats, Ints
from minmaxroute.data.problems.problem import TaskProblem
from minmaxroute.data.problems.tasks import TaskGraph
from minmaxroute.data.problems.units import FORBIDDEN


class Closing(NamedTuple):
    """The first and last stop and the subproblem of each route, and what all their arcs weigh."""

    firsts: Ints
    lasts: Ints
    subproblems: Ints
    total: float


class Ends:
    """Each route leaves and arrives by links of one subproblem, and takes a vehicle of its type.

    Attributes
    ----------
    links
        The link from each subproblem's start to each stop, and then from each stop to its end.
    """

    def __init__(self, problem: TaskProblem) -> None:
        fleet, graph = problem.fleet_graph, problem.graph
        self._graph, places = graph, graph.start[1:]
        self.links = np.zeros((2, len(fleet.graphs), graph.task_count))
        for at, own in enumerate(fleet.graphs):
            # The checker's rule for like vehicles knows no barred stops.
            is_barred = np.isin(own.task[1:], () if problem.fleet.is_plain else own.rules.barred)
            ways = (own.end[0], places), (places, own.start[0])
            for links, way in zip(self.links, ways, strict=True):
                is_closed = is_barred | (own.link[way] >= FORBIDDEN)
                links[at] = np.where(is_closed, FORBIDDEN, graph.link[way])
        self._types, self._counts = np.array(fleet.types), np.array(fleet.fleet.counts)

    def cheapest(self, tree: Floats, weights: Floats) -> Closing:
        """Close the lightest forest of a tree, given its rising weights and those of ``links``.

        The routes of one subproblem have different first stops, and different last ones.
        """
        depth = min(int(self._counts.max()), weights.shape[2])
        stops = np.argpartition(weights, depth - 1, axis=2)[:, :, :depth]
        lightest = np.take_along_axis(weights, stops, axis=2)
        firsts, lasts = np.take_along_axis(stops, lightest.argsort(axis=2), axis=2).reshape(2, -1)
        pairs, types = np.sort(lightest, axis=2).sum(axis=0).ravel(), self._types.repeat(depth)
        order = np.lexsort((pairs, types))
        rank = np.arange(len(order)) - np.searchsorted(types[order], types[order])
        kept = order[rank < self._counts[types[order]]]
        chosen, total = _best_count(self._graph, tree, pairs[kept])
        return Closing(firsts[kept[chosen]], lasts[kept[chosen]], kept[chosen] // depth, total)


def close_cycles(graph: TaskGraph, tree: Floats, sources: Ints, weights: Floats) -> Closing:
    """Without a depot, close each tree by the lightest arc into one stop."""
    firsts, total = _best_count(graph, tree, weights)
    return Closing(firsts, sources[firsts], 0 * firsts, total)


def _best_count(graph: TaskGraph, tree: Floats, ends: Floats) -> tuple[Ints, float]:
    """Return the ends of as many routes as weigh least with their forest, and that weight."""
    most = min(graph.vehicles, graph.task_count)
    counts = np.arange(most if graph.min_stops else 1, most + 1)
    order = np.argsort(ends)[:most]
    forests = np.append(0.0, tree.cumsum())[graph.task_count - counts]
    totals = forests + ends[order].cumsum()[counts - 1]
    return order[: counts[totals.argmin()]], float(totals.min())
