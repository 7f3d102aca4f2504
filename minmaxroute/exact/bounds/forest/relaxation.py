"""The forest relaxation under given penalties."""

import math
from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from minmaxroute.common.arrays import Floats, Ints
from minmaxroute.data.evidence.forest_proof import ForestProof
from minmaxroute.data.problems.problem import TaskProblem
from minmaxroute.exact.bounds.forest import tuning
from minmaxroute.exact.bounds.forest.closing import Closing, Ends, close_cycles
from minmaxroute.exact.bounds.forest.potentials import plain_lengths
from minmaxroute.exact.bounds.forest.spanning import Clusters, Spanning, Stops
from minmaxroute.exact.bounds.forest.weights import (
    Arcs,
)


class Forest(NamedTuple):
    """A minimum spanning tree of the candidate arcs, and the routes that its lightest arcs make."""

    tree: Clusters
    closing: Closing

    @property
    def arcs(self) -> Ints:
        """The arcs that are left when the tree is cut into routes."""
        return self.tree.arcs[: len(self.tree.arcs) + 1 - len(self.closing.firsts)]


class Relaxation(ABC):
    """The ``penalties`` for leaving and for entering each stop, and the candidate ``arcs``.

    Each of those has its mean ``use`` in the last forests.
    """

    def __init__(self, problem: TaskProblem, stay: Floats) -> None:
        self.problem, graph = problem, problem.graph
        self.stops = Stops(graph.link, graph.start[1:], stay, graph.symmetric)
        self.count = graph.task_count
        self.penalties = np.zeros((2, self.count))
        self.arcs = self.stops.arcs(*np.zeros((2, 0), dtype=np.int64))
        self.use, self._iterations = np.zeros(0), 0
        self._around = self.stops.all_around()

    @abstractmethod
    def forest(self, step: float, typical: float) -> Forest:
        """Return the lightest forest of the candidate arcs."""

    @abstractmethod
    def prove(self, latest: Forest | None) -> tuple[int, object]:
        """Return the bound over all arcs with its evidence, and renew the candidates."""

    def follow(
        self, forest: Forest, step: float, progress: float, typical: float
    ) -> Floats | float:
        """Move all but the penalties, and return how much each stop's arcs now count."""
        self._iterations += 1
        self.use *= 1 - self._new_use
        self.use[forest.arcs] += self._new_use
        return 1.0

    @property
    def _new_use(self) -> float:
        return max(tuning.NEW_USE, 1 / self._iterations)

    def _take_in(self, tree: Spanning) -> Ints:
        """Keep the candidates in use, and add a tree's; return their old positions, or -1."""
        count, old = self.count, self.arcs.tail * self.count + self.arcs.head
        others = np.column_stack([tree.source, tree.partners, self._around])
        tail = np.append(tree.tail, others)
        head = np.append(tree.head, np.arange(count).repeat(others.shape[1]))
        keys = [tail * count + head, head * count + tail, old[self.use > tuning.FORGOTTEN_USE]]
        tail, head = np.divmod(np.unique(np.concatenate(keys)), count)
        is_kept = tail < head if self.stops.symmetric else tail != head
        self.arcs = self.stops.arcs(tail[is_kept], head[is_kept])
        new = self.arcs.tail * count + self.arcs.head
        positions = np.where(np.isin(new, old), np.searchsorted(old, new), -1)
        self.use = np.append(self.use, 0.0)[positions]
        return positions

    def _paid(self, arcs: Arcs) -> Floats:
        return self.penalties[0][arcs.tail] + self.penalties[1][arcs.head]


class ByLength(Relaxation):
    """An arc weighs its length, and the longest route is at least the average."""

    def __init__(self, problem: TaskProblem) -> None:
        super().__init__(problem, np.zeros(problem.graph.task_count))
        self._ends = Ends(problem) if problem.graph.has_depot else None

    def forest(self, step: float, typical: float) -> Forest:
        """Return the lightest forest of the candidate arcs."""
        arcs = self.arcs
        weights = arcs.length + self._paid(arcs)
        tree = Clusters.of(self.count, arcs, weights)
        sources, lightest = np.arange(self.count), np.full(self.count, np.inf)
        ways = [(arcs.tail, arcs.head), (arcs.head, arcs.tail)][: 1 + self.stops.symmetric]
        for tail, head in ways if self._ends is None else ():
            np.minimum.at(lightest, head, weights)
            is_lightest = weights == lightest[head]
            sources[head[is_lightest]] = tail[is_lightest]
        return Forest(tree, self._close(tree.weights, sources, lightest))

    def prove(self, latest: Forest | None) -> tuple[int, object]:
        """Return the bound over all arcs with its evidence, and renew the candidates."""
        graph = self.problem.graph
        tree = Spanning.of(
            self.stops, plain_lengths(self.count), self.penalties, latest and latest.tree
        )
        self._take_in(tree)
        weights = np.sort(tree.weight[tree.order[1:]])
        total = self._close(weights, tree.source, tree.lightest).total
        total -= self.penalties.sum() + 1e-12 * (abs(total) + 5 * abs(self.penalties).sum())
        fixed = int(graph.service.sum())
        if graph.schedule is not None and graph.by_time:
            fixed += int(graph.schedule.duration.sum())
        share = min(graph.vehicles, self.count) if graph.minmax else 1
        return -(-(math.ceil(total) + fixed) // share), ForestProof(*self.penalties.copy())

    def _close(self, tree: Floats, sources: Ints, lightest: Floats) -> Closing:
        if self._ends is not None:
            return self._ends.cheapest(tree, self._ends.links + self.penalties[::-1, None])
        if self.problem.graph.min_stops <= 1:
            loops = self.penalties.sum(axis=0)
            sources = np.where(loops < lightest, np.arange(self.count), sources)
            lightest = np.minimum(loops, lightest)
        return close_cycles(self.problem.graph, tree, sources, lightest)
