"""Finds vertex sets whose border is passed too rarely. No set holds the depot.

``passes`` says how often each road is walked without being served, and may be fractional.
"""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import (
    breadth_first_order,
    connected_components,
    dijkstra,
    maximum_flow,
)

from minmaxroute.data.arrays import Array, Flags, Floats, Ints
from minmaxroute.data.roads import Roads

# A cut counts as violated when it is missed by this much.
TOLERANCE = 1e-4

_ZERO = 1e-7
_FLOW_SCALE = 2**20
_LAYERS = 8


def sparse_graph(count: int, tail: Ints, head: Ints, weight: Array) -> Any:
    """Return a matrix for SciPy's graph routines. The weights of parallel edges are added."""
    return csr_array((weight, (tail.astype(np.int32), head.astype(np.int32))), (count, count))


def components(count: int, tail: Ints, head: Ints) -> Ints:
    """Number the connected pieces that some edges make, and return the piece of each vertex."""
    graph = sparse_graph(count, tail, head, np.ones(len(tail)))
    return connected_components(graph, directed=False)[1].astype(np.int64)


def source_side(capacity: Any, source: int, sink: int) -> Flags:
    """Return the side of a minimum cut that holds the source. Capacities are 32-bit integers."""
    residual = capacity - maximum_flow(capacity, source, sink).flow
    residual.eliminate_zeros()
    side = np.zeros(capacity.shape[0], dtype=bool)
    side[breadth_first_order(residual, source, return_predecessors=False)] = True
    return side


def odd_pieces(roads: Roads, passes: Floats, slack: Floats, above: float) -> Iterator[Flags]:
    """Yield violated odd sets quickly: pieces joined by more than ``above``, with their moats.

    A piece also grows along the roads of least ``slack``, which the LP would turn to next. That
    saves most rounds of cutting, as it follows the duals of the blossom algorithm.
    """
    used = passes > above + _ZERO
    piece = components(roads.count, roads.tail[used], roads.head[used])
    odd = np.flatnonzero(np.bincount(piece, roads.odd) % 2)
    if not len(odd):
        return
    lengths = np.where(used, 0.0, np.maximum(slack, 0.0) + _ZERO)
    distance, _, source = dijkstra(
        sparse_graph(roads.count, roads.tail, roads.head, lengths),
        directed=False,
        indices=np.flatnonzero(np.isin(piece, odd)),
        min_only=True,
        return_predecessors=True,
    )
    owner = np.where(source >= 0, piece[np.maximum(source, 0)], -1)
    for number in odd:
        cell = owner == number
        for radius in np.unique(distance[cell])[:_LAYERS]:
            inside = cell & (distance <= radius)
            if _is_violated_odd_set(roads, passes, inside):
                yield inside ^ inside[roads.depot]


def odd_sets(
    roads: Roads, passes: Floats, stop: Callable[[], bool] = lambda: False
) -> Iterator[Flags]:
    """Yield sets that an odd number of duties leave, and less than one pass.

    If there is such a set, one is found (Padberg and Rao 1982).
    """
    full = passes >= 1 - TOLERANCE
    group = components(roads.count, roads.tail[full], roads.head[full])
    is_odd = np.bincount(group, roads.odd) % 2 == 1
    for inside in _cut_tree_sets(roads, passes, group, is_odd, stop):
        if _is_violated_odd_set(roads, passes, inside):
            yield inside ^ inside[roads.depot]


def detached_sets(
    roads: Roads, passes: Floats, stop: Callable[[], bool] = lambda: False
) -> Iterator[Flags]:
    """Yield sets that hold duties, but that no duty and fewer than two passes cross.

    If there is such a set, one is found.
    """
    full = passes >= 2 - TOLERANCE
    group = components(
        roads.count,
        np.append(roads.duty_tail, roads.tail[full]),
        np.append(roads.duty_head, roads.head[full]),
    )
    is_needed = np.bincount(group, roads.duty_degree) > 0
    is_needed[group[roads.depot]] = True
    if is_needed.sum() == 1:
        return
    for side in _cut_tree_sets(roads, passes, group, is_needed, stop):
        inside = side ^ side[roads.depot]
        if roads.duty_degree[inside].any() and passes[roads.crossing(inside)].sum() < 2 - TOLERANCE:
            yield inside


def _is_violated_odd_set(roads: Roads, passes: Floats, inside: Flags) -> bool:
    is_odd = np.count_nonzero(inside & roads.odd) % 2 == 1
    return bool(is_odd and passes[roads.crossing(inside)].sum() < 1 - TOLERANCE)


def _cut_tree_sets(
    roads: Roads, passes: Floats, group: Ints, is_terminal: Flags, stop: Callable[[], bool]
) -> Iterator[Flags]:
    """Yield a minimum cut between every two terminals, with each group shrunk to one node."""
    used = (passes > _ZERO) & (group[roads.tail] != group[roads.head])
    tail, head = group[roads.tail[used]], group[roads.head[used]]
    half = sparse_graph(len(is_terminal), tail, head, np.rint(passes[used] * _FLOW_SCALE))
    capacity = (half + half.T).minimum(2 * _FLOW_SCALE).astype(np.int32)
    piece = components(len(is_terminal), tail, head)
    for number in np.unique(piece[is_terminal]):
        nodes = np.flatnonzero(piece == number)
        yield piece[group] == number
        terminals = np.flatnonzero(is_terminal[nodes]).tolist()
        if len(terminals) > 1:
            for side in _gomory_hu(capacity[nodes][:, nodes], terminals, stop):
                chosen = np.zeros(len(is_terminal), dtype=bool)
                chosen[nodes[side]] = True
                yield chosen[group]


def _gomory_hu(capacity: Any, terminals: list[int], stop: Callable[[], bool]) -> Iterator[Flags]:
    """Yield the subtree below each edge of a cut tree, built as Gusfield (1990) does."""
    count, root = capacity.shape[0], terminals[0]
    parent = np.full(count, root)
    for node in terminals[1:]:
        if stop():
            return
        above = int(parent[node])
        side = source_side(capacity, node, above)
        parent[side & (parent == above)] = node
        parent[node] = above
        if side[parent[above]]:
            parent[node], parent[above] = parent[above], node
    tree = sparse_graph(count, parent, np.arange(count), np.ones(count))
    below = np.eye(count, dtype=bool)
    for node in breadth_first_order(tree, root, return_predecessors=False)[:0:-1]:
        below[parent[node]] |= below[node]
    yield from below[terminals[1:]]
