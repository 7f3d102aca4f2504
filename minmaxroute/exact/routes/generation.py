"""Column generation: alternates the route LP and the pricing until no route improves it."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from minmaxroute.data.arrays import Floats
from minmaxroute.data.proof import Step
from minmaxroute.exact.routes.labels import Weights
from minmaxroute.exact.routes.master import Master
from minmaxroute.exact.routes.memory import Memory
from minmaxroute.exact.routes.pricing import EXACT, Pricer, RunawayError, TooHardError
from minmaxroute.exact.routes.rows import Rows

_MOST_PENALTY = 1e5
_ROUTES_A_ROW = 8
_FAINT_DUAL = 1e-4
_MISS_STEP = 0.3


class Pace(NamedTuple):
    """How thoroughly to price.

    ``beam`` is that of the labelling, and ``routes`` how many to add at a time. The duals move
    ``1 - smoothing`` of the way to the LP's. The slack is wanted to within ``tolerance``.
    """

    beam: int
    routes: int
    smoothing: float
    tolerance: float


QUICK = Pace(beam=1, routes=40, smoothing=0.8, tolerance=0.1)
CAREFUL = Pace(beam=6, routes=100, smoothing=0.5, tolerance=0.2)
PROVING = CAREFUL._replace(beam=EXACT)


class DualBound(NamedTuple):
    """What one vector of duals shows. It is proved only if it was priced exactly.

    Attributes
    ----------
    weights
        For each anchor, what adds up to a route's reduced cost, less a constant.
    least
        No route weighs less.
    slack
        The routes of a solution weigh at most this much more than ``least`` each, in all. It has
        a margin for rounding errors, so a negative slack refutes the cap.
    """

    duals: Floats
    weights: Callable[[int], Weights]
    least: float
    slack: float
    rows: Rows
    memory: Memory


class Generation:
    """The route LP of one node, with the memory that its routes obey."""

    def __init__(
        self,
        master: Master,
        pricer: Pricer,
        memory: Memory,
        prizes: Floats,
        check: Callable[[], None],
    ) -> None:
        self.master, self.pricer, self.memory = master, pricer, memory
        self.exact_work = 0
        self._check = check
        self._routes = pricer.layout.most_routes
        self._centre: dict[object, float] = dict(enumerate(prizes))

    def remember(self, memory: Memory) -> None:
        """Switch to a memory, and drop the routes that it or the pricer's links forbid."""
        self.memory = memory
        self.master.keep_routes(self.pricer.obedient(self.master.paths, memory))

    def step(self, bound: DualBound) -> Step:
        """Return a bound's duals as a step of a proof."""
        return Step(self.master.multipliers(bound.rows, bound.duals), bound.memory.near)

    def converge(self, pace: Pace) -> DualBound:
        """Add routes until the slack is negative, or within a share of the LP's own room.

        The duals that are priced stay near the best so far (Wentges 1997), which spares most of
        the iterations when routes are long. They move towards the LP's own when that finds nothing.
        """
        master = self.master
        keys = [*range(self.pricer.layout.graph.task_count), *master.rows.constraints]
        master.solve()
        best, _ = self._price(np.array([self._centre.get(key, 0.0) for key in keys]), pace)
        pull, is_exhausted = pace.smoothing, False
        while best.slack >= 0:
            is_close = best.slack <= (1 + pace.tolerance) * master.room + 1e-8
            if is_close or is_exhausted:
                if master.penalty > _MOST_PENALTY or master.amounts()[1] < 1e-7:
                    break
                master.raise_penalty()
                pull = pace.smoothing
            bound, added = self._price(pull * best.duals + (1 - pull) * master.duals, pace)
            best = min(best, bound, key=lambda candidate: candidate.slack)
            is_exhausted = not added and pull == 0
            pull = pace.smoothing if added else max(pull - _MISS_STEP, 0.0)
        self._centre = dict(zip(keys, best.duals, strict=True))
        return best

    def _price(self, duals: Floats, pace: Pace) -> tuple[DualBound, int]:
        """Price some duals and re-solve the LP; also return how many routes improved it."""
        self._check()
        master = self.master
        rows, objective = master.rows, master.objective
        # A subset row that only smoothing keeps alive is not worth its cost in the pricing.
        subset = rows.subset_rows
        duals[subset[(master.duals[subset] == 0) & (duals[subset] > -_FAINT_DUAL)]] = 0.0
        link = rows.link_weights(duals, objective.per_unit)
        break_even = rows.route_prize(duals) - objective.per_route
        before = self.pricer.work
        words = rows.subset_words(duals)

        def weights(memory: Memory, anchor: int) -> Weights:
            return Weights(rows.for_anchor(link, duals, anchor), memory.keep, memory.bit, *words)

        while True:
            try:
                priced = self.pricer.price(
                    partial(weights, self.memory), break_even, pace.beam, pace.routes
                )
                break
            except RunawayError as runaway:
                self._forbid(runaway)
        if pace.beam == EXACT:
            self.exact_work = self.pricer.work - before
        least = priced.least
        margin = 1e-9 * (1 + abs(duals) @ abs(rows.bounds) + self._routes)
        slack = objective.limit - duals @ rows.bounds - self._routes * (least - break_even) + margin
        added = master.add_routes(priced.paths, only_improving=True)
        if added:
            master.trim(_ROUTES_A_ROW * len(rows) + 200)
            master.solve()
        return DualBound(
            duals, partial(weights, self.memory), least, float(slack), rows, self.memory
        ), added

    def _forbid(self, runaway: RunawayError) -> None:
        """Grow the memory against a path that circles for free."""
        grown = self.memory.against([runaway.path], largest=63)
        if grown is self.memory:
            raise TooHardError from runaway
        self.remember(grown)
        self.master.solve()
