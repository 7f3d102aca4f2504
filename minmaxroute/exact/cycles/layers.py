"""What the decisions of a node say about each cycle: its anchor, its stops and its edges.

Stops are tasks, so they count from 1, and entry 0 of every array is unused.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from minmaxroute.common.arrays import Array, Flags, Floats, Ints
from minmaxroute.data.evidence.proof import Constraint, Shares
from minmaxroute.data.problems.tasks import TaskGraph
from minmaxroute.data.problems.units import FORBIDDEN
from minmaxroute.exact.bounds.paths import shortest_from, visit_links

# The edges of a cycle are limited by so many of the stops that it must serve: the first ones, which
# lie farthest apart. The certificate's rule has the same number.
_MOST_MARKS = 5
# Edges are rounded down to so many bits, as in that rule, so that every sum is exact.
_EDGE_BITS = 20


class Lengths:
    """Edges that carry half the service of each end, doubled so that they stay whole.

    An edge is the shorter of its two arcs, and a loop is a cycle of one stop.

    Attributes
    ----------
    radius
        Half the mean of each stop's two shortest edges. The second counts as at most twice the
        first, since a far pair of stops needs no second.
    excess
        What each edge is longer than the radii of its ends, if anything; all of a loop.
    """

    def __init__(self, graph: TaskGraph) -> None:
        self.graph, self.count = graph, graph.visit_count
        self.cycles = min(graph.vehicles, graph.task_count)
        links = visit_links(graph)
        links = np.minimum(links, links.T)
        doubled, exists = 2 * links + graph.service + graph.service[:, None], links < FORBIDDEN
        self._shift = max(int(doubled[exists].max(initial=0)).bit_length() - _EDGE_BITS, 0)
        self.edge = np.where(exists, doubled >> self._shift, FORBIDDEN)
        others = np.where(np.eye(self.count, dtype=np.bool_), FORBIDDEN, self.edge)
        nearest, second = np.partition(others, 1, axis=1)[:, :2].T
        self.radius = (nearest + np.minimum(second, 2 * nearest)) // 4
        self.excess = np.maximum(self.edge - self.radius - self.radius[:, None], 0)
        np.fill_diagonal(self.excess, self.edge.diagonal())
        self._ways: dict[int, Ints] = {}

    def reach(self, cap: int) -> int:
        """Return the most that the edges of a cycle within a cap add up to."""
        return min(2 * cap >> self._shift, self.count << _EDGE_BITS)

    def least_cap(self, reach: int) -> int:
        """Return the lowest cap under which a cycle's edges can add up to so much."""
        return -(-(reach << self._shift) // 2)

    def ways(self, stop: int) -> Ints:
        """Return the shortest way between a stop and each other."""
        if stop not in self._ways:
            self._ways[stop] = shortest_from(self.edge, stop)
        return self._ways[stop]

    def cycles_through(self, marks: Sequence[int]) -> Ints:
        """Return, for each edge, the shortest closed walk over it that passes all the marks."""
        ways = np.array([self.ways(mark) for mark in marks])
        paths = _shortest_paths(ways[:, marks])
        onward = (paths[:, :, None] + ways).min(axis=1)
        return self.edge + (onward[:, :, None] + ways[:, None, :]).min(axis=0)


def _shortest_paths(between: Ints) -> Ints:
    """Return the shortest path through all points from each to each other (Held and Karp 1962)."""
    count = len(between)
    best = np.full((2**count, count, count), FORBIDDEN)
    best[1 << np.arange(count), np.arange(count), np.arange(count)] = 0
    for visited in range(1, 2**count - 1):
        extended = (best[visited, :, :, None] + between).min(axis=1)
        for last in range(count):
            if not visited >> last & 1:
                best[visited | 1 << last, :, last] = extended[:, last]
    return best[-1]


class Layers:
    """One layer for the cycle through each anchor, and a last one for the rest, if any are left.

    A stop that is on no anchor's cycle becomes the next anchor.

    Attributes
    ----------
    allowed
        Which stops the decisions leave to each layer.
    counts
        The most cycles of each layer.
    borders
        The decisions on how often all cycles together enter a set.
    reach
        What the edges of one cycle add up to at most.
    """

    def __init__(self, lengths: Lengths, decisions: Sequence[Constraint], cap: int) -> None:
        self.lengths, self.cap, self.reach = lengths, cap, lengths.reach(cap)
        # A typical edge, which is the LP's unit of length.
        self.unit = (self.reach + 1) * lengths.cycles / lengths.count
        self.anchors: list[int] = []
        self.allowed: Flags = (np.arange(lengths.count) > 0)[None]
        self._decided: list[int] = []
        for expression, at_least, _ in decisions:
            if isinstance(expression, Shares):
                self._decide(expression, at_least)
        self.borders = [each for each in decisions if not isinstance(each.expression, Shares)]
        self.counts = np.ones(len(self.allowed))
        self.counts[-1] += lengths.cycles - len(self.allowed)

    @property
    def has_rest(self) -> bool:
        """Whether some cycles have no anchor."""
        return len(self.anchors) < len(self.allowed)

    def _decide(self, shares: Shares, is_shared: bool) -> None:
        stop, anchored = shares.task, len(self.anchors)
        named = np.zeros(len(self.allowed), dtype=np.bool_)
        named[[self.anchors.index(anchor) for anchor in shares.anchors]] = True
        self.allowed[named != is_shared, stop] = False
        if stop not in self._decided:
            self._decided.append(stop)
        if self.allowed[anchored:, stop].any() and not self.allowed[:anchored, stop].any():
            self.anchors.append(stop)
            if len(self.anchors) < self.lengths.cycles:
                self.allowed = np.vstack([self.allowed, self.allowed[-1]])
                self.allowed[-1, stop] = False

    def marks(self, layer: int) -> list[int]:
        """Return the stops that the decisions put on an anchor's cycle, the anchor first."""
        is_own = self.allowed[layer] & (self.allowed.sum(axis=0) == 1)
        anchor = self.anchors[layer]
        return [anchor, *(stop for stop in self._decided if is_own[stop] and stop != anchor)]

    @cached_property
    def ways(self) -> Floats:
        """The shortest way between each layer's anchor and each stop."""
        ways = np.zeros(self.allowed.shape)
        for layer, anchor in enumerate(self.anchors):
            ways[layer] = self.lengths.ways(anchor)
        return np.minimum(ways, self.reach)

    @cached_property
    def most(self) -> Array:
        """How often each layer can use each edge within the cap, above the diagonal and on it."""
        lengths = self.lengths
        most = np.zeros((len(self.allowed), *lengths.edge.shape), dtype=np.int8)
        for layer, allowed in enumerate(self.allowed):
            fits = np.triu(np.outer(allowed, allowed)) & (lengths.edge < FORBIDDEN)
            # Only a cycle of two stops takes an edge twice.
            twice = (2 * lengths.edge <= self.reach) & (lengths.graph.min_stops <= 2)
            if layer < len(self.anchors):
                marks = self.marks(layer)
                fits &= lengths.cycles_through(marks[:_MOST_MARKS]) <= self.reach
                stops = np.arange(lengths.count)
                for mark in marks[:3]:
                    has_mark = (stops == mark) | (stops[:, None] == mark)
                    twice &= has_mark
                    fits &= has_mark | (stops != stops[:, None])
            else:
                fits &= lengths.edge <= self.reach
            np.fill_diagonal(twice, False)
            most[layer] = fits * (1 + twice.view(np.int8))
        return most
