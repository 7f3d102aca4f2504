"""Column generation: alternates the route LP and the pricing until no route improves it."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from minmaxroute.data.arrays import Floats
from minmaxroute.data.proof import Step
from minmaxroute.exact.routes.labelling import Weights
from minmaxroute.exact.routes.master import Master
from minmaxroute.exact.routes.memory import Memory
from minmaxroute.exact.routes.pricing import EXACT, Priced, Pricer, RunawayError, TooHardError
from minmaxroute.exact.tuning import T

_MOST_PENALTY = 1e5


class DualBound(NamedTuple):
    """What one vector of duals shows. It is proved only if it was priced exactly.

    Attributes
    ----------
    weights
        A route's reduced cost, less a constant.
    least
        No route weighs less.
    slack
        The routes of a solution weigh at most this much more than ``least`` each, in all. It has
        a margin for rounding errors, so a negative slack refutes the cap.
    """

    duals: Floats
    weights: Weights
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
        self._centre = dict(enumerate(prizes))

    def remember(self, memory: Memory) -> None:
        """Switch to a larger memory, and drop the routes that it forbids."""
        self.memory = memory
        self.master.keep_routes(self.pricer.obedient(self.master.paths, memory))

    def step(self, bound: DualBound) -> Step:
        """Return a bound's duals as a step of a proof."""
        return Step(self.master.multipliers(bound.duals), self.memory.near)

    def converge(self, *, exact: bool, tolerance: float = 0.1, rounds: int = 10**9) -> DualBound:
        """Add routes until the slack is known to within a share, or is negative.

        Pricing is cheap while that finds routes. Duals are smoothed towards the best so far
        (Wentges 1997), which spares most of the iterations when routes are long.
        """
        master = self.master
        beams = [*T.beams, EXACT] if exact else list(T.beams[: T.heur_levels])
        keys = [*range(len(master.rows) - len(master.rows.constraints)), *master.rows.constraints]
        centre = np.array([self._centre.get(key, 0.0) for key in keys])
        best: DualBound | None = None
        level, misses = 0, 0
        master.solve()
        for iteration in range(rounds):
            self._check()
            pull = max(T.smooth - T.smooth_step * misses, 0.0)
            duals = self._fit(pull * centre + (1 - pull) * master.duals)
            bound, priced = self._price(duals, beams[level])
            T.count[beams[level]] += 1
            if best is None or bound.slack < best.slack:
                best, centre = bound, duals
            room = master.objective.limit - master.value
            close = room > -1e-9 and best.slack - room <= tolerance * room + T.abs_tol
            added = master.add_routes(priced.paths, only_improving=True)
            if added:
                if len(master.paths) > T.trim * len(master.rows) + 200:
                    master.trim(T.trim * len(master.rows) // 2 + 100)
                master.solve()
            misses = 0 if added else misses + 1
            if not (best.slack < 0 or close or (not added and pull == 0)):
                continue
            misses = 0
            if best.slack >= 0 and master.penalty < _MOST_PENALTY and master.amounts()[1] > 1e-7:
                master.raise_penalty()
                master.solve()
            elif level + 1 == len(beams):
                break
            elif iteration + 1 < rounds:
                level += 1
                best = self._price(centre, beams[level], add=True)[0]
                T.count[beams[level]] += 1
                if level + 1 == len(beams) and (best.slack < 0 or (room > 0 and best.slack - room <= tolerance * room)):
                    break
        assert best is not None
        self._centre = dict(zip(keys, centre, strict=True))
        return best

    def _fit(self, duals: Floats) -> Floats:
        """Drop subset rows that only smoothing keeps alive; each one slows the pricing."""
        rows = self.master.rows.subset_rows
        duals[rows[(self.master.duals[rows] == 0) & (duals[rows] > -T.faint)]] = 0.0
        return duals

    def _price(self, duals: Floats, beam: int, *, add: bool = False) -> tuple[DualBound, Priced]:
        master = self.master
        rows, objective = master.rows, master.objective
        link = rows.link_weights(duals, objective.per_unit)
        break_even = rows.route_prize(duals) - objective.per_route
        before = self.pricer.work
        while True:
            weights = Weights(link, self.memory.keep, self.memory.bit, *rows.subset_words(duals))
            try:
                priced = self.pricer.price(weights, break_even + T.above, beam, T.columns)
                break
            except RunawayError as runaway:
                self.forbid(runaway)
        if beam == EXACT:
            self.exact_work = self.pricer.work - before
        least = min(priced.least, break_even) if T.clip or not self._is_tight() else priced.least
        margin = 1e-9 * (1 + abs(duals) @ abs(rows.bounds) + self._routes)
        slack = objective.limit - duals @ rows.bounds - self._routes * (least - break_even) + margin
        if add and master.add_routes(priced.paths, only_improving=True):
            master.solve()
        return DualBound(duals, weights, least, float(slack)), priced

    def _is_tight(self) -> bool:
        return False

    def forbid(self, runaway: RunawayError) -> None:
        """Grow the memory against a path that circles for free."""
        grown = self.memory.against([runaway.path], largest=63)
        if grown is self.memory:
            raise TooHardError from runaway
        self.remember(grown)
        self.master.solve()
