"""Visits every tour within a limit on a weighted sum, by branch and bound on 1-trees.

The method is that of Held and Karp (1971), with the fixing of edges of Volgenant and Jonker (1983).
A tour just beyond the limit may be visited too.
"""

from typing import NamedTuple

import numpy as np

from minmaxroute.common.arrays import Array, Floats, Ints
from minmaxroute.common.compiled import inlined, lean_kernel, subroutine
from minmaxroute.data.problems.criteria import CriteriaProblem
from minmaxroute.exact.criteria.tree_fixing import (
    FREE,
    IN,
    OUT,
    ROUNDING,
    Graph,
    Live,
    Tree,
    fix_edges,
    least_one_tree,
    propagate,
)

# The tuning numbers are here, since Numba would not notice their change in another file.
# A node starts from its parent's penalties, and so needs few steps; the root starts from none.
_NODE_STEPS, _ROOT_STEPS_A_NODE = 12, 5
# A step aims at this share of the slack, which falls from the first step to the last.
_FIRST_SHARE, _LAST_SHARE, _LAST_ROOT_SHARE = 1.5, 0.3, 0.02
# It aims past the limit by this share of a mean edge, or it would only creep up to it.
_OVERSHOOT = 0.02
# The share of the last direction in the next, which damps their zigzag.
_MOMENTUM = 0.5
# An edge that the ascent always used can still be split on.
_LEAST_DOUBT = 0.02


class _Stack(NamedTuple):
    """The first ``size[0]`` rows are the open nodes: each edge's state, and first penalties."""

    states: Array
    penalties: Floats
    size: Ints


class _Ascent(NamedTuple):
    """The penalties in hand, their last direction, and how often each edge was in the 1-tree."""

    penalties: Floats
    direction: Floats
    uses: Floats
    overshoot: float


class TreeSearch:
    """A depth-first search that can be continued, under a limit that may fall in between.

    A directed problem gets two nodes a stop, one for leaving and one for entering, and an edge
    between them that is always in.
    """

    def __init__(self, problem: CriteriaProblem, weights: Floats, mean_edge: float) -> None:
        edges, costs = problem.edge_list, problem.edge_costs
        count, tail, head = edges.node_count, edges.tail, edges.head
        self._edges = edges
        if edges.directed:
            stops = np.arange(count)
            tail, head = np.append(tail, stops), np.append(head, stops) + count
            costs, count = np.pad(costs, ((0, 0), (0, count))), 2 * count
        size = len(tail)
        self._graph = Graph(tail, head, costs, weights @ costs)
        # Each open node but the last is one edge short of the next, and a tour has ``count``.
        states = np.full((count + 2, size), FREE, dtype=np.int8)
        states[0, len(edges.tail) :] = IN
        self._stack = _Stack(states, np.zeros((count + 2, count)), np.ones(1, dtype=np.int64))
        sizes = (size, count + 1, 2 * size, 2 * size, count, count)
        self._live = Live(*(np.zeros(each, dtype=np.int64) for each in sizes))
        edge, parent, depth, degree, fringe = np.zeros((5, count), dtype=np.int64)
        self._tree = Tree(edge, parent, depth, np.zeros(count), np.zeros(count), degree, fringe)
        self._ascent = _Ascent(
            np.zeros(count), np.zeros(count), np.zeros(size), _OVERSHOOT * mean_edge
        )
        self.nodes = 0

    @property
    def is_finished(self) -> bool:
        """Whether every tour within the last limit has been visited."""
        return not self._stack.size[0]

    def advance(self, limit: float, corners: Floats, nodes: int) -> list[int] | None:
        """Search some nodes; stop at a tour whose totals are within a corner, and return its edges.

        ``corners`` has a row for each criterion.
        """
        work = (self._graph, self._stack, self._live, self._tree, self._ascent)
        self.nodes, has_found = _search(*work, limit, corners, self.nodes, self.nodes + nodes)
        return self._in_order() if has_found else None

    def _in_order(self) -> list[int]:
        """Return the edges of the 1-tree, which is a tour, from stop 0 on."""
        edges = self._edges
        taken = self._tree.edge[self._tree.edge < len(edges.tail)]
        leaving: list[list[tuple[int, int]]] = [[] for _ in taken]
        for edge, tail, head in np.array([taken, edges.tail[taken], edges.head[taken]]).T.tolist():
            leaving[tail].append((edge, head))
            if not edges.directed:
                leaving[head].append((edge, tail))
        tour, stop = [-1], 0
        for _ in taken:
            edge, stop = next(step for step in leaving[stop] if step[0] != tour[-1])
            tour.append(edge)
        return tour[1:]


@lean_kernel
def _search(
    graph: Graph,
    stack: _Stack,
    live: Live,
    tree: Tree,
    ascent: _Ascent,
    limit: float,
    corners: Floats,
    done: int,
    until: int,
) -> tuple[int, bool]:
    """Close or split the last open node, again and again; return their count, and if at a tour."""
    while stack.size[0] > 0 and done < until:
        top = stack.size[0] - 1
        state, penalties = stack.states[top], stack.penalties[top]
        steps = _NODE_STEPS if done else _ROOT_STEPS_A_NODE * len(penalties)
        done += 1
        slack = -1.0
        if propagate(graph, state, live):
            slack = _ascend(graph, state, live, tree, ascent, penalties, limit, steps)
        if slack < 0:
            stack.size[0] = top
            continue
        fix_edges(graph, state, live, tree, penalties, slack)
        edge = _doubtful_edge(graph, state, live, tree, ascent.uses)
        if edge >= 0:
            for each in range(len(state)):
                stack.states[top + 1, each] = state[each]
            for node in range(len(penalties)):
                stack.penalties[top + 1, node] = penalties[node]
            state[edge], stack.states[top + 1, edge] = OUT, IN
        stack.size[0] = top + 2 if edge >= 0 else top
        if _is_tour(tree) and _is_within(graph, tree, corners):
            return done, True
    return done, False


@subroutine
def _ascend(
    graph: Graph,
    state: Array,
    live: Live,
    tree: Tree,
    ascent: _Ascent,
    best: Floats,
    limit: float,
    steps: int,
) -> float:
    """Improve the penalties by Polyak's steps; leave their 1-tree, and return its slack."""
    penalties, direction, uses, overshoot = ascent
    for node in range(len(best)):
        penalties[node], direction[node] = best[node], 0.0
    for edge in live.edge[: live.start[-1]]:
        uses[edge] = 0.0
    least, share = np.inf, _FIRST_SHARE
    decay = ((_LAST_SHARE if steps == _NODE_STEPS else _LAST_ROOT_SHARE) / share) ** (1 / steps)
    for _ in range(steps):
        slack = least_one_tree(graph, state, live, tree, penalties, limit)
        if slack < 0:
            return slack
        is_tour = _is_tour(tree)
        if slack < least or is_tour:
            least = slack
            for node in range(len(best)):
                best[node] = penalties[node]
        if is_tour:
            return slack
        norm = 0.0
        for node in range(len(best)):
            uses[tree.edge[node]] += 1 / steps
            direction[node] = tree.degree[node] - 2 + _MOMENTUM * direction[node]
            norm += direction[node] ** 2
        for node in range(len(best)):
            penalties[node] += share * (least + overshoot) / max(norm, 1.0) * direction[node]
        share *= decay
    return least_one_tree(graph, state, live, tree, best, limit)


@subroutine
def _doubtful_edge(graph: Graph, state: Array, live: Live, tree: Tree, uses: Floats) -> int:
    """Return a free edge of the 1-tree to split on; -1 if that is the only 1-tree left.

    The ascent should have used it half of the time. At the end of a path, it fixes more.
    """
    chosen, highest = -1, 0.0
    for edge in tree.edge:
        paths = live.taken[graph.tail[edge]] + live.taken[graph.head[edge]]
        doubt = (min(uses[edge], 1 - uses[edge]) + _LEAST_DOUBT) * (1 + paths)
        if state[edge] == FREE and doubt > highest:
            chosen, highest = edge, doubt
    return chosen


@inlined
def _is_tour(tree: Tree) -> bool:
    for degree in tree.degree:  # noqa: SIM110
        if degree != 2:
            return False
    return True


@subroutine
def _is_within(graph: Graph, tree: Tree, corners: Floats) -> bool:
    first = second = 0.0
    for edge in tree.edge:
        first += graph.costs[0, edge]
        second += graph.costs[1, edge]
    shrink = 1 - len(tree.edge) * ROUNDING
    for at in range(corners.shape[1]):
        if shrink * first <= corners[0, at] and shrink * second <= corners[1, at]:
            return True
    return False
