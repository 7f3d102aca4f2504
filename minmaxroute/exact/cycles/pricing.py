"""What any duals of the layered LP show about all edges, worked out exactly."""

import math
from typing import NamedTuple

import numpy as np

from minmaxroute.common.arrays import Array, Floats, Ints
from minmaxroute.common.compiled import kernel, lean_kernel
from minmaxroute.exact.cycles import tuning
from minmaxroute.exact.cycles.layers import Layers
from minmaxroute.exact.cycles.rows import EVERY_LAYER, Rows
from minmaxroute.search import tally

# Duals are rounded to whole weights, so small that floats hold each reduced cost exactly.
_BITS = 50


class Priced(NamedTuple):
    """Whole weights of the rows that refute every cap below ``floor``, and promising columns.

    ``estimate`` is the longest cycle that they ask for, even if that is negative or over the cap.
    """

    weights: Floats
    floor: int
    estimate: float
    entering: Ints


@tally.timed("pricing")
def price(layers: Layers, rows: Rows, duals: Floats, columns: Ints) -> Priced:
    """Return the bound of some duals, and the best edges that are not among the columns.

    The weighted rows ask for a sum. An edge lies on one cycle at most, so it gives no more of that
    than in its best layer. What is left, ``total``, must come from the longest cycle and from
    idling, which at no stop passes the longest cycle: together at most ``slope`` times that cycle.
    """
    lengths, reach, depth = layers.lengths, layers.reach, len(layers.allowed)
    weights = duals / rows.size
    largest = 4 * abs(rows.border) + (rows.excess + 2 * rows.travel) * (reach + 1)
    power = _BITS - math.frexp(abs(weights) @ largest)[1]
    weights = np.trunc(np.ldexp(weights, power))
    is_new = layers.most > 0
    is_new[tuple(columns.T)] = False
    halves, gains = np.empty(lengths.edge.shape), np.zeros(lengths.edge.shape)
    best = np.zeros((depth, lengths.count, 2), dtype=np.int64)
    limit = math.ldexp(tuning.PROMISING, power)
    for layer, most in enumerate(layers.most):
        _weigh(rows, weights, layer, lengths.edge, lengths.excess, layers.ways[layer], halves)
        _collect(halves, most, is_new[layer], limit, gains, best[layer], np.empty(best.shape[1:]))
    total = _exact_sum(weights * rows.bound) - _exact_sum(gains[gains > 0])
    idling = np.flatnonzero(rows.idle)
    slope = _exact_sum(weights * rows.longest)
    slope += _exact_sum(np.maximum((weights * rows.idle)[idling] @ rows.inside[idling], 0.0))
    floor = 0 if total <= 0 else layers.cap + 1
    if 0 < total <= slope * reach:
        floor = lengths.least_cap(-(-total // slope))
    owner, stop, _ = np.nonzero(best)
    ends = np.minimum(stop, best[best > 0]), np.maximum(stop, best[best > 0])
    keys = np.unique(np.ravel_multi_index((owner, *ends), is_new.shape))
    entering = np.column_stack(np.unravel_index(keys, is_new.shape))
    return Priced(weights, floor, total / max(slope, 1), entering)


def _exact_sum(values: Floats) -> int:
    high, low = np.divmod(values.astype(np.int64), 2**32)
    return (int(high.sum()) << 32) + int(low.sum())


@kernel
def _weigh(
    rows: Rows, weights: Floats, layer: int, edge: Ints, excess: Ints, ways: Floats, halves: Floats
) -> None:
    """Fill a matrix that, added to its transpose, is the weighted sum of the rows on a layer.

    Each edge at a set's stop first counts as if it left the set. Those inside are then put right.
    """
    count = len(edge)
    borders, travels, members = np.zeros(count), np.zeros(count), np.zeros(count, np.uint32)
    for one in range(count):
        for other in range(count):
            halves[one, other] = 0.0
    for row, weight in enumerate(weights):
        if weight == 0 or (rows.layer[row] != layer and rows.layer[row] != EVERY_LAYER):
            continue
        border, travel = weight * rows.border[row], weight * rows.travel[row]
        inner, size = weight * rows.excess[row], 0
        borders[rows.stop[row]] -= border
        for stop in range(count):
            members[size] = stop
            size += rows.inside[row, stop]
        for one in members[:size]:
            borders[one] += border
            travels[one] += travel
            for other in members[:size]:
                both = inner * excess[one, other] + travel * edge[one, other]
                halves[one, other] += both * 0.5 + travel * ways[other] - border
    for one in range(count):
        for other in range(count):
            halves[one, other] += borders[one] - travels[one] * (edge[one, other] + ways[other])


@lean_kernel
def _collect(
    halves: Floats,
    most: Array,
    is_new: Array,
    limit: float,
    gains: Floats,
    best: Ints,
    costs: Floats,
) -> None:
    """Note the most that each edge gains in any layer, and each stop's two best new neighbours."""
    for stop in range(len(best)):
        costs[stop, 0] = costs[stop, 1] = limit
    for tail in range(len(best)):
        for head in range(tail, len(best)):
            if not most[tail, head]:
                continue
            reduced = -halves[tail, head] - halves[head, tail]
            gains[tail, head] = max(gains[tail, head], -reduced * most[tail, head])
            if reduced < limit and is_new[tail, head]:
                for stop, other in ((tail, head), (head, tail)):
                    worse = int(costs[stop, 1] > costs[stop, 0])
                    if reduced < costs[stop, worse]:
                        costs[stop, worse], best[stop, worse] = reduced, other
