"""Labels, and how they follow a link and join the labels of the other direction.

A label is a path from the anchor, kept as one row: the columns named below, the value of each
resource, and then words of *marks*. Serving a task sets its marks. Meeting a mark that is still set
clears it and costs its penalty. A subset row is a mark that three tasks share, and the ban on
serving a remembered task again is a mark whose penalty is ``NEVER``. A *lone* mark is free
to meet, and costs its penalty if it is still set at the end of the route.
"""

from typing import Any, NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from minmaxroute.common.arrays import Ints
from minmaxroute.common.compiled import inlined, lean_kernel

WEIGHT, VISIT, TALLY, NEXT, VALUES = range(5)
UNSETTLED = -1

# No limit, and no path's weight with all its finite penalties, is larger than HEAVIEST in size.
HEAVIEST = 2**58
NEVER = 2**61

FULL, ENDLESS, TOO_LONG = -1, -2, -3
MOST_WORK = 2 * 10**10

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


@inlined
def charge(bits: int, word: int, penalty: Ints, credit: int) -> int:
    """Take the penalties of one word's marks from a credit, until it is negative."""
    while bits and credit >= 0:
        credit -= penalty[64 * word + lowest_bit(bits)]
        bits &= bits - 1
    return credit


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
        credit = charge(due, word, network.penalty, credit)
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
                credit = charge(due, column - marks, network.penalty, credit)
        if credit >= 0:
            best = limit - credit
            if any_will_do:
                break
            limit = best - 1
        end -= 1
    return best, low - end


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
