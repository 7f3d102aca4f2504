"""The two perturbations: a kick, and the ruin and recreation of a few strings of stops."""

import numpy as np

from minmaxroute.common.compiled import integer, subroutine
from minmaxroute.heuristics.kernels.rings import uniform
from minmaxroute.heuristics.kernels.state import NONE, Record
from minmaxroute.heuristics.plain.moves import any_depot, pair, rise_of
from minmaxroute.heuristics.plain.ports import WAITING, Tours, cut, join, price, segment_at

# The ends of a kick's four links.
KICK_ENDS = 8

# In stops, the range of the limit on a kicked stretch and on a removed string. Each limit is drawn
# on a logarithmic scale: small changes are quick, and only large ones reorder rows and clusters.
_SHORT_KICK, _LONG_KICK = 10, 300
_SHORT_STRING, _LONG_STRING = 4, 30
_MOST_STRINGS = 3

# About half of all kicks are valid.
_KICK_DRAWS = 6

# The chance to overlook a gap, so that the same ruin can end in other routes.
_BLINK = 0.1

# These keep the work of an insertion from growing with the problem. Links at the depot are tried
# because they are long, and pass close to stops that are far from both their ends.
_CLOSE_GAPS, _DEPOT_GAPS = 16, 24

# While routes are built, a stop tries every gap unless it has seen this many close ones.
_FEWEST_CLOSE_GAPS = 6


@subroutine
def port_near(tours: Tours, port: Record) -> int:
    """Return a random port close to another."""
    control = tours.control
    visit = tours.near[port.visit, int(uniform(control) ** 2 * tours.near.shape[1])].visit
    return 2 * visit + (uniform(control) < 0.5) if visit else any_depot(tours)


@subroutine
def _along(tours: Tours, port: int, most: float) -> int:
    """Return the port by which a route leaves, a random number of stops after another."""
    for _ in range(int(uniform(tours.control) * most)):
        mate = tours.ports[np.uint64(port)].mate
        if mate >= tours.control.first_depot:
            break
        port = mate ^ 1
    return port


@subroutine
def plan_kick(tours: Tours, seed: Record) -> bool:
    """Try to plan a swap of two stretches that start close together: a double bridge or a cross."""
    control, ports, ends = tours.control, tours.ports, tours.ends
    most = _SHORT_KICK * (_LONG_KICK / _SHORT_KICK) ** uniform(control)
    for _ in range(_KICK_DRAWS):
        control.work += int(most)
        close = port_near(tours, seed)
        beyond = ports[_along(tours, ports[close].mate, most)].mate
        chosen, repeats = (seed.id, close, _along(tours, seed.id, most), beyond), 0
        for index in range(4):
            port = ports[chosen[index]]
            ends[2 * index].port, ends[2 * index + 1].port = port.id, port.mate
            for earlier in range(2 * index):
                repeats += ends[earlier].port == port.id
        for one in (0, 1, 4, 5):
            places = ports[ends[one].port].place, ports[ends[one + 2].port].place
            pair(tours, one, one + 2, tours.link[places])
        if not repeats and rise_of(tours, integer(KICK_ENDS)) < np.inf:
            return True
    return False


@subroutine
def ruin(tours: Tours, seed: Record) -> None:
    """Remove a few strings of stops that pass close to a port, and stack them in random order."""
    control, ports, lists = tours.control, tours.ports, tours.lists
    most = _SHORT_STRING * (_LONG_STRING / _SHORT_STRING) ** uniform(control)
    for string in range(1 + int(uniform(control) * _MOST_STRINGS)):
        start = port_near(tours, seed) if string else seed.id
        number = segment_at(tours, ports[start]).route
        if number == NONE:
            continue
        route, size = tours.routes[number], 1 + int(uniform(control) * most)
        behind = ports[ports[_along(tours, start, float(size))].mate]
        for _ in range(min(size, route.stops - control.min_stops)):
            if behind.mate >= control.first_depot:
                break
            into, out = ports[behind.mate], ports[behind.mate ^ 1]
            cut(tours, into)
            cut(tours, out)
            join(tours, behind, ports[out.mate])
            route.length += behind.leg - into.leg - into.service - out.leg
            route.stops -= 1
            segment_at(tours, into).route = NONE
            place = int(uniform(control) * (control.waiting_count + 1))
            lists[WAITING, control.waiting_count] = lists[WAITING, place]
            lists[WAITING, place] = into.id
            control.waiting_count += 1
        route.cost, route.slope = price(control, route.length)


@subroutine
def _cheapest_gap(tours: Tours, into: Record) -> int:
    """Return the port at whose link a stop costs least: of close ones, and some at the depot."""
    control, ports, link = tours.control, tours.ports, tours.link
    close, depots = 2 * tours.near.shape[1], 2 * len(tours.routes)
    others, shift = min(depots, _DEPOT_GAPS), any_depot(tours)
    best, choice, index, seen = np.inf, NONE, 0, 0
    while index < close + others:
        if index < close:
            visit = tours.near[np.uint64(into.visit), np.uint64(index >> 1)].visit
            behind = ports[np.uint64(2 * visit + (index & 1) if visit else any_depot(tours))]
        elif others > depots:
            behind = ports[np.uint64(2 + index - close)]
        else:
            behind = ports[np.uint64(control.first_depot + (shift + index) % depots)]
        index += 1
        number = segment_at(tours, behind).route
        seen += number != NONE
        if index == close and seen < _FEWEST_CLOSE_GAPS and control.iteration == 0:
            others = len(ports) - 2
        if number == NONE:
            continue
        if seen == _CLOSE_GAPS:
            index = max(index, close)
        row, ahead = np.uint64(into.place), ports[np.uint64(behind.mate)]
        detour = link[row, np.uint64(behind.place)] + link[row, np.uint64(ahead.place)]
        detour += into.service - behind.leg
        route = tours.routes[np.uint64(number)]
        if route.slope * detour < best:
            rise = price(control, route.length + detour)[0] - route.cost
            if rise < best and (choice == NONE or uniform(control) > _BLINK):
                best, choice = rise, behind.id
    control.work += close + others
    return choice


@subroutine
def insert(tours: Tours, into: Record) -> None:
    """Insert a waiting stop, by one of its ports."""
    ports = tours.ports
    behind, out = ports[_cheapest_gap(tours, into)], ports[into.id ^ 1]
    ahead = ports[behind.mate]
    number = segment_at(tours, into).route = segment_at(tours, behind).route
    route = tours.routes[number]
    route.length -= behind.leg
    cut(tours, behind)
    join(tours, behind, into)
    join(tours, out, ahead)
    route.length += into.leg + into.service + out.leg
    route.cost, route.slope = price(tours.control, route.length)
