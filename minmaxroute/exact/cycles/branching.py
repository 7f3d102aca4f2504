"""Chooses how to split a node of the cycle engine.

Far-apart stops say most about the shape of the cycles, so they are decided first.
"""

import numpy as np

from minmaxroute.data.evidence.proof import Entering, Shares
from minmaxroute.exact.branching.splits import Split, doubt
from minmaxroute.exact.cycles import tuning
from minmaxroute.exact.cycles.layers import Layers
from minmaxroute.exact.cycles.relaxation import Point


def choose_split(layers: Layers, point: Point) -> Split | None:
    """Return a split for the next anchor, else for a stop's cycle, else for an edge; or None."""
    lengths, anchors = layers.lengths, layers.anchors
    if not anchors:
        loneliest = 1 + int(lengths.radius[1:].argmax())
        return Shares(1 + int(lengths.ways(loneliest)[1:].argmax()), ()), 0
    visits, (layer, tail, head) = np.zeros(layers.allowed.shape), point.columns.T
    for end in (tail, head):
        np.add.at(visits, (layer, end), point.uses / 2)
    ways = [lengths.ways(mark) for at in range(len(anchors)) for mark in layers.marks(at)]
    importance = (np.min(ways, axis=0).clip(max=layers.reach) + 1.0) ** 2
    if layers.has_rest and (is_unanchored := visits[-1] > tuning.LEAST_DOUBT).any():
        return Shares(int((visits[-1] * importance * is_unanchored).argmax()), tuple(anchors)), 0
    visits = visits[: len(anchors)]
    others = visits.sum(axis=0) - visits
    is_open = np.minimum(visits, others) > tuning.LEAST_DOUBT
    if not is_open.any():
        return _edge_split(layers, point)
    scales = point.scales[: len(anchors), None] + tuning.LEAST_SCALE
    at, stop = divmod(
        int((visits * others * importance * scales * is_open).argmax()), lengths.count
    )
    return Shares(stop, (anchors[at],)), 0


def _edge_split(layers: Layers, point: Point) -> Split | None:
    """Two stops are entered twice, less the use of the edge between them and of their loops."""
    between = point.between()
    loops = between.diagonal() / 2
    entering = 2 - between - loops - loops[:, None]
    is_open = np.triu((between > tuning.LEAST_DOUBT) & (doubt(entering) > tuning.LEAST_DOUBT), 1)
    for expression, _, _ in layers.borders:
        assert isinstance(expression, Entering)
        # A rough point may break a decision, which a second one would not mend.
        is_open[expression.tasks] = False
    if not is_open.any():
        return None
    score = doubt(entering) * (layers.lengths.edge + layers.unit) * is_open
    pair = divmod(int(score.argmax()), len(score))
    return Entering(pair), int(entering[pair])
