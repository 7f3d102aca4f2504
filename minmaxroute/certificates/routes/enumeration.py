"""Route enumeration, and set partitioning over the sets of tasks that it finds."""

from typing import NamedTuple

from minmaxroute.certificates.routes.labels import (
    FULL,
    MOST_WORK,
    NEVER,
    NEXT,
    TALLY,
    TOO_LONG,
    VALUES,
    VISIT,
    WEIGHT,
    ZERO,
    Ends,
    LabelGraph,
    follow,
    join,
    lowest_bit,
    may_join,
)
from minmaxroute.common.arrays import Array, Ints
from minmaxroute.common.compiled import inlined, lean_kernel

NO_PARTITION, PARTITION = 0, 1

_DOMINATED = -1
_MIX = 0x2545F4914F6CDD1D


class Pool(NamedTuple):
    """Sets of tasks as words of bits, in rising order of ``excess``, which is never negative.

    A partition has from ``fewest`` to ``most`` sets, whose ``excess`` adds up to at most ``slack``
    and whose ``tallies`` add up to at most ``limits``, column by column. No set has a tally below
    ``lowest``, which is at most zero.
    """

    tasks: Ints
    excess: Ints
    tallies: Ints
    fewest: int
    most: int
    slack: int
    limits: Ints
    lowest: Ints


class Stack(NamedTuple):
    """After d sets, the tasks ``left[d]`` are open to ``options[begin[d]:begin[d + 1]]``.

    Those that serve ``task[d]`` are tried in turn, from ``cursor[d]``.
    """

    options: Array
    left: Ints
    counts: Ints
    begin: Ints
    cursor: Ints
    task: Ints
    excess: Ints
    tallies: Ints


@inlined
def _is_new(paths: Ints, sums: Ints, new: int, table: Ints, network: LabelGraph) -> bool:
    """File a path, unless one with the same tasks and last visit is as good in every way.

    Whole routes with the same tasks and ``sums`` become one, with the least weight and cost.
    """
    marks, key = VALUES + len(network.horizon), paths[new, VISIT]
    for column in range(marks, paths.shape[1]):
        key = ((key ^ key >> 29) * _MIX + paths[new, column]) * _MIX
    slot = (key ^ key >> 32) * _MIX >> 32 & len(table) - 1
    old = table[slot]
    while old:
        same = paths[old, VISIT] == paths[new, VISIT]
        for column in range(marks, paths.shape[1]):
            same &= paths[old, column] == paths[new, column]
        better = worse = same
        for column in range(sums.shape[1]):
            better &= sums[new, column] <= sums[old, column]
            worse &= sums[new, column] >= sums[old, column]
        is_whole = paths[new, VISIT] == network.anchor
        if better and worse and is_whole:
            paths[old, WEIGHT] = min(paths[old, WEIGHT], paths[new, WEIGHT])
            paths[old, TALLY] = min(paths[old, TALLY], paths[new, TALLY])
            return False
        for column in range(VALUES if is_whole else marks):
            if column != NEXT:
                better &= paths[new, column] <= paths[old, column]
                worse &= paths[new, column] >= paths[old, column]
        if worse:
            return False
        if better:
            paths[old, VISIT] = _DOMINATED
        old = paths[old, NEXT]
    paths[new, NEXT], table[slot] = table[slot], new
    return True


@lean_kernel
def enumerate_routes(
    network: LabelGraph, ends: Ends, limit: int, cost: Ints, paths: Ints, sums: Ints, table: Ints
) -> int:
    """Grow every path from row 0 that can end within ``limit``; return the rows used, or a fault.

    The network must forget no mark. A path's tally adds up the first ``cost`` of each of its links,
    and its row of ``sums`` the others.
    """
    count, old, work = ZERO + 1, ZERO - 1, 0
    while old + 1 < count:
        old += 1
        tail = paths[old, VISIT]
        if tail == _DOMINATED or (old and tail == network.anchor):
            continue
        for link in range(network.first[tail], network.first[tail + 1]):
            work += 1
            if may_join(paths, old, link, network, ends, limit) and follow(
                paths, old, link, count, network
            ):
                weight, steps = join(paths, old, link, network, ends, limit, True)
                work += 5 + steps
                paths[count, TALLY] = paths[old, TALLY] + cost[link, 0]
                for column in range(sums.shape[1]):
                    sums[count, column] = sums[old, column] + cost[link, 1 + column]
                if weight < NEVER and _is_new(paths, sums, count, table, network):
                    count += 1
                    if count == len(paths):
                        return FULL
        if work > MOST_WORK:
            return TOO_LONG
    return count


@inlined
def _open_level(pool: Pool, stack: Stack, depth: int) -> None:
    """Choose, of the tasks that are left, the one with the fewest options."""
    counts, chosen = stack.counts, -1
    for task in range(len(counts)):
        counts[task] = 0
    for position in range(stack.begin[depth], stack.begin[depth + 1]):
        for word in range(pool.tasks.shape[1]):
            bits = pool.tasks[stack.options[position], word]
            while bits:
                counts[64 * word + lowest_bit(bits)] += 1
                bits &= bits - 1
    for task in range(len(counts)):
        is_left = stack.left[depth, task >> 6] >> (task & 63) & 1
        if is_left and (chosen < 0 or counts[task] < counts[chosen]):
            chosen = task
    stack.task[depth], stack.cursor[depth] = chosen, stack.begin[depth]


@lean_kernel
def find_partition(pool: Pool, stack: Stack) -> int:
    """Search depth first from level 0, which holds every set; return the answer or a fault."""
    options, left, begin = stack.options, stack.left, stack.begin
    depth, work = ZERO, 0
    _open_level(pool, stack, depth)
    while depth >= 0:
        if stack.cursor[depth] == begin[depth + 1]:
            depth -= 1
            continue
        chosen, task = options[stack.cursor[depth]], stack.task[depth]
        stack.cursor[depth] += 1
        if not pool.tasks[chosen, task >> 6] >> (task & 63) & 1:
            continue
        excess, is_within, may_recover = stack.excess[depth] + pool.excess[chosen], True, True
        for column in range(len(pool.limits)):
            tally = stack.tallies[depth, column] + pool.tallies[chosen, column]
            stack.tallies[depth + 1, column] = tally
            is_within &= tally <= pool.limits[column]
            may_recover &= (
                tally + (pool.most - depth - 1) * pool.lowest[column] <= pool.limits[column]
            )
        anything_left = 0
        for word in range(left.shape[1]):
            left[depth + 1, word] = left[depth, word] & ~pool.tasks[chosen, word]
            anything_left |= left[depth + 1, word]
        if is_within and not anything_left and depth + 1 >= pool.fewest:
            return PARTITION
        if not may_recover or not anything_left or depth + 1 == pool.most:
            continue
        end = begin[depth + 1]
        if work > MOST_WORK or 2 * end - begin[depth] >= len(options):
            return TOO_LONG
        for position in range(begin[depth], begin[depth + 1]):
            other, misfit = options[position], 0
            if excess + pool.excess[other] > pool.slack:
                break
            for word in range(left.shape[1]):
                misfit |= pool.tasks[other, word] & ~left[depth + 1, word]
                if depth + 2 == pool.most:  # The last set must take all that is left.
                    misfit |= left[depth + 1, word] & ~pool.tasks[other, word]
            options[end] = other
            end += misfit == 0
            work += 1
        if end > begin[depth + 1]:
            depth += 1
            begin[depth + 1], stack.excess[depth] = end, excess
            _open_level(pool, stack, depth)
            work += len(stack.counts)
    return NO_PARTITION
