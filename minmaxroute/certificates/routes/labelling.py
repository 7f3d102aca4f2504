"""Finds the light routes of one anchor by labelling.

A label is a path from the anchor, kept as one row: the columns named below, the value of each
resource, and then words of *marks*. Serving a task sets its marks. Meeting a mark that is still set
clears it and costs its penalty. A subset row is a mark that three tasks share, and the ban on
serving a remembered task again is a mark whose penalty is ``NEVER``. A *lone* mark is free
to meet, and costs its penalty if it is still set at the end of the route.
"""

from typing import Any, NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from minmaxroute.common.arrays import Flags, Ints
from minmaxroute.common.compiled import inlined, lean_kernel

WEIGHT, VISIT, TALLY, NEXT, VALUES = range(5)
UNSETTLED = -1

# No limit, and no path's weight with all its finite penalties, is larger than HEAVIEST in size.
HEAVIEST = 2**58
NEVER = 2**61

FULL, ENDLESS, TOO_LONG = -1, -2, -3
MOST_WORK = 2 * 10**10

_SWEEPS = 128
_ROW, _WEIGHT, _BANS = range(3)

# Numba would compile a subroutine once more for a literal 0.
ZERO: Any = np.int64(0)
lowest_bit: Any = trailing_zeros


class LabelGraph(NamedTuple):
    """The links open to one anchor's routes, in one direction.

    Links ``first[u]`` up to ``first[u + 1]`` leave visit u. On a link to v, resource r grows from
    x to ``max(x + use[link, r], ready[v, r]) + stay[v, r]``, which may not pass ``most[v, r]``.
    Two paths from opposite ends join if their values and the link between them fit ``horizon``.
    Visit v clears the marks outside ``recalled[v]`` and then meets those of ``marks[v]``. The marks
    in ``banning`` have the penalty ``NEVER``.
    """

    anchor: int
    first: Ints
    head: Ints
    weight: Ints
    use: Ints
    ready: Ints
    stay: Ints
    most: Ints
    initial: Ints
    horizon: Ints
    marks: Ints
    recalled: Ints
    penalty: Ints
    lone: Ints
    banning: Ints


class Ends(NamedTuple):
    """The labels of the opposite direction, by visit and then by the first resource.

    Those of visit v start at ``first[v]``. ``lightest[i]`` is the least weight among them up to i,
    and ``by_band[v, b]`` the least among those whose value, shifted right by ``shift``, is up to b.
    """

    labels: Ints
    first: Ints
    lightest: Ints
    by_band: Ints
    shift: int


class Space(NamedTuple):
    """Buffers. Row v of ``labels`` heads the chain of v's settled labels, up to ``last[v]``.

    ``cursor[link]`` is the last label that has followed the link. ``front[v]`` has ``size[v]``
    labels, lightest first, against which new ones are tested: the row, weight and ``_bans`` of
    each. New ones wait in the ``heap``. ``champion[v]`` has the first resource of a settled label,
    and a weight from which it dominates any with as much; then the same for the next champion.
    """

    labels: Ints
    last: Ints
    cursor: Ints
    front: Ints
    size: Ints
    champion: Ints
    heap: Ints
    useful: Flags


class Goal(NamedTuple):
    """A path that starts a visit after ``half`` of the first resource must join one of the ends.

    Together they may weigh ``limit``. No route has more than ``stops`` tasks.
    """

    half: int
    limit: int
    stops: int


@inlined
def _charge(bits: int, word: int, penalty: Ints, credit: int) -> int:
    """Take the penalties of one word's marks from a credit, until it is negative."""
    while bits and credit >= 0:
        credit -= penalty[64 * word + lowest_bit(bits)]
        bits &= bits - 1
    return credit


@inlined
def _outdoes(labels: Ints, one: int, other: int, network: LabelGraph) -> bool:
    """Tell whether, the first resource apart, whatever follows ``other`` suits ``one`` as well."""
    marks = VALUES + len(network.horizon)
    lead = labels[other, WEIGHT] - labels[one, WEIGHT]
    for column in range(marks, labels.shape[1]):
        differing = labels[one, column] ^ labels[other, column]
        extra = differing & (labels[one, column] | network.lone[column - marks])
        lead = _charge(extra, column - marks, network.penalty, lead)
        if lead < 0:
            return False
    for column in range(VALUES + 1, marks):  # noqa: SIM110
        if labels[one, column] > labels[other, column]:
            return False
    return True


@inlined
def follow(labels: Ints, old: int, link: int, new: int, network: LabelGraph) -> bool:
    """Write the label one link further into row ``new``; tell whether that path is allowed."""
    head, marks = network.head[link], VALUES + len(network.horizon)
    for resource in range(len(network.horizon)):
        arrival = labels[old, VALUES + resource] + network.use[link, resource]
        value = max(arrival, network.ready[head, resource]) + network.stay[head, resource]
        if value > network.most[head, resource]:
            return False
        labels[new, VALUES + resource] = value
    credit = HEAVIEST
    for word in range(network.marks.shape[1]):
        kept = labels[old, marks + word] & network.recalled[head, word]
        lone = network.lone[word]
        due = kept & (lone if head == network.anchor else network.marks[head, word] & ~lone)
        credit = _charge(due, word, network.penalty, credit)
        labels[new, marks + word] = kept ^ network.marks[head, word]
    labels[new, WEIGHT] = labels[old, WEIGHT] + network.weight[link] + HEAVIEST - credit
    labels[new, VISIT] = head
    return credit >= 0


@inlined
def may_join(
    labels: Ints, old: int, link: int, network: LabelGraph, ends: Ends, limit: int
) -> bool:
    """Tell at a glance whether ``join`` could find anything."""
    room = network.horizon[0] - labels[old, VALUES] - network.use[link, 0]
    band = min(max(room, 0) >> ends.shift, ends.by_band.shape[1] - 1)
    return (
        labels[old, WEIGHT] + network.weight[link] + ends.by_band[network.head[link], band] <= limit
    )


@inlined
def join(
    labels: Ints,
    old: int,
    link: int,
    network: LabelGraph,
    ends: Ends,
    limit: int,
    any_will_do: bool,
) -> tuple[int, int]:
    """Return the least weight of a path, a link and an end, or ``NEVER`` if that is over ``limit``.

    The second value is the work done.
    """
    head, marks = network.head[link], VALUES + len(network.horizon)
    so_far = labels[old, WEIGHT] + network.weight[link]
    room = network.horizon[0] - labels[old, VALUES] - network.use[link, 0]
    first, best = ends.first[head], NEVER
    low, high = first, ends.first[head + 1]
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if ends.labels[middle, VALUES] <= room else (low, middle)
    end = low - 1
    while end >= first and so_far + ends.lightest[end] <= limit:
        credit = limit - so_far - ends.labels[end, WEIGHT]
        if credit >= 0:
            for resource in range(1, len(network.horizon)):
                used = labels[old, VALUES + resource] + ends.labels[end, VALUES + resource]
                if used + network.use[link, resource] > network.horizon[resource]:
                    credit = -1
            for column in range(marks, labels.shape[1]):
                one, other = labels[old, column], ends.labels[end, column]
                lone = network.lone[column - marks]
                due = one & other & ~lone | (one ^ other) & lone
                credit = _charge(due, column - marks, network.penalty, credit)
        if credit >= 0:
            best = limit - credit
            if any_will_do:
                break
            limit = best - 1
        end -= 1
    return best, low - end


@inlined
def _bans(labels: Ints, label: int, network: LabelGraph) -> int:
    """Fold a label's bans into one word. It dominates none whose word lacks one of these bits."""
    marks, folded = VALUES + len(network.horizon), 0
    for word in range(len(network.banning)):
        folded |= labels[label, marks + word] & network.banning[word]
    return folded


@inlined
def _rank(new: int, space: Space, network: LabelGraph) -> int:
    """Return how many labels on the front are no heavier than a new one; -1 if one dominates it."""
    labels, visit = space.labels, space.labels[new, VISIT]
    front, weight, free = space.front[visit], labels[new, WEIGHT], ~_bans(labels, new, network)
    for rank in range(space.size[visit]):
        if front[rank, _WEIGHT] > weight:
            return rank
        rival = front[rank, _ROW]
        if front[rank, _BANS] & free:
            continue
        if _outdoes(labels, rival, new, network) and labels[rival, VALUES] <= labels[new, VALUES]:
            return -1
    return space.size[visit]


@inlined
def _settle(new: int, rank: int, space: Space, network: LabelGraph) -> None:
    """Chain a label and put it on the front. The front only saves work, so any may leave it."""
    labels, visit = space.labels, space.labels[new, VISIT]
    front, bans = space.front[visit], _bans(labels, new, network)
    kept, waiting = rank, (new, labels[new, WEIGHT], bans)
    for position in range(rank, space.size[visit]):
        rival = front[position, _ROW], front[position, _WEIGHT], front[position, _BANS]
        if bans & ~rival[2] or not _outdoes(labels, new, rival[0], network):
            front[kept, _ROW], front[kept, _WEIGHT], front[kept, _BANS] = waiting
            kept, waiting = kept + 1, rival
    front[kept, _ROW], front[kept, _WEIGHT], front[kept, _BANS] = waiting
    space.size[visit] = min(kept + 1, len(front) - 1)
    labels[space.last[visit], NEXT] = new
    space.last[visit], labels[new, NEXT] = new, 0


@inlined
def _challenge(new: int, space: Space, network: LabelGraph) -> None:
    """Make a label the next champion if it bans only its own task, and can never cost more."""
    labels, visit, credit = space.labels, space.labels[new, VISIT], HEAVIEST
    if len(network.horizon) > 1 or visit == network.anchor:
        return
    for word in range(len(network.banning)):
        own = network.marks[visit, word] & network.banning[word]
        risks = labels[new, VALUES + 1 + word] & ~own | network.lone[word]
        credit = _charge(risks, word, network.penalty, credit)
    weight = labels[new, WEIGHT] + HEAVIEST - credit
    if credit >= 0 and weight < space.champion[visit, 3]:
        space.champion[visit, 2], space.champion[visit, 3] = labels[new, VALUES], weight


@inlined
def _precedes(labels: Ints, one: int, other: int) -> bool:
    if labels[one, VALUES] != labels[other, VALUES]:
        return labels[one, VALUES] < labels[other, VALUES]
    return labels[one, WEIGHT] < labels[other, WEIGHT]


@inlined
def _sift(labels: Ints, heap: Ints, size: int, hole: int, label: int) -> None:
    """Fill a hole in a heap that counts from 1, by moving it down to a leaf and then up."""
    while 2 * hole <= size:
        child = 2 * hole
        if child < size and _precedes(labels, heap[child + 1], heap[child]):
            child += 1
        heap[hole], hole = heap[child], child
    while hole > 1 and _precedes(labels, label, heap[hole >> 1]):
        heap[hole], hole = heap[hole >> 1], hole >> 1
    heap[hole] = label


@lean_kernel
def extend(network: LabelGraph, ends: Ends, goal: Goal, space: Space) -> int:
    """Grow the paths from the anchor's label; return the rows used, or a fault.

    Links over which a path joined are marked ``useful``. At the end every settled label has
    followed every link, and each outcome was settled, dominated, or dropped as ``Goal`` says. That
    holds in any order of work.

    For speed, labels settle in order of the first resource, and follow a link only once ``top`` has
    risen to where it leads. By then most of what could dominate the outcome is on the front.
    """
    labels, cursor, heap, visits = space.labels, space.cursor, space.heap, len(space.last)
    champion = space.champion
    count, waiting, limit, work = visits + 1, ZERO, goal.limit, 0
    top = nearest = network.initial[0]
    while waiting or nearest < NEVER:
        if waiting:
            new, waiting = heap[1], waiting - 1
            _sift(labels, heap, waiting, ZERO + 1, heap[waiting + 1])
            rank = _rank(new, space, network)
            if rank < 0:
                continue
            if labels[new, TALLY] > goal.stops:
                return ENDLESS
            _settle(new, rank, space, network)
            _challenge(new, space, network)
            tails = range(labels[new, VISIT], labels[new, VISIT] + 1)
        else:
            top, nearest = nearest + max(network.horizon[0], 0) // _SWEEPS, NEVER
            tails = range(ZERO, visits)
            for visit in tails:
                champion[visit, 0], champion[visit, 1] = champion[visit, 2], champion[visit, 3]
        for tail in tails:
            for link in range(network.first[tail], network.first[tail + 1]):
                head = network.head[link]
                while labels[cursor[link], NEXT]:
                    old = labels[cursor[link], NEXT]
                    start = max(labels[old, VALUES] + network.use[link, 0], network.ready[head, 0])
                    if start + network.stay[head, 0] > top:
                        nearest = min(nearest, start + network.stay[head, 0])
                        break
                    cursor[link] = old
                    must_join = start > goal.half or head == network.anchor
                    if must_join:
                        if not may_join(labels, old, link, network, ends, limit):
                            continue
                    elif labels[old, WEIGHT] + network.weight[link] >= champion[head, 1] and (
                        start + network.stay[head, 0] >= champion[head, 0]
                    ):
                        continue
                    if not follow(labels, old, link, count, network):
                        continue
                    if must_join:
                        weight, steps = join(labels, old, link, network, ends, limit, True)
                        work += steps
                        if weight == NEVER:
                            continue
                        space.useful[link] = True
                        if head == network.anchor:
                            continue
                    work += 5 + space.size[head] // 4
                    if _rank(count, space, network) >= 0:
                        labels[count, TALLY] = labels[old, TALLY] + 1
                        labels[count, NEXT] = UNSETTLED
                        waiting += 1
                        _sift(labels, heap, waiting, waiting, count)
                        count += 1
                        if count == len(labels):
                            return FULL
        if work > MOST_WORK:
            return TOO_LONG
    return count


@lean_kernel
def lightest_route(network: LabelGraph, labels: Ints, ends: Ends, half: int, limit: int) -> int:
    """Return the least weight of a label, a link past the half or home, and an end.

    That is ``limit + 1`` if none is within the limit, and ``NEVER`` if finding out takes too long.
    """
    work = 0
    for old in range(len(labels)):
        tail = labels[old, VISIT]
        for link in range(network.first[tail], network.first[tail + 1]):
            head = network.head[link]
            start = max(labels[old, VALUES] + network.use[link, 0], network.ready[head, 0])
            is_due = start > half or head == network.anchor
            if is_due and may_join(labels, old, link, network, ends, limit):
                weight, steps = join(labels, old, link, network, ends, limit, False)
                limit, work = min(limit, weight - 1), work + steps
        if work > MOST_WORK:
            return NEVER
    return limit + 1


@lean_kernel
def fill_lightest(ends: Ends) -> None:
    """Compute ``ends.lightest`` and ``ends.by_band``."""
    for visit in range(len(ends.first) - 1):
        least, bands = NEVER, ends.by_band[visit]
        for end in range(ends.first[visit], ends.first[visit + 1]):
            ends.lightest[end] = least = min(least, ends.labels[end, WEIGHT])
            bands[min(max(ends.labels[end, VALUES], 0) >> ends.shift, len(bands) - 1)] = least
        for band in range(1, len(bands)):
            bands[band] = min(bands[band], bands[band - 1])
