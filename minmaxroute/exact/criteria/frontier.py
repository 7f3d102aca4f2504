"""Traces the complete trade-off curve of two criteria.

Each gap of the front either yields a new tour or is proved empty. Searches on 1-trees settle most
gaps, many at a time. Each of the others is a min-max problem with shifted costs, for the heuristic
and the edge engine. Neither way misses a point for lying above the convex hull.
"""

import math
from collections.abc import Callable

import numpy as np

from minmaxroute.common.arrays import Ints, Plan
from minmaxroute.data.problems.criteria import CriteriaProblem
from minmaxroute.exact.criteria import tuning
from minmaxroute.exact.criteria.front import Front, Gap, Steps
from minmaxroute.exact.criteria.stretches import Stretches
from minmaxroute.search.state import Search
from minmaxroute.search.subsearch import Part

Method = Callable[[Search[CriteriaProblem]], object]


class _Question(Part[CriteriaProblem]):
    """Is there a tour within a cap? ``on_tour`` hears of each better one."""

    def __init__(
        self,
        problem: CriteriaProblem,
        parent: Search[CriteriaProblem],
        cap: int,
        on_tour: Callable[["_Question", Plan], None],
    ) -> None:
        super().__init__(problem, parent)
        self.cap, self._on_tour = cap, on_tour

    def offer(self, plan: Plan) -> bool:
        costs = self.problem.edge_list.costs
        with self._lock:
            if costs[:, plan[0]].sum(axis=1).max() > self.cap or not super().offer(plan):
                return False
            self._on_tour(self, plan)
            return True

    def note(self, text: str) -> None:
        """An empty gap says nothing about the whole problem."""


class Frontier:
    """Works on the gaps of its ``front``, the cheapest means first."""

    def __init__(self, search: Search[CriteriaProblem]) -> None:
        self._search, self._problem = search, search.problem
        self.front = Front(search.problem)

    def trace(self, look: Method, prove: Method) -> None:
        """Outline the curve by a heuristic, and search its stretches.

        The heuristic then tries every gap that is left, so that a time-out leaves an even curve.
        The proofs of single gaps come last.
        """
        stretches = Stretches(self._search, self.front)
        outline = tuning.LOOKS_A_STOP * len(self._problem.labels)
        looked: set[Gap] = set()
        asked: set[Gap] = set()
        while self._search.remaining > 0:
            gaps = [gap for gap in self.front.now.open_gaps if gap not in asked]
            fresh = [gap for gap in gaps if gap not in looked]
            if stretches.has_work and (len(looked) >= outline or not fresh):
                stretches.sweep()
            elif fresh:
                looked.add(fresh[0])
                self._ask(fresh[0], look, stop_at_first=False)
            elif gaps:
                asked.add(gaps[0])
                self._ask(gaps[0], prove, stop_at_first=True)
            else:
                return

    def _ask(self, gap: Gap, method: Method, *, stop_at_first: bool) -> None:
        def on_tour(question: _Question, plan: Plan) -> None:
            if self.front.add(plan) and stop_at_first:
                question.stop()

        costs, cap = self._shifted(gap)
        if cap >= 0:
            question = _Question(self._problem.with_costs(costs), self._search, cap, on_tour)
            method(question)
            if not question.settled or question.plan is not None:
                return
        self.front.close(lambda now: now.within(gap))

    def _shifted(self, gap: Gap) -> tuple[Ints, int]:
        """Return costs and a cap that a tour's largest total meets just if it lies in the gap.

        The cap is negative if no tour can.
        """
        edges = self._problem.edge_list
        count = edges.node_count
        steps = [self.front.steps(criterion, total) for criterion, total in enumerate(gap)]
        rows = np.array(list(map(Steps.of, steps, self._problem.edge_costs)))
        limits = list(map(Steps.most_below, steps, gap))
        # Criteria of like size make better questions; even costs let any shift be shared out.
        largest = np.max(rows, axis=1, initial=1)
        factors = 2 * (largest.max() // largest)
        costs: Ints = rows * factors[:, None]
        if min(limits) == math.inf:
            return costs, count * int(costs.max(initial=0))
        if min(limits) < 0:
            return costs, -1
        scaled = [most * factor for most, factor in zip(limits, factors.tolist(), strict=True)]
        cap = int(max(most for most in scaled if most < math.inf))
        at_first_stop = (edges.tail == 0) / (1 if edges.directed else 2)
        for row, most in zip(costs, scaled, strict=True):
            if most == math.inf:
                row[:] = 0
            else:
                pairs, rest = divmod(cap - int(most), 2 * count)
                row += 2 * pairs + (rest * at_first_stop).astype(np.int64)
        return costs, cap
