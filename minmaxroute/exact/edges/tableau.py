"""Strong branching on a dense simplex tableau. It only guides the choice of a split.

HiGHS takes as long to start a solve as to make thirty pivots, so it could try few splits. Here a
trial keeps its pivots as terms of rank one beside the tableau, and so needs no copy and no undoing.
"""

from typing import NamedTuple

import numpy as np

from minmaxroute.common.arrays import Floats, Ints
from minmaxroute.common.compiled import lean_kernel, subroutine

# Smaller entries are no pivots, and smaller violations are none.
_TINY = 1e-7


class Variables(NamedTuple):
    """``prices`` are reduced costs for nonbasic variables, and Devex weights for basic ones."""

    values: Floats
    lower: Floats
    upper: Floats
    prices: Floats


class Tableau(NamedTuple):
    """At an optimal basis: ``entries[i, j]`` is the rise of basic variable i with nonbasic j."""

    entries: Floats
    basic: Variables
    nonbasic: Variables

    def gains(self, rows: Ints, pivots: int, enough: float) -> Floats:
        """Return the objective's rise with each of some basic variables rounded down, and up.

        A trial ends after so many pivots of the dual simplex method, or when it has gained enough.
        """
        height, width = self.entries.shape
        basic, nonbasic = (Variables(*np.empty((4, size))) for size in (height, width))
        trial = _Trial(basic, nonbasic, np.empty((pivots, height)), np.empty((pivots, width)))
        gains = np.empty((len(rows), 2))
        _try_all(self, trial, rows, enough, gains)
        return gains


class _Trial(NamedTuple):
    """The tableau in hand is the first one less the product of each ``column`` and its ``row``."""

    basic: Variables
    nonbasic: Variables
    columns: Floats
    rows: Floats


@lean_kernel
def _try_all(tableau: Tableau, trial: _Trial, rows: Ints, enough: float, gains: Floats) -> None:
    for at in range(len(rows)):
        for up in range(2):
            _copy(tableau.basic, trial.basic)
            _copy(tableau.nonbasic, trial.nonbasic)
            limits = trial.basic.lower if up else trial.basic.upper
            limits[rows[at]] = np.floor(trial.basic.values[rows[at]]) + up
            gain = 0.0
            for done in range(len(trial.rows)):
                leaving = _most_violated(trial.basic)
                if leaving < 0 or gain >= enough:
                    break
                gain += _pivot(tableau.entries, trial, done, leaving)
            gains[at, up] = min(gain, enough)


@subroutine
def _copy(source: Variables, target: Variables) -> None:
    for part in range(4):
        old, new = source[part], target[part]
        for at in range(len(old)):
            new[at] = old[at]


@subroutine
def _most_violated(basic: Variables) -> int:
    chosen, most = -1, 0.0
    for at in range(len(basic.values)):
        excess = max(basic.lower[at] - basic.values[at], basic.values[at] - basic.upper[at])
        if excess > _TINY and excess * excess > most * basic.prices[at]:
            chosen, most = at, excess * excess / basic.prices[at]
    return chosen


@subroutine
def _ratio_test(nonbasic: Variables, row: Floats, sign: float) -> int:
    """Return the variable that moves a row in some direction at least cost; -1 if none can."""
    chosen, least = -1, np.inf
    for at in range(len(row)):
        rate = sign * row[at] if nonbasic.values[at] == nonbasic.lower[at] else -sign * row[at]
        # Among ties, the added cost favours the largest pivot.
        cost = abs(nonbasic.prices[at]) + _TINY
        if (cost < least * rate) & (rate > _TINY) & (nonbasic.lower[at] < nonbasic.upper[at]):
            chosen, least = at, cost / rate
    return chosen


@subroutine
def _pivot(entries: Floats, trial: _Trial, done: int, leaving: int) -> float:
    """Bring a basic variable to the bound that it has passed; return what that costs."""
    basic, nonbasic, column, row = trial[0], trial[1], trial.columns[done], trial.rows[done]
    for at in range(len(row)):
        row[at] = entries[leaving, at]
    for earlier in range(done):
        subtract(row, trial.columns[earlier, leaving], trial.rows[earlier])
    target = min(max(basic.values[leaving], basic.lower[leaving]), basic.upper[leaving])
    entering = _ratio_test(nonbasic, row, 1.0 if target > basic.values[leaving] else -1.0)
    if entering < 0:
        return np.inf
    for at in range(len(column)):
        column[at] = entries[at, entering]
    for earlier in range(done):
        subtract(column, trial.rows[earlier, entering], trial.columns[earlier])
    pivot, price = row[entering], nonbasic.prices[entering]
    step, weight = (target - basic.values[leaving]) / pivot, basic.prices[leaving] / pivot**2
    for at in range(len(column)):
        basic.values[at] += step * column[at]
        basic.prices[at] = max(basic.prices[at], weight * column[at] ** 2)
    # The two variables change places. With these two entries, that too is a term of rank one.
    column[leaving] += 1
    row[entering] -= 1
    for at in range(len(row)):
        row[at] /= pivot
        nonbasic.prices[at] -= price * row[at]
    basic.values[leaving], nonbasic.values[entering] = nonbasic.values[entering] + step, target
    basic.lower[leaving], nonbasic.lower[entering] = nonbasic.lower[entering], basic.lower[leaving]
    basic.upper[leaving], nonbasic.upper[entering] = nonbasic.upper[entering], basic.upper[leaving]
    basic.prices[leaving] = max(weight, 1.0)
    return abs(price * step)


@subroutine
def subtract(target: Floats, factor: float, source: Floats) -> None:
    """Take a multiple of one row from another."""
    if factor != 0:
        for at in range(len(target)):
            target[at] -= factor * source[at]
