"""The ascent that makes the lightest forest heavy.

Take one link out of each of j routes, and the depot with it: what is left is a forest of j trees.
So the routes weigh at least as much as the lightest such forest plus the lightest links to close
it. Penalties for leaving and entering each stop change no solution's weight, and a subgradient
ascent chooses them (Held and Karp 1971). It works on a few arcs a stop, and now and then takes a
pass over all arcs, which gives the bound and brings in those that were missing.
"""

import numpy as np

from minmaxroute.common.arrays import Floats
from minmaxroute.data.problems.problem import TaskProblem
from minmaxroute.data.problems.units import FORBIDDEN, HIGHEST_CAP
from minmaxroute.exact.bounds.forest import tuning
from minmaxroute.exact.bounds.forest.capped import ByPotentials
from minmaxroute.exact.bounds.forest.relaxation import ByLength, Forest, Relaxation
from minmaxroute.exact.bounds.forest.spanning import Clusters
from minmaxroute.search.state import Search


def forest_bound(search: Search[TaskProblem], seconds: float) -> None:
    """Raise the bound for a problem of stops, for about so many seconds."""
    graph, began = search.problem.graph, search.elapsed
    if not 0 < max(graph.vehicles * graph.min_stops, 1) <= graph.task_count:
        return
    relaxation = _relaxation(search.problem)
    if search.done:
        return
    search.prove("forest", *relaxation.prove(None))
    lengths = relaxation.arcs.length
    clusters = Clusters.of(relaxation.count, relaxation.arcs, lengths * (lengths < FORBIDDEN))
    typical = _typical(clusters.weights)
    direction = np.zeros_like(relaxation.penalties)
    planned = min(tuning.ITERATIONS_A_STOP * relaxation.count, tuning.MOST_ITERATIONS)
    between = max(relaxation.count // tuning.STOPS_A_PRICING, tuning.FEWEST_BETWEEN_PRICINGS)
    start, seconds = search.elapsed, seconds - 2 * (search.elapsed - began)
    for iteration in range(1, planned + 1):
        if search.done or seconds <= 0:
            break
        progress = min(max(iteration / planned, (search.elapsed - start) / seconds), 1.0)
        step = tuning.FIRST_STEP * (tuning.LAST_STEP / tuning.FIRST_STEP) ** progress
        forest = relaxation.forest(step, typical)
        if progress == 1 or iteration % between == 0:
            search.prove("forest", *relaxation.prove(forest))
            if progress == 1:
                break
            continue
        scale = relaxation.follow(forest, step, progress, typical)
        direction += tuning.NEW_EXCESS * (_excess(relaxation, forest) - direction)
        together = np.array([clusters.moved(each) for each in direction])
        relaxation.penalties += (
            step * scale * (typical * direction + tuning.CLUSTER_STEP * together)
        )


def _relaxation(problem: TaskProblem) -> Relaxation:
    graph = problem.graph
    if graph.has_depot and graph.minmax and graph.vehicles > 1:
        relaxation = ByPotentials(problem)
        if relaxation.potentials.least_cap <= HIGHEST_CAP:
            return relaxation
    return ByLength(problem)


def _typical(lengths: Floats) -> float:
    """Return a typical link of a tree. In tight clusters the median alone would be too short."""
    return max(float(np.median(lengths)), float(lengths.mean()) / 2) + 0.1 if len(lengths) else 1.0


def _excess(relaxation: Relaxation, forest: Forest) -> Floats:
    """Return how many arcs too many leave and enter each stop."""
    arcs, used, closing = relaxation.arcs, forest.arcs, forest.closing
    ends = np.append(arcs.tail[used], closing.lasts), np.append(arcs.head[used], closing.firsts)
    excess = np.array([np.bincount(end, minlength=relaxation.count) for end in ends]) - 1.0
    return excess.mean(axis=0) if relaxation.stops.symmetric else excess
