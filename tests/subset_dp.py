"""Optima of problems with up to about 14 stops, by dynamic programming over sets of stops.

It is the yardstick where trying every order is too slow, and shares no code with the solver.
"""

import numpy as np


def optimum(problem):
    """Return the optimum of a depot or no-depot problem without side conditions."""
    if problem.kind == "depot":
        order = [problem.depot_index, *problem.stop_indices]
        single = _tours(problem.distances[np.ix_(order, order)])
    else:
        single = _cycles(problem.distances)
    sets = np.arange(len(single))
    single[np.bitwise_count(sets) < problem.min_stops] = np.inf
    combine = np.add if getattr(problem, "objective", None) == "minsum" else np.maximum
    best = single
    for _ in range(problem.vehicles - 1):
        fewer, best = best, np.full(len(sets), np.inf)
        for share in np.flatnonzero(np.isfinite(single)):
            rest = sets[sets & share == 0]
            best[rest | share] = np.minimum(best[rest | share], combine(fewer[rest], single[share]))
    return None if np.isinf(best[-1]) else float(best[-1])


def _tours(distances):
    """Return the shortest tour from node 0 through each set of the other nodes."""
    count = len(distances) - 1
    sets, bits = np.arange(1 << count), 1 << np.arange(count)
    ending = np.full((len(sets), count), np.inf)
    ending[bits, np.arange(count)] = distances[0, 1:]
    for size in range(2, count + 1):
        for last, bit in enumerate(bits):
            layer = sets[(np.bitwise_count(sets) == size) & (sets & bit > 0)]
            ending[layer, last] = (ending[layer ^ bit] + distances[1:, last + 1]).min(axis=1)
    tours = (ending + distances[1:, 0]).min(axis=1, initial=np.inf)
    tours[0] = 0
    return tours


def _cycles(distances):
    orders = ([top, *range(top)] for top in range(len(distances)))
    return np.concatenate([[0.0], *(_tours(distances[np.ix_(o, o)]) for o in orders)])
