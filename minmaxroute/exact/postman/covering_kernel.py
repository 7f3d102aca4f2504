"""Ruin and recreate under a hard cap, where a task that fits nowhere is left out at a price.

Its price rises for as long as it is left out, as in the fleet minimisation of Christiaens and
Vanden Berghe (2020). Every gap is tried, since a walk serves for nothing a street that it passes,
however far that is from the streets that it serves already.
"""

import math
from typing import NamedTuple

import numpy as np

from minmaxroute.common.arrays import Floats, Ints
from minmaxroute.common.compiled import inlined, lean_kernel, subroutine

# The rows of ``visits``.
START, END, SERVICE, TASK, MIRROR = range(5)

# Half of the ruins make room near a task that is left out.
_ROOM_SHARE = 0.5
# A walk changes its course only if a long string goes.
_MOST_STRINGS, _LONGEST_STRING = 3, 20
# The chances to pass over a task when choosing strings, and to overlook a gap.
_SKIP, _BLINK = 0.2, 0.02
# The share of insertions with the farthest tasks first, and the noise in that order.
_FAR_FIRST, _FAR_NOISE = 0.3, 0.2
# In mean tasks: the temperature, and the rise of a price in one iteration. Prices fall back to one
# such task by a share an iteration, so that the search forgets old troubles.
_TEMPERATURE, _PRICE_STEP, _DECAY = 0.1, 0.1, 3e-4


class Network(NamedTuple):
    """``visits`` has a column for each visit. ``nearest`` lists all tasks for each, by distance."""

    link: Ints
    visits: Ints
    nearest: Ints
    mean_task: float


class Walks(NamedTuple):
    """Each row of ``stops`` has ``size`` visits between two zeros. The last has those left out."""

    stops: Ints
    size: Ints
    length: Ints


class Memory(NamedTuple):
    """The price of each task, the state of the random numbers, and room to work in."""

    price: Floats
    random: Ints
    place: Ints
    rank: Floats


@inlined
def _uniform(random: Ints) -> float:
    random[0] = random[0] * 6364136223846793005 + 1442695040888963407
    return ((random[0] >> 24) & (2**40 - 1)) / 2.0**40


@inlined
def _below(random: Ints, count: int) -> int:
    return int(_uniform(random) * count)


@subroutine
def _copy(source: Walks, target: Walks) -> None:
    for row in range(len(source.size)):
        target.size[row], target.length[row] = source.size[row], source.length[row]
        for at in range(source.size[row] + 2):
            target.stops[row, at] = source.stops[row, at]


@inlined
def _detour(link: Ints, visits: Ints, before: int, visit: int, after: int) -> int:
    here = np.uint64(visits[END, np.uint64(before)])
    there = np.uint64(visits[START, np.uint64(after)])
    start, end = np.uint64(visits[START, visit]), np.uint64(visits[END, visit])
    return link[here, start] + visits[SERVICE, visit] + link[end, there] - link[here, there]


@subroutine
def _remove(network: Network, walks: Walks, row: int, at: int) -> None:
    stops, count, length = walks
    visit, out = stops[row, at], len(count) - 1
    before, after = stops[row, at - 1], stops[row, at + 1]
    length[row] -= _detour(network.link, network.visits, before, visit, after)
    for later in range(at, count[row] + 1):
        stops[row, later] = stops[row, later + 1]
    count[row] -= 1
    count[out] += 1
    stops[out, count[out]] = visit


@subroutine
def _ruin(network: Network, walks: Walks, place: Ints, random: Ints) -> None:
    """Remove a string from each of a few walks that serve streets near some task."""
    stops, count, _ = walks
    out, width = len(count) - 1, stops.shape[1]
    for row in range(out + 1):
        for at in range(1, count[row] + 1):
            place[network.visits[TASK, stops[row, at]]] = row * width + at
    seed = 1 + _below(random, len(place) - 1)
    if _uniform(random) < _ROOM_SHARE:
        seed = network.visits[TASK, stops[out, 1 + _below(random, count[out])]]
    strings, ruined = 1 + _below(random, _MOST_STRINGS), 0
    for rank in range(network.nearest.shape[1]):
        row, at = divmod(place[network.nearest[seed, rank]], width)
        if row == out or ruined >> (row & 63) & 1 or _uniform(random) < _SKIP:
            continue
        ruined |= 1 << (row & 63)
        size = 1 + _below(random, min(count[row], _LONGEST_STRING))
        first = min(max(at - _below(random, size), 1), count[row] + 1 - size)
        for _ in range(size):
            _remove(network, walks, row, first)
        strings -= 1
        if not strings:
            break


@subroutine
def _insert(network: Network, walks: Walks, visit: int, cap: int, random: Ints) -> bool:
    """Put a task where it adds least within the cap; tell whether there was such a gap."""
    link, visits, _, _ = network
    stops, count, length = walks
    rows = len(count) - 1
    least, row, gap, chosen, shift = cap + 1, -1, 0, visit, _below(random, rows)
    for step in range(rows):
        each = (step + shift) % rows
        for way in (visit, visits[MIRROR, visit]):
            most = min(least - 1, cap - length[each])
            for at in range(count[each] + 1 if most >= 0 else 0):
                before, after = stops[each, np.uint64(at)], stops[each, np.uint64(at + 1)]
                detour = _detour(link, visits, before, way, after)
                if detour <= most and _uniform(random) > _BLINK:
                    least, most, row, gap, chosen = detour, detour - 1, each, at, way
    if row < 0:
        return False
    for at in range(count[row] + 1, gap, -1):
        stops[row, at + 1] = stops[row, at]
    stops[row, gap + 1] = chosen
    count[row] += 1
    length[row] += least
    return True


@subroutine
def _recreate(network: Network, walks: Walks, cap: int, ranks: Floats, random: Ints) -> None:
    """Insert what is left out, in random order or the farthest first."""
    link, visits, _, _ = network
    stops, count, _ = walks
    out, is_far_first = len(count) - 1, _uniform(random) < _FAR_FIRST
    for index in range(1, count[out] + 1):
        visit, rank, at = stops[out, index], _uniform(random), index
        if is_far_first:
            rank = (1 + _FAR_NOISE * rank) * link[visits[END, 0], visits[START, visit]]
        while at > 1 and ranks[at - 1] < rank:
            stops[out, at], ranks[at] = stops[out, at - 1], ranks[at - 1]
            at -= 1
        stops[out, at], ranks[at] = visit, rank
    left = 0
    for index in range(1, count[out] + 1):
        if not _insert(network, walks, stops[out, index], cap, random):
            left += 1
            stops[out, left] = stops[out, index]
    count[out] = left


@subroutine
def _cost(visits: Ints, walks: Walks, price: Floats) -> float:
    cost, out = 0.0, len(walks.size) - 1
    for row in range(out):
        cost += walks.length[row]
    for at in range(1, walks.size[out] + 1):
        cost += price[visits[TASK, walks.stops[out, at]]]
    return cost


@lean_kernel
def cover(
    network: Network, kept: Walks, trial: Walks, memory: Memory, cap: int, iterations: int
) -> int:
    """Search until all tasks fit a cap, or for some iterations; return how many it made."""
    price, random, place, ranks = memory
    visits, unit, out = network.visits, network.mean_task, len(kept.size) - 1
    for row in range(out):
        while kept.length[row] > cap and kept.size[row]:
            _remove(network, kept, row, 1 + _below(random, kept.size[row]))
    for iteration in range(iterations):
        if not kept.size[out]:
            return iteration
        _copy(kept, trial)
        _ruin(network, trial, place, random)
        _recreate(network, trial, cap, ranks, random)
        rise = _cost(visits, trial, price) - _cost(visits, kept, price)
        if not trial.size[out] or rise <= -_TEMPERATURE * unit * math.log(1 - _uniform(random)):
            _copy(trial, kept)
        for at in range(1, kept.size[out] + 1):
            price[visits[TASK, kept.stops[out, at]]] += _PRICE_STEP * unit
        for task in range(len(price)):
            price[task] += _DECAY * (unit - price[task])
    return iterations
