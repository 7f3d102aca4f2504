"""The route engine's nodes as plain values."""

import math

import numpy as np

from minmaxroute.certificates.fields import require, whole
from minmaxroute.common.arrays import Array
from minmaxroute.data.evidence.proof import Constraint, Touching
from minmaxroute.exact.branching.packing import Packer, Record, Unpacker, cap_of, finite
from minmaxroute.exact.branching.tree import Node
from minmaxroute.exact.routes import columns
from minmaxroute.exact.routes.column_generation import Centre
from minmaxroute.exact.routes.node import RouteNode
from minmaxroute.exact.routes.pricing.labels import MOST_PAIR_ROWS
from minmaxroute.exact.routes.pricing.layout import Layout
from minmaxroute.exact.routes.pricing.memory import COLOURS, Memory
from minmaxroute.exact.routes.solver import RouteSolver


class RouteNodes:
    """A node travels with its columns, cuts, ng-sets and duals, so that its LP starts warm."""

    def __init__(self, layout: Layout) -> None:
        self._layout = layout

    def new_worker(self) -> RouteSolver:
        """Return a worker for one thread."""
        return RouteSolver(self._layout)

    def pack(self, node: RouteNode, packer: Packer) -> Record:
        """Return what a node has beyond a plain ``Node``."""
        prizes = [node.centre.get(row, 0.0) for row in range(self._layout.graph.task_count)]
        rows = {row: dual for row, dual in node.centre.items() if isinstance(row, Constraint)}
        return {
            "cap": int(node.cap),
            "decisions": packer.constraints(node.decisions),
            "cuts": packer.constraints(node.cuts),
            "saturated": packer.constraints(node.saturated),
            "links": packer.array(node.allowed),
            "columns": packer.array(node.paths),
            "memory": packer.array(node.memory.near),
            "colours": packer.array(node.memory.colour),
            "priced": packer.constraints(rows),
            "duals": packer.array(np.array([*prizes, *rows.values()], dtype=np.float64)),
            "by_length": bool(node.by_length),
            "penalty": float(node.penalty),
            "most_subset_rows": int(node.most_subset_rows),
            "fixed_at": float(node.fixed_at) if math.isfinite(node.fixed_at) else None,
            "slack": float(node.slack) if math.isfinite(node.slack) else None,
            "rooms": [float(room) for room in node.rooms],
            "work": int(node.work),
            "exact_work": int(node.exact_work),
        }

    def unpack(
        self, plain: Node, record: Record, source: Unpacker, kin: RouteNode | None
    ) -> RouteNode:
        """Undo ``pack``, refusing what the kernels could not take."""
        graph, every_link = self._layout.graph, self._layout.all_links()
        count, width = graph.task_count + 1, columns.blank_paths(graph, 0).shape[1]
        near = source.array(record["memory"], np.bool_, count, count)
        rows: list[int | Constraint] = [*range(count - 1), *source.constraints(record["priced"])]
        duals = source.array(record["duals"], np.float64, len(rows))
        centre: Centre = dict(zip(rows, duals.tolist(), strict=True))
        cuts = source.constraints(record["cuts"])
        require(finite(record["penalty"]) > 0, "a penalty is not positive")
        return RouteNode(
            **vars(plain),
            cap=cap_of(record),
            decisions=source.constraints(record["decisions"]),
            cuts=tuple(cut for cut in cuts if not isinstance(cut.expression, Touching)),
            saturated=source.constraints(record["saturated"]),
            allowed=every_link & source.array(record["links"], np.bool_, *every_link.shape),
            paths=self._checked(source.array(record["columns"], np.int16, None, width)),
            memory=Memory(graph, near, source.positions(record["colours"], COLOURS, count)),
            centre=centre,
            by_length=record["by_length"] is True,
            penalty=record["penalty"],
            most_subset_rows=whole(record["most_subset_rows"], "a count", 0, MOST_PAIR_ROWS),
            fixed_at=math.inf if record["fixed_at"] is None else finite(record["fixed_at"]),
            slack=math.inf if record["slack"] is None else finite(record["slack"]),
            rooms=tuple(map(finite, record["rooms"])),
            work=whole(record["work"], "the work", 0),
            exact_work=whole(record.get("exact_work", 0), "the work", 0),
        )

    def _checked(self, paths: Array) -> Array:
        """Return columns that lead from their anchor back to it. Kernels check no index."""
        layout, ranks = self._layout, columns.ranks_of(paths)
        are_known = (ranks >= 0) & (ranks < len(layout.problems))
        require(
            are_known.all() and (paths < layout.graph.visit_count).all(), "a column is no route"
        )
        anchors = np.array([each.anchor for each in layout.problems])[ranks]
        sizes = (paths >= 0).sum(axis=1)
        are_routes = (sizes > 1) & (sizes == (paths < 0).argmax(axis=1))
        are_routes &= (paths[:, 0] == anchors) & (
            paths[np.arange(len(paths)), sizes - 1] == anchors
        )
        require(are_routes.all(), "a column is no route")
        return paths
