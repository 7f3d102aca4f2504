"""The route rule: multipliers give each route a weight, and a solution's routes a budget."""

from typing import Any

import numpy as np

from minmaxroute.certificates import simple
from minmaxroute.certificates.fields import distinct, entry, items, require, subset, vector, whole
from minmaxroute.certificates.routes.labels import HEAVIEST, NEVER
from minmaxroute.certificates.routes.partitions import rule_out_partitions
from minmaxroute.certificates.routes.pricing import EndlessPathError, Prices, Pricing, words
from minmaxroute.certificates.routes.subproblems import Budget, Links, Source, all_links, clipped
from minmaxroute.certificates.tree import Decision, Row, Rule, StepWeights, Term, fewest_entries
from minmaxroute.common.arrays import Flags, Ints
from minmaxroute.data.problems.problem import TaskProblem
from minmaxroute.data.problems.units import HIGHEST_CAP

_MOST_LINKS = 2**24
_MOST_PAIR_TERMS = 1024
_COUNTS_LINKS = ("links", "served", "routes")


class RouteRule(Rule):
    """What is usable is a flag for each source, tail and head.

    ``counts(anchor)`` flags the links that an expression counts on that anchor's routes. For a
    subset row, ``counts()`` flags the visits that it counts and those that it remembers, and for
    a pair that is served together it flags the visits to the two. For a rule's sum,
    ``counts(links)`` gives the weight of each link. For the routes of some sources,
    ``counts(rank)`` flags the visits that one source's routes count.
    """

    def __init__(self, problem: TaskProblem, proof: Any) -> None:
        super().__init__(proof)
        self._problem, self.graph = problem, problem.graph
        graph, fleet, tasks = problem.graph, problem.fleet_graph, problem.graph.task_count
        require(tasks, "there are no stops")
        anchors = [0]
        if not graph.has_depot:
            anchors = distinct(
                items(entry(proof, "anchors"), "anchors", tasks), "anchors", 1, tasks
            )
        size = len(anchors) * len(fleet.graphs) * graph.visit_count**2
        require(size <= _MOST_LINKS, "the problem is too large for the route rule")
        self.memories = items(entry(proof, "memories"), "memories")
        ceilings = [simple.ceiling(each) for each in fleet.graphs]
        self.ceiling = max(ceilings) if graph.minmax else min(sum(ceilings), HIGHEST_CAP)
        links = [Links(each, self.cap) for each in fleet.graphs]
        typed = zip(links, fleet.types, strict=True)
        self.sources = [Source(anchor, *each) for each in typed for anchor in anchors]
        self.everything = all_links(self.sources, has_depot=graph.has_depot)
        # There is a task, so there is a route; but of several types any one may stay idle.
        idle = int(len(problem.fleet.counts) == 1)
        self._counts = [
            range(count if graph.min_stops else idle, min(count, tasks) + 1)
            for count in problem.fleet.counts
        ]
        self._last_memory: tuple[int, Flags] = (-1, np.zeros(0, dtype=np.bool_))

    def understand(self, expression: list[Any]) -> Row | None:
        """Return what an expression counts and the cut that holds for it."""
        graph, task, count = self.graph, self.graph.task, self.graph.task_count + 1
        match expression:
            case ["entering", tasks]:
                chosen = subset(tasks, "tasks", count, least=1)
                least, inside = (
                    fewest_entries(graph, chosen) if graph.has_depot else 0,
                    chosen[task],
                )
                return Row("links", lambda anchor: ~inside[:, None] & inside, least)
            case ["touching", tasks] if not graph.has_depot:
                inside = subset(tasks, "tasks", count, least=1)

                def counts(anchor: int) -> Flags:
                    return (task == anchor) if inside[anchor] else ~inside[:, None] & inside

                return Row("links", counts, int(inside.any()))
            case ["crossing", places]:
                within = subset(places, "places", len(graph.link))
                starts, ends = within[graph.start], within[graph.end]
                # Closed routes cross a border an even number of times, by links and by tasks.
                is_odd = len(set(task[starts != ends].tolist())) % 2
                return Row("links", lambda anchor: ends[:, None] != starts, is_odd)
            case ["adjacent" | "follows" as kind, one, other]:
                tail, head = (task == whole(end, "a task", 0, count - 1) for end in (one, other))
                back = head & (kind == "adjacent")
                return Row("links", lambda anchor: np.outer(tail, head) | np.outer(back, tail), 0)
            case ["subset", tasks, memory]:
                three = subset(
                    items(tasks, "the tasks of a subset row", 3), "tasks", count, least=1
                )
                recalled = three | subset(memory, "tasks", count, least=1)
                return Row("subset", lambda: np.array([three[task], recalled[task]]), most=1)
            case ["together", one, other]:
                two = subset([one, other], "tasks", count, least=1)
                pair, rules = (min(one, other), max(one, other)), graph.rules
                least, most = int(pair in rules.together), int(pair not in rules.apart)
                return Row("together", lambda: two[task], least, most)
            case ["sum", position]:
                limit = graph.rules.sums[whole(position, "a sum", 0, len(graph.rules.sums) - 1)]
                return Row("sum", lambda links: links.sums[position], most=limit.most)
            case ["served", served, sources] if graph.has_depot:
                ranks = distinct(sources, "subproblems", 0, len(self.sources) - 1)
                return self._served_by(whole(served, "a task", 0, count - 1), ranks)
        return None

    def _served_by(self, task: int, ranks: list[int]) -> Row:
        """Each task is served once, and each type has no more routes than vehicles."""
        counts, heads = self._problem.fleet.counts, self.graph.task == task
        types = {self.sources[rank].type for rank in ranks}
        whole_types = types - {s.type for rank, s in enumerate(self.sources) if rank not in ranks}
        least = (
            sum(counts[kind] for kind in whole_types) if self.graph.min_stops and not task else 0
        )
        most = 1 if task else sum(counts[kind] for kind in types)
        kind = "served" if task else "routes"
        return Row(kind, lambda rank: heads & (rank in ranks), least, most)

    def apply(self, step: Any, usable: Flags, decisions: tuple[Decision, ...]) -> Flags | None:
        """Refute the case, or drop the links that only routes over the budget take."""
        weights = self.multipliers(step, 1, decisions)
        prizes = vector(entry(step, "prizes"), "prizes", self.graph.task_count)
        memory, by_graph, priced = self._memory(entry(step, "memory")), {}, {}
        for rank, (anchor, links, _) in enumerate(self.sources):
            if usable[rank, anchor].any():
                if links not in by_graph:
                    by_graph[links] = self._link_weights(links, weights, prizes)
                prices = self._prices(rank, by_graph[links].copy(), weights.terms, memory)
                priced[rank] = (anchor, self._left_by(decisions, rank, usable[rank]), prices)
        budget, enumerates = self._budget(weights, prizes), step.get("listing") is True

        def conclude(counted: bool) -> Flags | None:
            pricings = {
                rank: Pricing(*each, self.sources[rank].links.resources[counted], len(prizes))
                for rank, each in priced.items()
            }
            return self._conclude(pricings, budget, enumerates=enumerates)

        try:
            return conclude(counted=False)
        except EndlessPathError:
            return conclude(counted=True)

    def _left_by(self, decisions: tuple[Decision, ...], rank: int, usable: Flags) -> Flags:
        """Return a source's links without those that decisions ban."""
        links = usable.copy()
        for number, at_least, bound in decisions:
            row = self.row(number)
            if not at_least and bound <= 0:
                require(row.kind != "subset", "a subset row cannot be split on")
                if row.kind in _COUNTS_LINKS:
                    links &= ~self._counted(row, rank)
            elif at_least and bound > 0 and row.kind == "served" and not row.counts(rank).any():
                # Others serve the task, and it is served once.
                links[:, self.graph.task == self.expressions[number][1]] = False
        return links

    def _counted(self, row: Row, rank: int) -> Flags:
        return row.counts(self.sources[rank].anchor if row.kind == "links" else rank)

    def _budget(self, weights: StepWeights, prizes: Ints) -> Budget:
        """Return the most that the routes of a solution weigh in all."""
        graph, ((per_unit,), shift, terms) = self.graph, weights
        paid = sum(weight * bound for row, bound, weight in terms if row.kind != "sum")
        fixed = -(paid + sum(prizes.tolist()) << shift)
        fixed -= sum(weight * bound for row, bound, weight in terms if row.kind == "sum")
        longest = [0] * len(self._counts)
        for _, links, kind in self.sources if graph.minmax else ():
            longest[kind] = max(longest[kind], links.longest)
        fixed += 0 if graph.minmax else per_unit * self.cap
        return Budget(fixed, [per_unit * each for each in longest], self._counts, shift)

    def _memory(self, number: Any) -> Flags:
        """Return, for each task and each visit, whether the visit remembers the task."""
        whole(number, "a memory's position", 0, len(self.memories) - 1)
        if self._last_memory[0] != number:
            count = self.graph.task_count + 1
            near = np.eye(count, dtype=np.bool_)
            for task, others in enumerate(items(self.memories[number], "a memory", count - 1), 1):
                near[:, task] |= subset(others, "remembered tasks", count, least=1)
            self._last_memory = (number, near[:, self.graph.task])
        return self._last_memory[1]

    def _link_weights(self, links: Links, multipliers: StepWeights, prizes: Ints) -> Ints:
        """Return the weights of links before any term but the rules' sums."""
        graph, ((per_unit,), shift, terms) = self.graph, multipliers
        fine = per_unit * np.minimum(links.lengths, links.longest).astype(object)
        for row, _, weight in terms:
            if row.kind == "sum":
                fine -= weight * row.counts(links).astype(object)
        fine >>= shift
        size = max(per_unit * links.longest >> shift, abs(fine).max()) + int(abs(prizes).max())
        size += sum(abs(weight) for row, _, weight in terms if row.kind != "sum")
        require(size * (graph.task_count + 3) < HEAVIEST // 4, "the multipliers are too large")
        link: Ints = fine.astype(np.int64)
        return link - np.append(0, prizes)[graph.task]

    def _prices(self, rank: int, link: Ints, terms: list[Term], memory: Flags) -> Prices:
        """Turn each term into weights on the links, or into a mark."""
        task, anchor = self.graph.task, self.sources[rank].anchor
        marks, recalled = [np.arange(len(memory))[:, None] == task], [memory]
        penalty, lone = [NEVER] * len(memory), [False] * len(memory)
        # With the dearest marks first, a test of dominance fails early.
        for row, bound, weight in sorted(terms, key=lambda term: term.weight):
            if row.kind in _COUNTS_LINKS:
                link -= weight * self._counted(row, rank)
            elif row.kind == "together" and row.counts()[anchor]:
                link -= weight * (row.counts() & (task != anchor))
            elif weight and row.kind != "sum":
                require(len(marks) <= _MOST_PAIR_TERMS, "too many terms count pairs of visits")
                if row.kind == "subset":
                    require(weight < 0 < bound, "a subset row cannot be split on")
                    counted, remembered = row.counts()
                else:
                    counted, remembered = row.counts(), task >= 0
                if weight > 0:
                    # Twice the pairs are the visits, less the one that may be left alone.
                    require(weight % 2 == 0, "the positive weight of a pair is odd")
                    link -= weight // 2 * counted
                marks.append(counted)
                recalled.append(remembered)
                penalty.append(max(-weight, weight // 2))
                lone.append(weight > 0)
        packed = words(np.vstack(marks)), words(np.vstack(recalled))
        return Prices(link, *packed, np.array(penalty), words(np.array(lone)[:, None])[0])

    def _conclude(
        self, pricings: dict[int, Pricing], budget: Budget, *, enumerates: bool
    ) -> Flags | None:
        if not all(budget.counts):
            return None
        enough = [budget.enough(kind) for kind in range(len(budget.counts))]
        least = [weight + 1 for weight in enough]
        for rank, pricing in pricings.items():
            kind = self.sources[rank].type
            least[kind] = pricing.lightest(least[kind] - 1)
        lacks_routes = any(
            w > e and m[0] for w, e, m in zip(least, enough, budget.counts, strict=True)
        )
        if lacks_routes or (slack := budget.slack(least)) < 0:
            return None
        if enumerates:
            require(slack < HEAVIEST, "the multipliers are too large")
            each = ((self.sources[rank], pricing) for rank, pricing in pricings.items())
            rule_out_partitions(self._problem, each, least, slack, self.cap)
            return None
        fixed = np.zeros_like(self.everything)
        for rank, pricing in pricings.items():
            fixed[rank][pricing.useful_links(clipped(least[self.sources[rank].type] + slack))] = (
                True
            )
        return fixed
