import math

import numpy as np
import pytest

import minmaxroute as mmr
from minmaxroute import DepotProblem
from minmaxroute.data.generators.random_stops import random_plane
from minmaxroute.heuristics.improve import Improver, polish
from minmaxroute.heuristics.plain.annealer import PlainAnnealer, is_plain_and_large
from minmaxroute.heuristics.plain.candidates import BREADTH, candidates
from minmaxroute.search.settings import Settings
from minmaxroute.search.state import Search
from tests import brute_force, tiny

KINDS = ("plane", "real", "non-metric", "zeros", "duplicates")


def plain_problem(seed, stops):
    rng = np.random.default_rng(seed)
    distances = tiny.matrix(KINDS[seed % len(KINDS)], stops + 1, rng)
    vehicles = int(rng.integers(1, min(stops, 6) + 1))
    return DepotProblem(
        np.minimum(distances, distances.T),
        vehicles,
        depot=int(rng.integers(stops + 1)),
        min_stops=int(rng.choice([0, 1, stops // vehicles])),
        objective="minsum" if seed % 4 == 3 else "minmax",
        service_times=rng.integers(0, 9, stops + 1) if seed % 3 == 0 else None,
    )


def annealed(graph, seed, iterations):
    annealer = PlainAnnealer(graph, np.random.default_rng(seed))
    annealer.load([])
    annealer.complete()
    while annealer.iteration < iterations:
        annealer.cool(2, 0.5, iterations)
        annealer.advance(iterations)
    return annealer


def after(iterations, problem, seed=0):
    search = Search(problem, Settings(time_limit=None))
    Improver(search, seed).run(math.inf, iterations)
    return search


@pytest.mark.parametrize("seed", range(15))
def test_the_kernels_own_sums_match_routes_measured_afresh(seed):
    graph = plain_problem(seed, 70).graph
    annealer = annealed(graph, seed, 150)
    routes = [route for _, route in annealer.best_assigned()]
    assert len(routes) == graph.vehicles
    assert sorted(stop for route in routes for stop in route) == list(range(1, 71))
    assert annealer.best_value == (graph.cost(routes), sum(map(graph.route_cost, routes)))


@pytest.mark.parametrize("seed", range(15))
def test_tiny_problems_reach_the_optimum(seed):
    problem = plain_problem(seed, 5)
    routes = annealed(problem.graph, seed, 200).best_assigned()
    found = problem.value(problem.routes(problem.fleet_graph.plan(routes)))
    assert found == pytest.approx(brute_force.optimum(problem))


def test_only_large_problems_without_side_conditions_are_plain():
    distances = random_plane(200).distances
    one_way, blocked = distances.copy(), distances.copy()
    one_way[1, 2] += 1
    blocked[[1, 2], [2, 1]] = np.inf
    assert is_plain_and_large(DepotProblem(distances, 4).fleet_graph)
    for problem in (
        DepotProblem(distances[:50, :50], 2),
        DepotProblem(distances, 100),
        DepotProblem(one_way, 4),
        DepotProblem(blocked, 4),
        DepotProblem(distances, 4, open=True),
        DepotProblem(distances, 4, max_length=distances.max() * 5),
        DepotProblem(distances, 4, demands=np.ones(201), capacity=60),
        DepotProblem(distances, 4, windows=np.tile([0, distances.max() * 5], (201, 1))),
        DepotProblem(distances, 4, rules=[mmr.Apart(1, 2)]),
        DepotProblem(distances, fleet=[mmr.Vehicle(start=0), mmr.Vehicle(start=1)]),
        mmr.NoDepotProblem(distances, 4),
    ):
        assert not is_plain_and_large(problem.fleet_graph)


def test_candidates_link_rows_that_lie_far_apart():
    points = [(x, y) for y in (0, 100) for x in range(40)]
    near = candidates(mmr.from_points(points).graph)
    assert {19, 21, 60} <= set(near["visit"][20, :BREADTH])
    assert (np.diff(near["gap"][:, :BREADTH]) >= 0).all()


def test_a_seed_repeats_its_routes_and_another_does_not():
    problem = random_plane(200, 4)
    first, again, other = (after(300, problem, seed).plan for seed in (1, 1, 2))
    assert first == again != other


def test_the_last_round_starts_from_a_better_plan_of_somebody_else(monkeypatch):
    problem = random_plane(400, 4)
    search = Search(problem, Settings(time_limit=None))
    improver = Improver(search, 1)
    improver.run(math.inf, 1)
    assert search.offer(after(2000, problem).plan)
    given, loaded, load = problem.fleet_graph.visits(search.plan), [], PlainAnnealer.load

    def watched(annealer, routes):
        loaded.append(routes)
        load(annealer, routes)

    monkeypatch.setattr(PlainAnnealer, "load", watched)
    improver.run(math.inf, 300)
    assert loaded == [given]


def test_a_route_to_a_far_stop_sheds_every_other():
    points = np.random.default_rng(0).uniform(-1, 1, (200, 2))
    points[0], points[1] = (0, 0), (30, 0)
    assert after(2000, mmr.from_points(points, 3)).objective == pytest.approx(60, rel=1e-12)


def test_polish_untangles_the_other_routes():
    places = np.array([0, 1000, *range(-1, -200, -1)])
    search = Search(DepotProblem(abs(places[:, None] - places), 2), Settings(time_limit=None))
    search.offer([[1], [*range(2, 201, 2), *range(3, 201, 2)]])
    polish(search)
    assert sorted(route.length for route in search.result().routes) == [398, 2000]
