"""Simulated annealing over perturbation and descent, on routes of ports."""

import math

from minmaxroute.common.compiled import lean_kernel, subroutine
from minmaxroute.heuristics.kernels.rings import uniform
from minmaxroute.heuristics.plain.moves import find_move, make_move
from minmaxroute.heuristics.plain.perturb import KICK_ENDS, insert, plan_kick, port_near, ruin
from minmaxroute.heuristics.plain.ports import (
    BEST,
    HANDICAPS,
    HEADS,
    LEAST_EXPONENT,
    QUEUE,
    TOUCHED,
    WAITING,
    Tours,
    defragment,
    is_new,
    label,
    price,
    segment_at,
    survey,
)

# Every move passes over all segments, and joining them passes over all ports.
_MOST_CUTS = 40

# So many iterations in a row start around one port, whose distances then stay in the cache.
_FOCUS_ITERATIONS = 16

# Long links are few, but give routes their shape. So this share of the foci is the port with the
# longest link among so many.
_FAR_SHARE, _FAR_DRAWS = 0.4, 16

# A ruin gains more often, but cannot move a long stretch.
_KICK_SHARE = 0.15


@subroutine
def _record_if_best(tours: Tours) -> None:
    """Keep the solution if it has the best objective, then the best total."""
    control, routes, lists = tours.control, tours.routes, tours.lists
    for index in range(len(routes)):
        head = tours.ports[lists[HEADS, index]]
        routes[segment_at(tours, head).route].handicap += lists[HANDICAPS, index]
    longest = total = 0
    for number in range(len(routes)):
        length, routes[number].handicap = routes[number].length - routes[number].handicap, 0
        longest, total = max(longest, length), total + length
    objective = longest if control.minmax else total
    if objective < control.best_objective or (
        objective == control.best_objective and total < control.best_total
    ):
        control.best_objective, control.best_total = objective, total
        for port in range(len(tours.ports)):
            lists[BEST, port] = tours.ports[port].mate
        control.work += len(tours.ports) // 4


@subroutine
def _reprice(tours: Tours) -> None:
    """Choose the level at which a unit of length costs 1 on average, and price the routes."""
    control, routes = tours.control, tours.routes
    longest, slopes = 0, 0.0
    for number in range(len(routes)):
        longest = max(longest, routes[number].length)
    for number in range(len(routes)):
        exponent = (routes[number].length - longest) / control.softness
        slopes += math.exp(max(exponent, LEAST_EXPONENT))
    control.level = longest + control.softness * math.log(slopes / len(routes))
    control.kept_cost = 0.0
    for number in range(len(routes)):
        route = routes[number]
        route.cost, route.slope = price(control, route.length)
        control.kept_cost += route.cost


@subroutine
def _judge(tours: Tours) -> bool:
    """End an iteration by the Metropolis rule, and tell whether its routes stand.

    The temperature follows the slope, or dear routes would be frozen and cheap ones molten.
    """
    control, ports, lists = tours.control, tours.ports, tours.lists
    rise, differs = -control.kept_cost, False
    for number in range(len(tours.routes)):
        rise += tours.routes[number].cost
    for index in range(control.touched_count):
        differs |= is_new(ports, ports[lists[TOUCHED, index]])
    allowed = -control.slope * control.temperature * math.log(1 - uniform(control))
    accept = control.iteration == 0 or (differs and rise <= allowed)
    for index in range(control.touched_count):
        port = ports[lists[TOUCHED, index]]
        port.touched = 0
        if accept:
            port.kept = port.mate
        else:
            port.mate, port.leg = port.kept, tours.link[port.place, ports[port.kept].place]
    while not accept and control.segment_count > control.kept_segments:
        control.segment_count -= 1
        part = tours.segments[control.segment_count]
        whole = tours.segments[part.parent]
        whole.low, whole.high = min(whole.low, part.low), max(whole.high, part.high)
        label(tours.segment_of, part, part.parent)
    control.touched_count, control.kept_segments = 0, control.segment_count
    control.iteration += 1
    control.temperature *= control.cooling
    return accept


@subroutine
def _next_seed(tours: Tours) -> int:
    """Return the port at which the next iteration starts."""
    control, ports = tours.control, tours.ports
    if control.iteration % _FOCUS_ITERATIONS != 1:
        return port_near(tours, ports[control.focus])
    for draw in range(_FAR_DRAWS if uniform(control) < _FAR_SHARE else 1):
        port = 2 + int(uniform(control) * (len(ports) - 2))
        if draw == 0 or ports[port].leg > ports[control.focus].leg:
            control.focus = port
    return control.focus


@lean_kernel
def anneal(tours: Tours, last_iteration: int, work: int) -> None:
    """Search until an iteration, or for an amount of work. Only iteration 0 is ever broken off."""
    control, ports, lists = tours.control, tours.ports, tours.lists
    work += control.work
    needs_survey = needs_prices = True
    is_under_way = False
    while True:
        if needs_survey:
            survey(tours)
        if needs_prices:
            _reprice(tours)
        needs_survey, needs_prices, count = False, False, 0
        if not is_under_way and (control.work >= work or control.iteration >= last_iteration):
            break
        if control.waiting_count:
            control.waiting_count -= 1
            insert(tours, ports[lists[WAITING, control.waiting_count]])
            needs_survey, needs_prices = not control.waiting_count, not is_under_way
        elif not is_under_way and control.segment_count > len(tours.routes) + _MOST_CUTS:
            defragment(tours)
        elif control.queue_count:
            control.queue_count -= 1
            port = ports[lists[QUEUE, control.queue_count]]
            port.queued = 0
            # Links that the accepted solution has too were looked at when it was made.
            if is_new(ports, port):
                count = find_move(tours, port)
        elif is_under_way or control.iteration == 0:
            _record_if_best(tours)
            needs_prices = _judge(tours)
            needs_survey, is_under_way = not needs_prices, False
        else:
            seed, is_under_way = ports[_next_seed(tours)], True
            control.slope = tours.routes[segment_at(tours, seed).route].slope
            if uniform(control) < _KICK_SHARE and plan_kick(tours, seed):
                count = KICK_ENDS
            else:
                ruin(tours, seed)
        if count:
            make_move(tours, count)
            needs_survey = True
    if control.iteration == 0 and not control.waiting_count:
        # The loaded routes count too, and the first descent of a large problem takes many calls.
        _record_if_best(tours)
