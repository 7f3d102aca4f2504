"""The default heuristic for every problem of tasks, and the way in to all the others."""

import math
from dataclasses import replace

import numpy as np

from minmaxroute.common.arrays import Plan
from minmaxroute.common.functions import Own
from minmaxroute.data.problems.fleet_graph import Assigned, FleetGraph
from minmaxroute.data.problems.problem import TaskProblem
from minmaxroute.data.problems.task_rules import TaskRules
from minmaxroute.data.problems.units import FORBIDDEN
from minmaxroute.heuristics.annealer import Annealer
from minmaxroute.heuristics.catalogue import DEFAULT, check_heuristic
from minmaxroute.heuristics.offering import offer_routes
from minmaxroute.heuristics.papers.trial import Trial
from minmaxroute.heuristics.plain.annealer import PlainAnnealer
from minmaxroute.heuristics.rounds import AnyAnnealer, Rounds, annealer_for, rounds_of
from minmaxroute.heuristics.rule_tables import without_breaches
from minmaxroute.heuristics.split import split_tour
from minmaxroute.search import tally
from minmaxroute.search.state import Search
from minmaxroute.search.threads import Crew

_NO_VALUE = (FORBIDDEN, FORBIDDEN)

# A round from the best routes has led somewhere if it leaves at most this share of the objective.
_PROGRESS = 0.999

# With fewer tasks, a second thread would only make the answer depend on timing.
_FEWEST_TASKS_FOR_THREADS = 16

# First routes leave most of the time to the proof, however large the problem.
_START_SHARE, _MOST_START_EFFORT = 0.2, 100_000

# The iterations after which their pace can be trusted.
_TIMED_ITERATIONS = 100

# Measuring a large plan exactly is slow, so offers get this share of the time.
_OFFER_SHARE = 0.05

# Polishing is cool and short: its slices, with time left and without, and its most iterations.
_POLISH_SLICES, _LATE_POLISH_SLICES, _MOST_POLISH_EFFORT = 20, 3, 10_000
_POLISH_HEAT, _POLISH_COLD = 0.15, 0.02


class Improver:
    """A search for better routes that can be run in slices of any length.

    It anneals in rounds that grow longer. A round starts from the best routes that anybody has
    offered to the search, or from new ones when the best have just led nowhere.

    Parameters
    ----------
    search
        Receives every improvement.
    seed
        Seeds every random choice.
    patience
        Give up after this many iterations without a better objective.
    start
        Routes of visits for the first round, each with its subproblem. They may break rules.

    Attributes
    ----------
    iterations
        The iterations so far.
    """

    @tally.timed("heuristic")
    def __init__(
        self,
        search: Search[TaskProblem],
        seed: int = 0,
        *,
        patience: float = math.inf,
        start: Assigned | None = None,
    ) -> None:
        self.search, self._fleet = search, search.problem.fleet_graph
        self._tasks = search.problem.task_count
        self.iterations = 0
        self._rng = np.random.default_rng(seed)
        self._patience, self._improved_at = patience, 0
        self._annealer: AnyAnnealer | None = None
        self._start = start
        self._seconds = 0.0
        # The best routes known, with their objective and total.
        self._best: Assigned | None = None
        self._value = _NO_VALUE
        self._seen: Plan | None = None
        self._unoffered, self._next_offer = False, 0.0
        # The round: its iterations, the time at which it is to end instead, and how it began.
        self._effort, self._length = 0.0, 0
        self._end: float | None = None
        self._reheated_from: int | None = None

    @tally.timed("heuristic")
    def run(self, seconds: float, iterations: int | None = None) -> None:
        """Search for some seconds, or until ``iterations`` more are made or the search is done.

        The first call builds routes even if there is no time. With ``iterations``, the clock
        steers nothing, so a seed repeats its routes.
        """
        search, problem = self.search, self.search.problem
        if self._tasks < problem.vehicles * problem.min_stops or search.settled:
            return
        if self._tasks == 0:
            offer_routes(search, [])
            return
        deadline = search.elapsed + min(seconds, search.remaining)
        last = math.inf if iterations is None else self.iterations + iterations
        if self._annealer is None:
            self._annealer = annealer_for(self._fleet, self._rng)
            self._start_round(self._annealer, deadline, last)
            self._annealer.complete()
            self._collect(self._annealer)
        annealer = self._annealer
        while self.iterations < min(last, self._improved_at + self._patience):
            if search.elapsed >= deadline or search.done:
                break
            if annealer.iteration >= self._length:
                self._start_round(annealer, deadline, last)
            if iterations is None:
                self._fit_round_to_clock(annealer, deadline)
            self._advance(annealer, last)
        self._offer()

    def _start_round(self, annealer: AnyAnnealer, deadline: float, last: float) -> None:
        self._adopt()
        rounds = rounds_of(annealer)
        self._effort = min(self._effort * rounds.growth, rounds.most_effort) or rounds.first_effort
        length, left = self._effort * self._tasks, last - self.iterations
        self._length, self._end = int(left if left < 2 * length else length), None
        is_last = left < 2 * length if left < math.inf else self._is_last(rounds, length)
        explores = rounds.explores and not is_last and self._effort < rounds.most_effort
        before = self._reheated_from
        has_stalled = before is not None and self._value[0] >= _PROGRESS * before
        if self._start is not None:
            routes, self._start = self._start, None
            kept = without_breaches(self._fleet.graphs, routes)
            annealer.load(kept, _longest(self._fleet, routes))
        elif self._best is None or explores or has_stalled:
            self._reheated_from = None
            self._construct(annealer, deadline)
        else:
            self._reheated_from = self._value[0]
            annealer.load(self._best)

    def _is_last(self, rounds: Rounds, iterations: float) -> bool:
        """Tell whether a new round of this length is to be stretched to the time limit."""
        needed = iterations * self._seconds / max(self.iterations, 1)
        return needed * rounds.most_stretch > self.search.remaining

    def _fit_round_to_clock(self, annealer: AnyAnnealer, deadline: float) -> None:
        """Let a round end with the time, if it would overrun or leave too little for more."""
        if self.iterations < _TIMED_ITERATIONS or not self._seconds:
            return
        now, remaining = self.search.elapsed, self.search.remaining
        pace = self._seconds / self.iterations
        needed = (self._length - annealer.iteration) * pace
        stretched = needed * rounds_of(annealer).most_stretch
        is_new = annealer.iteration == 0
        if self._end is None and remaining < (stretched if is_new else needed):
            self._end = now + remaining
        elif self._end is None and is_new and needed < deadline - now < stretched:
            self._end = deadline
        if self._end is not None:
            self._length = annealer.iteration + max(int((self._end - now) / pace), 1)

    def _advance(self, annealer: AnyAnnealer, last: float) -> None:
        """Anneal for one slice."""
        before, began = annealer.iteration, self.search.elapsed
        if isinstance(annealer, Annealer):
            annealer.heed_bound(self.search.lower)
        rounds, reheats = rounds_of(annealer), self._reheated_from is not None
        hot, cold = rounds.temperatures(self._tasks, self._length, reheats=reheats)
        annealer.cool(hot, cold, self._length)
        annealer.advance(int(min(self._length, before + last - self.iterations)))
        self.iterations += annealer.iteration - before
        self._seconds += self.search.elapsed - began
        self._collect(annealer)

    def _construct(self, annealer: AnyAnnealer, deadline: float) -> None:
        """Load new routes: the parts of one tour if they are to balance and fit, or else none."""
        graph, search = self._fleet.graphs[0], self.search
        if not graph.minmax or annealer.route_count == 1 or isinstance(annealer, PlainAnnealer):
            annealer.load([])
            return
        if not self._fleet.fleet.is_plain:
            annealer.load([], 0)  # With a target of nothing, a longer route pays more for a task.
            return
        halfway = (search.elapsed + deadline) / 2
        single = Annealer(graph, self._rng, single_tour=True)
        single.load([])
        single.complete()
        while single.iteration == 0 and search.elapsed < halfway and not search.done:
            single.advance(1)
        parts, longest = split_tour(graph, single.first_route(), annealer.route_count)
        routes = [(0, part) for part in parts]
        has_limits = graph.loads is not None or graph.schedule is not None
        is_unfit = has_limits and _longest(self._fleet, routes) >= FORBIDDEN
        annealer.load([] if is_unfit else without_breaches([graph], routes), longest)

    def _adopt(self) -> None:
        """Take the search's plan if it is better than ours."""
        plan = self.search.plan
        if plan is not None and plan is not self._seen:
            self._seen = plan
            routes = self._fleet.visits(plan)
            if (objective := self._fleet.cost(routes)) < self._value[0]:
                self._best, self._value, self._unoffered = routes, (objective, FORBIDDEN), False
                self._improved_at = self.iterations

    def _collect(self, annealer: AnyAnnealer) -> None:
        value = annealer.best_value
        if value < self._value:
            if value[0] < self._value[0]:
                self._improved_at = self.iterations
            self._best, self._value, self._unoffered = annealer.best_assigned(), value, True
        if self.search.elapsed >= self._next_offer:
            self._offer()

    def _offer(self) -> None:
        if self._unoffered and self._best is not None:
            began, self._unoffered = self.search.elapsed, False
            offer_routes(self.search, self._best)
            self._next_offer = began + (self.search.elapsed - began) / _OFFER_SHARE


@tally.timed("heuristic")
def warm_start(search: Search[TaskProblem], *, brief: bool = False) -> None:
    """Find first routes for an exact method, in at most a fifth of the time left.

    If the settings name a paper's heuristic and it finds none, the default one takes over. A
    ``brief`` start is enough where the search for routes goes on beside the proof.
    """
    has_run = isinstance(search.settings.heuristic, Own)
    if (has_run or _run_paper(search, _START_SHARE * search.remaining)) and search.plan is not None:
        return
    effort = _start_effort(search.problem.task_count, brief=brief)
    Improver(search, search.settings.seed).run(_START_SHARE * search.remaining, effort)


def repair(search: Search[TaskProblem], plan: Plan) -> None:
    """Anneal briefly from a plan that may break rules, and offer the search what keeps them.

    The plan must serve every task once. It takes at most a fifth of the time left, and may find
    nothing.
    """
    problem = search.problem
    improver = Improver(search, search.settings.seed, start=problem.fleet_graph.visits(plan))
    improver.run(_START_SHARE * search.remaining, _start_effort(problem.task_count, brief=True))


def search_routes(search: Search[TaskProblem]) -> None:
    """Look for routes on every thread, until time is up or more of it is clearly useless."""
    if _run_paper(search, search.remaining):
        return
    tasks, settings = search.problem.task_count, search.settings
    patience = min(3000 + 8 * tasks**3, 20_000 * tasks)

    def work(thread: int) -> None:
        Improver(search, settings.seed + thread * 2**31, patience=patience).run(math.inf)

    threads = settings.thread_count if tasks >= _FEWEST_TASKS_FOR_THREADS else 1
    # Daemons let the process end on Ctrl-C while a kernel compiles.
    Crew(search, work, threads, daemon=True).finish()


@tally.timed("heuristic")
def polish(search: Search[TaskProblem]) -> None:
    """Briefly shorten the total without lengthening the longest route."""
    fleet, plan, settings = search.problem.fleet_graph, search.plan, search.settings
    graph = fleet.graphs[0]
    if settings.method == "heuristic" and settings.heuristic not in (None, DEFAULT):
        return  # Whoever runs a paper's heuristic alone wants to see its own routes.
    if plan is None or not graph.minmax or graph.task_count < 2:
        return
    if fleet.fleet.size == 1 and not graph.by_time:
        return
    routes = fleet.visits(plan)
    annealer = annealer_for(fleet, np.random.default_rng(settings.seed))
    annealer.load(routes, fleet.cost(routes), keep_target=True)
    annealer.complete()
    iterations = min(_start_effort(graph.task_count, brief=True), _MOST_POLISH_EFFORT)
    for _ in range(_POLISH_SLICES if search.remaining > 0 else _LATE_POLISH_SLICES):
        annealer.cool(_POLISH_HEAT, _POLISH_COLD, iterations)
        annealer.advance(iterations)
    if annealer.best_value < _NO_VALUE:
        offer_routes(search, annealer.best_assigned())


def _start_effort(tasks: int, *, brief: bool) -> int:
    """Return the iterations to spend on first routes."""
    effort = 10 * tasks + tasks**2 // 5 if brief else 200 * tasks + tasks**2
    return min(effort, _MOST_START_EFFORT)


def _longest(fleet: FleetGraph, routes: Assigned) -> int:
    """Return what the costliest route costs without the user's rules."""
    unruled = [replace(graph, rules=TaskRules()) for graph in fleet.graphs]
    return max((unruled[each].route_cost(route) for each, route in routes), default=0)


@tally.timed("heuristic")
def _run_paper(search: Search[TaskProblem], seconds: float) -> bool:
    """Run the paper's heuristic that the settings name; tell whether there was one to run."""
    name, variants = check_heuristic(search.problem, search.settings.heuristic)
    problem = search.problem
    if name == DEFAULT or problem.task_count < max(problem.vehicles * problem.min_stops, 1):
        return False
    if not search.settled:
        trial = Trial(search, seconds)
        trial.run(name, variants)
        if trial.failure and not search.settled:
            search.note(f"heuristic {name!r} {trial.failure}")
    return True
