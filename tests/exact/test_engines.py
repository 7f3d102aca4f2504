"""Both engines alone, with no heuristic whose routes could hide a false refutation."""

import math
from functools import cache
from unittest.mock import patch

import numpy as np
import pytest

from minmaxroute import DepotProblem, NoDepotProblem
from minmaxroute.common import clock
from minmaxroute.data.evidence.proof import KTour
from minmaxroute.data.problems.tours import Tours
from minmaxroute.exact.bounds.forest.ascent import forest_bound
from minmaxroute.exact.branching.tree import Tree
from minmaxroute.exact.edges import caps as edge_caps
from minmaxroute.exact.edges.relaxation import Relaxation
from minmaxroute.exact.edges.rows import EdgeRows
from minmaxroute.exact.routes import caps, tuning
from minmaxroute.exact.routes.enumeration.pool import RoutePool
from minmaxroute.exact.routes.master import Master
from minmaxroute.exact.routes.pricing.pricer import TooHardError
from minmaxroute.exact.routes.solver import RouteSolver
from minmaxroute.search.settings import Settings
from minmaxroute.search.state import Search
from tests import brute_force, subset_dp, tiny
from tests.tiny_proofs import by_edges, by_pairs, by_routes, by_unlisted_routes, by_weak_routes


@cache
def case(family, kind, stops, vehicles, seed):
    distances = tiny.matrix(kind, stops + (family != "cycles"), np.random.default_rng(seed))
    if family == "cycles":
        problem = NoDepotProblem(distances, vehicles, min_stops=2)
    else:
        problem = DepotProblem(distances, vehicles, objective=family, min_stops=1)
    return problem, subset_dp.optimum(problem)


def assert_proves(work, problem, best, threads=1):
    search = Search(problem, Settings(time_limit=None, threads=threads))
    work(search)
    result = search.result()
    brute_force.assert_solved(result, best)
    assert all(step.lower_bound <= best * (1 + 1e-12) for step in result.history)


def features(case):
    """Yield what the proof of a case rests on."""
    if case.steps:
        yield "narrowing"
    if case.split:
        yield "branching"
    if case.closing and case.closing.by_enumeration:
        yield "listing"
    for child in case.children:
        yield from features(child)


@pytest.fixture
def trees(monkeypatch):
    """The trees that have been worked on."""
    seen, work = {}, Tree.work

    def recording(tree, worker, until):
        seen[tree] = None
        work(tree, worker, until)

    monkeypatch.setattr(Tree, "work", recording)
    return seen


@pytest.fixture
def rows(monkeypatch):
    """The kinds of row that either engine's LP has been given."""
    seen = set()
    for program in (Master, Relaxation):

        def recording(self, constraints, add=program.add_constraints):
            seen.update([type(row.expression).__name__ for row in constraints])
            add(self, constraints)

        monkeypatch.setattr(program, "add_constraints", recording)
    return seen


def start_at_the_optimum(monkeypatch, problem, best):
    """Make the optimum the first cap, where one wrong removal or cut loses the solution."""
    units = problem.units
    cap = (round if units.exact else math.ceil)(best * units.scale)
    monkeypatch.setattr(caps, "fleet_ceiling", lambda graphs: cap)
    monkeypatch.setattr(edge_caps, "fleet_ceiling", lambda graphs: cap)


DEPOT = [("minmax", kind, 10 + i % 3, 2 + i % 2, i) for i, kind in enumerate(tiny.KINDS)]
CYCLES = [("cycles", kind, 10 + i % 3, 3 - i % 2, i) for i, kind in enumerate(tiny.KINDS)]
PAIRS = [("minmax", kind, 10, 2, i) for i, kind in enumerate(tiny.KINDS)]
TOTALS = [("minsum", kind, 12, 1 + i % 3, i) for i, kind in enumerate(tiny.KINDS)]
RUNS = {
    "listed": (by_routes, DEPOT[1::3] + CYCLES[6:], {"listing"}),
    "depot": (by_unlisted_routes, DEPOT[1:] + TOTALS[1:3], {"SubsetRow", "narrowing"}),
    "cycles": (by_unlisted_routes, CYCLES[1::2], {"SubsetRow", "narrowing"}),
    "weak": (by_weak_routes, DEPOT[:2] + CYCLES[:2], {"branching"}),
    "pairs": (by_pairs, DEPOT[:2] + CYCLES[:2], {"SameRoute", "branching"}),
    "edges": (by_edges, PAIRS[2:4] + PAIRS[6:] + TOTALS, {"Blossom", "KTour", "branching"}),
}


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("run", RUNS)
def test_an_engine_alone_proves_the_optimum(run, threads, trees, rows, monkeypatch):
    monkeypatch.setattr(edge_caps.tuning, "SECONDS_ALONE", 0)
    work, cases, expected = RUNS[run]
    # What a proof needs depends on how time is shared out, so more seeds follow if one is missing.
    for shift in range(0, 1000, 100):
        for *shape, seed in cases:
            assert_proves(work, *case(*shape, seed + shift), threads)
        if expected <= (seen := rows.union(*(features(tree.root.case) for tree in trees))):
            break
    assert expected <= seen


@pytest.mark.parametrize("run", RUNS)
def test_the_optimum_is_not_refuted(run, monkeypatch):
    work, cases, _ = RUNS[run]
    for problem, best in (case(*each) for each in cases):
        start_at_the_optimum(monkeypatch, problem, best)
        assert_proves(work, problem, best)


@pytest.mark.parametrize("each", DEPOT[1:3] + CYCLES[:2])
def test_the_ladder_climbs_to_the_optimum_and_no_further(each, trees):
    problem, best = case(*each)
    search = Search(problem, Settings(time_limit=None, threads=1))
    visits = np.arange(problem.graph.task_count) + 1
    search.offer(problem.graph.plan(np.array_split(visits, problem.vehicles)))
    top = caps.TopCap(search)
    ladder = caps.Ladder(top)
    for _ in range(8):
        ladder.running = 1
        ladder.run(0, math.inf)
    assert any(tree is not top.tree and tree.floor > tree.cap for tree in trees)
    brute_force.assert_valid(search.result(), best)
    assert search.lower > 0


@pytest.mark.parametrize("each", PAIRS[:4] + DEPOT[1:4:2])
def test_roots_of_lower_caps_raise_the_edge_bound_and_no_further(each, trees):
    problem, best = case(*each)
    search = Search(problem, Settings(time_limit=None, threads=1))
    visits = np.arange(problem.graph.task_count) + 1
    search.offer(problem.graph.plan(np.array_split(visits, problem.vehicles)))
    first_cap = search.cap
    edge_caps.edge_bound(search, math.inf)
    assert all(tree.goal.root_only and tree.cap < first_cap for tree in trees)
    brute_force.assert_valid(search.result(), best)
    assert search.lower > 0


@pytest.mark.parametrize("kind", tiny.KINDS)
def test_k_tour_cuts_add_up_alike_one_by_one_and_all_at_once(kind):
    rng = np.random.default_rng(0)
    rows = EdgeRows(Tours.of(DepotProblem(tiny.matrix(kind, 12, rng), 3)))
    edges, weights = rows.tours.edges, rng.random(5)
    cuts = [KTour(tuple(rng.permutation(11)[: 2 * i + 1] + 1), 90 + i) for i in range(5)]
    lines = [rows.coefficients(cut, edges.tail, edges.head, edges.costs[0]) for cut in cuts]
    assert rows.k_tours_on_all_edges(cuts, weights) == pytest.approx(weights @ lines, rel=1e-12)


def test_k_tour_cuts_show_that_every_route_must_travel_to_a_far_cluster():
    # The least total sends one vehicle there, and half of that total is far too low a bound.
    points = np.vstack([[0, 0], [1, 0], [100, 0] + np.random.default_rng(0).random((10, 2)) * 12])
    problem = DepotProblem(np.rint(np.linalg.norm(points[:, None] - points, axis=2)), 2)
    search = Search(problem, Settings(time_limit=None, threads=1))
    search.offer(problem.graph.plan([[1], list(range(2, 12))]))
    edge_caps.edge_bound(search, math.inf)
    best = subset_dp.optimum(problem)
    assert 0.95 * best <= search.result().lower_bound <= best


@pytest.mark.parametrize("seed", range(1000, 1008))
def test_a_cycle_of_one_stop_pays_for_its_service_once(seed, monkeypatch):
    rng = np.random.default_rng(seed)
    service = rng.integers(0, 100, 6) * (rng.random(6) < 0.4)
    distances = tiny.matrix(tiny.KINDS[seed % 7], 6, rng)
    problem = NoDepotProblem(distances, 3, service_times=service)
    best = brute_force.optimum(problem)
    start_at_the_optimum(monkeypatch, problem, best)
    assert_proves(by_routes, problem, best)


def test_a_long_first_lp_hands_back_its_thread_and_still_ends(monkeypatch):
    monkeypatch.setattr(tuning, "FIRST_TURN", 0)
    problem, best = case(*DEPOT[1])
    search = Search(problem, Settings(time_limit=None, threads=1))
    top = caps.TopCap(search)
    top.run(0, 0.0)
    assert top.tree.root.work > 0 and not top.tree.root.rooms
    while not top.tree.finished:
        top.run(0, 0.0)
    brute_force.assert_solved(search.result(), best)


def test_no_tree_takes_over_removals_that_were_made_for_a_lower_cap():
    # The huge arc coarsens the units, so routes cost fewer units than their length suggests.
    distances = tiny.matrix("real", 7, np.random.default_rng(4))
    distances[1, 2] = distances[2, 1] = 1e13
    problem = DepotProblem(distances, 2)
    search = Search(problem, Settings(time_limit=None, threads=1))
    top = caps.TopCap(search)
    with patch.object(RoutePool, "add", side_effect=TooHardError):
        top.tree.work(RouteSolver(top.layout), math.inf)
        assert top.tree.cap < search.cap
        other = top.tree_below(search.cap, top.tree.root)
        other.work(RouteSolver(top.layout), math.inf)
    assert problem.units.value(other.floor) <= brute_force.optimum(problem)


def test_routes_that_fit_the_capacity_only_after_rounding_are_passed_over():
    demands = [0, 1 / 3, 2 / 3 + 1.00001e-9, 0.9]
    search = Search(DepotProblem(np.ones((4, 4)), 2, demands=demands, capacity=1))
    caps.TopCap(search).run(0, math.inf)
    assert search.plan is None
    assert any("only after rounding" in note for note in search.notes)


def test_routes_that_fit_only_after_rounding_do_not_restart_the_edge_engine(trees):
    demands = [0, 1 / 3, 2 / 3 + 1.00001e-9, 0.9]
    problem = DepotProblem(np.ones((4, 4)), 2, demands=demands, capacity=1)
    search = Search(problem, Settings(time_limit=20, threads=1))
    by_edges(search)
    assert search.plan is None and len(trees) == 1


def test_the_forest_bound_runs_while_another_thread_compiles(monkeypatch):
    monkeypatch.setattr(clock, "now", lambda: 0.0)
    problem, best = case(*DEPOT[0])
    search = Search(problem)
    forest_bound(search, 1.0)
    assert 0 < search.lower <= best
