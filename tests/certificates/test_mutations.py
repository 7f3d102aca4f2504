"""No change to a valid certificate may certify more than the optimum, or crash the checker."""

import copy
import json
import math
from functools import cache
from pathlib import Path

import numpy as np
import pytest

import minmaxroute
from minmaxroute import DepotProblem, InvalidCertificateError
from minmaxroute.certificates.files import fingerprint, load
from minmaxroute.certificates.simple import INFEASIBLE
from minmaxroute.data.problems.roads import Roads
from minmaxroute.exact.bounds.forest.ascent import forest_bound
from minmaxroute.exact.bounds.simple import spread
from minmaxroute.exact.criteria.opening import open_search
from minmaxroute.exact.postman.aggregate import Aggregate
from minmaxroute.heuristics.improve import warm_start
from tests.tiny_proofs import (
    by_edges,
    by_routes,
    by_weak_routes,
    certificate_by,
    checked_bound,
    tiny_case,
)

JUNK = [None, "7", 1.5, True, [], {}, [[]], -1, 2**63, -(2**63), 2**64 + 1, 10**400, math.inf]


def by_aggregate(search):
    warm_start(search)
    Aggregate(search, Roads(search.problem)).raise_bound(math.inf)


SOURCES = {
    "routes": (by_routes, ["depot", "side", "no-depot", "postman"]),
    "branched routes": (by_weak_routes, ["depot", "side", "no-depot", "postman"]),
    "edges": (by_edges, ["depot", "side", "criteria"]),
    "forest": (lambda search: forest_bound(search, math.inf), ["depot", "no-depot"]),
    "spread": (spread, ["no-depot"]),
    "one-tree": (open_search, ["criteria"]),
    "aggregate": (by_aggregate, ["postman"]),
}


PAIRS = Path(__file__).parents[1] / "fixtures" / "certificates-format-2"
EVERY_SOURCE = [*SOURCES, "pairs"]


def saved_pairs():
    """Yield the saved certificates of format 2, as five stops seldom need a split on a pair."""
    for name, case in json.loads((PAIRS / "cases.json").read_text()).items():
        certificate = load(PAIRS / f"{name}.gz")
        assert any(kind == "together" for kind, *_ in certificate["proof"]["expressions"])
        yield getattr(minmaxroute, case["type"])(**case["arguments"]), case["optimum"], certificate


@cache
def valid(source):
    """Return a few feasible problems, each with its optimum and a certificate."""
    if source == "pairs":
        return list(saved_pairs())
    work, kinds = SOURCES[source]
    cases = (tiny_case(kind, seed, 5) for seed in range(1, 40) for kind in kinds)
    found = []
    for problem, best in cases:
        if 0 < best < math.inf and problem.vehicles < 4 and len(problem.labels) > 2:
            certificate = certificate_by(work, problem)
            if certificate["bound"] and len(certificate["proof"].get("cases", ())) < 12:
                found.append((problem, best, certificate))
            if len(found) == 4:
                return found
    raise AssertionError(source)


def slots(value):
    """Yield each container with each of its keys."""
    if isinstance(value, dict | list):
        for key in list(value) if isinstance(value, dict) else range(len(value)):
            yield value, key
            yield from slots(value[key])


def mutate(certificate, rng):
    every = list(slots(certificate["proof"]))
    holder, key = every[rng.integers(len(every))]
    value, choice = holder[key], rng.random()
    if choice < 0.15:
        del holder[key]
    elif choice < 0.35 or type(value) is not int:
        holder[key] = copy.deepcopy(JUNK[rng.integers(len(JUNK))])
    else:
        changed = [
            value + 1,
            value - 1,
            -value,
            0,
            2 * value,
            value // 2,
            value << 14,
            value + 2**64,
        ]
        holder[key] = changed[rng.integers(len(changed))]


def overreaching(certificate, problem, best):
    """Return a copy that states one unit more than the optimum, with every cap raised to match."""
    forged, scale = copy.deepcopy(certificate), problem.units.scale
    cap = round(best * scale) if problem.units.exact else math.ceil(best * scale)
    forged["bound"] = cap + 1
    if "cap" in forged["proof"]:
        forged["proof"]["cap"] = cap
    if "refuted" in forged["proof"]:
        forged["proof"] |= {"refuted": cap, "cap": max(cap, certificate["proof"]["cap"])}
    for expression in forged["proof"].get("expressions", ()):
        if expression[0] == "overrun":
            expression[2] = max(expression[2], cap)
    return forged


@pytest.mark.parametrize("source", EVERY_SOURCE)
def test_no_mutation_proves_more_than_the_optimum(source, rounds=40):
    rng = np.random.default_rng(0)
    for problem, best, certificate in valid(source):
        assert checked_bound(certificate, problem) <= best * (1 + 1e-12)
        for attempt in range(rounds):
            forged = overreaching(certificate, problem, best)
            for _ in range(attempt % 3):
                if forged["proof"]:
                    mutate(forged, rng)
            with pytest.raises(InvalidCertificateError) as caught:
                checked_bound(forged, problem)
            assert "\n" not in str(caught.value) and len(str(caught.value)) < 250


@pytest.mark.parametrize("source", EVERY_SOURCE)
def test_a_raised_bound_is_refused(source):
    for problem, _, certificate in valid(source):
        with pytest.raises(InvalidCertificateError, match="but states infeasibility"):
            checked_bound(certificate | {"bound": INFEASIBLE}, problem)


def tree(work, kind):
    """Return a problem and a copy of a certificate that branches."""
    for seed in range(40):
        problem, best = tiny_case(kind, seed, 5)
        if (
            best < math.inf
            and len((found := certificate_by(work, problem))["proof"].get("cases", ())) > 1
        ):
            return problem, found
    raise AssertionError


@pytest.mark.parametrize(("work", "kind"), [(by_edges, "depot"), (by_weak_routes, "postman")])
def test_each_fault_in_a_tree_is_named(work, kind):
    problem, certificate = tree(work, kind)
    proof, cases = certificate["proof"], certificate["proof"]["cases"]
    leaf = cases[-1]["steps"][-1]

    def refused(message, **changes):
        with pytest.raises(InvalidCertificateError, match=message):
            checked_bound(certificate | {"proof": proof | changes}, problem)

    def root(**changes):
        return [{"steps": [leaf | {"terms": []} | changes]}]

    refused("lacks a case", cases=cases[:-1])
    refused("complete without it", cases=[*cases, cases[-1]])
    refused("do not refute it", cases=[{"steps": []}])
    refused("too deep", cases=[{"steps": [], "split": cases[0]["split"]}] * 3000)
    refused("neither a valid cut", expressions=[["entering", [1]]], cases=root(terms=[[0, 2, 5]]))
    refused("neither a valid cut", expressions=[["entering", [1]]], cases=root(terms=[[0, 0, -5]]))
    refused("no meaning", expressions=[["comb", [1]]], cases=root(terms=[[0, 0, 1]]))
    refused("too large", cases=root(prizes=[2**60] * len(leaf["prizes"])))
    refused("too large", expressions=[["entering", [1]]], cases=root(terms=[[0, 1, 2**64]]))


@pytest.mark.parametrize(
    "change",
    [
        {"vehicles": 3},
        {"depot": 1},
        {"open": True},
        {"objective": "minsum"},
        {"min_stops": 2},
        {"max_length": 500},
        {"demands": [0, 1, 1, 1, 1, 1], "capacity": 3},
        {"windows": [[0, 500]] * 6},
        {"distances": np.ones((6, 6))},
    ],
)
def test_a_certificate_is_tied_to_its_instance_and_options(change):
    options = {"distances": np.random.default_rng(0).integers(10, 50, (6, 6)), "vehicles": 2}
    certificate = certificate_by(by_routes, DepotProblem(**options))
    with pytest.raises(InvalidCertificateError, match="another instance, or for other options"):
        checked_bound(certificate, DepotProblem(**options | change))


@pytest.mark.parametrize("source", EVERY_SOURCE)
def test_a_forged_fingerprint_gains_nothing(source):
    for _, _, certificate in valid(source):
        for other, best, _ in valid(source):
            forged = certificate | {"problem": other.kind, "fingerprint": fingerprint(other)}
            with pytest.raises(InvalidCertificateError):
                checked_bound(overreaching(forged, other, best), other)
