"""The default heuristic for every problem of tasks."""

import math
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import numpy as np

from minmaxroute.data.arrays import Plan
from minmaxroute.data.errors import InvalidRoutesError
from minmaxroute.data.problem import TaskProblem
from minmaxroute.data.search import Search
from minmaxroute.data.units import FORBIDDEN
from minmaxroute.heuristics.annealer import P, SLICE, Annealer
from minmaxroute.heuristics.split import split_tour

_NO_VALUE = (FORBIDDEN, FORBIDDEN)


class Improver:
    """A search for better routes that can be run in slices of any length.

    It anneals in rounds that grow longer. A round starts from new routes, or from the best that
    anybody has offered to the search.

    Attributes
    ----------
    iterations
        The iterations so far.
    improved_at
        The iteration that ended the last slice with a better objective.
    """

    def __init__(self, search: Search[TaskProblem], seed: int = 0) -> None:
        self.search, self.graph = search, search.problem.graph
        self.iterations = self.improved_at = 0
        self._rng = np.random.default_rng(seed)
        self._annealer: Annealer | None = None
        self._best: Plan | None = None
        self._value = _NO_VALUE
        self._seen: Plan | None = None
        self._unoffered = False
        self._next_offer = 0.0
        self._rounds = self._length = 0
        self._seconds = 0.0
        self._timed: tuple[float, float] | None = None

    def run(self, seconds: float, iterations: int | None = None) -> None:
        """Search for some seconds, or until ``iterations`` more are made or the search is done.

        The first call builds routes even if there is no time. With ``iterations``, the clock
        steers nothing, so a seed repeats its routes.
        """
        search, graph = self.search, self.graph
        if graph.task_count < graph.vehicles * graph.min_stops or search.settled:
            return
        if graph.task_count == 0:
            search.offer(graph.plan([]))
            return
        deadline = search.elapsed + min(seconds, search.remaining)
        last = math.inf if iterations is None else self.iterations + iterations
        if self._annealer is None:
            self._annealer = Annealer(graph, self._rng)
            self._start_round(deadline, iterations)
            while not self._annealer.is_complete:
                self._annealer.advance(1, SLICE // 100)
            self._collect()
        annealer = self._annealer
        while self.iterations < last and search.elapsed < deadline and not search.done:
            if annealer.iteration >= self._length:
                self._start_round(deadline, None if iterations is None else last - self.iterations)
            before, began = annealer.iteration, search.elapsed
            if iterations is None:
                self._follow_clock(deadline)
            annealer.advance(int(min(self._length, before + last - self.iterations)))
            self.iterations += annealer.iteration - before
            self._seconds += search.elapsed - began
            self._collect()
        self._offer()

    def _start_round(self, deadline: float, iterations: float | None) -> None:
        annealer, tasks = self._annealer, self.graph.task_count
        self._adopt()
        length = (
            P["first"] * tasks * 2 ** min(self._rounds // 2 if tasks < 150 else self._rounds, 20)
        )
        length = min(length, P["longest"] * tasks)
        if iterations is not None and iterations < 2 * length:
            length = iterations
        self._length, self._timed = int(length), None
        self._hot = P["hot"]
        if self._best is None or (self._rounds % 2 == 1 and tasks < 150):
            self._construct(deadline)
        else:
            annealer.load(self._best)
            self._hot *= P["re"]
        if self._rounds == 0 and tasks > 150:
            self._hot *= 0.3
        annealer.cool(self._hot, P["cold"], self._length)
        self._rounds += 1

    def _follow_clock(self, deadline: float) -> None:
        """Fit the round to the time, if it would be the last or would not end at all."""
        annealer, now = self._annealer, self.search.elapsed
        if self.iterations < 200:
            return
        pace = self._seconds / self.iterations
        needed = (self._length - annealer.iteration) * pace
        is_last = (
            self._timed is None
            and annealer.iteration == 0
            and needed < deadline - now < 2.5 * needed
        )
        if is_last or needed > self.search.remaining:
            self._timed = deadline if is_last else now + self.search.remaining
        if self._timed is not None:
            left = max(int(0.98 * (self._timed - now) / pace), 1)
            self._length = annealer.iteration + left
            annealer.cool(annealer.control["temperature"] / annealer.scale, P["cold"], left)

    def _construct(self, deadline: float) -> None:
        """Load new routes: the parts of one tour if they balance and fit, or else insertions."""
        graph, annealer = self.graph, self._annealer
        if not graph.minmax or annealer.route_count == 1:
            annealer.load([])
            return
        single = Annealer(graph, self._rng, single_tour=True)
        single.load([])
        single.cool(P["cold"], P["cold"], 1)
        while not single.is_complete:
            single.advance(1, SLICE // 100)
        halfway = (self.search.elapsed + deadline) / 2
        while single.iteration < 1 and self.search.elapsed < halfway and not self.search.done:
            single.advance(1)
        routes, longest = split_tour(graph, single.first_route(), annealer.route_count)
        has_limits = graph.loads is not None or graph.schedule is not None
        annealer.load([] if has_limits and graph.cost(routes) >= FORBIDDEN else routes, longest)

    def _adopt(self) -> None:
        """Take the search's plan if it is better than ours."""
        plan = self.search.plan
        if plan is not None and plan is not self._seen:
            self._seen = plan
            routes = self.graph.visits(plan)
            if (objective := self.graph.cost(routes)) < self._value[0]:
                self._best, self._value, self._unoffered = routes, (objective, FORBIDDEN), False

    def _collect(self) -> None:
        value = self._annealer.best_value
        if value < self._value:
            if value[0] < self._value[0]:
                self.improved_at = self.iterations
            self._best, self._value, self._unoffered = self._annealer.best_routes(), value, True
        if self.search.elapsed >= self._next_offer:
            self._offer()

    def _offer(self) -> None:
        if self._unoffered and self._best is not None:
            began, self._unoffered = self.search.elapsed, False
            _offer(self.search, self._best)
            # Measuring a large plan exactly is slow, so it gets a twentieth of the time.
            self._next_offer = began + 20 * (self.search.elapsed - began)


def _offer(search: Search[TaskProblem], routes: Plan) -> None:
    # Rounded down to units, real numbers can meet a limit that they pass by a hair.
    with suppress(InvalidRoutesError):
        search.offer(search.problem.graph.plan(routes))


def warm_start(search: Search[TaskProblem]) -> None:
    """Find first routes for an exact method, in at most a fifth of the time left."""
    tasks = search.problem.graph.task_count
    effort = min(200 * tasks + 4 * tasks**2, 200_000)
    Improver(search, search.settings.seed).run(search.remaining / 5, effort)


def search_routes(search: Search[TaskProblem]) -> None:
    """Look for routes on every thread, until time is up or more of it is clearly useless."""
    tasks = search.problem.graph.task_count
    patience = 2000 + 10 * tasks**3

    def work(number: int) -> None:
        improver = Improver(search, search.settings.seed + number * 2**31)
        improver.run(search.remaining)

    with ThreadPoolExecutor(search.settings.thread_count) as pool:
        search.settings
        Improver(search, search.settings.seed).run(
            search.remaining, patience if tasks < 30 else None
        )


def polish(search: Search[TaskProblem]) -> None:
    """Briefly shorten the total without lengthening the longest route."""
    graph = search.problem.graph
    if search.plan is None or not graph.minmax or graph.task_count < 2 or graph.vehicles < 2:
        return
    routes = graph.visits(search.plan)
    annealer = Annealer(graph, np.random.default_rng(search.settings.seed))
    annealer.load(routes, graph.cost(routes), keep_target=True)
    iterations = min(100 * graph.task_count, 20_000)
    annealer.cool(0.2, 0.01, iterations)
    for _ in range(10 if search.remaining > 0 else 2):
        annealer.advance(iterations)
    if annealer.best_value < _NO_VALUE:
        _offer(search, annealer.best_routes())
