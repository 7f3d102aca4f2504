"""Cuts and weights that no LP chose must never prove too much either."""

import math

import numpy as np
import pytest

from minmaxroute import InvalidCertificateError, PostmanProblem
from minmaxroute.certificates.aggregate import aggregate
from tests.tiny_proofs import tiny_case

# Four loops lie beyond a bridge. Two walks of 10 + 20 + 10 are best.
BRIDGE = PostmanProblem([(0, 1, 10), *[(1, 1, 10)] * 4], 2, min_stops=0)


def proof_of(cap, cuts, weights, potentials=()):
    numbers = {"weights": list(weights), "potentials": list(potentials)}
    return {"cap": cap, "denominator": 1, "cuts": cuts, **numbers}


def cut(vertices, tours, inner=()):
    return {"vertices": vertices, "tours": tours, "inner": list(inner)}


def test_both_walks_must_cross_the_bridge():
    assert aggregate(BRIDGE, proof_of(39, [cut([1], 2)], [10])) == 40
    assert aggregate(BRIDGE, proof_of(59, [cut([1], 2)], [10])) == 40


@pytest.mark.parametrize(
    ("cap", "cuts", "fault"),
    [
        (60, [cut([1], 2)], "fewer walks could enter cut 0"),
        (60, [cut([1], 0), cut([1], 2, [[0, 11]])], "fewer walks could enter cut 1"),
        (39, [cut([1], 2, [[0, 1]])], "an inner cut"),
        (39, [cut([0], 0)], "holds the depot"),
        (39, [cut([], 0)], "is not odd"),
        (39, [cut([], 1)], "fewer walks"),
    ],
)
def test_an_invalid_cut_is_named(cap, cuts, fault):
    with pytest.raises(InvalidCertificateError, match=fault):
        aggregate(BRIDGE, proof_of(cap, cuts, [0] * len(cuts)))


def test_random_cuts_never_refute_the_optimum():
    rng, tight = np.random.default_rng(0), 0
    for seed in range(0, 100, 5):
        problem, best = tiny_case("postman", seed, 5)
        if best == math.inf:
            continue
        others = np.delete(np.arange(len(problem.labels)), problem.depot_index)
        cuts = []
        for _ in range(25):
            inner = [[int(rng.integers(len(cuts))), int(rng.integers(9))]] if cuts else []
            new = cut(others[rng.random(len(others)) < 0.6].tolist(), int(rng.integers(5)), inner)
            weights = [*rng.integers(-12, 6, len(cuts)).clip(0).tolist(), int(rng.integers(20))]
            potentials = rng.integers(0, 3, len(problem.labels) * rng.integers(2)).tolist()
            try:
                bound = aggregate(problem, proof_of(int(best), [*cuts, new], weights, potentials))
            except InvalidCertificateError:
                continue
            cuts.append(new)
            assert bound <= best
            tight += bound == best
    assert tight
