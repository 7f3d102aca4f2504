"""The forest under potentials: the checker's polynomials, and the bound against brute force."""

import math
from fractions import Fraction

import numpy as np
import pytest

from minmaxroute import DepotProblem
from minmaxroute.certificates import polynomials
from minmaxroute.certificates.checking import certified_units
from minmaxroute.certificates.fields import InvalidCertificateError
from minmaxroute.certificates.writing import certificate_of
from minmaxroute.exact.bounds.forest.ascent import forest_bound
from minmaxroute.exact.bounds.forest.capped import ByPotentials
from minmaxroute.exact.bounds.forest.relaxation import ByLength
from tests.tiny_proofs import certificate_by, checked_bound, tiny_case


def value(controls, at):
    degree = len(controls) - 1
    return sum(
        int(control) * math.comb(degree, k) * at**k * (1 - at) ** (degree - k)
        for k, control in enumerate(controls)
    )


@pytest.mark.parametrize("size", [2, 5, 12, 16])
def test_the_least_value_on_a_stretch_is_close_and_never_too_high(size):
    rng = np.random.default_rng(size)
    controls = rng.integers(-(2**56), 2**56, (size, 8))
    width = rng.integers(1, 2 ** rng.integers(1, 50, 8))
    first, last = np.sort(rng.integers(0, width + 1, (2, 8)), axis=0)
    bounds = polynomials.least(polynomials.part(controls, first, last, width), np.full(8, 2**61))
    for column, a, b, w, bound in zip(controls.T, first, last, width, bounds.tolist(), strict=True):
        points = (Fraction(int(a) * (60 - step) + int(b) * step, 60 * int(w)) for step in range(61))
        least = min(value(column, at) for at in points)
        assert least - 2**56 * size**2 / 60**2 <= bound <= least


@pytest.mark.parametrize("kind", ["depot", "side"])
def test_no_potentials_refute_the_optimum(kind):
    """The ascent ends near tame potentials, so these are drawn wild."""
    rng, proved = np.random.default_rng(0), 0
    for seed in range(30):
        problem, best = tiny_case(kind, seed)
        graph = problem.graph
        if best == math.inf or not (graph.minmax and 1 < graph.vehicles <= graph.task_count):
            continue
        relaxation = ByPotentials(problem)
        series, step = relaxation.potentials.series, 1 + graph.symmetric
        series[:, ::step] += rng.normal(0, 0.01 * (seed % 4), series[:, ::step].shape)
        bound, proof = relaxation.prove(None)
        assert certified_units(certificate_of(problem, proof, bound), problem) == bound
        assert problem.units.value(bound) <= best * (1 + 1e-12)
        proved += bound > 0
    assert proved


def far_cluster():
    """Three routes share six stops that lie 100 from the depot, and 10 from each other."""
    distances = np.full((7, 7), 10) - 10 * np.eye(7, dtype=int)
    distances[0, 1:] = distances[1:, 0] = 100
    near = np.pad(distances, (0, 1), constant_values=100)
    near[7, 7], near[0, 7], near[7, 0] = 0, 1, 1
    return DepotProblem(near, vehicles=3)


def test_the_forest_sees_that_only_some_routes_go_far():
    """The average route can be as short as 152. The optimum, 211, sends all three far."""
    problem = far_cluster()
    certificate = certificate_by(lambda search: forest_bound(search, math.inf), problem)
    assert certificate["format"] == 3 and certificate["proof"]["rule"] == "potentials"
    assert 200 < checked_bound(certificate, problem) <= 211


def test_each_fault_of_potentials_is_named():
    problem = far_cluster()
    certificate = certificate_by(lambda search: forest_bound(search, math.inf), problem)
    proof = certificate["proof"]

    def refused(message, **changes):
        with pytest.raises(InvalidCertificateError, match=message):
            checked_bound(certificate | {"proof": proof | changes}, problem)

    refused("no window", cap=200, refuted=100)
    refused("the refuted cap is not", refuted=proof["cap"] + 1)
    refused("is repeated", order=[0] * 7)
    refused("light enough", gaps=[-(2**59)] * 6)
    for at in range(6):
        gaps = [gap + 2**52 * (place == at) for place, gap in enumerate(proof["gaps"])]
        refused("less than a gap", gaps=gaps)


@pytest.mark.parametrize("seed", range(12))
def test_a_gap_just_over_an_arc_is_refused_at_the_edge_of_every_range(seed):
    rng = np.random.default_rng(seed)
    link = rng.integers(0, 2**42, (3, 3)) * (1 - np.eye(3, dtype=int)) + 2**42 * (np.arange(3) > 0)
    link[1:, 0] += 2**42
    np.fill_diagonal(link, 0)
    problem, cap = DepotProblem(link, vehicles=2), 2**47
    controls = rng.choice([-(2**56), 2**56], (2, rng.integers(2, 17))).tolist()
    penalties = rng.choice([-(2**56), 2**56], 2).tolist()
    # No way by another stop is shorter than the link, so these are the windows.
    low, high = link[0, 1:].tolist(), (cap - link[1:, 0]).tolist()

    def potential(stop, at):
        return value(controls[stop], Fraction(at - low[stop], high[stop] - low[stop]))

    rises = [
        potential(head, at + length) - potential(tail, at)
        for tail, head, length in ((0, 1, int(link[1, 2])), (1, 0, int(link[2, 1])))
        for at in (max(low[tail], low[head] - length), min(high[tail], high[head] - length))
    ]
    proof = {"rule": "potentials", "cap": cap, "refuted": 0, "order": [0, 1], "controls": controls}
    proof |= {"leaving": penalties, "entering": penalties}
    proof["gaps"] = [math.floor(min(rises)) + sum(penalties) + 1]
    with pytest.raises(InvalidCertificateError, match="less than a gap"):
        certified_units(certificate_of(problem, None, 1) | {"proof": proof}, problem)


def test_idle_vehicles_do_not_blur_the_penalties_of_a_forest():
    rng = np.random.default_rng(0)
    distances = rng.integers(10**9, 2 * 10**9, (13, 13)) * (1 - np.eye(13, dtype=int))
    problem = DepotProblem(distances, vehicles=100_000, objective="minsum")
    relaxation = ByLength(problem)
    for _ in range(200):
        relaxation.penalties[:] = rng.normal(0, 10**7, (2, 12))
        bound, proof = relaxation.prove(None)
        assert certified_units(certificate_of(problem, proof, bound), problem) == bound > 10**10
