"""The checker's pricing and listing, on certificates that no engine made.

With any multipliers at all, listing decides a cap. So it must accept the cap just under the
optimum, and must find the solution at the optimum itself, whatever narrowing went before.
"""

import math

import numpy as np
import pytest

from minmaxroute import DepotProblem, NoDepotProblem
from minmaxroute.certificates.fields import InvalidCertificateError
from minmaxroute.certificates.routes.rule import RouteRule
from minmaxroute.certificates.simple import ceiling
from minmaxroute.certificates.tree import Decision, refuted_bound
from tests.tiny_proofs import TASK_KINDS, tiny_case


def some(rng, count, least=1):
    return (least + np.flatnonzero(rng.random(count) < 0.5)).tolist()


def random_proof(problem, cap, rng):
    """A tree of random splits, whose steps weigh random cuts and the decisions above them."""
    graph, tasks = problem.graph, problem.graph.task_count
    expressions = [["entering" if graph.has_depot else "touching", some(rng, tasks)]]
    expressions += [["crossing", some(rng, len(graph.link), 0)], ["entering", some(rng, tasks)]]
    expressions += [[k, *rng.integers(0, tasks + 1, 2).tolist()] for k in ("adjacent", "follows")]
    for _ in range(3 * (tasks > 1)):
        expressions.append(["together", *(1 + rng.choice(tasks, 2, replace=False)).tolist()])
    splittable = len(expressions)
    if tasks > 2:
        for _ in range(3):
            three = (1 + rng.choice(tasks, 3, replace=False)).tolist()
            expressions.append(["subset", three, some(rng, tasks)])
    proof = {"cap": cap, "expressions": expressions, "cases": []}
    proof["anchors"] = (1 + rng.permutation(tasks)).tolist()
    proof["memories"] = [[some(rng, tasks) for _ in range(tasks)]]
    rule = RouteRule(problem, proof)
    rows = [(number, rule.row(number)) for number in range(len(expressions))]
    cuts = [(n, 1, -1) if row.kind == "subset" else (n, row.least, 1) for n, row in rows]
    cuts += [(n, 1, -1) for n, row in rows if row.kind == "together"]

    def step(decisions, **more):
        terms = [[n, b, 2 * sign * int(rng.integers(150))] for n, b, sign in cuts + decisions]
        prizes = rng.integers(-100, 600, tasks).tolist()
        lengths = {"lengths": [int(rng.integers(2000)) * 2**50 // (cap + 1)], "shift": 50}
        return {**lengths, "terms": terms, "prizes": prizes, "memory": 0, **more}

    def add_case(decisions):
        if len(decisions) == 2:
            proof["cases"].append({"steps": [step(decisions), step(decisions, listing=True)]})
            return
        number, bound = int(rng.integers(splittable)), int(rng.integers(2))
        proof["cases"].append({"steps": [step(decisions)], "split": [number, bound]})
        add_case([*decisions, (number, bound, -1)])
        add_case([*decisions, (number, bound + 1, 1)])

    add_case([])
    return proof


@pytest.mark.parametrize("kind", TASK_KINDS)
def test_listing_refutes_every_cap_below_the_optimum_and_no_other(kind, seeds=range(6, 26)):
    for seed in seeds:
        problem, best = tiny_case(kind, seed, 6 if seed < 14 else 5)
        rng, units = np.random.default_rng(seed), problem.units
        below = ceiling(problem.graph) if best == math.inf else units.cap_below(best)
        if below >= 0:
            proof = random_proof(problem, below, rng)
            assert refuted_bound(RouteRule(problem, proof), proof) > below
        if best < math.inf:
            proof = random_proof(
                problem, below + 1 if units.exact else int(best * units.scale), rng
            )
            with pytest.raises(InvalidCertificateError, match="hold a solution"):
                refuted_bound(RouteRule(problem, proof), proof)


def test_a_free_cycle_of_negative_weight_does_not_go_on_for_ever():
    distances = np.zeros((4, 4))
    distances[0, 1:] = distances[1:, 0] = 5
    problem = DepotProblem(distances, 1)
    step = {"lengths": [0], "shift": 0, "terms": [], "prizes": [1, 1, 1], "memory": 0}
    cases = [{"steps": [step | {"listing": True}]}]
    proof = {"cap": 10, "expressions": [], "memories": [[[], [], []]], "cases": cases}
    with pytest.raises(InvalidCertificateError, match="hold a solution"):
        refuted_bound(RouteRule(problem, proof), proof)


def test_marks_beyond_the_first_word_count():
    """On a line of 70 stops, each with a vehicle of its own, only the farthest decides."""
    line = np.arange(71.0)
    problem = DepotProblem(abs(line[:, None] - line), 70, demands=np.ones(71), capacity=1)
    step = {"lengths": [0], "shift": 0, "terms": [], "prizes": [0] * 70, "memory": 0}
    proof = {"expressions": [], "memories": [[[]] * 70], "cases": [{"steps": [step]}]}
    step["listing"] = True
    assert refuted_bound(RouteRule(problem, proof | {"cap": 139}), proof) == 140
    with pytest.raises(InvalidCertificateError, match="hold a solution"):
        refuted_bound(RouteRule(problem, proof | {"cap": 140}), proof)


def pair_step(*terms, prizes=(0, 0, 0)):
    return {"lengths": [0], "shift": 0, "terms": list(terms), "prizes": list(prizes), "memory": 0}


def pair_bound(problem, cap, cases, expression=("together", 1, 2), anchors=(1, 2, 3)):
    proof = {"cap": cap, "expressions": [list(expression)], "cases": cases}
    proof |= {"anchors": list(anchors), "memories": [[[1, 2, 3]] * 3]}
    return refuted_bound(RouteRule(problem, proof), proof)


def triangle(kind):
    """Three tasks for two routes: a route with two costs 30, and one with a single task less."""
    if kind == "depot":
        return DepotProblem(10 - 10 * np.eye(4), 2)
    return NoDepotProblem(15 - 15 * np.eye(3), 2, min_stops=1)


# Apart, tasks 1 and 2 take a route each and leave none for task 3. Together, they fit no route.
APART = {"steps": [pair_step([0, 0, -2], prizes=(2, 2, 2))]}
JOINED = {"steps": [pair_step([0, 1, 2])]}
SPLIT = {"steps": [], "split": [0, 0]}


@pytest.mark.parametrize(
    ("kind", "anchors"),
    [("depot", ()), ("cycles", (1, 2, 3)), ("cycles", (2, 3, 1)), ("cycles", (3, 1, 2))],
)
def test_a_pair_is_refuted_only_while_no_route_serves_both(kind, anchors):
    problem, by_listing = triangle(kind), {"steps": [pair_step() | {"listing": True}]}
    assert pair_bound(problem, 29, [SPLIT, APART, JOINED], anchors=anchors) == 30
    with pytest.raises(InvalidCertificateError, match="case 1: its steps do not refute it"):
        pair_bound(problem, 30, [SPLIT, APART, JOINED], anchors=anchors)
    # No solution has the pair on fewer than no routes, which leaves the other side to fail.
    below_zero = [{"steps": [], "split": [0, -1]}, {"steps": [pair_step([0, -1, -2])]}]
    with pytest.raises(InvalidCertificateError, match=r"case 2: .* hold a solution"):
        pair_bound(problem, 30, [*below_zero, by_listing], anchors=anchors)


@pytest.mark.parametrize("anchors", [(1, 2, 3), (2, 3, 1), (3, 1, 2)])
@pytest.mark.parametrize("kind", ["depot", "cycles"])
def test_a_route_that_serves_a_pair_earns_its_weight(kind, anchors):
    proof = {"cap": 30, "expressions": [["together", 1, 2]], "anchors": list(anchors)}
    rule = RouteRule(triangle(kind), proof | {"memories": [[[1, 2, 3]] * 3]})
    joined = (Decision(0, True, 1),)
    # Prizes that make the route of 1 and 2 as light as that of 3 alone, and any other heavier.
    usable = rule.apply(pair_step([0, 1, 2], prizes=(-1, -1, 0)), rule.everything, joined)
    links = {frozenset(link) - {0} for link in np.argwhere(usable.any(axis=0)).tolist()}
    assert {link for link in links if len(link) == 2} == {frozenset({1, 2})}


@pytest.mark.parametrize(
    ("cases", "message"),
    [
        ([SPLIT, APART, {"steps": [pair_step([0, 1, 3])]}], "case 2: .* pair is odd"),
        ([JOINED], ">= 1 is neither a valid cut nor a decision"),
        ([APART], "<= 0 is neither a valid cut nor a decision"),
        ([SPLIT, JOINED, APART], "case 1: .* neither a valid cut nor a decision"),
        ([SPLIT, APART, {"steps": [pair_step([0, 2, 2])]}], "case 2: .* neither a valid cut"),
        ([{"steps": [pair_step([0, 0, 2**64])]}], "too large"),
        ([{"steps": [pair_step(*[[0, 1, -1]] * 1025)]}], "too many terms"),
    ],
)
def test_a_faulty_term_on_a_pair_is_refused(cases, message):
    with pytest.raises(InvalidCertificateError, match=message):
        pair_bound(triangle("depot"), 29, cases)


@pytest.mark.parametrize(
    ("tasks", "message"),
    [
        ([1, 1], "repeated"),
        *(([1, task], "not a whole number") for task in (0, -1, 4, True, 2.0, "2", [2], None)),
        ([1], "no meaning"),
        ([1, 2, 3], "no meaning"),
    ],
)
def test_a_pair_must_be_two_tasks(tasks, message):
    with pytest.raises(InvalidCertificateError, match=message):
        pair_bound(triangle("depot"), 29, [SPLIT, APART, JOINED], ["together", *tasks])
