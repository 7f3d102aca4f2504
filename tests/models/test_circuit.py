from itertools import combinations, pairwise, permutations

import numpy as np
import pyomo.environ as pyo
import pytest

from minmaxroute import InputError
from minmaxroute.exact.backends.run import run_model
from minmaxroute.models.circuit import add_circuit
from minmaxroute.models.cuts import starved_sets
from tests.tiny_models import as_formulation, new_search

WAYS = [("highs", "mtz"), ("highs", "flow"), ("highs", "cuts"), ("cpsat", "mtz"), ("cpsat", "cuts")]
every_way = pytest.mark.parametrize(("solver", "elimination"), WAYS)


def circuit_model(count, arcs, optional=False, **options):
    """``arcs`` are (tail, head, cost)."""
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(len(arcs)), domain=pyo.Binary)
    m.y = pyo.Var(range(count * optional), domain=pyo.Binary)
    m.objective = pyo.Objective(expr=sum(arc[2] * m.x[a] for a, arc in enumerate(arcs)))
    m.tour = pyo.Block()
    triples = [(i, j, m.x[a]) for a, (i, j, _) in enumerate(arcs)]
    add_circuit(m.tour, range(count), triples, visited=dict(m.y.items()), **options)
    return as_formulation(m)


def least(model, solver):
    run = run_model(model, new_search(), solver)
    return None if run.status == "infeasible" else round(run.value)


@every_way
@pytest.mark.parametrize(("optional", "root"), [(False, None), (True, None), (True, 2)])
def test_the_cheapest_circuit_over_parallel_arcs(solver, elimination, optional, root):
    rng, nodes = np.random.default_rng(0), range(5)
    costs = rng.integers(-9, 20, (2, 5, 5))
    costs[:, 2, :] += 30  # Without its own row, CP-SAT would skip this root.
    costs[0, 0, 1] = costs[0, 1, 0] = costs[1, 3, 4] = costs[1, 4, 3] = -30
    arcs = [(i, j, int(layer[i, j])) for layer in costs for i, j in permutations(nodes, 2)]
    sizes = range(2, 6) if optional else [5]
    cycles = [c for size in sizes for c in permutations(nodes, size) if root in (None, *c)]
    best = min(sum(costs.min(axis=0)[arc] for arc in pairwise(c + c[:1])) for c in cycles)
    model = circuit_model(5, arcs, optional, root=root, elimination=elimination)
    assert least(model.clone(), solver) == best


@every_way
def test_empty_circuits_and_nodes_without_arcs(solver, elimination):
    def value(count, arcs, **options):
        return least(circuit_model(count, arcs, elimination=elimination, **options), solver)

    pair = [(0, 1, 1), (1, 0, 1)]
    assert value(3, pair) is None
    assert value(3, pair, optional=True, root=0) == 0
    assert value(3, pair, root=2, multiple=True) is None
    assert value(1, [], root=0, multiple=True) == 0


@every_way
def test_multiple_circuits_meet_at_the_root_wherever_it_is(solver, elimination):
    arcs = [(i, j, 1 if 3 in (i, j) else 5) for i, j in permutations(range(4), 2)]
    assert (
        least(circuit_model(4, arcs, root=3, multiple=True, elimination=elimination), solver) == 6
    )
    arcs = [(i, j, 9 if 3 in (i, j) else 0) for i, j, _ in arcs]
    model = circuit_model(4, arcs, root=3, multiple=True, elimination=elimination)
    assert least(model, solver) == 18


def test_cpsat_keeps_the_decomposition_when_a_user_builds_on_it():
    arcs = [(i, j, 1 if j == (i + 1) % 3 else 4) for i, j in permutations(range(3), 2)]
    model = circuit_model(3, arcs, root=0, elimination="mtz")
    order = model.tour.subtours.order
    assert least(model, "cpsat") == 3
    assert [order[1].value, order[2].value] == [1, 2]
    model.two_first = pyo.Constraint(expr=order[2] <= order[1])
    assert least(model, "cpsat") == 12


def test_loops_and_rootless_multiple_circuits_are_refused():
    with pytest.raises(InputError, match="no loops"):
        circuit_model(2, [(1, 1, 0)])
    with pytest.raises(InputError, match="need a root"):
        circuit_model(2, [], multiple=True)


@pytest.mark.parametrize("seed", range(10))
def test_a_light_cut_is_found_exactly_when_there_is_one(seed):
    rng, nodes = np.random.default_rng(seed), range(5)
    arcs = [(i, j, rng.integers(5) / 7) for i, j in permutations(nodes, 2)]

    def entering(inside):
        return sum(weight for i, j, weight in arcs if j in inside and i not in inside)

    lightest = min(entering(s) for size in range(1, 5) for s in combinations(nodes[1:], size))
    found = list(starved_sets(nodes, arcs, 0, dict.fromkeys(nodes[1:], 0.9)))
    assert bool(found) == (lightest < 0.9)
    assert all(node in inside and entering(inside) < 0.9 for node, inside in found)
