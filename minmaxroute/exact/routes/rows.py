"""The rows of the route LP: each task once, then cuts and branching decisions."""

from collections.abc import Sequence

import numpy as np

from minmaxroute.data.arrays import Array, Flags, Floats, Ints
from minmaxroute.data.proof import (
    Adjacent,
    Constraint,
    Crossing,
    Entering,
    Expression,
    Follows,
    RouteCount,
    SubsetRow,
    Touching,
)
from minmaxroute.data.tasks import TaskGraph
from minmaxroute.exact.routes import columns
from minmaxroute.exact.routes.resources import Layout


def doubled_links(graph: TaskGraph, expression: Expression) -> Array:
    """Return twice what each link adds to an expression."""
    task = graph.task
    match expression:
        case Entering(tasks) | Touching(tasks):
            # A closed route leaves as often as it enters; counting both keeps weights symmetric.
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


class Rows:
    """A fixed list of constraints, with what each route adds to each."""

    def __init__(
        self, layout: Layout, constraints: Sequence[Constraint], earlier: "Rows | None" = None
    ) -> None:
        self._layout, self.constraints = layout, tuple(constraints)
        graph = layout.graph
        tasks, visits = graph.task_count, graph.visit_count
        kinds = [type(constraint.expression) for constraint in constraints]
        is_subset = np.array([kind is SubsetRow for kind in kinds], dtype=np.bool_)
        is_count = np.array([kind is RouteCount for kind in kinds], dtype=np.bool_)
        self.subset_rows = tasks + np.flatnonzero(is_subset)
        self._count_rows = tasks + np.flatnonzero(is_count)
        self._link_rows = tasks + np.flatnonzero(~is_subset & ~is_count)
        self.bounds = np.array([1] * tasks + [c.bound for c in constraints], dtype=np.float64)
        self.sign = np.array([0] * tasks + [1 if c.at_least else -1 for c in constraints])
        known = earlier._tables if earlier else {}
        self._tables: dict[Expression, Array] = {
            expression: known[expression] if expression in known else _table(graph, expression)
            for expression, _, _ in constraints
            if not isinstance(expression, RouteCount)
        }
        self._links = self._stack(self._link_rows, np.int8).reshape(-1, visits, visits)
        self._inside = np.zeros((len(self._links), visits), dtype=np.bool_)
        for inside, row in zip(self._inside, (self._link_rows - tasks).tolist(), strict=True):
            if isinstance(expression := constraints[row].expression, Touching):
                inside[list(expression.tasks)] = True
        subsets = self._stack(self.subset_rows, np.bool_).reshape(-1, 2, visits)
        self._member, self._recalled = subsets[:, 0].copy(), subsets[:, 1].copy()

    def __len__(self) -> int:
        return len(self.bounds)

    def _stack(self, rows: Ints, dtype: type) -> Array:
        chosen = (self.constraints[row] for row in (rows - self._layout.graph.task_count).tolist())
        return np.array([self._tables[constraint.expression] for constraint in chosen], dtype)

    def entries(self, paths: Array) -> tuple[Floats, Floats]:
        """Return the length of each route, and its entry in each row."""
        graph = self._layout.graph
        order = np.concatenate([np.arange(graph.task_count), self._link_rows, self.subset_rows])
        counted = np.zeros((len(paths), 1 + len(order)))
        tables = (self._links, self._inside, self._member, self._recalled)
        columns.count_entries(paths, graph.task, self._layout.lengths, *tables, counted)
        entries = np.ones((len(paths), len(self)))
        entries[:, order] = counted[:, 1:]
        return counted[:, 0], entries

    def link_weights(self, duals: Floats, per_unit: float) -> Floats:
        """Return each link's share of a route's reduced cost."""
        graph = self._layout.graph
        half_prize = np.append(0.0, duals[: graph.task_count] / 2)[graph.task]
        weights = per_unit * self._layout.lengths - half_prize[:, None] - half_prize
        columns.subtract_rows(weights, self._links, duals[self._link_rows])
        return weights

    def for_anchor(self, weights: Floats, duals: Floats, anchor: int) -> Floats:
        """Correct link weights for the rows that count a cycle from this anchor just once."""
        once = duals[self._link_rows] * self._inside[:, anchor]
        if not once.any():
            return weights
        weights = weights.copy()
        columns.subtract_rows(weights, self._links, -once)
        weights[anchor] -= once.sum() / 2
        weights[:, anchor] -= once.sum() / 2
        return weights

    def route_prize(self, duals: Floats) -> float:
        """Return what the rows pay for any route at all."""
        return float(duals[self._count_rows].sum())

    def subset_words(self, duals: Floats) -> tuple[Ints, Ints, Floats]:
        """Return the members, memories and penalties of the subset rows that have a dual."""
        penalty = -duals[self.subset_rows]
        # The dearest come first, so that a failing dominance test fails early.
        active = np.argsort(-penalty)[: np.count_nonzero(penalty)]
        return _words(self._member[active]), _words(self._recalled[active]), penalty[active]


def _table(graph: TaskGraph, expression: Expression) -> Array:
    if isinstance(expression, SubsetRow):
        sets = (expression.tasks, expression.memory)
        return np.array([_flags(graph.task_count + 1, tasks)[graph.task] for tasks in sets])
    return doubled_links(graph, expression)


def _flags(count: int, chosen: tuple[int, ...]) -> Flags:
    flags = np.zeros(count, dtype=np.bool_)
    flags[list(chosen)] = True
    return flags


def _words(flags: Flags) -> Ints:
    """Pack up to 128 rows of flags into two words a column."""
    padded = np.zeros((flags.shape[1], 128), dtype=np.bool_)
    padded[:, : len(flags)] = flags.T
    return np.packbits(padded, axis=1, bitorder="little").view("<i8")
