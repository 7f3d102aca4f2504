"""The forest under potentials: along a route their rises add up to nothing, yet no forest's do.

Positions are doubled, since a stop's is the middle of its stay.
"""

from itertools import accumulate
from typing import Any

import numpy as np

from minmaxroute.certificates import polynomials
from minmaxroute.certificates.fields import distinct, entry, items, require, whole, wholes
from minmaxroute.certificates.simple import route_counts, shortest_ways
from minmaxroute.common.arrays import Flags, Ints
from minmaxroute.data.problems.problem import TaskProblem
from minmaxroute.data.problems.shares import shares_of
from minmaxroute.data.problems.tasks import TaskGraph
from minmaxroute.data.problems.units import FORBIDDEN, HIGHEST_CAP

_LARGEST, _MOST_CONTROLS = 2**56, 16
# The quick test of an arc takes positions of so many bits, and slopes that keep it within 64.
_COARSE_BITS, _STEEPEST = 26, 2**33
# So many arcs get a close look together.
_BATCH = 4096


def potentials(problem: TaskProblem, proof: Any) -> int:
    """Return one more than the cap that is refuted."""
    graph, count = problem.graph, problem.graph.task_count
    fewest, most = route_counts(graph)
    require(graph.minmax, "potentials need a cap on each route")
    require(count and fewest <= most, "there are too few stops for a forest")
    cap = whole(entry(proof, "cap"), "the cap", 0, HIGHEST_CAP)
    refuted = whole(entry(proof, "refuted"), "the refuted cap", 0, cap)
    stops = _Stops(graph, cap, proof)
    order = np.array(distinct(items(entry(proof, "order"), "order", count), "order", 0, count - 1))
    gaps = wholes(entry(proof, "gaps"), "gaps", count - 1, -16 * _LARGEST, 16 * _LARGEST)
    stops.check_gaps(order, np.array(gaps, dtype=np.int64))
    trees = [0, *accumulate(sorted(gaps))]
    paid = sum(stops.leaving.tolist()) + sum(stops.entering.tolist())
    for routes, ends in enumerate(accumulate(_route_ends(problem, stops, refuted)[:most]), start=1):
        is_refuted = routes < fewest or trees[count - routes] + ends > paid
        require(is_refuted, f"a forest of {routes} routes is light enough for the refuted cap")
    return refuted + 1


def _route_ends(problem: TaskProblem, stops: "_Stops", cap: int) -> list[int]:
    """Return the least that the first and last arc of each further route weigh."""
    fleet, graph, places = problem.fleet_graph, problem.graph, problem.graph.start[1:]
    of_type: list[list[int]] = [[] for _ in problem.fleet.counts]
    for kind, own, share in zip(fleet.types, fleet.graphs, shares_of(fleet, graph), strict=True):
        may_serve = ~np.isin(own.task[1:], own.rules.barred)
        out, back = (own.end[0], places), (places, own.start[0])
        first = 2 * graph.link[out] + stops.stay
        last = 2 * (int(cap * share) - graph.link[back]) - stops.stay
        starts = stops.lowest(1, first, first, may_serve & (own.link[out] < FORBIDDEN))
        ends = stops.lowest(-1, stops.low, last, may_serve & (own.link[back] < FORBIDDEN))
        of_type[kind] += map(sum, zip(sorted(starts), sorted(ends), strict=False))
    pairs = zip(of_type, problem.fleet.counts, strict=True)
    return sorted(weight for weights, count in pairs for weight in sorted(weights)[:count])


class _Stops:
    """The window of each stop under a cap, its potential over that, and its penalties."""

    def __init__(self, graph: TaskGraph, cap: int, proof: Any) -> None:
        self._graph, count = graph, graph.task_count
        self.stay = graph.service[1:]
        if graph.schedule is not None and graph.by_time:
            self.stay = self.stay + graph.schedule.duration[1:]
        there, back = shortest_ways(graph, 0)
        self.low, self._high = 2 * there[1:] + self.stay, 2 * (cap - back[1:]) - self.stay
        self._width = self._high - self.low
        require((self._width > 0).all(), "the cap leaves a stop no window")
        self.leaving, self.entering = (
            np.array(wholes(entry(proof, key), key, count, -_LARGEST, _LARGEST))
            for key in ("leaving", "entering")
        )
        rows = items(entry(proof, "controls"), "controls", count)
        size = whole(len(items(rows[0], "controls")), "the number of controls", 2, _MOST_CONTROLS)
        self._controls = np.array(
            [wholes(r, "controls", size, -_LARGEST, _LARGEST) for r in rows]
        ).T
        self._shift = max((2 * cap).bit_length() - _COARSE_BITS, 0)
        self._slope, self._under, self._over = self._lines()

    def _lines(self) -> tuple[Ints, Ints, Ints]:
        """Return a line's slope for each potential, and how far it strays down and up from it."""
        controls, degree = self._controls.astype(object), len(self._controls) - 1
        low, width = self.low.astype(object), self._width.astype(object)
        slope = np.clip(((controls[-1] - controls[0]) << self._shift) // width, 0, _STEEPEST)
        points = degree * low + np.arange(degree + 1).astype(object)[:, None] * width
        rest = (controls - slope * points // (degree << self._shift)).astype(np.int64)
        never = np.full(len(low), 32 * _LARGEST)
        under, over = polynomials.least(rest - 1, never), -polynomials.least(-rest, never)
        return slope.astype(np.int64), under, over

    def _part(self, sign: int, stops: Ints, first: Ints, last: Ints) -> Ints:
        low = self.low[stops]
        controls = sign * self._controls[:, stops]
        return polynomials.part(controls, first - low, last - low, self._width[stops])

    def lowest(self, sign: int, first: Ints, last: Ints, is_open: Flags) -> list[int]:
        """Return what it weighs at least to enter, or with sign -1 to leave, the stops that may be.

        Their positions lie between ``first`` and ``last``.
        """
        first, last = np.maximum(first, self.low), np.minimum(last, self._high)
        stops = np.flatnonzero(is_open & (first <= last))
        controls = self._part(sign, stops, first[stops], last[stops])
        bounds = polynomials.least(controls, np.full(len(stops), 32 * _LARGEST))
        return (bounds + (self.entering if sign > 0 else self.leaving)[stops]).tolist()

    def check_gaps(self, order: Ints, gaps: Ints) -> None:
        """Require each arc to weigh as much as the widest gap between its ends."""
        is_odd = (self._controls == -self._controls[::-1]).all()
        is_reversible = self._graph.symmetric and is_odd and (self.leaving == self.entering).all()
        waiting: list[Ints] = []
        for rank in range(len(gaps)):
            later, widest = order[rank + 1 :], np.maximum.accumulate(gaps[rank:])
            ways = [(order[rank], later), (later, order[rank])][: 1 if is_reversible else 2]
            waiting += [self._doubtful(*way, widest) for way in ways]
            if sum(each.shape[1] for each in waiting) >= _BATCH or rank + 1 == len(gaps):
                tail, head, first, last, length, wanted = np.hstack(waiting)
                rise = self._part(1, head, first + length, last + length)
                rise += self._part(-1, tail, first, last)
                is_heavy = polynomials.least(rise, wanted) >= wanted
                require(is_heavy.all(), "an arc weighs less than a gap between its ends")
                waiting = []

    def _doubtful(self, tail: Ints, head: Ints, widest: Ints) -> Ints:
        """Return the arcs that fit, and that the lines alone do not show to be heavy."""
        places, shift = self._graph.start[1:], self._shift
        length = (
            2 * self._graph.link[places[tail], places[head]] + self.stay[tail] + self.stay[head]
        )
        first = np.maximum(self.low[tail], self.low[head] - length)
        last = np.minimum(self._high[tail], self._high[head] - length)
        wanted = widest - self.leaving[tail] - self.entering[head]
        before, after = self._slope[tail], self._slope[head]
        at = np.where(after >= before, first, last)
        rise = after * (at + length >> shift) - before * ((at >> shift) + 1)
        is_doubtful = (first <= last) & (rise + self._under[head] - self._over[tail] < wanted)
        columns = np.broadcast_arrays(tail, head, first, last, length, wanted)
        return np.array([column[is_doubtful] for column in columns])
