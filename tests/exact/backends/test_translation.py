"""From Pyomo to arrays, and from there to whole numbers."""

from itertools import product

import numpy as np
import pyomo.environ as pyo
import pytest

from minmaxroute import DepotProblem, InputError, build_model
from minmaxroute.exact.backends.integers import in_integers
from minmaxroute.exact.backends.linear import compile_model
from minmaxroute.exact.backends.run import run_model
from minmaxroute.models.framework import OutOfTime, total
from tests.tiny_models import as_formulation, both_solvers, distances, new_search


def small_model():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(3), domain=pyo.Integers, bounds=(0, 4))
    m.objective = pyo.Objective(expr=100 + m.x[0] + 2 * m.x[1])
    m.cover = pyo.Constraint(expr=m.x[0] + m.x[1] >= 5)
    return as_formulation(m)


@both_solvers
def test_constants_and_fixed_and_unused_variables_survive(solver):
    m = small_model()
    m.x[0].fix(3)
    m.unused = pyo.Var(domain=pyo.PositiveIntegers)
    run = run_model(m, new_search(), solver)
    assert run.value == 107
    assert 106.99 < run.bound <= 107
    assert [m.x[0].value, m.x[1].value] == [3, 2]
    assert m.x[2].value is not None
    assert m.unused.value >= 1


@both_solvers
def test_a_false_constant_row_makes_the_model_infeasible(solver):
    m = small_model()
    m.never = pyo.Constraint(expr=total([]) >= 1)
    assert run_model(m, new_search(), solver).status == "infeasible"


@pytest.mark.parametrize(
    ("component", "message"),
    [
        (lambda m: pyo.Constraint(expr=float("nan") * m.x[0] <= 1), "extra has a coefficient"),
        (lambda m: pyo.Constraint(expr=m.x[0] * m.x[1] <= 1), "extra is not linear"),
        (lambda m: pyo.SOSConstraint(var=m.x, sos=1), "extra is a SOSConstraint"),
        (lambda m: pyo.Objective(expr=m.x[0]), "one active objective"),
        (lambda m: pyo.Constraint(expr=small_model().x[0] <= 1), "not part of this model"),
    ],
)
def test_what_cannot_be_translated_is_named(component, message):
    m = small_model()
    m.extra = component(m)
    with pytest.raises(InputError, match=message):
        compile_model(m)


def test_compiling_can_be_cancelled():
    with pytest.raises(OutOfTime):
        compile_model(small_model(), lambda: True)


def test_cpsat_takes_bounds_from_the_rows_and_never_invents_them():
    m = small_model()
    m.y = pyo.Var(domain=pyo.NonNegativeIntegers)
    m.above = pyo.Constraint(expr=m.y >= 10**7 * m.x[0])
    with pytest.raises(InputError, match="CP-SAT needs bounds on y"):
        run_model(m, new_search(), "cpsat")
    assert run_model(m, new_search()).solver == "highs"
    m.below = pyo.Constraint(expr=m.y <= 10**7 * m.x[1])
    assert run_model(m, new_search(), "cpsat").value == 108


@pytest.mark.parametrize("kind", ["plane", "decimal", "real"])
@pytest.mark.parametrize("name", ["mtz", "flow"])
def test_formulations_translate_without_loss(kind, name):
    problem = DepotProblem(distances(kind), 2, windows=[[0, 200.5]] * 6, measure="time")
    assert in_integers(compile_model(build_model(problem, name))).is_exact


@pytest.mark.parametrize("seed", range(25))
def test_cpsat_never_bounds_real_coefficients_falsely(seed):
    rng = np.random.default_rng(seed)
    rows, cost = rng.normal(size=(2, 4)) * 10.0 ** rng.integers(-3, 4), rng.normal(size=4)
    point = np.append(rng.integers(-2, 3, 3), rng.random())
    limits = rows @ point
    m = pyo.ConcreteModel()
    m.x = pyo.Var(
        range(4), domain=lambda _, j: pyo.Integers if j < 3 else pyo.Reals, bounds=(-2, 2)
    )
    m.objective = pyo.Objective(expr=sum(cost[j] * m.x[j] for j in m.x))
    m.equal = pyo.Constraint(expr=sum(rows[0, j] * m.x[j] for j in m.x) == limits[0])
    m.most = pyo.Constraint(expr=sum(rows[1, j] * m.x[j] for j in m.x) <= limits[1])
    points = [
        np.append(x, (limits[0] - rows[0, :3] @ x) / rows[0, 3])
        for x in product(range(-2, 3), repeat=3)
    ]
    best = min(cost @ x for x in points if abs(x[3]) <= 2 and rows[1] @ x <= limits[1] + 1e-10)
    run = run_model(as_formulation(m), new_search(), "cpsat")
    assert run.value == pytest.approx(best, abs=1e-6)
    assert best - 1e-4 <= run.bound <= best + 1e-12
