"""HiGHS, set up for the many short solves of a branch-and-cut, and the tableau of its basis."""

import numpy as np

from minmaxroute.common.arrays import Floats, Ints
from minmaxroute.common.compiled import integer, lean_kernel, subroutine
from minmaxroute.exact.backends.highs_lp import LinearProgram
from minmaxroute.exact.edges import tuning
from minmaxroute.exact.edges.tableau import Tableau, Variables, subtract

_DEVEX = 1
# What elimination leaves of an entry that should be zero is smaller than this.
_NOISE = 1e-11
# A row with an entry in one of so many places is added sooner whole than entry by entry.
_DENSE = 4


class WarmProgram(LinearProgram):
    """Steepest-edge weights would be worked out afresh for each solve, at more than its cost."""

    def __init__(self) -> None:
        super().__init__()
        self._highs.setOptionValue("simplex_dual_edge_weight_strategy", _DEVEX)

    def tableau(self, sums: Floats) -> tuple[Tableau, Ints] | None:
        """Return the last solve's tableau, and the row in it of each column and then of each sum.

        ``sums`` has a row of coefficients for each. A nonbasic column has the row -1. There is no
        tableau if it would be too large, or if the basis is singular.
        """
        highs = self._highs
        width, height = highs.getNumCol(), highs.getNumRow()
        if width * height > tuning.MOST_TABLEAU_ENTRIES:
            return None
        # The variables are the columns, the rows' values, and the sums, which are free and basic.
        every = self._variables(sums)
        listed = highs.getBasicVariables()[1]
        is_basic = np.arange(len(every.values)) >= width + height
        is_basic[np.where(listed < 0, width - 1 - listed, listed)] = True
        inside = np.flatnonzero(is_basic[:width])
        moving = np.flatnonzero(~is_basic & (every.lower < every.upper))
        of_basic, entries = (self._columns(part, sums) for part in (inside, moving))
        sizes = np.where(is_basic[width:], np.inf, np.count_nonzero(of_basic, axis=1))
        row_of, order = np.zeros((2, len(inside)), dtype=np.int64)
        listed = np.zeros((2, width + height), dtype=np.int64)
        if not _eliminate(of_basic, entries, sizes, row_of, order, listed):
            return None
        held = width + np.arange(len(entries))
        held[row_of] = inside
        weights = 1 + np.einsum("ij,ij->i", entries, entries)
        basic = Variables(every.values[held], every.lower[held], every.upper[held], weights)
        values, lower, upper, prices = (part[moving] for part in every)
        values = np.where(values - lower < upper - values, lower, upper)
        places = np.append(np.full(width, -1), height + np.arange(len(sums)))
        places[inside] = row_of
        return Tableau(entries, basic, Variables(values, lower, upper, prices)), places

    def _variables(self, sums: Floats) -> Variables:
        highs, free = self._highs, np.full(len(sums), np.inf)
        width, height, found = highs.getNumCol(), highs.getNumRow(), highs.getSolution()
        of_columns = highs.getCols(width, np.arange(width, dtype=np.int32))[3:5]
        of_rows = highs.getRows(height, np.arange(height, dtype=np.int32))[2:4]
        values = np.array(found.col_value)
        return Variables(
            np.concatenate([values, found.row_value, sums @ values]),
            np.concatenate([of_columns[0], of_rows[0], -free]),
            np.concatenate([of_columns[1], of_rows[1], free]),
            np.concatenate([found.col_dual, found.row_dual, np.zeros(len(sums))]),
        )

    def _columns(self, variables: Ints, sums: Floats) -> Floats:
        """Return the coefficients of some variables, given in order, in each row less its value."""
        width, height = self._highs.getNumCol(), self._highs.getNumRow()
        matrix = np.zeros((height + len(sums), len(variables)))
        if count := int(variables.searchsorted(width)):
            own = variables[:count].astype(np.int32)
            _, start, row, value = self._highs.getColsEntries(count, own)
            matrix[row, np.arange(count).repeat(np.diff(start, append=len(row)))] = value
            matrix[height:, :count] = sums[:, own]
        matrix[variables[count:] - width, np.arange(count, len(variables))] = -1.0
        return matrix


@lean_kernel
def _eliminate(
    of_basic: Floats, entries: Floats, sizes: Floats, row_of: Ints, order: Ints, listed: Ints
) -> bool:
    """Solve each tight row for one basic column, by Gauss; return False if that fails.

    ``sizes`` estimates the entries of each tight row still to do, and is infinite for the others.
    The sparsest go first. Those are degree rows, which cost next to nothing, where a library's
    solver for as many right-hand sides takes ten times as long.
    """
    for done in range(len(order)):
        row, column = integer(0), integer(0)
        for other in range(len(sizes)):
            if sizes[other] < sizes[row]:
                row = other
        for other in range(len(order)):
            if abs(of_basic[row, other]) > abs(of_basic[row, column]):
                column = other
        size, pivot = sizes[row], of_basic[row, column]
        if abs(pivot) < _NOISE or size == np.inf:
            return False
        row_of[column], order[done], sizes[row] = row, row, np.inf
        count = 0
        for other in range(len(sizes)):
            if sizes[other] < np.inf and abs(of_basic[other, column]) > _NOISE:
                sizes[other] = min(sizes[other] + size, len(order))
                listed[0, count] = other
                count += 1
        _clear(entries, row, -pivot, of_basic[:, column], listed[0, :count], listed[1])
        _clear(of_basic, row, -pivot, of_basic[:, column], listed[0, :count], listed[1])
        of_basic[row, column] = 0.0
    for done in range(len(order) - 1, -1, -1):
        _substitute(of_basic, entries, row_of, order[done])
        sizes[order[done]] = 0.0
    for row in range(len(sizes)):
        if sizes[row]:
            _substitute(of_basic, entries, row_of, row)
    return True


@subroutine
def _clear(
    matrix: Floats, row: int, divisor: float, factors: Floats, others: Ints, places: Ints
) -> None:
    """Divide a row, and add it to some others, times their factors."""
    count = 0
    for at in range(matrix.shape[1]):
        if matrix[row, at] != 0:
            matrix[row, at] /= divisor
            places[count] = at
            count += 1
    for other in others:
        factor = factors[other]
        if _DENSE * count > matrix.shape[1]:
            subtract(matrix[other], -factor, matrix[row])
        else:
            for at in places[:count]:
                matrix[other, at] += factor * matrix[row, at]


@subroutine
def _substitute(of_basic: Floats, entries: Floats, row_of: Ints, row: int) -> None:
    for column in range(len(row_of)):
        if abs(of_basic[row, column]) > _NOISE:
            subtract(entries[row], -of_basic[row, column], entries[row_of[column]])
