"""Finds the nodes of a sparse undirected graph that are too loosely joined to its drains."""

from typing import NamedTuple

import numpy as np

from minmaxroute.common.arrays import Flags, Floats, Ints
from minmaxroute.common.compiled import lean_kernel

_EPSILON = 1e-9


class _Arcs(NamedTuple):
    """Those from ``first[v]`` to ``first[v + 1]`` leave node v. ``twin`` is the arc back."""

    first: Ints
    head: Ints
    twin: Ints
    capacity: Floats


def bottlenecks(
    tail: Ints, head: Ints, capacity: Floats, drains: Floats, needs: Floats
) -> tuple[Ints, Flags]:
    """Return nodes that cannot send what they need, each with its side of a minimum cut.

    Flow runs either way along the edges, and each node takes up to its ``drains`` out of the graph.
    The neediest are tried first, and none that lies in a side found before. SciPy takes longer to
    set up one flow than all of these need.
    """
    count, tails = len(drains), np.append(tail, head)
    order = np.argsort(tails)
    position = np.empty_like(order)
    position[order] = np.arange(len(order))
    arcs = _Arcs(
        np.searchsorted(tails[order], np.arange(count + 1)),
        np.append(head, tail)[order],
        position[order - len(tail)],
        np.append(capacity, capacity)[order],
    )
    sources = np.argsort(-needs, kind="stable")[: np.count_nonzero(needs > 0)]
    sides = np.zeros((len(sources), count), dtype=np.bool_)
    queue, via = np.empty((2, count), dtype=np.int64)
    room = np.empty(len(order)), np.empty(count), queue, via
    _find_sides(arcs, drains.copy(), sources, needs.copy(), sides, *room)
    found = sides.any(axis=1)
    return sources[found], sides[found]


@lean_kernel
def _find_sides(
    arcs: _Arcs,
    drains: Floats,
    sources: Ints,
    needs: Floats,
    sides: Flags,
    residual: Floats,
    left: Floats,
    queue: Ints,
    via: Ints,
) -> None:
    """Augment along the tree of a breadth-first search, to each drain that it meets."""
    for number, source in enumerate(sources):
        need, size = needs[source], 0
        if need <= _EPSILON:
            continue
        for arc in range(len(residual)):
            residual[arc] = arcs.capacity[arc]
        for node in range(len(left)):
            left[node] = drains[node]
        has_sent = True
        while need > _EPSILON and has_sent:
            for node in range(len(via)):
                via[node] = -1
            queue[0], via[source], size, at, has_sent = source, 0, 1, 0, False
            while at < size and need > _EPSILON:
                node = step = queue[at]
                at += 1
                amount = min(left[node], need)
                while step != source and amount > _EPSILON:
                    amount = min(amount, residual[via[step]])
                    step = arcs.head[arcs.twin[via[step]]]
                if amount > _EPSILON:
                    step, need, has_sent = node, need - amount, True
                    left[node] -= amount
                    while step != source:
                        residual[via[step]] -= amount
                        residual[arcs.twin[via[step]]] += amount
                        step = arcs.head[arcs.twin[via[step]]]
                for arc in range(arcs.first[node], arcs.first[node + 1]):
                    if via[arcs.head[arc]] < 0 and residual[arc] > _EPSILON:
                        queue[size], via[arcs.head[arc]] = arcs.head[arc], arc
                        size += 1
        if need > _EPSILON:
            for at in range(size):
                sides[number, queue[at]], needs[queue[at]] = True, 0.0
        else:
            # No side that is too light for a later source holds this one, so flows may end here.
            drains[source] = np.inf
