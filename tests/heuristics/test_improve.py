import math
import threading

import numpy as np
import pytest

import minmaxroute as mmr
from minmaxroute import DepotProblem, NoDepotProblem
from minmaxroute.data.generators import random_stops
from minmaxroute.data.generators.city_grid import city_grid
from minmaxroute.heuristics.improve import Improver, polish, search_routes, warm_start
from minmaxroute.search.settings import Settings
from minmaxroute.search.state import Search
from tests import brute_force, tiny, tiny_streets


def endless(problem, **settings):
    return Search(problem, Settings(time_limit=None, **settings))


def after(iterations, problem, seed=0):
    search = endless(problem)
    Improver(search, seed).run(math.inf, iterations)
    return search


@pytest.mark.parametrize(
    ("make", "optimum"),
    [
        (tiny.depot_problem, brute_force.optimum),
        (tiny.no_depot_problem, brute_force.optimum),
        (tiny.side_problem, brute_force.optimum),
        (tiny_streets.postman_problem, tiny_streets.optimum),
    ],
)
def test_tiny_problems_of_every_kind_reach_the_optimum_without_a_time_limit(make, optimum):
    for seed in range(48):
        problem = make(seed, 5)
        search = endless(problem)
        search_routes(search)
        best = optimum(problem)
        assert search.objective == (None if best is None else pytest.approx(best)), seed


def test_a_depot_alone_gets_empty_routes():
    search = endless(DepotProblem([[0]], 2))
    warm_start(search)
    assert (search.objective, search.plan) == (0, [[], []])


@pytest.mark.parametrize(
    ("file", "options", "iterations", "published", "allowance"),
    [
        ("tsplib/eil51.tsp", {"vehicles": 3, "rounding": "none"}, 30_000, 159.57, 1e-4),
        ("tsplib/ftv44.atsp", {}, 10_000, 1613, 0),
        ("tsplib/pr1002.tsp", {"vehicles": 5, "rounding": "none"}, 20_000, 61975.56, 0.02),
        ("cvrp/E-n51-k5.vrp", {"objective": "minsum"}, 15_000, 521, 0.01),
        (
            "vrptw/R101.txt",
            {"objective": "minsum", "rounding": "down", "decimals": 1},
            8_000,
            1637.7,
            0.01,
        ),
        (
            "tsplib/berlin52.tsp",
            {"problem": "no-depot", "vehicles": 4, "rounding": "down", "min_stops": 2},
            15_000,
            2107,
            0,
        ),
        ("arc/gdb1.dat", {"vehicles": 4}, 5_000, 76, 0),
    ],
)
def test_published_values_are_reached(instances, file, options, iterations, published, allowance):
    search = after(iterations, mmr.read(instances / file, **options))
    assert search.objective <= published * (1 + allowance)


def hidden_routes(stops, vehicles, others):
    """A matrix in which routes of equal size with links of 1 hide among other lengths."""
    rng = np.random.default_rng(1)
    distances = others(rng, (stops + 1, stops + 1))
    for route in np.split(1 + rng.permutation(stops), vehicles):
        distances[[0, *route], [*route, 0]] = 1
    return DepotProblem(distances, vehicles)


def test_routes_hidden_in_a_random_asymmetric_matrix_are_found():
    problem = hidden_routes(48, 4, lambda rng, shape: rng.integers(1, 101, shape))
    assert after(10_000, problem).objective == 13


def test_routes_are_found_when_nearly_every_arc_is_forbidden():
    problem = hidden_routes(40, 2, lambda rng, shape: np.where(rng.random(shape) < 0.06, 5, np.inf))
    assert after(10_000, problem).objective is not None


def test_a_seed_repeats_its_routes_and_another_does_not():
    problem = random_stops.franca_unstructured(40, 3)
    first, again, other = (after(300, problem, seed).plan for seed in (1, 1, 2))
    assert first == again != other


def test_runs_carry_on_and_count_their_iterations():
    search = endless(random_stops.random_plane(150, 4))
    improver = Improver(search)
    improver.run(math.inf, 1)
    first = search.objective
    for _ in range(4):
        improver.run(math.inf, 500)
    assert improver.iterations == 2001
    assert search.objective < first


def test_a_better_plan_of_somebody_else_is_improved_further():
    problem = random_stops.random_plane(400, 4, problem="no-depot")
    search = endless(problem)
    improver = Improver(search, 1)
    improver.run(math.inf, 1)
    assert search.offer(after(2000, problem).plan)
    given = search.objective
    improver.run(math.inf, 1000)
    assert search.objective < given


def test_a_run_without_limits_ends_when_the_bound_is_met_or_the_search_stops():
    search = endless(DepotProblem(1 - np.eye(10), 9))
    search.prove("round trip", 2)
    Improver(search).run(math.inf)
    assert search.result().status == "optimal"

    search = endless(random_stops.random_plane(200, 3), threads=2)
    threading.Timer(0.1, search.stop).start()
    search_routes(search)
    assert search.plan is not None


@pytest.mark.parametrize(
    "make",
    [
        lambda: random_stops.random_plane(600, 7),
        lambda: random_stops.random_plane(600, 7, problem="no-depot"),
        lambda: random_stops.random_plane(300, 300),
        lambda: city_grid(600, 5),
        lambda: DepotProblem(
            random_stops.random_plane(600).distances,
            80,
            objective="minsum",
            demands=np.ones(601),
            capacity=8,
        ),
    ],
)
def test_there_are_routes_even_with_no_time(make):
    search = Search(make(), Settings(time_limit=0))
    warm_start(search)
    assert search.plan is not None


def test_polish_untangles_the_other_routes_of_a_settled_search():
    places = np.array([0, 1000, -1, -2, -3, -4, -5, -6])
    search = endless(DepotProblem(abs(places[:, None] - places), 2))
    search.offer([[1], [7, 2, 6, 3, 5, 4]])
    search.prove("round trip", 2000)
    polish(search)
    assert sorted(route.length for route in search.result().routes) == [12, 2000]


def test_two_distant_triangles_get_a_cycle_each():
    points = np.array([[0, 0], [3, 0], [0, 4], [900, 0], [903, 0], [900, 4]])
    search = endless(NoDepotProblem(np.linalg.norm(points[:, None] - points, axis=2), 2))
    warm_start(search)
    assert search.objective == pytest.approx(12)


@pytest.mark.parametrize("failing", [0, 1])
def test_an_error_in_any_thread_reaches_the_caller(monkeypatch, failing):
    def begin(self, search, seed, patience):
        if seed == failing * 2**31:
            raise ZeroDivisionError

    monkeypatch.setattr(Improver, "__init__", begin)
    monkeypatch.setattr(Improver, "run", lambda self, seconds: None)
    search = Search(random_stops.random_plane(20), Settings(threads=2))
    with pytest.raises(ZeroDivisionError):
        search_routes(search)
    assert search.done
