"""Routes as rows of visits, from the anchor back to it.

Rows are padded with negative numbers, of which the last tells the rank of the pricing problem.
"""

from typing import NamedTuple

import numpy as np

from minmaxroute.common.arrays import Array, Flags, Floats, Ints
from minmaxroute.common.compiled import lean_kernel
from minmaxroute.data.problems.tasks import TaskGraph


class Admissible(NamedTuple):
    """What a route must obey. The resource arrays are those of ``GraphResources``."""

    allowed: Flags
    keep: Ints
    bit: Ints
    use: Ints
    ready: Ints
    stay: Ints
    due: Ints
    initial: Ints
    horizon: Ints


class Support(NamedTuple):
    """The routes that an LP solution uses, and how much of each."""

    paths: Array
    amounts: Floats


def blank_paths(graph: TaskGraph, count: int, rank: int = 0) -> Array:
    """Return room for routes; each half of one has at most as many stops as there are tasks."""
    return np.full((count, 2 * graph.task_count + 3), -1 - rank, dtype=np.int16)


def ranks_of(paths: Array) -> Ints:
    """Return the pricing problem of each route."""
    return -1 - paths[:, -1].astype(np.int64)


def visits_of(graph: TaskGraph, path: Array) -> list[int]:
    """Return a path as a route of the task graph."""
    closed: list[int] = path[path >= 0].tolist()
    return closed[1:-1] if graph.has_depot else closed[:-1]


def is_elementary(graph: TaskGraph, path: Array) -> bool:
    """Tell whether a path serves no task twice."""
    served = graph.task[visits_of(graph, path)].tolist()
    return len(set(served)) == len(served)


def link_flows(graph: TaskGraph, paths: Array, amounts: Floats) -> Floats:
    """Return how much of the routes goes from each visit to each other."""
    rows, steps = np.nonzero(paths[:, 1:] >= 0)
    flows = np.zeros((graph.visit_count, graph.visit_count))
    np.add.at(flows, (paths[rows, steps], paths[rows, steps + 1]), amounts[rows])
    return flows


def by_task(graph: TaskGraph, flows: Floats) -> Floats:
    """Add up flows between visits to flows between tasks."""
    totals = np.zeros((graph.task_count + 1, graph.task_count + 1))
    tails, heads = np.nonzero(flows)
    np.add.at(totals, (graph.task[tails], graph.task[heads]), flows[tails, heads])
    return totals


@lean_kernel
def mark_admissible(paths: Array, conditions: Admissible, admissible: Flags) -> None:
    """Mark the routes that keep to the allowed links, the memory and the resources.

    The fewest stops are not checked: priced routes have them, and no cap changes that.
    """
    for row in range(len(paths)):
        rank, memory, fits, steps = -1 - paths[row, -1], 0, True, 1
        while steps < paths.shape[1] and paths[row, steps] >= 0:
            tail, head = paths[row, steps - 1], paths[row, steps]
            memory &= conditions.keep[tail, head]
            fits &= conditions.allowed[rank, tail, head] and not memory & conditions.bit[head]
            memory |= conditions.bit[head]
            steps += 1
        for resource in range(len(conditions.horizon)):
            value = conditions.initial[resource]
            for step in range(1, steps):
                tail, head = paths[row, step - 1], paths[row, step]
                value = max(
                    value + conditions.use[tail, head, resource], conditions.ready[head, resource]
                )
                fits &= value <= conditions.due[head, resource]
                value += conditions.stay[head, resource]
            fits &= value <= conditions.horizon[resource]
        admissible[row] = fits


@lean_kernel
def count_entries(
    paths: Array,
    task: Ints,
    graph_of: Ints,
    lengths: Floats,
    links: Array,
    member: Flags,
    recalled: Flags,
    entries: Floats,
) -> None:
    """Fill a row a route: its length, its visits to each task, its link rows, its subset rows.

    ``links`` holds twice the coefficient of each link.
    """
    first_subset = entries.shape[1] - len(member)
    first_link = first_subset - len(links)
    for row in range(len(paths)):
        steps, graph = 1, graph_of[-1 - paths[row, -1]]
        while steps < paths.shape[1] and paths[row, steps] >= 0:
            head = paths[row, steps]
            entries[row, 0] += lengths[graph, paths[row, steps - 1], head]
            entries[row, task[head]] += task[head] > 0
            steps += 1
        for line in range(len(links)):
            total = 0
            for step in range(1, steps):
                total += links[line, paths[row, step - 1], paths[row, step]]
            entries[row, first_link + line] = total / 2
        for line in range(len(member)):
            odd, pairs = False, 0
            for step in range(1, steps - 1):
                odd &= recalled[line, paths[row, step]]
                pairs += odd & member[line, paths[row, step]]
                odd ^= member[line, paths[row, step]]
            entries[row, first_subset + line] = pairs


@lean_kernel
def subtract_rows(costs: Floats, links: Array, duals: Floats) -> None:
    """Take from each link's cost what the link rows pay for it."""
    for line in range(len(links)):
        if duals[line]:
            half = duals[line] / 2
            for tail in range(len(costs)):
                for head in range(len(costs)):
                    costs[tail, head] -= half * links[line, tail, head]
