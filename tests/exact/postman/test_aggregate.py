import math
from collections import Counter
from dataclasses import replace
from fractions import Fraction
from itertools import product

import networkx as nx
import numpy as np
import pytest

from minmaxroute.data.generators.city_grid import city_grid
from minmaxroute.data.problems.postman import PostmanProblem
from minmaxroute.data.problems.roads import Roads
from minmaxroute.data.problems.street_cuts import detached_sets, odd_sets
from minmaxroute.data.readers.carp import read_carp
from minmaxroute.exact.postman import tour
from minmaxroute.exact.postman.aggregate import Aggregate
from minmaxroute.graphs import cut_tree
from minmaxroute.search.settings import Settings
from minmaxroute.search.state import Search
from tests.brute_force import assert_valid
from tests.tiny_streets import optimum, postman_problem, shortest_walks


def aggregate_of(problem):
    return Aggregate(Search(problem, Settings(time_limit=None)), Roads(problem))


def raised(problem):
    aggregate = aggregate_of(problem)
    route, _ = aggregate.single_tour(math.inf)
    aggregate.search.offer(tour.split_plan(problem, route))
    aggregate.raise_bound(math.inf)
    return aggregate


def rederived_bound(problem, proof):
    """Check a proof as its documentation describes, with none of the solver's code."""
    streets, length, scale = problem.streets, problem.lengths.tolist(), proof.denominator
    duties = [(streets.tail[e], streets.head[e], e) for e in problem.required_streets]
    steps = [(streets.origin[s], streets.target[s], length[s // 2]) for s in problem.passing_steps]
    graph = nx.DiGraph()
    graph.add_node(problem.depot_index)
    graph.add_weighted_edges_from(steps)
    out, back = (
        nx.single_source_dijkstra_path_length(g, problem.depot_index)
        for g in (graph, graph.reverse())
    )
    sets = [set(cut.vertices) for cut in proof.cuts]

    def load(weights, u, v):
        return sum(weight for i, weight in weights if (u in sets[i]) != (v in sets[i]))

    def approach(inside, u, v):
        outer = v if u in inside else u
        return min(out[outer], back[outer]) * scale

    for number, (cut, inside) in enumerate(zip(proof.cuts, sets, strict=True)):
        border = [(u, v) for u, v, _ in duties if (u in inside) != (v in inside)]
        touching = [e for u, v, e in duties if u in inside or v in inside]
        assert problem.depot_index not in inside
        if not cut.tours:
            assert len(border) % 2 == cut.passes == 1
            continue
        assert touching
        assert cut.passes == 2 * cut.tours - len(border)
        if (problem.vehicles - cut.tours + 1) * problem.min_stops > len(duties) - len(touching):
            continue
        assert all(i < number and sets[i] <= inside and w >= 0 for i, w in cut.inner)
        assert all(load(cut.inner, u, v) <= c * scale for u, v, c in steps)
        work = sum(length[e] for e in touching) * scale
        work += sum(weight * proof.cuts[i].passes for i, weight in cut.inner)
        ways = [approach(inside, u, v) for u, v in border] + 2 * cut.tours * [
            approach(inside, u, v) + c * scale - load(cut.inner, u, v)
            for u, v, c in steps
            if (u in inside) != (v in inside)
        ]
        for walks in range(1, cut.tours):
            assert walks * proof.cap * scale < work + sum(sorted(ways)[: 2 * walks])

    walks = min(problem.vehicles, len(duties))
    potential = proof.potentials or Counter()
    weights = list(enumerate(proof.weights))
    assert min(proof.weights, default=0) >= 0
    total = sum(weight * proof.cuts[i].passes for i, weight in weights)
    for u, v, e in duties:
        rise = potential[v] - potential[u]
        total += length[e] * scale + (rise if streets.one_way[e] else -abs(rise))
    for u, v, c in steps:
        if proof.potentials or u < v:
            reduced = c * scale - load(weights, u, v) - potential[u] + potential[v]
            total += min(reduced, 0) * (len(duties) + walks)
    return min(math.ceil(Fraction(total, scale * walks)), proof.cap + 1)


@pytest.mark.parametrize("seed", range(40))
def test_bounds_hold_and_can_be_derived_from_their_proofs(seed):
    problem = postman_problem(seed, most_required=7, min_stops=seed % 2, vehicles=1 + seed % 3)
    if (best := optimum(problem)) is None:
        assert len(problem.required_streets) < problem.vehicles
        return
    aggregate = raised(problem)
    aggregate.search.prove("SPT", tour.shortest_path_tour(aggregate.roads))
    assert_valid(aggregate.search.result(), best)
    if proof := aggregate.proof:
        assert rederived_bound(problem, proof) == proof.bound


@pytest.mark.parametrize(("name", "postmen", "bound"), [("val1A", 4, 47), ("egl-e4-A", 2, 1809)])
def test_tour_cuts_close_the_gap_on_public_instances(instances, name, postmen, bound):
    text = (instances / "arc" / f"{name}.dat").read_text()
    problem = read_carp(text, name, vehicles=postmen)
    proof = raised(problem).proof
    assert rederived_bound(problem, proof) == proof.bound == bound


def test_a_bridge_is_crossed_by_every_walk_that_the_work_beyond_it_needs():
    # Two walks of 10 + 20 + 10 are best. CPP/k is 30, and so is SPT.
    problem = PostmanProblem([(0, 1, 10), *[(1, 1, 10)] * 4], 2, min_stops=0)
    proof = raised(problem).proof
    assert proof.bound == optimum(problem) == 40
    with pytest.raises(AssertionError):
        rederived_bound(problem, replace(proof, cap=60))


@pytest.mark.parametrize("seed", range(40))
def test_a_single_tour_is_exact_for_two_way_streets_and_for_one_way_streets(seed):
    problem = postman_problem(seed, 7, one_way=seed % 2, optional=0, vehicles=1, min_stops=1)
    best, roads = float(shortest_walks(problem)[-1]), Roads(problem)
    answers = [aggregate_of(problem).single_tour(math.inf)]
    if not roads.directed:
        answers.append(tour.matched_tour(roads))
    for route, least in answers:
        assert problem.routes([route])[0].length == pytest.approx(best, rel=1e-9)
        assert problem.units.value(least) == pytest.approx(best, rel=1e-7)


def test_the_lp_and_the_matching_find_equally_short_tours_of_a_town():
    problem = city_grid(600, seed=3)
    matched, least = tour.matched_tour(Roads(problem))
    route, bound = aggregate_of(problem).single_tour(math.inf)
    assert (
        problem.routes([route])[0].length == problem.routes([matched])[0].length == least == bound
    )


def test_without_time_there_is_still_a_tour_and_a_valid_bound(monkeypatch):
    problem = city_grid(100)
    _, best = tour.matched_tour(Roads(problem))
    monkeypatch.setattr(tour, "MOST_MATCHED", 4)
    route, least = aggregate_of(problem).single_tour(0)
    assert least == problem.lengths.sum() < best < problem.routes([route])[0].length


@pytest.mark.parametrize("seed", range(80))
def test_separation_finds_a_violated_set_whenever_there_is_one(seed, monkeypatch):
    if seed % 2:
        monkeypatch.setattr(cut_tree, "_FEW_NODES", 0)
    rng = np.random.default_rng(seed)
    streets = [(i, (i + 1) % 8, 1, False) for i in range(8)]
    streets += [(*rng.integers(8, size=2).tolist(), 1, i < 4) for i in range(10)]
    roads = Roads(PostmanProblem(streets))
    passes = rng.choice([0, 0.2, 0.3, 0.45, 0.7, 1.1], len(roads))
    odd, detached = [], []
    for bits in product([False, True], repeat=7):
        inside = np.array([False, *bits])
        across, border = passes[roads.crossing(inside)].sum(), len(roads.duties_crossing(inside))
        if border % 2 and across < 0.999:
            odd.append(inside.tolist())
        if not border and roads.duty_degree[inside].any() and across < 1.999:
            detached.append(inside.tolist())
    for violated, separate in ((odd, odd_sets), (detached, detached_sets)):
        found = [inside.tolist() for inside in separate(roads, passes)]
        assert bool(found) == bool(violated)
        assert all(inside in violated for inside in found)


@pytest.mark.parametrize("backwards", [False, True])
def test_a_long_way_out_and_a_short_way_back(backwards):
    # Potentials grow along the whole one-way road, though each vertex is next to the depot.
    streets = [(i, i + 1, math.sqrt(2), i in (0, 149), True) for i in range(150)]
    streets += [(i, 0, 0.01, False, True) for i in range(1, 151)]
    if backwards:
        streets = [(head, tail, *rest) for tail, head, *rest in streets]
    problem = PostmanProblem(streets, depot=0)
    _, least = aggregate_of(problem).single_tour(math.inf)
    assert problem.units.value(least) == pytest.approx(float(shortest_walks(problem)[-1]))
    aggregate = raised(problem)
    assert_valid(aggregate.search.result(), optimum(problem))
    assert rederived_bound(problem, aggregate.proof) == aggregate.proof.bound


@pytest.mark.parametrize("even_if_done", [False, True])
def test_the_lp_rests_once_another_bound_has_settled_the_search(even_if_done):
    streets = [(i, i + 1, 10, True, True) for i in range(20)]
    streets += [(i, 0, 1, False, True) for i in range(1, 21)]
    aggregate = aggregate_of(PostmanProblem(streets, 2, depot=0))
    aggregate.search.offer([[0], list(range(2, 40, 2))])
    aggregate.search.prove("SPT", tour.shortest_path_tour(aggregate.roads))
    aggregate.raise_bound(math.inf, even_if_done=even_if_done)
    result = aggregate.search.result()
    assert (result.status, result.objective) == ("optimal", 201)
    assert ("aggregate LP" in result.bounds) == even_if_done
