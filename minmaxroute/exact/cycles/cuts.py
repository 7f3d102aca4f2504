"""Separation: finds cuts that all cycles meet and a fractional solution breaks."""

from collections.abc import Iterator

import numpy as np

from minmaxroute.common.arrays import Flags, Floats, Ints
from minmaxroute.exact.cycles import tuning
from minmaxroute.exact.cycles.layers import Layers
from minmaxroute.exact.cycles.relaxation import Point
from minmaxroute.exact.cycles.rows import Cuts, entries, rows_of
from minmaxroute.graphs.bottlenecks import bottlenecks
from minmaxroute.search import tally


@tally.timed("separation")
def violated_cuts(layers: Layers, point: Point) -> Cuts:
    """Return new cuts of all layers that a point breaks by enough to matter."""
    point, cuts = point.with_columns(point.uses > tuning.LEAST_USE), Cuts.none(len(point.idle))
    for layer in np.unique(point.columns[:, 0]).tolist():
        found = _Support(layers, layer, point).candidates()
        cuts = cuts.joined(*(Cuts(np.full(len(stop), layer), stop, sets) for stop, sets in found))
    rows = rows_of(layers, cuts)
    violations = rows.bound / rows.size - entries(layers, rows, point.columns).times(point.primal())
    cuts = cuts.only(violations[len(violations) - len(cuts.layer) :] > tuning.LEAST_VIOLATION)
    # A rough solution may break a cut that the LP has already.
    places = {key: at for at, key in enumerate(_keys(cuts))}
    for key in _keys(point.cuts):
        places.pop(key, None)
    cuts = cuts.only(np.array([*places.values()], dtype=np.int64))
    tally.count_cuts("subtour", int(np.count_nonzero(cuts.stop)))
    tally.count_cuts("k-tour", int(np.count_nonzero(cuts.stop == 0)))
    return cuts


def _keys(cuts: Cuts) -> Iterator[tuple[int, int, bytes]]:
    sets = map(bytes, np.packbits(cuts.inside, axis=1))
    return zip(cuts.layer.tolist(), cuts.stop.tolist(), sets, strict=True)


class _Support:
    """The edges that one layer uses. The rest has the anchor 0, which is no stop."""

    def __init__(self, layers: Layers, layer: int, point: Point) -> None:
        self._lengths, self._reach, self._ways = (
            layers.lengths,
            layers.reach + 1,
            layers.ways[layer],
        )
        self._anchor = layers.anchors[layer] if layer < len(layers.anchors) else 0
        is_own = point.columns[:, 0] == layer
        (self._tail, self._head), self._uses = point.columns[is_own, 1:].T, point.uses[is_own]
        self._visits, self._idle = self._at_ends(0.5, 0.5), point.idle * point.unit
        # A stop that the layer passes by goes with the nearest that it serves. Otherwise the next
        # solution would dodge the cut through it.
        served = np.flatnonzero(self._visits)
        self._nearest = served[self._lengths.edge[served].argmin(axis=0)]
        fixed = [0, self._anchor, *served.tolist()]
        self._nearest[fixed] = fixed

    def candidates(self) -> Iterator[tuple[Ints, Flags]]:
        """Yield the stops and the sets of cuts that are likely to be violated."""
        yield self._pairs()
        tail, head, lengths, visits = self._tail, self._head, self._lengths, self._visits
        if self._anchor:
            drains = np.where(np.arange(len(visits)) == self._anchor, np.inf, 0.0)
            yield self._k_tours()
        else:
            # The idling cut is no sum over stops and edges, so this only comes close to it.
            half = lengths.excess[tail, head] / 2
            spent = self._at_ends(half, half) + tuning.RADIUS_SHARE * lengths.radius * visits
            drains = (spent + self._idle) / self._reach
        needs = visits - tuning.LEAST_VIOLATION
        stops, sides = bottlenecks(tail, head, self._uses / 2, drains, needs)
        yield stops, sides[:, self._nearest]
        if not self._anchor:
            yield stops, sides

    def _pairs(self) -> tuple[Ints, Flags]:
        """No edge is used more than either end is visited, but in a cycle of two stops."""
        tail, head, visits = self._tail, self._head, self._visits
        is_over = self._uses > np.minimum(visits[tail], visits[head]) + tuning.LEAST_VIOLATION
        is_over &= (tail != self._anchor) & (head != self._anchor) & (tail != head)
        tail, head, stops = tail[is_over], head[is_over], np.arange(len(visits))
        sets = (stops == tail[:, None]) | (stops == head[:, None])
        return np.where(visits[tail] < visits[head], head, tail), sets

    def _k_tours(self) -> tuple[Ints, Flags]:
        """Each stop in the set brings its share of the lengths, and each crossing pays a toll."""
        tail, head, ways, reach = self._tail, self._head, self._ways, self._reach
        length, rise = self._lengths.edge[tail, head], ways[head] - ways[tail]
        brings = self._at_ends(length + rise, length - rise) / (2 * reach)
        tolls = np.maximum(reach - length - ways[tail] - ways[head], 0.0) * self._uses / (2 * reach)
        needs = np.zeros(len(brings))
        brings[self._anchor] = 0.0
        needs[self._anchor] = brings.sum() - tuning.LEAST_VIOLATION
        sides = bottlenecks(tail, head, tolls, brings, needs)[1]
        return np.zeros(len(sides), np.int64), (~sides & (self._visits > 0))[:, self._nearest]

    def _at_ends(self, at_tail: Floats | float, at_head: Floats | float) -> Floats:
        count, uses = self._lengths.count, self._uses
        ends = ((self._tail, at_tail), (self._head, at_head))
        return np.add(*(np.bincount(end, amount * uses, count) for end, amount in ends))
