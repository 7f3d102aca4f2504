"""String removal and greedy insertion with blinks, after Christiaens and Vanden Berghe (2020)."""

import numpy as np

from minmaxroute.common.compiled import boolean, integer, subroutine
from minmaxroute.heuristics.kernels.rings import (
    arrive,
    join,
    measure,
    price,
    serve,
    touch,
    travel,
    turn,
    uniform,
    wake,
)
from minmaxroute.heuristics.kernels.state import (
    FOLLOWING,
    NONE,
    PRECEDING,
    TASK,
    TOUCHED,
    WAITING,
    Record,
    Rules,
    Tours,
)
from minmaxroute.heuristics.kernels.tolls import insertion_toll, route_of_group
from minmaxroute.heuristics.kernels.vehicles import fit_task

# A ruin removes about as many tasks as in the paper, ten on average.
_MOST_STRINGS = 3
_LONGEST_STRING = 12
# Strings in different routes make room for each other, so most others are skipped.
_SAME_ROUTE_SKIP = 0.7

# One draw chooses the order of insertion: up to each of these it is random, hardest first and
# farthest first, and beyond them closest first. No one order suits every problem.
_RANDOM_ORDER, _HARDEST_FIRST, _FARTHEST_FIRST = 0.55, 0.75, 0.92

# The chance to overlook a gap, so that the same ruin can end in other routes.
_BLINK = 0.02

# These keep the work of an insertion from growing with the problem.
_NEIGHBOURS_TRIED = 12
_ROUTES_TRIED = 12

# With few tasks all gaps are tried as quickly. With windows the close gaps are often too late.
_MOST_TASKS_FOR_FULL_SCAN = 16
_MOST_TIMED_TASKS_FOR_FULL_SCAN = 120

# A group changes its route only if all of it is removed, and it takes two groups to swap. The other
# ruins leave the groups where they are, and improve the routes as they stand.
_GROUP_RUIN_SHARE = 0.5
_MOST_GROUPS = 3
# Groups need not lie close together to be worth swapping.
_FAR_GROUP_SHARE = 0.3


@subroutine
def _remove(tours: Tours, node: Record, order: float) -> None:
    """Take a node out of its route, and put it in its place among those that wait."""
    control, nodes, routes, link, _, lists = tours
    route, behind, ahead = routes[node.route], nodes[node.prev], nodes[node.next]
    touch(control, lists, route)
    join(control, link, behind, ahead)
    wake(control, lists, behind)
    if route.anchor == node.id:
        route.anchor = NONE if ahead.id == node.id else ahead.id
    node.route = NONE
    if order < _RANDOM_ORDER:
        node.priority = uniform(control)
    elif order < _HARDEST_FIRST:
        node.priority = node.demand + node.service + node.ready - node.due + uniform(control)
    else:
        depot = nodes[route.anchor if control.has_depot else 0]
        node.priority = (_FARTHEST_FIRST - order) * link[depot.end, node.start]
    place = control.waiting_count
    while place > 0 and nodes[lists[WAITING, place - 1]].priority > node.priority:
        lists[WAITING, place] = lists[WAITING, place - 1]
        place -= 1
    lists[WAITING, place] = node.id
    control.waiting_count += 1


@subroutine
def _remove_groups(tours: Tours, rules: Rules, order: float) -> None:
    """Remove the whole groups of a few tasks, most of which are waiting already."""
    control, nodes, _, _, _, lists = tours
    for _ in range(1 + int(uniform(control) * _MOST_GROUPS)):
        first = 1 + int(uniform(control) * control.tasks)
        if uniform(control) > _FAR_GROUP_SHARE:
            shift = int(uniform(control) * control.waiting_count)
            for index in range(control.waiting_count):
                first = lists[WAITING, (index + shift) % control.waiting_count]
                if rules.ties[first].group != NONE:
                    break
        member = first
        while rules.ties[first].group != NONE:
            if nodes[member].route != NONE:
                _remove(tours, nodes[member], order)
            member = rules.ties[member].mate
            if member == first:
                break


@subroutine
def ruin(tours: Tours, rules: Rules | None, seed: Record) -> None:
    """Remove a few strings of tasks that pass close to a node."""
    control, nodes, routes, link, nearest, lists = tours
    strings = 1 + int(uniform(control) * _MOST_STRINGS)
    order = uniform(control)
    node, visit = seed, seed.visit
    for rank in range(nearest.shape[2] + 1):
        if rank:
            node = nodes[lists[TASK, nearest[FOLLOWING, visit, rank - 1]]]
        if node.route == NONE or (
            routes[node.route].touched and uniform(control) < _SAME_ROUTE_SKIP
        ):
            continue
        size = 1 + int(uniform(control) * min(routes[node.route].stops, _LONGEST_STRING))
        for _ in range(int(uniform(control) * size)):
            if node.prev <= control.tasks:
                node = nodes[node.prev]
        for _ in range(size):
            if node.id <= control.tasks and node.route != NONE:
                _remove(tours, node, order)
            node = nodes[node.next]
        strings -= 1
        if strings == 0:
            break
    if rules is not None and uniform(control) < _GROUP_RUIN_SHARE:
        _remove_groups(tours, rules, order)
    for index in range(control.touched_count):
        measure(control, nodes, link, rules, routes[lists[TOUCHED, index]])


@subroutine
def _rise(
    control: Record, route: Record, behind: Record, node: Record, ahead: Record, into: int, out: int
) -> float:
    """Return how much more a route costs with a node between two others."""
    finish = warp = integer(0)
    if control.timed:
        leave, warp = serve(node, behind.leave + into, behind.warp)
        finish, warp = arrive(ahead, leave + out, warp)
    length = route.length + into + node.service + out - ahead.leg
    cost = price(control, route, length, route.load + node.demand, route.stops + 1, finish, warp)
    return cost - route.cost


@subroutine
def _cheapest_gap(
    tours: Tours, rules: Rules | None, node: Record, everywhere: bool
) -> tuple[float, int]:
    """Return the cheapest node to insert after, with its price: of all, or of the close ones.

    All gaps in the route of the node's group count as close.
    """
    control, nodes, routes, link, nearest, lists = tours
    close = 2 * min(nearest.shape[2], _NEIGHBOURS_TRIED)
    count = len(nodes) - 1 if everywhere else close
    best, choice = np.inf, NONE
    # The gaps beside the anchors count as close: those of all routes, or of some and the changed.
    shift, anchors = 0, 0 if everywhere else 2 * len(routes)
    if anchors > 2 * (_ROUTES_TRIED + control.touched_count):
        shift = 1 + int(uniform(control) * len(routes))
        anchors = 2 * (_ROUTES_TRIED + control.touched_count)
    gaps, cursor = count + anchors, NONE
    if rules is not None:
        home = route_of_group(rules, node)
        if home != NONE and not everywhere:
            gaps, cursor = gaps + routes[home].stops, routes[home].anchor
    control.work += gaps
    for index in range(gaps):
        if everywhere:
            behind = nodes[index + 1]
        elif rules is not None and index >= count + anchors:
            cursor = nodes[cursor].next
            behind = nodes[cursor]
        elif index < close:
            side = index & 1
            visit = nearest[side, node.visit, index >> 1]
            behind = nodes[np.uint64(lists[TASK, np.uint64(visit)])]
            if behind.route == NONE or behind.visit != visit:
                continue
            if side != PRECEDING:
                behind = nodes[np.uint64(behind.prev)]
        else:
            number = (index - close) >> 1
            if shift and number >= _ROUTES_TRIED:
                number = lists[TOUCHED, number - _ROUTES_TRIED]
            elif shift:
                number = (number + shift) % len(routes)
            if routes[number].anchor == NONE:
                continue
            behind = nodes[routes[number].anchor]
            if index & 1:
                behind = nodes[behind.prev]
        if behind.route == NONE:
            continue
        ahead, route = nodes[np.uint64(behind.next)], routes[np.uint64(behind.route)]
        if rules is not None:
            fit_task(link, rules, node, behind.layer)
        into = travel(control, link, behind.end, node.start)
        out = travel(control, link, node.end, ahead.start)
        toll = 0.0
        if rules is not None:
            toll += insertion_toll(nodes, rules, route.id, behind, node, ahead, boolean(False))
        detour = route.multiplier * (into + node.service + out - ahead.leg)
        if detour < best - toll or route.stops < control.min_stops:
            rise = _rise(control, route, behind, node, ahead, into, out) + toll
            if rise < best and (choice == NONE or uniform(control) > _BLINK):
                best, choice = rise, behind.id
    return best, choice


@subroutine
def _is_stranded(tours: Tours, node: Record) -> bool:
    """Tell whether the closest visits on either side of a node are all waiting too."""
    _, nodes, _, _, nearest, lists = tours
    for rank in range(min(nearest.shape[2], _NEIGHBOURS_TRIED)):
        if nodes[lists[TASK, nearest[FOLLOWING, node.visit, rank]]].route != NONE:
            return False
    return True


@subroutine
def _idle_cycle(tours: Tours, rules: Rules | None, node: Record, rise: float) -> int:
    """Return an empty cycle, if a node adds less on its own there than ``rise``."""
    control, routes = tours.control, tours.routes
    control.work += len(routes)
    for number in range(len(routes)):
        idle = routes[number]
        if idle.anchor == NONE:
            alone = price(
                control, idle, node.service, idle.load, idle.stops + 1, idle.finish, idle.warp
            )
            if rules is not None:
                alone += insertion_toll(
                    tours.nodes, rules, number, node, node, node, boolean(False)
                )
            return number if alone - idle.cost < rise else NONE
    return NONE


@subroutine
def insert_next(tours: Tours, rules: Rules | None) -> None:
    """Insert the first waiting node where, and in the direction that, it costs least."""
    control, nodes, routes, link, _, lists = tours
    control.waiting_count -= 1
    node = nodes[lists[WAITING, control.waiting_count]]
    most = _MOST_TIMED_TASKS_FOR_FULL_SCAN if control.timed else _MOST_TASKS_FOR_FULL_SCAN
    is_building = control.waiting_count > _MOST_STRINGS * _LONGEST_STRING
    everywhere = control.tasks <= most or (is_building and _is_stranded(tours, node))
    if rules is not None and rules.ties[node.id].roams:
        everywhere = True
    best, choice, visit = np.inf, NONE, node.visit
    for _ in range(1 + (node.mirror != node.visit)):
        turn(node)
        rise, gap = _cheapest_gap(tours, rules, node, everywhere)
        if rise < best:
            best, choice, visit = rise, gap, node.visit
    if node.visit != visit:
        turn(node)
    route = routes[nodes[choice].route]
    idle = NONE if control.has_depot else _idle_cycle(tours, rules, node, best)
    if idle != NONE:
        route, choice = routes[idle], node.id
        route.anchor = node.next = node.id
    behind = nodes[choice]
    ahead = nodes[behind.next]
    if rules is not None:
        fit_task(link, rules, node, behind.layer)
        insertion_toll(nodes, rules, route.id, behind, node, ahead, boolean(True))
    route.length -= ahead.leg
    join(control, link, behind, node)
    join(control, link, node, ahead)
    touch(control, lists, route)
    wake(control, lists, behind)
    wake(control, lists, node)
    wake(control, lists, ahead)
    if control.timed or control.needs_positions or choice == node.id:
        measure(control, nodes, link, None, route)
    else:
        node.route = route.id
        route.length += node.leg + node.service + ahead.leg
        route.load += node.demand
        route.stops += 1
        route.cost = price(
            control, route, route.length, route.load, route.stops, route.finish, route.warp
        )
    if control.waiting_count == 0:
        for index in range(control.touched_count):
            measure(control, nodes, link, rules, routes[lists[TOUCHED, index]])
