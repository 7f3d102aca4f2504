"""For each visit, the visits that lie closest after it and before it."""

import numpy as np

from minmaxroute.common.arrays import Ints
from minmaxroute.common.caching import once_each
from minmaxroute.common.compiled import integer, kernel, subroutine
from minmaxroute.data.problems.tasks import TaskGraph
from minmaxroute.data.problems.units import FORBIDDEN
from minmaxroute.heuristics.kernels.state import FOLLOWING, PRECEDING

# Enough for a ruin to reach other routes, and for memory to grow only with the tasks.
_MOST_NEIGHBOURS = 32

# The neighbours whose links are typical of a good route.
CLOSEST = 5

# Knuth's multiplier for hashing, which scatters the rows.
_PRIME = 2_654_435_761


def typical_link(graph: TaskGraph, gaps: Ints) -> float:
    """Return the size of a small change to a route, from each visit's sorted gaps to close ones."""
    service = float(np.median(graph.service[1:]))
    for sample in (gaps[:, :CLOSEST], gaps, graph.link[graph.end[0], graph.start]):
        allowed = sample[sample < FORBIDDEN]
        if allowed.any():
            # A few far stops must not set the temperature for all the others.
            usual = np.minimum(allowed, 4 * np.median(allowed[allowed > 0]))
            return max(float(usual.mean()) + service / 4, 1.0)
    return max(service, 1.0)


@once_each
def nearest_visits(graph: TaskGraph) -> Ints:
    """Return the closest visits of other tasks, by side, visit and rank. None is the depot."""
    count = graph.visit_count
    width = min(_MOST_NEIGHBOURS, count - 1 - np.bincount(graph.task).max())
    nearest = np.zeros((2, count, width), dtype=np.int64)
    times = np.full((3, count), [[0], [FORBIDDEN], [0]])
    if graph.schedule is not None:
        times[:] = graph.schedule.ready, graph.schedule.due, graph.schedule.duration
    if width:
        visits = np.array([graph.task, graph.start, graph.end, *times], dtype=np.int64)
        gaps = np.full_like(nearest, 16 * FORBIDDEN)
        _rank(np.ascontiguousarray(graph.link), visits, nearest, gaps, gaps[0, :, 0].copy())
    return nearest


@subroutine
def _enter(nearest: Ints, gaps: Ints, side: int, visit: int, other: int, gap: int) -> None:
    """Put a visit into a sorted list, in place of the farthest."""
    rank = nearest.shape[2] - 1
    while rank > 0 and gaps[side, visit, rank - 1] > gap:
        gaps[side, visit, rank] = gaps[side, visit, rank - 1]
        nearest[side, visit, rank] = nearest[side, visit, rank - 1]
        rank -= 1
    nearest[side, visit, rank], gaps[side, visit, rank] = other, gap


@kernel
def _rank(link: Ints, visits: Ints, nearest: Ints, gaps: Ints, farthest: Ints) -> None:
    """Fill both sides in one pass over the rows. Lateness and some waiting count as distance."""
    count, last = visits.shape[1], nearest.shape[2] - 1
    for step in range(count):
        # In the order of a file, each row would be closer than the last and enter every list.
        tail = step * _PRIME % count
        task, end = visits[0, tail], visits[2, tail]
        soonest, latest = visits[3, tail] + visits[5, tail], visits[4, tail] + visits[5, tail]
        for offset in range(1, count):
            head = tail + offset - (count if tail + offset >= count else 0)
            gap = link[end, visits[1, head]]
            gap += max(soonest + gap - visits[4, head], 0, (visits[3, head] - latest - gap) >> 2)
            if visits[0, head] == task:
                continue
            if head and gap < gaps[FOLLOWING, tail, last]:
                _enter(nearest, gaps, integer(FOLLOWING), tail, head, gap)
            if tail and gap < farthest[head]:
                _enter(nearest, gaps, integer(PRECEDING), head, tail, gap)
                farthest[head] = gaps[PRECEDING, head, last]
