"""Files the settled labels of a pass so that those within any room are found at once."""

import numpy as np

from minmaxroute.common.arrays import Ints
from minmaxroute.common.compiled import inlined, lean_kernel
from minmaxroute.exact.routes.pricing.dominance import file_label
from minmaxroute.exact.routes.pricing.labels import BUCKETS, Ranked, Workspace
from minmaxroute.exact.routes.pricing.lanes import LANES


@inlined
def bucket_of(value: int, shift: int) -> int:
    """Return the bucket of a value of the first resource, or the nearest that there is."""
    return min(max(value, 0) >> shift, BUCKETS - 1)


@inlined
def last_within(ranked: Ranked, visit: int, room: int) -> int:
    """Return the position of a visit's last label within ``room``; before its first if none."""
    position = ranked.end[visit, bucket_of(room, ranked.shift)] - 1
    while position >= ranked.first[visit] and ranked.values[position, 0] > room:
        position -= 1
    return position


@inlined
def least_within(ranked: Ranked, visit: int, room: int) -> float:
    """Return a cost that no label of a visit within ``room`` undercuts."""
    return ranked.least[visit, bucket_of(room, ranked.shift)]


@lean_kernel
def rank_labels(space: Workspace, mirror: Ints, ranked: Ranked) -> None:
    """Fill ``ranked`` with the settled labels, each filed under the mirror of its visit."""
    first, cursor, count = ranked.first, space.front_end, len(ranked.values) - LANES
    for visit in range(len(cursor)):
        cursor[visit] = 0
    for order in range(count):
        cursor[mirror[space.labels[space.settled[order]]["visit"]]] += 1
    first[0] = LANES
    for visit in range(len(cursor)):
        first[visit + 1] = first[visit] + cursor[visit]
        cursor[visit] = first[visit]
    for order in range(count):
        label = space.labels[space.settled[order]]
        visit = mirror[label["visit"]]
        position = cursor[visit]
        cursor[visit] += 1
        file_label(label, ranked.front, position, first[visit])
        ranked.values[position, 0] = label["value"]
        for resource in range(1, space.values.shape[1]):
            ranked.values[position, resource] = space.values[label["index"], resource]
    for visit in range(len(cursor)):
        done, least, ends, leasts = 0, np.inf, ranked.end[visit], ranked.least[visit]
        for position in range(first[visit], first[visit + 1] + 1):
            is_past = position == first[visit + 1]
            bucket = BUCKETS if is_past else bucket_of(ranked.values[position, 0], ranked.shift)
            for earlier in range(np.uint64(done), np.uint64(bucket)):
                ends[earlier], leasts[earlier] = position, least
            done, least = bucket, least if is_past else ranked.front.cheapest[position]
