"""The rows of the layered LP, all in one form with whole coefficients."""

from typing import NamedTuple

import numpy as np

from minmaxroute.common.arrays import Flags, Floats, Ints
from minmaxroute.common.compiled import lean_kernel
from minmaxroute.data.evidence.proof import (
    Connection,
    Constraint,
    Entering,
    Expression,
    Idling,
    Stretches,
)
from minmaxroute.exact.backends.first_order import SparseRows
from minmaxroute.exact.cycles.layers import Layers

EVERY_LAYER = -1


class Cuts(NamedTuple):
    """For each cut: its layer, its set, and the stop in it that must be reached, or 0 for a k-tour
    cut. They hold for any cap. No set has its layer's anchor."""

    layer: Ints
    stop: Ints
    inside: Flags

    @classmethod
    def none(cls, count: int) -> "Cuts":
        """Return no cuts, for sets among so many stops."""
        empty = np.zeros(0, dtype=np.int64)
        return cls(empty, empty, np.zeros((0, count), dtype=np.bool_))

    def only(self, chosen: Ints | Flags) -> "Cuts":
        """Return some of the cuts."""
        return Cuts(self.layer[chosen], self.stop[chosen], self.inside[chosen])

    def joined(self, *others: "Cuts") -> "Cuts":
        """Return these cuts, and then the others."""
        return Cuts(*map(np.concatenate, zip(self, *others, strict=True)))

    def constraints(self, layers: Layers) -> tuple[Constraint, ...]:
        """Return the cuts as a proof records them."""

        def expression(layer: int, stop: int, inside: Flags) -> Expression:
            tasks = tuple(inside.nonzero()[0].tolist())
            if layer == len(layers.anchors):
                return Idling(stop, tasks, layers.cap)
            anchor = layers.anchors[layer]
            return Connection(anchor, stop, tasks) if stop else Stretches(anchor, tasks, layers.cap)

        found = map(expression, self.layer.tolist(), self.stop.tolist(), self.inside)
        return tuple(Constraint(each, True, 0) for each in found)


class Rows(NamedTuple):
    """Rows ``... >= bound``, each about the edges of one layer, or all, and a set of stops.

    Attributes
    ----------
    border
        The coefficient of an edge with one end in the set. Each end at ``stop`` takes it off.
    excess
        That of the excess of an edge inside the set.
    travel
        That of minus the length of an edge with an end in the set, and minus the way from its other
        end to the anchor if that end is outside.
    idle, longest
        Those of the idling in the set, and of the longest cycle.
    size
        What the LP divides the row by.
    """

    layer: Ints
    stop: Ints
    inside: Flags
    border: Floats
    excess: Floats
    travel: Floats
    idle: Floats
    longest: Floats
    bound: Floats
    size: Floats


def rows_of(layers: Layers, cuts: Cuts) -> Rows:
    """Return the rows of each layer's length, each stop's degree, each border, and some cuts."""
    (depth, count), reach = layers.allowed.shape, layers.reach
    stops, shared = np.arange(count), count + len(layers.borders)
    lengths = Cuts(np.arange(depth), np.zeros(depth, np.int64), np.tile(stops > 0, (depth, 1)))
    totals = Cuts(
        np.full(shared, EVERY_LAYER),
        np.pad(stops, (0, shared - count)),
        np.zeros((shared, count), dtype=np.bool_),
    )
    rows = Rows(*lengths.joined(totals, cuts), *np.zeros((7, depth + shared + len(cuts.layer))))
    rows.travel[:depth], rows.longest[:depth], rows.size[:depth] = 1, layers.counts, layers.unit
    rows.idle[depth - 1] = -int(layers.has_rest)
    degrees, first_cut = slice(depth, depth + count), depth + shared
    rows.border[degrees], rows.bound[degrees], rows.size[degrees] = -1, 2 * (stops > 0), 1
    rows.border[degrees.stop :], rows.size[degrees.stop :] = 1, 2
    for at, (expression, at_least, bound) in enumerate(layers.borders, start=degrees.stop):
        assert isinstance(expression, Entering)
        rows.inside[at, list(expression.tasks)] = True
        rows.border[at], rows.bound[at] = (1, 2 * bound) if at_least else (-1, -2 * bound)
    k_tours = first_cut + np.flatnonzero(cuts.stop == 0)
    rows.border[k_tours], rows.travel[k_tours], rows.size[k_tours] = reach, 2, 2 * reach + 2
    idling = first_cut + np.flatnonzero(cuts.layer == len(layers.anchors))
    sets = rows.inside[idling]
    radii = (sets @ layers.lengths.radius) * (sets.sum(axis=1) > 1)
    rows.border[idling] = np.maximum(reach - 2 * radii, 0)
    rows.excess[idling], rows.idle[idling], rows.longest[idling] = 2, 2, -2
    rows.bound[idling], rows.size[idling] = -2 * reach, 2 * reach + 2
    return rows


def entries(layers: Layers, rows: Rows, columns: Ints) -> SparseRows:
    """Return the LP's matrix. Each of the first columns is a layer, a tail and a head.

    The idling at each stop follows, and then the longest cycle, both in the LP's unit.
    """
    lengths, depth, (layer, tail, head) = layers.lengths, len(layers.allowed), columns.T
    numbers, is_proper = np.arange(len(columns)), tail != head
    keys = np.append(tail * depth + layer, (head * depth + layer)[is_proper])
    order = np.argsort(keys)
    ends = _Ends(
        np.searchsorted(keys[order], np.arange(lengths.count * depth + 1)),
        np.append(numbers, numbers[is_proper])[order],
        np.append(head, tail[is_proper])[order],
    )
    # A layer's row has each of its columns once at most, and any other row those at its stops.
    room = np.bincount(layer, minlength=depth + 1)[rows.layer].sum() + len(keys)
    borders = rows.inside[depth + lengths.count :][: len(layers.borders)]
    room += (borders @ np.diff(ends.first[::depth])).sum()
    room += len(rows.layer) + 1 + np.count_nonzero(rows.idle) * lengths.count
    found = SparseRows.empty(len(rows.layer), room)
    size = _list_entries(
        rows, ends, len(columns), lengths.edge, lengths.excess, layers.ways, layers.unit, found
    )
    return SparseRows(found.first, found.column[:size], found.value[:size])


class _Ends(NamedTuple):
    """The columns at each stop, by layer, with their other ends. ``first`` indexes them."""

    first: Ints
    column: Ints
    other: Ints


@lean_kernel
def _list_entries(
    rows: Rows,
    ends: _Ends,
    columns: int,
    edge: Ints,
    excess: Ints,
    ways: Floats,
    unit: float,
    found: SparseRows,
) -> int:
    size, (depth, count) = 0, ways.shape
    for row, layer in enumerate(rows.layer):
        low, high = (0, depth) if layer == EVERY_LAYER else (layer, layer + 1)
        stop, inside, began = rows.stop[row], rows.inside[row], size
        border, inner, travel = rows.border[row], rows.excess[row], rows.travel[row]
        for one in range(count):
            if not (inside[one] | (one == stop)):
                continue
            for at in range(ends.first[one * depth + low], ends.first[one * depth + high]):
                other = ends.other[at]
                value = border * ((inside[one] != inside[other]) - (one == stop) - (other == stop))
                if inner or travel:
                    value -= travel * edge[one, other]
                    value += (
                        inner * excess[one, other] if inside[other] else -travel * ways[low, other]
                    )
                found.column[size], found.value[size] = ends.column[at], value
                # An edge inside the set is listed at its first end.
                size += (value != 0) & ((one <= other) | (not inside[other]))
            if rows.idle[row]:
                found.column[size], found.value[size] = columns + one, rows.idle[row] * unit
                size += one > 0
        found.column[size], found.value[size] = columns + count, rows.longest[row] * unit
        size += rows.longest[row] != 0
        found.first[row + 1] = size
        for at in range(began, size):
            found.value[at] /= rows.size[row]
    return size
