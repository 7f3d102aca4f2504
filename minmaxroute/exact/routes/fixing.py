"""Reduced-cost fixing of a node's links, and route enumeration when few routes remain."""

from dataclasses import dataclass

import numpy as np

from minmaxroute.common.arrays import Flags
from minmaxroute.exact.branching.tree import Tree
from minmaxroute.exact.routes import tuning
from minmaxroute.exact.routes.column_generation import CAREFUL, PROVING, ColumnGeneration, DualBound
from minmaxroute.exact.routes.enumeration.pool import RoutePool
from minmaxroute.exact.routes.node import RouteNode
from minmaxroute.exact.routes.pricing.labels import EXACT
from minmaxroute.exact.routes.pricing.pricer import RunawayError, TooHardError
from minmaxroute.search import tally


@dataclass
class Waste:
    """The work of one thread's enumerations that closed no node, and of its dives that failed."""

    work: int = 0
    diving: int = 0


class Fixer:
    """Fixes links of one node, or enumerates its routes, when that looks worth the work."""

    def __init__(
        self, node: RouteNode, tree: Tree[RouteNode], generation: ColumnGeneration, waste: Waste
    ) -> None:
        self._node, self._tree, self._generation, self._waste = node, tree, generation, waste
        self._pricer, self._graph = generation.pricer, generation.pricer.layout.graph

    def after_round(self, bound: DualBound, node_work: int, *, is_last: bool) -> None:
        """Once the slack has shrunk, enumerate the routes, or else fix links if that is cheap."""
        has_shrunk = bound.slack < tuning.SHRINKAGE * self._node.fixed_at
        if has_shrunk:
            self._node.fixed_at = bound.slack
        elif not is_last:
            return
        effort = node_work * (tuning.LAST_EFFORT if is_last else tuning.ROUND_EFFORT)
        if not self.try_enumeration(bound, effort) and has_shrunk:
            is_small = bound.slack < tuning.SMALL_SLACK or self._graph.task_count < tuning.FEW_TASKS
            if is_small and self._generation.exact_work < tuning.CHEAP_WORK:
                self._fix(bound, None)

    def try_enumeration(self, bound: DualBound, work: float) -> bool:
        """Fix and enumerate if so much work looks enough, and tell whether it looked so."""
        before, effort = self._pricer.work, min(int(work), tuning.MOST_EFFORT)
        if self._tree.goal.root_only or self._waste.work > tuning.WASTE * (
            before + tuning.MOST_EFFORT
        ):
            return False
        looks_enough = self._looks_enumerable(bound, effort)
        if looks_enough:
            self._fix(bound, effort)
        if self._node.case.floor <= self._tree.cap:
            self._waste.work += self._pricer.work - before
        return looks_enough

    @tally.timed("enumeration")
    def _looks_enumerable(self, bound: DualBound, effort: int) -> bool:
        """Guess whether enumeration could succeed, by a rough one within half of the slack."""
        pricer = self._pricer
        growth = tuning.GROWTH_SHARE * (self._graph.task_count / pricer.layout.most_routes) ** 2
        growth = min(max(growth, tuning.LEAST_GROWTH), tuning.MOST_GROWTH)
        pool = RoutePool(pricer, bound.memory, int(effort / growth))
        try:
            for rank, networks in pricer.networks.items():
                costs, below = bound.costs(rank), self._least(bound, rank) + bound.slack / 2
                backward = pricer.completions(networks, costs, below, CAREFUL.care)[1]
                pool.add(rank, costs, backward, below)
        except (TooHardError, RunawayError):
            return False
        return True

    @tally.timed("enumeration")
    def _fix(self, bound: DualBound, effort: int | None) -> None:
        """Close the node by the routes that some effort can list, or else remove links from it."""
        node, generation = self._node, self._generation
        try:
            bound = bound if bound.is_exact else generation.converge(PROVING)
            pool = None if effort is None else RoutePool(self._pricer, bound.memory, effort)
            allowed, pool = self._useful_links(bound, pool)
        except (TooHardError, RunawayError):
            return
        step = generation.step(bound)
        if pool is not None and self._exhausts(pool, bound):
            node.case.closing, node.case.floor = (
                step._replace(by_enumeration=True),
                self._tree.cap + 1,
            )
        elif (node.allowed & ~allowed).any():
            node.case.steps.append(step)
            node.allowed = allowed
            self._pricer.prepare(self._pricer.resources, allowed)
            generation.remember(generation.memory)

    def _useful_links(
        self, bound: DualBound, pool: RoutePool | None
    ) -> tuple[Flags, RoutePool | None]:
        """Return the links of the routes within the slack, and the pool if it holds them all."""
        pricer = self._pricer
        allowed = np.zeros_like(pricer.allowed)
        for rank, networks in pricer.networks.items():
            self._tree.check()
            costs, below = bound.costs(rank), self._least(bound, rank) + bound.slack
            labels = pricer.completions(networks, costs, below, EXACT)
            allowed[rank] = pricer.useful_links(networks[0], costs, labels, below)
            try:
                if pool is not None:
                    pool.add(rank, costs, labels[1], below)
            except TooHardError:
                pool = None
        return allowed, pool

    def _least(self, bound: DualBound, rank: int) -> float:
        return float(bound.least[self._pricer.layout.problems[rank].type])

    def _exhausts(self, pool: RoutePool, bound: DualBound) -> bool:
        """Report ever better solutions from a pool; tell whether it has no more."""
        fleet, tree = self._pricer.layout.fleet, self._tree
        try:
            while (routes := pool.partition(bound.least, bound.slack, tree.cap)) is not None:
                tree.found(fleet.plan(routes), fleet.cost(routes))
                tree.check()
        except TooHardError:
            return False
        return True
