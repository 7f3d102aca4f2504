"""Rounded capacity cuts, which the route and the edge engine share."""

import numpy as np

from minmaxroute.common.arrays import Floats
from minmaxroute.data.evidence.proof import Constraint, Entering
from minmaxroute.data.problems.tasks import TaskGraph
from minmaxroute.graphs.separation import grown_sets

# Weaker cuts hardly move the bound, and the cuts of one round overlap.
_LEAST_VIOLATION, _MOST_CUTS = 0.03, 25


def capacity_cuts(graph: TaskGraph, between: Floats) -> list[Constraint]:
    """Return sets of tasks that fewer routes enter than their demand needs."""
    capacities = [loads for loads in graph.capacities if loads.capacity > 0]
    if not capacities:
        return []
    order, crossing = grown_sets(between, np.arange(1, len(between)))
    visits = graph.visit_of[order]
    needed = np.max([-(-q.demand[visits].cumsum(axis=1) // q.capacity) for q in capacities], axis=0)
    violation = needed - crossing / 2
    sizes = violation.argmax(axis=1)
    cuts = {}
    for seed in np.argsort(-violation.max(axis=1)):
        size = sizes[seed]
        if violation[seed, size] > _LEAST_VIOLATION:
            tasks = tuple(sorted(order[seed, : size + 1].tolist()))
            cuts[tasks] = Constraint(Entering(tasks), True, int(needed[seed, size]))
    return list(cuts.values())[:_MOST_CUTS]
