"""The primal and the dual simplex method on an explicit inverse, both with steepest edges.

The program is ``min cx`` with ``Ax = b`` and ``x >= 0``. It is feasible and bounded, and its first
variables are *logical*: one for each row, with no other entry.
"""

from typing import Any, NamedTuple

import numba
import numpy as np

from minmaxroute.common.arrays import Array, Flags, Floats, Ints
from minmaxroute.common.compiled import inlined, integer, lean_kernel

OPTIMAL, STOPPED, TROUBLE = range(3)

# A value or, in shares of the largest dual, a reduced cost counts as negative below minus this.
VALUE_TOLERANCE, COST_TOLERANCE = 1e-9, 1e-11
_LEAST_PIVOT = 1e-7
# Set partitioning is degenerate, so each phase shakes ties apart, and the next does so more gently.
_FIRST_SHAKE, _GENTLER = 1e-6, 0.03
_MOST_PHASES = 50


class Columns(NamedTuple):
    """The variables' entries in chunks of four, from chunk ``first[j]``, padded with zeros."""

    first: Array
    row: Array
    value: Floats
    costs: Floats


class Basis(NamedTuple):
    """The basic ``variables`` with their ``inverse`` and ``values``, and what follows from them.

    ``norms`` has the squared length of each variable's edge, or 0 where that is not known.
    """

    variables: Ints
    inverse: Floats
    values: Floats
    duals: Floats
    is_basic: Flags
    reduced: Floats
    norms: Floats


class Scratch(NamedTuple):
    """A column of the tableau, its product with the inverse, and a row of the tableau."""

    column: Floats
    image: Floats
    row: Floats


# Only a sum that may be taken in any order is done several terms at a time.
_UNORDERED: dict[str, Any] = {"fastmath": {"reassoc"}, "no_cpython_wrapper": True, "_nrt": False}


@numba.njit(**_UNORDERED)
def _dot(one: Floats, other: Floats) -> float:
    total = 0.0
    for at in range(len(one)):
        total += one[at] * other[at]
    return total


@inlined
def _add(target: Floats, factor: float, source: Floats) -> None:
    if factor:
        for at in range(len(target)):
            target[at] += factor * source[at]


@inlined
def _products(columns: Columns, variable: int, one: Floats, other: Floats) -> tuple[float, float]:
    """Multiply a variable's column with two vectors. The compiler drops a result that is unused."""
    first = second = 0.0
    for chunk in range(columns.first[variable], columns.first[variable + 1]):
        a, b, c, d = (
            columns.row[chunk, 0],
            columns.row[chunk, 1],
            columns.row[chunk, 2],
            columns.row[chunk, 3],
        )
        p, q, r, s = (
            columns.value[chunk, 0],
            columns.value[chunk, 1],
            columns.value[chunk, 2],
            columns.value[chunk, 3],
        )
        first += (p * one[a] + q * one[b]) + (r * one[c] + s * one[d])
        second += (p * other[a] + q * other[b]) + (r * other[c] + s * other[d])
    return first, second


@inlined
def _take_column(columns: Columns, basis: Basis, variable: int, column: Floats) -> float:
    """Fill in a variable's column of the tableau, and return its norm."""
    for position in range(len(column)):
        line = basis.inverse[position]
        column[position] = _products(columns, variable, line, line)[0]
    return 1 + _dot(column, column)


@inlined
def _shaken(number: int, shake: float) -> float:
    return shake * (1 + (number * 40503 & 1023) / 1024)


@inlined
def _exchange(basis: Basis, position: int, entering: int, column: Floats) -> None:
    """Put a variable into the basis. The reduced costs of the others are up to date."""
    leaving, pivot, line = basis.variables[position], column[position], basis.inverse[position]
    step = basis.values[position] / pivot
    for at in range(len(line)):
        line[at] /= pivot
    for other in range(len(column)):
        if other != position:
            _add(basis.inverse[other], -column[other], line)
            basis.values[other] -= step * column[other]
    basis.variables[position], basis.values[position] = entering, step
    basis.is_basic[entering], basis.is_basic[leaving] = True, False
    basis.reduced[leaving], basis.reduced[entering] = -basis.reduced[entering] / pivot, 0.0


@inlined
def _ratio_test(room: Floats, rates: Floats, tolerance: float) -> int:
    """Return the largest rate among those that use up their room first (Harris 1973), or -1."""
    longest, chosen, largest = np.inf, -1, _LEAST_PIVOT
    for at in range(len(room)):
        limit = max(room[at], 0.0) + tolerance
        if (rates[at] > _LEAST_PIVOT) & (limit < longest * rates[at]):
            longest = limit / rates[at]
    for at in range(len(room)):
        if (rates[at] > largest) & (room[at] <= longest * rates[at]):
            chosen, largest = at, rates[at]
    return chosen


@inlined
def _primal_pivot(columns: Columns, basis: Basis, scratch: Scratch, tolerance: float) -> int:
    """Let a variable of negative reduced cost enter; the norms follow Goldfarb and Reid (1977)."""
    reduced, norms, column, image = basis.reduced, basis.norms, scratch.column, scratch.image
    entering, steepest = integer(-1), 0.0
    for variable in range(len(reduced)):
        cost = reduced[variable]
        if (cost < -tolerance) & (cost * cost > steepest * norms[variable]):
            if not norms[variable]:
                norms[variable] = _take_column(columns, basis, variable, column)
            if cost * cost > steepest * norms[variable]:
                entering, steepest = variable, cost * cost / norms[variable]
    if entering < 0:
        return OPTIMAL
    norm = _take_column(columns, basis, entering, column)
    position = _ratio_test(basis.values, column, VALUE_TOLERANCE / 2)
    if position < 0:
        return TROUBLE
    for at in range(len(image)):
        image[at] = 0.0
    for other in range(len(column)):
        _add(image, column[other], basis.inverse[other])
    line, scale = basis.inverse[position], 1 / column[position]
    for variable in range(len(reduced)):
        if not basis.is_basic[variable] and variable != entering:
            entry, overlap = _products(columns, variable, line, image)
            ratio = entry * scale
            reduced[variable] -= ratio * reduced[entering]
            if norms[variable]:
                longer = norms[variable] + ratio * (ratio * norm - 2 * overlap)
                norms[variable] = max(longer, 1 + ratio * ratio)
    norms[basis.variables[position]] = norm * scale * scale
    basis.values[position] = max(basis.values[position], 0.0)
    _exchange(basis, position, entering, column)
    return STOPPED


@inlined
def _dual_pivot(columns: Columns, basis: Basis, scratch: Scratch, tolerance: float) -> int:
    """Let a variable of negative value leave."""
    position, steepest, reduced, row = integer(-1), 0.0, basis.reduced, scratch.row
    for other in range(len(basis.values)):
        if basis.values[other] < -VALUE_TOLERANCE:
            slope = basis.values[other] ** 2 / _dot(basis.inverse[other], basis.inverse[other])
            if slope > steepest:
                position, steepest = other, slope
    if position < 0:
        return OPTIMAL
    line = basis.inverse[position]
    for variable in range(len(row)):
        is_basic = basis.is_basic[variable]
        row[variable] = 0.0 if is_basic else -_products(columns, variable, line, line)[0]
    entering = _ratio_test(reduced, row, tolerance / 2)
    if entering < 0:
        return TROUBLE
    cost = max(reduced[entering], 0.0)
    _add(reduced, -cost / row[entering], row)
    reduced[entering] = cost
    _take_column(columns, basis, entering, scratch.column)
    _exchange(basis, position, entering, scratch.column)
    return STOPPED


@inlined
def _refresh(
    columns: Columns, bounds: Floats, basis: Basis, residual: Floats
) -> tuple[float, float]:
    """Work out values, duals and reduced costs anew, with one step of iterative refinement.

    Returns the error that this step took out, and the size of the duals.
    """
    values, duals, error, size = basis.values, basis.duals, 0.0, 1.0
    for row in range(len(bounds)):
        values[row] = duals[row] = 0.0
    for is_refining in range(2):
        for row in range(len(bounds)):
            residual[row] = bounds[row]
        for position in range(len(values)):
            variable = basis.variables[position]
            for chunk in range(columns.first[variable], columns.first[variable + 1]):
                for at in range(4):
                    residual[columns.row[chunk, at]] -= values[position] * columns.value[chunk, at]
        for position in range(len(values)):
            values[position] += _dot(basis.inverse[position], residual)
            error += is_refining * abs(residual[position])
        for position in range(len(values)):
            variable = basis.variables[position]
            residual[position] = (
                columns.costs[variable] - _products(columns, variable, duals, duals)[0]
            )
            size = max(size, abs(duals[position]))
        for position in range(len(values)):
            _add(duals, residual[position], basis.inverse[position])
            error += is_refining * abs(residual[position]) / size
    for variable in range(len(columns.costs)):
        cost = columns.costs[variable] - _products(columns, variable, duals, duals)[0]
        basis.reduced[variable] = 0.0 if basis.is_basic[variable] else cost
    return error, size


@inlined
def _least(numbers: Floats) -> float:
    least = 0.0
    for number in numbers:
        least = min(least, number)
    return least


@lean_kernel
def optimise(
    columns: Columns, bounds: Floats, basis: Basis, scratch: Scratch, most: int, most_error: float
) -> tuple[int, int]:
    """Go on from any basis for up to ``most`` pivots; return the outcome and their number.

    While a value is negative the dual method runs, on costs that are changed to suit it.
    ``TROUBLE`` says that the inverse is too inexact to go on with.
    """
    pivots, shake = 0, _FIRST_SHAKE
    for _ in range(_MOST_PHASES):
        error, size = _refresh(columns, bounds, basis, scratch.image)
        is_dual, tolerance = _least(basis.values) < -VALUE_TOLERANCE, COST_TOLERANCE * size
        if not error <= most_error:
            break
        if not is_dual and _least(basis.reduced) >= -tolerance:
            return OPTIMAL, pivots
        if pivots >= most:
            return STOPPED, pivots
        for variable in range(len(basis.reduced) if is_dual else 0):
            basis.norms[variable] = 0.0
            if not basis.is_basic[variable]:
                basis.reduced[variable] = abs(basis.reduced[variable]) + _shaken(
                    variable, shake / 10
                )
        for position in range(0 if is_dual else len(bounds)):
            basis.values[position] += _shaken(position, shake)
        outcome, last = STOPPED, min(most, pivots + 10 * len(bounds) + 100)
        while outcome == STOPPED and pivots < last:
            if is_dual:
                outcome = _dual_pivot(columns, basis, scratch, tolerance)
            else:
                outcome = _primal_pivot(columns, basis, scratch, tolerance)
            pivots += outcome == STOPPED
        if outcome == TROUBLE:
            break
        shake *= _GENTLER if outcome == OPTIMAL else 1.0
    return TROUBLE, pivots


@lean_kernel
def pack(signs: Floats, entries: Floats, first: Array, row: Array, value: Floats) -> None:
    """Fill the flat arrays of ``Columns`` from the logicals' signs and the dense entries."""
    size = 0
    for variable in range(len(first) - 1):
        first[variable] = size >> 2
        if variable < len(signs):
            row[size], value[size] = variable, signs[variable]
            size += 1
        else:
            for at, entry in enumerate(entries[variable - len(signs)]):
                row[size], value[size] = at, entry
                size += entry != 0
        while size & 3:
            row[size], value[size] = 0, 0.0
            size += 1
    first[-1] = size >> 2
