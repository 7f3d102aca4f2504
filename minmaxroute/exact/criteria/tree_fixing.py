"""The least 1-tree among the edges that a node of a search has left, and what it fixes.

Scores are floats, on the user's numbers. Each slack is raised by more than their rounding can take
away, so no tour within the limit is ever ruled out.
"""

from typing import NamedTuple

import numpy as np

from minmaxroute.common.arrays import Array, Floats, Ints
from minmaxroute.common.compiled import inlined, integer, subroutine

# The states of an edge.
OUT, FREE, IN = 0, 1, 2
# Twice the relative error of one operation on floats.
ROUNDING = 2.0**-52


class Graph(NamedTuple):
    """Undirected edges, with two ``costs`` each and their weighted sum."""

    tail: Ints
    head: Ints
    costs: Floats
    weighted: Floats


class Live(NamedTuple):
    """The edges that are not out, in a list and by node, and how many at each node are in."""

    listed: Ints
    start: Ints
    edge: Ints
    other: Ints
    degree: Ints
    taken: Ints


class Tree(NamedTuple):
    """A 1-tree. ``edge[v]`` joins v to its parent; entries 0 and 1 are the two edges at node 0.

    ``key[v]`` is that edge's score, or minus infinity if it is in. ``spare[v]`` is the least score
    of an edge that could take its place.
    """

    edge: Ints
    parent: Ints
    depth: Ints
    key: Floats
    spare: Floats
    degree: Ints
    fringe: Ints


@subroutine
def propagate(graph: Graph, state: Array, live: Live) -> bool:
    """Fix what two edges a node imply, and list the live edges; False if there is no tour."""
    size, count = 0, len(live.degree)
    for node in range(count):
        live.degree[node] = live.taken[node] = 0
    for edge in range(len(state)):
        if state[edge] != OUT:
            live.listed[size] = edge
            size += 1
            for end in (graph.tail[edge], graph.head[edge]):
                live.degree[end] += 1
                live.taken[end] += state[edge] == IN
    has_changed = True
    while has_changed:
        has_changed = False
        for edge in live.listed[:size]:
            tail, head = graph.tail[edge], graph.head[edge]
            if state[edge] != FREE:
                continue
            if live.taken[tail] >= 2 or live.taken[head] >= 2:
                state[edge], has_changed = OUT, True
                live.degree[tail] -= 1
                live.degree[head] -= 1
            elif live.degree[tail] <= 2 or live.degree[head] <= 2:
                state[edge], has_changed = IN, True
                live.taken[tail] += 1
                live.taken[head] += 1
    filled = 0
    for node in range(count):
        if live.degree[node] < 2 or live.taken[node] > 2:
            return False
        filled += live.degree[node]
        live.start[node] = filled
    live.start[count] = filled
    for edge in live.listed[:size]:
        if state[edge] != OUT:
            for end in (graph.tail[edge], graph.head[edge]):
                live.start[end] -= 1
                live.edge[live.start[end]] = edge
                live.other[live.start[end]] = graph.tail[edge] + graph.head[edge] - end
    return True


@inlined
def _score(graph: Graph, penalties: Floats, edge: int, one: int, other: int) -> float:
    return graph.weighted[edge] + (penalties[one] + penalties[other])


@subroutine
def least_one_tree(
    graph: Graph, state: Array, live: Live, tree: Tree, penalties: Floats, limit: float
) -> float:
    """Find the least 1-tree with the edges that are in, by Prim; return the slack to the limit."""
    count = len(penalties)
    for node in range(count):
        tree.key[node], tree.depth[node], tree.degree[node] = np.inf, -1, 0
    tree.depth[0] = tree.depth[1] = 0
    node, waiting = integer(1), 0
    for _ in range(count - 2):
        for slot in range(live.start[node], live.start[node + 1]):
            edge, other = live.edge[slot], live.other[slot]
            if tree.depth[other] < 0:
                key = -np.inf if state[edge] == IN else _score(graph, penalties, edge, node, other)
                if key < tree.key[other]:
                    tree.fringe[waiting] = other
                    waiting += tree.key[other] == np.inf
                    tree.key[other], tree.edge[other], tree.parent[other] = key, edge, node
        if waiting == 0:
            return -np.inf
        best, least = 0, np.inf
        for place in range(waiting):
            if tree.key[tree.fringe[place]] < least:
                best, least = place, tree.key[tree.fringe[place]]
        node, waiting = tree.fringe[best], waiting - 1
        tree.fringe[best] = tree.fringe[waiting]
        tree.depth[node] = tree.depth[tree.parent[node]] + 1
    for slot in range(live.start[1]):
        edge = live.edge[slot]
        key = -np.inf if state[edge] == IN else _score(graph, penalties, edge, 0, live.other[slot])
        if key < tree.key[0]:
            tree.key[1], tree.edge[1] = tree.key[0], tree.edge[0]
            tree.key[0], tree.edge[0] = key, edge
        elif key < tree.key[1]:
            tree.key[1], tree.edge[1] = key, edge
    bound, size = 0.0, abs(limit)
    for node in range(count):
        tail, head = graph.tail[tree.edge[node]], graph.head[tree.edge[node]]
        tree.degree[tail] += 1
        tree.degree[head] += 1
        score = _score(graph, penalties, tree.edge[node], tail, head)
        bound += score - 2 * penalties[node]
        size += abs(score) + 2 * abs(penalties[node])
    return limit - bound + (count + 8) * ROUNDING * size


@subroutine
def fix_edges(
    graph: Graph, state: Array, live: Live, tree: Tree, penalties: Floats, slack: float
) -> None:
    """Put out each edge that costs the 1-tree more than the slack, and in each that saves it so."""
    count = len(penalties)
    for node in range(count):
        tree.spare[node] = np.inf
    for node in range(count):
        for slot in range(live.start[node], live.start[node + 1]):
            edge, one, other = live.edge[slot], node, live.other[slot]
            if other < one or edge == tree.edge[one] or edge == tree.edge[other]:
                continue
            score, dearest = _score(graph, penalties, edge, one, other), -np.inf
            if one == 0:
                if edge == tree.edge[1]:
                    continue
                dearest, one = tree.key[1], other
                tree.spare[0] = tree.spare[1] = min(tree.spare[0], score)
            while one != other:
                if tree.depth[one] < tree.depth[other]:
                    one, other = other, one
                dearest = max(dearest, tree.key[one])
                tree.spare[one] = min(tree.spare[one], score)
                one = tree.parent[one]
            if score - dearest > slack:
                state[edge] = OUT
    for node in range(count):
        if tree.spare[node] - tree.key[node] > slack:
            state[tree.edge[node]] = IN
