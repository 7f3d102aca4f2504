"""Enumerates every elementary route that a solution could still use."""

from typing import NamedTuple

import numpy as np

from minmaxroute.common.arrays import Array, Ints
from minmaxroute.common.compiled import boolean, inlined, integer, lean_kernel
from minmaxroute.exact.routes.enumeration.partitioning import has_task
from minmaxroute.exact.routes.pricing.dominance import paid
from minmaxroute.exact.routes.pricing.joining import completion
from minmaxroute.exact.routes.pricing.labels import PricingGraph, Ranked, ReducedCosts
from minmaxroute.exact.routes.pricing.ranking import least_within

PARTIAL = np.dtype(
    [
        ("reduced_cost", "f8"),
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


class Tasks(NamedTuple):
    """For each visit: its task, a random key for that task, and one visit of each ng-neighbour.

    ``cost[u, v]`` is what a link and its head add to a route's cost, unless ``cost_resource``
    names a resource that holds the cost. ``sums[:, u, v]`` is what the link adds to
    the rules' sums. A typical route has ``stops`` tasks.
    """

    task: Ints
    key: Ints
    neighbours: Ints
    cost: Ints
    cost_resource: int
    sums: Ints
    stops: int


class Enumeration(NamedTuple):
    """Elementary paths, each with its values and the bits of the tasks that it serves.

    The values are those of the resources, as many as ``room`` has, and then the rules' sums.
    """

    paths: Array
    values: Ints
    served: Ints
    table: Array
    room: Ints


@inlined
def _file(enumeration: Enumeration, new: int, closed: bool) -> bool:
    """Add a path to the hash table unless one with the same tasks and end is as good.

    Closed routes with the same tasks merge, with the least reduced cost and the least cost,
    if they add the same to the rules' sums.
    """
    paths, values = enumeration.paths, enumeration.values
    path = paths[new]
    slot = (path["key"] + path["visit"] * 0x9E3779B1) & (len(enumeration.table) - 1)
    index = enumeration.table[slot]
    while index:
        other = paths[index]
        same = other["key"] == path["key"] and other["visit"] == path["visit"]
        for word in range(enumeration.served.shape[1]):
            same = same and enumeration.served[index, word] == enumeration.served[new, word]
        merges = same and closed
        for column in range(len(enumeration.room), values.shape[1]):
            merges = merges and values[index, column] == values[new, column]
        if merges:
            other["reduced_cost"] = min(other["reduced_cost"], path["reduced_cost"])
            if path["cost"] < other["cost"]:
                other["cost"], other["parent"] = path["cost"], path["parent"]
            return False
        if same:
            worse = (
                path["reduced_cost"] >= other["reduced_cost"] - 1e-14
                and path["cost"] >= other["cost"]
            )
            better = (
                path["reduced_cost"] <= other["reduced_cost"] + 1e-14
                and path["cost"] <= other["cost"]
            )
            for column in range(len(enumeration.room) * closed, values.shape[1]):
                worse &= values[new, column] >= values[index, column]
                better &= values[new, column] <= values[index, column]
            if worse:
                return False
            if better:
                other["visit"] = -1
        index = other["next"]
    path["next"], enumeration.table[slot] = enumeration.table[slot], new
    return True


@inlined
def _paths_to_come(newest: int, older: int, stops_left: int) -> float:
    """Guess low how many more paths there will be, from the last two numbers by stops."""
    return newest * stops_left / 2 * max(newest / older, 1.0) ** (stops_left / 6)


@lean_kernel
def enumerate_routes(
    network: PricingGraph,
    costs: ReducedCosts,
    backward: Ranked,
    tasks: Tasks,
    below: float,
    most_work: Ints,
    enumeration: Enumeration,
) -> tuple[int, int]:
    """Grow ``enumeration`` from its path 0; return the number of paths, or -1, and the work.

    Every set of tasks that a route cheaper than ``below`` serves ends up as a path that is back at
    the anchor. Paths are extended in order of their number of stops, so those with the same tasks
    have all been compared by then. Subset rows forget nothing here, which only strengthens them.
    It gives up as soon as the growth so far shows that its room or its work will not do.
    """
    paths, values, served, room = (
        enumeration.paths,
        enumeration.values,
        enumeration.served,
        enumeration.room,
    )
    count, index, work = integer(1), integer(-1), 0
    stops, level_size, level_end = 0, 1, 1
    while index + 1 < count:
        index += 1
        if index == level_end:
            stops, newest = stops + 1, count - level_end
            to_come = _paths_to_come(newest, level_size, max(tasks.stops - stops, 0))
            affordable = min(len(paths), most_work[0] / (work + 1) * count)
            if stops > 3 and count + to_come > affordable:
                return -1, work
            level_size, level_end = newest, count
        path = paths[index]
        tail = path["visit"]
        if tail < 0 or (index and tail == network.anchor):
            continue
        if count + len(tasks.task) >= len(paths) or work > most_work[0]:
            return -1, work
        for link in range(network.first[tail], network.first[tail + 1]):
            head = network.head[link]
            closed, task = head == network.anchor, tasks.task[head]
            if has_task(served, index, task) and not closed:
                continue
            reduced_cost = path["reduced_cost"] + costs.link[tail, head]
            left = network.horizon[0] - values[index, 0] - network.use[tail, head, 0]
            work += 1
            if reduced_cost + least_within(backward, head, left) >= below:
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
                if has_task(served, index, tasks.task[neighbour]):
                    memory |= costs.bit[neighbour]
            low, high, allowed = path["odd_low"], path["odd_high"], below - reduced_cost
            _, found, scanned = completion(
                memory, low, high, head, room, backward, costs, allowed, boolean(True)
            )
            work += 15 + scanned
            if found < 0:
                continue
            low = 0 if closed else costs.member[head, 0]
            high = 0 if closed else costs.member[head, 1]
            new = paths[count]
            pairs = paid(
                path["odd_low"] & (costs.lone if closed else low & ~costs.lone),
                path["odd_high"] & high,
                costs.penalty,
            )
            new["reduced_cost"], new["visit"], new["parent"] = reduced_cost + pairs, head, index
            new["odd_low"], new["odd_high"] = path["odd_low"] ^ low, path["odd_high"] ^ high
            new["key"], new["cost"] = path["key"] ^ tasks.key[head], path["cost"]
            new["cost"] += tasks.cost[tail, head]
            if tasks.cost_resource >= 0:
                new["cost"] = values[count, tasks.cost_resource]
            for column in range(len(room), values.shape[1]):
                added = tasks.sums[column - len(room), tail, head]
                values[count, column] = values[index, column] + added
            for word in range(served.shape[1]):
                served[count, word] = served[index, word]
            if task:
                served[count, task >> 6] |= 1 << (task & 63)
            work += 60
            count += _file(enumeration, count, closed)
    return count, work
