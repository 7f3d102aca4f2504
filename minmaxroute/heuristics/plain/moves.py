"""Moves that cut a few links and join their ends anew, and Lin and Kernighan's search for them.

A move is a list of ends: ``2 i`` and ``2 i + 1`` belong to one cut link. It is valid if it leaves
no cycle without the depot, so one rule covers moves within a route and among several.
"""

import numpy as np

from minmaxroute.common.compiled import inlined, subroutine
from minmaxroute.heuristics.kernels.rings import uniform
from minmaxroute.heuristics.kernels.state import NONE, Record
from minmaxroute.heuristics.plain.candidates import BREADTH
from minmaxroute.heuristics.plain.ports import Tours, cut, join, price, segment_at

# The most links that a move cuts. Deeper moves gain less than the iterations that they cost.
DEPTH = 3

# A long link, such as one to a far depot, leads to scores of moves that shorten the total but
# are not valid or upset the balance. The search gives up after pricing this many.
_MOST_FAILURES = 12


@inlined
def any_depot(tours: Tours) -> int:
    """Return one of the depot's ports at random."""
    return tours.control.first_depot + int(uniform(tours.control) * 2 * len(tours.routes))


@subroutine
def rise_of(tours: Tours, count: int) -> float:
    """Return what a move adds to the cost; infinity if it is not valid."""
    control, ends, routes = tours.control, tours.ends, tours.routes
    control.work += 2 * count
    for index in range(count):
        end = ends[index]
        port = tours.ports[np.uint64(end.port)]
        segment = segment_at(tours, port)
        end.position = segment.shift + segment.sign * port.slot
        end.reach = segment.offset + segment.sign * tours.slots[np.uint64(port.slot)].reach
        end.route, end.far = segment.route, NONE
    # Find the far end of the piece that begins at each end; NONE stands for the depot.
    rise = 0.0
    for index in range(0, count, 2):
        upper = index + (ends[index + 1].position > ends[index].position)
        end, far = ends[upper], NONE
        least = routes[end.route].first + 2 * routes[end.route].stops + 2
        for other in range(count):
            if end.position < ends[other].position < least:
                far, least = other, ends[other].position
        if far == NONE:
            rise -= routes[end.route].cost
        else:
            end.far, ends[far].far = far, upper
    # Follow each new route from the depot. `span` counts the steps from port to port.
    joined = 0
    for index in range(count):
        if ends[index].far != NONE:
            continue
        length, span = _to_depot(tours, index)
        while True:
            length += ends[index].added
            index, joined = ends[index].partner, joined + 2
            end = ends[index]
            if end.far == NONE:
                break
            index = end.far
            length += abs(ends[index].reach - end.reach)
            span += abs(ends[index].position - end.position) + 1
        end.far = index
        last_length, last_span = _to_depot(tours, index)
        if span + last_span < 2 * control.min_stops:
            return np.inf
        rise += price(control, length + last_length)[0]
    return rise if joined == count else np.inf


@inlined
def _to_depot(tours: Tours, index: int) -> tuple[int, int]:
    """Return the length and the steps from an end to the depot, away from its cut link."""
    end = tours.ends[index]
    route = tours.routes[end.route]
    if end.position < tours.ends[index ^ 1].position:
        return end.reach, end.position - route.first
    return route.length - end.reach, route.first + 2 * route.stops + 1 - end.position


@inlined
def pair(tours: Tours, one: int, other: int, length: int) -> None:
    """Have a move join two of its ends."""
    ends = tours.ends
    ends[one].partner, ends[other].partner = other, one
    ends[one].added = ends[other].added = length


@subroutine
def make_move(tours: Tours, count: int) -> None:
    """Make a valid move. The routes then need a survey."""
    ports, ends = tours.ports, tours.ends
    for index in range(0, count, 2):
        cut(tours, ports[ends[index].port])
    for index in range(count):
        if index < ends[index].partner:
            join(tours, ports[ends[index].port], ports[ends[ends[index].partner].port])


@subroutine
def find_move(tours: Tours, first: Record) -> int:
    """Look for a move that cuts a port's link and gains; return its number of ends, or 0.

    From the loose end it adds a link to a candidate and cuts one of the candidate's, depth first,
    while the links cut are longer than those added. A link back to the first port closes the move.
    """
    control, ports, ends, near = tours.control, tours.ports, tours.ends, tours.near
    ends[0].port, ends[1].port, ends[1].gain, ends[1].rank = first.id, first.mate, first.leg, 0
    first.busy = ports[first.mate].busy = 1
    twin, top, count, failures = ports[first.id ^ 1], 1, 0, 0
    while top > 0:
        end = ends[np.uint64(top)]
        tail = ports[np.uint64(end.port)]
        rank, end.rank = end.rank, end.rank + 1
        candidate = near[np.uint64(tail.visit), np.uint64(rank >> 1)]
        if count or failures == _MOST_FAILURES or rank == 2 * BREADTH or candidate.gap >= end.gain:
            tail.busy = ports[np.uint64(tail.mate)].busy = 0
            top -= 2
            continue
        visit = candidate.visit
        if visit == tail.mate >> 1 or visit == ports[np.uint64(tail.id ^ 1)].mate >> 1:
            end.rank += 1
            continue
        head = ports[np.uint64(2 * visit + (rank & 1) if visit else any_depot(tours))]
        if head.busy:
            continue
        control.work += 2
        loose, gain = ports[np.uint64(head.mate)], end.gain - candidate.gap + head.leg
        end.added, ends[np.uint64(top + 1)].port = candidate.gap, head.id
        end = ends[np.uint64(top + 2)]
        end.port, end.gain, end.rank = loose.id, gain, 0
        end.added = tours.link[np.uint64(first.place), np.uint64(loose.place)]
        # Cycles of one or two stops are the commonest faults, and need no pricing.
        if gain > end.added and loose.id != twin.id and (twin.busy or loose.id != twin.mate ^ 1):
            for index in range(1, top + 3, 2):
                pair(tours, index, index + 1 if index <= top else 0, ends[index].added)
            if rise_of(tours, top + 3) < 0:
                count = top + 3
            failures += 1
        if top + 3 < 2 * DEPTH:
            head.busy = loose.busy = 1
            top += 2
    return count
