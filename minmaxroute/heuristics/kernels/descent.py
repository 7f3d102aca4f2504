"""The descent: 2-opt, tail exchanges and Or-3opt, found through lists of close visits.

As in Lin and Kernighan's search, new links are added one by one while the gain stays positive. The
gain starts from a slack when a route pays penalties, since a longer solution may then cost less.
"""

import numpy as np

from minmaxroute.data.compiled import subroutine
from minmaxroute.heuristics.kernels.exchanges import exchange_if_better, is_stretch
from minmaxroute.heuristics.kernels.rings import travel
from minmaxroute.heuristics.kernels.state import FOLLOWING, PRECEDING, TASK, Record, Tours

_BREADTH = 8


@subroutine
def _is_between(first: Record, node: Record, last: Record) -> bool:
    """Tell whether a node lies on the way from one node up to, but without, another."""
    if first.position <= last.position:
        return first.position <= node.position < last.position
    return node.position >= first.position or node.position < last.position


@subroutine
def _two_opt(tours: Tours, a: Record, c: Record, slack: float) -> bool:
    """Try to join the ends of two nodes, and the starts of the two that follow them."""
    control, nodes, routes, link, _, _ = tours
    if a.route == c.route and a.position > c.position:
        a, c = c, a
    b, d = nodes[a.next], nodes[c.next]
    added = travel(control, link, a.end, c.mirror_start)
    added += travel(control, link, b.mirror_end, d.start)
    if b.leg + d.leg + slack <= added or a.id == c.id:
        return False
    if a.route == c.route:
        b, c = d, a
    elif control.has_depot:
        b, c = nodes[routes[a.route].anchor], nodes[routes[c.route].anchor]
    else:
        return False
    return exchange_if_better(tours, a, b, c, d, np.bool_(True))


@subroutine
def _or_opt(tours: Tours, a: Record, d: Record, gain: float) -> bool:
    """Try to lead from ``a`` to ``d`` by moving a stretch that starts at one or ends at the other."""
    control, nodes, routes, link, nearest, lists = tours
    b, c = nodes[a.next], nodes[d.prev]
    forwards = np.bool_(False)
    gain += d.leg
    if a.route != d.route and control.has_depot and gain > travel(control, link, c.end, b.start):
        ends = nodes[routes[a.route].anchor], nodes[routes[c.route].anchor]
        if exchange_if_better(tours, a, ends[0], c, ends[1], forwards):
            return True
    for rank in range(min(nearest.shape[2], _BREADTH)):
        visit = nearest[FOLLOWING, c.visit, rank]
        f = nodes[np.uint64(lists[TASK, np.uint64(visit)])]
        if f.visit != visit:
            continue
        control.work += 1
        left = gain - travel(control, link, c.end, f.start)
        if left <= 0:
            break
        e = nodes[np.uint64(f.prev)]
        if f.id == d.id or f.id == b.id or left + f.leg <= travel(control, link, e.end, b.start):
            continue
        if f.route == d.route and a.route == d.route and _is_between(d, a, f):
            continue
        if f.route == d.route and is_stretch(control, c, f):
            if exchange_if_better(tours, c, f, a, b, forwards):
                return True
        elif (
            f.route == a.route
            and is_stretch(control, e, b)
            and exchange_if_better(tours, e, b, c, d, forwards)
        ):
            return True
    return False


@subroutine
def improve_at(tours: Tours, node: Record) -> None:
    """Make the first move that gains by giving a node a closer successor or predecessor."""
    control, nodes, routes, link, nearest, lists = tours
    route = routes[node.route]
    slack = min(route.cost - route.length, control.p3 * control.scale)
    for side in range(2):
        budget = slack + (node.leg if side == PRECEDING else nodes[node.next].leg)
        for rank in range(min(nearest.shape[2], _BREADTH)):
            visit = nearest[side, node.visit, rank]
            other = nodes[np.uint64(lists[TASK, np.uint64(visit)])]
            control.work += 2
            if side == FOLLOWING:
                start = other.start if other.visit == visit else other.mirror_start
                gain = budget - travel(control, link, node.end, start)
                a, c = node, other
            else:
                end = other.end if other.visit == visit else other.mirror_end
                gain = budget - travel(control, link, end, node.start)
                a, c = nodes[node.prev], nodes[other.prev]
            if gain <= 0:
                break
            if other.mirror == visit and _two_opt(tours, a, c, slack):
                return
            is_new = side == FOLLOWING and other.visit == visit and other.id != node.next
            if is_new and _or_opt(tours, node, other, gain):
                return
