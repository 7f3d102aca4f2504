"""Routes as joined ports, in which a change costs little however long the routes are.

Stop ``v`` has the ports ``2 v`` and ``2 v + 1``, and the depot has two for each route, after all
others. A link joins a port to its *mate*, so routes have no direction and nothing is reversed.

*Slots* list the ports as they once lay along the routes, with sums of lengths. Links that have been
cut since then divide the slots into *segments*, and each segment knows where it lies now.
"""

import math
from typing import NamedTuple

import numpy as np

from minmaxroute.common.arrays import Array, Ints
from minmaxroute.common.compiled import inlined, subroutine
from minmaxroute.heuristics.kernels.state import Record, record

# `leg` is the length of its link, and `kept` its mate in the accepted solution. It is `busy` while
# a move under construction cuts that link, and `survey` is the last that ended a route at it.
PORT = record("id visit place mate leg kept slot service queued touched busy survey")

# The port in a slot and the length up to it, and room for the next of each.
SLOT = record("port reach new_port new_reach")

# Its slot s has the position `shift + sign * s`, and lies `offset + sign * reach` along its route.
# It was split off from `parent`. A stop that waits to be inserted has the route NONE.
SEGMENT = record("low high route sign shift offset parent")

# `first` is the position of its first port. Its `length` includes its `handicap`, and one more
# unit of it would cost `slope`.
ROUTE = record("length stops first handicap", "cost slope")

# One end of a link that a move cuts. It is joined to the end `partner` by a link of length `added`.
# The other fields are for pricing the move, and for the search that builds it.
END = record("port partner added position reach route far gain rank")

CONTROL = record(
    # The problem, and its best solution.
    "first_depot min_stops minmax best_objective best_total "
    # The heights of the stacks, and the segments of the accepted solution.
    "queue_count touched_count waiting_count segment_count kept_segments "
    "surveys focus iteration work random",
    # `price` explains the first three. `slope` is that of the route where this iteration began.
    "level softness floor kept_cost temperature cooling slope",
)


class Tours(NamedTuple):
    """A solution under change.

    ``near`` has the candidates of each visit. ``lists`` has the rows named below.
    """

    control: Record
    ports: Array
    slots: Array
    segment_of: Array
    segments: Array
    routes: Array
    ends: Array
    link: Ints
    near: Ints
    lists: Ints


# Stacks of ports to descend from, of changed ports and of stops to insert; the best mates; and the
# ports of the stops that carry handicaps, with those.
QUEUE, TOUCHED, WAITING, BEST, HEADS, HANDICAPS = range(6)
LIST_COUNT = 6

# The range of exponents in a price. Above it the price goes on straight, so that it stays finite.
LEAST_EXPONENT, _MOST_EXPONENT = -30.0, 3.0


@subroutine
def price(control: Record, length: int) -> tuple[float, float]:
    """Return what the search pays for a route, and for one more unit of it.

    A share ``floor`` of the price is the length. The rest grows e-fold with each ``softness``, so
    the sum over routes acts as their total where that is large, and as their maximum where small.
    """
    exponent = (length - control.level) / control.softness
    slope = (1 - control.floor) * math.exp(min(max(exponent, LEAST_EXPONENT), _MOST_EXPONENT))
    cost = control.softness * slope * (1 + max(exponent - _MOST_EXPONENT, 0.0))
    return control.floor * length + cost, control.floor + slope


@inlined
def segment_at(tours: Tours, port: Record) -> Record:
    """Return the segment that holds a port."""
    return tours.segments[tours.segment_of[np.uint64(port.slot)]]


@inlined
def is_new(ports: Array, port: Record) -> bool:
    """Tell whether the accepted solution lacks a port's link."""
    return port.mate >> 1 != port.kept >> 1 and port.mate >> 1 != ports[port.id ^ 1].kept >> 1


@subroutine
def label(segment_of: Array, segment: Record, number: int) -> None:
    """Give the slots of a segment a number."""
    for slot in range(np.uint64(segment.low), np.uint64(segment.high + 1)):
        segment_of[slot] = number


@subroutine
def cut(tours: Tours, port: Record) -> None:
    """See to it that a segment ends at a port's link. The smaller part is the new one."""
    control, segment_of, other = tours.control, tours.segment_of, tours.ports[port.mate]
    number = segment_of[port.slot]
    if number != segment_of[other.slot]:
        return
    old, new = tours.segments[number], tours.segments[control.segment_count]
    below = min(port.slot, other.slot)
    if below - old.low < old.high - below:
        new.low, new.high, old.low = old.low, below, below + 1
    else:
        new.low, new.high, old.high = below + 1, old.high, below
    new.route, new.parent = old.route, number
    label(segment_of, new, control.segment_count)
    control.segment_count += 1


@subroutine
def join(tours: Tours, one: Record, other: Record) -> None:
    """Link two ports at which segments end, and have the descent look at both."""
    control, lists = tours.control, tours.lists
    one.mate, other.mate = other.id, one.id
    one.leg = other.leg = tours.link[one.place, other.place]
    for port in (one, other):
        if not port.touched:
            lists[TOUCHED, control.touched_count], port.touched = port.id, 1
            control.touched_count += 1
        if not port.queued:
            lists[QUEUE, control.queue_count], port.queued = port.id, 1
            control.queue_count += 1


@subroutine
def survey(tours: Tours) -> None:
    """Follow every route from segment to segment, to place those and to measure it."""
    control, ports, slots = tours.control, tours.ports, tours.slots
    control.surveys += 1
    control.work += 2 * control.segment_count
    number = position = 0
    for depot in range(control.first_depot, len(ports)):
        port = ports[depot]
        if port.survey == control.surveys:
            continue
        route, length = tours.routes[number], 0
        route.first = position
        while True:
            segment = segment_at(tours, port)
            sign = 1 if port.slot == segment.low else -1
            last = slots[np.uint64(segment.low + segment.high - port.slot)]
            segment.route, segment.sign, segment.shift = number, sign, position - sign * port.slot
            segment.offset = length - sign * slots[np.uint64(port.slot)].reach
            position += segment.high - segment.low + 1
            length = segment.offset + sign * last.reach
            port = ports[np.uint64(last.port)]
            if port.id >= control.first_depot and port.id != depot:
                break
            length += port.leg
            port = ports[np.uint64(port.mate)]
        port.survey = control.surveys
        route.stops = (position - route.first) // 2 - 1
        if length != route.length:
            route.length = length
            route.cost, route.slope = price(control, length)
        number += 1


@subroutine
def defragment(tours: Tours) -> None:
    """Put the ports into the slots in their present order, so that each route is one segment."""
    control, slots = tours.control, tours.slots
    for index in range(len(slots)):
        segment = tours.segments[tours.segment_of[index]]
        slot = slots[np.uint64(segment.shift + segment.sign * index)]
        slot.new_port = slots[index].port
        slot.new_reach = segment.offset + segment.sign * slots[index].reach
    for index in range(len(slots)):
        slot = slots[index]
        slot.port, slot.reach = slot.new_port, slot.new_reach
        tours.ports[np.uint64(slot.port)].slot = index
    for number in range(len(tours.routes)):
        route, segment = tours.routes[number], tours.segments[number]
        segment.low, segment.high = route.first, route.first + 2 * route.stops + 1
        segment.route, segment.sign, segment.shift, segment.offset = number, 1, 0, 0
        label(tours.segment_of, segment, number)
    control.segment_count = control.kept_segments = len(tours.routes)
    control.work += len(slots) // 2
