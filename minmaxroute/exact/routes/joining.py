"""Joins forward and backward labels into routes (Righini and Salani 2006)."""

from typing import NamedTuple

import numpy as np

from minmaxroute.data.arrays import Array, Floats, Ints
from minmaxroute.data.compiled import inlined, lean_kernel
from minmaxroute.exact.routes.labelling import last_within, paid
from minmaxroute.exact.routes.labels import Network, Ranked, Record, Weights

# A route is worth reporting only if it gains at least this share of what the best one gains.
_WORTHWHILE = 0.2


class Joins(NamedTuple):
    """For each link, the lightest route found through it, and the two labels that make it."""

    weight: Floats
    forward: Ints
    backward: Ints


@inlined
def completion(
    label: Record,
    memory: int,
    head: int,
    room: Ints,
    backward: Ranked,
    penalty: Floats,
    below: float,
    any_will_do: bool,
) -> tuple[float, int, int]:
    """Find the lightest backward label at ``head`` that suits a path and adds less than ``below``.

    Returns what it adds, its index or -1, and the work done.
    """
    found = -1
    last = position = last_within(backward, head, room[0])
    while position >= backward.first[head] and backward.lightest[position] < below:
        other = backward.labels[position]
        if other["weight"] < below and not memory & other["memory"]:
            low, high = label["odd_low"] & other["odd_low"], label["odd_high"] & other["odd_high"]
            added = other["weight"] + paid(low, high, penalty)
            fits = added < below
            for resource in range(1, len(room)):
                fits &= backward.values[position, resource] <= room[resource]
            if fits:
                below, found = added, other["index"]
                if any_will_do:
                    break
        position -= 1
    return below, found, last - position


@lean_kernel
def join(
    network: Network,
    weights: Weights,
    forward: Ranked,
    backward: Ranked,
    half: int,
    below: float,
    most_work: Ints,
    joins: Joins,
    room: Ints,
) -> int:
    """Record routes lighter than ``below``, and return the work; past ``most_work[0]``, give up.

    With ``half >= 0`` each route is joined where it passes ``half``, and the lightest of all is
    among those recorded. Otherwise every link that lies on such a route gets one.
    """
    every_link, limit, work = half < 0, below, 0
    for tail in range(len(network.first) - 1):
        for link in range(network.first[tail], network.first[tail + 1]):
            head = network.head[link]
            use, best = network.use[tail, head, 0], np.inf
            for position in range(forward.first[tail + 1] - 1, forward.first[tail] - 1, -1):
                label = forward.labels[position]
                start = max(label["value"] + use, network.ready[head, 0])
                if start <= half and head != network.anchor:
                    break
                work += 3
                memory = label["memory"] & weights.keep[tail, head]
                if memory & weights.bit[head]:
                    continue
                room[0] = network.horizon[0] - label["value"] - use
                for resource in range(1, len(room)):
                    used = forward.values[position, resource] + network.use[tail, head, resource]
                    room[resource] = network.horizon[resource] - used
                weight = label["weight"] + weights.link[tail, head]
                allowed = min(best, limit) - weight
                added, other, scanned = completion(
                    label, memory, head, room, backward, weights.penalty, allowed, every_link
                )
                work += scanned
                if other >= 0:
                    best = weight + added
                    joins.forward[link], joins.backward[link] = label["index"], other
                    if every_link:
                        break
                    limit = min(limit, below + _WORTHWHILE * (best - below))
                if work > most_work[0]:
                    return work
            joins.weight[link] = best
    return work


@lean_kernel
def trace_paths(
    forward: Array, backward: Array, mirror: Ints, ends: Ints, starts: Ints, paths: Array
) -> None:
    """Write each route, from its anchor back to it, into a row of ``paths``."""
    for row in range(len(ends)):
        index = ends[row]
        position = forward[index]["stops"] + 1
        while index >= 0:
            paths[row, forward[index]["stops"]] = forward[index]["visit"]
            index = forward[index]["parent"]
        index = starts[row]
        while index >= 0:
            paths[row, position] = mirror[backward[index]["visit"]]
            position += 1
            index = backward[index]["parent"]
