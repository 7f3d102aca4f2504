"""Finds vertex sets that hold more work than the walks across their border can do.

This is a heuristic. It sweeps over the prefixes of many orders of the vertices, and judges each by
the LP's own traversals; ``Packing.tour_cut`` then decides exactly.
"""

from collections.abc import Iterator

import numpy as np

from minmaxroute.common.arrays import Array, Flags, Floats, Ints
from minmaxroute.data.problems.roads import Roads
from minmaxroute.data.problems.street_cuts import TOLERANCE
from minmaxroute.exact.postman import tuning
from minmaxroute.graphs.cut_tree import components, source_side, sparse_graph

# SciPy's maximum flow takes 32-bit capacities, whose sums must fit too.
_FLOW_TOTAL = 2**29


class CrowdedSets:
    """The traversals of an LP solution, as edges with a count and a total length."""

    def __init__(
        self, roads: Roads, deadheading: Floats, cap: int, rng: np.random.Generator
    ) -> None:
        self.roads, self.cap, self.rng = roads, float(cap), rng
        used = np.flatnonzero(deadheading > TOLERANCE)
        self.tail = np.append(roads.duty_tail, roads.tail[used])
        self.head = np.append(roads.duty_head, roads.head[used])
        self.times = np.append(np.ones(len(roads.duty_tail)), deadheading[used])
        self.work = self.times * np.append(roads.duty_length, roads.length[used])
        self.busy = np.flatnonzero(self._at_vertices(self.times))
        self.busy = self.busy[self.busy != roads.depot]

    def candidates(self, most: int) -> Iterator[Flags]:
        """Yield up to about ``most`` promising sets, without the depot."""
        if not len(self.busy):
            return
        yield from self._by_flow()
        orders = self._distance_orders()
        promise = self._promise(orders)
        # A random key for each vertex tells equal prefixes of different orders.
        keys = self.rng.integers(2**40, size=self.roads.count)[orders].cumsum(axis=1)
        hopeful = np.flatnonzero(promise > 0)
        hopeful = hopeful[np.unique(keys.flat[hopeful], return_index=True)[1]]
        luck = self.rng.uniform(*tuning.SCORE_NOISE, len(hopeful))
        for entry in hopeful[np.argsort(-promise.flat[hopeful] * luck)[:most]]:
            order, last = divmod(entry, orders.shape[1])
            inside = np.zeros(self.roads.count, dtype=bool)
            inside[orders[order, : last + 1]] = True
            yield inside

    def _at_vertices(self, values: Array) -> Floats:
        ends = np.append(self.tail, self.head)
        return np.bincount(ends, np.tile(values, 2), self.roads.count).astype(np.float64)

    def _seeds(self) -> Ints:
        return self.rng.permutation(self.busy)[
            : max(tuning.SWEEP_ENTRIES // (4 * len(self.tail)), 2)
        ]

    def _distance_orders(self) -> Ints:
        """Order the vertices by how far they lie from the depot, and how near to a seed."""
        reach, seeds = self.roads.reach[self.busy], self._seeds()
        near = self.roads.problem.paths.distance[np.ix_(seeds, self.busy)]
        keys = np.vstack(
            [-reach, near - self.rng.uniform(*tuning.REACH_NOISE, (len(seeds), 1)) * reach]
        )
        return self.busy[np.argsort(keys, axis=1)]

    def _promise(self, orders: Ints) -> Floats:
        """Score each prefix of each order: positive if its work seems to need one more walk."""
        roads, (count, size) = self.roads, orders.shape
        rank = np.full((count, roads.count), size)
        np.put_along_axis(rank, orders, np.arange(size), axis=1)
        ends = rank[:, self.tail], rank[:, self.head]
        touched, enclosed = np.minimum(*ends), np.maximum(*ends)

        def total(since: Ints, values: Floats) -> Floats:
            cells = (since + (size + 1) * np.arange(count)[:, None]).ravel()
            sums = np.bincount(
                cells, np.broadcast_to(values, since.shape).ravel(), count * (size + 1)
            )
            return sums.reshape(count, -1).cumsum(axis=1)[:, :size]

        crossings = total(touched, self.times) - total(enclosed, self.times)
        outer = np.where(ends[0] < ends[1], roads.reach[self.head], roads.reach[self.tail])
        approach = total(touched, self.times * outer) - total(enclosed, self.times * outer)
        walks = np.floor(crossings / 2 + TOLERANCE)
        needed = total(touched, self.work) + approach * 2 * walks / np.maximum(crossings, 1)
        violation = (needed - walks * self.cap) / (self.cap + 1)
        return np.minimum(violation, 1) * (2 * walks + 2 - crossings)

    def _by_flow(self) -> Iterator[Flags]:
        """Yield the sets where work most exceeds what half a walk a crossing can do.

        That is a minimum cut. Stretching the work finds sets that only rounding up makes short.
        """
        roads = self.roads
        origin, target = np.append(self.tail, self.head), np.append(self.head, self.tail)
        times, work = np.tile(self.times, 2), np.tile(self.work, 2)
        room = np.maximum(times * (self.cap / 2 - roads.reach[target]) - work / 2, 0)
        demand = self._at_vertices(self.work / 2)[self.busy]
        scale = _FLOW_TOTAL / (max(tuning.STRETCHES) * demand.sum() + 1)
        origin = np.append(origin, np.full(len(self.busy), roads.count))
        target = np.append(target, self.busy)
        seen = {np.zeros(roads.count, dtype=bool).tobytes()}
        for stretch in tuning.STRETCHES:
            network = sparse_graph(
                roads.count + 1, origin, target, scale * np.append(room, stretch * demand)
            )
            capacity = network.minimum(_FLOW_TOTAL).astype(np.int32)
            inside = source_side(capacity, roads.count, roads.depot)[:-1]
            if inside.tobytes() in seen:
                continue
            seen.add(inside.tobytes())
            inner = inside[self.tail] & inside[self.head]
            piece = components(roads.count, self.tail[inner], self.head[inner])
            yield from (piece == number for number in np.unique(piece[inside]))
