from itertools import product

import numpy as np
import pytest

from minmaxroute.graphs.bottlenecks import bottlenecks


@pytest.mark.parametrize("seed", range(10))
def test_each_node_that_cannot_send_its_need_lies_in_a_side(seed):
    rng, count = np.random.default_rng(seed), 7
    (tail, head), capacity = rng.integers(count, size=(2, 10)), rng.random(10)
    drains, needs = rng.random(count) * (rng.random(count) < 0.5), 1.5 * rng.random(count)
    sides = np.array([*product((False, True), repeat=count)])

    def weights(sets):
        return (sets[:, tail] != sets[:, head]) @ capacity + sets @ drains

    least = np.array([weights(sides[sides[:, node]]).min() for node in range(count)])
    sources, found = bottlenecks(tail, head, capacity, drains, needs)
    assert weights(found) == pytest.approx(least[sources])
    assert (least[sources] < needs[sources]).all()
    assert found.any(axis=0)[least < needs].all()
