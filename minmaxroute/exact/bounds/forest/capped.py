"""The forest relaxation under potentials, which refutes a cap."""

import math

import numpy as np

from minmaxroute.common.arrays import Floats, Ints
from minmaxroute.data.evidence.forest_proof import PotentialsProof
from minmaxroute.data.problems.problem import TaskProblem
from minmaxroute.data.problems.units import HIGHEST_CAP
from minmaxroute.exact.bounds.forest import tuning
from minmaxroute.exact.bounds.forest.closing import Closing, Ends
from minmaxroute.exact.bounds.forest.potentials import Potentials
from minmaxroute.exact.bounds.forest.relaxation import Forest, Relaxation
from minmaxroute.exact.bounds.forest.spanning import Clusters, Spanning
from minmaxroute.exact.bounds.forest.weights import (
    DEGREE,
    SAMPLES,
    Arcs,
    Flow,
    Sampler,
    bound_weights,
    sample_weights,
)

# What an arc's weight gives up, for the rounding here and in the checker: these shares of its
# potentials' steepest rise over a window, and of the largest number.
_POSITION_ERROR, _VALUE_ERROR = 2.0**-29, 2.0**-35


class ByPotentials(Relaxation):
    """An arc weighs the least rise of the potentials, under a cap that follows the bound."""

    def __init__(self, problem: TaskProblem) -> None:
        graph = problem.graph
        stay = graph.service[1:].astype(np.float64)
        if graph.schedule is not None and graph.by_time:
            stay += graph.schedule.duration[1:]
        super().__init__(problem, stay)
        self.potentials = Potentials(problem, self.stops)
        self.penalties += np.outer([-1, 1], self.potentials.lean)  # So arcs weigh their length.
        self._ends, self._sampler = Ends(problem), Sampler.new()
        self._end_arcs = self.potentials.end_arcs(self._ends.links)
        self._end_count = len(self._end_arcs.tail)
        self._end_use = np.zeros(self._end_count)
        # These have the arcs at the ends and then the candidates. An unknown weight is NaN.
        self._all, self._weights = self._end_arcs, np.full(self._end_count, np.nan)
        self._shares = np.full((self._end_count, SAMPLES), 1 / SAMPLES)
        self._moments, self._moves = np.zeros((0, 0)), 0
        self._cap = float(self.potentials.cap)
        # How far the last proof fell short of the cap that the candidate arcs seemed to refute.
        self._lag = 0.0

    @property
    def _is_move(self) -> bool:
        return self._iterations % tuning.ITERATIONS_A_MOVE == 0

    def forest(self, step: float, typical: float) -> Forest:
        """Return the lightest forest of the candidate arcs."""
        weights, ends = self._weights, self._end_count
        if self._is_move or np.isnan(weights).any():
            self._weigh(step, typical)
        tree = Clusters.of(self.count, self.arcs, weights[ends:] + self._paid(self.arcs))
        return Forest(tree, self._close(tree.weights, weights[:ends], self.penalties))

    def _weigh(self, step: float, typical: float) -> None:
        """Renew the weights, and the positions at which the arcs in use are taken."""
        potentials, use = self.potentials, np.append(self._end_use, self.use)
        potentials.cap = int(self._cap)
        frame, turn = potentials.frame(), self._iterations // tuning.ITERATIONS_A_MOVE
        is_due = (use >= tuning.LEAST_USE) | np.isnan(self._weights)
        is_due[turn % tuning.IDLE_TURN :: tuning.IDLE_TURN] = True
        ends = self._weights[: self._end_count].reshape(2, -1, self.count)
        ends = (ends + self.penalties[::-1, None]).reshape(ends.shape[1] * 2, -1)
        rank = min(tuning.RIVAL_ENDS * int(max(self.problem.fleet.counts)), self.count - 1)
        is_due[: self._end_count] |= (ends <= np.partition(ends, rank)[:, rank, None]).ravel()
        softness = step * tuning.SLOPE_STEP * potentials.softness(self._all, typical)
        self._moments = np.zeros((len(frame.low), DEGREE + 1))
        flow = Flow(use, self._shares, tuning.POSITION_STEP / softness, self._moments)
        sample_weights(frame, self._all, np.flatnonzero(is_due), flow, self._sampler, self._weights)

    def follow(
        self, forest: Forest, step: float, progress: float, typical: float
    ) -> Floats | float:
        """Move the cap and the potentials, and return the slopes."""
        potentials, closing, is_move = self.potentials, forest.closing, self._is_move
        super().follow(forest, step, progress, typical)
        self._end_use *= 1 - self._new_use
        for use, stops in zip(self._end_use.reshape(2, -1), closing[:2], strict=True):
            use[closing.subproblems * self.count + stops] += self._new_use
        if is_move:
            rise = max(tuning.CAP_STEP, self._new_use) * closing.total / self._cost_of_cap(forest)
            self._cap = self._within_range(self._cap + rise)
        if is_move and progress >= tuning.SLOPES_FROM and self._iterations > 1:
            if self._moves % tuning.MOVES_A_METRIC == 0:
                potentials.renew_metric(self._all, np.append(self._end_use, self.use), typical)
            self._moves += 1
            curves = progress > tuning.CURVES_FROM
            self.penalties *= potentials.move(self._moments, step, curves=curves)
        return potentials.slopes

    def prove(self, latest: Forest | None) -> tuple[int, object]:
        """Return the bound over all arcs with its evidence, and renew the candidates."""
        if latest is None:
            # Nothing tells the cap yet, so the windows are left wide.
            nearest = self.stops.arcs(np.arange(self.count), self._around[:, 0]).length
            cap = 2 * (self.potentials.least_cap + nearest.sum())
            bound, proof, _ = self._prove_under(cap, None)
            self._cap = self._within_range(bound)
            return bound, proof
        cost_of_cap = self._cost_of_cap(latest)
        hope = self._cap + latest.closing.total / cost_of_cap
        bound, proof, total = self._prove_under(hope - tuning.CAUTION * self._lag, latest.tree)
        lag = hope - self.potentials.cap - total / cost_of_cap
        self._lag = min(max(lag, 0.0), tuning.MOST_LAG * self._cap)
        return bound, proof

    def _prove_under(self, cap: float, guess: Clusters | None) -> tuple[int, object, float]:
        """Also return the weight of the lightest routes under that cap."""
        potentials = self.potentials
        potentials.cap = int(self._within_range(cap))
        controls, frame = potentials.controls(), potentials.frame()
        largest = max(abs(controls).max(), abs(self.penalties).max(), frame.closed)
        errors = _POSITION_ERROR * DEGREE * abs(np.diff(controls)).max(axis=1)
        penalties = self.penalties - (errors + _VALUE_ERROR * largest)
        tree = Spanning.of(self.stops, frame, penalties, guess)
        self._take_in(tree)
        gaps = tree.weight[tree.order[1:]]
        refuted, total = self._highest_refuted(np.sort(gaps), penalties)
        leaving, entering = self.penalties.copy()
        proof = PotentialsProof(potentials.cap, leaving, entering, controls, tree.order, gaps)
        return refuted + 1, proof if refuted >= 0 else None, total

    def _highest_refuted(self, tree: Floats, penalties: Floats) -> tuple[int, float]:
        """Return about the highest cap that is refuted, and the weight under the present one.

        Only the ends change with a lower cap.
        """
        potentials = self.potentials
        refuted, arcs = potentials.cap, self._end_arcs
        weights, enough = np.full((2, len(arcs.tail)), np.inf)
        totals: list[float] = []
        while refuted >= 0:
            bound_weights(potentials.frame(refuted), arcs, enough, self._sampler, weights)
            closing = self._close(tree, weights, penalties)
            totals.append(closing.total)
            if closing.total > 0:
                break
            shortfall = -closing.total / potentials.slopes[closing.lasts].sum()
            # Straight potentials need one try. Curved ones may be flat, so the tries grow.
            refuted -= math.floor(shortfall * 2 ** (len(totals) - 1) * (1 + 1e-9)) + 1
        return max(refuted, -1), totals[0]

    def _cost_of_cap(self, forest: Forest) -> float:
        """Return about how much lighter a forest gets for each unit that the cap grows."""
        slopes, closing = self.potentials.slopes, forest.closing
        parted = abs(
            slopes[self.arcs.tail[forest.arcs]] - slopes[self.arcs.head[forest.arcs]]
        ).sum()
        return float(slopes[closing.firsts].sum() + slopes[closing.lasts].sum() + parted) / 2

    def _within_range(self, cap: float) -> float:
        return max(min(cap, HIGHEST_CAP), self.potentials.least_cap)

    def _close(self, tree: Floats, ends: Floats, penalties: Floats) -> Closing:
        closing = self._ends.cheapest(tree, ends.reshape(2, -1, self.count) + penalties[::-1, None])
        return closing._replace(total=closing.total - self.penalties.sum())

    def _take_in(self, tree: Spanning) -> Ints:
        positions, ends = super()._take_in(tree), self._end_count
        self._all = Arcs._make(map(np.append, self._end_arcs, self.arcs))
        self._weights = np.full(len(self._all.tail), np.nan)
        rows = np.append(np.arange(ends), np.where(positions < 0, -1, ends + positions))
        self._shares = np.vstack([self._shares, np.full(SAMPLES, 1 / SAMPLES)])[rows]
        return positions
