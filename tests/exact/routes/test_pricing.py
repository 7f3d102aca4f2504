"""The labelling against a list of all routes, under random duals and pair rows."""

from functools import partial
from itertools import pairwise, permutations

import numpy as np
import pytest

from minmaxroute.data.proof import Constraint, SubsetRow, Together
from minmaxroute.data.units import FORBIDDEN
from minmaxroute.exact.routes.columns import blank_paths
from minmaxroute.exact.routes.labels import EXACT
from minmaxroute.exact.routes.memory import Memory
from minmaxroute.exact.routes.pricing import Pricer
from minmaxroute.exact.routes.resources import Layout, Resources
from minmaxroute.exact.routes.rows import Rows
from tests import tiny


def all_routes(graph, layout):
    """Yield each elementary route as its cost and its path from its anchor back to it."""
    for size in range(1, graph.task_count + 1):
        for route in permutations(range(1, graph.visit_count), size):
            is_anchored = graph.has_depot or layout.anchor_rank[list(route)].argmin() == 0
            if is_anchored and (cost := graph.route_cost(list(route))) < FORBIDDEN:
                yield cost, (0, *route, 0) if graph.has_depot else (*route, route[0])


def count_of(path, row):
    if isinstance(row, Together):
        return {row.one, row.other} <= set(path)
    pairs, unpaired = 0, False
    for task in path[1:-1]:
        unpaired &= task in row.memory
        if task in row.tasks:
            pairs += unpaired
            unpaired = not unpaired
    return pairs


def cycles_with_one_long_stay(seed):
    distances = tiny.matrix("plane", 4, np.random.default_rng(seed))
    return tiny.NoDepotProblem(distances, 2, service_times=[60, 0, 5, 0])


FAMILIES = [
    partial(tiny.depot_problem, most_stops=5),
    partial(tiny.no_depot_problem, most_stops=5),
    partial(tiny.side_problem, most_stops=5, objective="minmax"),
    cycles_with_one_long_stay,
]


@pytest.mark.parametrize("seed", range(24))
@pytest.mark.parametrize("family", FAMILIES)
def test_pricing_and_narrowing_match_the_list_of_all_routes(family, seed):
    rng = np.random.default_rng(seed)
    graph = family(seed).graph
    layout = Layout(graph)
    routes = list(all_routes(graph, layout))
    cap = int(np.median([cost for cost, _ in routes] or [0]))
    tasks = range(1, graph.task_count + 1)
    triples = [rng.permutation(tasks).tolist() for _ in range(4 * (len(tasks) > 2))]
    cuts = [SubsetRow(tuple(order[:3]), tuple(order[:4])) for order in triples]
    pairs = [Together(*rng.permutation(tasks)[:2].tolist()) for _ in range(3 * (len(tasks) > 1))]
    constraints = [Constraint(cut, False, 1) for cut in cuts]
    constraints += [Constraint(pair, i != 1, int(i != 1)) for i, pair in enumerate(pairs)]
    rows = Rows(layout, constraints)
    duals = rng.random(len(rows)) * np.where(rows.sign < 0, -1, 1)
    weighed = {}
    for path in (path for cost, path in routes if cost <= cap):
        counts = [task in path for task in tasks] + [count_of(path, row) for row in cuts + pairs]
        length = sum(layout.lengths[step] for step in pairwise(path))
        weighed[path] = length / (cap + 1) - duals @ counts
        padded = blank_paths(graph, 1)
        padded[0, : len(path)] = path
        assert rows.entries(padded)[1][0].tolist() == counts

    memory = Memory.nearest(graph, layout.links, size=len(tasks))
    weigh = rows.weigher(duals, 1 / (cap + 1), memory)
    pricer, resources = Pricer(layout), Resources(layout, cap)
    pricer.prepare(resources, resources.within_reach(layout.all_links()))
    priced = pricer.price(weigh, 100.0, EXACT, 5)
    assert priced.least == pytest.approx(min(weighed.values(), default=100.0))
    assert all(tuple(path[path >= 0]) in weighed for path in priced.paths)

    below = priced.least + 0.4321
    useful = set()
    for networks in pricer.networks:
        weights = weigh(networks[0].anchor)
        labels = pricer.completions(networks, weights, below, EXACT)
        links = pricer.useful_links(networks[0], weights, labels, below)
        useful |= set(map(tuple, np.argwhere(links).tolist()))
    assert useful == {step for path, w in weighed.items() if w < below for step in pairwise(path)}


def test_tasks_remembered_together_never_share_a_bit():
    problem = tiny.DepotProblem(tiny.matrix("asymmetric", 200, np.random.default_rng(0)), 5)
    memory = Memory.nearest(problem.graph, Layout(problem.graph).links, size=8)
    for at in range(1, 200):
        bits = memory.bit[memory.near[:, at]]
        assert len(set(bits)) == len(bits) == 8
