"""The edge LP over some of the edges, and the bounds that its duals give for all of them."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from minmaxroute.common.arrays import Array, Flags, Floats, Ints
from minmaxroute.data.evidence.proof import Blossom, Constraint, Duals, Entering, Expression, KTour
from minmaxroute.exact.edges.program import WarmProgram
from minmaxroute.exact.edges.rows import EdgeRows
from minmaxroute.search import tally

# The share of its terms' sizes that a bound gives up, to cover the rounding of their sum.
_ROUNDING = 4e-14

# Takes some splits, a number of pivots and a gain that is enough; returns the gain of each side.
Trials = Callable[[Ints, int, float], Floats]


class EdgeBound(NamedTuple):
    """What multipliers show: ``total <= weight * (share * cap - fixed)`` for every solution.

    A solution that uses an edge once more than it must adds its ``reduced`` cost to ``total``,
    if that is positive. A ``weight`` of zero comes from an infeasible LP.
    """

    multipliers: Duals
    reduced: Floats
    total: float
    weight: float


class Scale(NamedTuple):
    """The LP sees a cost as what it passes its criterion's ``base`` by, divided by ``unit``.

    Each end of an edge pays half of the base, except at node 0 if the number of tours may vary.
    """

    base: Ints
    unit: float


class Relaxation:
    """Minimises the largest total, under degree rows and a changing list of constraints.

    Column 0 is that largest total. Row order: criteria, degrees, constraints. Uses, limits and
    bounds are about all of ``edges``, but only those ``in_core`` are columns of the simplex method.
    """

    has_all_k_tours = False

    def __init__(self, rows: EdgeRows, scale: Scale) -> None:
        self.rows, (self._base, self._unit) = rows, scale
        tours = rows.tours
        self._pays = np.full(tours.edges.node_count, 0.5)
        self._pays[0] *= tours.fewest == tours.most
        paid = self._base * (tours.edges.node_count - 1 + tours.most * (tours.fewest == tours.most))
        self._offset = int(paid.max())
        self._edges = edges = tours.edges
        self._criteria = len(edges.costs) if len(edges.costs) > 1 else 0
        self._ends = 1 if edges.directed else 2
        self._degrees = edges.node_count * (2 if edges.directed else 1)
        self._first_cut = self._criteria + self._degrees
        self.edges = np.zeros(0, dtype=np.int64)
        self.in_core = np.zeros(0, dtype=np.bool_)
        self._core, self._limits = np.zeros(0, dtype=np.int64), np.zeros((2, 0))
        self.constraints: list[Constraint] = []
        self.idle = np.zeros(0, dtype=np.int64)
        self._entries: list[Floats] = []
        self._lp = WarmProgram()
        self._lp.add_columns(np.ones(1), np.zeros((1, 0)))
        if self._criteria:
            # At a bound of its own, as when all costs equal their base, it would leave no weights.
            self._lp.set_column_bounds(np.zeros(1), -np.ones(1), np.full(1, np.inf))
        criteria = (paid[: self._criteria] - self._offset) / self._unit
        self._lp.add_rows(criteria, criteria + np.inf, np.ones((self._criteria, 1)))
        lower, upper = np.full((2, self._degrees), float(self._ends))
        lower[:: edges.node_count] *= tours.fewest
        upper[:: edges.node_count] *= tours.most
        self._lp.add_rows(lower, upper, np.zeros((self._degrees, 1)))
        self._most_uses = tours.most_uses()

    def add_edges(self, chosen: Ints, core: Flags | None = None) -> None:
        """Add edges. Those of ``core`` get a column, which by default is all."""
        edges, core = self._edges, np.ones(len(chosen), np.bool_) if core is None else core
        lines = self._lines(self.constraints, chosen)
        self._entries = [np.append(*pair) for pair in zip(self._entries, lines, strict=True)]
        entering = len(self.edges) + np.flatnonzero(core)
        self.edges = np.append(self.edges, chosen)
        self._own = edges.tail[self.edges], edges.head[self.edges], edges.costs[:, self.edges]
        self.in_core = np.append(self.in_core, np.zeros_like(core))
        self._limits = np.hstack([self._limits, np.outer([0, 1], self._most_uses[chosen])])
        self.add_to_core(entering)

    def add_to_core(self, places: Ints) -> None:
        """Give a column to the edges at some places of ``edges``."""
        if not len(places):
            return
        tail, head, costs = (part[..., places] for part in self._own)
        scaled = (costs - np.outer(self._base, self._pays[tail] + self._pays[head])) / self._unit
        dense = np.vstack([-scaled[: self._criteria], *(line[places] for line in self._entries)])
        line, column = np.nonzero(dense)
        row = np.where(line < self._criteria, line, line + self._first_cut - self._criteria)
        entries = [(column, row, dense[line, column]), *self._at_nodes(self.edges[places])]
        self._lp.add_sparse_columns(
            np.zeros(len(places)) if self._criteria else scaled[0],
            self._limits[1, places],
            *map(np.concatenate, zip(*entries, strict=True)),
        )
        self._core = np.append(self._core, places)
        self.in_core[places] = True

    def set_core(self, core: Flags) -> None:
        """Keep a column for just these edges. The others must be free to stay unused."""
        if not (kept := core[self._core]).all():
            self._lp.delete_columns(1 + np.flatnonzero(~kept))
            self._core, self.in_core = self._core[kept], self.in_core & core
        self.add_to_core(np.flatnonzero(core & ~self.in_core))

    def _at_nodes(self, chosen: Ints) -> list[tuple[Ints, Ints, Floats]]:
        """Return the columns, rows and values of new columns' entries in the rows of the nodes."""
        edges, count = self._edges, len(chosen)
        ends = np.append(edges.tail[chosen], edges.head[chosen] + self._degrees - edges.node_count)
        return [(np.tile(np.arange(count), 2), self._criteria + ends, np.ones(2 * count))]

    @property
    def ends(self) -> tuple[Ints, Ints]:
        """The tail and the head of each column."""
        return self._own[0], self._own[1]

    def _lines(self, constraints: Sequence[Constraint], chosen: Ints) -> Floats:
        lines = self.rows.lines([c.expression for c in constraints], chosen)
        lines /= np.array([self.rows.size(c.expression) for c in constraints])[:, None]
        return lines

    def violation(self, constraint: Constraint, uses: Floats) -> float:
        """Return by how much a solution breaks a constraint, in the scale of its row."""
        used = np.flatnonzero(uses)
        value = self.rows.line(constraint.expression, self.edges[used]) @ uses[used]
        excess = float(value - constraint.bound) / self.rows.size(constraint.expression)
        return -excess if constraint.at_least else excess

    def add_constraints(self, constraints: Sequence[Constraint]) -> None:
        """Add rows."""
        if not constraints:
            return
        lines = self._lines(constraints, self.edges)
        bounds = np.array([c.bound / self.rows.size(c.expression) for c in constraints])
        at_least = np.array([c.at_least for c in constraints])
        entries = np.zeros((len(lines), 1 + len(self._core)))
        entries[:, 1:] = lines.take(self._core, axis=1)
        self._lp.add_rows(
            np.where(at_least, bounds, -np.inf), np.where(at_least, np.inf, bounds), entries
        )
        self.constraints += constraints
        self._entries += [line.copy() for line in lines]  # A view would keep all of them alive.
        self.idle = np.append(self.idle, np.zeros(len(lines), dtype=np.int64))

    def keep_constraints(self, kept: Flags) -> None:
        """Remove the other constraints."""
        if not kept.all():
            self._lp.delete_rows(self._first_cut + np.flatnonzero(~kept))
            self.constraints = [c for c, keep in zip(self.constraints, kept, strict=True) if keep]
            self._entries = [e for e, keep in zip(self._entries, kept, strict=True) if keep]
            self.idle = self.idle[kept]

    def limit(self, lower: Array, upper: Array) -> None:
        """Bound the use of each edge."""
        self._limits = np.array([lower, upper], dtype=np.float64)
        self.add_to_core(np.flatnonzero((lower > 0) & ~self.in_core))
        self._lp.set_column_bounds(1 + np.arange(len(self._core)), *self._limits[:, self._core])

    def solve(self) -> tuple[Floats | None, Floats]:
        """Return the use of each edge and the row duals, or None and a ray if infeasible."""
        if not self._lp.solve():
            return None, self._lp.ray()
        values, duals = self._lp.solution()
        self.idle = np.where(duals[self._first_cut :] == 0, self.idle + 1, 0)
        uses = np.zeros(len(self.edges))
        uses[self._core] = np.where(values[1:] > 1e-8, values[1:], 0.0)
        return uses, duals

    def trials(self, places: Ints, sums: Sequence[Expression]) -> Trials | None:
        """Return a way to try splits of the last solution: on some edges, and then on some sums."""
        lines = np.zeros((len(sums), 1 + len(self._core)))
        if sums:
            lines[:, 1:] = self.rows.lines(sums, self.edges[self._core])
        if (found := self._lp.tableau(lines)) is None:
            return None
        tableau, rows = found
        column = np.zeros(len(self.edges), dtype=np.int64)
        column[self._core] = 1 + np.arange(len(self._core))
        rows = np.append(rows[column[places]], rows[lines.shape[1] :])
        return lambda chosen, pivots, enough: (
            self._unit * tableau.gains(rows[chosen], pivots, enough / self._unit)
        )

    def interrupt(self) -> None:
        """End a solve that another thread is in."""
        self._lp.interrupt()

    def bound(self, duals: Floats, lower: Ints, upper: Ints, *, is_ray: bool) -> EdgeBound:
        """Work out afresh what duals show about the columns, whatever errors they hold."""
        multipliers, signed = self._multipliers(duals, is_ray=is_ray)
        tail, head, costs = self._own
        reduced = self._before_cuts(multipliers, tail, head, costs) + self._hidden_costs(duals)
        if len(used := signed.nonzero()[0]):
            reduced -= signed[used] @ np.array([self._entries[line] for line in used.tolist()])
        return self._totalled(multipliers, reduced, lower, upper)

    def _hidden_costs(self, duals: Floats) -> Floats | float:
        """Return what cuts that are no rows add to the reduced cost of each column."""
        return 0.0

    def bound_of_fixed_edges(self, lower: Ints) -> EdgeBound:
        """Return the largest total of the edges that must be used: exact, as it needs no duals."""
        costs = self._own[2]
        totals = costs @ lower
        lengths = np.eye(len(costs))[totals.argmax()]
        multipliers = Duals(lengths, 0.0, np.zeros(self._degrees), (), np.zeros(0))
        return EdgeBound(multipliers, lengths @ costs, float(totals.max()), 1.0)

    @tally.timed("pricing")
    def bound_on_all_edges(self, multipliers: Duals, exact_below: float) -> EdgeBound:
        """Do the same for every edge; reduced costs over ``exact_below`` may be understated."""
        edges, rows = self._edges, self.rows
        reduced = self._before_cuts(multipliers, edges.tail, edges.head, edges.costs)
        k_tours: dict[KTour, float] = {}
        borders, credit = [], np.zeros(edges.node_count)
        for (expression, at_least, _), value in zip(
            multipliers.constraints, multipliers.values, strict=True
        ):
            if at_least and isinstance(expression, Entering | Blossom):
                # Only an edge with an end on the smaller side can cross a border.
                if isinstance(expression, Blossom):
                    inside, most = rows.inside(expression.handle), value
                else:
                    inside, most = rows.inside(expression.tasks), value / 2
                credit[inside ^ (inside.mean() > 0.5)] += most
                borders.append((expression, value))
            elif isinstance(expression, KTour):
                k_tours[expression] = value
            else:
                line = rows.line(expression, slice(None))
                reduced -= (value if at_least else -value) * line
        if k_tours:
            reduced += rows.k_tours_on_all_edges(list(k_tours), np.array([*k_tours.values()]))
        least = reduced - credit[edges.tail] - credit[edges.head]
        doubtful = np.flatnonzero(least <= exact_below)
        exact, part = reduced[doubtful], (edges.tail[doubtful], edges.head[doubtful])
        for expression, value in borders:
            exact -= value * rows.coefficients(expression, *part, part[0])
        least[doubtful] = exact
        return self._totalled(multipliers, least, 0 * self._most_uses, self._most_uses)

    def _multipliers(self, duals: Floats, *, is_ray: bool) -> tuple[Duals, Floats]:
        """Return duals in units, and those of the constraints as the LP's rows take them."""
        count, first_cut = self._edges.node_count, self._first_cut
        lengths = np.maximum(duals[: self._criteria], 0.0) if self._criteria else np.ones(1)
        degrees = duals[self._criteria : self._criteria + self._degrees] * self._unit
        if not is_ray and self._offset:
            degrees += lengths @ self._base * np.resize(self._pays, len(degrees))
        if self._edges.directed:
            # Node 0 is entered as often as it is left, so one weight serves for both of its rows.
            routes = -float(degrees[0] + degrees[count])
        else:
            routes = -2 * float(degrees[0])
        degrees[::count] = 0.0
        sign = np.array([1.0 if c.at_least else -1.0 for c in self.constraints])
        signed = np.where(duals[first_cut:] * sign > 0, duals[first_cut:], 0.0) * self._unit
        if self._edges.directed:
            # Shifting all prizes for leaving up and all for entering down changes no edge.
            shift = (duals[self._criteria] - duals[self._criteria + count]) * self._unit / 2
            degrees[1:count] -= shift
            degrees[count + 1 :] += shift
        used = tuple(self.constraints[line] for line in signed.nonzero()[0].tolist())
        values = abs(signed[signed != 0]) / [self.rows.size(c.expression) for c in used]
        return Duals(lengths * (not is_ray), routes, degrees, used, values), signed

    def _before_cuts(self, multipliers: Duals, tail: Ints, head: Ints, costs: Ints) -> Floats:
        prizes = multipliers.tasks.copy()
        count = self._edges.node_count
        prizes[::count] = -multipliers.routes / 2
        return multipliers.lengths @ costs - prizes[tail] - prizes[-count:][head]

    def _totalled(self, multipliers: Duals, reduced: Floats, lower: Ints, upper: Ints) -> EdgeBound:
        tours, routes = self.rows.tours, multipliers.routes
        bounds = [c.bound if c.at_least else -c.bound for c in multipliers.constraints]
        terms = np.concatenate(
            [
                self._ends * multipliers.tasks,
                multipliers.values * bounds,
                [-routes * (tours.most if routes > 0 else tours.fewest)],
                (reduced * upper)[reduced < 0],
                (reduced * lower)[(reduced > 0) & (lower > 0)],
            ]
        )
        sizes = multipliers.values @ [self.rows.size(c.expression) for c in multipliers.constraints]
        total = terms.sum() - _ROUNDING * (abs(terms).sum() + self._edges.node_count * sizes)
        return EdgeBound(multipliers, reduced, float(total), float(multipliers.lengths.sum()))
