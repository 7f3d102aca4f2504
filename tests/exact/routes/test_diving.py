"""Dives find routes within a cap, and leave the node's LP and links as they were."""

import math

import numpy as np
import pytest

import minmaxroute as mmr
from minmaxroute.exact.backends.highs_lp import LinearProgramError
from minmaxroute.exact.routes import caps
from minmaxroute.exact.routes.column_generation import PROVING, ColumnGeneration
from minmaxroute.exact.routes.diving import dive
from minmaxroute.exact.routes.solver import NodeWork, RouteSolver
from minmaxroute.search.settings import Settings
from minmaxroute.search.state import Search
from tests import subset_dp


@pytest.mark.parametrize("kind", ["depot", "no-depot"])
def test_a_dive_turns_a_fractional_solution_into_routes(kind):
    found = 0
    for seed in range(5):
        problem = mmr.random_plane(10, 3, seed, problem=kind)
        search = Search(problem, Settings(time_limit=None, threads=1))
        search.cap = cap = int(1.05 * subset_dp.optimum(problem) * problem.units.scale)
        top = caps.TopCap(search)
        work = NodeWork(RouteSolver(top.layout), top.tree.root, top.tree)
        work.generation.converge(PROVING)
        value, links = work.master.value, work.pricer.allowed.copy()
        was_fractional = work.master.whole_solution() is None
        routes = dive(work.generation, math.inf)
        assert work.master.value == pytest.approx(value)
        assert np.array_equal(work.pricer.allowed, links)
        if routes is not None:
            assert sorted(v for _, r in routes for v in r) == [*range(1, problem.task_count + 1)]
            assert len(routes) <= 3 and problem.fleet_graph.cost(routes) <= cap
            found += was_fractional
    assert found


def test_a_dive_whose_lp_fails_does_not_fail_the_node(monkeypatch):
    def fail(generation, level):
        raise LinearProgramError("ill-conditioned")

    problem = mmr.random_plane(10, 3, 0)
    search = Search(problem, Settings(time_limit=None, threads=1))
    search.cap = int(1.05 * subset_dp.optimum(problem) * problem.units.scale)
    top = caps.TopCap(search)
    work = NodeWork(RouteSolver(top.layout), top.tree.root, top.tree)
    work.generation.converge(PROVING)
    links = work.pricer.allowed.copy()
    monkeypatch.setattr(ColumnGeneration, "converge", fail)
    assert dive(work.generation, math.inf) is None
    assert np.array_equal(work.pricer.allowed, links)
