"""The master problem's simplex method against HiGHS, while rows and columns come and go."""

import numpy as np
import pytest
from scipy.optimize import linprog

from minmaxroute.exact.routes.simplex.program import DenseProgram


def assert_optimal(program, bounds, signs):
    program.solve()
    matrix = np.vstack([np.diag(signs), program.entries]).T
    costs = np.append(program.logical_costs, program.costs)
    values = np.append(program.logical_values, program.values)
    assert program.objective == pytest.approx(linprog(costs, A_eq=matrix, b_eq=bounds).fun)
    assert matrix @ values == pytest.approx(bounds) and values.min() > -1e-8
    assert (costs - program.duals @ matrix).min() > -1e-8
    assert program.duals @ bounds == pytest.approx(program.objective)


def partitioning(rng, tasks, count):
    """Return a program in which all columns cost the same, so that ties abound."""
    program, ones = DenseProgram(), np.ones(tasks)
    program.add_rows(ones, ones, 3 * ones, np.zeros((0, tasks)))
    program.add_columns(np.ones(count), 1.0 * (rng.random((count, tasks)) < 0.25))
    return program, ones, ones


@pytest.mark.parametrize("seed", range(4))
def test_each_change_leaves_a_basis_to_go_on_from(seed, tasks=20):
    rng = np.random.default_rng(seed)
    program, bounds, signs = partitioning(rng, tasks, 60)
    for _ in range(3):
        assert_optimal(program, bounds, signs)
        limits, added = rng.integers(0, 2, 4) * 1.0, rng.choice([-1.0, 1.0], 4)
        limits[added < 0] = 0
        entries = rng.choice([0, 0, 0, 1, 2, -0.3], (len(program.costs), 4))
        program.add_rows(limits, added, np.zeros(4), entries)
        bounds, signs = np.append(bounds, limits), np.append(signs, added)
        assert_optimal(program, bounds, signs)
        program.keep_columns(rng.random(len(program.costs)) < 0.7)
        program.add_columns(np.ones(30), 1.0 * (rng.random((30, len(bounds))) < 0.25))
        assert_optimal(program, bounds, signs)
        kept = (np.arange(len(bounds)) < tasks) | (rng.random(len(bounds)) < 0.5)
        program.keep_rows(kept)
        bounds, signs = bounds[kept], signs[kept]


def test_a_copy_is_solved_on_its_own():
    program, bounds, signs = partitioning(np.random.default_rng(0), 20, 80)
    program.solve()
    before, trial = program.objective, program.copy()
    trial.keep_columns(program.values < 1e-9)
    assert_optimal(trial, bounds, signs)
    program.solve(most_pivots=0)
    assert program.objective == pytest.approx(before) and trial.objective > before


@pytest.mark.parametrize("spoilt", ["_inverse", "_variables"])
def test_a_spoilt_basis_is_replaced(spoilt):
    program, bounds, signs = partitioning(np.random.default_rng(1), 20, 80)
    program.solve()
    getattr(program, spoilt)[:] = 1
    assert_optimal(program, bounds, signs)
