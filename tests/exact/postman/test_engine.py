"""Tour cuts in the route engine. No heuristic helps, nor the aggregate LP's own bound."""

import math
from unittest.mock import patch

import pytest

import minmaxroute as mmr
from minmaxroute import InvalidCertificateError, PostmanProblem, Vehicle
from minmaxroute.certificates.checking import tree_rule
from minmaxroute.data.evidence.proof import Visitors
from minmaxroute.data.problems.roads import Roads
from minmaxroute.exact.postman.aggregate import Aggregate
from minmaxroute.exact.postman.engine import TopWalks
from minmaxroute.exact.routes.caps import Ladder
from minmaxroute.heuristics.last_resort import offer_nearest_neighbour
from minmaxroute.search.schedule import run_together
from minmaxroute.search.state import Search
from tests.tiny_proofs import certificate_by, checked_bound
from tests.tiny_streets import optimum, postman_problem

# Five loops lie beyond a bridge. Two walks take 50, and three 40.
STREETS = [(0, 1, 10, False), *[(1, 1, 10)] * 5, (0, 0, 1)]
BRIDGE = PostmanProblem(STREETS, 3, min_stops=0)


def by_walks(search):
    offer_nearest_neighbour(search)
    with patch.object(Aggregate, "_report"):
        top = TopWalks(search, Aggregate(search, Roads(search.problem)))
        run_together(search, [top, Ladder(top)])


def uses_tour_cuts(certificate):
    return any(kind == "visitors" for kind, *_ in certificate["proof"].get("expressions", ()))


def test_the_engine_finds_and_proves_the_optimum():
    with_cuts = 0
    for seed in range(16):
        problem = postman_problem(seed, 8, vehicles=2 + seed % 3, min_stops=seed % 2)
        if (best := optimum(problem)) is not None:
            certificate = certificate_by(by_walks, problem)
            assert checked_bound(certificate, problem) == pytest.approx(best, rel=1e-6)
            assert certificate["format"] == 3 or not uses_tour_cuts(certificate)
            with_cuts += uses_tour_cuts(certificate)
    assert with_cuts >= 3


@pytest.mark.parametrize("has_lp", [True, False])
def test_a_tree_inherits_no_cut_of_a_lower_cap(has_lp):
    def most_tours(tree):
        cuts = (cut.expression for cut in tree.root.cuts)
        return max((cut.tours for cut in cuts if isinstance(cut, Visitors)), default=0)

    search = Search(BRIDGE)
    search.offer([[2, 4, 6, 8, 10], [12], []])
    with patch.object(Aggregate, "_report"):
        top = TopWalks(search, Aggregate(search, Roads(BRIDGE)))
        low = top.tree_below(44, top.tree.root)
        high = (top if has_lp else TopWalks(search, None)).tree_below(45, low.root)
    assert (most_tours(low), most_tours(high)) == (3, 2 if has_lp else 0)


def least(problem, tree_cap, tours, cap):
    expression = ["visitors", [1], tours, cap, 1, [], []]
    proof = {"cap": tree_cap, "expressions": [expression], "memories": []}
    return tree_rule("routes", problem, proof).row(0).least


def test_the_checker_derives_a_tour_cut():
    assert least(BRIDGE, 39, 3, 44) == 6
    assert least(BRIDGE, 39, 2, 69) == 4


@pytest.mark.parametrize(
    ("problem", "tree_cap", "tours", "cap", "fault"),
    [
        (BRIDGE, 45, 3, 44, "the cap of a tour cut"),
        (BRIDGE, 45, 3, 45, "fewer walks"),
        (BRIDGE, 39, 0, 39, "is not odd"),
        (PostmanProblem(STREETS, fleet=[Vehicle(start=0), Vehicle(start=1)]), 39, 2, 39, "like"),
    ],
)
def test_the_checker_refuses_a_tour_cut_that_may_not_hold(problem, tree_cap, tours, cap, fault):
    with pytest.raises(InvalidCertificateError, match=fault):
        least(problem, tree_cap, tours, cap)


def test_a_proof_with_tour_cuts_survives_a_checkpoint(instances, tmp_path, key):
    problem = mmr.read(instances / "arc" / "gdb8.dat", vehicles=6)
    options = {"time_limit": math.inf, "threads": 1, "checkpoint": tmp_path / "state.zip"}
    assert mmr.solve(problem, **options).status == "optimal"
    result = mmr.solve(problem, certificate=tmp_path / "proof.json", **options)
    assert "visitors" in (tmp_path / "proof.json").read_text()
    assert mmr.verify(result, problem, certificate=tmp_path / "proof.json").status == "optimal"
