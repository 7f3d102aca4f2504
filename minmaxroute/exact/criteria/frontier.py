"""The complete trade-off curve of two criteria.

Between two neighbouring points of the curve lies a *gap*: the tours that beat one point on the
first criterion and the other on the second. Each gap either yields a new tour or is proved empty,
and the curve is complete when all are empty. Asking is a min-max problem with shifted costs, so no
point is missed for lying above the convex hull.
"""

import math
from bisect import bisect_left
from collections.abc import Callable
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from minmaxroute.data.arrays import Ints, Plan
from minmaxroute.data.criteria import CriteriaProblem
from minmaxroute.data.result import Route
from minmaxroute.data.search import Search
from minmaxroute.data.units import Units
from minmaxroute.exact.subsearch import Part

Method = Callable[[Search[CriteriaProblem]], object]

# The most units that a tour in the gap has under each criterion; infinite beyond the curve's ends.
Gap = tuple[float, float]


class _Point(NamedTuple):
    totals: tuple[Fraction, ...]
    to_beat: Gap
    route: Route


class _Question(Part[CriteriaProblem]):
    """Is there a tour within a cap? ``on_tour`` hears of each better one."""

    def __init__(
        self,
        problem: CriteriaProblem,
        parent: Search[CriteriaProblem],
        cap: int,
        on_tour: Callable[["_Question", Plan], None],
    ) -> None:
        super().__init__(problem, parent)
        self.cap, self._on_tour = cap, on_tour

    def offer(self, plan: Plan) -> bool:
        costs = self.problem.edge_list.costs
        with self._lock:
            if costs[:, plan[0]].sum(axis=1).max() > self.cap or not super().offer(plan):
                return False
            self._on_tour(self, plan)
            return True

    def note(self, text: str) -> None:
        """An empty gap says nothing about the whole problem."""


class Frontier:
    """The tours found so far that no other beats, and the gaps that are proved empty."""

    def __init__(self, search: Search[CriteriaProblem]) -> None:
        self._search, self._problem = search, search.problem
        self._points: list[_Point] = []
        self._empty: set[Gap] = set()
        count, costs = len(search.problem.labels), search.problem.edge_costs
        # The room left over takes the doubling and the shifts.
        self._units = [Units.fitting(row, terms=8 * count) for row in costs]
        whole = np.array([units.down(row) for units, row in zip(self._units, costs, strict=True)])
        self._step = np.gcd.reduce(whole, axis=1).clip(1)
        whole //= self._step[:, None]
        # Criteria of like size make better questions; even costs let any shift be shared out.
        largest = whole.max(axis=1, initial=1)
        self._factor = 2 * (largest.max() // largest)
        self._costs: Ints = whole * self._factor[:, None]

    @property
    def routes(self) -> list[Route]:
        """The curve, by rising first criterion."""
        return [point.route for point in self._points]

    @property
    def open_gaps(self) -> list[Gap]:
        """The gaps that may still hold a tour, the widest first."""
        ends = [_Point((), (math.inf, math.inf), Route([], 0))]
        area = {}
        for left, right in pairwise(ends + self._points + ends):
            gap = (right.to_beat[0], left.to_beat[1])
            if min(gap) >= 0 and gap not in self._empty:
                width, height = gap[0] - left.to_beat[0], gap[1] - right.to_beat[1]
                area[gap] = math.inf if math.inf in gap else width * height
        return sorted(area, key=area.__getitem__, reverse=True)

    def trace(self, look: Method, prove: Method) -> None:
        """Try a heuristic in every gap, so that a time-out leaves an even curve; then prove."""
        looked: set[Gap] = set()
        asked: set[Gap] = set()
        while self._search.remaining > 0:
            gaps = [gap for gap in self.open_gaps if gap not in asked]
            if fresh := [gap for gap in gaps if gap not in looked]:
                looked.add(fresh[0])
                self._ask(fresh[0], look, stop_at_first=False)
            elif gaps:
                asked.add(gaps[0])
                self._ask(gaps[0], prove, stop_at_first=True)
            else:
                return

    def _ask(self, gap: Gap, method: Method, *, stop_at_first: bool) -> None:
        def on_tour(question: _Question, plan: Plan) -> None:
            if self._add(plan) and stop_at_first:
                question.stop()

        costs, cap = self._shifted(gap)
        question = _Question(self._problem.with_costs(costs), self._search, cap, on_tour)
        method(question)
        if question.settled and question.plan is None:
            self._empty.add(gap)

    def _shifted(self, gap: Gap) -> tuple[Ints, int]:
        """Return costs and a cap that a tour's largest total meets just if it lies in the gap."""
        edges, costs = self._problem.edge_list, self._costs.copy()
        count = edges.node_count
        cap = int(max((most for most in gap if most < math.inf), default=-1))
        if cap < 0:
            return costs, count * int(costs.max(initial=0))
        at_first_stop = (edges.tail == 0) / (1 if edges.directed else 2)
        for row, most in zip(costs, gap, strict=True):
            if most == math.inf:
                row[:] = 0
            else:
                pairs, rest = divmod(cap - int(most), 2 * count)
                row += 2 * pairs + (rest * at_first_stop).astype(np.int64)
        return costs, cap

    def _add(self, plan: Plan) -> bool:
        """Put a tour on the curve, unless one there is as good on both criteria."""
        (route,) = self._problem.routes(plan)
        measured = route.totals or []
        # Beside a real criterion, decimal totals carry noise that would break their ties.
        totals = tuple(self._units[k].fraction(measured[k]) for k in range(2))
        points = self._points
        place = bisect_left(points, totals, key=lambda point: point.totals)
        nearby = points[max(place - 1, 0) : place + 1]
        if any(p.totals[0] <= totals[0] and p.totals[1] <= totals[1] for p in nearby):
            return False
        first, second = (
            self._units[k].cap_below(measured[k]) // int(self._step[k]) * int(self._factor[k])
            for k in range(2)
        )
        kept = [point for point in points[place:] if point.totals[1] < totals[1]]
        self._points = [*points[:place], _Point(totals, (first, second), route), *kept]
        return True
