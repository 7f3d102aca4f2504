from itertools import combinations, product

import numpy as np
import pytest

from minmaxroute.graphs.flows import light_tree_cuts, surplus_pieces

COUNT = 8
EVERY_SET = np.array(list(product((False, True), repeat=COUNT)))


def random_graph(rng):
    one, other = np.nonzero(np.triu(rng.random((COUNT, COUNT)) < 0.35, 1))
    return one, other, rng.integers(1, 5, len(one)) / 4


def cut_weights(sets, one, other, weights):
    return (sets[:, one] != sets[:, other]) @ weights


@pytest.mark.parametrize("seed", range(20))
def test_a_cut_tree_parts_every_two_nodes_by_a_minimum_cut(seed):
    graph = random_graph(np.random.default_rng(seed))
    found = light_tree_cuts(COUNT, *graph, 1.6)
    weights, every = cut_weights(found, *graph), cut_weights(EVERY_SET, *graph)
    assert (weights < 1.6).all()
    for a, b in combinations(np.union1d(*graph[:2]), 2):
        least = every[EVERY_SET[:, a] != EVERY_SET[:, b]].min()
        assert weights[found[:, a] != found[:, b]].min(initial=1.6) == min(least, 1.6)


@pytest.mark.parametrize("seed", range(20))
def test_the_pieces_together_have_the_largest_surplus(seed):
    rng = np.random.default_rng(seed)
    graph, supply = random_graph(rng), rng.integers(-6, 7, COUNT) / 4
    pieces = [np.isin(range(COUNT), piece) for piece in surplus_pieces(*graph, supply)]
    found, allowed = np.array(pieces, dtype=bool).reshape(-1, COUNT), EVERY_SET[~EVERY_SET[:, 0]]
    surplus = found @ supply - cut_weights(found, *graph)
    assert (surplus > 0).all() and not found[:, 0].any()
    assert surplus.sum() == (allowed @ supply - cut_weights(allowed, *graph)).max()
