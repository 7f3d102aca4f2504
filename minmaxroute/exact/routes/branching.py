"""Chooses how to split a node of the route engine."""

import math

import numpy as np

from minmaxroute.data.arrays import Floats
from minmaxroute.data.proof import Adjacent, Follows
from minmaxroute.data.tasks import TaskGraph
from minmaxroute.exact.routes.columns import by_task
from minmaxroute.exact.splits import Split, doubt, set_splits
from minmaxroute.exact.tuning import T

_FRACTIONAL = 1e-5


def candidates(graph: TaskGraph, flows: Floats, lengths: Floats, count: int) -> list[Split]:
    """Return splits that the fractional flows between visits fall between, the likeliest first."""
    directed = by_task(graph, flows)
    between = directed + directed.T - np.diag(directed.diagonal())
    values = np.triu(between) if graph.symmetric else directed
    typical = by_task(graph, flows * lengths) / np.maximum(directed, 1e-12)
    typical = np.maximum(typical, typical.T) if graph.symmetric else typical
    unsure = doubt(values)
    score = unsure * np.sqrt(typical + typical[directed > 0].mean() + 1e-9)
    kind = Adjacent if graph.symmetric else Follows
    best = np.argsort(-score, axis=None)[: min(count, np.count_nonzero(unsure > _FRACTIONAL))]
    links: list[Split] = [
        (kind(int(one), int(other)), math.floor(values[one, other]))
        for one, other in zip(*np.unravel_index(best, score.shape), strict=True)
    ]
    sets = set_splits(between, int(count * T.sets)) if links else []
    return sets + links
