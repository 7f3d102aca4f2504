import json

import numpy as np
import pytest

from minmaxroute import InputError
from minmaxroute.api.pareto import pareto
from minmaxroute.data.problems.criteria import CriteriaProblem
from minmaxroute.exact.criteria.opening import Opening
from minmaxroute.methods import criteria
from minmaxroute.search.subsearch import Scout
from tests.tiny import no_depot_problem
from tests.tiny_criteria import PETERSEN, SHAPES, case, on_graph, published


def assert_is_curve(curve, tiny):
    assert curve.complete
    totals = np.reshape([point.totals for point in curve.points], (-1, 2))
    assert totals == pytest.approx(tiny.curve, rel=1e-6)


@pytest.mark.parametrize("seed", range(len(SHAPES)))
def test_the_curve_agrees_with_brute_force(seed, monkeypatch):
    if seed % 2:
        monkeypatch.setattr(Opening, "find_tours", lambda *_: None)
    tiny = case(seed, criteria=2)
    assert_is_curve(pareto(tiny.problem, threads=1, time_limit=None), tiny)


@pytest.mark.parametrize("stops", [1, 2, 3])
@pytest.mark.parametrize("shape", ["asymmetric", "parallel"])
def test_the_smallest_curves(shape, stops):
    tiny = case(SHAPES.index(shape), criteria=2, stops=stops)
    assert_is_curve(pareto(tiny.problem, threads=1), tiny)


def test_a_point_that_no_weighted_sum_finds_is_found_marked_and_saved():
    modes = {"bus": (1, 9), "car": (6, 6), "train": (9, 1), "cart": (7, 7)}
    rows = [("a", "b", costs, mode) for mode, costs in modes.items()]
    problem = CriteriaProblem.from_edges(
        [*rows, ("b", "a", (0, 0), "walk")], directed=True, criteria=["cost", "time"]
    )
    curve = pareto(problem)
    assert [point.modes[0] for point in curve.points] == ["bus", "car", "train"]
    assert curve.supported == [True, False, True]
    assert curve.summary().splitlines()[:2] == ["3 points, complete", "cost  time"]
    saved = json.loads(json.dumps(curve.to_dict()))
    assert (saved["format"], saved["complete"], saved["criteria"]) == (1, True, ["cost", "time"])
    assert saved["points"][1] == {
        "nodes": ["a", "b", "a"],
        "length": 6,
        "edges": [1, 4],
        "totals": [6, 6],
        "modes": ["car", "walk"],
        "supported": False,
    }


@pytest.mark.parametrize("count", [1, 2, 3])
def test_no_tour_is_a_complete_answer(count):
    curve = pareto(on_graph(PETERSEN, count), threads=1)
    assert (curve.points, curve.complete) == ([], True)


def test_a_gap_left_undecided_keeps_the_curve_incomplete(monkeypatch):
    # The ends stay open: the heuristic keeps its bounds to itself, and nothing else works on them.
    first_tour = criteria.first_tour
    monkeypatch.setattr(criteria, "first_tour", lambda gap: first_tour(Scout(gap.problem, gap)))
    monkeypatch.setattr(criteria, "prove", lambda search: None)
    curve = pareto(published(5, 51, 10)[0], time_limit=None)
    assert curve.points and not curve.complete
    assert any("may hold more" in note for note in curve.notes)
    low, high = (curve.points[end].totals[0] for end in (0, -1))
    assert f"the curve is complete where 'seed 5' is above {low} and below {high}" in curve.notes


def test_a_time_out_and_ctrl_c_claim_nothing():
    def press_ctrl_c(curve):
        assert not any("may hold more" in note for note in curve.notes)
        if len(curve.points) > 1:
            raise KeyboardInterrupt

    problem = published(5, 51, 60)[0]
    assert not pareto(problem, time_limit=0).complete
    curve = pareto(problem, time_limit=None, progress=press_ctrl_c)
    assert curve.interrupted and len(curve.points) > 1 and not curve.complete


def test_more_criteria_get_weighted_optima():
    tiny = case(0, criteria=3, stops=6)
    curve = pareto(tiny.problem, threads=1, time_limit=None)
    assert len(curve.weighted) > 10 and not curve.complete
    for solve in curve.weighted:
        assert solve.status == "optimal"
        assert solve.objective == pytest.approx(tiny._replace(weights=solve.weights).optimum)
    totals = np.array([point.totals for point in curve.points])
    assert (totals[:, None] <= totals).all(axis=2).sum() == len(totals) > 1
    assert json.loads(json.dumps(curve.to_dict()))["weighted"][0]["status"] == "optimal"


def test_given_weights_are_the_only_ones_solved():
    tiny = case(0, criteria=2)
    curve = pareto(tiny.problem, weights=[[1, 0], [0, 1]])
    assert [solve.objective for solve in curve.weighted] == tiny.curve.min(axis=0).tolist()
    assert not curve.complete


def test_bad_arguments_are_refused():
    with pytest.raises(InputError, match="one number for each of the 2 criteria"):
        pareto(case(0, criteria=2).problem, weights=[[1, 2, 3]])
    with pytest.raises(InputError, match="expected a CriteriaProblem"):
        pareto(no_depot_problem(0))
