"""Loads routes into the compiled search for plain problems, steers it, and reads them back."""

from typing import Any

import numpy as np

from minmaxroute.common.arrays import Ints
from minmaxroute.data.problems.fleet_graph import Assigned, FleetGraph
from minmaxroute.data.problems.tasks import TaskGraph
from minmaxroute.data.problems.units import FORBIDDEN
from minmaxroute.heuristics.kernels.controlled import Controlled
from minmaxroute.heuristics.kernels.neighbours import typical_link
from minmaxroute.heuristics.kernels.state import NONE, UNLIMITED
from minmaxroute.heuristics.plain import ports as state
from minmaxroute.heuristics.plain.anneal import anneal
from minmaxroute.heuristics.plain.candidates import candidates, farthest_first
from minmaxroute.heuristics.plain.moves import DEPTH
from minmaxroute.heuristics.plain.perturb import KICK_ENDS

# With fewer stops in all or on each route, the general search is as good.
_FEWEST_STOPS, _FEWEST_STOPS_A_ROUTE = 80, 10

# About 20 ms, as in the general search.
_SLICE = 2_000_000

# The softness rises from one share of a route's length to another while handicaps form, and then
# falls through these numbers of typical links.
_SOFT_SHARES, _SOFT_LINKS = (0.02, 0.15), (4.0, 0.2, 0.01)
# When in a round it is at each of those, at the earliest and at the latest. Routes change shape
# while the price is soft, and find an even share once it is hard. With many stops the shape needs
# all the time; with few, either may, so each round draws its stages.
_EARLY_STAGES, _LATE_STAGES = (0.0, 0.05, 0.3, 0.75, 1.0), (0.0, 0.1, 0.8, 0.95, 1.0)
_FEW_STOPS, _MANY_STOPS = 200, 1500
# The price of a short route at those stages: enough to keep it tidy, and in the end no obstacle to
# any gain for the longest.
_FLOORS = (0.01, 0.01, 0.01, 1e-3, 1e-7)

# Handicaps are reviewed this often in a round, but routes need some iterations a stop to respond.
_REVIEWS, _LEAST_REVIEW_EFFORT = 100, 0.2
# They move by this share of a route's excess over the mean, within a range of so many softnesses.
_HANDICAP_STEP, _HANDICAP_RANGE = 0.3, 4.0

# Distances count for between this share and all of themselves in the order of insertion, so that
# no two starts are alike.
_LEAST_WEIGHT = 0.8


def is_plain_and_large(fleet: FleetGraph) -> bool:
    """Tell whether a problem is one for ``PlainAnnealer``."""
    graph = fleet.graphs[0]
    stops, has_limit = graph.task_count, graph.max_length < FORBIDDEN - 1
    return (
        stops >= max(_FEWEST_STOPS, _FEWEST_STOPS_A_ROUTE * graph.vehicles)
        and fleet.fleet.is_plain
        and graph.has_depot
        and graph.symmetric
        and graph.visit_count == stops + 1
        and np.array_equal(graph.start, graph.end)
        and not (graph.loads or graph.schedule or graph.rules or has_limit)
        and graph.link.max() < FORBIDDEN
    )


class PlainAnnealer(Controlled):
    """One solution of a plain problem under annealing, and the best that it has been.

    It is driven like ``Annealer``. A soft price lets the routes to far stops stay longer than the
    others. So each route's farthest stop, its *head*, carries a *handicap* that counts as length,
    and grows while the route is long: the method of multipliers.
    """

    def __init__(self, graph: TaskGraph, rng: np.random.Generator) -> None:
        self.graph, self._rng, self.route_count = graph, rng, graph.vehicles
        visits = np.pad(np.arange(graph.visit_count), (0, self.route_count)).repeat(2)
        size, self._first_depot = len(visits), 2 * graph.visit_count
        ports = np.zeros(size, state.PORT)
        ports["id"], ports["visit"], ports["place"] = np.arange(size), visits, graph.start[visits]
        self._control = np.zeros(1, state.CONTROL)[0]
        self._tours = state.Tours(
            self._control,
            ports,
            np.zeros(size - 2, state.SLOT),
            np.zeros(size - 2, np.uint32),
            np.zeros(size, state.SEGMENT),
            np.zeros(self.route_count, state.ROUTE),
            np.zeros(max(2 * DEPTH, KICK_ENDS), state.END),
            np.ascontiguousarray(graph.link),
            candidates(graph),
            np.zeros((state.LIST_COUNT, size), np.int64),
        )
        self._set(first_depot=self._first_depot, min_stops=graph.min_stops, minmax=graph.minmax)
        self._set(random=rng.integers(2**62))
        self._balances = graph.minmax and self.route_count > 1
        self._outside_in = 1 + np.argsort(-graph.link[graph.start[0], graph.start[1:]])
        near: Any = self._tours.near
        self.scale = typical_link(graph, np.sort(near["gap"][1:]))
        self._stages = np.array(_LATE_STAGES)
        # A guess at a route's length; None while the longest must not grow.
        self._route_length: float | None = None
        self._reviewed, self._reviewed_softness, self._next_steering = 0, 1.0, 1

    def best_assigned(self) -> Assigned:
        """Return the routes that have ``best_value``, each with its subproblem."""
        mates, routes, ends = self._tours.lists[state.BEST].tolist(), [], set()
        for depot in range(self._first_depot, len(mates)):
            if depot not in ends:
                port, route = mates[depot], []
                while port < self._first_depot:
                    route.append(port >> 1)
                    port = mates[port ^ 1]
                ends.add(port)
                routes.append((0, route))
        return routes

    def load(
        self, assigned: Assigned, target: int = UNLIMITED, *, keep_target: bool = False
    ) -> None:
        """Start again from routes that serve every stop, or from none.

        With ``keep_target``, the price is hard throughout. The longest route needs no ``target``.
        """
        graph, ports, lists = self.graph, self._tours.ports, self._tours.lists
        routes, waiting = [route for _, route in assigned], np.empty(0, np.int64)
        if routes:
            length = float(max(map(graph.route_cost, routes)))
        else:
            closest = self._outside_in[::-1][: self.route_count * graph.min_stops]
            routes = closest.reshape(self.route_count, graph.min_stops).tolist()
            waiting, length = self._farthest_first(closest)
        routes += [[]] * (self.route_count - len(routes))
        for depot, route in zip(range(self._first_depot, len(ports), 2), routes, strict=True):
            entries = 2 * np.array(route, np.int64)
            tails, heads = np.append(depot, entries + 1), np.append(entries, depot + 1)
            ports["mate"][tails], ports["mate"][heads] = heads, tails
        ports["leg"] = graph.link[ports["place"], ports["place"][ports["mate"]]]
        ports["kept"], ports["queued"], ports["touched"] = NONE, 1, 1
        count = len(ports) - 2
        lists[[state.QUEUE, state.TOUCHED], :count] = 2 + self._rng.permutation(count)
        lists[state.WAITING, : len(waiting)] = 2 * waiting[::-1]
        self._set(queue_count=count, touched_count=count, waiting_count=len(waiting))
        self._set(iteration=0, best_objective=FORBIDDEN, best_total=FORBIDDEN)
        self._give_handicaps(np.ones(1, np.int64), np.zeros(1, np.int64))
        self._route_length = None if keep_target else max(length, self.scale)
        self._reviewed, self._next_steering = 0, 1
        most_early = np.interp(np.log(graph.task_count), np.log([_FEW_STOPS, _MANY_STOPS]), (1, 0))
        early = most_early * self._rng.integers(2)
        self._stages = np.average([_EARLY_STAGES, _LATE_STAGES], 0, (early, 1 - early))
        self._soften(0.0)
        self.advance(0)

    def complete(self) -> None:
        """Insert the stops that are on no route, and search a little, whatever the time."""
        while self._control["waiting_count"]:
            self.advance(1)
        self.advance(1)

    def cool(self, hot: float, cold: float, iterations: int) -> None:
        """Follow a temperature and a softness from the loading of routes until some iteration.

        Temperatures are shares of a typical link.
        """
        cooling, done = (cold / hot) ** (1 / max(iterations, 1)), self.iteration
        self._soften(done / max(iterations, 1))
        temperature = hot * cooling**done * self.scale
        self._set(temperature=temperature, cooling=cooling)
        self._next_steering = (
            done + 1 + iterations // _REVIEWS if self._route_length else iterations
        )
        pause = max(iterations // _REVIEWS, _LEAST_REVIEW_EFFORT * self.graph.task_count)
        if self._balances and self._route_length and done >= self._reviewed + pause:
            self._review_handicaps()

    def advance(self, last_iteration: int, work: int = _SLICE) -> None:
        """Search for one slice, but not past an iteration."""
        anneal(self._tours, min(last_iteration, self._next_steering), work)

    def _farthest_first(self, placed: Ints) -> tuple[Ints, float]:
        """Return the other stops, each far from all before it, and a guess at a route's length."""
        graph, place = self.graph, self.graph.start
        weight = self._rng.uniform(_LEAST_WEIGHT, 1, len(place))
        gaps = np.full(len(place), np.inf)
        gaps[0] = gaps[placed] = -1
        order = np.empty(graph.task_count - len(placed), np.int64)
        total = farthest_first(self._tours.link, place, weight, gaps, order) + graph.service.sum()
        return order, max(total / self.route_count, 2.0 * graph.link[place[0], place].max())

    def _soften(self, progress: float) -> None:
        """Set the price for a point of the round."""
        links = self.scale * np.array(_SOFT_LINKS)
        softness, floor = links[-1], _FLOORS[-1]
        if self._route_length is not None:
            stages = np.append(self._route_length * np.array(_SOFT_SHARES), links)
            softness = np.exp(np.interp(progress, self._stages, np.log(stages)))
            floor = np.exp(np.interp(progress, self._stages, np.log(_FLOORS)))
        self._set(softness=softness, floor=floor if self._balances else 1)
        if not self.iteration:
            self._reviewed_softness = softness

    def _review_handicaps(self) -> None:
        """Move each route's handicap with its length, and put it on the route's present head."""
        tours, count, softness = self._tours, self.route_count, self._control["softness"]
        route_of = tours.segments["route"][tours.segment_of[tours.ports["slot"]]]
        heads, amounts = tours.lists[[state.HEADS, state.HANDICAPS], :count]
        handicaps = np.bincount(route_of[heads], amounts, count)
        lengths = tours.routes["length"] - handicaps
        # It is the handicap over the softness that acts as a multiplier, and so must carry over.
        handicaps = handicaps * softness / self._reviewed_softness + _HANDICAP_STEP * lengths
        handicaps -= max(handicaps.min(), handicaps.max() - _HANDICAP_RANGE * softness)
        busy, first = np.unique(route_of[2 * self._outside_in], return_index=True)
        self._give_handicaps(self._outside_in[first], handicaps[busy].clip(0).astype(np.int64))
        self._reviewed, self._reviewed_softness = self.iteration, softness

    def _give_handicaps(self, heads: Ints, handicaps: Ints) -> None:
        """Add to the service of some stops. Each becomes a segment, for the kernel to measure."""
        _, ports, slots, segment_of, segments, _, _, _, _, lists = self._tours
        lists[state.HEADS], lists[state.HANDICAPS] = 2, 0
        lists[[state.HEADS, state.HANDICAPS], : len(heads)] = 2 * heads, handicaps
        service = self.graph.service.copy()
        service[heads] += handicaps
        ports["service"], ports["slot"] = service[ports["visit"]], ports["id"] - 2
        numbers = np.arange(len(slots))
        is_stop = numbers + 2 < self._first_depot
        is_exit = is_stop & (numbers % 2 == 1)
        slots["port"], slots["reach"] = numbers + 2, ports["service"][2:] * is_exit
        segment_of[:] = numbers - is_exit
        segments["low"][numbers], segments["high"][numbers] = numbers, numbers + is_stop
        segments["route"] = NONE
        self._set(segment_count=len(slots), kept_segments=len(slots))
