"""Chooses how to split a node of the route engine."""

import math
from collections.abc import Callable

import numpy as np

from minmaxroute.data.arrays import Floats
from minmaxroute.data.proof import Adjacent, Follows
from minmaxroute.exact.routes.columns import by_task
from minmaxroute.exact.routes.master import Master
from minmaxroute.exact.routes.resources import Layout
from minmaxroute.exact.splits import Split, doubt, set_splits, sides

_FRACTIONAL = 1e-5
_LINKS, _SETS = 10, 5


def candidates(layout: Layout, flows: Floats) -> list[Split]:
    """Return splits that the fractional flows between visits fall between, the likeliest first."""
    graph = layout.graph
    directed = by_task(graph, flows)
    between = directed + directed.T - np.diag(directed.diagonal())
    values = np.triu(between) if graph.symmetric else directed
    # Long links matter more, as they do more to decide which route serves what.
    typical = by_task(graph, flows * layout.lengths) / np.maximum(directed, 1e-12)
    typical = np.maximum(typical, typical.T) if graph.symmetric else typical
    unsure = doubt(values)
    score = unsure * np.sqrt(typical + typical[directed > 0].mean() + 1e-9)
    kind = Adjacent if graph.symmetric else Follows
    best = np.argsort(-score, axis=None)[: min(_LINKS, np.count_nonzero(unsure > _FRACTIONAL))]
    links: list[Split] = [
        (kind(int(one), int(other)), math.floor(values[one, other]))
        for one, other in zip(*np.unravel_index(best, score.shape), strict=True)
    ]
    return set_splits(between, _SETS) + links if links else []


def strongest(
    master: Master, splits: list[Split], check: Callable[[], None]
) -> tuple[Split, list[float]]:
    """Return the split whose two sides raise the LP most, and by what share of its room."""
    master.solve()
    master.trim(6 * len(master.rows))
    master.solve()
    room, gains = max(master.room, 1e-6), {}
    for split in splits:
        check()
        gains[split] = [(master.value_with(side) - master.value) / room for side in sides(split)]
    best = max(splits, key=lambda split: math.prod(max(gain, 1e-3) for gain in gains[split]))
    return best, gains[best]
