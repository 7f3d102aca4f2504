"""Runs a method in units that suit the optimum, however long the longest arc is.

Each stage searches the problem under one ceiling (``problems/ceilings.py``). The first ceiling is a
guess. It is raised if solutions do not fit under it, and lowered if coarse units leave a gap.
Nearly every problem has one stage, without a ceiling.
"""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, Generic

from minmaxroute.common.arrays import Plan
from minmaxroute.common.errors import InvalidRoutesError
from minmaxroute.data.problems.ceilings import (
    ceiling_above_limits,
    effective_ceiling,
    likely_ceiling,
    under_ceiling,
)
from minmaxroute.data.problems.units import OPTIMALITY_TOLERANCE
from minmaxroute.data.result import Result
from minmaxroute.data.results.result import Progress, Status
from minmaxroute.search.state import P, Search

# A guessed ceiling has this share of the time to get a solution under it.
_TRIAL_SHARE = 0.5
# A lower ceiling is worth a new start if it is lower by this factor.
_WORTHWHILE = 4

_STALLED = (
    "the heuristic stopped finding better routes before the time limit; "
    "the method 'auto' goes on to close the gap"
)
STAND_IN = "the search was still compiling, so these routes just go to the nearest task next"
UNDECIDED = (
    "the search ended before its time limit, as the method can decide no more: the problem is "
    "too large for it, or the differences that remain are too fine for floating-point LPs"
)


class Stage(Search[P]):
    """The search under one ceiling. It keeps the time of ``clock``, and shares its plans."""

    def __init__(
        self, clock: Search[P], ceiling: float = math.inf, earlier: Sequence["Stage[P]"] = ()
    ) -> None:
        super().__init__(under_ceiling(clock.problem, ceiling), clock.settings)
        self.ceiling, self._clock, self._earlier = ceiling, clock, earlier
        self.tally, self.on_incumbent = clock.tally, lambda: clock.on_incumbent()
        self.lessons, self.is_given_up = clock.lessons, False
        self._trial_ends = clock.elapsed + _TRIAL_SHARE * clock.remaining

    @property
    def is_truthful(self) -> bool:
        """Whether its routes, if any, take no shortened arc."""
        return self.objective is None or self.objective < self.ceiling

    @property
    def has_reached_ceiling(self) -> bool:
        """Whether it is proved that no solution fits under the ceiling."""
        return self.problem.units.value(self.lower) >= self.ceiling

    @property
    def elapsed(self) -> float:
        """Seconds since the first stage began."""
        return self._clock.elapsed

    @property
    def remaining(self) -> float:
        """Seconds left; zero once the ceiling has turned out too low."""
        if not self.is_truthful and (self.has_reached_ceiling or self.elapsed > self._trial_ends):
            self.is_given_up = True
        return 0.0 if self.is_given_up else min(super().remaining, self._clock.remaining)

    def offer(self, plan: Plan) -> bool:
        """Offer a plan to the earlier stages too; tell whether this one kept it."""
        for stage in self._earlier:
            with suppress(InvalidRoutesError):  # Its shortened arcs may be why it meets a limit.
                Search.offer(stage, plan)
        return super().offer(plan)

    def stand_by(self, plan: Plan) -> None:
        """Have a stand-in measured on the user's own lengths."""
        self._clock.stand_by(plan)

    def progress(self) -> Progress:
        """Return both bounds as they stand, with the objective on the user's own lengths."""
        now = super().progress()
        return now if self.is_truthful else replace(now, objective=self._earlier[0].objective)

    def record_cap(self, cap: int, answer: str, seconds: float) -> None:
        """Add a question to the trace, unless its answer may rest on a shortened arc."""
        if answer != "feasible" or self.problem.units.value(cap) < self.ceiling:
            super().record_cap(cap, answer, seconds)


class Stages(Generic[P]):
    """All the stages of one solve. ``clock`` gives the problem and the time, and stops them."""

    def __init__(self, clock: Search[P]) -> None:
        self.clock = clock
        self._original = Stage(clock)
        self._stages = [self._original]

    @property
    def leading(self) -> Stage[P]:
        """The stage that knows most about the original problem."""

        def knowledge(stage: Stage[P]) -> tuple[bool, bool, float]:
            return stage.plan is not None, stage.settled, stage.problem.units.value(stage.lower)

        return max((s for s in reversed(self._stages) if s.is_truthful), key=knowledge)

    def offer(self, plan: Plan) -> None:
        """Give a first solution."""
        self._original.offer(plan)

    def outcome(self) -> tuple[Stage[P], Result]:
        """Return the leading stage and its result."""
        while True:
            stage = self.leading
            result = stage.result()
            # A first plan with a shortened arc may have arrived since the choice.
            if result.objective is None or result.objective < stage.ceiling:
                return stage, self._with_routes(replace(result, interrupted=self.clock.interrupted))

    def _with_routes(self, result: Result) -> Result:
        """Put the stand-in into a result that has no routes yet."""
        routes = self.clock.stand_in
        if result.status != Status.UNKNOWN or not routes:
            return result
        return replace(
            result,
            status=Status.FEASIBLE,
            objective=self.clock.problem.value(routes),
            routes=list(routes),
            notes=[*result.notes, STAND_IN] if result.interrupted else result.notes,
        )

    def run(self, method: Callable[[Search[Any]], None]) -> None:
        """Run a method on one stage after another, and explain an early end with a gap."""
        ceiling: float | None = self.clock.keeper.ceiling or likely_ceiling(self.clock.problem)
        tried = set()
        while ceiling is not None and ceiling not in tried:
            tried.add(ceiling)
            stage = self._begin(ceiling)
            stage.tally.outlooks.clear()
            stage.keeper = self.clock.keeper
            stage.keeper.begin(stage)
            method(stage)
            if self.clock.remaining <= 0:
                return
            ceiling = self._next_ceiling(stage)
        name, leading = self.clock.settings.method, self.leading
        if name != "bound" and not leading.done:
            leading.note(_STALLED if name == "heuristic" else UNDECIDED)

    def _begin(self, ceiling: float) -> Stage[P]:
        if math.isinf(ceiling):
            return self._original
        stage = Stage(self.clock, ceiling, tuple(self._stages))
        if (plan := self.leading.plan) is not None:
            with suppress(InvalidRoutesError):  # Finer units are stricter about limits.
                stage.offer(plan)
        self._stages.append(stage)
        return stage

    def _next_ceiling(self, stage: Stage[P]) -> float | None:
        """Return the ceiling to go on under; None if no other would help."""
        problem, settings, leading = self.clock.problem, self.clock.settings, self.leading
        best, gap = leading.objective, leading.progress().gap
        if leading.settled or (gap is not None and gap <= settings.gap):
            return None
        if stage.is_given_up or not stage.is_truthful or stage.has_reached_ceiling:
            if best is not None:
                return effective_ceiling(problem, best)
            higher = ceiling_above_limits(problem)
            return higher if higher > stage.ceiling else math.inf
        if best is None:
            return None
        units = stage.problem.units
        lost = 0 if units.exact else units.value(len(problem.labels))
        if settings.method in ("heuristic", "bound") and lost < OPTIMALITY_TOLERANCE * best:
            return None
        ceiling = effective_ceiling(problem, best)
        return ceiling if ceiling < stage.ceiling / _WORTHWHILE else None
