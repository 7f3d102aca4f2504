"""Separation: finds constraints on links that every solution meets and a fractional one breaks."""

import numpy as np

from minmaxroute.common.arrays import Array, Flags, Floats
from minmaxroute.data.evidence.proof import Constraint, Crossing, Entering
from minmaxroute.data.problems.tasks import TaskGraph
from minmaxroute.exact.bounds.capacity_cuts import capacity_cuts
from minmaxroute.exact.routes import tuning
from minmaxroute.exact.routes.columns import by_task, link_flows
from minmaxroute.exact.routes.pricing.layout import Layout
from minmaxroute.graphs.separation import light_cuts
from minmaxroute.search import tally


@tally.timed("separation")
def link_cuts(layout: Layout, paths: Array, amounts: Floats) -> list[Constraint]:
    """Return the subtour, capacity and parity cuts that so much of each route breaks."""
    graph = layout.graph
    if not graph.has_depot:
        return []
    flows = link_flows(graph, paths, amounts)
    between = by_task(graph, flows)
    between += between.T
    subtours = light_cuts(between, 2 - 2 * tuning.LEAST_VIOLATION)[: tuning.NEW_LINK_CUTS]
    cuts = [Constraint(Entering(tuple(np.flatnonzero(s).tolist())), True, 1) for s in subtours]
    return list(dict.fromkeys(cuts + capacity_cuts(graph, between) + parity_cuts(graph, flows)))


def parity_cuts(graph: TaskGraph, flows: Floats) -> list[Constraint]:
    """Return sets of places that an odd number of tasks cross, and less than one link.

    Closed routes cross every border an even number of times.
    """
    is_odd = _odd_places(graph)
    if not is_odd.any():
        return []
    from minmaxroute.graphs.cut_tree import odd_sets  # It brings SciPy, which stops do not need.

    tails, heads = np.nonzero(flows)
    links = graph.end[tails], graph.start[heads], flows[tails, heads]
    sets = odd_sets(len(is_odd), *links, is_odd, 1 - tuning.LEAST_VIOLATION)
    return [Constraint(Crossing(tuple(np.flatnonzero(s).tolist())), True, 1) for s in sets]


def first_cuts(graph: TaskGraph) -> list[Constraint]:
    """Return the parity cut of each single place, which nearly every LP solution would break."""
    odd = np.flatnonzero(_odd_places(graph)).tolist()
    return [Constraint(Crossing((place,)), True, 1) for place in odd]


def _odd_places(graph: TaskGraph) -> Flags:
    _, visits = np.unique(graph.task, return_index=True)
    ends = np.append(graph.start[visits], graph.end[visits])
    return np.bincount(ends, minlength=len(graph.link)) % 2 == 1
