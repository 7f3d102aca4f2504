from collections import defaultdict
from functools import cache
from itertools import permutations

import numpy as np
import pytest

from minmaxroute import CriteriaProblem, pareto
from minmaxroute.data.problems.rules import OverEdges
from minmaxroute.exact.criteria import tuning
from minmaxroute.exact.criteria.frontier import Frontier
from minmaxroute.exact.criteria.opening import Opening
from minmaxroute.exact.criteria.tree_search import TreeSearch
from minmaxroute.methods import criteria
from minmaxroute.search.settings import Settings
from minmaxroute.search.state import Search
from tests import tiny
from tests.tiny_criteria import SHAPES, Case, case


def curve_by_labels(costs):
    """Return the curve of two matrices, from the best paths through each set of stops."""

    def best(totals):
        return Case(None, totals, None).curve.tolist()

    # Whole numbers add up alike in both directions of a tour.
    count, costs = costs.shape[1], np.round(costs * 1e9)
    paths = {(1, 0): [(0, 0)]}
    for step in range(1, count + 1):
        longer = defaultdict(list)
        for (seen, last), totals in paths.items():
            for stop in [s for s in range(count) if not seen >> s & 1] if step < count else [0]:
                a, b = costs[:, last, stop].tolist()
                if a + b < np.inf:
                    longer[seen | 1 << stop, stop] += [(x + a, y + b) for x, y in totals]
        paths = {key: best(totals) for key, totals in longer.items()}
    return (np.array(next(iter(paths.values()), [])) / 1e9).tolist()


@cache
def ten_stops(kind):
    rng = np.random.default_rng(3)
    costs = np.array([tiny.matrix(kind, 10, rng) for _ in range(2)])
    return CriteriaProblem(costs), curve_by_labels(costs)


@pytest.fixture
def no_heuristic(monkeypatch):
    monkeypatch.setattr(Opening, "find_tours", lambda *_: None)


@pytest.mark.parametrize("seed", range(len(SHAPES)))
def test_a_search_on_one_trees_visits_every_tour_up_to_its_limit(seed):
    each, weights = case(seed, criteria=2), np.array([0.3, 0.7])
    totals = np.array(sorted(each.totals), dtype=float).reshape(-1, 2)
    # A tour lies exactly on the limit.
    limit = np.sort(totals @ weights)[len(totals) // 3] if len(totals) else 1e9
    trees, seen = TreeSearch(each.problem, weights, limit / 7), []
    while not trees.is_finished:
        if tour := trees.advance(limit, np.full((2, 1), np.inf), 3):
            seen.append(each.problem.routes([tour])[0].totals)
    for wanted in totals[totals @ weights <= limit]:
        assert np.isclose(seen, wanted, rtol=1e-12).all(axis=1).any()
    assert all(weights @ tour <= limit * (1 + 1e-9) for tour in seen)


@pytest.mark.parametrize("kind", ["plane", "real", "asymmetric"])
def test_ten_stops_need_no_heuristic(kind, no_heuristic):
    problem, expected = ten_stops(kind)
    curve = pareto(problem, threads=2, time_limit=None)
    assert curve.complete
    assert np.array([point.totals for point in curve.points]) == pytest.approx(np.array(expected))


def test_the_edge_engine_takes_over_a_stretch_that_is_too_hard(monkeypatch, no_heuristic):
    monkeypatch.setattr(tuning, "NODES_A_GAP_AND_STOP", 0)
    monkeypatch.setattr(tuning, "NODES_A_CALL", 1)
    each = case(0, criteria=2, stops=7)
    curve = pareto(each.problem, threads=1, time_limit=None)
    assert curve.complete and [point.totals for point in curve.points] == each.curve.tolist()


def test_the_parts_called_complete_are_so_whenever_the_search_stops(monkeypatch):
    problem, expected = ten_stops("plane")
    frontier, moments = Frontier(Search(problem, Settings(threads=1, time_limit=None))), []
    close = frontier.front.close
    monkeypatch.setattr(
        frontier.front, "close", lambda empty: (close(empty), moments.append(frontier.front.now))
    )
    frontier.trace(criteria.first_tour, criteria.prove)
    assert any(len(now.complete_parts) > 1 for now in moments)
    for now in moments:
        for low, high in now.complete_parts:
            found = [point for point in now.totals.T.tolist() if low < point[0] < high]
            assert found == [point for point in expected if low < point[0] < high]


def test_a_rule_holds_along_the_whole_curve():
    costs = np.array([tiny.matrix("plane", 6, np.random.default_rng(seed)) for seed in (1, 2)])
    problem = CriteriaProblem(costs)
    (edge,) = problem.edges_between(*pareto(problem).points[1].nodes[:2])
    ends = problem.edge_list.tail[edge], problem.edge_list.head[edge]
    costs[:, ends, ends[::-1]] = np.inf
    curve = pareto(problem.assuming([OverEdges({edge: 1}, at_most=0)]), threads=1, time_limit=None)
    assert curve.complete and [point.totals for point in curve.points] == curve_by_labels(costs)


def test_equal_decimal_totals_tie_beside_a_real_criterion():
    # As floats, 0.1 + 0.2 is more than 0.3 + 0, which must not keep a beaten tour on the curve.
    rng = np.random.default_rng(8)
    tenths, reals = rng.integers(1, 8, (6, 6)), rng.random((6, 6))
    tours = ((0, *order, 0) for order in permutations(range(1, 6)))
    totals = {(tenths[t[:-1], t[1:]].sum() / 10, reals[t[:-1], t[1:]].sum()) for t in tours}
    tiny = Case(CriteriaProblem([tenths / 10, reals]), totals, [1, 1])
    curve = pareto(tiny.problem, threads=1, time_limit=None)
    assert curve.complete
    assert np.array([point.totals for point in curve.points]) == pytest.approx(tiny.curve)
