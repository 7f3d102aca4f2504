"""Column generation: alternates the route LP and the pricing until no route improves it."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from minmaxroute.data.arrays import Floats
from minmaxroute.data.proof import Step
from minmaxroute.exact.routes.labelling import Weights
from minmaxroute.exact.routes.master import Master
from minmaxroute.exact.routes.memory import Memory
from minmaxroute.exact.routes.pricing import EXACT, Pricer, RunawayError, TooHardError
from minmaxroute.exact.tuning import T

_MOST_PENALTY = 1e5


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
        return Step(self.master.multipliers(bound.duals), self.memory.near)

    def converge(self, beam: int, tolerance: float, rounds: int = 10**9) -> DualBound:
        """Add routes until the slack is negative, or within a share of the LP's own room.

        The duals that are priced stay near the best so far (Wentges 1997), which spares most of
        the iterations when routes are long. They move towards the LP's own when that finds nothing.
        """
        master = self.master
        keys = [*range(self.pricer.layout.graph.task_count), *master.rows.constraints]
        master.solve()
        best, _ = self._price(np.array([self._centre.get(key, 0.0) for key in keys]), beam)
        pull = smooth = T.smooth if beam == 1 else T.smooth2
        for _ in range(rounds):
            close = 0 <= master.room + 1e-9 and best.slack <= (1 + tolerance) * master.room + 1e-8
            if best.slack < 0:
                break
            if close or pull < 0:
                if master.penalty > _MOST_PENALTY or master.amounts()[1] < 1e-7:
                    break
                master.raise_penalty()
                pull = smooth
            bound, added = self._price(pull * best.duals + (1 - pull) * master.duals, beam)
            best = min(best, bound, key=lambda candidate: candidate.slack)
            pull = smooth if added else max(pull - T.smooth_step, 0.0) if pull else -1.0
        self._centre = dict(zip(keys, best.duals, strict=True))
        return best

    def _price(self, duals: Floats, beam: int) -> tuple[DualBound, int]:
        """Price some duals and re-solve the LP; also return how many routes improved it."""
        self._check()
        T.count[beam] += 1
        master = self.master
        rows, objective = master.rows, master.objective
        # A subset row that only smoothing keeps alive is not worth its cost in the pricing.
        subset = rows.subset_rows
        duals[subset[(master.duals[subset] == 0) & (duals[subset] > -T.faint)]] = 0.0
        link = rows.link_weights(duals, objective.per_unit)
        break_even = rows.route_prize(duals) - objective.per_route
        before = self.pricer.work
        words = rows.subset_words(duals)

        def weights(anchor: int) -> Weights:
            memory = self.memory
            return Weights(rows.for_anchor(link, duals, anchor), memory.keep, memory.bit, *words)

        while True:
            try:
                priced = self.pricer.price(weights, break_even + T.above * (beam > 1), beam, T.columns if beam == 1 else T.columns2)
                break
            except RunawayError as runaway:
                self._forbid(runaway)
        if beam == EXACT:
            self.exact_work = self.pricer.work - before
        least = min(priced.least, break_even)
        margin = 1e-9 * (1 + abs(duals) @ abs(rows.bounds) + self._routes)
        slack = objective.limit - duals @ rows.bounds - self._routes * (least - break_even) + margin
        added = master.add_routes(priced.paths, within=T.within * (beam > 1) - 1e-10)
        if added:
            master.trim(T.trim * len(rows) + 200)
            master.solve()
        return DualBound(duals, weights, least, float(slack)), added

    def _forbid(self, runaway: RunawayError) -> None:
        """Grow the memory against a path that circles for free."""
        grown = self.memory.against([runaway.path], largest=63)
        if grown is self.memory:
            raise TooHardError from runaway
        self.remember(grown)
        self.master.solve()
