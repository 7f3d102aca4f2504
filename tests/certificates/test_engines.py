"""What the engines record must check, and must reach the optimum."""

import math
from collections import Counter

import pytest

import minmaxroute as mmr
from minmaxroute.data.problems.tours import Tours
from minmaxroute.exact.bounds import simple
from minmaxroute.exact.bounds.forest.ascent import forest_bound
from tests import subset_dp
from tests.tiny_proofs import (
    KINDS,
    TASK_KINDS,
    by_edges,
    by_pairs,
    by_routes,
    by_unlisted_routes,
    by_weak_routes,
    certificate_by,
    checked_bound,
    tiny_case,
)


def features(certificate):
    proof = certificate["proof"]
    found = Counter(expression[0] for expression in proof.get("expressions", ()))
    for case in proof.get("cases", ()):
        found["split"] += "split" in case
        found["narrowing"] += len(case["steps"]) - ("split" not in case)
        found["listing"] += any("listing" in step for step in case["steps"])
    return +found


def prove_all(work, cases):
    found = Counter()
    for problem, best in cases:
        certificate = certificate_by(work, problem)
        assert best * (1 - 1e-6) <= checked_bound(certificate, problem) <= best * (1 + 1e-12)
        found += features(certificate)
    return found


@pytest.mark.parametrize("kind", TASK_KINDS)
def test_route_trees_prove_the_optimum(kind):
    prove_all(by_routes, (tiny_case(kind, seed) for seed in range(14)))


def test_route_trees_that_must_branch_prove_the_optimum():
    cases = (tiny_case(kind, seed) for kind in TASK_KINDS for seed in range(14))
    assert {"split", "narrowing", "crossing"} <= prove_all(by_weak_routes, cases).keys()


@pytest.mark.parametrize("kind", ["depot", "no-depot"])
def test_splits_on_pairs_check_and_alone_need_format_2(kind):
    formats = set()
    for seed in range(30):
        problem = mmr.random_plane(10, 3, seed, problem=kind)
        certificate = certificate_by(by_pairs, problem)
        assert checked_bound(certificate, problem) == subset_dp.optimum(problem)
        assert certificate["format"] == (2 if features(certificate)["together"] else 1)
        formats.add(certificate["format"])
        if seed >= 4 and 2 in formats:
            break
    assert 2 in formats


def test_subset_rows_check():
    problems = [mmr.franca_structured(11, 3, seed) for seed in range(3)]
    problems += [mmr.random_plane(10, 3, seed, problem="no-depot") for seed in range(2)]
    cases = [(problem, subset_dp.optimum(problem)) for problem in problems]
    assert prove_all(by_unlisted_routes, cases)["subset"]


def test_edge_trees_prove_the_optimum():
    cases = [tiny_case(kind, seed, 5) for kind in KINDS for seed in range(12)]
    cases = [
        case for case in cases if Tours.suit(case[0]) and case[0].vehicles < len(case[0].labels)
    ]
    wanted = {"split", "narrowing", "entering", "blossom", "tour", "overrun", "edge"}
    assert wanted <= prove_all(by_edges, cases).keys()


@pytest.mark.parametrize("kind", ["depot", "side", "no-depot"])
def test_quick_bounds_and_forests_check(kind):
    far = simple.spread if kind == "no-depot" else simple.round_trip
    rules = set()
    for seed in range(14):
        problem, best = tiny_case(kind, seed)
        for work in (simple.counting, far, lambda search: forest_bound(search, math.inf)):
            certificate = certificate_by(work, problem)
            assert checked_bound(certificate, problem) <= best * (1 + 1e-12)
            rules.add(certificate["proof"]["rule"])
    wanted = {"forest", "spread"} if kind == "no-depot" else {"potentials", "round-trip"}
    assert {"counting", *wanted} <= rules
