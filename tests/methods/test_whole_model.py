import numpy as np
import pytest

from minmaxroute import DepotProblem, InputError
from minmaxroute.methods.whole_model import build_and_run, solve_formulation
from minmaxroute.models.size import check_model_method
from minmaxroute.search.settings import Settings
from tests import tiny
from tests.brute_force import assert_solved, optimum
from tests.tiny_models import OF_STOPS, both_solvers, distances, new_search

GENERATORS = {
    "depot": (tiny.depot_problem, tiny.side_problem),
    "no-depot": (tiny.no_depot_problem,),
}


@both_solvers
@pytest.mark.parametrize(("kind", "name"), OF_STOPS)
def test_each_formulation_finds_the_optimum_and_proves_it_again_from_there(kind, name, solver):
    first = 8 * OF_STOPS.index((kind, name))
    for generate in GENERATORS[kind]:
        for seed in range(first, first + 4):
            problem = generate(seed, most_stops=4)
            cold, warm = (new_search(problem, formulation=name, solver=solver) for _ in range(2))
            solve_formulation(cold)
            assert_solved(cold.result(), optimum(problem))
            if cold.plan is not None and seed % 2:
                warm.offer(cold.plan)
                solve_formulation(warm)
                assert_solved(warm.result(), optimum(problem))


def test_huge_lengths_that_stand_for_forbidden_arcs_do_not_blunt_the_proof():
    matrix = distances("real")
    matrix[np.random.default_rng(0).random(matrix.shape) < 0.2] = 1e7
    search = new_search(DepotProblem(matrix, 2), solver="highs")
    solve_formulation(search)
    assert_solved(search.result(), optimum(search.problem))


def test_a_build_ends_quietly_when_the_search_does(caplog):
    search, polls = new_search(DepotProblem(distances(), 2)), iter(range(10**6))
    search.__class__ = type("Brief", (type(search),), {"done": property(lambda _: next(polls) > 5)})
    assert build_and_run(search) is None
    assert not caplog.records


@pytest.mark.parametrize(
    ("count", "settings", "message"),
    [
        (3, Settings("model", "tight"), "one of two-index, mtz, flow, circuit"),
        (3, Settings("downward"), "needs the min-max objective"),
        (500, Settings("model"), "limit is"),
    ],
)
def test_a_method_can_be_refused_before_any_work(count, settings, message):
    with pytest.raises(InputError, match=message):
        check_model_method(DepotProblem(np.ones((count, count)), objective="minsum"), settings)
