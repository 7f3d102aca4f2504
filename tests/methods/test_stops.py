"""Every method for depot tours and cycles, through the public API, against brute force."""

import numpy as np
import pytest

import minmaxroute as mmr
from minmaxroute.exact.routes import tuning
from minmaxroute.search.settings import Settings
from minmaxroute.search.state import Search
from tests import brute_force, subset_dp, tiny
from tests.tiny_proofs import by_routes, by_unlisted_routes

FAMILIES = (tiny.depot_problem, tiny.no_depot_problem, tiny.side_problem)


@pytest.mark.parametrize("seed", range(24))
@pytest.mark.parametrize("family", FAMILIES)
def test_auto_proves_the_optimum(family, seed):
    problem = family(seed)
    brute_force.assert_solved(mmr.solve(problem), brute_force.optimum(problem))


@pytest.mark.parametrize("seed", range(100, 116))
@pytest.mark.parametrize("method", ["routes", "edges", "model", "dichotomous", "downward"])
def test_every_exact_method_proves_the_optimum(method, seed):
    problem = tiny.depot_problem(seed, most_stops=5)
    brute_force.assert_solved(mmr.solve(problem, method=method), brute_force.optimum(problem))


@pytest.mark.parametrize("seed", range(200, 224))
@pytest.mark.parametrize("family", FAMILIES)
def test_no_named_bound_passes_the_optimum(family, seed):
    problem = family(seed)
    brute_force.assert_valid(mmr.bound(problem), brute_force.optimum(problem))


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("time_limit", [0, 0.02])
def test_a_time_out_keeps_routes_and_a_valid_bound(seed, time_limit):
    distances = tiny.matrix(tiny.KINDS[seed % 7], 11, np.random.default_rng(seed))
    problem = mmr.DepotProblem(distances, 3)
    result = mmr.solve(problem, time_limit=time_limit)
    assert len(result.routes) == 3
    brute_force.assert_valid(result, subset_dp.optimum(problem))


def test_bound_names_each_bound():
    problem = mmr.DepotProblem(tiny.matrix("plane", 13, np.random.default_rng(1)), 2)
    result = mmr.bound(problem)
    assert set(result.bounds) == {"round trip", "forest", "edge LP", "route LP"}
    assert result.lower_bound == max(result.bounds.values()) <= subset_dp.optimum(problem)


def test_the_round_trip_takes_shortest_paths():
    # Stop 2 is 100 away directly, and 2 away through stops 1 and 3.
    far = np.full((4, 4), 100.0)
    far[0, 1] = far[1, 2] = far[2, 3] = far[3, 0] = 1
    assert mmr.bound(mmr.DepotProblem(far, 1)).bounds["round trip"] == 4


def test_a_wanted_gap_ends_the_search_early():
    points = np.random.default_rng(0).random((150, 2))
    problem = mmr.DepotProblem(np.linalg.norm(points[:, None] - points, axis=2), 4)
    result = mmr.solve(problem, gap=0.5, time_limit=None)
    assert result.status == "feasible"
    assert 0 < result.gap <= 0.5


def test_six_decimals_on_long_distances_are_proved_exactly():
    distances = np.round(tiny.matrix("real", 10, np.random.default_rng(3)) * 997, 6)
    for vehicles, objective in [(1, "minmax"), (3, "minmax"), (3, "minsum")]:
        problem = mmr.DepotProblem(distances, vehicles, objective=objective, min_stops=1)
        result = mmr.solve(problem)
        assert result.lower_bound == result.objective
        assert result.objective == pytest.approx(subset_dp.optimum(problem), rel=1e-13)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"vehicles": 2, "min_stops": 2}, "2 routes of at least 2 need 4 stops"),
        ({"demands": [0, 1, 5, 1], "capacity": 4, "vehicles": 3}, "'b' needs more than the cap"),
        ({"demands": [0, 3, 3, 3], "capacity": 4, "vehicles": 2}, "needs at least 3 vehicles"),
        ({"demands": [0, 3, 3, 3], "capacity": 5, "vehicles": 2}, "a fleet of 2 is too small"),
        ({"max_length": 5, "vehicles": 3}, "'c' is too far away"),
        ({"windows": [(0, 99), (0, 9), (0, 1), (0, 9)]}, "'b' cannot be reached before"),
        ({"max_duration": 7, "service_times": [0, 6, 0, 0]}, "'a' cannot be served before"),
    ],
)
def test_infeasibility_is_proved_and_explained(options, cause):
    line = abs(np.subtract.outer(range(4), range(4)))
    result = mmr.solve(mmr.DepotProblem(line, labels=["home", "a", "b", "c"], **options))
    assert (result.status, result.routes, result.lower_bound) == ("infeasible", [], None)
    assert any(cause in note for note in result.notes)


def test_finding_no_routes_is_unknown():
    ones = np.ones((4, 4))
    problem = mmr.DepotProblem(ones, 2, demands=[0, 3, 3, 3], capacity=5)
    assert mmr.solve(problem, method="heuristic").status == "unknown"


def test_an_option_that_a_method_cannot_use_is_noted():
    result = mmr.solve(tiny.depot_problem(0), solver="cpsat")
    assert any("takes no formulation or solver" in note for note in result.notes)


@pytest.mark.parametrize(
    "name",
    [
        "burma14.tsp",
        "br17.atsp",
        "gr24.tsp",
        "bayg29.tsp",
        "ftv33.atsp",
        "att48.tsp",
        "eil51.tsp",
        "berlin52.tsp",
    ],
)
def test_one_vehicle_proves_the_published_tour(instances, name):
    stem, kind = name.split(".")
    lines = (instances / "tsplib" / f"optimal-lengths-{kind}.txt").read_text().splitlines()
    published = dict(line.replace(" ", "").split(":") for line in lines if ":" in line)
    result = mmr.solve(mmr.read(instances / "tsplib" / name, vehicles=1), time_limit=None)
    assert (result.status, result.objective) == ("optimal", int(published[stem]))


def test_eil51_with_three_vehicles_reaches_the_best_known_value(instances):
    problem = mmr.read(instances / "tsplib" / "eil51.tsp", vehicles=3, rounding="none")
    result = mmr.solve(problem, time_limit=None)
    assert (result.status, round(result.objective, 2)) == ("optimal", 159.57)


def test_att48_with_six_cycles_reaches_the_thesis_value(instances):
    options = {"problem": "no-depot", "metric": "euclidean", "rounding": "down", "min_stops": 2}
    problem = mmr.read(instances / "tsplib" / "att48.tsp", vehicles=6, **options)
    result = mmr.solve(problem, time_limit=None)
    assert (result.status, result.objective) == ("optimal", 6220)


@pytest.mark.parametrize(
    ("name", "options", "published"),
    [
        ("cvrp/E-n22-k4.vrp", {}, 375),
        ("cvrp/A-n32-k5.vrp", {}, 784),
        ("vrptw/C101.txt", {"rounding": "down", "decimals": 1}, 827.3),
    ],
)
def test_min_sum_proves_published_optima(instances, name, options, published):
    result = mmr.solve(mmr.read(instances / name, objective="minsum", **options), time_limit=None)
    assert (result.status, result.objective) == ("optimal", published)


def test_a_load_that_fits_only_after_rounding_is_not_used():
    demands = [0, 1 / 3, 2 / 3 + 1.00001e-9, 0.9]
    problem = mmr.DepotProblem(np.ones((4, 4)), 2, demands=demands, capacity=1)
    assert mmr.solve(problem, time_limit=1).routes == []


def test_a_long_service_may_have_a_cycle_to_itself():
    line = abs(np.subtract.outer(*[[0, 500, 545, 595, 600]] * 2))
    search = Search(mmr.NoDepotProblem(line, 3, service_times=[80, 0, 0, 0, 0]))
    search.offer([[0], [1], [2, 3, 4]])
    by_routes(search)
    brute_force.assert_solved(search.result(), 90)


def test_the_ladder_stays_below_the_cap_that_narrowed_its_links(monkeypatch):
    monkeypatch.setattr(tuning, "HEAD_START", 0)
    distances = tiny.matrix("real", 7, np.random.default_rng(4))
    distances[1, 2] = distances[2, 1] = 1e13  # This makes the units coarse.
    search = Search(mmr.DepotProblem(distances, 2), Settings(time_limit=20, threads=1))
    by_unlisted_routes(search)
    brute_force.assert_valid(search.result(), brute_force.optimum(search.problem))
