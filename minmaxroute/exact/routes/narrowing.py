"""Uses the slack of a node to remove links, and to settle the node when few routes remain."""

import math

import numpy as np

from minmaxroute.data.arrays import Flags
from minmaxroute.exact.routes.generation import DualBound, Generation
from minmaxroute.exact.routes.node import RouteNode
from minmaxroute.exact.routes.pool import RoutePool
from minmaxroute.exact.routes.pricing import Pricer, RunawayError, TooHardError
from minmaxroute.exact.tree import Tree


class Narrower:
    """One thread's narrowing. It learns how much effort listing the routes needs."""

    def __init__(self, pricer: Pricer) -> None:
        self._pricer, self._layout = pricer, pricer.layout
        self._failed_slack, self._failed_effort = math.inf, 0.0

    def may_list(self, slack: float, effort: int) -> bool:
        """Guess from the last failure whether listing could succeed; its effort grows steeply."""
        return effort > 2 * self._failed_effort * (slack / self._failed_slack) ** 5

    def narrow(
        self,
        node: RouteNode,
        tree: Tree[RouteNode],
        generation: Generation,
        bound: DualBound,
        effort: int,
    ) -> None:
        """Close a node or remove links from it. Listing may take ``effort`` steps."""
        pricer = self._pricer
        node.narrowed_at = bound.slack
        pool, last_failure = None, (self._failed_slack, self._failed_effort)
        if self.may_list(bound.slack, effort) and not tree.goal.root_only:
            pool = RoutePool(pricer, bound.memory, effort)
            self._failed_slack, self._failed_effort = bound.slack, effort
        try:
            allowed, pool = self._useful_links(tree, bound, pool)
        except (TooHardError, RunawayError):
            return
        step = generation.step(bound)
        if pool is not None and self._exhausts(pool, tree, bound):
            node.case.closing, node.case.floor = step._replace(by_listing=True), tree.cap + 1
            self._failed_slack, self._failed_effort = last_failure[0], last_failure[1] / 2
        elif len(removed := np.argwhere(node.allowed & ~allowed)):
            removed[:, 0] = np.array(self._layout.anchors)[removed[:, 0]]
            node.case.steps.append(step._replace(removed=removed.astype(np.int16)))
            node.allowed = allowed
            pricer.prepare(pricer.resources, allowed)
            generation.remember(generation.memory)

    def _useful_links(
        self, tree: Tree[RouteNode], bound: DualBound, pool: RoutePool | None
    ) -> tuple[Flags, RoutePool | None]:
        """Return the links of light routes, and the pool if it could list all those routes."""
        pricer, below = self._pricer, bound.least + bound.slack
        allowed = np.zeros_like(pricer.allowed)
        for networks in pricer.networks:
            tree.check()
            weights = bound.weights(networks[0].anchor)
            labels = pricer.completions(networks, weights, below)
            rank = self._layout.anchor_rank[networks[0].anchor]
            allowed[rank] = pricer.useful_links(networks[0], weights, labels, below)
            try:
                if pool is not None:
                    pool.add(networks[0], weights, labels[1], below)
            except TooHardError:
                pool = None
        return allowed, pool

    def _exhausts(self, pool: RoutePool, tree: Tree[RouteNode], bound: DualBound) -> bool:
        """Report ever better covers from a pool; tell whether it has no more."""
        graph = self._layout.graph
        try:
            while (routes := pool.cover(bound.least, bound.slack, tree.cap)) is not None:
                tree.found(graph.plan(routes), graph.cost(routes))
                tree.check()
        except TooHardError:
            return False
        return True
