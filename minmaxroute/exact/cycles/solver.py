"""Raises the bound of one node of the cycle engine, or splits it."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from minmaxroute.common.arrays import Plan
from minmaxroute.data.evidence.proof import Case, Constraint, Step
from minmaxroute.exact.branching.splits import sides
from minmaxroute.exact.branching.tree import Node, Tree, UndecidableError
from minmaxroute.exact.cycles import tuning
from minmaxroute.exact.cycles.branching import choose_split
from minmaxroute.exact.cycles.cuts import violated_cuts
from minmaxroute.exact.cycles.layers import Layers, Lengths
from minmaxroute.exact.cycles.pricing import Priced
from minmaxroute.exact.cycles.relaxation import Point, improve, multipliers
from minmaxroute.exact.cycles.rows import Cuts
from minmaxroute.search import tally


@dataclass(eq=False)
class CycleNode(Node):
    """The decisions on which stops share a cycle, and the point from which its LP goes on.

    ``easy`` counts the last caps that it refuted at once, and ``stalls`` the times that it had
    nothing to split on.
    """

    most_open: ClassVar[int] = tuning.MOST_OPEN
    dives: ClassVar[bool] = False  # Only the node with the lowest floor can raise the bound.

    decisions: tuple[Constraint, ...] = ()
    start: Point | None = None
    easy: int = 0
    stalls: int = 0


class CycleSolver:
    """One thread's worker. It keeps nothing from one node to the next."""

    def __init__(self, lengths: Lengths) -> None:
        self._lengths = lengths

    def halt(self) -> None:
        """Do nothing: no step is long."""

    def process(self, node: CycleNode, tree: Tree[CycleNode]) -> list[CycleNode]:
        """Try a cap a little above the node's floor, and split the node if that cap stands."""
        floor = max(node.case.floor, tree.search.lower)
        cap = min(floor + int(tuning.HEADROOM * 2**node.easy * (floor + 1)), tree.cap)
        if cap < 0:  # Another thread has just found a solution that costs nothing.
            return []
        layers = Layers(self._lengths, node.decisions, cap)
        point, rounds = _bound(node, layers, tree)
        # Far over the cap the duals run away, and would mislead the next LP.
        is_sound = point.longest * point.unit < (1 + tuning.FAR_OVER) * (layers.reach + 1)
        node.start = point if is_sound else node.start
        if node.case.floor > cap:
            node.easy = node.easy + 1 if rounds <= tuning.EASY_ROUNDS else 0
            return [node] if node.case.floor <= tree.cap else []
        if node.easy:  # That cap was a long shot.
            node.easy = 0
            return [node]
        if tree.goal.root_only:
            raise UndecidableError
        if self._finds_better(point, tree):
            return [node]
        if (split := choose_split(layers, point)) is None:
            # The point is whole, but it may have stopped short of the optimum.
            node.stalls += 1
            if node.stalls > tuning.MOST_STALLS:
                raise UndecidableError
            return [node]
        children, start = [], point if is_sound else None
        for side in sides(split):
            case = Case(closing=node.case.closing, floor=node.case.floor)
            children.append(CycleNode(case, node.depth + 1, 0.0, (*node.decisions, side), start))
        node.case.split, node.case.children = split, tuple(child.case for child in children)
        return children

    def _finds_better(self, point: Point, tree: Tree[CycleNode]) -> bool:
        """Report the cycles of a rounded point, if they are a solution within the cap."""
        graph, cycles = self._lengths.graph, _cycles_of(point)
        if cycles is None or len(cycles) > graph.vehicles:
            return False
        routes = [min(cycle, cycle[::-1], key=graph.route_cost) for cycle in cycles]
        cost = graph.cost(routes + [[]] * (len(routes) < graph.vehicles))
        is_better = cost <= tree.cap
        if is_better:
            tree.found(graph.plan(routes), cost)
        return is_better


def _bound(node: CycleNode, layers: Layers, tree: Tree[CycleNode]) -> tuple[Point, int]:
    """Iterate, price and cut until the cap is refuted or the bound stalls; count the rounds."""
    point = Point.first(layers) if node.start is None else node.start.moved_to(layers)
    estimates: list[float] = []
    best: tuple[Cuts, Priced] | None = None
    try:
        while True:
            tree.check()
            was_binding = point.weights > 0
            point, reduced, priced = improve(layers, point)
            if priced.floor > (node.case.floor if best is None else best[1].floor):
                best = point.cuts, priced
            estimates.append(priced.estimate / (layers.reach + 1))
            gap = point.longest * point.unit / (layers.reach + 1) - estimates[-1]
            point = point.with_cuts(was_binding | (point.weights > 0))
            is_last_cap = layers.cap >= tree.cap
            if priced.floor > layers.cap or _has_stalled(estimates, gap, is_last_cap=is_last_cap):
                is_useful = (point.uses > 0) | (reduced < tuning.DEAR)
                return point.with_columns(is_useful), len(estimates)
            if gap < tuning.SANE_GAP:
                point = point.grown(priced.entering, violated_cuts(layers, point))
            else:
                point = point.grown(priced.entering, Cuts.none(len(point.idle))).tamed(layers)
            tally.count_columns(len(priced.entering))
    finally:
        if best is not None:
            node.case.closing = Step(multipliers(layers, best[0], best[1].weights))
            node.case.floor = best[1].floor


def _cycles_of(point: Point) -> Plan | None:
    """Follow the edges that are used more than half; None unless each stop has two."""
    uses = np.rint(point.between()).astype(np.int64)
    if (uses.sum(axis=1)[1:] != 2).any() or (uses.diagonal() == 1).any():
        return None
    cycles: Plan = []
    for stop in range(1, len(uses)):
        cycle = []
        while uses[stop].any():
            cycle.append(stop)
            following = int(uses[stop].argmax())
            uses[stop, following] -= 1
            uses[following, stop] -= 1
            stop = following
        cycles += [cycle] if cycle else []
    return cycles


def _has_stalled(estimates: list[float], gap: float, *, is_last_cap: bool) -> bool:
    """Estimates are shares of the cap. It pays to go on for the last cap while that is in sight."""
    rounds = tuning.TAIL_ROUNDS
    if len(estimates) <= rounds:
        return False
    gain = max(estimates[-rounds:]) - max(estimates[:-rounds])
    is_converged = abs(gap) < tuning.CLOSE_GAP
    missing = 1 - max(estimates) if is_last_cap else 1.0
    least = min(tuning.TAIL, tuning.LAST_TAIL * missing)
    return (gain < least and is_converged) or len(estimates) >= tuning.MOST_ROUNDS
