"""Decides which of a solver's solutions count, and collects the rows that cut off the others."""

import math
import threading
from dataclasses import replace
from typing import Any

import numpy as np
import pyomo.environ as pyo
from scipy.sparse import csr_array

from minmaxroute.data.arrays import Flags, Floats, Plan
from minmaxroute.data.errors import InvalidRoutesError
from minmaxroute.data.search import Search
from minmaxroute.exact.backends import highs
from minmaxroute.exact.backends.interface import Answer, Job
from minmaxroute.exact.backends.linear import LinearForm, Rows, compile_rows
from minmaxroute.models import framework
from minmaxroute.models.circuit import Circuit
from minmaxroute.models.framework import Model


class Screen:
    """Stands between a solver and a search. Its methods may be called from any thread.

    A solution counts if it meets the model's rows and lazy constraints, and its routes meet the
    problem's rules on the user's own numbers.

    Attributes
    ----------
    form
        The model with the cuts so far.
    best, value, plan
        The best solution, its objective in the form, and its routes if it has any.
    is_own_objective
        Whether the model's objective is still the problem's, so that its bounds are too.
    """

    def __init__(
        self, model: Model, form: LinearForm, search: Search[Any], lazy: list[Circuit]
    ) -> None:
        self.model, self.form, self.search, self._lazy = model, form, search, lazy
        self.best: Floats | None = None
        self.plan: Plan | None = None
        self.value = math.inf
        self.is_own_objective = framework.has_own_objective(model) and not self._is_pushed_up()
        self._routing = framework.routing_of(model)
        self._decisions = np.zeros(len(form.variables), dtype=bool)
        self._decisions[[form.column_of[id(v)] for v in model.original.integers]] = True
        self._is_relaxed = not form.integer[self._decisions].all() or framework.lost_rows(model)
        self._pending: list[Rows] = []
        self._last: Floats | None = None
        self._lock = threading.RLock()
        self._closed = False

    @property
    def has_lazy_rows(self) -> bool:
        """Whether the model relies on a cut loop."""
        return bool(self._lazy or self._routing.separate)

    def start_from(self, plan: Plan, unused: Flags) -> None:
        """Consider a plan, with whatever values it needs for variables that the user added."""
        with self._lock:
            if self._closed:
                return
            try:
                framework.set_start(self.model, plan)
            except (KeyError, InvalidRoutesError):
                return  # The plan takes an arc, or passes a limit, that the model rules out.
            values = np.where(unused, self.form.lower, self.form.read())
        if (completed := self._completed(values, self._decisions).values) is not None:
            self._judge(completed)

    def consider(self, values: Floats) -> None:
        """Keep a solver's solution, or prepare the rows that cut it off."""
        if self._last is not None and np.array_equal(values, self._last):
            return
        self._last = values
        answer = self._completed(values, self.form.integer)
        if answer.values is not None:
            self._judge(answer.values)
        elif answer.status == "infeasible":
            self._exclude(values)

    def separate(self, values: Floats) -> bool:
        """Prepare the lazy constraints that values violate; tell whether there are any."""
        with self._lock:
            if self._closed:
                return False
            self.form.load(values)
            cuts = [cut for circuit in self._lazy for cut in circuit.violated_cuts()]
            if self._routing.separate is not None:
                cuts += self._routing.separate(self.model)
            if not cuts:
                return False
            rows = compile_rows([self.model.cuts.add(cut) for cut in cuts], self.form.column_of)
            self._pending.append(rows)
            return bool(rows.violated(values).any())

    def add_cuts(self, values: Floats | None) -> bool:
        """Add the prepared rows to the form; tell whether they cut these values off."""
        pending, self._pending, self._last = self._pending, [], None
        for rows in pending:
            self.form = self.form.with_rows(rows)
        return values is not None and any(rows.violated(values).any() for rows in pending)

    def tighten(self) -> None:
        """Take the slack out of the best solution's continuous variables, if time remains."""
        integer = self.form.integer
        if self.best is None or integer.all() or not integer.any():
            return
        # The search may be settled already, so this LP needs a clock of its own.
        settings = replace(self.search.settings, time_limit=min(self.search.remaining, 0.5))
        job = Job(Search(self.search.problem, settings))
        values = highs.solve(self.form.fixing(integer, self.best), job).values
        with self._lock:
            if values is not None and self.form.value(values) < self.value - 1e-9 * abs(self.value):
                self.best, self.value = values, self.form.value(values)

    def close(self) -> None:
        """Leave the best solution, or none, in the model; and ignore whatever comes later."""
        with self._lock:
            self._closed = True
            if self.best is not None:
                self.form.load(self.best)
                if self.plan is not None and not self.is_own_objective:
                    self.search.offer(self.plan)
                return
            for variable in self.model.component_data_objects(pyo.Var):
                if not variable.fixed:
                    variable.set_value(None)

    def _is_pushed_up(self) -> bool:
        """Tell whether the user's rows can hold the objective's variable above the routes' cost."""
        original, rows = self.model.original, self.form.rows
        own = {id(group) for group in (*original.constraints, self.model.cuts)}
        is_added = [id(row.parent_component()) not in own for row in rows.sources]
        added = rows.only(np.array(is_added, dtype=bool))
        columns = [self.form.column_of[id(variable)] for variable, _ in original.floors]
        terms = added.matrix[:, columns].tocoo()
        limits = np.where(terms.data > 0, added.lower[terms.row], added.upper[terms.row])
        return bool(np.isfinite(limits).any())

    def _completed(self, values: Floats, decided: Flags) -> Answer:
        """Look for values that meet every row, changing only those not ``decided``."""
        if self.form.admits(values):
            return Answer("optimal", values)
        rest = self.form.fixing(decided, values)
        if rest.is_plainly_infeasible:
            return Answer("infeasible")
        return highs.solve(rest, Job(self.search))

    def _judge(self, values: Floats) -> None:
        with self._lock:
            if self.separate(values) or self._closed:
                return
            try:
                plan = self._decoded(values)
            except InvalidRoutesError:
                # Rounding and tolerances can let a route pass a limit by a hair.
                if not self._is_relaxed:
                    self._exclude(values)
                    return
                plan = None
            value = self.form.value(values)
            improves = value < self.value
            if plan is not None and self.is_own_objective:
                kept = self.search.offer(plan)
                if not self._is_relaxed and self.best is not None:
                    # An incumbent's objective variable may be slack, so its routes decide.
                    improves = kept or (improves and plan == self.plan)
            if improves:
                self.best, self.plan, self.value = values, plan, value

    def _decoded(self, values: Floats) -> Plan | None:
        decided = values[self._decisions]
        if self._routing.decode is None or (np.abs(decided - np.rint(decided)) > 1e-6).any():
            return None
        plan = self._routing.decode(self.model)
        self._routing.problem.routes(plan)
        return plan

    def _exclude(self, values: Floats) -> None:
        """Cut off one assignment of the integer variables, if they are all binary."""
        form = self.form
        free = form.integer & (form.lower < form.upper)
        if (form.lower[free] == 0).all() and (form.upper[free] == 1).all():
            row = np.where(free, 2 * values - 1, 0)
            most = np.array([values[free].sum() - 1])
            self._pending.append(Rows(csr_array(row[None, :]), np.array([-np.inf]), most, [None]))
