"""What the search learns from the whole matrix: the links to try, and an order of insertion."""

import numpy as np

from minmaxroute.common.arrays import Array, Floats, Ints
from minmaxroute.common.caching import once_each
from minmaxroute.common.compiled import inlined, lean_kernel, subroutine
from minmaxroute.data.problems.tasks import TaskGraph
from minmaxroute.heuristics.kernels.state import NONE, UNLIMITED, record

CANDIDATE = record("visit gap")

# The descent tries this many. The others are for the perturbations.
BREADTH = 7
_MOST_CANDIDATES = 24

# The descent's are the closest few, then those that surround the visit, then the next closest.
# Close ones alone would all lie in one row or cluster.
_CLOSEST, _SURROUNDING = 2, 6


@once_each
def candidates(graph: TaskGraph) -> Array:
    """Return each visit's candidates, the depot among them. The first ``BREADTH`` are sorted."""
    count, place = graph.visit_count, graph.start
    width = min(_MOST_CANDIDATES, count - 1)
    closest, around = np.empty((count, width), np.int64), np.full((count, _SURROUNDING), NONE)
    link = np.ascontiguousarray(graph.link)
    _list_all(link, place, closest, around, np.empty(count, np.int64))
    listed = np.hstack([closest[:, :_CLOSEST], around, closest[:, _CLOSEST:]])
    is_repeat = np.tril(listed[:, :, None] == listed[:, None, :], -1).any(axis=2)
    near = np.empty((count, _MOST_CANDIDATES), CANDIDATE)
    near["visit"] = _sorted_by(listed, is_repeat | (listed == NONE))[
        :, np.arange(_MOST_CANDIDATES) % width
    ]
    near["gap"] = link[place[:, None], place[near["visit"]]]
    near[:, :BREADTH] = _sorted_by(near[:, :BREADTH], near["gap"][:, :BREADTH])
    return near


def _sorted_by(rows: Array, keys: Array) -> Array:
    return np.take_along_axis(rows, np.argsort(keys, axis=1, kind="stable"), axis=1)


@subroutine
def _rank(row: Ints, place: Ints, visit: int, closest: Ints, gaps: Ints) -> None:
    """List the closest visits, going outwards in the file, where they tend to come first."""
    count, last = len(place), len(closest) - 1
    for rank in range(last + 1):
        gaps[rank] = UNLIMITED
    for step in range(2, count + 1):
        other = visit - (step >> 1) if step & 1 else visit - count + (step >> 1)
        other += count * (other < 0)
        gap, rank = row[np.uint64(place[np.uint64(other)])], last
        if gap < gaps[last]:
            while rank > 0 and gaps[rank - 1] > gap:
                gaps[rank], closest[rank] = gaps[rank - 1], closest[rank - 1]
                rank -= 1
            gaps[rank], closest[rank] = gap, other


@inlined
def _is_in_sight(link: Ints, place: Ints, visit: int, other: int, around: Ints) -> bool:
    """Tell whether a visit lies elsewhere, and behind none of those around another.

    It lies behind one if their triangle is obtuse at that one, which needs no coordinates.
    """
    row, column = np.uint64(place[np.uint64(visit)]), np.uint64(place[np.uint64(other)])
    square = float(link[row, column]) ** 2
    for rank in range(len(around)):
        if around[rank] == NONE:
            break
        screen = np.uint64(place[np.uint64(around[rank])])
        if (
            screen == column
            or square > float(link[row, screen]) ** 2 + float(link[screen, column]) ** 2
        ):
            return False
    return square > 0


@lean_kernel
def _list_all(link: Ints, place: Ints, closest: Ints, around: Ints, left: Ints) -> None:
    """List the closest visits of each, and around it the closest still in sight, in turn."""
    for visit in range(len(place)):
        row, screens, found = link[place[visit]], around[visit], 0
        _rank(row, place, visit, closest[visit], left)
        # The closest ones hide nearly all others, so one pass over those leaves few.
        for other in closest[visit]:
            if found < len(screens) and _is_in_sight(link, place, visit, other, screens):
                screens[found] = other
                found += 1
        count = len(place)
        for rank in range(found, len(screens)):
            size, count, least, chosen = count, 0, UNLIMITED, NONE
            for index in range(size):
                other = index if rank == found else left[index]
                if _is_in_sight(link, place, visit, other, screens):
                    left[count] = other
                    count += 1
                    if row[place[other]] < least:
                        least, chosen = row[place[other]], other
            screens[rank] = chosen


@lean_kernel
def farthest_first(link: Ints, place: Ints, weight: Floats, gaps: Floats, order: Ints) -> float:
    """Fill an order in which each visit is the farthest from the depot and all before it.

    Distances count by each visit's ``weight``, and their sum is returned. ``gaps`` is infinite for
    the visits to order, and negative for the others.
    """
    chosen, total = 0, 0.0
    for index in range(len(order)):
        row, farthest = np.uint64(place[chosen]), -1.0
        for visit in range(len(place)):
            gap = gaps[visit] = min(gaps[visit], weight[visit] * link[row, np.uint64(place[visit])])
            if gap > farthest:
                farthest, chosen = gap, visit
        order[index], gaps[chosen] = chosen, -1.0
        total += farthest
    return total
