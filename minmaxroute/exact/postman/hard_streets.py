"""Refutes caps by the few streets that make them hard.

With many postmen, most streets lie on the way to some far one. They cost the route engine most of
its time, and add nothing to its bound. So streets are gathered until they no longer seem to fit a
cap, and the engine gets only those. If it finds walks for them after all, more are gathered.
"""

import numpy as np

from minmaxroute.common.arrays import Plan
from minmaxroute.data.evidence.postman_proof import FewerStreetsProof
from minmaxroute.data.evidence.proof import TreeProof
from minmaxroute.data.problems.fewer_streets import with_fewer_streets
from minmaxroute.data.problems.postman import PostmanProblem
from minmaxroute.data.problems.tasks import TaskGraph
from minmaxroute.exact.postman import tuning
from minmaxroute.exact.postman.covering import Cover
from minmaxroute.exact.routes.caps import TopCap
from minmaxroute.exact.routes.solver import RouteSolver
from minmaxroute.search import tally
from minmaxroute.search.schedule import Activity
from minmaxroute.search.state import Search
from minmaxroute.search.subsearch import Subsearch

NAME = "hard streets"


class _Trial:
    """The route engine's tree for one cap, on the streets that some routes of visits serve."""

    def __init__(
        self, search: Search[PostmanProblem], routes: Plan, cap: int, began: float
    ) -> None:
        plan = search.problem.graph.plan(routes)
        self.cap, self.began = cap, began
        self.streets = tuple(sorted(step // 2 for route in plan for step in route))
        self.search = Subsearch(with_fewer_streets(search.problem, self.streets), search)
        self.search.lessons = None
        self.search.offer(plan)
        top = TopCap(self.search)
        self.tree = top.tree_below(cap, top.tree.root)
        self.layout = top.layout
        self.workers: dict[int, RouteSolver] = {}

    @property
    def has_solution(self) -> bool:
        """Whether the streets have turned out to fit the cap."""
        return self.tree.cap < self.cap


class HardStreets(Activity):
    """Tries rising caps, in smaller steps whenever one needs too many streets or too much time."""

    def __init__(self, search: Search[PostmanProblem]) -> None:
        self._search = search
        self._cover: Cover | None = None
        self._trial: _Trial | None = None
        self._step, self._last_seconds = tuning.FIRST_HARD_STEP, 0.0

    def weight(self) -> float:
        """Return its claim on time."""
        is_over = self._search.plan is None or self._step < tuning.FINEST_HARD_STEP
        return 0.0 if is_over else tuning.HARD_WEIGHT

    def has_room(self) -> bool:
        """Tell whether a node is waiting for a thread, or nobody is at work."""
        trial = self._trial
        has_node = trial is not None and trial.tree.has_spare_node and not self._is_over(trial)
        return not self.running or has_node

    def run(self, thread: int, seconds: float) -> None:
        """Work on the tree, or replace it, and report a cap that it has refuted."""
        search, trial = self._search, self._trial
        if trial is None or self._is_over(trial):
            if self.running == 1:
                self._trial = self._next_trial(trial)
            return
        if thread not in trial.workers:
            trial.workers[thread] = RouteSolver(trial.layout)
        tree = trial.tree
        tree.work(trial.workers[thread], trial.search.elapsed + seconds)
        if (bound := tree.floor) > tree.cap:
            proof = FewerStreetsProof(trial.streets, TreeProof("routes", bound - 1, tree.root.case))
            with tally.past_root(bool(tree.root.case.children)):
                search.prove(NAME, bound, proof)

    def halt(self) -> None:
        """Break off the workers' long steps."""
        if (trial := self._trial) is not None:
            trial.tree.halt()
            for worker in list(trial.workers.values()):
                worker.halt()

    def _is_over(self, trial: _Trial) -> bool:
        is_open = self._search.lower <= trial.cap <= self._search.cap and not trial.tree.finished
        return not is_open or trial.has_solution or self._is_too_slow(trial)

    def _is_too_slow(self, trial: _Trial) -> bool:
        """Tell whether a lower cap would be the better use of the time, if there is one."""
        search, seconds = self._search, self.spent - trial.began
        least = min(tuning.HARD_SHARE * search.settings.seconds, tuning.HARD_SECONDS)
        is_late = seconds > max(least, tuning.HARD_GROWTH * self._last_seconds)
        has_lower = trial.cap - search.lower > 2 * tuning.FINEST_HARD_STEP * trial.cap
        return is_late and has_lower and trial.tree.closed_share < 0.5

    def _next_trial(self, last: _Trial | None) -> _Trial | None:
        search, graph = self._search, self._search.problem.graph
        routes: Plan = [[] for _ in range(min(graph.vehicles, graph.task_count))]
        if last is not None and search.lower > last.cap:
            self._last_seconds = self.spent - last.began
        elif last is not None and last.has_solution:
            routes = graph.visits(last.search.plan or [])
            return self._gather(routes, min(last.cap, search.cap), last.began)
        elif last is not None:
            self._stay_below(last.cap)
        return self._gather(
            routes, min(int(search.lower * (1 + self._step)), search.cap), self.spent
        )

    @tally.timed("heuristic")
    def _gather(self, routes: Plan, cap: int, began: float) -> _Trial | None:
        """Add streets until they seem not to fit. If that takes too many, halve the step."""
        search, graph = self._search, self._search.problem.graph
        self._cover = cover = self._cover or Cover(graph, search.settings.seed)
        most = min(tuning.HARD_STREET_SHARE * graph.task_count, tuning.MOST_HARD_STREETS)
        while sum(map(len, routes)) < most and not search.done:
            _insert_hardest(graph, routes)
            cover.load(routes)
            if not cover.fit(cap, tuning.HARD_PATIENCE):
                return _Trial(search, routes, cap, began)
            routes = cover.routes()
        self._stay_below(cap)
        return None

    def _stay_below(self, cap: int) -> None:
        self._step = (cap - self._search.lower) / (2 * cap + 1)


def _insert_hardest(graph: TaskGraph, routes: Plan) -> None:
    """Add the task for which the best gap gives the longest route. One on the way is never hard."""
    served = graph.task[[visit for route in routes for visit in route]]
    visits = 1 + np.flatnonzero(~np.isin(graph.task[1:], served))
    gaps = [(route, at) for route in routes for at in range(len(route) + 1)]
    here = graph.end[[visit for route in routes for visit in (0, *route)]]
    there = graph.start[[visit for route in routes for visit in (*route, 0)]]
    detour = graph.link[np.ix_(here, graph.start[visits])] + graph.service[visits]
    detour += graph.link[np.ix_(graph.end[visits], there)].T - graph.link[here, there][:, None]
    lengths = np.repeat(
        [graph.route_cost(r) if r else 0 for r in routes], [len(r) + 1 for r in routes]
    )
    longer = np.where(detour > 0, detour + lengths[:, None], 0)
    least = longer.min(axis=0)
    hardest = np.minimum(least, least[np.searchsorted(visits, graph.mirror[visits])]).argmax()
    ways = np.flatnonzero(graph.task[visits] == graph.task[visits[hardest]])
    way = ways[least[ways].argmin()]
    route, at = gaps[longer[:, way].argmin()]
    route.insert(at, int(visits[way]))
