"""What limits a route under one cap, as resources for the labelling."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from minmaxroute.common.arrays import Flags, Ints
from minmaxroute.data.problems.tasks import TaskGraph
from minmaxroute.data.problems.units import FORBIDDEN
from minmaxroute.exact.routes import tuning
from minmaxroute.exact.routes.pricing.labels import BUCKETS, PricingGraph
from minmaxroute.exact.routes.pricing.layout import Layout, PricingProblem

_UNLIMITED = FORBIDDEN - 1


class Resource(NamedTuple):
    """One quantity that grows along a route, as ``PricingGraph`` describes, up to ``horizon``."""

    use: Ints
    ready: Ints
    stay: Ints
    due: Ints
    initial: int
    horizon: int


class Resources:
    """The resources under a cap, for each graph of the fleet."""

    def __init__(self, layout: Layout, cap: int) -> None:
        self.layout, self.cap = layout, cap
        pairs = zip(layout.fleet.graphs, layout.own_links, strict=True)
        self.graphs = [GraphResources(graph, links, cap) for graph, links in pairs]

    def of(self, rank: int) -> "GraphResources":
        """Return those of a pricing problem."""
        return self.graphs[self.layout.problems[rank].graph]

    def within_reach(self, allowed: Flags) -> Flags:
        """Return the allowed links without those that no route can fit."""
        problems = enumerate(self.layout.problems)
        return allowed & [self.of(rank).reach(problem) for rank, problem in problems]


class GraphResources:
    """The resources of one graph, the one that limits routes most first.

    ``cost_index`` is that of the resource which is a route's cost, or -1 if that is its length.
    """

    def __init__(self, graph: TaskGraph, links: Ints, cap: int) -> None:
        self._graph, self._links, self.cap = graph, links, cap
        self.longest = min(cap, graph.max_length)
        named = self._limits()
        named |= _rule_resources(graph)
        names = sorted(named, key=lambda name: -self._tightness(name, named[name]))
        self.cost_index = names.index("time") if graph.by_time else -1
        self._length_index = names.index("length") if "length" in names else None
        self.use, self.ready, self.stay, self.due, self.initial, self.horizon = (
            np.ascontiguousarray(np.stack(part, axis=-1))
            for part in zip(*(named[name] for name in names), strict=True)
        )
        self._use_back = np.ascontiguousarray(self.use.transpose(1, 0, 2))
        self._nearest = [
            np.argsort(use[:, :, 0] + self.stay[:, 0], axis=1) for use in (self.use, self._use_back)
        ]

    def _limits(self) -> dict[str, Resource]:
        graph, links = self._graph, self._links
        nothing, free = np.zeros(graph.visit_count, dtype=np.int64), np.zeros_like(links)
        never = nothing + 2 * FORBIDDEN
        limits = {}
        if (schedule := graph.schedule) is not None:
            horizon = int(min(schedule.due[0], self.cap if graph.by_time else _UNLIMITED))
            ready, stay = schedule.ready, schedule.duration
            limits["time"] = Resource(links, ready, stay, schedule.due, int(ready[0]), horizon)
        if graph.loads is not None:
            limits["load"] = Resource(
                free, nothing, graph.loads.demand, never, 0, graph.loads.capacity
            )
        capped = graph.minmax and not graph.by_time
        if capped or graph.max_length < _UNLIMITED or not limits:
            limits["length"] = Resource(links, nothing, graph.service, never, 0, self.longest)
        if graph.min_stops > (1 if graph.has_depot else 2):
            # Counts down the stops that are still owed, and stays at zero.
            owed, each = graph.min_stops, -(graph.task > 0).astype(np.int64)
            limits["stops"] = Resource(free, nothing + 1, each, never, owed, owed)
        return limits

    def _tightness(self, name: str, resource: Resource) -> float:
        """Estimate how many routes a resource alone demands."""
        if name == "stops" or (name.startswith("rule") and not resource.stay[1:].all()):
            return -1.0  # The first resource orders the labels, so it should grow at each step.
        if name == "time" and resource.ready[1:].any() and resource.horizon < _UNLIMITED:
            return np.inf
        needed = (resource.use[:, 1:].min(axis=0) * tuning.TYPICAL_DETOUR + resource.stay[1:]).sum()
        is_second_best = self._graph.minmax and name not in ("length", "time")
        return float(needed / (resource.horizon + 1)) * (tuning.LOAD_SHARE if is_second_best else 1)

    @cached_property
    def _fitting(self) -> Flags:
        earliest = (self.ready + self.stay)[:, None] + self.use
        fits = ((earliest <= self.due) & (earliest + self.stay <= self.horizon)).all(axis=2)
        np.fill_diagonal(fits, True)  # A cycle of one stop stays there once, not at both ends.
        return fits

    def reach(self, problem: PricingProblem) -> Flags:
        """Return the links that a route of a pricing problem may be able to fit."""
        if self._length_index is None:
            return self._fitting
        service, anchor = self._graph.service, problem.anchor
        before, after = problem.there + service, problem.back + service
        before[anchor], after[anchor] = service[anchor], 0
        return self._fitting & (before[:, None] + self._links + after <= self.longest)

    def network(self, problem: PricingProblem, allowed: Flags, *, backward: bool) -> PricingGraph:
        """Return the network of a pricing problem. Backwards, time counts down from the horizon."""
        anchor = problem.anchor
        horizon = self.horizon - self.stay[anchor]
        ready, most, initial = self.ready, np.minimum(self.due + self.stay, horizon), self.initial
        if backward:
            is_clock = (self.stay >= 0).all(axis=0)
            ready = np.where(is_clock, np.maximum(horizon - self.due - self.stay, 0), self.ready)
            most = np.where(is_clock, horizon - self.ready, horizon)
            initial = np.where(is_clock, 0, initial)
            allowed = allowed.T
        if (length := self._length_index) is not None:
            most[:, length] = horizon[length] - (problem.there if backward else problem.back)
        nearest = self._nearest[backward]
        is_open = np.take_along_axis(allowed, nearest, axis=1)
        first = np.concatenate([[0], np.cumsum(is_open.sum(axis=1))])
        use = self._use_back if backward else self.use
        shift = (int(horizon[0]) // BUCKETS).bit_length()
        return PricingGraph(
            anchor, first, nearest[is_open], use, ready, self.stay, most, initial, horizon, shift
        )


def _rule_resources(graph: TaskGraph) -> dict[str, Resource]:
    """Return a resource for each further capacity, each budget and each order of two tasks.

    An order is a pair of windows on a clock that stands still: the later task opens at 1, and the
    first closes at 0.
    """
    nothing = np.zeros(graph.visit_count, dtype=np.int64)
    free, never = np.zeros((len(nothing), len(nothing)), np.int64), nothing + 2 * FORBIDDEN
    found = [Resource(free, nothing, q.demand, never, 0, q.capacity) for q in graph.rules.loads]
    for limit in graph.rules.budgets:
        use = limit.weight[np.ix_(graph.end, graph.start)]
        found.append(Resource(use, nothing, nothing, never, 0, limit.most))
    for first, later in graph.rules.before:
        opens, closes = nothing + (graph.task == later), never * (graph.task != first)
        found.append(Resource(free, opens, nothing, closes, 0, 1))
    return {f"rule {number}": resource for number, resource in enumerate(found)}
