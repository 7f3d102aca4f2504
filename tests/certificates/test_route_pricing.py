"""The checker's labelling, on networks that are given outright."""

import numpy as np

from minmaxroute.certificates.routes.labels import NEVER
from minmaxroute.certificates.routes.pricing import Prices, Pricing, words
from minmaxroute.certificates.routes.resources import Resource


def test_hundreds_of_resources_leave_room_for_labels():
    """Each rule of order is a resource, and 25 stops in one order make 300 of them."""
    count, tasks = 300, np.eye(3, dtype=np.bool_)
    link = np.array([[0, -1, -2], [1, 0, -4], [3, -8, 0]])
    lone = np.zeros(1, dtype=np.int64)
    prices = Prices(link, words(tasks), words(tasks | True), np.full(3, NEVER), lone)
    zero, use = np.zeros((3, count), dtype=np.int64), np.ones((3, 3, count), dtype=np.int64)
    pricing = Pricing(
        0, ~tasks, prices, Resource(use, zero, zero, zero + 3, zero[0], zero[0] + 3), 2
    )
    # The routes 1, 2, 1-2 and 2-1 weigh 0, 1, -2 and -9.
    assert pricing.lightest(100) == -9
    assert sorted(pricing.routes(0, use[:, :, :1])[1].tolist()) == [-9, 0]
