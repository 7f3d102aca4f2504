"""``pareto``: what one criterion costs in terms of the others."""

import itertools
import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from minmaxroute.common.arrays import Floats
from minmaxroute.common.errors import InputError
from minmaxroute.data.problems import checks
from minmaxroute.data.problems.criteria import CriteriaProblem
from minmaxroute.data.problems.depot import DepotProblem
from minmaxroute.data.problems.route import Route
from minmaxroute.data.results.result import Status
from minmaxroute.data.results.tradeoff import WeightedSolve
from minmaxroute.data.tradeoff import TradeOff
from minmaxroute.exact.criteria.frontier import Frontier
from minmaxroute.search.log import Log
from minmaxroute.search.settings import Settings
from minmaxroute.search.stages import UNDECIDED, Stages
from minmaxroute.search.state import Search
from minmaxroute.search.subsearch import Part
from minmaxroute.search.supervisor import supervise

_MOST_DEFAULT_WEIGHTS = 20
# Of the proved parts of an unfinished curve, a note names so many.
_MOST_NAMED_PARTS = 3


def pareto(
    problem: CriteriaProblem | DepotProblem,
    *,
    weights: ArrayLike | None = None,
    time_limit: float | None = 60.0,
    threads: int | None = None,
    seed: int = 0,
    progress: Callable[[TradeOff], None] | None = None,
) -> TradeOff:
    """Find the solutions that cannot gain on one count without losing on another.

    Two criteria get their complete curve, including the points that no weighted sum finds. More
    criteria get the weighted min-max tour for each of some weights. A depot problem gets the
    complete curve of its total length against its longest route. A time-out or Ctrl-C returns the
    points so far, with ``complete`` false.

    Parameters
    ----------
    weights
        Rows of one weight a criterion: solve just these weighted min-max problems. For more than
        two criteria the default is an even grid of at most 20 rows, on top of the problem's own
        weights.
    time_limit, threads, seed, progress
        As in ``solve``. The limit is for the whole curve.

    Returns
    -------
    TradeOff
        The points, and whether they are proved to be all.

    Raises
    ------
    InputError
        If the problem is of another kind, or the weights do not fit it.

    Examples
    --------
    >>> import minmaxroute as mmr
    >>> problem = mmr.from_points([(0, 0), (3, 0), (3, 4), (0, 4)], 2, min_stops=0)
    >>> [point.totals for point in mmr.pareto(problem).points]
    [[14, 14], [18, 12]]
    """
    settings = Settings(time_limit=time_limit, threads=threads, seed=seed)
    if not isinstance(problem, CriteriaProblem | DepotProblem):
        kind = type(problem).__name__
        raise InputError(f"expected a CriteriaProblem or a DepotProblem, not {kind}")
    search: Search[Any] = Search(problem, settings)
    tracer: _Curve | _Samples | _Balance
    if isinstance(problem, DepotProblem):
        if weights is not None:
            raise InputError("weights are for criteria; a depot problem gets its whole curve")
        tracer = _Balance(search)
    elif weights is None and len(problem.criteria) == 2:
        tracer = _Curve(search)
    else:
        tracer = _Samples(search, _grid(problem) if weights is None else _rows(weights))

    def so_far(*, is_final: bool) -> TradeOff:
        found = tracer.findings()
        return TradeOff(
            criteria=_criteria_of(problem),
            points=found.points,
            complete=found.complete,
            seconds=search.elapsed,
            name=problem.name,
            weighted=list(found.weighted),
            notes=search.notes + (found.remarks if is_final else []),
            options=dict(problem.options),
            interrupted=search.interrupted,
            statistics=search.tally.statistics(),
            problem=problem.kind,
            solutions=list(found.solutions),
        )

    log = Log(search, ["Points"], lambda: [str(len(tracer.findings().points))], has_cap=False)

    def report() -> None:
        log.update()
        if progress is not None:
            progress(so_far(is_final=False))

    supervise(search, lambda _: tracer.run(), on_tick=report)
    curve = so_far(is_final=True)
    facts = [("Curve", curve.summary().split("\n")[0]), ("Time", f"{curve.seconds:.1f} s")]
    log.close(facts, curve.statistics)
    return curve


def _criteria_of(problem: CriteriaProblem | DepotProblem) -> list[str]:
    if isinstance(problem, CriteriaProblem):
        return list(problem.criteria)
    return ["total length", "latest finish" if problem.measure == "time" else "longest route"]


class _Findings(NamedTuple):
    points: list[Route]
    complete: bool
    remarks: list[str]
    weighted: Sequence[WeightedSolve] = ()
    solutions: Sequence[list[Route]] = ()


class _Balance:
    def __init__(self, search: Search[DepotProblem]) -> None:
        from minmaxroute.methods.balance import Balance

        self._balance = Balance(search)
        self.run = self._balance.trace

    def findings(self) -> _Findings:
        complete, found = self._balance.is_complete, self._balance.points
        points = [
            Route(
                [node for route in routes for node in route.nodes], longest, totals=[total, longest]
            )
            for total, longest, _, routes in found
        ]
        remarks = [] if complete else ["the curve may hold more or better points"]
        return _Findings(points, complete, remarks, solutions=[list(p.routes) for p in found])


class _Curve:
    def __init__(self, search: Search[CriteriaProblem]) -> None:
        self._search, self._frontier = search, Frontier(search)

    def run(self) -> None:
        from minmaxroute.methods import criteria

        self._frontier.trace(criteria.first_tour, criteria.prove)
        if self._frontier.front.now.is_open.any() and self._search.remaining > 0:
            self._search.note(UNDECIDED)

    def findings(self) -> _Findings:
        now = self._frontier.front.now
        if not (undecided := int(now.is_open.sum())):
            return _Findings(list(now.routes), True, [])
        remarks = [f"gaps of the curve that may hold more or better points: {undecided}"]
        if parts := now.complete_parts:
            widest = sorted(parts, key=lambda part: part[0] - part[1])[:_MOST_NAMED_PARTS]
            remarks.append(
                f"the curve is complete where {self._search.problem.criteria[0]!r} is "
                + ", or ".join(_in_words(*part) for part in sorted(widest))
            )
        return _Findings(list(now.routes), False, remarks)


def _in_words(low: float, high: float) -> str:
    limits = (("above", low), ("below", high))
    return " and ".join(f"{word} {at:.15g}" for word, at in limits if math.isfinite(at))


class _Samples:
    def __init__(self, search: Search[CriteriaProblem], rows: Floats) -> None:
        self._search = search
        self._problems = [search.problem.with_weights(row) for row in rows]
        self._parts: list[Stages[CriteriaProblem]] = []

    def run(self) -> None:
        from minmaxroute.methods import criteria

        for done, problem in enumerate(self._problems):
            if self._search.remaining <= 0 or self._is_infeasible():
                return
            part = Stages(Part(problem, self._search, share=1 / (len(self._problems) - done)))
            for earlier in self._parts:
                if (plan := earlier.leading.plan) is not None:
                    part.offer(plan)
            self._parts.append(part)
            part.run(criteria.auto)
            for note in part.outcome()[1].notes:
                self._search.note(note)

    def _is_infeasible(self) -> bool:
        return any(part.leading.settled and part.leading.plan is None for part in self._parts)

    def findings(self) -> _Findings:
        solves, routes = [], {}
        for part in list(self._parts):
            stage, result = part.outcome()
            weights = stage.problem.weights.tolist()
            route = next(iter(result.routes), None)
            solves.append(
                WeightedSolve(weights, result.status, result.objective, result.lower_bound, route)
            )
            if route is not None:
                (own,) = self._search.problem.routes(stage.problem.plan(route))
                routes[tuple(own.totals or ())] = own
        points = [
            route
            for totals, route in sorted(routes.items())
            if not any(o != totals and all(np.less_equal(o, totals)) for o in routes)
        ]
        proved = sum(solve.status == Status.OPTIMAL for solve in solves)
        if self._is_infeasible() or (proved and len(self._search.problem.criteria) == 1):
            return _Findings(points, True, [], solves)
        remark = f"weighted min-max problems proved: {proved} of {len(self._problems)}"
        return _Findings(points, False, [remark], solves)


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
