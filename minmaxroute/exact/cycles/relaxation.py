"""The layered LP over some of its columns and cuts, with a point that approaches its optimum."""

from dataclasses import dataclass, replace

import numpy as np

from minmaxroute.common.arrays import Flags, Floats, Ints
from minmaxroute.data.evidence.proof import Duals
from minmaxroute.exact.backends.first_order import SparseProgram, approach
from minmaxroute.exact.cycles import tuning
from minmaxroute.exact.cycles.layers import Layers
from minmaxroute.exact.cycles.pricing import Priced, price
from minmaxroute.exact.cycles.rows import Cuts, entries, rows_of


@dataclass(frozen=True, eq=False)
class Point:
    """Columns and cuts with their values. Lengths and duals are in the LP's ``unit``.

    Attributes
    ----------
    anchored
        The number of anchors that it is for.
    columns, uses
        A layer, a tail and a head in each line, and how much that edge is used.
    idle, longest
        The idling at each stop, and the longest cycle.
    scales, prizes, tolls, weights
        The duals of each layer's length, each stop's degree, each border and each cut.
    """

    anchored: int
    unit: float
    columns: Ints
    uses: Floats
    idle: Floats
    longest: float
    cuts: Cuts
    scales: Floats
    prizes: Floats
    tolls: Floats
    weights: Floats

    @classmethod
    def first(cls, layers: Layers) -> "Point":
        """Return a point with the shortest few edges at each stop, in every layer."""
        lengths, (depth, count) = layers.lengths, layers.allowed.shape
        is_near = np.zeros((count, count), dtype=np.bool_)
        nearest = np.argsort(lengths.edge, axis=1, kind="stable")[:, : tuning.NEAREST]
        np.put_along_axis(is_near, nearest, True, axis=1)
        columns = np.argwhere(layers.most * (is_near | is_near.T))
        return cls(
            anchored=len(layers.anchors),
            unit=layers.unit,
            columns=columns,
            uses=np.zeros(len(columns)),
            idle=np.zeros(count),
            longest=layers.reach / layers.unit,
            cuts=Cuts.none(count),
            scales=np.ones(depth),
            prizes=np.minimum(lengths.radius, layers.reach) * layers.allowed.any(0) / layers.unit,
            tolls=np.zeros(len(layers.borders)),
            weights=np.zeros(0),
        )

    def moved_to(self, layers: Layers) -> "Point":
        """Return a start for the same node under another cap, or for one of its children."""
        point = self if self.anchored == len(layers.anchors) else self._with_anchor(layers)
        point = point.with_columns(layers.most[tuple(point.columns.T)] > 0)
        point = replace(point, tolls=np.pad(self.tolls, (0, len(layers.borders) - len(self.tolls))))
        lengths, ratio = ("idle", "longest", "prizes", "tolls", "weights"), self.unit / layers.unit
        return replace(point, unit=layers.unit, **{n: getattr(point, n) * ratio for n in lengths})

    def primal(self) -> Floats:
        """Return the values of all the LP's columns."""
        return np.concatenate([self.uses, self.idle, [self.longest]])

    def between(self) -> Floats:
        """Return the use by all layers of the edge between every two stops. A loop counts twice."""
        count, (_, tail, head) = len(self.idle), self.columns.T
        upper = np.bincount(tail * count + head, self.uses, count**2).reshape(count, count)
        return np.add(upper, upper.T, dtype=np.float64)

    def tamed(self, layers: Layers) -> "Point":
        """Shrink duals that have run away while columns were missing."""
        mean = float(self.scales @ layers.counts) / layers.lengths.cycles
        ratio = tuning.TAME_SCALE / max(mean, tuning.TAME_SCALE)
        duals = ("scales", "prizes", "tolls", "weights")
        return replace(self, **{name: getattr(self, name) * ratio for name in duals})

    def with_columns(self, kept: Flags) -> "Point":
        """Drop the other columns."""
        return replace(self, columns=self.columns[kept], uses=self.uses[kept])

    def with_cuts(self, kept: Flags) -> "Point":
        """Drop the other cuts."""
        return replace(self, cuts=self.cuts.only(kept), weights=self.weights[kept])

    def grown(self, columns: Ints, cuts: Cuts) -> "Point":
        """Add columns and cuts."""
        return replace(
            self,
            columns=np.vstack([self.columns, columns]),
            uses=np.append(self.uses, np.zeros(len(columns))),
            cuts=self.cuts.joined(cuts),
            weights=np.append(self.weights, np.zeros(len(cuts.layer))),
        )

    def _with_anchor(self, layers: Layers) -> "Point":
        """Give the layer of the rest to the newest anchor, and a copy to what remains of it."""
        point, layer = replace(self, anchored=self.anchored + 1), self.anchored
        if layers.has_rest:
            is_own, cuts = self.columns[:, 0] == layer, self.cuts.only(self.cuts.layer == layer)
            share = is_own * layers.counts[-1] / (layers.counts[-1] + 1)
            point = replace(
                point.grown(self.columns[is_own] + (1, 0, 0), cuts._replace(layer=cuts.layer + 1)),
                uses=np.append((1 - share) * self.uses, (share * self.uses)[is_own]),
                scales=np.append(self.scales, self.scales[-1]),
                weights=np.append(self.weights, self.weights[self.cuts.layer == layer]),
            )
        cuts = point.cuts
        return point.with_cuts((cuts.layer != layer) | ~cuts.inside[:, layers.anchors[layer]])


def improve(layers: Layers, point: Point) -> tuple[Point, Floats, Priced]:
    """Return a point nearer to the optimum, the reduced costs of its columns, and its bound."""
    rows, (depth, count) = rows_of(layers, point.cuts), layers.allowed.shape
    primal = point.primal()
    dual = np.concatenate([point.scales, point.prizes, point.tolls, point.weights])
    least_duals, costs, upper = (
        np.zeros(len(dual)),
        np.zeros(len(primal)),
        np.full(len(primal), np.inf),
    )
    least_duals[depth : depth + count] = -np.inf
    # At this cost, the duals of the layers are 1 on average, and the others are like lengths.
    costs[-1], edges = layers.lengths.cycles, len(point.columns)
    upper[:edges] = layers.most[tuple(point.columns.T)]
    # Over the cap, idling cuts would hold the longest cycle up.
    upper[-1] = (1 + 2 * tuning.FAR_OVER) * (layers.reach + 1) / layers.unit
    matrix = entries(layers, rows, point.columns)
    program = SparseProgram(matrix, rows.bound / rows.size, least_duals, costs, upper)
    reduced = approach(program, primal, dual, tuning.ITERATIONS)
    scales, prizes, tolls, weights = _parts(layers, dual)
    point = replace(point, uses=primal[:edges], idle=primal[edges:-1], longest=float(primal[-1]))
    point = replace(point, scales=scales, prizes=prizes, tolls=tolls, weights=weights)
    return point, reduced[:edges], price(layers, rows, dual, point.columns)


def multipliers(layers: Layers, cuts: Cuts, weights: Floats) -> Duals:
    """Return the whole weights of all rows as a proof records them."""
    scales, prizes, tolls, values = _parts(layers, weights)
    constraints = (*layers.borders, *cuts.only(values > 0).constraints(layers))
    # A border's row counts its edges, of which two make one entry.
    values = np.append(2 * tolls, values[values > 0])
    return Duals(scales.copy(), 0.0, prizes.copy(), constraints, values)


def _parts(layers: Layers, duals: Floats) -> list[Floats]:
    return np.split(duals, np.cumsum([*layers.allowed.shape, len(layers.borders)]))
