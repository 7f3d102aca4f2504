"""The checker's pricing and listing, on certificates that no engine made.

With any multipliers at all, listing decides a cap. So it must accept the cap just under the
optimum, and must find the solution at the optimum itself, whatever narrowing went before.
"""

import math

import numpy as np
import pytest

from minmaxroute import DepotProblem
from minmaxroute.certificates.fields import InvalidCertificateError
from minmaxroute.certificates.routes.rule import RouteRule
from minmaxroute.certificates.simple import ceiling
from minmaxroute.certificates.tree import refuted_bound
from tests.tiny_proofs import TASK_KINDS, tiny_case


def some(rng, count, least=1):
    return (least + np.flatnonzero(rng.random(count) < 0.5)).tolist()


def random_proof(problem, cap, rng):
    """A tree of random splits, whose steps weigh random cuts and the decisions above them."""
    graph, tasks = problem.graph, problem.graph.task_count
    expressions = [["entering" if graph.has_depot else "touching", some(rng, tasks)]]
    expressions += [["crossing", some(rng, len(graph.link), 0)], ["entering", some(rng, tasks)]]
    expressions += [[k, *rng.integers(0, tasks + 1, 2).tolist()] for k in ("adjacent", "follows")]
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

    def step(decisions, **more):
        terms = [[n, bound, sign * int(rng.integers(300))] for n, bound, sign in cuts + decisions]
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
def test_listing_refutes_every_cap_below_the_optimum_and_no_other(kind, seeds=range(40)):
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
