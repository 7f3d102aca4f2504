"""PyVRP, which minimises the total length, with bisection on its limit for a route's distance."""

import math
import time
import warnings

import numpy as np
import pyvrp
from pyvrp.stop import MaxRuntime

_STEPS = 10


def solve(
    distances: np.ndarray, vehicles: int, seconds: float, threads: int
) -> tuple[list[list[int]] | None, int]:
    """Give each limit an equal share of the time, on one thread."""
    deadline = time.monotonic() + seconds
    places = [pyvrp.Location(0, 0) for _ in distances]
    clients = [pyvrp.Client(place) for place in range(1, len(distances))]
    best, low, high = None, 0, math.inf
    for steps_left in range(_STEPS, 0, -1):
        limit = {} if best is None else {"max_distance": (low + high) // 2}
        fleet = [pyvrp.VehicleType(vehicles, **limit)]
        data = pyvrp.ProblemData(
            places, clients, [pyvrp.Depot(0)], fleet, [distances], [np.zeros_like(distances)]
        )
        share = max(deadline - time.monotonic(), 0) / steps_left
        with warnings.catch_warnings(action="ignore"):
            found = pyvrp.solve(data, MaxRuntime(share), collect_stats=False).best
        if best is None:
            # Without a limit it finds about the least total, so less than the mean is hopeless.
            low = found.distance() // vehicles
        elif not found.is_feasible():
            low = limit["max_distance"]
        # Routes that break the limit may still be the best so far.
        longest = max(route.distance() for route in found.routes())
        if found.is_complete() and longest < high:
            best = [[at.idx + 1 for at in r.schedule() if at.is_client()] for r in found.routes()]
            high = longest
    return best, 0
