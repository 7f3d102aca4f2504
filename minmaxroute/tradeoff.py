"""``pareto``: what one criterion costs in terms of the others."""

import itertools
import math
from collections.abc import Callable
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from minmaxroute.data import checks
from minmaxroute.data.arrays import Floats, Number
from minmaxroute.data.criteria import CriteriaProblem, require_criteria
from minmaxroute.data.errors import InputError
from minmaxroute.data.result import Route, Status
from minmaxroute.data.search import Search
from minmaxroute.data.settings import Settings
from minmaxroute.exact.criteria.frontier import Frontier
from minmaxroute.exact.subsearch import Part
from minmaxroute.supervisor import supervise

FORMAT = 1

_MOST_DEFAULT_WEIGHTS = 20


@dataclass(frozen=True)
class WeightedSolve:
    """The least largest weighted total under one set of weights, and its tour."""

    weights: list[float]
    status: Status
    objective: Number | None
    lower_bound: Number | None
    route: Route | None


@dataclass(frozen=True)
class TradeOff:
    """Tours of which none is as good as another on every criterion.

    Attributes
    ----------
    criteria
        The names of the criteria, in the order of each route's ``totals``.
    points
        The tours, by rising first total.
    complete
        Whether it is proved that every tour is matched or beaten on all criteria by one of them.
        Without points, that proves the problem infeasible.
    weighted
        Each weighted min-max problem that was solved. The curve of two criteria needs none.
    seconds, name, notes, options, interrupted
        As in ``Result``.
    """

    criteria: list[str]
    points: list[Route]
    complete: bool
    seconds: float
    name: str = ""
    weighted: list[WeightedSolve] = field(default_factory=list, repr=False)
    notes: list[str] = field(default_factory=list)
    options: dict[str, Any] = field(default_factory=dict, repr=False)
    interrupted: bool = False

    @property
    def supported(self) -> list[bool] | None:
        """For two criteria, whether each point is the best of ``points`` for some weighted sum."""
        if len(self.criteria) != 2:
            return None
        totals = [point.totals or [] for point in self.points]
        hull: list[int] = []
        for place, (x, y) in enumerate(totals):
            while len(hull) > 1:
                (x0, y0), (x1, y1) = totals[hull[-2]], totals[hull[-1]]
                # The margin keeps a point that only rounding lifts off the line.
                if (y0 - y1) * (x - x0) >= (y0 - y) * (x1 - x0) * (1 - 1e-12):
                    break
                hull.pop()
            hull.append(place)
        return np.isin(np.arange(len(totals)), hull).tolist()

    def to_dict(self) -> dict[str, Any]:
        """Return the saved form, ready for ``json.dumps``."""
        points = [_plain(point) for point in self.points]
        for point, supported in zip(points, self.supported or (), strict=False):
            point["supported"] = supported
        weighted = [
            {**asdict(solve), "route": solve.route and _plain(solve.route)}
            for solve in self.weighted
        ]
        head = {"format": FORMAT, "problem": "criteria", "content": "trade-off"}
        return {**head, **vars(self), "points": points, "weighted": weighted}

    def summary(self) -> str:
        """Return a table of the totals under a line that says what is proved."""
        if not self.points:
            return "infeasible: there is no tour" if self.complete else "no tour was found"
        rows = [self.criteria] + [[f"{t:.12g}" for t in p.totals or ()] for p in self.points]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        lines = ["  ".join(map(str.rjust, row, widths)) for row in rows]
        for place, supported in enumerate(self.supported or (), start=1):
            lines[place] += "" if supported else "  (no weighted sum finds it)"
        count = f"{len(self.points)} point{'s' * (len(self.points) > 1)}"
        claim = "complete" if self.complete else "not proved complete"
        return "\n".join([f"{count}, {claim}", *lines])


def pareto(
    problem: CriteriaProblem,
    *,
    weights: ArrayLike | None = None,
    time_limit: float | None = 60.0,
    threads: int | None = None,
    seed: int = 0,
    progress: Callable[[TradeOff], None] | None = None,
) -> TradeOff:
    """Find the tours that cannot gain on one criterion without losing on another.

    Two criteria get their complete curve, including the points that no weighted sum finds. More
    criteria get the weighted min-max tour for each of some weights. A time-out or Ctrl-C returns
    the points so far, with ``complete`` false.

    Parameters
    ----------
    weights
        Rows of one weight a criterion: solve just these weighted min-max problems. For more than
        two criteria the default is an even grid of at most 20 rows, on top of the problem's own
        weights.
    time_limit, threads, seed, progress
        As in ``solve``. The limit is for the whole curve.
    """
    settings = Settings(time_limit=time_limit, threads=threads, seed=seed)
    search = Search(require_criteria(problem), settings)
    tracer: _Curve | _Samples
    if weights is None and len(problem.criteria) == 2:
        tracer = _Curve(search)
    else:
        tracer = _Samples(search, _grid(problem) if weights is None else _rows(weights))

    def so_far(*, is_final: bool) -> TradeOff:
        points, complete, weighted, remarks = tracer.findings()
        return TradeOff(
            criteria=list(problem.criteria),
            points=points,
            complete=complete,
            seconds=search.elapsed,
            name=problem.name,
            weighted=weighted,
            notes=search.notes + (remarks if is_final else []),
            options=dict(problem.options),
            interrupted=search.interrupted,
        )

    def report() -> None:
        if progress is not None:
            progress(so_far(is_final=False))

    supervise(search, lambda _: tracer.run(), on_tick=report)
    return so_far(is_final=True)


_Findings = tuple[list[Route], bool, list[WeightedSolve], list[str]]


class _Curve:
    def __init__(self, search: Search[CriteriaProblem]) -> None:
        self._frontier = Frontier(search)

    def run(self) -> None:
        from minmaxroute.methods import criteria

        self._frontier.trace(criteria.first_tour, criteria.prove)

    def findings(self) -> _Findings:
        # In this order a tour that arrives in between cannot make the claim false.
        undecided = len(self._frontier.open_gaps)
        remark = f"gaps of the curve that may hold more or better points: {undecided}"
        return self._frontier.routes, not undecided, [], [remark] * bool(undecided)


class _Samples:
    def __init__(self, search: Search[CriteriaProblem], rows: Floats) -> None:
        self._search = search
        self._problems = [search.problem.with_weights(row) for row in rows]
        self._parts: list[Part[CriteriaProblem]] = []

    def run(self) -> None:
        from minmaxroute.methods import criteria

        for done, problem in enumerate(self._problems):
            if self._search.remaining <= 0 or self._is_infeasible():
                return
            part = Part(problem, self._search, share=1 / (len(self._problems) - done))
            for earlier in self._parts:
                if earlier.plan is not None:
                    part.offer(earlier.plan)
            self._parts.append(part)
            criteria.auto(part)

    def _is_infeasible(self) -> bool:
        return any(part.settled and part.plan is None for part in self._parts)

    def findings(self) -> _Findings:
        solves, routes = [], {}
        for part in list(self._parts):
            result, weights = part.result(), part.problem.weights.tolist()
            route = next(iter(result.routes), None)
            solves.append(
                WeightedSolve(weights, result.status, result.objective, result.lower_bound, route)
            )
            if route is not None:
                (own,) = self._search.problem.routes(part.problem.plan(route))
                routes[tuple(own.totals or ())] = own
        points = [
            route
            for totals, route in sorted(routes.items())
            if not any(o != totals and all(np.less_equal(o, totals)) for o in routes)
        ]
        proved = sum(solve.status == Status.OPTIMAL for solve in solves)
        if self._is_infeasible() or (proved and len(self._search.problem.criteria) == 1):
            return points, True, solves, []
        remark = f"weighted min-max problems proved: {proved} of {len(self._problems)}"
        return points, False, solves, [remark]


def _rows(weights: ArrayLike) -> Floats:
    rows = np.atleast_2d(checks.numbers("weights", weights))
    if rows.ndim != 2 or not rows.size:
        raise InputError("weights must be rows of one number a criterion")
    return rows


def _grid(problem: CriteriaProblem) -> Floats:
    """Return all ones, and each way to add a few ones to that, times the problem's weights."""
    count = len(problem.criteria)
    sizes = (k for k in range(4, 0, -1) if math.comb(count + k - 1, k) < _MOST_DEFAULT_WEIGHTS)
    additions = itertools.combinations_with_replacement(range(count), next(sizes, 0))
    rows = [np.ones(count, dtype=np.int64)]
    rows += [
        1 + np.bincount(np.array(added, dtype=np.int64), minlength=count) for added in additions
    ]
    distinct = dict.fromkeys(tuple(row // np.gcd.reduce(row)) for row in rows)
    # Rounding removes the noise of a product such as 3 * 0.1, which would cost exactness.
    return np.array([[float(f"{w:.15g}") for w in row * problem.weights] for row in distinct])


def _plain(route: Route) -> dict[str, Any]:
    return {key: value for key, value in vars(route).items() if value is not None}
