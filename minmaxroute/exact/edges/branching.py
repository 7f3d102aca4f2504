"""Chooses how to split a node of the edge engine, by strong branching."""

import math
from typing import NamedTuple

import numpy as np

from minmaxroute.common.arrays import Array, Floats
from minmaxroute.data.evidence.proof import EdgeUse
from minmaxroute.exact.branching.splits import Split, doubt, set_splits
from minmaxroute.exact.edges import tuning
from minmaxroute.exact.edges.cuts import between_nodes
from minmaxroute.exact.edges.relaxation import Relaxation
from minmaxroute.search import tally

# A use that is closer than this to a whole number counts as whole.
INTEGRALITY = 1e-6


class Choice(NamedTuple):
    """A split, the rise of the bound expected on each side, and its column if it has one."""

    split: Split
    gains: tuple[float, ...]
    column: int = -1


def whole_choice(lp: Relaxation, uses: Floats, lower: Array) -> Choice | None:
    """Return a split that drops or fixes an edge of a whole solution; None if all are fixed."""
    free = np.flatnonzero(np.rint(uses) > lower)
    if not len(free):
        return None
    column = int(free[lp.rows.tours.edges.costs[:, lp.edges[free]].max(axis=0).argmax()])
    return Choice((EdgeUse(int(lp.edges[column])), round(uses[column]) - 1), (1.0, 0.0), column)


@tally.timed("lp")
def strong_choice(lp: Relaxation, uses: Floats, slack: float) -> Choice | None:
    """Return the split whose two sides promise most; None if the solution is whole.

    Many splits get a few pivots, and the best of them more.
    """
    tours, fractionality = lp.rows.tours, doubt(uses)
    fractional = np.flatnonzero(fractionality > INTEGRALITY)
    if not len(fractional):
        return None
    length = tours.edges.costs[:, lp.edges[fractional]].mean(axis=0)
    order = np.argsort(-fractionality[fractional] * (length + length.mean() + 1))
    places = fractional[order[: tuning.EDGE_TRIALS]]
    sets = []
    if tours.most > 1:
        sets = set_splits(between_nodes(lp.rows.count, *lp.ends, uses), tuning.SET_TRIALS)
    chosen, gains = np.arange(len(places) + len(sets)), np.zeros((1, 2))
    if trials := lp.trials(places, [expression for expression, _ in sets]):
        for count, pivots in ((None, tuning.FIRST_PIVOTS), (tuning.FINALISTS, tuning.FINAL_PIVOTS)):
            gains = trials(chosen[:count], pivots, slack)
            score = np.maximum(gains, tuning.LEAST_GAIN * slack + 1e-12).prod(axis=1)
            order = np.argsort(-score, kind="stable")
            chosen, gains = chosen[order], gains[order]
    expected = tuple(np.nan_to_num(gains[0]).tolist())
    if chosen[0] >= len(places):
        return Choice(sets[chosen[0] - len(places)], expected)
    place = int(places[chosen[0]])
    return Choice((EdgeUse(int(lp.edges[place])), math.floor(uses[place])), expected, place)
