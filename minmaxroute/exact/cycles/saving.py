"""The cycle engine's nodes as plain values."""

import numpy as np

from minmaxroute.certificates.fields import require, whole
from minmaxroute.data.evidence.proof import Entering, Shares
from minmaxroute.data.problems.tasks import TaskGraph
from minmaxroute.exact.branching.packing import Packer, Record, Unpacker, finite
from minmaxroute.exact.branching.tree import Node
from minmaxroute.exact.cycles.layers import Layers, Lengths
from minmaxroute.exact.cycles.relaxation import Point
from minmaxroute.exact.cycles.rows import Cuts
from minmaxroute.exact.cycles.solver import CycleNode, CycleSolver

_ARRAYS = ("columns", "uses", "idle", "scales", "prizes", "tolls", "weights")


class CycleNodes:
    """A node travels with its decisions and the point from which its LP goes on."""

    def __init__(self, graph: TaskGraph) -> None:
        self._lengths = Lengths(graph)

    def new_worker(self) -> CycleSolver:
        """Return a worker for one thread."""
        return CycleSolver(self._lengths)

    def pack(self, node: CycleNode, packer: Packer) -> Record:
        """Return what a node has beyond a plain ``Node``."""
        record: Record = {"decisions": packer.constraints(node.decisions)}
        record |= {"easy": node.easy, "stalls": node.stalls}
        if (point := node.start) is not None:
            arrays = {name: getattr(point, name) for name in _ARRAYS} | point.cuts._asdict()
            record["start"] = {name: packer.array(array) for name, array in arrays.items()}
            record["start"] |= {
                name: getattr(point, name) for name in ("anchored", "unit", "longest")
            }
        return record

    def unpack(
        self, plain: Node, record: Record, source: Unpacker, kin: CycleNode | None
    ) -> CycleNode:
        """Undo ``pack``, refusing what the kernels could not take."""
        node = CycleNode(**vars(plain), decisions=source.constraints(record["decisions"]))
        node.easy, node.stalls = (
            whole(record[name], "a count", 0, 64) for name in ("easy", "stalls")
        )
        for expression, _, _ in node.decisions:
            is_pair = isinstance(expression, Entering) and len(expression.tasks) == 2
            require(is_pair or isinstance(expression, Shares), "a decision is of the wrong kind")
            for stop in expression.tasks if isinstance(expression, Entering) else ():
                whole(stop, "a stop", 1, self._lengths.count - 1)
        layers = Layers(self._lengths, node.decisions, 0)
        if "start" in record:
            node.start = _point(layers, record["start"], source)
        return node


def _point(layers: Layers, record: Record, source: Unpacker) -> Point:
    """Read the point of a node or of its parent."""
    count, anchors = layers.lengths.count, layers.anchors
    anchored = whole(record["anchored"], "a count", max(len(anchors) - 1, 0), len(anchors))
    depth = min(anchored + 1, layers.lengths.cycles)
    columns = source.array(record["columns"], np.int64, None, 3)
    require(((columns >= 0) & (columns < (depth, count, count))).all(), "an edge is out of range")
    size = len(layer := source.positions(record["layer"], depth))
    stop = source.positions(record["stop"], count, size)
    cuts = Cuts(layer, stop, source.array(record["inside"], np.bool_, size, count))
    sizes = {"uses": len(columns), "idle": count, "scales": depth, "prizes": count}
    values = {
        name: source.array(record[name], np.float64, each)
        for name, each in (sizes | {"tolls": None, "weights": size}).items()
    }
    require(len(values["tolls"]) <= len(layers.borders), "a dual has no decision")
    unit, longest = finite(record["unit"]), finite(record["longest"])
    return Point(anchored, unit, columns, longest=longest, cuts=cuts, **values)
