"""Minimum cuts and cut trees for the many small, undirected graphs of a branch-and-cut.

On those, setting up one of SciPy's maximum flows takes many times as long as a flow does here.
"""

from typing import NamedTuple

import numpy as np

from minmaxroute.common.arrays import Flags, Floats, Ints
from minmaxroute.common.compiled import integer, lean_kernel, subroutine

# Capacities are about 1, and an arc with less room than this is full.
_EPSILON = 1e-9


class _Network(NamedTuple):
    """Arcs 2e and 2e + 1 are the two ways along edge e. Those that leave v are listed in ``arcs``,
    from ``start[v]`` up to ``start[v + 1]``."""

    start: Ints
    arcs: Ints
    head: Ints
    capacity: Floats
    residual: Floats


class _Labels(NamedTuple):
    """The nodes in the order of a breadth-first search, and the arc to each; -1 if it has none."""

    queue: Ints
    via: Ints


def light_tree_cuts(count: int, one: Ints, other: Ints, weights: Floats, below: float) -> Flags:
    """Return the node sets, one a row, that a cut tree parts off by less than ``below``.

    If two nodes can be parted so lightly, one of the sets does it by a minimum cut. Each connected
    piece is a set too, and nodes without an edge are in none.
    """
    is_met = np.zeros(count, dtype=np.bool_)
    is_met[one] = is_met[other] = True
    nodes, number = np.flatnonzero(is_met), is_met.cumsum() - 1
    # The root is one more node, without edges, so that every piece hangs below it.
    size = len(nodes) + 1
    network, labels = _network(size, number[one], number[other], weights)
    parent, flow = np.full(size, size - 1), np.zeros(size)
    sets = np.zeros((size, count), dtype=np.bool_)
    _gusfield(network, labels, parent, flow, nodes, sets)
    light: Flags = sets[:-1][flow[:-1] < below]
    return light


def surplus_pieces(one: Ints, other: Ints, weights: Floats, supply: Floats) -> list[Ints]:
    """Return the connected pieces of the least set whose supply most passes its cut's weight.

    Node 0 is in none. Supplies may be negative.
    """
    source, nodes = len(supply), np.arange(1, len(supply))
    amounts = np.append(weights, abs(supply[1:]))
    ends = np.append(one, nodes), np.append(other, source * (supply[1:] > 0))
    network, labels = _network(source + 1, *ends, amounts / (amounts.max(initial=0.0) or 1.0))
    piece = np.zeros(source + 1, dtype=np.int64)
    count = _number_pieces(network, labels, piece)
    return [np.flatnonzero(piece == number) for number in range(1, count + 1)]


def _network(count: int, one: Ints, other: Ints, weights: Floats) -> tuple[_Network, _Labels]:
    tail, head = np.empty((2, 2 * len(one)), dtype=np.int64)
    tail[::2] = head[1::2] = one
    tail[1::2] = head[::2] = other
    arcs = tail.argsort(kind="stable")
    start, capacity = tail[arcs].searchsorted(np.arange(count + 1)), weights.repeat(2)
    labels = _Labels(np.zeros(count, dtype=np.int64), np.full(count, -1))
    return _Network(start, arcs, head, capacity, capacity.copy()), labels


@lean_kernel
def _number_pieces(network: _Network, labels: _Labels, piece: Ints) -> int:
    """Part the last node from node 0 by a minimum cut, and number the pieces on its side from 1."""
    source, count, stack = len(piece) - 1, 0, labels.queue
    _maximum_flow(network, labels, source, integer(0))
    labels.via[source] = -1
    for first in range(source):
        if labels.via[first] >= 0:
            count += 1
            stack[0], labels.via[first], size = first, -1, 1
            while size:
                size -= 1
                node = stack[size]
                piece[node] = count
                for arc in network.arcs[network.start[node] : network.start[node + 1]]:
                    if labels.via[network.head[arc]] >= 0:
                        stack[size], labels.via[network.head[arc]] = network.head[arc], -1
                        size += 1
    return count


@lean_kernel
def _gusfield(
    network: _Network, labels: _Labels, parent: Ints, flow: Floats, names: Ints, sets: Flags
) -> None:
    """Build the tree as Gusfield (1990) does, and mark the subtree of each node in its row."""
    root = len(parent) - 1
    for node in range(root):
        above = parent[node]
        flow[node], reached = _maximum_flow(network, labels, node, above)
        for near in labels.queue[1:reached]:
            if parent[near] == above:
                parent[near] = node
        if labels.via[parent[above]] >= 0:
            parent[node], parent[above] = parent[above], node
            flow[node], flow[above] = flow[above], flow[node]
        for near in labels.queue[:reached]:
            labels.via[near] = -1
    for node in range(root):
        above = node
        while above != root:
            sets[above, names[node]] = True
            above = parent[above]


@subroutine
def _maximum_flow(network: _Network, labels: _Labels, source: int, sink: int) -> tuple[float, int]:
    """Return the flow, and how many nodes of the queue are the source's side of a minimum cut."""
    start, arcs, head, capacity, residual = network
    queue, via = labels
    for arc in range(len(capacity)):
        residual[arc] = capacity[arc]
    total = 0.0
    while True:
        queue[0], via[source], done, reached = source, 0, 0, 1
        while done < reached and via[sink] < 0:
            for arc in arcs[start[queue[done]] : start[queue[done] + 1]]:
                if via[head[arc]] < 0 and residual[arc] > _EPSILON:
                    via[head[arc]], queue[reached] = arc, head[arc]
                    reached += 1
            done += 1
        if via[sink] < 0:
            return total, reached
        amount, node = np.inf, sink
        while node != source:
            amount, node = min(amount, residual[via[node]]), head[via[node] ^ 1]
        node = sink
        while node != source:
            residual[via[node]] -= amount
            residual[via[node] ^ 1] += amount
            node = head[via[node] ^ 1]
        total += amount
        for node in queue[:reached]:
            via[node] = -1
