"""The cycle engine and its rule, against brute force with no heuristic to hide a false bound."""

import json
import math
from copy import deepcopy
from functools import cache
from itertools import combinations, pairwise, permutations

import numpy as np
import pytest

import minmaxroute as mmr
from minmaxroute.certificates.checking import certified_units
from minmaxroute.certificates.cycles import CycleRule
from minmaxroute.certificates.fields import InvalidCertificateError
from minmaxroute.certificates.tree import Decision
from minmaxroute.certificates.writing import certificate_of
from minmaxroute.data.evidence.proof import Constraint, Entering, Shares, spelt
from minmaxroute.exact.branching.packing import from_bytes, to_bytes
from minmaxroute.exact.branching.saving import SavedTree, pack_tree
from minmaxroute.exact.cycles.layers import Layers, Lengths
from minmaxroute.exact.cycles.pricing import price
from minmaxroute.exact.cycles.proving import CycleProving
from minmaxroute.exact.cycles.relaxation import multipliers
from minmaxroute.exact.cycles.rows import Cuts, entries, rows_of
from minmaxroute.exact.long_proofs import jobs
from minmaxroute.search.settings import Settings
from minmaxroute.search.state import Search
from tests import brute_force, tiny, tiny_long
from tests.tiny_proofs import checked_bound, tiny_case


def started(problem):
    engine = CycleProving(Search(problem, Settings(time_limit=None, threads=1)))
    engine.running = 1
    return engine


def work(engine, steps):
    for _ in range(steps):
        if engine.weight() and not engine.search.done:
            engine.run(0, 0.0)
    search = engine.search
    return json.loads(json.dumps(certificate_of(search.problem, *search.evidence())))


def plane(seed, count, vehicles):
    distances = tiny.matrix("plane", count, np.random.default_rng(seed))
    return mmr.NoDepotProblem(distances, vehicles, min_stops=2)


@pytest.mark.parametrize("seed", range(len(tiny.KINDS)))
def test_every_bound_on_the_way_is_true_and_checked(seed):
    problem, best = tiny_case("no-depot", seed)
    engine = started(problem)
    for steps in (8, 20):
        assert checked_bound(work(engine, steps), problem) <= best
    brute_force.assert_valid(engine.search.result(), None if math.isinf(best) else best)


@cache
def proved():
    problem = plane(4, 8, 2)
    engine = started(problem)
    return problem, work(engine, 500), engine.search.result()


@cache
def optimum_of_proved():
    return brute_force.optimum(proved()[0])


def test_it_finds_and_proves_an_optimum_alone():
    (problem, certificate, result), best = proved(), optimum_of_proved()
    brute_force.assert_solved(result, best)
    assert checked_bound(certificate, problem) == best
    assert certificate["format"] == 3
    kinds = {kind for kind, *_ in certificate["proof"]["expressions"]}
    assert kinds >= {"shares", "connection", "idling", "stretches"}


def test_splits_on_edges_close_the_gap_of_the_subtour_cuts():
    # Two triangles joined by three paths, whose LP takes half of each side, and a far stop.
    distances = np.full((7, 7), np.inf)
    distances[:3, :3] = distances[3:6, 3:6] = 10
    distances[[0, 1, 2, 3, 4, 5], [3, 4, 5, 0, 1, 2]] = 1
    problem = mmr.NoDepotProblem(distances, 2)
    certificate = work(started(problem), 500)
    assert checked_bound(certificate, problem) == brute_force.optimum(problem)
    assert "entering" in {kind for kind, *_ in certificate["proof"]["expressions"]}


def random_case(seed):
    """Return a random solution, with true decisions about it and random cuts for those."""
    rng = np.random.default_rng(seed)
    count, vehicles = 7, int(rng.integers(2, 5))
    distances = tiny.matrix(tiny.KINDS[seed % 7], count, rng)
    problem = mmr.NoDepotProblem(distances, vehicles, service_times=rng.integers(0, 3, count))
    ends = np.sort(rng.choice(np.arange(1, count), vehicles - 1, replace=False))
    cycles = [part.tolist() for part in np.split(rng.permutation(count) + 1, ends)]
    home = {stop: at for at, cycle in enumerate(cycles) for stop in cycle}
    lengths, cap, decisions = Lengths(problem.graph), problem.graph.cost(cycles), []
    for stop in rng.integers(1, count + 1, rng.integers(12)).tolist():
        anchors = Layers(lengths, decisions, cap).anchors
        named = tuple(anchor for anchor in anchors if rng.random() < 0.8)
        is_shared = any(home[anchor] == home[stop] for anchor in named)
        decisions.append(Constraint(Shares(stop, named), is_shared, int(is_shared)))
    edges = [pair for cycle in cycles for pair in zip(cycle, np.roll(cycle, 1), strict=True)]
    entering = sum(one in (1, 2) and other not in (1, 2) for one, other in edges)
    decisions += [Constraint(Entering((1, 2)), at_least, entering) for at_least in (False, True)]
    layers = Layers(lengths, decisions, cap)
    layer_of = {home[anchor]: at for at, anchor in enumerate(layers.anchors)}
    uses = np.zeros(layers.most.shape)
    for one, other in edges:
        uses[layer_of.get(home[one], -1), min(one, other), max(one, other)] += 1
    idle = np.zeros(count + 1)
    for cycle in (each for at, each in enumerate(cycles) if at not in layer_of):
        idle[cycle[0]] = layers.reach - lengths.edge[cycle, np.roll(cycle, 1)].sum()
    layer, inside = rng.integers(len(uses), size=300), rng.random((300, count + 1)) < 0.6
    stop = rng.integers(1, count + 1, 300)
    inside[np.arange(300), stop] = True
    anchor = np.array([*layers.anchors, 0])[layer]
    inside[np.arange(300), anchor] = inside[:, 0] = False
    stop[(stop == anchor) | ((anchor > 0) & (rng.random(300) < 0.4))] = 0
    return problem, decisions, layers, uses, idle, Cuts(layer, stop, inside)


@pytest.mark.parametrize("seed", range(28))
def test_any_solution_meets_the_limits_and_the_rows_of_its_case(seed):
    _, _, layers, uses, idle, cuts = random_case(seed)
    assert (uses <= layers.most).all()
    rows, columns = rows_of(layers, cuts), np.argwhere(uses)
    primal = np.concatenate([uses[uses > 0], idle / layers.unit, [layers.reach / layers.unit]])
    assert (entries(layers, rows, columns).times(primal) >= rows.bound / rows.size - 1e-9).all()


def test_the_matrix_has_room_for_the_rows_of_borders_without_any_cut():
    pairs = [(1, 2), (3, 4), (2, 5)]
    decisions = [Constraint(Shares(1, ()), False, 0)]
    decisions += [Constraint(Entering(pair), True, 2) for pair in pairs]
    layers = Layers(Lengths(plane(0, 7, 2).graph), decisions, 10**6)
    columns = np.argwhere(layers.most)
    matrix = entries(layers, rows_of(layers, Cuts.none(8)), columns)
    assert matrix.first[-1] == len(matrix.value)
    crossing = [np.isin(columns[:, 1:], pair).sum(axis=1) == 1 for pair in pairs]
    found = matrix.times(np.ones(len(columns) + 9))[-len(pairs) :]
    assert found.tolist() == [each.sum() / 2 for each in crossing]


def test_a_node_in_hand_is_closed_by_a_solution_that_costs_nothing():
    distances = np.kron(1 - np.eye(2), np.full((2, 2), 10**7))
    engine = started(mmr.NoDepotProblem(distances, 2))
    node = engine.tree.take()
    engine.tree.found([[0, 1], [2, 3]], 0)
    assert engine.nodes.new_worker().process(node, engine.tree) == []


@pytest.mark.parametrize("seed", range(28))
def test_the_engine_and_the_checker_price_alike(seed):
    """The rule must refute just the caps that the engine says, for whatever weights."""
    problem, decisions, layers, _, _, cuts = random_case(seed)
    rng, rows = np.random.default_rng(seed), rows_of(layers, cuts)
    duals, columns = rng.random(len(rows.size)) ** 4, np.argwhere(layers.most)
    priced = price(layers, rows, duals, columns)
    assert priced.floor <= layers.cap
    matrix = entries(layers, rows, columns).transposed(len(columns) + layers.lengths.count + 1)
    sums = matrix.times(priced.weights * rows.size)
    gains = np.zeros(layers.most.shape)
    gains[tuple(columns.T)] = sums[: len(columns)]
    total = priced.weights @ rows.bound - np.maximum(gains * layers.most, 0).max(axis=0).sum()
    slope = (sums[-1] + np.maximum(sums[len(columns) : -1], 0).sum()) / layers.unit
    assert priced.estimate == pytest.approx(total / max(slope, 1), rel=1e-6)
    rule, step, decided = as_checked(problem, decisions, layers, cuts, priced)
    shortfall = rule.shortfall(step, decided)
    assert shortfall <= 0
    assert shortfall == pytest.approx(total - slope * layers.reach, rel=1e-6)


def as_checked(problem, decisions, layers, cuts, priced):
    scales, _, prizes, constraints, values = multipliers(layers, cuts, priced.weights)
    numbers = {
        e: at for at, e in enumerate(dict.fromkeys(c[0] for c in (*decisions, *constraints)))
    }
    rule = CycleRule(problem, {"cap": layers.cap, "expressions": [spelt(e) for e in numbers]})
    terms = [
        [numbers[expression], bound, int(value if at_least else -value)]
        for (expression, at_least, bound), value in zip(constraints, values, strict=True)
    ]
    step = {"shift": 0, "lengths": [*map(int, scales)], "prizes": [*map(int, prizes[1:])]}
    decided = tuple(Decision(numbers[e], at_least, bound) for e, at_least, bound in decisions)
    return rule, step | {"terms": terms}, decided


def test_the_shortest_cycle_over_an_edge_and_some_marks():
    lengths, marks = Lengths(plane(0, 7, 2).graph), [1, 4, 6]
    through = lengths.cycles_through(marks)
    for tail, head in combinations(range(1, 8), 2):
        walks = ([head, *order, tail] for order in permutations(marks))
        ways = (sum(lengths.ways(a)[b] for a, b in pairwise(w)) for w in walks)
        assert through[tail, head] == lengths.edge[tail, head] + min(ways)


def first(proof, kind):
    return next(each for each in proof["expressions"] if each[0] == kind)


def raise_cap(proof):
    proof["cap"] += 1
    for expression in proof["expressions"]:
        if expression[0] in ("idling", "stretches"):
            expression[-1] = max(expression[-1], proof["cap"])


def split_on_a_cut(proof):
    proof["cases"][0]["split"][0] = proof["expressions"].index(first(proof, "idling"))


FORGERIES = {
    "do not refute it": raise_cap,
    "parts no stop": lambda proof: (cut := first(proof, "connection"))[3].append(cut[1]),
    "anchor is in its set": lambda proof: (cut := first(proof, "stretches"))[2].append(cut[1]),
    "not in its set": lambda proof: (cut := first(proof, "idling"))[2].remove(cut[1]),
    "cap of a cut": lambda proof: first(proof, "idling").__setitem__(3, proof["cap"] - 1),
    "no anchor": lambda proof: (split := first(proof, "shares"))[2].append(split[1]),
    "neither on a border": split_on_a_cut,
}


@pytest.mark.parametrize("fault", FORGERIES)
def test_a_forged_proof_is_rejected(fault):
    problem, certificate, _ = proved()
    forged = deepcopy(certificate)
    FORGERIES[fault](forged["proof"])
    with pytest.raises(InvalidCertificateError, match=fault):
        certified_units(forged, problem)


def test_a_saved_tree_goes_on_to_the_same_proof():
    problem, whole, _ = proved()
    engine, heir = started(problem), started(problem)
    while engine.tree.open_count < 3:
        assert not engine.tree.finished
        engine.run(0, 0.0)
    if engine.search.plan is not None:
        heir.search.offer(engine.search.plan)
    heir.take_up(SavedTree(from_bytes(to_bytes(pack_tree(engine.tree, engine.nodes)[0]))))
    assert heir.tree.floor == engine.tree.floor
    assert certified_units(work(heir, 500), problem) == whole["bound"]


def alone(search):
    engine = CycleProving(search)
    engine.running = 1
    while engine.weight() and not search.done:
        engine.run(0, 0.0)


@pytest.mark.parametrize("is_sealed", [True, False])
def test_a_checkpoint_resumes_its_tree(tmp_path, is_sealed):
    problem, path, certificate = proved()[0], tmp_path / "proof.zip", tmp_path / "proof.gz"
    tiny_long.run(problem, alone, path, nodes=2)
    assert len(tiny_long.open_cases(tiny_long.state_of(path))) > 1
    if not is_sealed:
        tiny_long.edit(path, lambda state: state.update(runs=7))
    result = tiny_long.run(problem, alone, path, certificate=certificate)
    tiny_long.assert_certified(result, problem, optimum_of_proved(), certificate)
    assert result.statistics.nodes < proved()[2].statistics.nodes


def test_jobs_grow_the_tree_to_a_proof():
    problem, whole, _ = proved()
    engine = started(problem)
    tree, bench = engine.tree, jobs.Bench(problem, engine.goal)
    while not tree.finished:
        node = tree.take()
        answer = bench.do(from_bytes(jobs.job(tree, engine.nodes, node, "tree", 60.0)))
        jobs.graft(to_bytes(answer), tree, engine.nodes, node)
    tree.report()
    assert certified_units(work(engine, 0), problem) == whole["bound"]


def test_bound_charges_a_far_cluster_for_the_rest_of_its_cycle():
    # The far pair takes one cycle, however short, and leaves the ring to the other.
    angles = np.linspace(0, 2 * np.pi, 12, endpoint=False)
    points = np.append(100 * np.exp(1j * angles), [2000, 2010])
    distances = np.rint(abs(points[:, None] - points))
    bounds = mmr.bound(mmr.NoDepotProblem(distances, 2, min_stops=2)).bounds
    assert bounds["forest"] < 0.6 * 12 * 52
    assert 0.95 * 12 * 52 < bounds["cycle LP"] <= 12 * 52
