"""A corridor around the known routes, within which heuristic pricing needs few labels.

Most labels are at the wrong visit for their length, or too dear there, to end in a cheap route. But
a pass cannot know that, as it has no bound on the rest of the way. Late in column generation the
master's own routes tell: a new route passes each visit about when one of them does, at about the
cost with which that one would just break even.
"""

from minmaxroute.common.arrays import Array, Floats, Ints
from minmaxroute.common.compiled import inlined, integer, lean_kernel
from minmaxroute.exact.routes.pricing.dominance import paid
from minmaxroute.exact.routes.pricing.labels import PricingGraph, ReducedCosts
from minmaxroute.exact.routes.pricing.ranking import bucket_of


@inlined
def _trace(
    path: Array,
    mirror: Ints,
    network: PricingGraph,
    costs: ReducedCosts,
    spare: float,
    corridor: Floats,
) -> None:
    """Open the corridor to ``spare`` above a path, backwards if ``mirror`` is not empty."""
    size = 1
    while path[size] >= 0:
        size += 1
    tail, value, cost, low, high = network.anchor, network.initial[0], spare, 0, 0
    for step in range(1, size - 1):
        head = mirror[path[size - 1 - step]] if len(mirror) else integer(path[step])
        value = (
            max(value + network.use[tail, head, 0], network.ready[head, 0]) + network.stay[head, 0]
        )
        bucket = bucket_of(value, network.shift)
        if bucket >= len(corridor):
            break
        low, high = low & costs.recalled[head, 0], high & costs.recalled[head, 1]
        met_low, met_high = low & costs.member[head, 0] & ~costs.lone, high & costs.member[head, 1]
        cost += costs.link[tail, head] + paid(met_low, met_high, costs.penalty)
        low, high, tail = low ^ costs.member[head, 0], high ^ costs.member[head, 1], head
        corridor[bucket, head] = max(corridor[bucket, head], cost)


@lean_kernel
def draw(
    paths: Array,
    spare: Floats,
    forwards: bool,
    mirror: Ints,
    network: PricingGraph,
    costs: ReducedCosts,
    slope: float,
    taper: float,
    corridor: Floats,
) -> None:
    """Raise ``corridor[b, v]`` to what a label at visit v in bucket b may cost.

    That is ``spare`` more than on each path, taken ``forwards`` and, unless ``mirror`` is empty,
    backwards. From there costs change by ``slope`` a bucket, and the corridor narrows by ``taper``.
    """
    for row in range(len(paths)):
        for turn in range(0 if forwards else 1, 2 if len(mirror) else 1):
            _trace(paths[row], mirror[: turn * len(mirror)], network, costs, spare[row], corridor)
    for turn in range(2):
        for step in range(1, len(corridor)):
            bucket = len(corridor) - 1 - step if turn else step
            line, source = corridor[bucket], corridor[bucket + 2 * turn - 1]
            change = (-slope if turn else slope) - taper
            for visit in range(len(line)):
                line[visit] = max(line[visit], source[visit] + change)
