"""Finds the routes of least reduced cost, and the links that no cheap route uses."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from minmaxroute.common.arrays import Array, Flags, Floats, Ints
from minmaxroute.exact.routes import columns, tuning
from minmaxroute.exact.routes.pricing import corridor, joining, labelling
from minmaxroute.exact.routes.pricing.buffers import new_space, ranked_labels
from minmaxroute.exact.routes.pricing.labels import (
    BUCKETS,
    Care,
    Limits,
    PricingGraph,
    Ranked,
    ReducedCosts,
    Workspace,
)
from minmaxroute.exact.routes.pricing.layout import Layout
from minmaxroute.exact.routes.pricing.memory import Memory
from minmaxroute.exact.routes.pricing.resources import Resources
from minmaxroute.search import tally


class TooHardError(Exception):
    """Pricing would take too long or too much memory."""


class RunawayError(Exception):
    """A path circles without using anything up. The memory must grow to forbid that."""

    def __init__(self, path: Ints) -> None:
        self.path = path


class Priced(NamedTuple):
    """Cheap routes, and for each type a reduced cost that none undercuts if pricing was exact."""

    paths: Array
    least: Floats


class Near(NamedTuple):
    """Known routes, and how much dearer than its own a path along each may be.

    A route breaks even at the cost ``break_even``.
    """

    paths: Array
    spare: Floats
    break_even: float

    def of(self, rank: int) -> "Near":
        """Return those of one pricing problem."""
        own = self.paths[:, -1] == -1 - rank
        return Near(self.paths[own], self.spare[own], self.break_even)


class Pricer:
    """One thread's labelling, with its buffers.

    ``work`` counts elementary steps, about ten nanoseconds each, so that decisions that rest on
    effort repeat from run to run. ``most_work`` has the limits on one pass and on one
    enumeration; the kernels read them as they go, so another thread can end a pass by clearing
    them.
    """

    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        self.work = 0
        self.most_work = np.full(2, tuning.MOST_PASS_WORK)
        self._same = np.arange(layout.graph.visit_count)
        self._open = np.full((1, len(self._same)), np.inf)
        # The buffers and the empty pass for each number of resources, and those in use.
        self._buffers: dict[int, tuple[list[Workspace], Ranked]] = {}
        self._spaces: list[Workspace] = []
        self._width = 0
        self.networks: dict[int, tuple[PricingGraph, PricingGraph]] = {}

    def prepare(self, resources: Resources, allowed: Flags) -> None:
        """Choose the cap and the links for the calls that follow."""
        self.resources, self.allowed, self.networks = resources, allowed, {}
        for rank, problem in enumerate(self.layout.problems):
            limits, links, anchor = resources.of(rank), allowed[rank], problem.anchor
            if links[anchor].any() and limits.stay[anchor, 0] <= limits.horizon[0]:
                forward = backward = limits.network(problem, links, backward=False)
                if not self.layout.graph.symmetric:
                    backward = limits.network(problem, links, backward=True)
                self.networks[rank] = forward, backward

    def _take_buffers(self, network: PricingGraph) -> None:
        self._width = width = len(network.horizon)
        if width not in self._buffers:
            spaces = [new_space(len(self._same), width, tuning.FIRST_LABELS) for _ in range(2)]
            self._buffers[width] = spaces, ranked_labels(spaces[0], 0, self._same, 0)
        self._spaces, self._nothing = self._buffers[width]

    def admissible(self, paths: Array, memory: Memory) -> Flags:
        """Tell which routes the pricing could produce."""
        admissible = np.empty(len(paths), dtype=np.bool_)
        graphs = self.layout.graph_of[columns.ranks_of(paths)]
        for at in np.unique(graphs).tolist():
            own, each = paths[graphs == at], self.resources.graphs[at]
            arrays = (each.use, each.ready, each.stay, each.due, each.initial, each.horizon)
            conditions = columns.Admissible(self.allowed, memory.keep, memory.bit, *arrays)
            marks = np.empty(len(own), dtype=np.bool_)
            columns.mark_admissible(own, conditions, marks)
            admissible[graphs == at] = marks
        return admissible

    @tally.timed("pricing")
    def price(
        self,
        costs_for: Callable[[int], ReducedCosts],
        below: float,
        care: Care,
        count: int,
        ranks: set[int] | None = None,
        near: Near | None = None,
    ) -> Priced:
        """Return about ``count`` routes cheaper than ``below``, of some pricing problems or all."""
        graph, least = self.layout.graph, np.full(len(self.layout.most), below)
        paths, found = [columns.blank_paths(graph, 0)], [np.zeros(0)]
        # Each type gets its share, since the master cannot use one type's routes for another's.
        each = count if len(least) == 1 else max(2 * count // len(self.networks or [0]), 1)
        for rank, networks in self.networks.items():
            if ranks is not None and rank not in ranks:
                continue
            self._take_buffers(networks[0])
            costs, half = costs_for(rank), _half(networks[0])
            limits = Limits(half, False, 0.0, care, graph.task_count, self.most_work, self._open)
            own = None if near is None else near.of(rank)
            forward, backward = self._both(networks, costs, limits, near=own)
            joins = self._join(networks[0], costs, forward, backward, half, below)
            best = np.argsort(joins.reduced_cost)[:each]
            best = best[np.isfinite(joins.reduced_cost[best])]
            kind = self.layout.problems[rank].type
            least[kind] = joins.reduced_cost.min(initial=least[kind])
            traced = columns.blank_paths(graph, len(best), rank)
            joining.trace_paths(
                self._spaces[0].labels,
                self._spaces[0 if graph.symmetric else 1].labels,
                graph.mirror if graph.symmetric else self._same,
                joins.forward[best],
                joins.backward[best],
                traced,
            )
            paths.append(traced)
            found.append(joins.reduced_cost[best])
        cheapest = np.argsort(np.concatenate(found))[: count if len(least) == 1 else None]
        return Priced(np.vstack(paths)[cheapest], least)

    def completions(
        self,
        networks: tuple[PricingGraph, PricingGraph],
        costs: ReducedCosts,
        below: float,
        care: Care,
    ) -> tuple[Ranked, Ranked]:
        """Return forward and backward labels for every part of each route under ``below``."""
        self._take_buffers(networks[0])
        stops = self.layout.graph.task_count
        limits = Limits(_half(networks[0]), False, below, care, stops, self.most_work, self._open)
        whole = limits._replace(beyond=True)
        if self.layout.graph.symmetric:
            return self._both(networks, costs, whole, self._both(networks, costs, limits)[1])
        backward = self._backward(networks[1], costs, self._nothing, limits)
        forward = self._pass(0, networks[0], costs, backward, whole)[0]
        return forward, self._backward(networks[1], costs, forward, whole)

    def useful_links(
        self,
        network: PricingGraph,
        costs: ReducedCosts,
        labels: tuple[Ranked, Ranked],
        below: float,
    ) -> Flags:
        """Return the links of one network that lie on some route cheaper than ``below``."""
        graph = self.layout.graph
        used = np.isfinite(self._join(network, costs, *labels, -1, below).reduced_cost)
        useful = np.zeros(self.layout.links.shape, dtype=np.bool_)
        useful[np.repeat(self._same, np.diff(network.first))[used], network.head[used]] = True
        if graph.symmetric:
            useful |= useful[np.ix_(graph.mirror, graph.mirror)].T
        return useful

    def _both(
        self,
        networks: tuple[PricingGraph, PricingGraph],
        costs: ReducedCosts,
        limits: Limits,
        opposite: Ranked | None = None,
        near: Near | None = None,
    ) -> tuple[Ranked, Ranked]:
        graph = self.layout.graph
        forward, settled = self._pass(
            0, networks[0], costs, opposite or self._nothing, limits, near
        )
        if not graph.symmetric:
            return forward, self._backward(networks[1], costs, self._nothing, limits, near)
        if graph.visit_count == graph.task_count + 1:
            return forward, forward
        return forward, ranked_labels(self._spaces[0], settled, graph.mirror, forward.shift)

    def _backward(
        self,
        network: PricingGraph,
        costs: ReducedCosts,
        opposite: Ranked,
        limits: Limits,
        near: Near | None = None,
    ) -> Ranked:
        reverse = costs._replace(link=np.ascontiguousarray(costs.link.T))
        return self._pass(1, network, reverse, opposite, limits, near)[0]

    def _pass(
        self,
        side: int,
        network: PricingGraph,
        costs: ReducedCosts,
        opposite: Ranked,
        limits: Limits,
        near: Near | None = None,
    ) -> tuple[Ranked, int]:
        if near is not None:
            limits = limits._replace(corridor=self._corridor(side, network, costs, near))
        while True:
            space = self._spaces[side]
            outcome, settled, work = labelling.extend(network, costs, space, opposite, limits)
            self.work += work
            if outcome == labelling.FINISHED:
                return ranked_labels(space, settled, self._same, network.shift), settled
            if outcome == labelling.RUNAWAY:
                raise RunawayError(_path_to(space.labels, space.settled[settled - 1]))
            if outcome == labelling.EXHAUSTED or len(space.labels) >= tuning.MOST_LABELS:
                raise TooHardError
            self._spaces[side] = new_space(
                len(self._same), self._width, tuning.LABEL_GROWTH * len(space.labels)
            )

    def _corridor(
        self, side: int, network: PricingGraph, costs: ReducedCosts, near: Near
    ) -> Floats:
        graph, buckets = self.layout.graph, max(int(network.horizon[0]), 1) / 2**network.shift
        farthest = _half(network) + int(network.stay[:, 0].max())
        drawn = np.full((min(farthest >> network.shift, BUCKETS) + 2, len(self._same)), -np.inf)
        mirror = graph.mirror if graph.symmetric else self._same[: side * len(self._same)]
        slopes = near.break_even / buckets, tuning.TAPER / buckets
        corridor.draw(near.paths, near.spare, side == 0, mirror, network, costs, *slopes, drawn)
        return drawn

    def _join(
        self,
        network: PricingGraph,
        costs: ReducedCosts,
        forward: Ranked,
        backward: Ranked,
        half: int,
        below: float,
    ) -> joining.Joins:
        links = len(network.head)
        ends: Floats = np.empty(links)
        joins = joining.Joins(ends, np.empty(links, np.int64), np.empty(links, np.int64))
        room = np.empty(self._width, dtype=np.int64)
        graph = self.layout.graph
        mirror = graph.mirror if graph.symmetric else graph.mirror[:0]
        work = joining.join(
            network,
            costs,
            forward,
            backward,
            half,
            below,
            self.most_work,
            joins,
            room,
            np.empty(len(self._same)),
            mirror,
        )
        self.work += work
        if work > self.most_work[0]:
            raise TooHardError
        return joins


def _half(network: PricingGraph) -> int:
    return (int(network.horizon[0]) + 1) // 2


def _path_to(labels: Array, index: int) -> Ints:
    """Return a label's visits, closed by its anchor as a route is."""
    visits = []
    while index >= 0:
        visits.append(labels[index]["visit"])
        index = labels[index]["parent"]
    return np.array([visits[-1], *visits])
