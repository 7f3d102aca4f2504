"""Joins forward and backward labels into routes (Righini and Salani 2006)."""

from typing import NamedTuple

import numpy as np

from minmaxroute.common.arrays import Array, Floats, Ints
from minmaxroute.common.compiled import inlined, lean_kernel
from minmaxroute.exact.routes.pricing import lanes
from minmaxroute.exact.routes.pricing.dominance import dearer_than, paid
from minmaxroute.exact.routes.pricing.labels import PricingGraph, Ranked, ReducedCosts
from minmaxroute.exact.routes.pricing.ranking import bucket_of, last_within, least_within

# A route is worth reporting only if it gains at least this share of what the best one gains.
_WORTHWHILE = 0.2
# Far more than rounding can change a sum of costs by.
_NOISE = 1e-6


class Joins(NamedTuple):
    """For each link, the cheapest route found through it, and the two labels that make it."""

    reduced_cost: Floats
    forward: Ints
    backward: Ints


@inlined
def completion(
    memory: int,
    low: int,
    high: int,
    head: int,
    room: Ints,
    backward: Ranked,
    costs: ReducedCosts,
    below: float,
    any_will_do: bool,
) -> tuple[float, int, int]:
    """Find the cheapest backward label at a visit that suits a path and adds less than ``below``.

    The path has a memory, two words of unpaired visits and ``room`` in each resource. Returns what
    the label adds, its index or -1, and the work done.
    """
    front, first, last = backward.front, backward.first[head], last_within(backward, head, room[0])
    found, work = -1, 3
    while last >= first and front.cheapest[last] < below:
        dear = dearer_than(below - front.cheapest[last], costs) & (low | costs.lone)
        others = lanes.below(front.reduced_cost, last, below) & lanes.from_position(first, last)
        others &= lanes.matching(front.memory, last, memory, 0)
        others &= lanes.matching(front.odd_low, last, dear, dear & low & costs.lone)
        last -= lanes.LANES
        work += 3
        while others:
            lane = lanes.highest(others)
            other, others = last + 1 + lane, others ^ 1 << lane
            owed = (
                low & front.odd_low[other] & ~costs.lone | (low ^ front.odd_low[other]) & costs.lone
            )
            dues = paid(owed, high & front.odd_high[other], costs.penalty)
            fits = front.reduced_cost[other] + dues < below
            work += 3
            for resource in range(1, len(room)):
                fits &= backward.values[other, resource] <= room[resource]
            if fits:
                below, found = front.reduced_cost[other] + dues, front.label[other]
                if any_will_do:
                    return below, found, work
    return below, found, work


@inlined
def _least_tilted(ranked: Ranked, visit: int, slope: float) -> float:
    """Return the least that a label of a visit costs, with a price on its first resource."""
    least = np.inf
    for at in range(ranked.first[visit], ranked.first[visit + 1]):
        least = min(least, ranked.front.reduced_cost[at] + slope * ranked.values[at, 0])
    return least


@lean_kernel
def join(
    network: PricingGraph,
    costs: ReducedCosts,
    forward: Ranked,
    backward: Ranked,
    half: int,
    below: float,
    most_work: Ints,
    joins: Joins,
    room: Ints,
    tilted: Floats,
    mirror: Ints,
) -> int:
    """Record routes cheaper than ``below``, and return the work; past ``most_work[0]``, give up.

    With ``half >= 0`` each route is joined where it passes ``half``, and the cheapest of all is
    among those recorded. Otherwise every link that lies on such a route gets one.

    If ``mirror`` is not empty, each link has a twin that serves the same routes backwards. What one
    twin finds, the other leaves out. ``room`` and ``tilted`` are scratch.
    """
    every_link, limit, work, front, shift = half < 0, below, 0, forward.front, forward.shift
    # With a price on the first resource, one number for each end rules out most long links.
    slope = max(-below, 0.0) / max(network.horizon[0], 1)
    noise = _NOISE * (1 + abs(below))
    for visit in range(len(tilted)):
        tilted[visit] = _least_tilted(backward, visit, slope)
    for link in range(len(network.head)):
        joins.reduced_cost[link] = np.inf
    for tail in range(len(network.first) - 1):
        first, end = forward.first[tail], forward.first[tail + 1]
        if first == end:
            continue
        allowance = slope * network.horizon[0] - _least_tilted(forward, tail, slope) + noise
        shortest, longest = forward.values[first, 0], forward.values[end - 1, 0]
        for link in range(network.first[tail], network.first[tail + 1]):
            head = network.head[link]
            use, least, best = network.use[tail, head, 0], shortest, np.inf
            work += 1
            if costs.link[tail, head] + slope * use + tilted[head] > limit + allowance:
                continue
            longest_end, is_second = network.horizon[0], len(mirror) and tail > mirror[head]
            if every_link and is_second:
                continue
            if network.ready[head, 0] <= half and head != network.anchor:
                least = max(least, half - use + 1)
                longest_end = half - use if is_second else longest_end
            left, price = network.horizon[0] - use, costs.link[tail, head]
            buckets = range(bucket_of(least, shift), bucket_of(min(longest, left), shift) + 1)
            work += 2 + len(buckets) // 2
            for bucket in buckets:
                most = min(left - (bucket << shift), longest_end)
                enough = min(best, limit) - price - least_within(backward, head, most)
                if forward.least[tail, bucket] >= enough:
                    continue
                begin = forward.end[tail, bucket - 1] if bucket else first
                for at in range(begin, forward.end[tail, bucket]):
                    work += 1
                    memory = front.memory[at] & costs.keep[tail, head]
                    is_open = (forward.values[at, 0] >= least) & (memory & costs.bit[head] == 0)
                    if not is_open & (front.reduced_cost[at] < enough):
                        continue
                    for resource in range(len(room)):
                        used = forward.values[at, resource] + network.use[tail, head, resource]
                        room[resource] = network.horizon[resource] - used
                    room[0], so_far = min(room[0], longest_end), front.reduced_cost[at] + price
                    low, high, allowed = (
                        front.odd_low[at],
                        front.odd_high[at],
                        min(best, limit) - so_far,
                    )
                    added, other, steps = completion(
                        memory, low, high, head, room, backward, costs, allowed, every_link
                    )
                    work += steps
                    if other >= 0:
                        best = joins.reduced_cost[link] = so_far + added
                        joins.forward[link], joins.backward[link] = front.label[at], other
                        if every_link:
                            break
                        limit = min(limit, below + _WORTHWHILE * (best - below))
                if every_link and best < np.inf:
                    break
            if work > most_work[0]:
                return work
    return work


@lean_kernel
def trace_paths(
    forward: Array, backward: Array, mirror: Ints, ends: Ints, starts: Ints, paths: Array
) -> None:
    """Write each route, from its anchor back to it, into a row of ``paths``."""
    for row in range(len(ends)):
        index = ends[row]
        position = forward[index]["stops"] + 1
        while index >= 0:
            paths[row, forward[index]["stops"]] = forward[index]["visit"]
            index = forward[index]["parent"]
        index = starts[row]
        while index >= 0:
            paths[row, position] = mirror[backward[index]["visit"]]
            position += 1
            index = backward[index]["parent"]
