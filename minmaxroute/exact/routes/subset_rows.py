"""Separation of subset rows on three tasks, each with the least memory that it needs.

A row costs the pricing labels wherever it is remembered, and nowhere else. So the rows that are
chosen have the most violation for the size of their memories.
"""

from collections.abc import Sequence

import numpy as np

from minmaxroute.common.arrays import Array, Flags, Floats, Ints
from minmaxroute.common.compiled import inlined, lean_kernel
from minmaxroute.data.evidence.proof import Constraint, SubsetRow
from minmaxroute.exact.routes import tuning
from minmaxroute.exact.routes.columns import Support
from minmaxroute.exact.routes.pricing.layout import Layout
from minmaxroute.search import tally


@tally.timed("separation")
def subset_row_cuts(
    layout: Layout, support: Support, present: Sequence[Constraint], count: int
) -> list[Constraint]:
    """Return up to ``count`` violated rows. A triple that is present gets a larger memory."""
    graph, (paths, amounts) = layout.graph, support
    # The anchor does not count, at either end.
    routes = np.where(paths[:, 2:] >= 0, graph.task[np.maximum(paths[:, 1:-1], 0)], 0)
    place = np.full((graph.task_count + 1, len(routes)), -1)
    rows, steps = np.nonzero(routes)
    place[routes[rows, steps], rows] = steps
    triples, violation = _violated_triples((place.T >= 0).astype(np.float64), amounts)
    corners = graph.visit_of[triples]
    perimeter = layout.shortest[corners, np.roll(corners, 1, axis=1)].sum(axis=1)
    tightest = np.argsort(perimeter / violation)[: tuning.TRIPLES_CONSIDERED]
    triples, violation = triples[tightest], violation[tightest]
    memories = np.zeros((len(triples), len(place)), dtype=np.bool_)
    np.put_along_axis(memories, triples, True, axis=1)
    for row, _, _ in present:
        if isinstance(row, SubsetRow):
            memories[np.ix_((triples == row.tasks).all(axis=1), row.memory)] = True
    _grow_memories(triples, routes, place, memories)
    uses = np.zeros(len(place), dtype=np.int64)
    cuts: list[Constraint] = []
    for at in np.argsort(memories.sum(axis=1) ** tuning.MEMORY_POWER / violation).tolist():
        if uses[triples[at]].max() < tuning.NEW_ROWS_A_TASK:
            uses[triples[at]] += 1
            tasks, memory = triples[at].tolist(), np.flatnonzero(memories[at]).tolist()
            cuts.append(Constraint(SubsetRow(tuple(tasks), tuple(memory)), False, 1))
            if len(cuts) >= count:
                break
    return [cut for cut in cuts if cut not in present]


def _violated_triples(serves: Floats, amounts: Floats) -> tuple[Array, Floats]:
    """Return the triples of which more than one route in all serves two tasks or three."""
    pairs = (serves.T * amounts) @ serves
    later = np.triu(np.ones(pairs.shape, dtype=np.bool_), 1)
    triples: list[Array] = [np.zeros((0, 3), dtype=np.int64)]
    violations: list[Floats] = [np.zeros(0)]
    for task in range(1, len(pairs) - 2):
        rest, holds = slice(task + 1, None), serves[:, task] > 0
        all_three = (serves[holds, rest].T * amounts[holds]) @ serves[holds, rest]
        total = pairs[task, rest, None] + pairs[task, rest] + pairs[rest, rest] - 2 * all_three
        second, third = np.nonzero((total > 1 + tuning.LEAST_VIOLATION) & later[rest, rest])
        triples.append(np.column_stack([0 * second, second + 1, third + 1]) + task)
        violations.append(total[second, third] - 1)
    return np.vstack(triples), np.concatenate(violations)


@inlined
def _forgotten(route: Ints, first: int, last: int, memory: Flags) -> int:
    count = 0
    for step in range(first, last):
        count += not memory[route[step]]
    return count


@lean_kernel
def _grow_memories(triples: Ints, routes: Ints, place: Ints, memories: Flags) -> None:
    """Grow each memory until every route that serves two of the tasks pairs two.

    ``place[t, r]`` is a position of task t on route r, or -1.
    """
    for at in range(len(triples)):
        memory = memories[at]
        for row in range(len(routes)):
            a, b = place[triples[at, 0], row], place[triples[at, 1], row]
            c, route = place[triples[at, 2], row], routes[row]
            first, last = min(a, min(b, c)), max(a, max(b, c))
            middle = a + b + c - first - last
            if middle < 0:
                continue
            if first >= 0 and _forgotten(route, first, middle, memory) <= _forgotten(
                route, middle, last, memory
            ):
                middle, last = first, middle
            for step in range(middle, last):
                memory[route[step]] = True
