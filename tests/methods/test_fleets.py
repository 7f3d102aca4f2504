"""Every bound for a fleet, without the heuristic, against brute force and the checker."""

import numpy as np
import pytest

import minmaxroute as mmr
from minmaxroute import DepotProblem, InputError, Only, PostmanProblem, Vehicle
from minmaxroute.certificates.checking import certified_units
from minmaxroute.certificates.fields import InvalidCertificateError
from minmaxroute.certificates.simple import INFEASIBLE
from minmaxroute.certificates.writing import certificate_of
from minmaxroute.data.problems.units import HIGHEST_CAP
from minmaxroute.exact.bounds import simple
from minmaxroute.exact.bounds.forest.ascent import forest_bound
from minmaxroute.exact.edges.caps import EdgeProving, edge_bound
from minmaxroute.exact.postman import workload
from minmaxroute.search.settings import Settings
from minmaxroute.search.state import Search
from tests.tiny_fleets import KINDS, fleet_case

STOPS = ("tours", "side")


def flow_bound(search):
    """Ask the root LP about the cap under a guess, which it refutes only if it may."""
    simple.round_trip(search)
    if not search.settled:
        search.cap = min(search.lower + search.lower // 8, HIGHEST_CAP)
        edge_bound(search, 10)


def few_nodes(search):
    """Branch for a while: the tree would go through every relaxed solution that no vehicles fit."""
    proving = EdgeProving(search)
    proving.running = 1
    for _ in range(8):
        proving.run(0, 0)


BOUNDS = {
    "counting": (simple.counting, KINDS),
    "round trip": (simple.round_trip, KINDS),
    "forest": (lambda search: forest_bound(search, 10), STOPS),
    "edge LP": (lambda search: edge_bound(search, 10), STOPS),
    "flow": (flow_bound, STOPS),
    "edge branching": (few_nodes, STOPS),
    "service": (workload.service_bound, ("postman",)),
    "parity": (lambda search: workload.parity_bound(search, 10), ("postman",)),
}


def bounded(problem, name):
    """Return the search after one bound, and its certificate, which the checker has accepted."""
    search = Search(problem, Settings(threads=1, certify=True))
    BOUNDS[name][0](search)
    certificate = certificate_of(problem, *search.evidence())
    assert certified_units(certificate, problem) == search.lower
    return search, certificate


def check_bound(name, kind, seed):
    """Return whether the bound is positive, after checking it and one that is raised too far."""
    problem, optimum = fleet_case(kind, seed)
    if problem.fleet.is_plain:
        return False
    search, certificate = bounded(problem, name)
    assert certificate["format"] == 3
    if optimum is not None:
        assert problem.units.value(search.lower) <= optimum * (1 + 1e-12)
        assert search.objective is None or search.objective >= optimum * (1 - 1e-12)
        certificate["bound"] = raised = problem.units.limit(optimum) + 1
        if "cap" in certificate["proof"]:
            certificate["proof"]["cap"] = raised - 1
        with pytest.raises(InvalidCertificateError):
            certified_units(certificate, problem)
    return search.lower > 0


@pytest.mark.parametrize("name", BOUNDS)
def test_bound_is_true_and_certified(name):
    assert sum(check_bound(name, kind, seed) for kind in BOUNDS[name][1] for seed in range(10))


@pytest.mark.parametrize("kind", KINDS)
def test_solve_proves_the_optimum(kind):
    for seed in range(4):
        problem, optimum = fleet_case(kind, seed)
        result = mmr.solve(problem, threads=1)
        assert result.status == ("infeasible" if optimum is None else "optimal")
        assert result.objective == pytest.approx(optimum)
        if optimum is not None:
            assert mmr.bound(problem, threads=1).lower_bound <= optimum * (1 + 1e-12)


def on_a_line(*positions):
    return abs(np.subtract.outer(positions, positions))


def test_round_trip_takes_only_the_vehicles_that_can_serve_a_stop():
    fleet = [Vehicle("near", start=0, capacity=1), Vehicle("far", start=1, capacity=5)]
    problem = DepotProblem(on_a_line(0, 10, 1), fleet=fleet, demands=[0, 0, 3])
    assert bounded(problem, "round trip")[0].lower == 18


def test_a_stop_that_no_vehicle_can_serve_is_named_with_each_cause():
    fleet = [Vehicle("bike", capacity=1), Vehicle("van", max_length=5), Vehicle("lorry")]
    problem = DepotProblem(on_a_line(0, 1, 9), fleet=fleet, demands=[0, 1, 3])
    search, _ = bounded(problem.assuming([Only(2, ["bike", "van"])]), "round trip")
    assert search.notes[-1] == (
        "infeasible: no vehicle can serve stop 2: for 'bike' it needs more than the capacity; "
        "for 'van' it is too far away for the limit on a route; "
        "for 'lorry' it is reserved for other types"
    )


@pytest.mark.parametrize(("small", "bound"), [(1, INFEASIBLE), (2, 0)])
def test_counting_adds_up_the_capacities_of_the_types(small, bound):
    fleet = [Vehicle("small", capacity=small), Vehicle("large", capacity=4)]
    problem = DepotProblem(on_a_line(0, 1, 2, 3), fleet=fleet, demands=[0, 2, 2, 2])
    assert bounded(problem, "counting")[0].lower == bound


@pytest.mark.parametrize("name", ["forest", "edge branching"])
def test_work_is_shared_by_speed(name):
    """Six stops, all 10 apart: 80 of travel at the least, by speeds of 1 and 1/3 a minute."""
    fleet = [Vehicle("fast", speed=60), Vehicle("slow", speed=20)]
    problem = DepotProblem(10 * (1 - np.eye(7)), fleet=fleet)
    assert problem.units.value(bounded(problem, name)[0].lower) == 60


@pytest.mark.parametrize("name", ["forest", "edge LP"])
def test_each_depot_sends_out_only_its_own_vehicles(name):
    """Both must go out, and one depot is 100 from the stops, though the merged depot is near."""
    fleet = [Vehicle("near", start=0), Vehicle("far", start=1)]
    problem = DepotProblem(on_a_line(0, -100, 1, 2, 3), fleet=fleet, min_stops=1)
    assert bounded(problem, name)[0].lower >= 101


STAR = [("hub", leaf, 6) for leaf in "abcd"]


def test_closed_walks_take_dead_ends_twice_at_the_total_speed():
    fleet = [Vehicle("foot", speed=20, start="a"), Vehicle("bike", speed=60, start="b")]
    problem = PostmanProblem(STAR, fleet=fleet)
    bounds = [bounded(problem, name)[0].lower for name in ("service", "parity")]
    assert list(map(problem.units.value, bounds)) == [18, 36]


def test_the_checker_refuses_parity_for_open_walks():
    from minmaxroute.certificates.aggregate import workload as rule

    _, certificate = bounded(PostmanProblem(STAR, 2, depot=["a", "b"]), "parity")
    opened = PostmanProblem(STAR, fleet=[Vehicle(count=2, start="a", end="any")])
    with pytest.raises(InvalidCertificateError, match="closed walks"):
        rule(opened, certificate["proof"])


def test_the_edge_engine_alone_refuses_a_fleet():
    with pytest.raises(InputError, match="like vehicles at one depot"):
        mmr.solve(DepotProblem(on_a_line(0, 1, 2, 3), 2, depot=[0, 1]), method="edges")


@pytest.mark.parametrize("method", ["dichotomous", "downward"])
def test_the_searches_over_the_cap_honour_a_fleet(method):
    cases = [fleet_case(kind, seed, 4) for kind in STOPS for seed in range(5)]
    cases = [(problem, best) for problem, best in cases if problem.objective == "minmax"]
    assert any(not problem.fleet.is_plain for problem, _ in cases)
    for problem, best in cases:
        result = mmr.solve(problem, method=method, threads=1)
        assert result.status == ("infeasible" if best is None else "optimal")
        assert result.objective == pytest.approx(best)
