"""Column generation: alternates the master problem and pricing until no route improves it."""

import math
from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from minmaxroute.common.arrays import Floats
from minmaxroute.data.evidence.proof import Constraint, Step
from minmaxroute.exact.routes import tuning
from minmaxroute.exact.routes.columns import ranks_of
from minmaxroute.exact.routes.master import Master
from minmaxroute.exact.routes.pricing.labels import (
    EXACT,
    MOST_LONE_ROWS,
    MOST_PAIR_ROWS,
    Care,
    ReducedCosts,
)
from minmaxroute.exact.routes.pricing.memory import Memory
from minmaxroute.exact.routes.pricing.pricer import Near, Pricer, RunawayError, TooHardError
from minmaxroute.exact.routes.rows import Rows
from minmaxroute.search import tally

# Duals to stay near: by position for the rows of tasks, and by constraint for the others.
Centre: TypeAlias = dict[int | Constraint, float]


class PricingLevel(NamedTuple):
    """How thoroughly to price.

    ``care`` is that of the labelling, and ``routes`` how many to add at a time. The duals move
    ``1 - smoothing`` of the way to the LP's. The slack is wanted to within ``tolerance``. With a
    finite ``width``, paths keep to a corridor around the known routes. A heuristic level solves
    only the pricing problems of routes in use, unless it asks for ``every_problem``. Before each
    pass that ``is_dear``, cheap ones find the routes near those that are known.
    """

    care: Care
    routes: int
    smoothing: float
    tolerance: float
    every_problem: bool = False
    most_rounds: float = math.inf
    width: float = math.inf
    is_dear: bool = False


# A full route costs about 1, so a tolerance also limits the labels that a visit can have.
QUICK = PricingLevel(Care(beam=1, tolerance=6e-3), routes=40, smoothing=0.8, tolerance=0.1)
NEARBY = PricingLevel(Care(beam=40, tolerance=1e-3), 100, smoothing=0.5, tolerance=0.1, width=0.008)
# After a split on a pair, a narrow beam fills with paths that have yet to pay for it, and misses
# the unlike routes that the LP needs.
COARSE = PricingLevel(Care(beam=100, tolerance=0.015), 100, smoothing=0.5, tolerance=0.3)
CAREFUL = PricingLevel(
    Care(beam=8, tolerance=2e-3), 100, smoothing=0.3, tolerance=0.3, is_dear=True
)
PROVING = CAREFUL._replace(care=EXACT, every_problem=True)


class DualBound(NamedTuple):
    """What one vector of duals shows, which is proved only if its pricing ``is_exact``.

    Attributes
    ----------
    costs
        For each pricing problem, what adds up to a route's reduced cost, less a constant.
    least
        For each type of vehicle: none of its routes has a lower reduced cost.
    slack
        The reduced costs of a solution's routes pass ``least`` by at most this much in all. It has
        a margin for rounding errors, so a negative slack refutes the cap.
    """

    duals: Floats
    costs: Callable[[int], ReducedCosts]
    least: Floats
    slack: float
    rows: Rows
    memory: Memory
    is_exact: bool


class ColumnGeneration:
    """The master problem of one node, with the memory that its routes obey.

    ``exact_work`` is what the last exact pricing took, here or at a node above. The precision is a
    share of the room, or of ``least_room`` if that is more.
    """

    def __init__(
        self,
        master: Master,
        pricer: Pricer,
        memory: Memory,
        centre: Centre,
        check: Callable[[], None],
        exact_work: int = 0,
    ) -> None:
        self.master, self.pricer, self.memory = master, pricer, memory
        self.exact_work = exact_work
        self.check = check
        self.least_room = 0.0
        self._most = pricer.layout.most
        self.centre = centre

    def remember(self, memory: Memory) -> None:
        """Switch to a memory, and drop the routes that it or the pricer's links forbid."""
        self.memory = memory
        self.master.keep_routes(self.pricer.admissible(self.master.paths, memory))

    def step(self, bound: DualBound) -> Step:
        """Return a bound's duals as a step of a proof."""
        assert bound.is_exact
        return Step(self.master.multipliers(bound.rows, bound.duals), bound.memory.near)

    def under(self, *decisions: Constraint) -> "ColumnGeneration":
        """Return a copy, with any further constraints."""
        master = self.master.under(decisions)
        return ColumnGeneration(master, self.pricer, self.memory, self.centre, self.check)

    def converge(self, level: PricingLevel) -> DualBound:
        """Add routes until the slack is negative, or within a share of the LP's own room.

        The duals that are priced stay near the best so far (Wentges 1997), which spares most of
        the iterations when routes are long. They move towards the LP's own when that finds nothing.
        """
        master = self.master
        keys: list[int | Constraint] = [*range(self.pricer.layout.graph.task_count)]
        keys += master.rows.constraints
        master.solve()
        if level.is_dear and level.care != EXACT:
            self.converge(NEARBY)
        known = np.array([self.centre.get(key, 0.0) for key in keys])
        best, added = self._price(self._coarsened(known, level), level)
        pull, is_exhausted, rounds = level.smoothing, False, 0
        try:
            while best.slack >= 0 and rounds < level.most_rounds:
                rounds, target = rounds + 1, master.duals
                if level.is_dear and added and not self._is_close(best, level):
                    self.centre = dict(zip(keys, best.duals.tolist(), strict=True))
                    target = self.converge(NEARBY).duals
                if is_exhausted or self._is_close(best, level):
                    if master.penalty > tuning.MOST_PENALTY or not master.needs_artificials:
                        break
                    master.raise_penalty()
                    pull, target = level.smoothing, master.duals
                is_plain = pull == 0 and target is master.duals
                duals = pull * best.duals + (1 - pull) * target
                bound, added = self._price(self._coarsened(duals, level) if pull else duals, level)
                best = min(best, bound, key=lambda candidate: candidate.slack)
                is_exhausted = is_plain and not added
                pull = level.smoothing if added else max(pull - tuning.MISPRICING_STEP, 0.0)
        finally:
            self.centre = dict(zip(keys, best.duals.tolist(), strict=True))
        return best

    def _is_close(self, bound: DualBound, level: PricingLevel) -> bool:
        room = self.master.room
        return bound.slack <= room + level.tolerance * max(room, self.least_room) + 1e-8

    def _coarsened(self, duals: Floats, level: PricingLevel) -> Floats:
        """Round duals for exact pricing to a grid that costs a small share of the room.

        Any duals give a bound. On a grid many paths cost the same, and of those only the shortest
        needs a label. Its step is a power of two, so that sums are exact, in a certificate too.
        """
        master = self.master
        if level.care != EXACT or master.objective.per_unit or not (master.room and duals.any()):
            return duals
        step = tuning.GRID_SHARE * abs(master.room) / (self._most.sum() + 1)
        step = 2.0 ** math.floor(math.log2(min(step, tuning.COARSEST_GRID * abs(duals).max())))
        return np.rint(duals / step) * step

    def _price(self, duals: Floats, level: PricingLevel) -> tuple[DualBound, int]:
        """Price some duals and re-solve the LP; also return how many routes improved it."""
        self.check()
        master = self.master
        rows, objective = master.rows, master.objective
        self._drop_faint(duals)
        break_even = rows.route_prize(duals) - objective.per_route
        before, ranks, care = self.pricer.work, None, self._care(level)
        if not level.every_problem and len(self.pricer.networks) > 1:
            ranks = self._busy_ranks()
        while True:
            near = None
            if level.width < math.inf:
                spare = level.width - master.reduced_costs(duals)
                near = Near(master.paths[spare > 0], spare[spare > 0], break_even)
            costs = rows.reduced_costs(duals, objective.per_unit, self.memory)
            try:
                priced = self.pricer.price(costs, break_even, care, level.routes, ranks, near)
                break
            except RunawayError as runaway:
                self._forbid(runaway)
        if is_exact := level.care == EXACT:
            self.exact_work = self.pricer.work - before
        least = priced.least
        margin = 1e-9 * (1 + abs(duals) @ abs(rows.bounds) + self._most.sum())
        slack = objective.limit - duals @ rows.bounds - self._most @ (least - break_even) + margin
        added = master.add_routes(priced.paths, only_improving=True)
        if added:
            tally.count_columns(added)
            master.trim(tuning.COLUMNS_A_ROW * len(rows) + tuning.SPARE_COLUMNS)
            master.solve()
        return DualBound(duals, costs, least, float(slack), rows, self.memory, is_exact), added

    def _care(self, level: PricingLevel) -> Care:
        """Return the level's care, with a tolerance that is small beside the room."""
        care, room = level.care, max(abs(self.master.room), self.least_room)
        fine = max(tuning.FINE_SHARE * room, EXACT.tolerance)
        is_fine = level.is_dear or level.width < math.inf
        return care._replace(tolerance=min(care.tolerance, fine)) if is_fine else care

    def _busy_ranks(self) -> set[int] | None:
        """Return the ranks of the LP's basic routes, or None while it still leaves tasks out."""
        if self.master.needs_artificials:
            return None
        return set(ranks_of(self.master.paths)[self.master.amounts()[0] > 0].tolist())

    def _drop_faint(self, duals: Floats) -> None:
        """Clear the duals of pair rows that only smoothing keeps alive, or that do not fit."""
        pairs = self.master.rows.pair_rows
        is_faint = (self.master.duals[pairs] == 0) & (abs(duals[pairs]) < tuning.FAINT_DUAL)
        duals[pairs[is_faint]] = 0.0
        duals[pairs[np.argsort(-abs(duals[pairs]))[MOST_PAIR_ROWS:]]] = 0.0
        surplus = pairs[np.argsort(-duals[pairs])[MOST_LONE_ROWS:]]
        duals[surplus] = np.minimum(duals[surplus], 0.0)

    def _forbid(self, runaway: RunawayError) -> None:
        """Grow the memory against a path that circles for free."""
        grown = self.memory.against([runaway.path], largest=63)
        if grown is self.memory:
            raise TooHardError from runaway
        self.remember(grown)
        self.master.solve()
