"""A linear program that keeps its basis while rows and columns come and go.

A master problem has a few hundred dense rows, and is solved again after every few columns. A sparse
factorisation gains nothing there, and an explicit inverse can be copied for each trial of a split.
No bound rests on what this program says.
"""

from contextlib import suppress
from copy import copy

import numpy as np

from minmaxroute.common.arrays import Flags, Floats
from minmaxroute.exact.backends.highs_lp import LinearProgramError
from minmaxroute.exact.routes.simplex import pivoting
from minmaxroute.search import tally

# The error at which an inverse is worked out anew, and at which a new one is given up.
_STALE, _HOPELESS = 1e-7, 1e-3


class DenseProgram:
    """Minimises over non-negative variables, subject to equations that can always be met.

    Each row comes with a logical variable, whose one entry is its sign. ``entries`` has a line for
    each other variable. ``work`` counts the multiplications of all solves.
    """

    def __init__(self) -> None:
        self.entries, self.costs = np.zeros((0, 0)), np.zeros(0)
        self.logical_costs, self._signs, self._bounds = np.zeros((3, 0))
        self._variables, self._inverse = np.zeros(0, dtype=np.int64), np.zeros((0, 0))
        self._norms = np.zeros(0)
        self.logical_values, self.values, self.duals = np.zeros((3, 0))
        self.objective, self.work = 0.0, 0

    def copy(self) -> "DenseProgram":
        """Return a program that can be changed and solved on its own."""
        other = copy(self)
        other._variables, other._inverse = self._variables.copy(), self._inverse.copy()
        other._norms, other.work = self._norms.copy(), 0
        return other

    @property
    def tolerance(self) -> float:
        """A new column improves the program only if its reduced cost is under minus this."""
        return 10 * pivoting.COST_TOLERANCE * float(abs(self.duals).max(initial=1.0))

    def add_columns(self, costs: Floats, entries: Floats) -> None:
        """Add one column for each line of ``entries``."""
        self.entries = np.concatenate([self.entries, entries])
        self.costs = np.concatenate([self.costs, costs])
        self._norms = np.concatenate([self._norms, np.zeros(len(costs))])

    def add_rows(self, bounds: Floats, signs: Floats, costs: Floats, entries: Floats) -> None:
        """Add rows, with the signs and costs of their logicals. ``entries`` has a line a column."""
        old, size = len(self._signs), len(self._signs) + len(signs)
        columns = self._variables >= old
        inverse = np.zeros((size, size))
        inverse[:old, :old] = self._inverse
        in_basis = np.zeros((old, len(signs)))
        in_basis[columns] = entries[self._variables[columns] - old]
        inverse[old:, :old] = -(in_basis * signs).T @ self._inverse
        inverse[old:, old:] = np.diag(signs)
        self._variables = np.append(self._variables + columns * len(signs), np.arange(old, size))
        self._inverse, self._norms = inverse, np.zeros(size + len(self.costs))
        self.entries = np.concatenate([self.entries, entries], axis=1)
        self._bounds, self._signs = np.append(self._bounds, bounds), np.append(self._signs, signs)
        self.logical_costs = np.append(self.logical_costs, costs)

    def keep_columns(self, kept: Flags) -> None:
        """Remove the other columns. Logicals take their places in the basis."""
        stays = np.append(np.ones(len(self._signs), dtype=np.bool_), kept)
        for position in np.flatnonzero(~stays[self._variables]).tolist():
            self._enter_logical(int(abs(self._inverse[position]).argmax()), position)
        self._renumber(stays)
        self.entries, self.costs = self.entries[kept], self.costs[kept]

    def keep_rows(self, kept: Flags) -> None:
        """Remove the other rows, each with its logical, which first has to be basic."""
        stays = np.append(kept, np.ones(len(self.costs), dtype=np.bool_))
        for row in np.flatnonzero(~kept & ~self._basic_flags()[: len(kept)]).tolist():
            pivots = abs(self._inverse[:, row]) * stays[self._variables]
            self._enter_logical(row, int(pivots.argmax()))
        positions = stays[self._variables]
        self._inverse = self._inverse[np.ix_(positions, kept)]
        self._variables = self._variables[positions]
        self._renumber(stays)
        self._norms[:] = 0
        self.entries = np.ascontiguousarray(self.entries[:, kept])
        self._bounds, self._signs = self._bounds[kept], self._signs[kept]
        self.logical_costs = self.logical_costs[kept]

    @tally.timed("lp")
    def solve(self, most_pivots: int = 2**62) -> None:
        """Set the values, duals and objective. If the dual method is cut short, that is too low."""
        tally.count_lp(len(self.costs), len(self._signs))
        columns = self._packed()
        if self._optimise(columns, most_pivots, _STALE):
            return
        with suppress(np.linalg.LinAlgError):
            matrix = np.vstack([np.diag(self._signs), self.entries])[self._variables].T
            self._inverse = np.ascontiguousarray(np.linalg.inv(matrix))
            if self._optimise(columns, most_pivots, _HOPELESS):
                return
        self._variables, self._inverse = np.arange(len(self._signs)), np.diag(self._signs)
        self._norms[:] = 0
        if not self._optimise(columns, most_pivots, _HOPELESS):
            raise LinearProgramError("the master problem is too ill-conditioned")

    def _packed(self) -> pivoting.Columns:
        costs = np.concatenate([self.logical_costs, self.costs])
        size = 4 * (self.entries.size // 4 + len(costs) + 1)
        first, row, value = (
            np.empty(len(costs) + 1, np.uint64),
            np.empty(size, np.uint16),
            np.empty(size),
        )
        pivoting.pack(self._signs, self.entries, first, row, value)
        return pivoting.Columns(first, row.reshape(-1, 4), value.reshape(-1, 4), costs)

    def _optimise(self, columns: pivoting.Columns, most_pivots: int, most_error: float) -> bool:
        rows, count = len(self._signs), len(columns.costs)
        values, duals, column, image = np.empty((4, rows))
        reduced, row = np.empty((2, count))
        known = (self._variables, self._inverse, values, duals, self._basic_flags())
        basis = pivoting.Basis(*known, reduced, self._norms)
        scratch = pivoting.Scratch(column, image, row)
        outcome, pivots = pivoting.optimise(
            columns, self._bounds, basis, scratch, most_pivots, most_error
        )
        self.work += (pivots + 10) * (8 * int(columns.first[-1]) + rows * rows // 2)
        every = np.zeros(count)
        every[self._variables] = values
        self.logical_values, self.values, self.duals = every[:rows], every[rows:], duals
        self.objective = float(columns.costs[self._variables] @ values)
        return outcome != pivoting.TROUBLE

    def _basic_flags(self) -> Flags:
        flags = np.zeros(len(self._norms), dtype=np.bool_)
        flags[self._variables] = True
        return flags

    def _enter_logical(self, row: int, position: int) -> None:
        column = self._signs[row] * self._inverse[:, row]
        line = self._inverse[position] / column[position]
        self._inverse -= np.outer(column, line)
        self._inverse[position], self._variables[position] = line, row
        self._norms[:] = 0

    def _renumber(self, stays: Flags) -> None:
        self._variables, self._norms = (stays.cumsum() - 1)[self._variables], self._norms[stays]
