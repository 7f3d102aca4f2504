"""The least total length of all walks together, as an LP on HiGHS.

A column counts the deadheading along one road: its traversals that serve nothing. If directions
matter, each two-way duty has a column between -1 and 1 for its direction, and as much enters each
vertex as leaves it.
"""

from collections.abc import Callable, Iterable
from typing import Any

import highspy
import numpy as np

from minmaxroute.common.arrays import Floats, Ints
from minmaxroute.data.evidence.postman_proof import AggregateProof
from minmaxroute.data.problems.roads import Roads
from minmaxroute.data.problems.street_cuts import TOLERANCE
from minmaxroute.exact.postman import tuning
from minmaxroute.exact.postman.cuts import Cut, Packing, in_order, incidence
from minmaxroute.graphs.cut_tree import sparse_graph
from minmaxroute.search import tally

# Duals become whole multiples of 1 / denominator: as fine as this, unless sums would overflow.
_FINEST = 2**30
_LARGEST_SUM = 2**60


class AggregateLP:
    """The LP, its cuts and its latest solution.

    Attributes
    ----------
    deadheading, direction, slack
        The value of each road and of each duty, and the reduced cost of each road.
    total
        The length that all walks need together under the cuts, worked out exactly from the duals.
    """

    def __init__(self, roads: Roads) -> None:
        self.roads = roads
        self.cuts: list[Cut] = []
        self.deadheading = np.zeros(len(roads))
        self.direction = np.ones(len(roads.duty_tail))
        self.total = roads.duty_total
        self._idle = np.zeros(0, dtype=np.int64)
        self._weights = np.zeros(0, dtype=np.int64)
        self._potentials = np.zeros(roads.count, dtype=np.int64)
        longest = int(roads.length.max(initial=1)) or 1
        # A potential can grow to the longer of the two ways between its vertex and the depot.
        farthest = int(np.maximum(*roads.out_and_back)[roads.tail].max(initial=0))
        largest = roads.duty_total + 4 * roads.most_passes * (farthest + longest)
        self.denominator = min(max(_LARGEST_SUM // largest, 1), _FINEST)
        self._unit = max(float(roads.length.sum()) / max(len(roads), 1), 1.0) / tuning.LP_SCALE
        self.slack = roads.length / self._unit
        self._highs = highspy.Highs()
        self._highs.silent()
        self._highs.setOptionValue("presolve", "off")
        self._highs.addVars(len(roads), np.zeros(len(roads)), np.full(len(roads), np.inf))
        self._highs.changeColsCost(len(roads), np.arange(len(roads)), self.slack)
        self._first_cut = roads.count if roads.directed else 0
        self._two_way = np.flatnonzero(~roads.duty_one_way)
        if roads.directed:
            self._add_balance()

    def _add_balance(self) -> None:
        roads, free = self.roads, len(self._two_way)
        self._highs.addVars(free, np.full(free, -1.0), np.ones(free))
        tail = np.append(roads.tail, roads.duty_tail[self._two_way])
        head = np.append(roads.head, roads.duty_head[self._two_way])
        columns, size = np.arange(len(tail)), max(roads.count, len(tail))
        ones = np.ones(len(tail))
        leaving = sparse_graph(size, tail, columns, ones) - sparse_graph(size, head, columns, ones)
        self._add_rows(leaving[: roads.count], roads.surplus, roads.surplus)

    def _add_rows(self, matrix: Any, lower: Ints, upper: Ints | Floats) -> None:
        entries = (matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data.astype(np.float64))
        self._highs.addRows(len(lower), lower.astype(float), upper.astype(float), *entries)

    def add(self, kind: str, cuts: Iterable[Cut]) -> int:
        """Add those cuts that the latest solution violates, and return how many they are."""
        new = {
            (cut.border.tobytes(), cut.deadheads): cut
            for cut in cuts
            if self.deadheading[cut.border].sum() < cut.deadheads - TOLERANCE
        }.values()
        if new:
            matrix = incidence([cut.border for cut in new], len(self.roads))
            lower = np.array([cut.deadheads for cut in new])
            self._add_rows(matrix, lower, np.full(len(new), np.inf))
            self.cuts += new
            tally.count_cuts(kind, len(new))
            self._idle = np.pad(self._idle, (0, len(new)))
            self._weights = np.pad(self._weights, (0, len(new)))
        return len(new)

    def allow(self, cap: int) -> None:
        """Drop the cuts that need a lower cap. The LP must then be solved again."""
        self._drop(np.array([cut.cap < cap for cut in self.cuts], dtype=bool))
        self.total = self._exact_total()

    def drop_idle(self) -> None:
        """Drop the cuts that have long been slack."""
        self._drop(self._idle > tuning.IDLE_ROUNDS)

    def _drop(self, unwanted: Any) -> None:
        rows = self._first_cut + np.flatnonzero(unwanted)
        self._highs.deleteRows(len(rows), rows)
        self.cuts = [cut for cut, gone in zip(self.cuts, unwanted, strict=True) if not gone]
        self._idle, self._weights = self._idle[~unwanted], self._weights[~unwanted]

    @tally.timed("lp")
    def solve(self, stop: Callable[[], bool]) -> bool:
        """Solve the LP. If that is stopped or fails, keep the last solution and return False."""
        highs, roads = self._highs, self.roads
        tally.count_lp(highs.getNumCol(), highs.getNumRow())
        status = highspy.HighsModelStatus.kTimeLimit
        while status == highspy.HighsModelStatus.kTimeLimit and not stop():
            highs.setOptionValue("time_limit", highs.getRunTime() + tuning.SLICE)
            highs.run()
            status = highs.getModelStatus()
        if status != highspy.HighsModelStatus.kOptimal:
            return False
        solution = highs.getSolution()
        values, duals = np.array(solution.col_value), np.array(solution.row_dual)
        self.deadheading = np.maximum(values[: len(roads)], 0.0)
        self.slack = np.array(solution.col_dual)[: len(roads)]
        duals *= self._unit * self.denominator
        if roads.directed:
            self.direction[self._two_way] = values[len(roads) :]
            self._potentials = np.rint(duals[: roads.count]).astype(np.int64)
        # Rounding down by a little more than the LP's own error keeps every road within its length.
        self._weights = np.maximum(duals[self._first_cut :] * (1 - 1e-11), 0).astype(np.int64)
        needed = np.array([cut.deadheads for cut in self.cuts])
        is_slack = np.array(solution.row_value)[self._first_cut :] > needed + TOLERANCE
        self._idle = np.where(is_slack, self._idle + 1, 0)
        self.total = self._exact_total()
        return True

    def _exact_total(self) -> int:
        """Apply weak duality in whole numbers, as ``AggregateProof`` describes."""
        roads, potential = self.roads, self._potentials
        active = np.flatnonzero(self._weights)
        cuts, weights = [self.cuts[row] for row in active.tolist()], self._weights[active]
        load = incidence([cut.border for cut in cuts], len(roads)).T @ weights
        reduced = roads.length * self.denominator - load
        reduced += potential[roads.head] - potential[roads.tail]
        rise = potential[roads.duty_head] - potential[roads.duty_tail]
        deadhead_length = sum(
            cut.deadheads * w for cut, w in zip(cuts, weights.tolist(), strict=True)
        )
        deadhead_length += sum(np.where(roads.duty_one_way, rise, -np.abs(rise)).tolist())
        deadhead_length += sum(reduced[reduced < 0].tolist()) * roads.most_passes
        return roads.duty_total - (-deadhead_length // self.denominator)

    def packing(self) -> Packing:
        """Return the latest duals, to argue for further cuts."""
        return Packing(self.roads, self.cuts, self._weights, self.denominator)

    def weights(self) -> dict[Cut, int]:
        """Return the cuts that bind, with their duals in ``1 / denominator`` of a unit."""
        return {cut: w for cut, w in zip(self.cuts, self._weights.tolist(), strict=True) if w}

    def bound(self, cap: int) -> int:
        """Return the lower bound on the longest walk, if every cut holds under ``cap``."""
        return min(-(-self.total // self.roads.walks), cap + 1)

    def proof(self, cap: int) -> AggregateProof:
        """Return the weighted cuts, each after those that it rests on."""
        weight = self.weights()
        cuts = in_order(weight)
        return AggregateProof(
            cap=cap,
            total=self.total,
            bound=self.bound(cap),
            denominator=self.denominator,
            cuts=tuple(cuts.values()),
            weights=tuple(weight.get(cut, 0) for cut in cuts),
            potentials=tuple(self._potentials.tolist()) if self.roads.directed else (),
        )
