"""Solves a formulation for a search: the warm start, the cut loop, and what may be reported."""

import math
import threading
from dataclasses import replace
from typing import Any

import numpy as np
import pyomo.environ as pyo
from scipy.sparse import csr_array

from minmaxroute.data.arrays import Flags, Floats, Plan
from minmaxroute.data.errors import InputError, InvalidRoutesError
from minmaxroute.data.search import Search
from minmaxroute.exact.backends import highs
from minmaxroute.exact.backends.interface import Answer, Job
from minmaxroute.exact.backends.linear import Rows, compile_model, compile_rows
from minmaxroute.models import framework
from minmaxroute.models.circuit import Circuit
from minmaxroute.models.framework import Model, OutOfTime

SOLVER_NAMES = {"highs": "HiGHS", "cpsat": "CP-SAT"}

# Rounds of cuts on the LP, before the integer solves take over.
_MOST_ROOT_ROUNDS = 50


def run_model(
    model: Model,
    search: Search[Any],
    solver: str | None = None,
    *,
    start: Plan | None = None,
    name: str = "model",
    cap: int | None = None,
) -> "Run":
    """Solve a formulation, reporting routes and bounds to a search as they are found.

    Parameters
    ----------
    solver
        By default the search's; failing that, the one that suits the model.
    start
        The warm start. It is passed over if the model does not admit it.
    name
        The name of the bound.
    cap
        If the model leaves out solutions that cost more than some number of units, as
        reduced-cost fixing does, that number. No bound beyond ``cap + 1`` is then claimed.
    """
    run = Run(model, search, solver, name=name, cap=cap)
    run.solve(start)
    run.close()
    return run


class Run:
    """One solve of a model. See ``run_model``.

    Attributes
    ----------
    status
        ``"optimal"`` or ``"infeasible"`` if the solver finished; or ``"stopped"`` or ``"failed"``.
    value, bound
        The model's own objective at the best solution, and the bound on it; negated if it is
        maximised.
    nodes
        HiGHS's nodes or CP-SAT's branches.
    started, refused_start
        Whether the model admitted the warm start, and whether it was found not to.
    """

    def __init__(
        self,
        model: Model,
        search: Search[Any],
        solver: str | None = None,
        *,
        name: str = "model",
        cap: int | None = None,
        relax: bool = False,
    ) -> None:
        self.model, self.search, self.name, self.cap = model, search, name, cap
        self.routing = framework.routing_of(model)
        self.has_own_objective = framework.has_own_objective(model)
        self._relax = relax
        self.is_fractional = relax or framework.lost_integrality(model)
        self.is_relaxed = self.is_fractional or framework.lost_rows(model)
        self.solver = solver or search.settings.solver or self._suitable_solver()
        if self.solver == "cpsat" and self.is_fractional:
            raise InputError("CP-SAT cannot solve a model whose integrality is relaxed; use HiGHS")
        self.status, self.nodes = "stopped", 0
        self.started = self.refused_start = False
        self.value, self.bound = math.inf, -math.inf
        self._best: Floats | None = None
        self._plan: Plan | None = None
        self._last: Floats | None = None
        self._pending: list[Rows] = []
        self._native: list[Circuit] = []
        self._lazy: list[Circuit] = []
        self._lock = threading.RLock()
        self._closed = False

    def solve(self, start: Plan | None = None) -> None:
        """Solve until the model or the search is done."""
        try:
            self._prepare()
            if self.form.is_plainly_infeasible:
                self._finish(Answer("infeasible"))
                return
            if start is not None and self.routing.encode is not None:
                self._start_from(start)
                self.started = self._best is not None
                self.refused_start = not (self.started or self.search.done)
            if self.form.integer.any():
                self._cut_at_root()
            while not self.search.done:
                answer = self._call_solver()
                self.nodes += answer.nodes
                was_cut_off = any(
                    answer.values is not None and rows.violated(answer.values).any()
                    for rows in self._pending
                )
                self._add_pending()
                if answer.status != "optimal" or not was_cut_off:
                    self._finish(answer)
                    break
        except OutOfTime:
            pass

    def tighten(self) -> None:
        """Take the slack out of the best solution's continuous variables, if time remains."""
        if self._best is None or self.form.integer.all() or not self.form.integer.any():
            return
        # The search may be settled already, so this LP needs a clock of its own.
        settings = replace(self.search.settings, time_limit=min(self.search.remaining, 1.0))
        rest = self.form.fixing(self.form.integer, self._best)
        values = highs.solve(rest, Job(Search(self.search.problem, settings))).values
        with self._lock:
            if values is not None and not self._closed:
                value = self.form.value(values)
                if value < self.value - 1e-9 * abs(self.value):
                    self._best, self.value = values, value

    def explain(self) -> None:
        """Note whatever the search's status and bounds leave unsaid."""
        search, solver = self.search, SOLVER_NAMES[self.solver]
        if self._best is None:
            return
        value, proved = self.form.sign * self.value, self.status == "optimal"
        if not self.has_own_objective:
            margin = 1e-6 * max(abs(self.value), 1)
            how = f"bounded by {self.form.sign * self.bound:.10g}"
            how = "optimal" if proved and self.value - self.bound <= margin else how
            search.note(
                f"the model's objective was replaced; its value is {value:.10g} ({how}). The "
                "result measures the routes by the problem's objective, with no bound on that"
            )
        elif self._plan is None:
            ending = f"its optimum is {value:.10g}" if proved else "it was not solved to the end"
            search.note(
                f"the model is a relaxation, and its solution is no set of routes: {ending}"
            )
        elif proved and not (search.settled or search.settings.gap):
            search.note(f"{solver} finished, but its tolerances leave a gap to these routes")

    def close(self) -> None:
        """Leave the best solution in the model's variables, and ignore any later report."""
        with self._lock:
            self._closed = True
            if self._best is None:
                for variable in self.model.component_data_objects(pyo.Var):
                    if not variable.fixed:
                        variable.set_value(None)
                return
            self.form.load(self._best)
            for circuit in self._native if self._unused.any() else ():
                circuit.complete_start()
            if not self.has_own_objective and self._plan is not None:
                self.search.offer(self._plan)

    def _suitable_solver(self) -> str:
        """CP-SAT for circuits, unless the user has added what only HiGHS takes exactly."""
        own = {id(variable) for variable in self.model.original.variables}
        added = [group for group in self.model.component_objects(pyo.Var) if id(group) not in own]
        awkward = any(v.is_continuous() or None in v.bounds for g in added for v in g.values())
        has_circuits = bool(framework.circuits_of(self.model))
        return "cpsat" if has_circuits and not (awkward or self.is_fractional) else "highs"

    def _prepare(self) -> None:
        self.form = compile_model(self.model, lambda: self.search.done)
        if self._relax:
            self.form = self.form.relaxed()
        for circuit in framework.circuits_of(self.model):
            rows = circuit.block.component_data_objects(pyo.Constraint, active=None)
            intact = all(row.active for row in rows)
            if self.solver == "cpsat" and intact:
                self._native.append(circuit)
            elif circuit.subtours is None:
                self._lazy.append(circuit)
        full = self.form
        if self._native:
            from minmaxroute.exact.backends import cpsat

            self.form = cpsat.without_decompositions(full, self._native)
        self._unused = self.form.upper < full.upper

    def _start_from(self, plan: Plan) -> None:
        with self._lock:
            if self._closed:
                return
            try:
                framework.set_start(self.model, plan)
            except (KeyError, InvalidRoutesError):
                return  # The plan takes an arc, or passes a limit, that the model rules out.
            values = self.form.read()
        own = np.zeros(len(values), dtype=bool)
        own[[self.form.column_of[id(v)] for v in self.model.original.integers]] = True
        self._on_solution(np.where(self._unused, self.form.lower, values), own)

    def _cut_at_root(self) -> None:
        """Separate on the LP first, where a round of cuts costs far less than an integer solve."""
        if not (self._lazy or self.routing.separate):
            return
        for _ in range(_MOST_ROOT_ROUNDS):
            if self.search.done:
                return
            answer = highs.solve(self.form.relaxed(), Job(self.search, on_bound=self._on_bound))
            with self._lock:
                if answer.status != "optimal" or answer.values is None or self._closed:
                    return
                self.form.relaxed().load(answer.values)
                if not self._separate(answer.values):
                    return
                self._add_pending()

    def _call_solver(self) -> Answer:
        if self.form.is_plainly_infeasible:
            return Answer("infeasible")
        if not self.form.variables:
            self._on_solution(np.zeros(0))
            self._on_bound(self.form.offset)
            return Answer("optimal")
        job = Job(self.search, self._best, self._on_solution, self._on_bound)
        self._last = None
        if self.solver == "highs":
            return highs.solve(self.form, job)
        from minmaxroute.exact.backends import cpsat

        return cpsat.solve(self.form, job, self._native)

    def _finish(self, answer: Answer) -> None:
        self.status = answer.status
        solver = SOLVER_NAMES[self.solver]
        if answer.status == "failed":
            self.search.note(f"{solver} could not solve the model: {answer.detail}")
        elif answer.status == "infeasible" and self._best is not None:
            self.status = "failed"
            self.search.note(f"{solver} calls the model infeasible, though it has a solution")
        elif answer.status == "infeasible" and self.cap is not None:
            self.search.prove(self.name, self.cap + 1)
        elif answer.status == "infeasible":
            self.search.prove_infeasible(self.name, f"the model has no solution, says {solver}")

    def _on_bound(self, bound: float) -> None:
        if bound <= self.bound or self._closed:
            return
        self.bound = bound
        if self.has_own_objective:
            units = self.routing.grid.bound_in(self.search.problem.units, bound)
            self.search.prove(self.name, units if self.cap is None else min(units, self.cap + 1))

    def _on_solution(self, values: Floats, decided: Flags | None = None) -> None:
        """Keep a solution if the model and the problem admit it; otherwise cut it off."""
        if self._last is not None and np.array_equal(values, self._last):
            return
        self._last = values
        answer = self._completed(values, self.form.integer if decided is None else decided)
        checked = answer.values
        with self._lock:
            if self._closed:
                return
            if checked is None:
                if answer.status == "infeasible" and decided is None:
                    self._exclude(values)
                return
            self.form.load(checked)
            if self._separate(checked):
                return
            try:
                plan = self._decoded(checked)
            except InvalidRoutesError:
                # Rounding and tolerances can let a route pass a limit by a hair.
                if not self.is_relaxed:
                    self._exclude(checked)
                    return
                plan = None
            self._keep(checked, plan)

    def _completed(self, values: Floats, decided: Flags) -> Answer:
        """Look for values that meet every row, changing only those not ``decided``."""
        if self.form.admits(values):
            return Answer("optimal", values)
        rest = self.form.fixing(decided, values)
        if rest.is_plainly_infeasible:
            return Answer("infeasible")
        return highs.solve(rest, Job(self.search))

    def _decoded(self, values: Floats) -> Plan | None:
        if self.routing.decode is None:
            return None
        if self.is_fractional:
            whole = values[[self.form.column_of[id(v)] for v in self.model.original.integers]]
            if (np.abs(whole - np.rint(whole)) > 1e-6).any():
                return None
        plan = self.routing.decode(self.model)
        self.routing.problem.routes(plan)
        return plan

    def _keep(self, values: Floats, plan: Plan | None) -> None:
        value = self.form.value(values)
        if plan is not None and self.has_own_objective and not self.is_relaxed:
            # An incumbent's objective variable may be slack, so its routes decide.
            improves = self.search.offer(plan) or self._best is None
            improves |= value < self.value and plan == self._plan
        else:
            improves = value < self.value
            if plan is not None and self.has_own_objective:
                self.search.offer(plan)
        if improves:
            self._best, self._plan, self.value = values, plan, value

    def _separate(self, values: Floats) -> bool:
        """Collect the lazy constraints that the loaded values violate; tell if there are any."""
        cuts = [cut for circuit in self._lazy for cut in circuit.violated_cuts()]
        if self.routing.separate is not None:
            cuts += self.routing.separate(self.model)
        if not cuts:
            return False
        rows = compile_rows([self.model.cuts.add(cut) for cut in cuts], self.form.column_of)
        self._pending.append(rows)
        return bool(rows.violated(values).any())

    def _exclude(self, values: Floats) -> None:
        """Cut off one assignment of the integer variables, if they are all binary."""
        form = self.form
        free = form.integer & (form.lower < form.upper)
        if (form.lower[free] == 0).all() and (form.upper[free] == 1).all():
            row = np.where(free, 2 * values - 1, 0)
            most = np.array([values[free].sum() - 1])
            self._pending.append(Rows(csr_array(row[None, :]), np.array([-np.inf]), most, [None]))

    def _add_pending(self) -> None:
        for rows in self._pending:
            self.form = self.form.with_rows(rows)
        self._pending.clear()
