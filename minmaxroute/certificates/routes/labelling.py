"""Grows the paths of one anchor, and keeps those that no other dominates."""

from typing import NamedTuple

from minmaxroute.certificates.routes.labels import (
    ENDLESS,
    FULL,
    HEAVIEST,
    MOST_WORK,
    NEVER,
    NEXT,
    TALLY,
    TOO_LONG,
    UNSETTLED,
    VALUES,
    VISIT,
    WEIGHT,
    ZERO,
    Ends,
    LabelGraph,
    charge,
    follow,
    join,
    may_join,
)
from minmaxroute.common.arrays import Flags, Ints
from minmaxroute.common.compiled import inlined, lean_kernel

_SWEEPS = 128
_ROW, _WEIGHT, _BANS = range(3)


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
def _outdoes(labels: Ints, one: int, other: int, network: LabelGraph) -> bool:
    """Tell whether, the first resource apart, whatever follows ``other`` suits ``one`` as well."""
    marks = VALUES + len(network.horizon)
    lead = labels[other, WEIGHT] - labels[one, WEIGHT]
    for column in range(marks, labels.shape[1]):
        differing = labels[one, column] ^ labels[other, column]
        extra = differing & (labels[one, column] | network.lone[column - marks])
        lead = charge(extra, column - marks, network.penalty, lead)
        if lead < 0:
            return False
    for column in range(VALUES + 1, marks):  # noqa: SIM110
        if labels[one, column] > labels[other, column]:
            return False
    return True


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
        credit = charge(risks, word, network.penalty, credit)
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
