"""The restricted master problem: the set-partitioning LP over the columns known so far."""

from collections.abc import Sequence
from copy import copy
from typing import NamedTuple

import numpy as np

from minmaxroute.common.arrays import Array, Flags, Floats
from minmaxroute.data.evidence.proof import Constraint, Duals
from minmaxroute.data.problems.fleet_graph import Assigned
from minmaxroute.exact.branching.splits import doubt
from minmaxroute.exact.routes import tuning
from minmaxroute.exact.routes.columns import Support, blank_paths, ranks_of, visits_of
from minmaxroute.exact.routes.pricing.layout import Layout
from minmaxroute.exact.routes.rows import Rows
from minmaxroute.exact.routes.simplex.program import DenseProgram


class Objective(NamedTuple):
    """A route costs ``per_route + per_unit * length``; no solution costs more than ``limit``.

    The ``elastic`` rows count the routes of some types. Their bounds all stretch or shrink by one
    share, at a cost of 1 for each route that this adds.
    """

    per_route: float
    per_unit: float
    limit: float
    elastic: tuple[Constraint, ...] = ()


class Master:
    """Serves each task once at least cost.

    Artificial columns keep the program feasible. They cost ``penalty``, which also boxes the
    duals in. No bound depends on them: bounds come from duals and pricing alone.
    """

    def __init__(
        self,
        layout: Layout,
        objective: Objective,
        constraints: Sequence[Constraint],
        penalty: float,
    ) -> None:
        self._layout, self.objective, self.penalty = layout, objective, penalty
        self._tasks = tasks = layout.graph.task_count
        self.rows = Rows(layout, ())
        self.paths = blank_paths(layout.graph, 0)
        # A task's logical stands in for its route. The first columns take off its surplus, meet
        # all other rows at once, and stretch or shrink the elastic ones.
        self._lp = lp = DenseProgram()
        ones = np.ones(tasks)
        lp.add_rows(ones, ones, penalty * ones, np.zeros((0, tasks)))
        shares = np.append(tuning.SURPLUS_SHARE * ones, 1.0)
        lp.add_columns(penalty * shares, -np.eye(tasks + 1, tasks))
        if objective.elastic:
            stretch = sum(row.bound for row in objective.elastic)
            lp.add_columns(np.array([stretch, -stretch]), np.zeros((2, tasks)))
        self._artificials = len(lp.costs)
        self.value = np.inf
        self.duals = np.zeros(tasks)
        self._trial_work = 0
        self.add_constraints(constraints)

    def under(self, constraints: Sequence[Constraint]) -> "Master":
        """Return a copy with more constraints, which goes on from this basis."""
        other = copy(self)
        other._lp, other._trial_work = self._lp.copy(), 0
        other.add_constraints(constraints)
        return other

    @property
    def work(self) -> int:
        """The effort of all solves, in the pricer's steps."""
        return (self._lp.work + self._trial_work) // tuning.PRODUCTS_A_STEP

    def raise_penalty(self) -> None:
        """Make the artificial columns dearer."""
        lp, growth = self._lp, tuning.PENALTY_GROWTH
        self.penalty *= growth
        lp.logical_costs = growth * lp.logical_costs
        lp.costs = np.where(np.arange(len(lp.costs)) <= self._tasks, growth, 1) * lp.costs
        self.solve()

    @property
    def room(self) -> float:
        """How far the value lies below what any solution may cost."""
        return self.objective.limit - self.value

    def add_routes(self, paths: Array, *, only_improving: bool = False) -> int:
        """Add routes, one for each column that they make, and return their number."""
        lengths, entries = self.rows.entries(paths)
        costs = self.objective.per_route + self.objective.per_unit * lengths
        limit = -self._lp.tolerance if only_improving else np.inf
        wanted = np.flatnonzero(costs - entries @ self.duals < limit).tolist()
        wanted = list({(costs[at], entries[at].tobytes()): at for at in wanted}.values())
        if wanted:
            self.paths = np.concatenate([self.paths, paths[wanted]])
            self._lp.add_columns(costs[wanted], entries[wanted])
        return len(wanted)

    def reduced_costs(self, duals: Floats) -> Floats:
        """Return that of each route."""
        return (self._lp.costs - self._lp.entries @ duals)[self._artificials :]

    def keep_routes(self, kept: Flags) -> None:
        """Remove the other routes."""
        if not kept.all():
            self._lp.keep_columns(np.append(np.ones(self._artificials, dtype=np.bool_), kept))
            self.paths = self.paths[kept]

    def trim(self, most: int) -> None:
        """If there are over ``most`` routes, keep half: the basis and the cheapest others."""
        if len(self.paths) > most:
            reduced, count = self.reduced_costs(self.duals), most // 2
            self.keep_routes(reduced <= max(np.partition(reduced, count)[count], 1e-9))

    def add_constraints(self, constraints: Sequence[Constraint]) -> None:
        """Add rows."""
        if constraints:
            self._extend(self._lp, constraints)
            self.rows = Rows(self._layout, self.rows.constraints + tuple(constraints), self.rows)
            self.duals = np.append(self.duals, np.zeros(len(constraints)))

    def _extend(self, lp: DenseProgram, constraints: Sequence[Constraint]) -> None:
        added, tasks = Rows(self._layout, constraints), self._tasks
        bounds, sign = added.bounds[tasks:], added.sign[tasks:]
        artificial = np.zeros((self._artificials, len(constraints)))
        artificial[tasks] = np.where(bounds * sign > 0, bounds, 0)
        for at, constraint in enumerate(constraints if self.objective.elastic else ()):
            if constraint in self.objective.elastic:
                artificial[tasks + 1 :, at] = -constraint.bound, constraint.bound
        entries = np.concatenate([artificial, added.entries(self.paths)[1][:, tasks:]])
        lp.add_rows(bounds, -1.0 * sign, np.zeros(len(bounds)), entries)

    def keep_constraints(self, kept: Flags) -> None:
        """Remove the other constraints."""
        if kept.all():
            return
        remaining = [c for c, keep in zip(self.rows.constraints, kept, strict=True) if keep]
        rows = np.append(np.ones(self._tasks, dtype=np.bool_), kept)
        self._lp.keep_rows(rows)
        self.rows, self.duals = Rows(self._layout, remaining, self.rows), self.duals[rows]

    def solve(self) -> None:
        """Set ``value`` and ``duals``, the latter with the signs that their rows demand."""
        self._lp.solve()
        self.value, duals = self._lp.objective, self._lp.duals
        self.duals = np.where((duals * self.rows.sign < 0) | (abs(duals) < 1e-12), 0.0, duals)

    def amounts(self) -> tuple[Floats, float]:
        """Return how much of each route the last solve took, and how much of the artificials."""
        lp, tasks = self._lp, self._tasks
        artificial = lp.logical_values[:tasks].sum() + lp.values[: tasks + 1].sum()
        return lp.values[self._artificials :], float(artificial)

    @property
    def needs_artificials(self) -> bool:
        """Whether the last solve took any, so that its value may rise with the penalty."""
        return self.amounts()[1] > 1e-7

    def support(self) -> Support:
        """Return the routes that the last solve took."""
        amounts = self.amounts()[0]
        return Support(self.paths[amounts > 1e-7], amounts[amounts > 1e-7])

    def whole_solution(self) -> Assigned | None:
        """Return the routes of the last solve, if it took each wholly and nothing artificial."""
        amounts, artificial = self.amounts()
        if artificial > 1e-6 or doubt(amounts).max(initial=0.0) > 1e-6:
            return None
        layout, paths = self._layout, self.paths[amounts > 0.5]
        graphs = layout.graph_of[ranks_of(paths)].tolist()
        return [(at, visits_of(layout.graph, p)) for at, p in zip(graphs, paths, strict=True)]

    def value_with(self, constraint: Constraint) -> float:
        """Return about the value under one more constraint, leaving the program as it was."""
        trial = self._lp.copy()
        self._extend(trial, [constraint])
        trial.solve(tuning.TRIAL_PIVOTS)
        self._trial_work += trial.work
        return trial.objective

    def multipliers(self, rows: Rows, duals: Floats) -> Duals:
        """Return the duals of some rows in the form that proofs keep."""
        values = (abs(duals) / rows.size)[self._tasks :]
        used = np.flatnonzero(values)
        return Duals(
            lengths=np.array([self.objective.per_unit]),
            routes=self.objective.per_route,
            tasks=np.append(0.0, duals[: self._tasks]),
            constraints=tuple(rows.constraints[row] for row in used),
            values=values[used],
        )
