"""Rough solutions of a sparse LP, by the primal-dual hybrid gradient method.

Each step is reflected and then pulled towards the first point, as in Halpern's iteration, and has
the diagonal sizes of Pock and Chambolle. With no basis, it goes on from any point after any change
of the program.
"""

from typing import NamedTuple

import numpy as np

from minmaxroute.common.arrays import Array, Floats
from minmaxroute.common.compiled import inlined, lean_kernel
from minmaxroute.search import tally

# The norms by which rows and columns are scaled, in turn. The last makes the steps safe.
_NORMS = (2, 2, 1)


class SparseRows(NamedTuple):
    """A matrix whose row i has the entries from ``first[i]`` to ``first[i + 1]``.

    Positions are unsigned, which spares each look-up a test for a negative one.
    """

    first: Array
    column: Array
    value: Floats

    @classmethod
    def empty(cls, rows: int, entries: int) -> "SparseRows":
        """Return room for so many rows and entries."""
        return cls(np.zeros(rows + 1, np.uint32), np.empty(entries, np.uint32), np.empty(entries))

    def times(self, vector: Floats) -> Floats:
        """Return the product with a vector."""
        product = np.empty(len(self.first) - 1)
        _multiply(self, vector, product)
        return product

    def transposed(self, columns: int) -> "SparseRows":
        """Return the transpose, given the number of columns."""
        other = SparseRows.empty(columns, len(self.value))
        other.first[1:] = np.bincount(self.column, minlength=columns).cumsum()
        _transpose(self, other, other.first.copy())
        return other


class SparseProgram(NamedTuple):
    """Minimise ``costs @ x`` for ``0 <= x <= upper``, with each row at least its bound.

    A row's dual is at least its ``least_duals``: 0 as a rule, and minus infinity for an equation.
    """

    matrix: SparseRows
    bounds: Floats
    least_duals: Floats
    costs: Floats
    upper: Floats


@tally.timed("lp")
def approach(program: SparseProgram, primal: Floats, dual: Floats, iterations: int) -> Floats:
    """Move a primal and a dual solution towards the optimum, and return the reduced costs."""
    tally.count_lp(len(primal), len(dual))
    transpose = program.matrix.transposed(len(primal))
    steps = _steps(program.matrix, transpose)
    _iterate(
        program,
        transpose,
        primal,
        dual,
        *steps,
        iterations,
        primal.copy(),
        dual.copy(),
        primal.copy(),
    )
    return program.costs - transpose.times(dual)


def _steps(matrix: SparseRows, transpose: SparseRows) -> tuple[Floats, Floats]:
    """Equilibrate a matrix, and return steps for its rows and its columns that cannot diverge."""
    rows, columns = np.ones(len(matrix.first) - 1), np.ones(len(transpose.first) - 1)
    for norm in _NORMS:
        across, down = (
            each._replace(value=abs(each.value) ** norm) for each in (matrix, transpose)
        )
        sums = rows**norm * across.times(columns**norm), columns**norm * down.times(rows**norm)
        for scales, total in zip((rows, columns), sums, strict=True):
            scales /= np.where(total > 0, total, 1.0) ** (0.5 / norm)
    return rows**2, columns**2


@inlined
def _dot(matrix: SparseRows, row: int, vector: Floats) -> float:
    """Keep two sums, so that no addition waits for the last."""
    at, end, one, two = matrix.first[row], matrix.first[row + 1], np.uint32(1), np.uint32(2)
    even = odd = 0.0
    while at + one < end:
        even += matrix.value[at] * vector[matrix.column[at]]
        odd += matrix.value[at + one] * vector[matrix.column[at + one]]
        at += two
    if at < end:
        even += matrix.value[at] * vector[matrix.column[at]]
    return even + odd


@lean_kernel
def _multiply(matrix: SparseRows, vector: Floats, product: Floats) -> None:
    for row in range(len(product)):
        product[row] = _dot(matrix, row, vector)


@lean_kernel
def _transpose(matrix: SparseRows, other: SparseRows, free: Array) -> None:
    for row in range(len(matrix.first) - 1):
        for at in range(matrix.first[row], matrix.first[row + 1]):
            place = free[matrix.column[at]]
            other.column[place], other.value[place] = row, matrix.value[at]
            free[matrix.column[at]] += 1


@lean_kernel
def _iterate(
    program: SparseProgram,
    transpose: SparseRows,
    primal: Floats,
    dual: Floats,
    row_steps: Floats,
    column_steps: Floats,
    iterations: int,
    first_primal: Floats,
    first_dual: Floats,
    reflected: Floats,
) -> None:
    """The last step is not reflected, so it ends within the limits of both solutions."""
    matrix, bounds, least_duals, costs, upper = program
    for iteration in range(iterations):
        pull, is_last = 1 / (iteration + 2), iteration == iterations - 1
        for column in range(len(primal)):
            reduced = costs[column] - _dot(transpose, column, dual)
            step = min(max(primal[column] - column_steps[column] * reduced, 0.0), upper[column])
            far = reflected[column] = 2 * step - primal[column]
            primal[column] = step if is_last else far + pull * (first_primal[column] - far)
        for row in range(len(dual)):
            shortfall = bounds[row] - _dot(matrix, row, reflected)
            step = max(dual[row] + row_steps[row] * shortfall, least_duals[row])
            far = 2 * step - dual[row]
            dual[row] = step if is_last else far + pull * (first_dual[row] - far)
