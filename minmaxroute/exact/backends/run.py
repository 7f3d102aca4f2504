"""Solves a formulation for a search: the warm start, the cut loop, and what may be reported."""

import math
from typing import Any

import numpy as np
import pyomo.environ as pyo

from minmaxroute.data.arrays import Plan
from minmaxroute.data.errors import InputError
from minmaxroute.data.search import Search
from minmaxroute.data.units import OPTIMALITY_TOLERANCE
from minmaxroute.exact.backends import highs
from minmaxroute.exact.backends.interface import Answer, Job
from minmaxroute.exact.backends.linear import compile_model
from minmaxroute.exact.backends.screen import Screen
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
    """One solve of a model; with ``relax``, of its linear relaxation. See ``run_model``.

    Attributes
    ----------
    status
        ``"optimal"`` or ``"infeasible"`` if the solver finished; or ``"stopped"`` or ``"failed"``.
    bound
        The bound on the model's own objective, negated if that is maximised.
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
        self.is_fractional = relax or framework.lost_integrality(model)
        self.solver = solver or search.settings.solver or self._suitable_solver()
        if self.solver == "cpsat" and self.is_fractional:
            raise InputError("CP-SAT cannot solve a model whose integrality is relaxed; use HiGHS")
        self.status, self.bound, self.nodes = "stopped", -math.inf, 0
        self.started = self.refused_start = False
        self._relax, self._closed = relax, False
        self._native: list[Circuit] = []
        self._screen: Screen | None = None

    @property
    def value(self) -> float:
        """The model's own objective at the best solution, negated if it is maximised."""
        return math.inf if self._screen is None else self._screen.value

    def solve(self, start: Plan | None = None, *, tighten: bool = False) -> None:
        """Solve until the model or the search is done; then ``tighten`` the continuous values."""
        try:
            screen = self._prepare()
            if start is not None and self.routing.encode is not None:
                screen.start_from(start, self._unused)
                self.started = screen.best is not None
                self.refused_start = not (self.started or self.search.done)
            if screen.has_lazy_rows and screen.form.integer.any():
                self._cut_at_root(screen)
            while not self.search.done:
                answer = self._call_solver(screen)
                self.nodes += answer.nodes
                if not screen.add_cuts(answer.values) or answer.status != "optimal":
                    self._finish(answer)
                    break
            if tighten:
                screen.tighten()
        except OutOfTime:
            pass

    def close(self) -> None:
        """Leave the best solution in the model's variables, and ignore any later report."""
        self._closed = True
        if self._screen is not None:
            self._screen.close()
            if self._screen.best is not None and self._unused.any():
                for circuit in self._native:
                    circuit.complete_start()

    def explain(self) -> None:
        """Note whatever the search's status and bounds leave unsaid."""
        search, screen = self.search, self._screen
        finished, solver = self.status == "optimal", SOLVER_NAMES[self.solver]
        if screen is None or screen.best is None:
            if finished:
                search.note(f"{solver} finished, but its solution holds only after rounding")
            return
        sign = screen.form.sign
        value = f"{sign * self.value:.10g}"
        if not screen.is_own_objective:
            closed = self.value - self.bound <= OPTIMALITY_TOLERANCE * max(abs(self.value), 1)
            how = "optimal" if finished and closed else f"bounded by {sign * self.bound:.10g}"
            search.note(
                f"the model's objective is no longer the problem's; its value is {value} ({how}). "
                "The result measures the routes by the problem's objective, with no bound on that"
            )
        elif screen.plan is None:
            ending = f"its optimum is {value}" if finished else "it was not solved to the end"
            search.note(f"the model is a relaxation, and its solution is not routes: {ending}")
        elif finished and not (search.settled or search.settings.gap):
            search.note(f"{solver} finished at {value}, but that does not prove these routes best")

    def _suitable_solver(self) -> str:
        """CP-SAT, unless there is an LP, a cut loop, or a variable that it cannot take exactly."""
        own = {id(variable) for variable in self.model.original.variables}
        added = [group for group in self.model.component_objects(pyo.Var) if id(group) not in own]
        awkward = any(v.is_continuous() or None in v.bounds for g in added for v in g.values())
        return "highs" if awkward or self.is_fractional or self.routing.separate else "cpsat"

    def _prepare(self) -> Screen:
        form = full = compile_model(self.model, lambda: self.search.done)
        lazy = []
        for circuit in framework.circuits_of(self.model):
            if self.solver == "cpsat" and circuit.is_intact:
                self._native.append(circuit)
            elif circuit.subtours is None:
                lazy.append(circuit)
        if self._native:
            from minmaxroute.exact.backends import cpsat

            form = cpsat.without_decompositions(full, self._native)
        self._unused = form.upper < full.upper
        screen = Screen(self.model, form.relaxed() if self._relax else form, self.search, lazy)
        if self._closed:
            raise OutOfTime
        self._screen = screen
        return screen

    def _cut_at_root(self, screen: Screen) -> None:
        """Separate on the LP first, where a round of cuts costs far less than an integer solve."""
        for _ in range(_MOST_ROOT_ROUNDS):
            if self.search.done or screen.form.is_plainly_infeasible:
                return
            answer = highs.solve(screen.form.relaxed(), Job(self.search, on_bound=self._on_bound))
            if answer.status != "optimal" or answer.values is None:
                return
            screen.separate(answer.values)
            if not screen.add_cuts(answer.values):
                return

    def _call_solver(self, screen: Screen) -> Answer:
        form = screen.form
        if form.is_plainly_infeasible:
            return Answer("infeasible")
        if not form.variables:
            screen.consider(np.zeros(0))
            self._on_bound(form.offset)
            return Answer("optimal")
        job = Job(self.search, screen.best, screen.consider, self._on_bound)
        if self.solver == "highs":
            return highs.solve(form, job)
        from minmaxroute.exact.backends import cpsat

        return cpsat.solve(form, job, self._native)

    def _finish(self, answer: Answer) -> None:
        self.status = answer.status
        solver = SOLVER_NAMES[self.solver]
        if answer.status == "failed":
            self.search.note(f"{solver} could not solve the model: {answer.detail}")
        elif answer.status == "infeasible" and self.value < math.inf:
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
        if self._screen is not None and self._screen.is_own_objective:
            units = self.routing.grid.bound_in(self.search.problem.units, bound)
            self.search.prove(self.name, units if self.cap is None else min(units, self.cap + 1))
