"""Fills the gaps of a curve by the stretch: the second phase of Ulungu and Teghem's method.

Along a nearly straight stretch of the curve's convex hull, one weighted sum is about level. Every
tour in one of its gaps has a sum just above that level, so one search serves all of them.
"""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from minmaxroute.common.arrays import Flags, Floats
from minmaxroute.data.problems.criteria import CriteriaProblem
from minmaxroute.data.results.tradeoff import TradeOffRecord
from minmaxroute.exact.criteria import tuning
from minmaxroute.exact.criteria.front import Front, Gap, Staircase
from minmaxroute.exact.criteria.tree_search import TreeSearch
from minmaxroute.search.state import Search
from minmaxroute.search.threads import Crew


class _Stretch(NamedTuple):
    """The gaps within ``span``, and the weights under which its two ends are level."""

    span: Gap
    weights: Floats

    def sums(self, totals: Floats) -> Floats:
        # Unlike a matrix product, this rounds a column alike wherever it stands.
        sums: Floats = self.weights[0] * totals[0] + self.weights[1] * totals[1]
        return sums


class Stretches:
    """Searches the gaps between the ends of a front, and remembers those that are too hard."""

    def __init__(self, search: Search[CriteriaProblem], front: Front) -> None:
        self._search, self._front, self._problem = search, front, search.problem
        self._count = len(search.problem.labels)
        self._cheapest = search.problem.edge_costs.min(axis=1, initial=math.inf)
        # A 1-tree knows no rules.
        self._suits = not search.problem.sums and 1 < self._count <= tuning.MOST_STRETCH_STOPS
        self._too_hard: list[Gap] = []

    @property
    def has_work(self) -> bool:
        """Whether a gap is left that a search may close."""
        return self._suits and bool(self._wanted(self._front.now).any())

    def sweep(self) -> None:
        """Search all stretches, further above the hull each time.

        The tours of one round narrow the gaps for the next, and a time-out leaves an even curve.
        """
        for height in tuning.HEIGHTS:
            if self._search.remaining > 0 and (stretches := self._stretches()):
                self._share_out(stretches, height)

    def _share_out(self, stretches: list[_Stretch], height: float) -> None:
        def work(thread: int) -> None:
            for stretch in waiting:
                if self._search.remaining > 0:
                    self._fill(stretch, height)

        waiting = iter(stretches)
        threads = min(self._search.settings.thread_count, len(stretches))
        Crew(self._search, work, threads, daemon=False).finish()

    def _wanted(self, now: Staircase) -> Flags:
        wanted = now.is_open.copy()
        wanted[[0, -1]] = False
        for span in self._too_hard:
            wanted &= ~now.within(span)
        return wanted

    def _stretches(self) -> list[_Stretch]:
        """Join the sides of the hull that have open gaps, while they are nearly in line."""
        now = self._front.now
        totals, wanted = now.totals, self._wanted(now)
        on_hull = TradeOffRecord([*self._problem.criteria], now.routes, False, 0.0).supported or []
        stretches: list[_Stretch] = []
        start = 0
        for left, right in pairwise(np.flatnonzero(on_hull).tolist()):
            if not wanted[left + 1 : right + 1].any():
                continue
            joined = _between(totals, start, right)
            sums = joined.sums(totals[:, start : right + 1])
            if stretches and sums[0] - sums.min() <= tuning.SAG * self._mean_edge(joined, sums[0]):
                stretches[-1] = joined
            else:
                start = left
                stretches.append(_between(totals, left, right))
        return stretches

    def _mean_edge(self, stretch: _Stretch, total: float) -> float:
        """Return what a tour's mean edge costs, less what every edge does."""
        return max(float(total / self._count - stretch.weights @ self._cheapest), 0.0)

    def _fill(self, stretch: _Stretch, height: float) -> None:
        """Visit the tours up to its highest corner, but at most so many mean edges too high."""
        front, search = self._front, self._search
        mean_edge = self._mean_edge(stretch, stretch.sums(front.now.totals).min())
        reach = height * mean_edge if height < math.inf else height
        trees = TreeSearch(self._problem, stretch.weights, mean_edge)
        limit, allowed, seen = math.inf, 0, None
        while not trees.is_finished:
            if seen is not front.now:
                seen = front.now
                own = seen.corners[:, self._wanted(seen) & seen.within(stretch.span)]
                if not own.size:
                    return
                hull = stretch.sums(seen.totals).min()
                limit = float(min(limit, stretch.sums(own).max(), hull + reach))
                allowed = max(allowed, tuning.NODES_A_GAP_AND_STOP * self._count * own.shape[1])
                corners = np.ascontiguousarray(seen.corners[:, seen.is_open])
            if trees.nodes > allowed:
                self._too_hard.append(stretch.span)
            if trees.nodes > allowed or search.remaining <= 0:
                return
            before = trees.nodes
            tour = trees.advance(limit, corners, tuning.NODES_A_CALL)
            search.tally.add(nodes=trees.nodes - before)
            if tour is not None:
                front.add([tour])
        front.close(lambda now: stretch.sums(now.corners) <= limit)


def _between(totals: Floats, left: int, right: int) -> _Stretch:
    (x0, x1), (y0, y1) = totals[:, [left, right]].tolist()
    weights = np.array([y0 - y1, x1 - x0])
    return _Stretch((x1, y0), np.maximum(weights / weights.sum(), np.finfo(np.float64).tiny))
