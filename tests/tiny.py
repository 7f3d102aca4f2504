"""Seeded tiny problems of every awkward kind, small enough for brute force."""

import numpy as np

from minmaxroute import DepotProblem, NoDepotProblem

KINDS = ("plane", "real", "asymmetric", "non-metric", "zeros", "duplicates", "decimal", "sparse")


def matrix(kind, count, rng):
    points = rng.integers(0, 3 if kind == "duplicates" else 30, (count, 2))
    plane = np.linalg.norm(points[:, None] - points, axis=2)
    random = rng.integers(1, 40, (count, count)).astype(float)
    return {
        "plane": np.floor(plane + 0.5),
        "real": plane,
        "asymmetric": random,
        "non-metric": np.minimum(random, random.T) ** 2,
        "zeros": np.where(random < 20, 0, random - 19),
        "duplicates": np.floor(10 * plane),
        "decimal": random / 10,
        "sparse": np.where(rng.random((count, count)) < 0.3, np.inf, random),
    }[kind]


def _shape(seed, most_stops):
    """Return a generator, a number of stops and a fleet: k = 1, k = n and k > n all occur."""
    rng = np.random.default_rng(seed)
    stops = int(rng.integers(1, most_stops + 1)) if rng.random() < 0.25 else most_stops
    fleet = {
        "vehicles": int(rng.choice([1, 2, 2, 2, 3, 3, 3, stops, stops + 1])),
        "min_stops": [None, None, None, 0, 1, 2, 3][rng.integers(7)],
    }
    return rng, stops, fleet


def depot_problem(seed, most_stops=6, **options):
    rng, stops, fleet = _shape(seed, most_stops)
    distances = matrix(KINDS[seed % len(KINDS)], stops + 1, rng)
    return DepotProblem(distances, depot=int(rng.integers(stops + 1)), **{**fleet, **options})


def no_depot_problem(seed, most_stops=6, **options):
    rng, stops, fleet = _shape(seed, most_stops)
    distances = matrix(KINDS[seed % len(KINDS)], stops, rng)
    service = rng.integers(0, 9, stops) if rng.random() < 0.3 else None
    return NoDepotProblem(distances, **{**fleet, "service_times": service, **options})


def side_problem(seed, most_stops=6, **options):
    """A depot problem with a random mix of side conditions, objectives and measures."""
    rng, stops, fleet = _shape(seed, most_stops)
    count = stops + 1
    distances = matrix(KINDS[seed % len(KINDS)], count, rng)
    typical = float(np.ceil(distances[np.isfinite(distances)].mean())) + 1
    share = max(stops / fleet["vehicles"], 1)
    chosen = {"objective": str(rng.choice(["minmax", "minsum"])), "open": rng.random() < 0.25}
    if chosen["objective"] == "minmax":
        chosen["measure"] = str(rng.choice(["distance", "time"]))
    if rng.random() < 0.5:
        chosen["demands"] = rng.integers(0, 6, count) / 10
        chosen["capacity"] = round(0.3 * share + 0.2, 1)
    if rng.random() < 0.5:
        chosen["service_times"] = rng.integers(0, typical, count)
    if rng.random() < 0.5:
        ready = rng.integers(0, typical * share + 1, count)
        windows = np.column_stack([ready, ready + rng.integers(typical, 4 * typical, count)])
        windows[0] = rng.integers(3), typical * (2 * share + 4)
        chosen["windows"] = windows
    if rng.random() < 0.3:
        chosen["max_length"] = round(typical * (share + 1.5))
    if rng.random() < 0.3:
        chosen["max_duration"] = round(typical * (1.5 * share + 2))
    return DepotProblem(distances, **{**fleet, **chosen, **options})
