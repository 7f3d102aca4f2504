"""The rows of the master problem: each task once, then rules, decisions and cuts."""

from collections.abc import Callable, Sequence
from functools import cache

import numpy as np

from minmaxroute.common.arrays import Array, Flags, Floats, Ints
from minmaxroute.data.evidence.proof import (
    Adjacent,
    Constraint,
    Crossing,
    Entering,
    Expression,
    Follows,
    RouteCount,
    RuleSum,
    SameRoute,
    ServedBy,
    SubsetRow,
)
from minmaxroute.data.problems.tasks import TaskGraph
from minmaxroute.exact.routes import columns
from minmaxroute.exact.routes.pricing.labels import LEADS, MOST_PAIR_ROWS, ReducedCosts
from minmaxroute.exact.routes.pricing.layout import Layout
from minmaxroute.exact.routes.pricing.memory import Memory

_NOT_LINKS = (SubsetRow, SameRoute, RouteCount, RuleSum, ServedBy)


def doubled_links(graph: TaskGraph, expression: Expression) -> Array:
    """Return twice what each link adds to an expression."""
    task = graph.task
    match expression:
        case Entering(tasks):
            # A closed route leaves as often as it enters; counting both keeps the costs symmetric.
            inside = _flags(graph.task_count + 1, tasks)[task]
            return (inside[:, None] != inside).astype(np.int8)
        case Crossing(places):
            inside = _flags(len(graph.link), places)
            counted = inside[graph.end, None] != inside[graph.start]
        case Adjacent(one, other):
            counted = (task[:, None] == one) & (task == other)
            counted = counted | counted.T
        case Follows(tail, head):
            counted = (task[:, None] == tail) & (task == head)
        case _:
            raise TypeError(f"{expression} is not a sum over links")
    return 2 * counted.astype(np.int8)


def rule_rows(graph: TaskGraph) -> tuple[Constraint, ...]:
    """Return the rules that are rows of the master problem. The others are resources."""
    rules = graph.rules
    return (
        *(Constraint(SameRoute(*pair), True, 1) for pair in rules.together),
        *(Constraint(SameRoute(*pair), False, 0) for pair in rules.apart),
        *(Constraint(RuleSum(at), False, limit.most) for at, limit in enumerate(rules.sums)),
    )


def type_rows(layout: Layout) -> tuple[Constraint, ...]:
    """Return the rows that limit the routes of each type; none if there is only one type."""
    counts = enumerate(layout.fleet.fleet.counts if len(layout.most) > 1 else ())
    return tuple(Constraint(ServedBy(0, layout.ranks_of(kind)), False, n) for kind, n in counts)


class Rows:
    """A fixed list of constraints, with what each route adds to each.

    Most count links. The *pair rows*, subset rows and ``SameRoute``, count pairs of visits.
    A rule's sum over links is divided by its ``size``, so that the LP sees numbers near 1.
    """

    def __init__(
        self, layout: Layout, constraints: Sequence[Constraint], earlier: "Rows | None" = None
    ) -> None:
        self._layout, self.constraints = layout, tuple(constraints)
        graph = layout.graph
        tasks, visits = graph.task_count, graph.visit_count
        kinds = [type(constraint.expression) for constraint in constraints]
        is_pair = np.array([kind in (SubsetRow, SameRoute) for kind in kinds], dtype=np.bool_)
        is_count = np.array([kind is RouteCount for kind in kinds], dtype=np.bool_)
        self._served = [
            (row, expression)
            for row, (expression, _, _) in enumerate(constraints, start=tasks)
            if isinstance(expression, ServedBy)
        ]
        is_link = np.array([kind not in _NOT_LINKS for kind in kinds], dtype=np.bool_)
        self.pair_rows = tasks + np.flatnonzero(is_pair)
        self._count_rows = tasks + np.flatnonzero(is_count)
        self._link_rows = tasks + np.flatnonzero(is_link)
        self._sums = [
            (row, layout.sums[:, expression.position])
            for row, (expression, _, _) in enumerate(constraints, start=tasks)
            if isinstance(expression, RuleSum)
        ]
        self.size = np.ones(tasks + len(constraints))
        for row, weight in self._sums:
            self.size[row] = max(abs(weight).max(), abs(constraints[row - tasks].bound) / tasks, 1)
        self.bounds = np.array([1] * tasks + [c.bound for c in constraints]) / self.size
        self.sign = np.array([0] * tasks + [1 if c.at_least else -1 for c in constraints])
        known = earlier._tables if earlier else {}
        self._tables: dict[Expression, Array] = {
            expression: known[expression] if expression in known else _table(graph, expression)
            for expression, _, _ in constraints
            if not isinstance(expression, RouteCount | RuleSum | ServedBy)
        }
        self._links = self._stack(self._link_rows, np.int8).reshape(-1, visits, visits)
        self._together = [
            (row, [expression.one, expression.other])
            for row, (expression, _, _) in enumerate(constraints, start=tasks)
            if isinstance(expression, SameRoute)
        ]
        subsets = self._stack(self.pair_rows, np.bool_).reshape(-1, 2, visits)
        self._member, self._recalled = subsets[:, 0].copy(), subsets[:, 1].copy()

    def __len__(self) -> int:
        return len(self.bounds)

    def _stack(self, rows: Ints, dtype: type) -> Array:
        chosen = (self.constraints[row] for row in (rows - self._layout.graph.task_count).tolist())
        return np.array([self._tables[constraint.expression] for constraint in chosen], dtype)

    def entries(self, paths: Array) -> tuple[Floats, Floats]:
        """Return the length of each route, and its entry in each row."""
        layout, graph, ranks = self._layout, self._layout.graph, columns.ranks_of(paths)
        order = np.concatenate([np.arange(graph.task_count), self._link_rows, self.pair_rows])
        counted = np.zeros((len(paths), 1 + len(order)))
        tables = (self._links, self._member, self._recalled)
        columns.count_entries(paths, graph.task, layout.graph_of, layout.lengths, *tables, counted)
        entries = np.ones((len(paths), len(self)))
        entries[:, order] = counted[:, 1:]
        for row, (one, other) in self._together if not graph.has_depot else ():
            for anchor, partner in ((one, other), (other, one)):
                anchored = paths[:, 0] == anchor
                entries[anchored, row] = entries[anchored, partner - 1]
        for row, weight in self._sums:
            visits = np.maximum(paths, 0)
            steps = weight[layout.graph_of[ranks, None], visits[:, :-1], visits[:, 1:]]
            entries[:, row] = steps.sum(axis=1, where=paths[:, 1:] >= 0) / self.size[row]
        for row, served in self._served:
            visits_to = entries[:, served.task - 1] if served.task else 1
            entries[:, row] = visits_to * np.isin(ranks, served.subproblems)
        return counted[:, 0], entries

    def route_prize(self, duals: Floats) -> float:
        """Return what the rows pay for any route at all."""
        return float(duals[self._count_rows].sum())

    def reduced_costs(
        self, duals: Floats, per_unit: float, memory: Memory
    ) -> Callable[[int], ReducedCosts]:
        """Return, for any rank, what adds up to a route's reduced cost, less ``route_prize``."""
        graph = self._layout.graph
        # A prize for each pair is half a prize for each visit, less that for one left unpaired.
        pair_prize = duals[self.pair_rows]
        per_visit = np.maximum(pair_prize, 0) / 2
        penalty = np.maximum(-pair_prize, per_visit)
        prize = np.append(0.0, duals[: graph.task_count])[graph.task] + per_visit @ self._member
        link = -prize[:, None] / 2 - prize / 2
        columns.subtract_rows(link, self._links, duals[self._link_rows])
        # Lone rows take the lowest bits. The dearest follow, so that dominance tests fail early.
        active = np.lexsort((-penalty, per_visit == 0))[: np.count_nonzero(penalty)]
        words = _words(self._member[active]), _words(self._recalled[active])
        lone = (1 << int(np.count_nonzero(per_visit))) - 1
        pairs = (*words, penalty[active], lone, *_dear_rows(penalty[active]))
        costs = ReducedCosts(link, memory.keep, memory.bit, *pairs)
        if graph.has_depot:
            return cache(lambda rank: self._in_graph(costs, duals, per_unit, rank))
        costs, anchors = self._in_graph(costs, duals, per_unit, 0), self._layout.anchors
        return lambda rank: self._from_anchor(costs, duals, self.pair_rows[active], anchors[rank])

    def _in_graph(
        self, costs: ReducedCosts, duals: Floats, per_unit: float, at: int
    ) -> ReducedCosts:
        """Add what differs between the fleet's graphs."""
        link = costs.link + per_unit * self._layout.lengths[at] if per_unit else costs.link.copy()
        for row, weight in self._sums:
            link -= duals[row] / self.size[row] * weight[at]
        for row, served in self._served:
            if duals[row] and at in served.subproblems:
                visits = np.flatnonzero(self._layout.graph.task == served.task)
                link[visits, :] -= duals[row] / 2
                link[:, visits] -= duals[row] / 2
        return costs._replace(link=link)

    def _from_anchor(
        self, costs: ReducedCosts, duals: Floats, active: Ints, anchor: int
    ) -> ReducedCosts:
        """Correct the costs for the rows that count a cycle from this anchor in their own way."""
        prize, penalty = np.zeros(len(costs.link)), costs.penalty
        for row, pair in self._together:
            if anchor in pair:
                prize[pair] -= max(duals[row], 0) / 2
                prize[sum(pair) - anchor] += duals[row]
                penalty = np.where(active == row, 0.0, penalty)
        if not prize.any():
            return costs
        link = costs.link - prize[:, None] / 2 - prize / 2
        dear = costs.dear & _word(penalty[:64] > 0)
        return costs._replace(link=link, penalty=penalty, dear=dear)


def _table(graph: TaskGraph, expression: Expression) -> Array:
    if isinstance(expression, SubsetRow):
        sets = (expression.tasks, expression.memory)
        return np.array([_flags(graph.task_count + 1, tasks)[graph.task] for tasks in sets])
    if isinstance(expression, SameRoute):
        member = _flags(graph.task_count + 1, (expression.one, expression.other))[graph.task]
        return np.array([member, np.ones_like(member)])
    return doubled_links(graph, expression)


def _flags(count: int, chosen: tuple[int, ...]) -> Flags:
    flags = np.zeros(count, dtype=np.bool_)
    flags[list(chosen)] = True
    return flags


def _dear_rows(penalty: Floats) -> tuple[Ints, float]:
    """Return ``dear`` and ``leads_a_unit`` for the penalties of pair rows."""
    leads_a_unit = LEADS / (penalty[:64].max(initial=0.0) or 1.0)
    return _word(penalty[:64] * leads_a_unit > np.arange(1.01, LEADS + 2)[:, None]), leads_a_unit


def _word(flags: Flags) -> Ints:
    """Pack up to 64 flags, along the last axis, into one word."""
    return flags @ (np.int64(1) << np.arange(flags.shape[-1]))


def _words(flags: Flags) -> Ints:
    """Pack up to ``MOST_PAIR_ROWS`` rows of flags into two words a column."""
    padded = np.zeros((flags.shape[1], MOST_PAIR_ROWS), dtype=np.bool_)
    padded[:, : len(flags)] = flags.T
    return np.packbits(padded, axis=1, bitorder="little").view("<i8")
