"""The records that the kernels work on.

Each route is a ring of nodes. Node ``t`` is task ``t``, and the nodes after the last task are the
routes' own copies of the depot. Sums run along a ring from its *anchor*: its copy of the depot, or
any of its nodes when there is no depot.
"""

from typing import Any, NamedTuple, TypeAlias

import numpy as np

from minmaxroute.common.arrays import Array, Ints

# One element of a record array. Kernels pass it by reference.
Record: TypeAlias = Any

NONE = -1

# More than any route, even one made of forbidden arcs.
UNLIMITED = 2**62

# The rules that a route may break during the search, at a price.
LOAD, TIME, LENGTH, STOPS, ARCS = range(5)
RULE_COUNT = 5

# The kinds of perturbation.
RUIN, KICK, TRADE = range(3)

# The kinds of the user's rules, by what a route's tally is: a sum that is capped on each route, a
# sum that is capped over all routes, the members of a group, and whether the last that it serves
# of two tasks is the one that should come first.
CAPPED, TOTAL, GROUP, ORDER = range(4)

# This share of a price keeps rounding errors from passing for gains.
ROUNDING = 1e-13

# The nodes before and after a stretch, and whether it is walked backwards.
Stretch: TypeAlias = tuple[int, int, bool]


def record(whole: str, real: str = "", *others: tuple[str, type, int]) -> np.dtype[Any]:
    fields = [(name, np.int64) for name in whole.split()]
    return np.dtype([*fields, *((name, np.float64) for name in real.split()), *others], align=True)


NODE = record(
    # Its place in a ring. A node that waits to be inserted has the route NONE.
    "id next prev route "
    # The visit that serves it, and the same for the other direction.
    "visit start end mirror mirror_start mirror_end layer "
    # The link that leads to it, and the link back when both ends are mirrored.
    "leg back_leg service demand "
    # Sums from the anchor to the end of this node.
    "position length back_length load "
    # Its state in the accepted solution, and whether the descent has yet to look at it.
    "kept_next kept_visit queued "
    # Its window. A late vehicle is put back to the due time, which adds to the route's warp.
    "ready due duration leave warp "
    # From here to the end: arriving at x warps by later_warp + max(x - latest, 0), and finishes
    # at max(min(x, latest) + rest, soonest).
    "latest later_warp rest soonest",
    # Nodes with the highest priority are inserted first.
    "priority",
)

ROUTE = record(
    # `broken` has one bit a rule.
    "id anchor stops length back_length load finish warp blocked broken touched kept_anchor "
    # Its vehicle.
    "subproblem kept_subproblem capacity max_length",
    # A unit of its length costs `multiplier`.
    "cost kept_cost multiplier",
)

CONTROL = record(
    # The problem. It is `reversible` if a stretch walked backwards is likely to be as short.
    "tasks has_depot minmax timed by_time reversible min_stops is_fleet "
    # A route pays for what it has over the target, and `barrier` for a forbidden arc.
    "target barrier "
    # The best feasible solution.
    "best_objective best_total "
    # Whether every route must be measured anew, and whether the target stays where it is.
    "stale fixed_target "
    # Whether a user's rule sees the order within a route, whether it orders two tasks, and how
    # often any was broken of late.
    "order_matters needs_positions toll_breaches "
    # The heights of the stacks.
    "waiting_count queue_count touched_count planned_count "
    # The kind of this iteration's perturbation, and the work done before it.
    "perturbation earlier_work iteration work random",
    # `scale` is a typical link. An excess e over the target costs slope * e + curvature * e^2,
    # and a route that is no shorter than the best objective costs `hurdle` more.
    # Loads, times and lengths weigh `strictness` times as much in the first iteration.
    "scale temperature cooling slope curvature hurdle highest_hurdle strictness "
    # The target lies this much further under the best objective.
    "depth "
    # What the user's rules cost now, and in the accepted solution, and the share of iterations
    # that may end with a toll.
    "toll kept_toll tolerated_tolls",
    # The price of breaking each rule by one unit, and how often it was broken of late.
    ("weight", np.float64, RULE_COUNT),
    ("breaches", np.int64, RULE_COUNT),
    # For each kind of perturbation, its recent gains and the work that they took.
    ("successes", np.float64, 3),
    ("efforts", np.float64, 3),
)


class Tours(NamedTuple):
    """A solution under change.

    ``nearest`` lists, for each visit, the closest visits to follow it (``FOLLOWING``) and to go
    before it (``PRECEDING``). ``lists`` has one row for each of the lists named below.
    """

    control: Record
    nodes: Array
    routes: Array
    link: Ints
    nearest: Ints
    lists: Ints


# A rule of the user's, as ``tolls`` describes it. `most` caps a tally, or is the size of a group.
# `step` is the size of a small breach, and `share` is one over the number of rules of its kind.
LIMIT = record("kind most allowed value pending breaches", "weight step share")

# What the rules say of a node: its terms, the rule and the next member of its group, and whether
# they may send it far from its neighbours.
TIE = record("first_term end_term group mate roams")

# What a task adds to the tally of a rule. `other` is the second task of an order.
TERM = record("task rule amount other")

# A subproblem: the data of its depot, its limits, its terms, and all subproblems of its type.
VEHICLE = record(
    "visit start end layer ready due capacity max_length first_term end_term first_depot depots"
)

# What a task takes at one speed.
PROFILE = record("service duration ready due")


class Rules(NamedTuple):
    """The user's rules and fleet.

    Rules on links come first, each with its matrix of weights in ``links``. ``tallies`` has a row
    for each route, and a spare one. ``profiles`` has a row for each layer.
    """

    limits: Array
    ties: Array
    terms: Array
    tallies: Ints
    links: Ints
    vehicles: Array
    profiles: Array


FOLLOWING, PRECEDING = range(2)

# The task of each visit; stacks of nodes to insert, of nodes to descend from, of changed routes and
# of exchanges to make; and the visits of the best solution, with minus its subproblem after each
# route.
TASK, WAITING, QUEUE, TOUCHED, PLANNED, BEST = range(6)
LIST_COUNT = 6

# Up to two exchanges are planned, each as four nodes and a direction.
PLANNED_SIZE = 10
