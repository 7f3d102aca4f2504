"""The tours that no other known tour beats on two criteria, and the gaps between them.

Between two neighbouring points lies a *gap*: the tours that beat one point on the first criterion
and the other on the second. The curve is complete when every gap is proved empty.
"""

import math
import threading
from collections.abc import Callable
from fractions import Fraction
from functools import cache
from typing import NamedTuple

import numpy as np

from minmaxroute.common.arrays import Flags, Floats, Ints, Plan
from minmaxroute.data.problems.ceilings import ceiling_above
from minmaxroute.data.problems.criteria import CriteriaProblem
from minmaxroute.data.problems.route import Route
from minmaxroute.data.problems.units import Units

# The total that a tour in the gap beats under each criterion; infinite beyond the curve's ends.
Gap = tuple[float, float]


class Steps(NamedTuple):
    """One criterion in small whole numbers: what an edge costs above ``base``, in ``step`` units.

    Every tour has as many edges, so only what they cost above the cheapest tells tours apart.
    """

    ceiling: float
    units: Units
    base: int
    step: int
    legs: int

    def of(self, costs: Floats) -> Ints:
        """Convert the criterion's costs."""
        return (self.units.down(np.minimum(costs, self.ceiling)) - self.base) // self.step

    def most_below(self, total: float) -> float:
        """Return the most steps of a tour that beats a total."""
        if total == math.inf:
            return total
        return (self.units.cap_below(total) - self.legs * self.base) // self.step

    def total_below(self, total: float) -> float:
        """Return the largest total that counts as beating a finite one."""
        if not self.units.exact:
            return self.units.value(self.units.cap_below(total) + 1)
        return self.units.value(self.legs * self.base + int(self.most_below(total)) * self.step)


class Staircase(NamedTuple):
    """The front at one moment. Gap i lies before point i, and one more after the last.

    Attributes
    ----------
    gaps, corners
        One row a criterion: the totals that a tour in each gap beats, and the most that it has.
    is_open
        Whether each gap may still hold a tour.
    """

    routes: list[Route]
    gaps: Floats
    corners: Floats
    is_open: Flags

    @property
    def totals(self) -> Floats:
        """The points, one row a criterion."""
        return np.array([self.gaps[0, :-1], self.gaps[1, 1:]])

    @property
    def open_gaps(self) -> list[Gap]:
        """The gaps that may still hold a tour, the widest first."""
        area = np.full(len(self.is_open), np.inf)
        area[1:-1] = abs(np.diff(self.totals)).prod(axis=0)
        order = np.argsort(-area, kind="stable")
        return [(x, y) for x, y in self.gaps.T[order[self.is_open[order]]].tolist()]

    @property
    def complete_parts(self) -> list[tuple[float, float]]:
        """The ranges of the first total, without their ends, in which the curve is proved."""
        ends = [-math.inf, *self.gaps[0].tolist()]
        changes = np.flatnonzero(np.diff(~self.is_open, prepend=False, append=False))
        return [(ends[first], ends[last]) for first, last in changes.reshape(-1, 2).tolist()]

    def within(self, gap: Gap) -> Flags:
        """Mark the gaps that are part of a larger one."""
        return (self.gaps[0] <= gap[0]) & (self.gaps[1] <= gap[1])


class Front:
    """Any thread may add tours and close gaps. ``now`` is replaced whole, and never changed."""

    def __init__(self, problem: CriteriaProblem) -> None:
        self.problem = problem
        everything = np.full((2, 1), np.inf)
        self.now = Staircase([], everything, everything, np.ones(1, dtype=np.bool_))
        self._lock = threading.Lock()
        self._steps_under = cache(self._fitting_steps)

    def steps(self, criterion: int, total: float) -> Steps:
        """Return steps for the tours that beat a total. An edge that passes it coarsens none."""
        return self._steps_under(criterion, ceiling_above(total))

    def _fitting_steps(self, criterion: int, ceiling: float) -> Steps:
        costs = np.minimum(self.problem.edge_costs[criterion], ceiling)
        count = len(self.problem.labels)
        # The room left over takes the doubling and the shifts of a gap's min-max problem.
        units = Units.fitting(costs, terms=8 * count)
        whole = units.down(costs)
        base = int(whole.min()) if len(whole) else 0
        return Steps(ceiling, units, base, max(int(np.gcd.reduce(whole - base)), 1), count)

    def add(self, plan: Plan) -> bool:
        """Put a tour on the curve, unless one there is as good on both criteria."""
        (route,) = self.problem.routes(plan)
        point = self._totals(route, plan)
        corner = [self.steps(at, total).total_below(total) for at, total in enumerate(point)]
        with self._lock:
            routes, gaps, corners, is_open = self.now
            # The gaps from ``first`` to ``last`` hold the tour, or have it on their border.
            first = int(np.searchsorted(gaps[0], point[0]))
            last = int(np.count_nonzero(gaps[1] >= point[1])) - 1
            if not ((point[0] < gaps[0]) & (point[1] < gaps[1])).any():
                return False

            def parted(rows: Floats, new: list[float]) -> Floats:
                halves = [[new[0], rows[0, last]], [rows[1, first], new[1]]]
                return np.hstack([rows[:, :first], halves, rows[:, last + 1 :]])

            corners = parted(corners, corner)
            self.now = Staircase(
                [*routes[:first], route, *routes[last:]],
                parted(gaps, point),
                corners,
                np.append(is_open[: first + 1], is_open[last:]) & (corners >= 0).all(axis=0),
            )
        return True

    def close(self, empty: Callable[[Staircase], Flags]) -> None:
        """Record that the gaps which a function marks hold no tour."""
        with self._lock:
            self.now = self.now._replace(is_open=self.now.is_open & ~empty(self.now))

    def _totals(self, route: Route, plan: Plan) -> list[float]:
        """Add the decimals as they were written: the noise of floats would break their ties."""
        if route.totals and all(isinstance(total, int) for total in route.totals):
            return [float(total) for total in route.totals]
        rows = self.problem.edge_costs[:, plan[0]].tolist()
        return [float(sum(map(Fraction, map(str, row)))) for row in rows]
