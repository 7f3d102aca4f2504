"""The state of one solve, shared by everything that works on it."""

import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any, Generic, TypeVar

from minmaxroute.common import clock
from minmaxroute.common.arrays import Number, Plan
from minmaxroute.common.errors import InvalidRoutesError
from minmaxroute.data.evidence.proof import TreeProof
from minmaxroute.data.problems.criteria import CriteriaProblem
from minmaxroute.data.problems.postman import PostmanProblem
from minmaxroute.data.problems.problem import Problem, TaskProblem
from minmaxroute.data.problems.route import Route
from minmaxroute.data.problems.units import FORBIDDEN, HIGHEST_CAP
from minmaxroute.data.result import Result
from minmaxroute.data.results.result import CapStep, Progress, Status
from minmaxroute.search.keeping import Keeper
from minmaxroute.search.settings import Settings
from minmaxroute.search.tally import Tally, is_past_root

P = TypeVar("P", bound=Problem, covariant=True)


class Search(Generic[P]):
    """The best plan, the lower bounds and the deadline. Any thread may report to it.

    Attributes
    ----------
    plan, objective
        The incumbent: the best solution so far, and its value on the user's numbers.
    lower
        The best lower bound, in units. Under ``settings.proofs_only`` it is ``proved``.
    cap
        The cap, in units, whose refutation ends the search: just below the incumbent, or
        ``HIGHEST_CAP`` while there is none.
    proof
        The evidence for the best bound that came with any, and ``proved`` that bound in units.
        ``proved_by`` is its name.
    stand_in
        Routes to show, and to answer Ctrl-C with, until there is an incumbent. No work sees them.
    keeper
        Keeps the branch trees in a checkpoint, or spreads them over a cluster.
    tally
        The counts of the work done. A search within another shares them.
    lessons
        Unless None, where the engines leave their columns and cuts for the searches that follow
        within this one. Those must differ in nothing but the cap and the objective.
    on_incumbent
        Is called after each better solution, in the thread that found it.
    """

    def __init__(self, problem: P, settings: Settings | None = None) -> None:
        self.problem = problem
        self.settings = settings or Settings()
        self.plan: Plan | None = None
        self.objective: Number | None = None
        self.lower = 0
        self.cap = HIGHEST_CAP
        self.proof: object = None
        self.proved, self.proved_by = 0, ""
        self.stand_in: tuple[Route, ...] = ()
        self.keeper = Keeper()
        self.notes = list(problem.notes)
        self.interrupted = False
        self.tally = Tally()
        self.lessons: dict[str, Any] | None = None
        self.on_incumbent: Callable[[], None] = lambda: None
        self._routes: tuple[Route, ...] = ()
        self._bounds: dict[str, int] = {}
        self._root_bounds: dict[str, int] = {}
        self._trace: list[CapStep] = []
        self._history: list[Progress] = []
        self._rounded_cost = FORBIDDEN
        self._stopped = False
        self._lock = threading.RLock()
        self._started = clock.now()

    @property
    def elapsed(self) -> float:
        """Seconds since the start, without compiling."""
        return clock.now() - self._started

    @property
    def remaining(self) -> float:
        """Seconds left; zero after ``stop``."""
        return 0.0 if self._stopped else max(self.settings.seconds - self.elapsed, 0.0)

    @property
    def settled(self) -> bool:
        """Whether optimality or infeasibility is proved."""
        return self.lower > self.cap

    @property
    def done(self) -> bool:
        """Whether to stop: settled as far as units tell, within the gap, out of time or stopped."""
        if self.settled or self.lower >= self._rounded_cost or self.remaining <= 0:
            return True
        wanted = self.settings.gap
        return bool(wanted) and (gap := self.progress().gap) is not None and gap <= wanted

    @property
    def root_lower(self) -> int:
        """The part of ``lower`` that was proved without branching."""
        with self._lock:
            return min(max(self._root_bounds.values(), default=0), self.lower)

    def stop(self) -> None:
        """Ask all work to end."""
        self._stopped = True

    def note(self, text: str) -> None:
        """Tell the user something, once."""
        with self._lock:
            if text not in self.notes:
                self.notes.append(text)

    def offer(self, plan: Plan) -> bool:
        """Keep a plan if it is better, or as good with a smaller total; tell whether it was kept.

        Raises ``InvalidRoutesError`` if the plan breaks a rule of the problem.
        """
        plan = [[int(entry) for entry in route] for route in plan]
        routes = self.problem.routes(plan)
        objective = self.problem.value(routes)
        rounded = FORBIDDEN if self.problem.units.exact else _rounded_cost(self.problem, plan)
        with self._lock:
            if self.objective is not None and (objective, _total(routes)) >= (
                self.objective,
                _total(self._routes),
            ):
                return False
            improved = objective != self.objective
            self.plan, self.objective, self._routes = plan, objective, routes
            self.cap = self.problem.units.cap_below(objective)
            self._rounded_cost = min(self._rounded_cost, rounded)
            self._drop_false_bounds()
            if improved:
                self._history.append(self.progress())
        if improved:
            self.on_incumbent()
        return True

    def stand_by(self, plan: Plan) -> None:
        """Take a plan as ``stand_in``, if it is valid. Unlike an offer, that steers no search."""
        with suppress(InvalidRoutesError):
            self.stand_in = self.problem.routes(plan)

    def prove(self, name: str, bound: int, proof: object = None) -> None:
        """Record that no solution costs fewer than ``bound`` units.

        A bound above ``HIGHEST_CAP`` says that there is no solution. It counts for the root bound
        too, except within ``tally.past_root``.
        """
        bound = min(max(int(bound), 0), HIGHEST_CAP + 1)
        with self._lock:
            before = self.lower
            self._bounds[name] = max(bound, self._bounds.get(name, 0))
            if not is_past_root() and (proof is not None or not self.settings.proofs_only):
                self._root_bounds[name] = max(bound, self._root_bounds.get(name, 0))
            if proof is not None and bound > self.proved:
                self.proof, self.proved, self.proved_by = proof, bound, name
            self._drop_false_bounds()
            if before < self.lower <= HIGHEST_CAP:
                self._history.append(self.progress())

    def withdraw(self, name: str) -> None:
        """Take back a bound, from the history too."""
        with self._lock:
            self._root_bounds.pop(name, None)
            if self._bounds.pop(name, None) == self.proved:
                self.proof, self.proved = None, 0
            claimed = max(self._bounds.values(), default=0)
            self.lower = self.proved if self.settings.proofs_only else claimed
            most = self.problem.units.value(self.lower)
            self._history = [
                replace(p, lower_bound=min(p.lower_bound, most)) for p in self._history
            ]
            self._trace = [replace(s, lower_bound=min(s.lower_bound, most)) for s in self._trace]

    def prove_infeasible(self, name: str, cause: str, proof: object = None) -> None:
        """Record that there is no solution, and why."""
        self.note(f"infeasible: {cause}")
        self.prove(name, HIGHEST_CAP + 1, proof)

    def record_cap(self, cap: int, answer: str, seconds: float) -> None:
        """Add a question to the trace, after its answer has been reported."""
        with self._lock:
            now = self.progress()
            shown = self.problem.units.value(cap)
            self._trace.append(CapStep(shown, answer, now.lower_bound, now.objective, seconds))

    def progress(self) -> Progress:
        """Return both bounds as they stand."""
        with self._lock:
            return Progress(self.elapsed, self.problem.units.value(self.lower), self.objective)

    def evidence(self) -> tuple[object, int]:
        """Return ``proof`` and ``proved`` as they stand."""
        with self._lock:
            return self.proof, self.proved

    def result(self) -> Result:
        """Return everything known so far."""
        with self._lock:
            if self.plan is None:
                status = Status.INFEASIBLE if self.settled else Status.UNKNOWN
            else:
                status = Status.OPTIMAL if self.settled else Status.FEASIBLE
            value, highest = self.problem.units.value, min(self.lower, HIGHEST_CAP)
            root_bound = None if status == Status.INFEASIBLE else value(self.root_lower)
            return Result(
                problem=self.problem.kind,
                status=status,
                objective=self.objective,
                lower_bound=None if status == Status.INFEASIBLE else value(self.lower),
                routes=list(self._routes),
                seconds=self.elapsed,
                name=self.problem.name,
                method=self.settings.method,
                bounds={name: value(b) for name, b in self._bounds.items() if b <= highest},
                trace=list(self._trace),
                history=list(self._history),
                notes=self.notes + self._rounding_notes(),
                options=dict(self.problem.options),
                interrupted=self.interrupted,
                certified_bound=value(self.proved) if self.proved <= HIGHEST_CAP else None,
                statistics=self.tally.statistics(root_bound, is_settled=self.settled),
            )

    def _rounding_notes(self) -> list[str]:
        """Explain a bound that has met the rounded cost of routes, and so can rise no further."""
        if self.settled or self.lower < self._rounded_cost:
            return []
        return [
            f"the largest number forces lengths into steps of {self.problem.units.value(1):.2g}, "
            "which leaves this gap; a huge service time or opening time is the usual cause"
        ]

    def _drop_false_bounds(self) -> None:
        """Withdraw any bound that measured routes contradict: solvers do claim false ones."""
        for name, bound in list(self._bounds.items()):
            if self.objective is not None and self.problem.units.value(bound) > self.objective:
                self.withdraw(name)
                self.note(f"withdrew the bound {name!r}: it lies above routes that were found")
        if isinstance(self.proof, TreeProof):
            # A tree grows on under the present cap, and its later steps hold for no higher one.
            self.proved = min(self.proved, self.cap + 1)
        claimed = max(self._bounds.values(), default=0)
        self.lower = self.proved if self.settings.proofs_only else claimed


def _rounded_cost(problem: Problem, plan: Plan) -> int:
    """Return what a valid plan costs once its lengths are rounded down to units."""
    if isinstance(problem, CriteriaProblem):
        return int(problem.edge_list.costs[:, plan[0]].sum(axis=1).max())
    if isinstance(problem, PostmanProblem) and problem.fleet.is_plain:
        # Its graph would wait for all shortest paths.
        walks = (problem.walk(route)[0] for route in plan)
        return max(int(problem.lengths[[step // 2 for step in walk]].sum()) for walk in walks)
    assert isinstance(problem, TaskProblem)
    return problem.fleet_graph.cost(problem.fleet_graph.visits(plan))


def _total(routes: tuple[Route, ...]) -> float:
    return sum(sum(route.totals) if route.totals else route.length for route in routes)
