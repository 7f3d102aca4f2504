"""Loads routes into the compiled search, and reads them back."""

from collections import defaultdict
from itertools import pairwise

import numpy as np

from minmaxroute.common.arrays import Ints, Plan
from minmaxroute.data.problems.fleet_graph import Assigned, FleetGraph
from minmaxroute.data.problems.tasks import TaskGraph
from minmaxroute.data.problems.units import FORBIDDEN
from minmaxroute.heuristics.kernels import state
from minmaxroute.heuristics.kernels.anneal import anneal
from minmaxroute.heuristics.kernels.controlled import Controlled
from minmaxroute.heuristics.kernels.neighbours import CLOSEST, typical_link
from minmaxroute.heuristics.kernels.state import NONE, UNLIMITED
from minmaxroute.heuristics.layout import layout_of
from minmaxroute.heuristics.rule_tables import capacities, rule_tables

# About 20 ms. Each return to Python may wait 5 ms for the GIL, so shorter slices would waste time.
_SLICE = 2_000_000
# About 1 ms, for work that goes on whatever the time.
_SHORT_SLICE = _SLICE // 20

# In typical links: the reward for any gain, and how near to the lower bound it is given.
_HURDLE, _NEAR_BOUND = 4.0, 2.0

# What a small breach of a limit costs at first, in typical links.
_FIRST_WEIGHT = 10.0
# A missing stop must outweigh any detour. A forbidden arc must not, as the search passes through.
_MISSING_STOP_WEIGHT, _FORBIDDEN_ARC_WEIGHT = 1000.0, 30.0

# The price of a unit over the target: mild at first, and a wall where the target must hold. The
# curvature, for each typical link, makes one large excess dearer than several small ones.
_FIRST_SLOPE, _WALL_SLOPE, _CURVATURE = 2.0, 1e6, 0.05

# A fleet starts further from balance. So its curvature is higher, and early in a round its target
# lies up to this share under the best objective.
_FLEET_CURVATURE, _FLEET_DEPTH = 0.5, 0.1

# The first routes should be feasible if they can, since there may be no time for more.
_STRICTNESS = 1e4

# New routes keep the weights that the user's rules have come to, up to this factor from the first:
# a short round has no time to find them again.
_KEPT_WEIGHT_RANGE = 30.0

# The share of iterations that may break a user's rule. The best solutions lie at that edge, but a
# broken rule slows the descent.
_TOLERATED_TOLLS = 0.3

# Reversing a stretch is worth trying if this share of the links to the closest tasks is at most
# this many times as long backwards.
_REVERSIBLE_SHARE, _REVERSIBLE_RATIO = 0.6, 1.5


class Annealer(Controlled):
    """One solution under annealing, and the best that it has been.

    Parameters
    ----------
    problem
        Like vehicles or a fleet, with at least one task.
    rng
        The source of every random choice.
    single_tour
        Whether to seek one short route through all tasks, with no side conditions. Not for fleets.
    """

    def __init__(
        self,
        problem: TaskGraph | FleetGraph,
        rng: np.random.Generator,
        *,
        single_tour: bool = False,
    ) -> None:
        layout = self._layout = layout_of(problem)
        graph = self.graph = layout.graphs[0]
        self._rng, self._single_tour = rng, single_tour
        self.route_count = 1 if single_tour else len(layout.subproblems)
        size = 1 + graph.task_count + graph.has_depot * self.route_count
        self._any_visit = np.zeros(size, dtype=np.int64)
        self._any_visit[: graph.task_count + 1] = graph.visit_of
        width = max(graph.visit_count + self.route_count, state.PLANNED_SIZE)
        self._control = np.zeros(1, state.CONTROL)[0]
        self._tours = state.Tours(
            self._control,
            np.zeros(size, state.NODE),
            np.zeros(self.route_count, state.ROUTE),
            layout.link,
            layout.nearest,
            np.zeros((state.LIST_COUNT, width), dtype=np.int64),
        )
        self._loads, others = capacities(layout.graphs)
        no_caps = [FORBIDDEN] * len(layout.graphs)
        self._vehicles = layout.vehicles(no_caps if self._loads is None else self._loads.caps)
        self._rules = None if single_tour else rule_tables(layout, others, self._vehicles, size)
        nearest = layout.nearest[:, : graph.visit_count]
        self._tours.lists[state.TASK, : graph.visit_count] = graph.task
        self._set(
            tasks=graph.task_count,
            has_depot=graph.has_depot,
            reversible=_is_reversible(graph, nearest),
            efforts=1,
            is_fleet=layout.is_fleet,
            random=rng.integers(2**62),
        )
        if not single_tour:
            self._set(
                minmax=graph.minmax,
                timed=graph.schedule is not None,
                by_time=graph.by_time,
                min_stops=graph.min_stops,
                needs_positions=bool(graph.rules.before),
                tolerated_tolls=_TOLERATED_TOLLS,
                order_matters=any(
                    each.rules.before or each.rules.budgets or each.rules.sums
                    for each in layout.graphs
                ),
            )
        heads = graph.start[nearest[state.FOLLOWING, 1:]]
        self.scale = typical_link(graph, graph.link[graph.end[1:, None], heads])

    def best_routes(self) -> Plan:
        """Return the routes that have ``best_value``."""
        return [route for _, route in self.best_assigned()]

    def best_assigned(self) -> Assigned:
        """Return the routes that have ``best_value``, each with its subproblem."""
        visits = self._tours.lists[state.BEST, : self.graph.task_count + self.route_count]
        ends = [-1, *np.flatnonzero(visits <= 0).tolist()]
        return [(-int(visits[end]), visits[at + 1 : end].tolist()) for at, end in pairwise(ends)]

    def first_route(self) -> list[int]:
        """Return the first route as it stands, feasible or not."""
        following, visit = (self._tours.nodes[field].tolist() for field in ("next", "visit"))
        node, route = int(self._tours.routes["anchor"][0]), []
        for _ in range(self._tours.routes["stops"][0]):
            node = following[node]
            route.append(visit[node])
        return route

    def load(
        self, assigned: Assigned, target: int = UNLIMITED, *, keep_target: bool = False
    ) -> None:
        """Start again from some routes; the search inserts the tasks that they leave out.

        ``target`` is the longest route to aim for, until there are feasible routes to beat.
        """
        graph, (_, nodes, rings, _, _, lists) = self.graph, self._tours
        subproblems, routes = zip(*self._with_vehicles(assigned), strict=True)
        visits = self._any_visit.copy()
        placed = np.array([visit for route in routes for visit in route], dtype=np.int64)
        visits[graph.task[placed]] = placed
        self._describe(visits)
        rings[:] = 0
        rings["id"], rings["anchor"] = np.arange(len(rings)), NONE
        rings["subproblem"], rings["multiplier"] = subproblems, 1
        for limit, none in (("capacity", FORBIDDEN), ("max_length", UNLIMITED)):
            rings[limit] = none if self._single_tour else self._vehicles[limit][rings["subproblem"]]
        for number, route in enumerate(routes):
            ring = [graph.task_count + 1 + number] * graph.has_depot
            if ring := ring + graph.task[route].tolist():
                nodes["next"][ring], nodes["route"][ring] = ring[1:] + ring[:1], number
                rings["anchor"][number] = ring[0]
        order = 1 + self._rng.permutation(len(nodes) - 1)
        waiting = order[nodes["route"][order] == NONE]
        lists[state.WAITING, : len(waiting)] = waiting
        lists[state.QUEUE, : len(order)], nodes["queued"] = order, 1
        self._set(waiting_count=len(waiting), queue_count=len(order), stale=1)
        self._set(touched_count=0, planned_count=0, depth=0)
        self._set(iteration=0, best_objective=FORBIDDEN, best_total=FORBIDDEN, breaches=0)
        self._set_prices(target, keep_target)
        if self._rules is not None:
            self._reset_tolls(self._rules)

    def complete(self) -> None:
        """Insert the tasks that are on no route, and search a little, whatever the time."""
        while self._control["stale"] or (self._control["waiting_count"] and not self.iteration):
            self.advance(1, _SHORT_SLICE)
        if self.best_value[0] >= FORBIDDEN:
            self.advance(1, _SHORT_SLICE)

    def cool(self, hot: float, cold: float, iterations: int) -> None:
        """Follow a temperature that falls from the loading of routes until some iteration.

        Temperatures are shares of a typical link.
        """
        cooling = (cold / hot) ** (1 / max(iterations, 1))
        self._set(temperature=hot * cooling**self.iteration * self.scale, cooling=cooling)
        if self._layout.is_fleet and self.best_value[0] < FORBIDDEN:
            left = max(1 - self.iteration / max(iterations, 1), 0)
            self._set(depth=_FLEET_DEPTH * left * self._rng.random() * self.best_value[0])

    def heed_bound(self, lower: int) -> None:
        """Near a lower bound the gains left are too small to guide the search, so reward any."""
        is_near = self._control["minmax"] and self.best_value[0] - lower < _NEAR_BOUND * self.scale
        self._set(highest_hurdle=_HURDLE * self.scale * is_near)

    def advance(self, last_iteration: int, work: int = _SLICE) -> None:
        """Search for one slice, but not past an iteration."""
        anneal(self._tours, self._rules, last_iteration, work)

    def _with_vehicles(self, assigned: Assigned) -> Assigned:
        """Return a route for each vehicle. Those for which no vehicle is left are dropped."""
        types, busy = self._layout.types, defaultdict(list)
        for each, route in reversed(assigned):
            if route:
                busy[types[each]].append((each, route))
        firsts = self._layout.subproblems[: self.route_count]
        return [busy[types[each]].pop() if busy[types[each]] else (each, []) for each in firsts]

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
        if self._loads is not None:
            nodes["demand"] = self._loads.weight[visits]
        if graph.schedule is not None:
            nodes["duration"] = graph.schedule.duration[visits]
            nodes["ready"] = nodes["leave"] = nodes["soonest"] = graph.schedule.ready[visits]
            nodes["due"] = nodes["latest"] = graph.schedule.due[visits]

    def _set_prices(self, target: int, keep_target: bool) -> None:
        scale = self.scale
        weight = np.full(state.RULE_COUNT, _FIRST_WEIGHT * _STRICTNESS)
        if self._loads is not None:
            weight[state.LOAD] *= scale / max(self._loads.weight.mean(), 1)
        weight[state.STOPS] = _MISSING_STOP_WEIGHT * scale
        weight[state.ARCS] = min(_FORBIDDEN_ARC_WEIGHT * scale, FORBIDDEN)
        self._set(weight=weight, barrier=weight[state.ARCS], scale=scale, strictness=_STRICTNESS)
        self._set(target=target if self._control["minmax"] else UNLIMITED, fixed_target=keep_target)
        curvature = _FLEET_CURVATURE if self._layout.is_fleet else _CURVATURE
        self._set(slope=_WALL_SLOPE if keep_target else _FIRST_SLOPE, curvature=curvature / scale)

    def _reset_tolls(self, rules: state.Rules) -> None:
        limits = rules.limits
        first = _FIRST_WEIGHT * self.scale / limits["step"]
        kept = np.clip(limits["weight"], first / _KEPT_WEIGHT_RANGE, first * _KEPT_WEIGHT_RANGE)
        limits["weight"] = _STRICTNESS * np.where(limits["weight"] > 0, kept, first)
        rules.tallies[:] = limits["value"] = limits["breaches"] = 0
        self._set(toll=0, kept_toll=0, toll_breaches=0)


def _is_reversible(graph: TaskGraph, nearest: Ints) -> bool:
    """Tell whether tasks have two directions, or most short links are about as short backwards."""
    if graph.symmetric or graph.visit_count > graph.task_count + 1 or not nearest.size:
        return True
    tails, heads = np.arange(1, graph.visit_count)[:, None], nearest[state.FOLLOWING, 1:, :CLOSEST]
    there = graph.link[graph.end[tails], graph.start[heads]]
    back = graph.link[graph.end[heads], graph.start[tails]]
    return bool((back <= _REVERSIBLE_RATIO * there).mean() > _REVERSIBLE_SHARE)
