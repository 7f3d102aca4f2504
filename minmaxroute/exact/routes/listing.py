"""Lists every route that a solution could still use, and tries to combine them."""

from typing import NamedTuple

import numpy as np

from minmaxroute.data.arrays import Array, Floats, Ints
from minmaxroute.data.compiled import boolean, inlined, integer, lean_kernel, lowest_bit
from minmaxroute.exact.routes.joining import completion
from minmaxroute.exact.routes.labelling import paid
from minmaxroute.exact.routes.labels import Network, Ranked, Weights

PARTIAL = np.dtype(
    [
        ("weight", "f8"),
        ("cost", "i8"),
        ("odd_low", "i8"),
        ("odd_high", "i8"),
        ("key", "i8"),  # a hash of the tasks served
        ("parent", "i4"),
        ("next", "i4"),  # in the same slot of the hash table
        ("visit", "i4"),  # -1 once dominated
    ],
    align=True,
)

NO_COVER, GAVE_UP = -1, -2


class Tasks(NamedTuple):
    """For each visit: its task, a random key for that task, and one visit of each ng-neighbour.

    ``cost[u, v]`` is what a link and its head add to a route's cost, unless ``cost_resource``
    names a resource that holds the cost.
    """

    task: Ints
    key: Ints
    neighbours: Ints
    cost: Ints
    cost_resource: int


class Listing(NamedTuple):
    """Elementary paths, each with its resource values and the bits of the tasks that it serves."""

    paths: Array
    values: Ints
    served: Ints
    table: Array
    room: Ints


class Pool(NamedTuple):
    """Sets of tasks that one route can serve, lightest first. No weight is negative."""

    served: Ints
    weight: Floats
    cost: Ints


class Wanted(NamedTuple):
    """What a cover must meet: its number of routes, its total weight and its total cost."""

    fewest: int
    most: int
    weight: float
    cost: int
    work: Ints


class Trail(NamedTuple):
    """The depth-first search. Level d tries ``options[cursor[d]:end[d]]`` that serve ``task[d]``.

    ``uncovered[d]``, ``weight[d]`` and ``cost[d]`` describe the routes ``chosen[:d]``.
    """

    options: Array
    cursor: Ints
    end: Ints
    task: Ints
    chosen: Ints
    uncovered: Ints
    weight: Floats
    cost: Ints
    counts: Ints


@inlined
def _has(words: Ints, row: int, task: int) -> bool:
    return (words[row, task >> 6] >> (task & 63)) & 1 != 0


@inlined
def _file(listing: Listing, new: int, closed: bool) -> bool:
    """Add a path to the hash table unless one with the same tasks and end is as good.

    Closed routes with the same tasks merge into one, with the least weight and the least cost.
    """
    paths, values = listing.paths, listing.values
    path = paths[new]
    slot = (path["key"] + path["visit"] * 0x9E3779B1) & (len(listing.table) - 1)
    index = listing.table[slot]
    while index:
        other = paths[index]
        same = other["key"] == path["key"] and other["visit"] == path["visit"]
        for word in range(listing.served.shape[1]):
            same = same and listing.served[index, word] == listing.served[new, word]
        if same and closed:
            other["weight"] = min(other["weight"], path["weight"])
            if path["cost"] < other["cost"]:
                other["cost"], other["parent"] = path["cost"], path["parent"]
            return False
        if same:
            worse = path["weight"] >= other["weight"] - 1e-14 and path["cost"] >= other["cost"]
            better = path["weight"] <= other["weight"] + 1e-14 and path["cost"] <= other["cost"]
            for resource in range(values.shape[1]):
                worse &= values[new, resource] >= values[index, resource]
                better &= values[new, resource] <= values[index, resource]
            if worse:
                return False
            if better:
                other["visit"] = -1
        index = other["next"]
    path["next"], listing.table[slot] = listing.table[slot], new
    return True


@lean_kernel
def list_routes(
    network: Network,
    weights: Weights,
    backward: Ranked,
    tasks: Tasks,
    below: float,
    most_work: Ints,
    listing: Listing,
) -> tuple[int, int]:
    """Grow ``listing`` from its path 0; return the number of paths, or -1, and the work.

    Every set of tasks that a route lighter than ``below`` serves ends up as a path that is back at
    the anchor. Paths are extended in order of their number of stops, so those with the same tasks
    have all been compared by then. Subset rows forget nothing here, which only strengthens them.
    """
    paths, values, served, room = listing.paths, listing.values, listing.served, listing.room
    count, index, work = integer(1), integer(-1), 0
    while index + 1 < count:
        index += 1
        path = paths[index]
        tail = path["visit"]
        if tail < 0 or (index and tail == network.anchor):
            continue
        if count + len(tasks.task) >= len(paths) or work > most_work[0]:
            return -1, work
        for link in range(network.first[tail], network.first[tail + 1]):
            head = network.head[link]
            closed, task = head == network.anchor, tasks.task[head]
            if _has(served, index, task) and not closed:
                continue
            for resource in range(len(room)):
                value = values[index, resource] + network.use[tail, head, resource]
                room[resource] = network.horizon[resource] - value
                value = max(value, network.ready[head, resource]) + network.stay[head, resource]
                values[count, resource] = value
            memory = 0
            for slot in range(tasks.neighbours.shape[1]):
                neighbour = tasks.neighbours[head, slot]
                if not neighbour:
                    break
                if _has(served, index, tasks.task[neighbour]):
                    memory |= weights.bit[neighbour]
            weight = path["weight"] + weights.link[tail, head]
            _, found, scanned = completion(
                path, memory, head, room, backward, weights.penalty, below - weight, boolean(True)
            )
            work += 15 + scanned
            if found < 0:
                continue
            low = 0 if closed else weights.member[head, 0]
            high = 0 if closed else weights.member[head, 1]
            new = paths[count]
            pairs = paid(path["odd_low"] & low, path["odd_high"] & high, weights.penalty)
            new["weight"], new["visit"], new["parent"] = weight + pairs, head, index
            new["odd_low"], new["odd_high"] = path["odd_low"] ^ low, path["odd_high"] ^ high
            new["key"], new["cost"] = path["key"] ^ tasks.key[head], path["cost"]
            new["cost"] += tasks.cost[tail, head]
            if tasks.cost_resource >= 0:
                new["cost"] = values[count, tasks.cost_resource]
            for word in range(served.shape[1]):
                served[count, word] = served[index, word]
            if task:
                served[count, task >> 6] |= 1 << (task & 63)
            work += 60
            count += _file(listing, count, closed)
    return count, work


@inlined
def _scarcest_task(pool: Pool, trail: Trail, depth: int) -> int:
    """Return the uncovered task that the fewest options serve; -1 when all are covered."""
    counts, scarcest = trail.counts, -1
    for task in range(len(counts)):
        counts[task] = 0
    for position in range(trail.cursor[depth], trail.end[depth]):
        for word in range(pool.served.shape[1]):
            bits = pool.served[trail.options[position], word]
            while bits:
                counts[64 * word + lowest_bit(bits)] += 1
                bits &= bits - 1
    for task in range(len(counts)):
        if _has(trail.uncovered, depth, task) and (scarcest < 0 or counts[task] < counts[scarcest]):
            scarcest = task
    return scarcest


@lean_kernel
def find_cover(pool: Pool, wanted: Wanted, trail: Trail) -> tuple[int, int]:
    """Search for routes that serve each task once; return their number and the work.

    The number is ``NO_COVER`` if there are none, and ``GAVE_UP`` past the limit on work. Level 0
    of the trail lists the whole pool on entry, and ``trail.chosen`` holds the routes on exit.
    """
    options, words = trail.options, pool.served.shape[1]
    depth, work = integer(0), 0
    trail.task[0] = _scarcest_task(pool, trail, depth)
    while depth >= 0:
        if trail.cursor[depth] == trail.end[depth]:
            depth -= 1
            continue
        route = options[trail.cursor[depth]]
        trail.cursor[depth] += 1
        if not _has(pool.served, route, trail.task[depth]):
            continue
        weight, cost = (
            trail.weight[depth] + pool.weight[route],
            trail.cost[depth] + pool.cost[route],
        )
        trail.chosen[depth], left = route, 0
        for word in range(words):
            trail.uncovered[depth + 1, word] = (
                trail.uncovered[depth, word] ^ pool.served[route, word]
            )
            left |= trail.uncovered[depth + 1, word]
        if cost <= wanted.cost and not left and depth + 1 >= wanted.fewest:
            return depth + 1, work
        if cost > wanted.cost or not left or depth + 1 == wanted.most:
            continue
        begin, end = trail.end[depth - 1] if depth else 0, trail.end[depth]
        if work > wanted.work[0] or 2 * end - begin > len(options):
            return GAVE_UP, work
        is_last = depth + 2 == wanted.most
        for position in range(begin, trail.end[depth]):
            other = options[position]
            if weight + pool.weight[other] > wanted.weight:
                break
            misfit = 0
            for word in range(words):
                differ = pool.served[other, word] ^ trail.uncovered[depth + 1, word]
                misfit |= differ if is_last else differ & pool.served[other, word]
            options[end] = other
            end += misfit == 0
            work += 1
        work += 10
        if end > trail.end[depth]:
            depth += 1
            trail.cursor[depth], trail.end[depth] = trail.end[depth - 1], end
            trail.weight[depth], trail.cost[depth] = weight, cost
            trail.task[depth] = _scarcest_task(pool, trail, depth)
            work += len(trail.counts) + 10 * (end - trail.cursor[depth])
    return NO_COVER, work
