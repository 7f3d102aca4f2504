"""Label setting for ng-routes (Baldacci, Mingozzi and Roberti 2011).

A label is a path from the anchor. Labels are settled in order of the first resource, so a settled
label never uses more of it than one that is still open, and dominance need not compare it. The
same kernel runs backwards on the reversed network.
"""

from minmaxroute.data.arrays import Array, Floats, Ints
from minmaxroute.data.compiled import inlined, integer, lean_kernel, lowest_bit
from minmaxroute.exact.routes.labels import (
    BUCKETS,
    Limits,
    Network,
    Ranked,
    Record,
    Weights,
    Workspace,
)

FINISHED, FULL, EXHAUSTED, RUNAWAY = range(4)


@inlined
def paid(low: int, high: int, penalty: Floats) -> float:
    """Add the penalties of the subset rows in two words."""
    total = 0.0
    while low:
        total += penalty[lowest_bit(low)]
        low &= low - 1
    while high:
        total += penalty[64 + lowest_bit(high)]
        high &= high - 1
    return total


@inlined
def _fits_under(values: Ints, one: int, other: int) -> bool:
    for resource in range(1, values.shape[1]):
        if values[one, resource] > values[other, resource]:
            return False
    return True


@inlined
def _dominates(one: Record, other: Record, values: Ints, penalty: Floats) -> bool:
    """Tell whether, the first resource apart, every way on from ``other`` suits ``one`` as well."""
    if one["memory"] & ~other["memory"]:
        return False
    lead = other["weight"] - one["weight"] + 1e-14
    low, high = one["odd_low"] & ~other["odd_low"], one["odd_high"] & ~other["odd_high"]
    while low and lead >= 0:
        lead -= penalty[lowest_bit(low)]
        low &= low - 1
    while high and lead >= 0:
        lead -= penalty[64 + lowest_bit(high)]
        high &= high - 1
    return lead >= 0 and _fits_under(values, one["index"], other["index"])


@inlined
def _rank(label: Record, front: Array, size: int, values: Ints, penalty: Floats, beam: int) -> int:
    """Return how many labels of the front are no heavier; if one dominates, minus the work."""
    visit, weight = label["visit"], label["weight"] + 1e-14
    rank = 0
    while rank < size and front[visit, rank]["weight"] <= weight:
        if rank + 1 >= beam or _dominates(front[visit, rank], label, values, penalty):
            return -1 - rank
        rank += 1
    return rank


@inlined
def _enter_front(label: Record, rank: int, space: Workspace, penalty: Floats) -> None:
    """Insert a label and drop those that it dominates. A full front only dominates less."""
    front, visit = space.front, label["visit"]
    size = rank
    for position in range(rank, space.front_size[visit]):
        if not _dominates(label, front[visit, position], space.values, penalty):
            if size != position:
                front[visit, size] = front[visit, position]
            size += 1
    if rank < front.shape[1]:
        size = min(size + 1, front.shape[1])
        for position in range(size - 1, rank, -1):
            front[visit, position] = front[visit, position - 1]
        front[visit, rank] = label
    space.front_size[visit] = size


@inlined
def _precedes(one: Record, other: Record) -> bool:
    if one["start"] != other["start"]:
        return one["start"] < other["start"]
    return one["weight"] < other["weight"]


@inlined
def _push(heap: Array, size: int, label: Record, start: int) -> None:
    """Add to a heap that counts from 1 and will have ``size`` entries; entry 0 is scratch."""
    entry = heap[0]
    entry["start"], entry["weight"], entry["index"] = start, label["weight"], label["index"]
    while size > 1 and _precedes(entry, heap[size >> 1]):
        heap[size] = heap[size >> 1]
        size >>= 1
    heap[size] = entry


@inlined
def _pop(heap: Array, size: int) -> int:
    index, last, hole = heap[1]["index"], heap[size], 1
    while 2 * hole < size:
        child = 2 * hole
        if child + 1 < size and _precedes(heap[child + 1], heap[child]):
            child += 1
        if not _precedes(heap[child], last):
            break
        heap[hole] = heap[child]
        hole = child
    heap[hole] = last
    return index


@inlined
def last_within(ranked: Ranked, visit: int, room: int) -> int:
    """Return the position of a visit's last label within ``room``; before its first if none."""
    position = ranked.end[visit, min(max(room, 0) >> ranked.shift, BUCKETS - 1)] - 1
    while position >= ranked.first[visit] and ranked.labels[position]["value"] > room:
        position -= 1
    return position


@inlined
def _follow(
    label: Record,
    head: int,
    new: Record,
    network: Network,
    weights: Weights,
    values: Ints,
    opposite: Ranked,
    limits: Limits,
) -> bool:
    """Write into ``new`` the label one link further; tell whether it is within all limits."""
    tail = label["visit"]
    memory = label["memory"] & weights.keep[tail, head]
    if memory & weights.bit[head] or head == network.anchor:
        return False
    start = max(label["value"] + network.use[tail, head, 0], network.ready[head, 0])
    weight = label["weight"] + weights.link[tail, head]
    if start > limits.half:
        last = last_within(opposite, head, network.horizon[0] - start)
        if last < opposite.first[head] or weight + opposite.lightest[last] > limits.heaviest:
            return False
    fits = start + network.stay[head, 0] <= network.most[head, 0]
    for resource in range(1, values.shape[1]):
        value = values[label["index"], resource] + network.use[tail, head, resource]
        value = max(value, network.ready[head, resource]) + network.stay[head, resource]
        values[new["index"], resource] = value
        fits &= value <= network.most[head, resource]
    low = label["odd_low"] & weights.recalled[head, 0]
    high = label["odd_high"] & weights.recalled[head, 1]
    counts_low, counts_high = weights.member[head, 0], weights.member[head, 1]
    new["weight"] = weight + paid(low & counts_low, high & counts_high, weights.penalty)
    new["odd_low"], new["odd_high"] = low ^ counts_low, high ^ counts_high
    new["value"], new["memory"] = start + network.stay[head, 0], memory | weights.bit[head]
    new["visit"], new["stops"], new["parent"] = head, label["stops"] + 1, label["index"]
    return fits


@inlined
def _begin(network: Network, space: Workspace) -> None:
    for visit in range(len(space.front_size)):
        space.front_size[visit] = 0
    for bucket in range(BUCKETS):
        space.resting[bucket] = -1
    for resource in range(len(network.initial)):
        space.values[0, resource] = network.initial[resource]
    root = space.labels[0]
    root["weight"], root["value"], root["visit"] = 0.0, network.initial[0], network.anchor
    root["memory"] = root["odd_low"] = root["odd_high"] = root["index"] = root["stops"] = 0
    root["parent"] = -1


@lean_kernel
def extend(
    network: Network, weights: Weights, space: Workspace, opposite: Ranked, limits: Limits
) -> tuple[int, int, int]:
    """Settle labels from the anchor; return the outcome, how many were settled, and the work.

    After ``FINISHED`` with a huge beam, every ng-path within the limits is settled or dominated
    by a settled one. After ``RUNAWAY`` the last one settled circles without using resources up.

    The first resource is cut into buckets. A settled label follows a link only when the search
    has reached the bucket where that link ends, and rests until then. By that time most of what
    dominates the new label is settled, so few labels ever enter the heap.
    """
    labels, values, heap, front = space.labels, space.values, space.heap, space.front
    penalty, sizes = weights.penalty, space.front_size
    farthest = network.horizon[0] if limits.beyond else limits.half
    created, waiting, settled, work, bucket = integer(1), integer(1), 0, 0, 0
    _begin(network, space)
    _push(heap, waiting, labels[0], integer(0))
    while bucket < BUCKETS:
        if space.resting[bucket] >= 0:
            label = labels[space.resting[bucket]]
            space.resting[bucket] = label["next"]
        elif waiting and heap[1]["start"] >> network.shift <= bucket:
            label = labels[_pop(heap, waiting)]
            waiting -= 1
            size = sizes[label["visit"]]
            rank = _rank(label, front, size, values, penalty, limits.beam)
            work += 40 + (size if rank >= 0 else -rank)
            if rank < 0:
                continue
            _enter_front(label, rank, space, penalty)
            space.settled[settled], label["link"] = label["index"], network.first[label["visit"]]
            settled += 1
            if label["stops"] > limits.stops:
                return RUNAWAY, settled, work
            if work > limits.work[0]:
                return EXHAUSTED, settled, work
        else:
            bucket += 1
            continue
        if created + len(sizes) >= len(labels):
            return FULL, settled, work
        tail = label["visit"]
        for link in range(label["link"], network.first[tail + 1]):
            head = network.head[link]
            arrival = label["value"] + network.use[tail, head, 0]
            if arrival > farthest:
                break
            later = arrival >> network.shift
            if later > bucket:
                label["link"], label["next"] = link, space.resting[later]
                space.resting[later] = label["index"]
                break
            new = labels[created]
            new["index"] = created
            work += 6
            if _follow(label, head, new, network, weights, values, opposite, limits):
                rank = _rank(new, front, sizes[head], values, penalty, limits.beam)
                work += abs(rank)
                if rank >= 0:
                    created += 1
                    waiting += 1
                    _push(heap, waiting, new, new["value"] - network.stay[head, 0])
    return FINISHED, settled, work


@lean_kernel
def rank_labels(space: Workspace, mirror: Ints, ranked: Ranked) -> None:
    """Fill ``ranked`` with the settled labels, each filed under the mirror of its visit."""
    first, cursor, count = ranked.first, space.front_size, len(ranked.labels)
    for visit in range(len(cursor)):
        cursor[visit] = 0
    for order in range(count):
        cursor[mirror[space.labels[space.settled[order]]["visit"]]] += 1
    first[0] = 0
    for visit in range(len(cursor)):
        first[visit + 1] = first[visit] + cursor[visit]
        cursor[visit] = first[visit]
    for order in range(count):
        label = space.labels[space.settled[order]]
        visit = mirror[label["visit"]]
        position = cursor[visit]
        cursor[visit] += 1
        ranked.labels[position] = label
        for resource in range(1, space.values.shape[1]):
            ranked.values[position, resource] = space.values[label["index"], resource]
        ranked.lightest[position] = label["weight"]
        if position > first[visit]:
            ranked.lightest[position] = min(label["weight"], ranked.lightest[position - 1])
    for visit in range(len(cursor)):
        position = first[visit]
        for bucket in range(BUCKETS - 1):
            top = (bucket + 1) << ranked.shift
            while position < first[visit + 1] and ranked.labels[position]["value"] < top:
                position += 1
            ranked.end[visit, bucket] = position
        ranked.end[visit, BUCKETS - 1] = first[visit + 1]
