from itertools import pairwise

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.gdp import Disjunction

import minmaxroute as mmr
from minmaxroute import DepotProblem, InputError, InvalidCertificateError, InvalidRoutesError
from minmaxroute.exact.routes.reduction import Reduction
from minmaxroute.heuristics.improve import Improver
from minmaxroute.methods import model_start
from minmaxroute.models.registry import FORMULATIONS
from tests import tiny_rules
from tests.brute_force import assert_solved, optimum
from tests.models import edits, random_rows
from tests.tiny_models import both_solvers, distances, new_search, two_tours

ONE = {"threads": 1, "time_limit": None}
MATRIX = distances()
PROBLEM = DepotProblem(MATRIX, 2)
EXACT = [(k, name) for k, names in FORMULATIONS.items() for name in names if name != "aggregate"]


def longest_where(allowed):
    return min(max(lengths) for tours, lengths in two_tours(MATRIX) if allowed(tours, lengths))


def without_help(monkeypatch):
    """Leave it to the engine and the reduced models to find every solution."""
    monkeypatch.setattr(Improver, "run", lambda *_: None)
    monkeypatch.setattr(model_start, "solve_near", lambda *_, **__: False)


@pytest.fixture(scope="module")
def best():
    return mmr.solve(PROBLEM, threads=1)


def kept_apart(best, name="flow"):
    model = mmr.build_model(PROBLEM, name)
    a, b = max((route.nodes for route in best.routes), key=len)[1:3]
    model.apart = pyo.Constraint(
        model.vehicles, rule=lambda m, k: m.visits[a, k] + m.visits[b, k] <= 1
    )
    return model, longest_where(lambda tours, _: (a in tours[0]) != (b in tours[0]))


def balanced(share=0.99):
    model = mmr.build_model(PROBLEM, "circuit")
    model.fair = pyo.Constraint(
        [(1, 2), (2, 1)], rule=lambda m, k, h: m.length[k] >= share * m.length[h]
    )
    return model, longest_where(lambda _, lengths: min(lengths) >= share * max(lengths))


def check_random_rows(kind, name, seed):
    rng = np.random.default_rng(seed)
    problem = edits.small_problem(kind, rng)
    model = mmr.build_model(problem, name)
    first = mmr.solve(problem, method="heuristic" if kind == "criteria" else "auto", threads=1)
    if kind == "criteria":
        mmr.models.set_start(model, problem.plan(first.routes[0]))
        for _ in range(2):
            edits.pick(rng, [edits.add_row, edits.fix, edits.add_variable])(model, rng)
    else:
        rows = random_rows.Rows(model, seed, first.objective or 1)
        for _ in range(rng.integers(1, 3)):
            rows.add_any()
        if seed % 4 == 2 and rows.arcs:
            sides = [sum(x for a in rows.some(rows.arcs, 5) for x in rows.layers(a)) for _ in "ab"]
            model.either = Disjunction(expr=[[sides[0] <= 0], [sides[1] >= 2]])
            pyo.TransformationFactory("gdp.bigm").apply_to(model)
    least = random_rows.plain_optimum(edits.without_cut_loop(model))
    result = mmr.solve_model(model, "engine", start=[None, first][seed % 3 == 0], **ONE)
    assert not [note for note in result.notes if "withdrew" in note]
    if least is None:
        assert (result.status, result.model.status) == ("infeasible", "infeasible")
        return
    near = pytest.approx(least, rel=2e-6, abs=1e-5)
    assert (result.model.status, result.model.value) == ("optimal", near)
    assert max(result.model.bound, result.lower_bound) <= least * (1 + 1e-6) + 1e-6
    assert all(r.slack() > -1e-5 for r in model.component_data_objects(pyo.Constraint, active=True))
    assert mmr.verify(result, model).status == "feasible"
    assert result.status == "optimal" or "cost" in result.notes[-1] or not result.lower_bound
    assert result.status != "optimal" or result.objective == near


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize(("kind", "name"), EXACT)
def test_random_rows_give_the_optimum_of_plain_pyomo(kind, name, seed, monkeypatch):
    if seed % 2:
        without_help(monkeypatch)
    check_random_rows(kind, name, seed + 4 * EXACT.index((kind, name)))


@pytest.mark.parametrize("seed", range(1, 3))
@pytest.mark.parametrize(("kind", "name"), [each for each in EXACT if each[0] != "criteria"])
def test_models_of_random_rules_are_certified_at_the_optimum(
    kind, name, seed, tmp_path, monkeypatch
):
    without_help(monkeypatch)
    problem, least = tiny_rules.ruled_case(kind, seed + 2 * EXACT.index((kind, name)), 4)
    model = mmr.build_model(problem, name)
    result = mmr.solve_model(model, start=None, certificate=tmp_path / "proof", **ONE)
    assert_solved(result, least)
    assert mmr.verify(result, model, certificate=tmp_path / "proof").status == result.status


@pytest.mark.parametrize("numbers", ["asymmetric", "plane"])
def test_the_reduction_keeps_every_solution_within_the_cap_and_removes_links(numbers):
    matrix = distances(numbers)
    problem = DepotProblem(matrix, 2)
    reduction, least = Reduction(problem, None), int(optimum(problem))
    for cap in (least // 2, least, least + 3, least + 20):
        allowed = reduction.links_within(cap, new_search(problem))
        within = [tours for tours, lengths in two_tours(matrix) if max(lengths) <= cap]
        needed = {link for tours in within for t in tours for link in pairwise([0, *t, 0])}
        assert all(allowed[link] for link in needed)
        assert cap > least or allowed is None or allowed.sum() < 25


def test_a_certificate_is_for_the_changed_model_alone(best, tmp_path):
    model, least = kept_apart(best)
    result = mmr.solve_model(model, certificate=(path := tmp_path / "proof"), **ONE)
    assert_solved(result, least)
    assert least > best.objective
    assert result.notes[0].startswith("apart: the rule Apart(")
    assert (result.model.status, result.model.bound) == ("optimal", model.longest.value)
    assert result.statistics.variables == model.nvariables()
    verdict = mmr.verify(result, kept_apart(best, "mtz")[0], certificate=path)
    assert (verdict.status, verdict.certified_bound) == ("optimal", least)
    for other in (PROBLEM, mmr.build_model(PROBLEM, "flow")):
        with pytest.raises(InvalidCertificateError, match="another instance"):
            mmr.verify(result, other, certificate=path)
    with pytest.raises(InvalidRoutesError, match="breaks Apart"):
        mmr.verify(best, model)


@pytest.mark.parametrize("solver", ["engine", "highs", "cpsat"])
def test_a_certificate_says_what_rests_on_a_solver(solver, best, tmp_path):
    model, least = balanced()
    result = mmr.solve_model(model, solver, certificate=(path := tmp_path / "proof"), **ONE)
    assert_solved(result, least)
    assert 0 < result.certified_bound <= best.objective < least
    assert solver != "engine" or result.certified_bound == best.objective
    assert f"proves only {result.certified_bound};" in result.notes[-1]
    with pytest.raises(InvalidCertificateError, match="but the result claims"):
        mmr.verify(result, model, certificate=path)
    assert mmr.verify(result, model).status == "feasible"
    unchecked = mmr.verify(best, model)
    assert unchecked.status == "unknown"
    assert "not checked against fair" in unchecked.notes[-1]


@pytest.mark.parametrize("transformation", ["gdp.bigm", "gdp.hull"])
def test_a_disjunction_is_left_to_the_solver(transformation, best, monkeypatch):
    without_help(monkeypatch)
    model, (a, b) = mmr.build_model(PROBLEM, "mtz"), (r.nodes[1] for r in best.routes)
    model.either = Disjunction(expr=[[model.taken[0, a] == 0], [model.taken[0, b] == 0]])
    pyo.TransformationFactory(transformation).apply_to(model)
    result = mmr.solve_model(model, **ONE)
    assert_solved(result, longest_where(lambda tours, _: {a, b} != {t[0] for t in tours}))
    assert any("left to the solver" in note for note in result.notes)
    assert ("cases" in result.bounds) == (transformation == "gdp.bigm")
    assert not model.either.disjuncts[0].binary_indicator_var.fixed


def test_an_objective_that_a_row_raises_is_bounded_in_the_model_alone():
    model = mmr.build_model(PROBLEM, "mtz")
    model.slow = pyo.Constraint(expr=model.longest >= 1.5 * model.length[1])
    result = mmr.solve_model(model, "engine", **ONE)
    least = min(max(1.5 * min(both), *both) for _, both in two_tours(MATRIX))
    assert (result.model.status, result.model.value) == ("optimal", pytest.approx(least))
    assert (result.status, result.lower_bound) == ("feasible", 0)


@both_solvers
def test_a_warm_start_is_repaired_for_a_solver_alone(solver, best):
    for model, least in (kept_apart(best), balanced(0.9)):
        result = mmr.solve_model(model, solver, start=best, **ONE)
        assert_solved(result, least)
        assert least == best.objective or result.notes[0].endswith("so it was repaired")


def test_a_loosened_model_goes_to_a_solver_with_the_reason():
    model = mmr.build_model(PROBLEM, "mtz")
    model.longest_route[1].deactivate()
    result = mmr.solve_model(model, "engine", **ONE)
    assert "can say nothing of this model, as the row longest_route[1] was" in result.notes[0]
    assert result.model.value == min(min(lengths) for _, lengths in two_tours(MATRIX))


def test_huge_arcs_do_not_blunt_the_proof(tmp_path):
    matrix = distances("real")
    matrix[np.random.default_rng(0).random(matrix.shape) < 0.2] = 1e13
    model = mmr.build_model(problem := DepotProblem(matrix, 2), "mtz")
    result = mmr.solve_model(model, certificate=tmp_path / "proof", **ONE)
    assert_solved(result, optimum(problem))
    assert mmr.verify(result, model, certificate=tmp_path / "proof").status == "optimal"


def test_the_method_model_takes_the_engine_and_a_comparison_does_not(tmp_path):
    path = tmp_path / "proof"
    result = mmr.solve(PROBLEM, method="model", solver="engine", certificate=path, **ONE)
    assert_solved(result, optimum(PROBLEM))
    assert mmr.verify(result, PROBLEM, certificate=path).status == "optimal"
    with pytest.raises(InputError, match="compare them on"):
        mmr.compare_formulations(PROBLEM, solver="engine")


def test_postman_walks_must_keep_the_rules():
    streets = [(0, 1, 1), (1, 0, 1), (0, 2, 1), (2, 0, 1)]
    problem = mmr.PostmanProblem(streets, 2)
    result = mmr.solve(problem, threads=1)
    with pytest.raises(InvalidRoutesError, match="breaks Apart"):
        mmr.verify(result, problem.with_rules(mmr.Apart(0, 1)))
