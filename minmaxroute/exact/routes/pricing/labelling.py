"""Label setting for ng-routes (Baldacci, Mingozzi and Roberti 2011).

A label is a path from the anchor. Labels are settled in order of the first resource, so a settled
label never uses more of it than one that is still open, and dominance need not compare it. The
same kernel runs backwards on the reversed network.
"""

import numpy as np

from minmaxroute.common.arrays import Ints
from minmaxroute.common.compiled import inlined, integer, lean_kernel
from minmaxroute.exact.routes.pricing.dominance import (
    enter_front,
    front_start,
    lower_ceiling,
    paid,
    seek_dominator,
    weed_front,
)
from minmaxroute.exact.routes.pricing.heap import pop, push
from minmaxroute.exact.routes.pricing.labels import (
    BUCKETS,
    EXACT,
    Groups,
    Limits,
    PricingGraph,
    Ranked,
    Record,
    ReducedCosts,
    Workspace,
    unsigned,
)
from minmaxroute.exact.routes.pricing.ranking import bucket_of, last_within, least_within

FINISHED, FULL, EXHAUSTED, RUNAWAY = range(4)


@inlined
def _follow(
    label: Record,
    head: int,
    new: Record,
    network: PricingGraph,
    costs: ReducedCosts,
    values: Ints,
    opposite: Ranked,
    limits: Limits,
) -> bool:
    """Write into ``new`` the label one link further; tell whether it is within all limits."""
    tail = label["visit"]
    memory = label["memory"] & costs.keep[tail, head]
    if memory & costs.bit[head] or head == network.anchor:
        return False
    start = max(label["value"] + network.use[tail, head, 0], network.ready[head, 0])
    reduced_cost = label["reduced_cost"] + costs.link[tail, head]
    if start > limits.half:
        if not limits.beyond:
            return False
        last = last_within(opposite, head, network.horizon[0] - start)
        if (
            last < opposite.first[head]
            or reduced_cost + opposite.front.cheapest[last] > limits.threshold
        ):
            return False
    fits = start + network.stay[head, 0] <= network.most[head, 0]
    for resource in range(1, values.shape[1]):
        value = values[label["index"], resource] + network.use[tail, head, resource]
        value = max(value, network.ready[head, resource]) + network.stay[head, resource]
        values[new["index"], resource] = value
        fits &= value <= network.most[head, resource]
    low = label["odd_low"] & costs.recalled[head, 0]
    high = label["odd_high"] & costs.recalled[head, 1]
    counts_low, counts_high = costs.member[head, 0], costs.member[head, 1]
    new["reduced_cost"] = reduced_cost + paid(
        low & counts_low & ~costs.lone, high & counts_high, costs.penalty
    )
    new["odd_low"], new["odd_high"] = low ^ counts_low, high ^ counts_high
    new["value"], new["memory"] = start + network.stay[head, 0], memory | costs.bit[head]
    new["visit"], new["stops"], new["parent"] = head, label["stops"] + 1, label["index"]
    return fits


@inlined
def _begin(network: PricingGraph, space: Workspace, beam: int) -> None:
    for visit in range(len(space.ceiling)):
        space.front_end[visit], space.ceiling[visit] = front_start(visit), np.inf
        space.groups.open[visit] = space.filed[visit] = space.weeded[visit] = 0
        for rank in range(min(beam, space.beam.shape[1])):
            space.beam[visit, rank] = np.inf
    for bucket in range(BUCKETS):
        space.groups.waiting[bucket] = -1
    for resource in range(len(network.initial)):
        space.values[0, resource] = network.initial[resource]
    root = space.labels[0]
    root["reduced_cost"], root["value"], root["visit"] = 0.0, network.initial[0], network.anchor
    root["memory"] = root["odd_low"] = root["odd_high"] = root["index"] = root["stops"] = 0
    root["parent"], root["tested"] = -1, 0


@inlined
def _steps(network: PricingGraph, tail: int, head: int) -> int:
    """Return the fewest buckets by which a link takes a label on."""
    return (network.use[tail, head, 0] + network.stay[head, 0]) >> network.shift


@inlined
def _announce_links(
    tail: int, bucket: int, final: int, network: PricingGraph, groups: Groups
) -> None:
    """Let the links of a visit that has just been reached wait for their first bucket."""
    for link in range(network.first[tail], network.first[tail + 1]):
        head = network.head[link]
        later, pair = bucket + _steps(network, tail, head), tail * len(groups.open) + head
        if later > final:
            break
        if later > bucket and head != network.anchor:
            groups.behind[pair], groups.waiting[later] = groups.waiting[later], pair


@inlined
def _open_bucket(bucket: int, network: PricingGraph, costs: ReducedCosts, groups: Groups) -> None:
    """Begin a bucket with empty groups, and open the links that have waited for it."""
    visits, pair = len(groups.open), groups.waiting[bucket]
    for group in range(bucket * visits, (bucket + 1) * visits):
        groups.cheapest[group], groups.last[group] = np.inf, -1
    while pair >= 0:
        tail, head = divmod(unsigned(pair), unsigned(visits))
        link = groups.inbound[head, groups.open[head]]
        link["reduced_cost"] = costs.link[tail, head]
        link["back"] = _steps(network, integer(tail), integer(head)) * visits - tail
        groups.open[head] += 1
        pair = groups.behind[pair]


@inlined
def _dearest_arrival(
    head: int,
    bucket: int,
    network: PricingGraph,
    space: Workspace,
    opposite: Ranked,
    limits: Limits,
) -> float:
    """Return the cost from which a path that reaches a visit in a bucket, or later, is of no use.

    It has not yet paid for pairs there, as the opposite pass may have paid for the same.
    """
    value, rows, most = bucket << network.shift, len(limits.corridor) - 1, space.ceiling[head]
    start = value - network.stay[head, 0]
    if value > network.most[head, 0] or (start > limits.half and not limits.beyond):
        return -np.inf
    if start > limits.half:
        rest = least_within(opposite, head, network.horizon[0] - start)
        most = min(most, limits.threshold - rest + EXACT.tolerance)
    here, later = (
        limits.corridor[min(bucket, rows), head],
        limits.corridor[min(bucket + 1, rows), head],
    )
    return min(most, max(here, later))


@inlined
def _offer(
    label: Record,
    head: int,
    new: Record,
    network: PricingGraph,
    costs: ReducedCosts,
    space: Workspace,
    opposite: Ranked,
    limits: Limits,
) -> int:
    """Make the label one link further in ``new``; return the work, negated if it is of no use."""
    if not _follow(label, head, new, network, costs, space.values, opposite, limits):
        return -1
    row = min(new["value"] >> network.shift, len(limits.corridor) - 1)
    if new["reduced_cost"] >= min(space.ceiling[head], limits.corridor[row, head]):
        return -1
    new["tested"] = space.filed[head]
    return seek_dominator(new, front_start(head), space, costs, limits.care)


@lean_kernel
def extend(
    network: PricingGraph, costs: ReducedCosts, space: Workspace, opposite: Ranked, limits: Limits
) -> tuple[int, int, int]:
    """Settle labels from the anchor; return the outcome, how many were settled, and the work.

    After ``FINISHED`` with ``EXACT`` care, every ng-path within the limits is settled or dominated
    by a settled one. After ``RUNAWAY`` the last one settled circles without using resources up.

    The first resource is cut into buckets. In each, every visit first draws on the groups of labels
    whose links can end there. By that time most of what dominates the new labels is settled, and
    one look at the ceiling dismisses most groups. Then the bucket's labels are settled, and each at
    once follows the links that are too short to leave it.
    """
    labels, heap, groups, ceiling = space.labels, space.heap, space.groups, space.ceiling
    care, shift, visits, farthest = limits.care, network.shift, len(ceiling), network.initial[0]
    for visit in range(visits):
        reach = network.horizon[0] if limits.beyond else limits.half + network.stay[visit, 0]
        farthest = max(farthest, min(reach, network.most[visit, 0]))
    final = bucket_of(farthest, shift)
    created, waiting, settled, work = integer(1), integer(1), 0, 0
    _begin(network, space, care.beam)
    push(heap, waiting, labels[0])
    for bucket in range(bucket_of(network.initial[0], shift), final + 1):
        _open_bucket(bucket, network, costs, groups)
        for head in range(visits):
            most = _dearest_arrival(head, bucket, network, space, opposite, limits)
            if most == -np.inf:
                continue
            work += groups.open[head] // 4 + weed_front(head, space, costs)
            for position in range(groups.open[head]):
                link = groups.inbound[head, position]
                group = np.uint64(bucket * visits - link["back"])
                enough = most - link["reduced_cost"]
                index = groups.last[group] if groups.cheapest[group] < enough else -1
                while index >= 0:
                    label, new = labels[index], labels[created]
                    index, new["index"] = label["sibling"], created
                    work += 1
                    if label["reduced_cost"] < enough:
                        steps = _offer(label, head, new, network, costs, space, opposite, limits)
                        work += 4 + abs(steps)
                        if steps > 0:
                            created, waiting = created + 1, waiting + 1
                            if created == len(labels):
                                return FULL, settled, work
                            push(heap, waiting, new)
            if work > limits.work[0]:
                return EXHAUSTED, settled, work
        while waiting and bucket_of(heap[1]["value"], shift) <= bucket:
            label = labels[pop(heap, waiting)]
            waiting, tail, work = waiting - 1, integer(label["visit"]), work + 20
            if label["reduced_cost"] >= ceiling[tail] and label["index"]:
                continue
            untested = space.front_end[tail] - space.filed[tail] + label["tested"]
            steps = seek_dominator(label, max(untested, front_start(tail)), space, costs, care)
            work += abs(steps)
            if steps < 0:
                continue
            if not space.filed[tail]:
                _announce_links(tail, bucket, final, network, groups)
            enter_front(label, space)
            lower_ceiling(label, space, costs, care)
            own = bucket * visits + tail
            label["sibling"], groups.last[own] = groups.last[own], label["index"]
            groups.cheapest[own] = min(groups.cheapest[own], label["reduced_cost"])
            space.settled[settled] = label["index"]
            settled += 1
            if label["stops"] > limits.stops:
                return RUNAWAY, settled, work
            if work > limits.work[0]:
                return EXHAUSTED, settled, work
            for out in range(network.first[tail], network.first[tail + 1]):
                head, new = network.head[out], labels[created]
                if _steps(network, tail, head):
                    break
                new["index"] = created
                steps = _offer(label, head, new, network, costs, space, opposite, limits)
                work += 4 + abs(steps)
                if steps > 0:
                    created, waiting = created + 1, waiting + 1
                    if created == len(labels):
                        return FULL, settled, work
                    push(heap, waiting, new)
    return FINISHED, settled, work
