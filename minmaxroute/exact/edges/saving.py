"""The edge engine's nodes as plain values."""

import numpy as np

from minmaxroute.certificates.fields import require
from minmaxroute.data.evidence.proof import EdgeUse
from minmaxroute.data.problems.tours import Tours
from minmaxroute.exact.branching.packing import Packer, Record, Unpacker
from minmaxroute.exact.branching.tree import Node
from minmaxroute.exact.edges.solver import EdgeNode, EdgeSolver


class EdgeNodes:
    """A node travels with its edges, their limits and its parent's cuts."""

    def __init__(self, tours: Tours) -> None:
        self._tours = tours

    def new_worker(self) -> EdgeSolver:
        """Return a worker for one thread."""
        return EdgeSolver(self._tours)

    def pack(self, node: EdgeNode, packer: Packer) -> Record:
        """Return what a node has beyond a plain ``Node``."""
        record: Record = {
            "decisions": packer.constraints(node.decisions),
            "cuts": packer.constraints(node.cuts),
            "used": packer.array(node.used) if len(node.used) else None,
        }
        # A root gets these one after another, and another thread may be in the midst of that.
        if node.edges is not None and node.lower is not None and node.upper is not None:
            limits = {"edges": node.edges, "lower": node.lower, "upper": node.upper}
            record |= {name: packer.array(array) for name, array in limits.items()}
        return record

    def unpack(
        self, plain: Node, record: Record, source: Unpacker, kin: EdgeNode | None
    ) -> EdgeNode:
        """Undo ``pack``, refusing what the LP could not take."""
        node, count = EdgeNode(**vars(plain)), len(self._tours.edges.tail)
        node.decisions = source.constraints(record["decisions"])
        node.cuts = source.constraints(record["cuts"])
        rows = node.decisions + node.cuts
        require(not any(isinstance(row.expression, EdgeUse) for row in rows), "an edge is no row")
        if record["used"] is not None:
            node.used = source.positions(record["used"], count)
        if "edges" in record:
            node.edges = edges = source.positions(record["edges"], count)
            node.lower = source.array(record["lower"], np.int8, len(edges))
            node.upper = source.array(record["upper"], np.int8, len(edges))
            # A worker keeps its LP for as long as the nodes have the very same array.
            if kin is not None and kin.edges is not None and np.array_equal(kin.edges, edges):
                node.edges = kin.edges
        return node
