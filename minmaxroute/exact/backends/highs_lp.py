"""A linear program that stays in HiGHS between solves, so that changes keep the basis."""

from typing import Any

import highspy
import numpy as np

from minmaxroute.common.arrays import Array, Floats
from minmaxroute.search import tally

_STATUS = highspy.HighsModelStatus


class LinearProgramError(RuntimeError):
    """HiGHS could neither solve a program nor show that it has no solution."""


class LinearProgram:
    """Minimises over non-negative columns. Matrices are given dense and stored sparse."""

    def __init__(self) -> None:
        self._highs: Any = highspy.Highs()
        self._highs.setOptionValue("output_flag", False)
        self._highs.setOptionValue("presolve", "off")
        self._highs.setOptionValue("primal_feasibility_tolerance", 1e-8)
        self._highs.setOptionValue("dual_feasibility_tolerance", 1e-9)
        self._highs.setOptionValue("simplex_scale_strategy", 0)

    def add_columns(self, costs: Floats, entries: Array) -> None:
        """Add one column for each row of ``entries``."""
        count = len(costs)
        bounds = np.zeros(count), np.full(count, np.inf)
        self._highs.addCols(count, costs, *bounds, *_sparse(entries))

    def add_sparse_columns(
        self, costs: Floats, upper: Floats, columns: Array, rows: Array, values: Floats
    ) -> None:
        """Add columns from the column, counted from 0, the row and the value of each entry."""
        order = np.argsort(columns, kind="stable")
        starts = np.searchsorted(columns[order], np.arange(len(costs))).astype(np.int32)
        entries = len(order), starts, rows[order].astype(np.int32), values[order]
        self._highs.addCols(len(costs), costs, np.zeros(len(costs)), upper, *entries)

    def add_rows(self, lower: Floats, upper: Floats, entries: Array) -> None:
        """Add one row for each row of ``entries``."""
        self._highs.addRows(len(lower), lower, upper, *_sparse(entries))

    def delete_columns(self, columns: Array) -> None:
        """Remove columns, given in rising order; later ones move up."""
        self._highs.deleteCols(len(columns), columns.astype(np.int32))

    def delete_rows(self, rows: Array) -> None:
        """Remove rows, given in rising order; later ones move up."""
        self._highs.deleteRows(len(rows), rows.astype(np.int32))

    def set_column_bounds(self, columns: Array, lower: Floats, upper: Floats) -> None:
        """Change the bounds of some columns."""
        self._highs.changeColsBounds(len(columns), columns.astype(np.int32), lower, upper)

    @tally.timed("lp")
    def solve(self, *, iterations: int | None = None) -> bool:
        """Run the dual simplex method; return False if the rows cannot be met."""
        highs = self._highs
        tally.count_lp(highs.getNumCol(), highs.getNumRow())
        highs.setOptionValue("simplex_strategy", 1)
        highs.setOptionValue("simplex_iteration_limit", iterations or 2**31 - 1)
        for strategy in (1, 4, None):
            highs.run()
            status = highs.getModelStatus()
            if status in (_STATUS.kOptimal, _STATUS.kIterationLimit, _STATUS.kModelEmpty):
                return True
            if status == _STATUS.kInfeasible:
                return False
            if status == _STATUS.kTimeLimit:
                break
            if strategy is not None:  # Numerical trouble: start afresh.
                highs.clearSolver()
                highs.setOptionValue("simplex_strategy", strategy)
        raise LinearProgramError(highs.modelStatusToString(status))

    def interrupt(self) -> None:
        """Make this solve and all later ones fail. HiGHS reads its time limit as it pivots."""
        self._highs.setOptionValue("time_limit", 0.0)

    @property
    def objective(self) -> float:
        """The value at which the last solve ended."""
        return float(self._highs.getObjectiveValue())

    def solution(self) -> tuple[Floats, Floats]:
        """Return the value of each column and the dual of each row."""
        found = self._highs.getSolution()
        return np.array(found.col_value), np.array(found.row_dual)

    def ray(self) -> Floats:
        """Return the row weights that show an infeasible program to be so."""
        _, exists, ray = self._highs.getDualRay()
        if not exists:
            raise LinearProgramError("no dual ray")
        return np.array(ray)


def _sparse(entries: Array) -> tuple[int, Array, Array, Floats]:
    lines, positions = np.nonzero(entries)
    starts = np.searchsorted(lines, np.arange(len(entries))).astype(np.int32)
    values = entries[lines, positions].astype(np.float64)
    return len(values), starts, positions.astype(np.int32), values
