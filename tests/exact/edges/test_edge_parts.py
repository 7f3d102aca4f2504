from itertools import combinations

import numpy as np
import pytest
from scipy.optimize import linprog

from minmaxroute import CriteriaProblem, DepotProblem
from minmaxroute.data.evidence.proof import Blossom, Entering, KTour
from minmaxroute.data.problems.tours import Tours
from minmaxroute.exact.edges import tuning
from minmaxroute.exact.edges.cuts import blossom_cuts
from minmaxroute.exact.edges.program import WarmProgram
from minmaxroute.exact.edges.rows import EdgeRows
from minmaxroute.search.settings import Settings
from minmaxroute.search.state import Search
from tests import subset_dp, tiny
from tests.tiny_proofs import by_edges, certificate_by, checked_bound


@pytest.mark.parametrize("seed", range(4))
def test_long_trials_reach_what_a_fresh_solve_does(seed):
    rng = np.random.default_rng(seed)
    matrix, costs = rng.integers(0, 4, (7, 14)) * (rng.random((7, 14)) < 0.5), rng.normal(size=14)
    middle = matrix @ rng.random(14)
    lower, upper = middle - rng.integers(0, 2, 7), middle + rng.integers(0, 2, 7)
    program = WarmProgram()
    program.add_columns(costs, np.zeros((14, 0)))
    program.set_column_bounds(np.arange(14), np.zeros(14), np.ones(14))
    program.add_rows(lower, upper, matrix)
    assert program.solve()
    values, total = program.solution()[0], rng.integers(0, 2, (1, 14)).astype(float)
    tableau, rows = program.tableau(total)
    for line, row in zip(np.vstack([np.eye(14), total]), rows, strict=True):
        if abs((value := line @ values) - round(value)) > 1e-6:
            gains = tableau.gains(np.array([row]), 100, np.inf)[0]
            for gain, sign, most in zip(gains, (1, -1), np.floor([value, -value]), strict=True):
                every = np.vstack([matrix, -matrix, sign * line]), [*upper, *-lower, most]
                fresh = linprog(costs, *every, bounds=(0, 1))
                expected = fresh.fun if fresh.success else np.inf
                assert program.objective + gain == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("kind", ["plane", "asymmetric"])
def test_lines_are_alike_one_by_one_and_all_at_once(kind):
    rows = EdgeRows(Tours.of(DepotProblem(tiny.matrix(kind, 8, np.random.default_rng(0)), 2)))
    expressions = [
        Blossom((1, 2, 5), ((1, 3), (2, 4), (5, 7))),
        KTour((2, 3), 90),
        Entering((1, 3, 4)),
        Blossom((4, 6, 7), ((1, 4), (2, 6), (3, 7))),
    ]
    chosen = np.arange(len(rows.tours.edges.tail))[::-1]
    expected = [rows.line(each, chosen).tolist() for each in expressions]
    assert rows.lines(expressions, chosen).tolist() == expected


def test_two_half_triangles_joined_by_whole_edges_break_a_blossom():
    between = np.zeros((6, 6))
    for a, b in combinations(range(3), 2):
        between[a, b] = between[a + 3, b + 3] = 0.5
    between[[0, 1, 2], [3, 4, 5]] = 1
    cuts = blossom_cuts(between + between.T, teeth_at_depot=True)
    assert (Blossom((3, 4, 5), ((0, 3), (1, 4), (2, 5))), True, -2) in cuts
    assert not blossom_cuts(between + between.T, teeth_at_depot=False)


@pytest.mark.parametrize("kind", ["plane", "asymmetric", "sparse"])
@pytest.mark.parametrize(
    "limits",
    [
        {"CORE_EDGES_A_NODE": 0.5, "FEW_EDGES_A_NODE": 0.5, "NEAREST": 1},
        {"MOST_TABLEAU_ENTRIES": 0},
    ],
    ids=["tiny core", "no tableau"],
)
def test_the_ways_of_large_problems_prove_the_optimum(kind, limits, monkeypatch):
    for name, value in limits.items():
        monkeypatch.setattr(tuning, name, value)
    problem = DepotProblem(tiny.matrix(kind, 9, np.random.default_rng(1)), 2)
    assert checked_bound(certificate_by(by_edges, problem), problem) == subset_dp.optimum(problem)


def test_a_criterion_whose_costs_are_all_alike_and_large_needs_no_branching():
    digits = np.random.default_rng(0).integers(0, 10, (7, 7))
    search = Search(CriteriaProblem([digits, np.full((7, 7), 10**7)]), Settings(threads=1))
    search.offer([[search.problem.edges_between(stop, (stop + 1) % 7)[0] for stop in range(7)]])
    by_edges(search)
    assert search.settled and search.objective == 7 * 10**7
    assert search.result().statistics.nodes == 1
