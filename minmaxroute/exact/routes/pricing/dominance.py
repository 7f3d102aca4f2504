"""Dominance between labels, and the front of settled ones at each visit."""

from minmaxroute.common.arrays import Floats, Ints
from minmaxroute.common.compiled import inlined, lowest_bit
from minmaxroute.exact.routes.pricing import lanes
from minmaxroute.exact.routes.pricing.heap import pop, push
from minmaxroute.exact.routes.pricing.labels import (
    EXACT,
    FRONT,
    LEADS,
    WIDEST_BEAM,
    Care,
    Front,
    Record,
    ReducedCosts,
    Workspace,
)
from minmaxroute.exact.routes.pricing.lanes import LANES

# A front is weeded when it has grown by this factor.
_WEEDS = 2
# Adding this share of a cost makes it larger, so that of two equal labels one dominates.
_ULP = 2.0**-52


@inlined
def paid(low: int, high: int, penalty: Floats) -> float:
    """Add the penalties of the pair rows in two words."""
    total = 0.0
    while low:
        total += penalty[lowest_bit(low)]
        low &= low - 1
    while high:
        total += penalty[64 + lowest_bit(high)]
        high &= high - 1
    return total


@inlined
def dearer_than(lead: float, costs: ReducedCosts) -> int:
    """Return pair rows of the first word whose penalty alone is more than a lead."""
    return costs.dear[int(min(lead * costs.leads_a_unit, LEADS))]


@inlined
def front_start(visit: int) -> int:
    """Return where a visit's front begins. The first leaves room for lanes that look before it."""
    return LANES + visit * FRONT


@inlined
def _fits_under(values: Ints, one: int, other: int) -> bool:
    for resource in range(1, values.shape[1]):
        if values[one, resource] > values[other, resource]:
            return False
    return True


@inlined
def seek_dominator(
    label: Record, first: int, space: Workspace, costs: ReducedCosts, care: Care
) -> int:
    """Test a label against its front from ``first`` on; return the work, negated if it loses.

    One dominates if, the first resource apart, every way on from the label suits it as well. Later
    labels tend to be cheaper, so the search goes backwards until all others are too dear.
    """
    front, last, work, beam = space.front, space.front_end[label["visit"]] - 1, 1, care.beam
    most = label["reduced_cost"] + max(care.tolerance, _ULP * abs(label["reduced_cost"]))
    low, high = label["odd_low"], label["odd_high"]
    while last >= first and front.cheapest[last] < most:
        rivals = lanes.below(front.reduced_cost, last, most) & lanes.from_position(first, last)
        if costs.lone and care.beam <= WIDEST_BEAM:
            # Half of a pair's prize makes a label look cheap, so each such state has its own beam.
            beam -= lanes.count(
                rivals & lanes.matching(front.odd_low, last, costs.lone, low & costs.lone)
            )
            if beam <= 0:
                return -work
        # These rows rule a rival out at a glance, if it may have to pay for one and the label not.
        dear = dearer_than(most - front.cheapest[last], costs) & (~low | costs.lone)
        rivals &= lanes.matching(front.memory, last, ~label["memory"], 0)
        rivals &= lanes.matching(front.odd_low, last, dear, dear & low)
        last -= LANES
        work += 3
        while rivals:
            lane = lanes.highest(rivals)
            rival, rivals = last + 1 + lane, rivals ^ 1 << lane
            owed = (front.odd_low[rival] ^ low) & (front.odd_low[rival] | costs.lone)
            dues = paid(owed, front.odd_high[rival] & ~high, costs.penalty)
            work += 3
            if front.reduced_cost[rival] + dues < most and _fits_under(
                space.values, front.label[rival], label["index"]
            ):
                return -work
    return work


@inlined
def file_label(label: Record, front: Front, position: int, first: int) -> None:
    """Write a label into a front, after those of its visit, which begin at ``first``."""
    cost = label["reduced_cost"]
    front.reduced_cost[position], front.label[position] = cost, label["index"]
    front.cheapest[position] = min(cost, front.cheapest[position - 1]) if position > first else cost
    front.memory[position] = label["memory"]
    front.odd_low[position], front.odd_high[position] = label["odd_low"], label["odd_high"]


@inlined
def enter_front(label: Record, space: Workspace) -> None:
    """Add a settled label. A full front only dominates less."""
    visit = label["visit"]
    space.filed[visit] += 1
    if space.front_end[visit] < front_start(visit + 1):
        file_label(label, space.front, space.front_end[visit], front_start(visit))
        space.front_end[visit] += 1


@inlined
def weed_front(visit: int, space: Workspace, costs: ReducedCosts) -> int:
    """If a front has grown much, drop what others in it dominate, and put the cheapest last.

    The first resource plays no part, since no label to come has less of it. Returns the work.
    """
    front, sorter, first = space.front, space.sorter, front_start(visit)
    size, work = space.front_end[visit] - first, 0
    if size < min(_WEEDS * space.weeded[visit] + 2 * LANES, FRONT):
        return work
    for at in range(size):
        entry = sorter[0]
        entry["reduced_cost"], entry["index"] = (
            front.reduced_cost[first + at],
            front.label[first + at],
        )
        push(sorter, at + 1, entry)
    space.front_end[visit] = first
    for left in range(size, max(size - FRONT * 3 // 4, 0), -1):
        label = space.labels[pop(sorter, left)]
        steps = seek_dominator(label, first, space, costs, Care(EXACT.beam, EXACT.tolerance))
        work += 8 + abs(steps)
        if steps > 0:
            file_label(label, front, space.front_end[visit], first)
            space.front_end[visit] += 1
    size = space.weeded[visit] = space.front_end[visit] - first
    for at in range(size):
        sorter[at]["index"] = front.label[first + size - 1 - at]
    for at in range(size):
        file_label(space.labels[sorter[at]["index"]], front, first + at, first)
    return work


@inlined
def lower_ceiling(label: Record, space: Workspace, costs: ReducedCosts, care: Care) -> None:
    """Note the reduced cost from which labels lose to the beam, or to one without memory."""
    visit, cost = label["visit"], label["reduced_cost"]
    ceiling, beam = space.ceiling[visit], space.beam[visit]
    if label["memory"] == costs.bit[visit] and space.values.shape[1] == 1:
        owed = paid(label["odd_low"] | costs.lone, label["odd_high"], costs.penalty)
        ceiling = min(ceiling, cost + owed - care.tolerance)
    if care.beam <= len(beam):
        rank = care.beam - 1
        while rank and beam[rank - 1] > cost:
            beam[rank] = beam[rank - 1]
            rank -= 1
        beam[rank] = min(cost, beam[rank])
        ceiling = min(
            ceiling, beam[care.beam - 1] + paid(costs.lone, 0, costs.penalty) - care.tolerance
        )
    space.ceiling[visit] = ceiling
