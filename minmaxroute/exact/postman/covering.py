"""Looks for walks that fit the cap, where annealing on their lengths is stuck.

When far streets decide the longest walk, a better solution often has a longer total, and differs in
who goes where. This search holds the cap and works on what does not fit.
"""

import math

import numpy as np

from minmaxroute.common.arrays import Plan
from minmaxroute.data.problems.postman import PostmanProblem
from minmaxroute.data.problems.tasks import TaskGraph
from minmaxroute.data.problems.units import HIGHEST_CAP
from minmaxroute.exact.postman import tuning
from minmaxroute.exact.postman.covering_kernel import Memory, Network, Walks, cover
from minmaxroute.heuristics.offering import offer_routes
from minmaxroute.search import tally
from minmaxroute.search.schedule import Activity
from minmaxroute.search.state import Search


class Cover:
    """Routes of visits under change, with the tasks that they leave out."""

    def __init__(self, graph: TaskGraph, seed: int) -> None:
        self._graph, tasks = graph, graph.task_count
        ends = graph.start[graph.visit_of], graph.end[graph.visit_of]
        apart = sum(graph.link[np.ix_(one, other[1:])] for one in ends for other in ends)
        visits = np.array([graph.start, graph.end, graph.service, graph.task, graph.mirror])
        nearest = np.ascontiguousarray(1 + np.argsort(apart, axis=1))
        mean_task = max(float(graph.service[1:].mean()), 1.0)
        self._network = Network(np.ascontiguousarray(graph.link), visits, nearest, mean_task)
        rows = min(graph.vehicles, tasks) + 1
        self._kept, self._trial = (
            Walks(np.zeros((rows, tasks + 2), np.int64), *np.zeros((2, rows), np.int64))
            for _ in range(2)
        )
        random = np.random.default_rng(seed).integers(2**62, size=1)
        place, rank = np.zeros(tasks + 1, np.int64), np.zeros(tasks + 1)
        self._memory = Memory(np.full(tasks + 1, mean_task), random, place, rank)

    @property
    def longest(self) -> int:
        """The length of the longest route."""
        return int(self._kept.length.max())

    def load(self, routes: Plan) -> None:
        """Go on from some routes. The tasks that they do not serve play no part."""
        stops, count, length = self._kept
        self._memory.place[:] = stops[:-1].size  # As if in the last row, which no ruin touches.
        stops[:] = count[:] = length[:] = 0
        for row, route in enumerate(filter(None, routes)):
            stops[row, 1 : 1 + len(route)] = route
            count[row], length[row] = len(route), self._graph.route_cost(route)

    def fit(self, cap: int, iterations: int) -> bool:
        """Search for some iterations at most; tell whether all tasks then fit a cap."""
        cover(self._network, self._kept, self._trial, self._memory, cap, iterations)
        return not self._kept.size[-1]

    def routes(self) -> Plan:
        """Return a route for each vehicle that can have one."""
        stops, count, _ = self._kept
        return [stops[row, 1 : 1 + size].tolist() for row, size in enumerate(count[:-1])]


class Covering(Activity):
    """Tries the cap under the incumbent. It gets less time the longer it has found nothing."""

    def __init__(self, search: Search[PostmanProblem]) -> None:
        self._search = search
        self._cover: Cover | None = None
        self._cap, self._improved_at = HIGHEST_CAP + 1, 0.0
        self._chance = tuning.EAGER_SECONDS * search.problem.task_count**2

    @staticmethod
    def suits(problem: PostmanProblem) -> bool:
        """Tell whether there is anything to share out, and nothing to heed but the cap."""
        is_free = problem.fleet.is_plain and not problem.rules and problem.min_stops <= 1
        return is_free and problem.vehicles > 1 and problem.task_count <= tuning.MOST_COVERED

    def weight(self) -> float:
        """Return its claim on time."""
        if self._search.plan is None:
            return 0.0
        is_eager = self.spent < 2 * self._improved_at + self._chance
        return 1.0 if is_eager else tuning.LEAST_COVERING_SHARE

    def has_had_chance(self) -> bool:
        """Tell whether it has run long enough to make the gains that come easily."""
        return self.spent >= self._chance / 2 or self._search.plan is None

    def run(self, thread: int, seconds: float) -> None:
        """Search on."""
        if self.improve(seconds):
            self._improved_at = self.spent + seconds

    @tally.timed("heuristic")
    def improve(self, seconds: float, patience: float = math.inf) -> bool:
        """Search until so many iterations in a row gain nothing; tell whether any did.

        It starts from the incumbent if somebody else has improved that.
        """
        search, graph = self._search, self._search.problem.graph
        until, batch = search.elapsed + seconds, tuning.COVERING_WORK // graph.task_count
        self._cover = state = self._cover or Cover(graph, search.settings.seed)
        if search.cap < self._cap:
            state.load(graph.visits(search.plan or []))
            self._cap = min(search.cap, state.longest - 1)
        best, idle = None, 0
        while search.lower <= self._cap and idle < patience:
            idle += batch
            if state.fit(self._cap, batch):
                best, self._cap, idle = state.routes(), state.longest - 1, 0
            if search.elapsed >= until or search.done:
                break
        if best is not None:
            for route in best if graph.min_stops else ():
                if not route:  # Alone, a task takes no longer than the route that it leaves.
                    route.append(max(best, key=len).pop())
            offer_routes(search, [(0, route) for route in best if route])
        return best is not None
