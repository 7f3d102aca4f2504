"""An open node of the route engine."""

import math
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from minmaxroute.common.arrays import Array, Flags
from minmaxroute.data.evidence.proof import Case, Constraint, SameRoute, ServedBy
from minmaxroute.data.problems.fleet_graph import Assigned
from minmaxroute.data.problems.tasks import TaskGraph
from minmaxroute.exact.branching.tree import Node
from minmaxroute.exact.routes import columns, cuts, tuning
from minmaxroute.exact.routes.column_generation import Centre
from minmaxroute.exact.routes.pricing.labels import MOST_PAIR_ROWS
from minmaxroute.exact.routes.pricing.layout import Layout
from minmaxroute.exact.routes.pricing.memory import Memory
from minmaxroute.exact.routes.rows import doubled_links, type_rows


@dataclass(eq=False)
class RouteNode(Node):
    """All that a thread needs to take a node up.

    Attributes
    ----------
    cuts, paths, memory, centre, penalty
        Where its LP, or its parent's, left off.
    allowed
        The links left to each pricing problem, last reviewed when the slack was ``fixed_at``.
    by_length
        Whether the LP minimises length rather than the number of routes.
    saturated
        The rows of the types whose vehicles the LP needs to the last, which do not stretch.
    slack, rooms
        The last slack, under ``cap``, and the LP's room in each round of cuts.
    work, exact_work
        The steps that it has taken so far, and those of the last exact pricing on the way to it.
    """

    # Its columns make a node ten times as large as one of the edge engine.
    most_open: ClassVar[int] = 2000

    cap: int
    cuts: tuple[Constraint, ...]
    paths: Array
    memory: Memory
    centre: Centre
    allowed: Flags
    by_length: bool
    decisions: tuple[Constraint, ...] = ()
    saturated: tuple[Constraint, ...] = ()
    penalty: float = tuning.FIRST_PENALTY
    fixed_at: float = math.inf
    most_subset_rows: int = MOST_PAIR_ROWS
    slack: float = math.inf
    rooms: tuple[float, ...] = ()
    work: int = 0
    exact_work: int = 0

    @classmethod
    def root(cls, layout: Layout, cap: int, known: Assigned) -> "RouteNode":
        """Return the root for a cap, starting from known routes of visits."""
        graph = layout.graph
        paths = columns.blank_paths(graph, len(known))
        for path, route in zip(paths, known, strict=True):
            rank, visits = layout.closed(*route)
            path[:] = columns.blank_paths(graph, 1, rank)
            path[: len(visits)] = visits
        nearest = np.sort(np.minimum(layout.links, cap + 1), axis=0)[:2].mean(axis=0)
        prizes = np.zeros(graph.task_count + 1)
        prizes[graph.task] = nearest + graph.service + 1e-9
        prizes *= tuning.FIRST_DUALS_SHARE * (len(known) or layout.most_routes) / prizes[1:].sum()
        return cls(
            case=Case(),
            depth=0,
            promise=0.0,
            cap=cap,
            cuts=tuple(cuts.first_cuts(graph)),
            paths=paths,
            memory=Memory.nearest(graph, layout.links, tuning.FIRST_MEMORY),
            centre={
                **dict(enumerate(prizes[1:])),
                **dict.fromkeys(type_rows(layout), -1.0 * graph.minmax),
            },
            allowed=layout.all_links(),
            by_length=_rules_need_all_vehicles(graph) or (not graph.minmax and bool(known)),
        )

    def learn_from(self, other: "RouteNode") -> None:
        """Take over the columns, cuts and ng-sets of a root of the same tasks and capacities."""
        self.paths = np.vstack([self.paths, other.paths])
        self.cuts, self.memory = other.cuts, other.memory

    def afresh(self, case: Case, allowed: Flags) -> "RouteNode":
        """Return a root for another cap that keeps this one's routes, cuts and memory."""
        return replace(
            self, case=case, allowed=allowed, fixed_at=math.inf, rooms=(), work=0, exact_work=0
        )

    def child(self, graph: TaskGraph, decision: Constraint, promise: float) -> "RouteNode":
        """Return the part of this node that meets a decision."""
        allowed, (expression, at_least, bound) = self.allowed, decision
        if isinstance(expression, ServedBy):
            if (expression.task and bound > 0) if at_least else bound == 0:
                # A task that these routes must serve is lost to all others.
                barred = np.isin(np.arange(len(allowed)), expression.subproblems) ^ at_least
                touches = (graph.task == expression.task)[:, None] | (graph.task == expression.task)
                allowed = allowed & ~(barred[:, None, None] & touches)
        elif bound == 0 and not at_least and not isinstance(expression, SameRoute):
            allowed = allowed & (doubled_links(graph, expression) == 0)
        return replace(
            self,
            case=Case(closing=self.case.closing, floor=self.case.floor),
            depth=self.depth + 1,
            promise=promise,
            decisions=(*self.decisions, decision),
            allowed=allowed,
            rooms=(),
            work=0,
        )

    def saturate(self, rows: tuple[Constraint, ...]) -> None:
        """Hold some types to their counts, so that the LP tells how much room the others have."""
        self.saturated, self.fixed_at, self.rooms = self.saturated + rows, math.inf, ()

    def switch_to_length(self) -> None:
        """Minimise length from now on: counting routes cannot tell that there are too few."""
        self.by_length, self.fixed_at, self.rooms = True, math.inf, ()


def _rules_need_all_vehicles(graph: TaskGraph) -> bool:
    """Tell whether a count of routes would have no room, whatever the cap."""
    loads = (q for q in graph.rules.loads if q.capacity)
    needed = [-(-int(q.demand[graph.visit_of].sum()) // q.capacity) for q in loads]
    return max([2 * bool(graph.rules.apart), *needed]) == graph.vehicles
