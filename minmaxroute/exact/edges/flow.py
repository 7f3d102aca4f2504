"""The edge LP with every k-tour cut at once, as a flow (after Gavish and Graves 1978).

Each stop must send what its edges bring to node 0, and an edge carries at most its toll times its
use, either way. By the max-flow min-cut theorem, that is possible just if no k-tour cut is
violated. An edge gets two columns, which carry the whole toll forwards and backwards, so the flow
costs only one sparse row a stop. The level sets of those rows' duals are the cuts of the proof.
"""

from collections.abc import Sequence

import numpy as np

from minmaxroute.common.arrays import Flags, Floats, Ints
from minmaxroute.data.evidence.proof import Constraint, Duals, KTour
from minmaxroute.exact.edges import tuning
from minmaxroute.exact.edges.relaxation import Relaxation, Scale
from minmaxroute.exact.edges.rows import EdgeRows


class FlowRelaxation(Relaxation):
    """The LP of a root under one cap. It cannot limit the use of an edge, so it serves no tree.

    Column 0 relieves every stop of some flow, at a price, which keeps the duals bounded.
    """

    has_all_k_tours = True

    def __init__(self, rows: EdgeRows, scale: Scale, cap: int) -> None:
        super().__init__(rows, scale)
        assert rows.tours.graph is not None
        self._cap, self._service = cap, rows.tours.graph.service
        self._size = rows.size(KTour((), cap))
        self._first_flow, count = self._first_cut, rows.count
        self._first_cut += count
        self._flows = np.zeros((2, 0))
        upper = np.append(np.inf, -self._service[1:] / self._size)
        relief = self._unit / (self._size * count * tuning.MOST_FLOW_WEIGHT)
        self._lp.add_rows(np.full(count, -np.inf), upper, np.full((count, 1), -relief))

    def add_edges(self, chosen: Ints, core: Flags | None = None) -> None:
        """Add two columns for each edge. A root has no edge outside its core."""
        assert core is None
        super().add_edges(np.repeat(chosen, 2))

    def _at_nodes(self, chosen: Ints) -> list[tuple[Ints, Ints, Floats]]:
        at_tail, at_head, toll = self.rows.k_tour_parts(chosen, self._cap)
        toll[1::2] *= -1
        flows = np.array([at_tail - toll, at_head + toll])
        self._flows = np.hstack([self._flows, flows])
        ends = np.append(self._edges.tail[chosen], self._edges.head[chosen])
        at = np.flatnonzero(ends)
        own = (at % len(chosen), self._first_flow + ends[at], flows.ravel()[at] / self._size)
        return [*super()._at_nodes(chosen), own]

    def add_constraints(self, constraints: Sequence[Constraint]) -> None:
        """Add rows for those that the flow does not imply."""
        super().add_constraints([c for c in constraints if not isinstance(c.expression, KTour)])

    def _heights(self, duals: Floats) -> Floats:
        """Return the weight of the cuts around each node. Rounding makes near ties one level."""
        heights = np.maximum(-duals[self._first_flow : self._first_cut], 0.0)
        heights[0] = 0.0
        grain = tuning.FINEST_LEVEL * heights.max()
        return np.rint(heights / grain) * (grain * self._unit / self._size) if grain else heights

    def _hidden_costs(self, duals: Floats) -> Floats:
        return (self._heights(duals)[np.array(self.ends)] * self._flows).sum(axis=0)

    def _multipliers(self, duals: Floats, *, is_ray: bool) -> tuple[Duals, Floats]:
        multipliers, signed = super()._multipliers(duals, is_ray=is_ray)
        heights = self._heights(duals)
        levels = np.unique(heights)
        cuts = tuple(
            Constraint(KTour(tuple(s.tolist()), self._cap), False, -int(self._service[s].sum()))
            for s in (np.flatnonzero(heights >= level) for level in levels[1:])
        )
        values = np.append(multipliers.values, np.diff(levels))
        constraints = multipliers.constraints + cuts
        return multipliers._replace(constraints=constraints, values=values), signed
