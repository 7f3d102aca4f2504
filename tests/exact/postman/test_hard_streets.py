import math

import pytest

from minmaxroute import InvalidCertificateError, PostmanProblem, Vehicle
from minmaxroute.certificates.checking import tree_rule
from minmaxroute.data.problems.fewer_streets import with_fewer_streets
from minmaxroute.data.problems.roads import Roads
from minmaxroute.exact.postman import tour, tuning
from minmaxroute.exact.postman.covering import Cover
from minmaxroute.exact.postman.hard_streets import HardStreets
from minmaxroute.heuristics.last_resort import offer_nearest_neighbour
from minmaxroute.search.schedule import run_together
from tests.tiny_proofs import certificate_by, checked_bound
from tests.tiny_streets import optimum, postman_problem

# Three far streets and a near one. One of two postmen has to go to two of the far ones.
STAR = [(0, 1, 10), (0, 2, 10), (0, 3, 10), (0, 0, 1), (0, 4, 1, False)]


def by_hard_streets(search):
    offer_nearest_neighbour(search)
    search.prove("SPT", tour.shortest_path_tour(Roads(search.problem)))
    run_together(search, [HardStreets(search)])


@pytest.fixture(autouse=True)
def for_tiny_networks(monkeypatch):
    monkeypatch.setattr(tuning, "HARD_STREET_SHARE", 0.7)
    monkeypatch.setattr(tuning, "HARD_PATIENCE", 50)
    monkeypatch.setattr(tuning, "FIRST_HARD_STEP", 0.2)
    monkeypatch.setattr(tuning, "FINEST_HARD_STEP", 0.02)


@pytest.mark.parametrize("gives_up_at_once", [False, True])
def test_bounds_from_fewer_streets_hold_for_all(gives_up_at_once, monkeypatch):
    if gives_up_at_once:  # The engine then has to find the walks that do fit.
        monkeypatch.setattr(Cover, "fit", lambda self, cap, _: self.longest <= cap)
    proofs = 0
    for seed in range(10):
        problem = postman_problem(seed, 7, vehicles=2, min_stops=None)
        certificate = certificate_by(by_hard_streets, problem)
        assert checked_bound(certificate, problem) <= optimum(problem)
        proofs += "streets" in certificate["proof"]
    assert proofs >= 3


def test_a_certificate_names_the_streets_and_needs_all_of_them():
    problem = PostmanProblem(STAR, 2)
    certificate = certificate_by(by_hard_streets, problem)
    assert (certificate["format"], certificate["proof"]["streets"]) == (3, [0, 1, 2])
    assert checked_bound(certificate, problem) == optimum(problem) == 40
    certificate["proof"]["streets"] = [0, 1, 3]
    with pytest.raises(InvalidCertificateError):
        checked_bound(certificate, problem)


@pytest.mark.parametrize(
    ("streets", "options", "fault"),
    [
        ([0, 4], {}, "not required"),
        ([], {}, "not required"),
        ([0, 0], {}, "repeated"),
        ([0, 5], {}, "range"),
        ([0], {"fleet": [Vehicle(start=0), Vehicle(start=1)]}, "like postmen"),
    ],
)
def test_the_checker_refuses_streets_that_are_no_relaxation(streets, options, fault):
    proof = {"cap": 1, "expressions": [], "memories": [], "streets": streets}
    with pytest.raises(InvalidCertificateError, match=fault):
        tree_rule("routes", PostmanProblem(STAR, **options), proof)


def test_fewer_streets_keep_the_units_and_leave_the_problem_as_it_was():
    problem = PostmanProblem([(at, at + 1, math.sqrt(2 + at)) for at in range(40)], 2)
    fewer = with_fewer_streets(problem, [3])
    assert (fewer.units, fewer.graph.task_count, fewer.min_stops) == (problem.units, 1, 0)
    assert (problem.graph.task_count, problem.min_stops) == (40, 1)
