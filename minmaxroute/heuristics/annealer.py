"""Loads routes into the compiled search, and reads them back."""

from itertools import pairwise

import numpy as np

from minmaxroute.data.arrays import Ints, Plan
from minmaxroute.data.tasks import TaskGraph
from minmaxroute.data.units import FORBIDDEN
from minmaxroute.heuristics.kernels import state
from minmaxroute.heuristics.kernels.anneal import anneal
from minmaxroute.heuristics.kernels.neighbours import nearest_visits
from minmaxroute.heuristics.kernels.state import NONE

P = dict(
    p0=3,
    p1=10,
    p2=12,
    p3=1.0,
    p4=0.2,
    p5=0.6,
    p6=0,
    p7=0,
    margin=1.0,
    slope=2.0,
    curv=0.5,
    hot=0.5,
    cold=0.02,
    first=20,
    re=0.5,
    longest=3000,
)

# About 20 ms. Each return to Python may wait 5 ms for the GIL, so shorter slices would waste time.
SLICE = 4_000_000


class Annealer:
    """One solution under annealing, and the best that it has been.

    Parameters
    ----------
    graph
        A problem with at least one task.
    rng
        The source of every random choice.
    single_tour
        Whether to seek one short cycle through all tasks, with no side conditions and no depot.
    """

    def __init__(
        self, graph: TaskGraph, rng: np.random.Generator, *, single_tour: bool = False
    ) -> None:
        self.graph, self._rng = graph, rng
        self._has_depot = graph.has_depot
        self.route_count = 1 if single_tour else min(graph.vehicles, graph.task_count)
        size = 1 + graph.task_count + self._has_depot * self.route_count
        self._any_visit = np.zeros(size, dtype=np.int64)
        self._any_visit[graph.task] = np.arange(graph.visit_count)
        self.control = np.zeros(1, state.CONTROL)[0]
        self._tours = state.Tours(
            self.control,
            np.zeros(size, state.NODE),
            np.zeros(self.route_count, state.ROUTE),
            np.ascontiguousarray(graph.link),
            nearest_visits(graph),
            np.zeros((state.LIST_COUNT, graph.visit_count + self.route_count), dtype=np.int64),
        )
        self._tours.lists[state.TASK, : graph.visit_count] = graph.task
        self._set(
            tasks=graph.task_count,
            has_depot=self._has_depot,
            capacity=FORBIDDEN,
            max_length=2**62,
            random=rng.integers(2**62),
            **{k: v for k, v in P.items() if k[0] == "p"},
        )
        if not single_tour:
            self._set(
                minmax=graph.minmax,
                timed=graph.schedule is not None,
                by_time=graph.by_time,
                min_stops=graph.min_stops,
                capacity=FORBIDDEN if graph.loads is None else graph.loads.capacity,
                max_length=graph.max_length if graph.max_length < FORBIDDEN - 1 else 2**62,
            )
        self.scale = _typical_link(graph, self._tours.nearest)

    @property
    def iteration(self) -> int:
        """The iterations since routes were loaded."""
        return int(self.control["iteration"])

    @property
    def is_complete(self) -> bool:
        """Whether every task is on a route."""
        return not (self.control["waiting_count"] or self.control["stale"])

    @property
    def best_value(self) -> tuple[int, int]:
        """The best objective and total since routes were loaded; ``FORBIDDEN`` if there is none."""
        return int(self.control["best_objective"]), int(self.control["best_total"])

    def best_routes(self) -> Plan:
        """Return the routes that have ``best_value``."""
        visits = self._tours.lists[state.BEST, : self.graph.task_count + self.route_count]
        ends = [-1, *np.flatnonzero(visits == 0).tolist()]
        return [visits[before + 1 : end].tolist() for before, end in pairwise(ends)]

    def first_route(self) -> list[int]:
        """Return the first route as it stands, feasible or not."""
        following, visit = (self._tours.nodes[field].tolist() for field in ("next", "visit"))
        node, route = int(self._tours.routes["anchor"][0]), []
        for _ in range(self._tours.routes["stops"][0]):
            node = following[node]
            route.append(visit[node])
        return route

    def load(self, routes: Plan, target: int = 2**62, *, keep_target: bool = False) -> None:
        """Start again from some routes; the search inserts the tasks that they leave out.

        ``target`` is the longest route to aim for, until there are feasible routes to beat.
        """
        graph, (_, nodes, rings, _, _, lists) = self.graph, self._tours
        routes = [route for route in routes if route]
        visits = self._any_visit.copy()
        placed = np.array([visit for route in routes for visit in route], dtype=np.int64)
        visits[graph.task[placed]] = placed
        self._describe(visits)
        rings[:] = 0
        rings["id"], rings["anchor"] = np.arange(len(rings)), NONE
        for number in range(len(rings) if self._has_depot else len(routes)):
            ring = [graph.task_count + 1 + number] * self._has_depot
            ring += graph.task[routes[number]].tolist() if number < len(routes) else []
            nodes["next"][ring], nodes["route"][ring] = ring[1:] + ring[:1], number
            rings["anchor"][number] = ring[0]
        order = 1 + self._rng.permutation(len(nodes) - 1)
        waiting = order[nodes["route"][order] == NONE]
        lists[state.WAITING, : len(waiting)] = waiting
        lists[state.QUEUE, : len(order)], nodes["queued"] = order, 1
        self._set(waiting_count=len(waiting), queue_count=len(order), touched_count=0, stale=1)
        self._set(iteration=0, best_objective=FORBIDDEN, best_total=FORBIDDEN, breaches=0)
        self._set_prices(target, keep_target)

    def cool(self, hot: float, cold: float, iterations: float) -> None:
        """Let the temperature, as a share of a typical link, fall over some iterations."""
        self._set(temperature=hot * self.scale, cooling=(cold / hot) ** (1 / max(iterations, 1)))

    def advance(self, last_iteration: int, work: int = SLICE) -> None:
        """Search for one slice, but not past an iteration."""
        anneal(self._tours, last_iteration, work)

    def _set(self, **fields: object) -> None:
        for name, value in fields.items():
            self.control[name] = value

    def _describe(self, visits: Ints) -> None:
        """Give each node the data of its visit, and no route."""
        graph, nodes = self.graph, self._tours.nodes
        nodes[:] = 0
        nodes["id"], nodes["route"], nodes["service"] = (
            np.arange(len(nodes)),
            NONE,
            graph.service[visits],
        )
        nodes["visit"], nodes["mirror"] = visits, graph.mirror[visits]
        for field, places in (("start", graph.start), ("end", graph.end)):
            nodes[field], nodes[f"mirror_{field}"] = places[visits], places[nodes["mirror"]]
        if graph.loads is not None:
            nodes["demand"] = graph.loads.demand[visits]
        if graph.schedule is not None:
            nodes["duration"] = graph.schedule.duration[visits]
            nodes["ready"] = nodes["leave"] = nodes["soonest"] = graph.schedule.ready[visits]
            nodes["due"] = nodes["latest"] = graph.schedule.due[visits]

    def _set_prices(self, target: int, keep_target: bool) -> None:
        graph, scale = self.graph, self.scale
        weight = np.full(state.RULE_COUNT, 10.0)
        if graph.loads is not None:
            weight[state.LOAD] *= scale / max(graph.loads.demand.mean(), 1)
        weight[state.STOPS] = 1000 * scale
        weight[state.ARCS] = min(30 * scale, FORBIDDEN)
        self._set(weight=weight, barrier=weight[state.ARCS], scale=scale)
        self._set(target=target if self.control["minmax"] else 2**62, fixed_target=keep_target)
        self._set(
            margin=P["margin"],
            slope=1e6 if keep_target else P["slope"],
            curvature=P["curv"] / scale,
        )


def _typical_link(graph: TaskGraph, nearest: Ints) -> float:
    """Return the size of a small change to a route: the mean way to a close task, in units."""
    close = nearest[state.FOLLOWING, 1:]
    gaps = graph.link[graph.end[1:, None], graph.start[close]]
    for sample in (gaps[:, :5], gaps, graph.link[graph.end[0], graph.start]):
        allowed = sample[sample < FORBIDDEN]
        if allowed.any():
            return max(float(allowed.mean() + graph.service.mean() / 4), 1.0)
    return max(float(graph.service.mean()), 1.0)
