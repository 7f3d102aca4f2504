"""Closes or splits one node of the route engine."""

import math
from typing import NamedTuple

import numpy as np

from minmaxroute.data.arrays import Array, Floats
from minmaxroute.data.proof import Constraint, RouteCount, SubsetRow
from minmaxroute.exact.routes import branching, columns, cuts
from minmaxroute.exact.routes.generation import CAREFUL, PROVING, QUICK, DualBound, Generation
from minmaxroute.exact.routes.master import Master, Objective
from minmaxroute.exact.routes.narrowing import Narrower
from minmaxroute.exact.routes.node import RouteNode
from minmaxroute.exact.routes.pricing import Pricer, TooHardError
from minmaxroute.exact.routes.resources import Layout, Resources
from minmaxroute.exact.splits import doubt, sides
from minmaxroute.exact.tree import Tree, UndecidableError

_QUICK_ROUNDS = 20

# Cutting stops when a round closes less than this share of the slack.
_QUICK_TAIL, _TAIL = 0.02, 0.06

# Subset rows and memories grow only while one exact pricing takes fewer steps than this.
_AFFORDABLE_WORK = 60_000_000
_LARGEST_MEMORY, _MEMORY_STEP = 16, 3
_NEW_SUBSET_ROWS = 25

# A full route costs about 1. With more slack than this, narrowing removes next to nothing.
_SMALL_SLACK = 0.3
_FEW_TASKS = 25
_MOST_LISTING_WORK = 400_000_000


class RouteSolver:
    """One thread's worker."""

    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        self.pricer = Pricer(layout)
        self.narrower = Narrower(self.pricer)
        self._resources: Resources | None = None

    def resources(self, cap: int) -> Resources:
        """Return the resources under a cap."""
        if self._resources is None or self._resources.cap != cap:
            self._resources = Resources(self.layout, cap)
        return self._resources

    def halt(self) -> None:
        """Make every kernel run out of work at once."""
        self.pricer.most_work[:] = 0

    def process(self, node: RouteNode, tree: Tree[RouteNode]) -> list[RouteNode]:
        """Return no node if it is closed, its children if it is split, or itself to go on later."""
        work = _NodeWork(self, node, tree)
        try:
            return work.run()
        except TooHardError:
            return work.retreat()


class _Support(NamedTuple):
    """The routes that an LP solution uses, and how much of each."""

    paths: Array
    amounts: Floats


class _NodeWork:
    """The work on one node under one cap."""

    def __init__(self, solver: RouteSolver, node: RouteNode, tree: Tree[RouteNode]) -> None:
        self.solver, self.node, self.tree = solver, node, tree
        self.layout, self.graph, self.pricer = solver.layout, solver.layout.graph, solver.pricer
        self.cap, self.work_before = tree.cap, solver.pricer.work
        if node.cap != self.cap:
            node.cap, node.slacks = self.cap, ()
        self.resources = solver.resources(self.cap)
        node.allowed = self.resources.within_reach(node.allowed)
        self.pricer.prepare(self.resources, node.allowed)
        self.kept = node.decisions + self._fleet()
        self.master = Master(self.layout, self._objective(), self.kept + node.cuts, node.penalty)
        self.master.add_routes(node.paths[self.pricer.obedient(node.paths, node.memory)])
        self.generation = Generation(self.master, self.pricer, node.memory, node.prizes, tree.check)

    def _fleet(self) -> tuple[Constraint, ...]:
        if not self.node.by_length:
            return ()
        fewest, most = self.layout.fewest_routes, self.layout.most_routes
        return Constraint(RouteCount(), True, fewest), Constraint(RouteCount(), False, most)

    def _objective(self) -> Objective:
        """Count routes where that can refute the cap; otherwise add up their lengths.

        Counting is the sharper test: it also charges each route for what it leaves of the cap.
        """
        routes, longest = self.layout.most_routes, self.resources.longest
        if not self.graph.minmax:
            used = sum(map(bool, self.tree.search.plan or ())) or routes
            return Objective(0.0, used / (self.cap + 1), used * self.cap / (self.cap + 1))
        if self.node.by_length:
            return Objective(0.0, 1 / (longest + 1), routes * longest / (longest + 1))
        return Objective(1.0, 0.0, routes)

    def run(self) -> list[RouteNode]:
        """Tighten the LP while that pays, then split."""
        node, tree = self.node, self.tree
        try:
            while True:
                bound = self._bound()
                self._record(bound)
                if node.case.floor > self.cap:
                    return []
                support = self._support()
                if self._takes_whole_solution(support) or tree.cap < self.cap:
                    return [node]
                is_last = self._is_tailing() or not self._tighten(support)
                self._narrow(bound, is_last=is_last)
                if node.case.floor > tree.cap:
                    return []
                if tree.cap < self.cap:
                    return [node]
                if is_last:
                    break
                if node.depth == 0 and tree.search.elapsed > tree.until:
                    return [node]
        finally:
            self._save()
        if tree.goal.root_only:
            raise UndecidableError
        return self._split(support)

    def _bound(self) -> DualBound:
        """Solve the LP. Cuts on links cost the pricing nothing, so they come before exactness."""
        generation, master = self.generation, self.master
        for _ in range(_QUICK_ROUNDS):
            before = master.room
            generation.converge(QUICK)
            stalled = 0 < before - master.room < _QUICK_TAIL * master.room
            if master.room < 0 or stalled:
                break
            if not self._add(cuts.link_cuts(self.layout, *self._support())):
                break
        generation.converge(CAREFUL)
        return generation.converge(PROVING)

    def _support(self) -> _Support:
        amounts = self.master.amounts()[0]
        return _Support(self.master.paths[amounts > 1e-7], amounts[amounts > 1e-7])

    def _record(self, bound: DualBound) -> None:
        """Note the slack, and the caps that it refutes."""
        node = self.node
        node.slack, node.slacks = bound.slack, (*node.slacks, bound.slack)
        floor = self.cap + 1 if bound.slack < 0 else 0
        if not self.graph.minmax and not floor:
            floor = self.cap - math.floor(bound.slack / self.master.objective.per_unit)
        if floor > node.case.floor:
            node.case.closing, node.case.floor = self.generation.step(bound), floor

    def _is_tailing(self) -> bool:
        slacks = self.node.slacks
        return len(slacks) > 2 and slacks[-1] > (1 - _TAIL) ** 2 * slacks[-3]

    def _takes_whole_solution(self, support: _Support) -> bool:
        """Report the LP's solution if it is one; tell whether the node must start again."""
        if self.master.amounts()[1] > 1e-6 or doubt(support.amounts).max(initial=0.0) > 1e-6:
            return False
        routes = [columns.visits_of(self.graph, p) for p in support.paths[support.amounts > 0.5]]
        if len(routes) < self.layout.fewest_routes:
            self.node.switch_to_length()
            return True
        if len(routes) <= self.layout.most_routes and (cost := self.graph.cost(routes)) <= self.cap:
            self.tree.found(self.graph.plan(routes), cost)
        return False

    def _narrow(self, bound: DualBound, *, is_last: bool) -> None:
        """Narrow if the slack has shrunk enough, or if listing could save a split."""
        narrower = self.solver.narrower
        spent = self.pricer.work - self.work_before + self.master.work
        effort = min((40_000_000 + spent) // (1 if is_last else 3), _MOST_LISTING_WORK)
        has_shrunk = bound.slack < 0.7 * self.node.narrowed_at
        is_small = bound.slack < _SMALL_SLACK or self.graph.task_count < _FEW_TASKS
        if (has_shrunk and is_small) or (is_last and narrower.may_list(bound.slack, effort)):
            narrower.narrow(self.node, self.tree, self.generation, bound, effort)

    def _tighten(self, support: _Support) -> bool:
        """Forbid the cycles of a fractional solution and add the cuts that it breaks."""
        master, generation = self.master, self.generation
        affordable = generation.exact_work < _AFFORDABLE_WORK
        largest = _LARGEST_MEMORY if affordable else 0
        memory = generation.memory.against(support.paths, largest, _MEMORY_STEP)
        grown = memory is not generation.memory
        new = cuts.link_cuts(self.layout, *support)
        binding = int(np.count_nonzero(master.duals[master.rows.subset_rows]))
        room = min(self.node.most_subset_rows - binding, _NEW_SUBSET_ROWS)
        if affordable and room > 0 and (not grown or self._is_mostly_elementary(support)):
            new += cuts.subset_row_cuts(self.layout, *support, master.rows.constraints, room)
        added = self._add(new)
        if grown:
            generation.remember(memory)
        return added or grown

    def _is_mostly_elementary(self, support: _Support) -> bool:
        tasks = (self.graph.task[columns.visits_of(self.graph, path)] for path in support.paths)
        is_elementary = [len(set(served)) == len(served) for served in tasks]
        return bool(support.amounts[is_elementary].sum() > support.amounts.sum() / 2)

    def _add(self, found: list[Constraint]) -> bool:
        """Put cuts in the place of those that do not bind; tell whether any was new."""
        master = self.master
        present = master.rows.constraints
        new = [cut for cut in found if cut not in present]
        if new:
            duals = master.duals[self.graph.task_count :]
            only_links = not any(isinstance(cut.expression, SubsetRow) for cut in new)
            spare = only_links and len(present) < 1.5 * self.graph.task_count
            kept = [spare or y != 0 or c in self.kept for c, y in zip(present, duals, strict=True)]
            master.keep_constraints(np.array(kept, dtype=np.bool_))
            master.add_constraints(new)
        return bool(new)

    def _save(self) -> None:
        node, master, tasks = self.node, self.master, self.graph.task_count
        node.cuts = tuple(cut for cut in master.rows.constraints if cut not in self.kept)
        node.paths, node.memory = master.paths, self.generation.memory
        node.prizes, node.penalty = master.duals[:tasks], master.penalty

    def retreat(self) -> list[RouteNode]:
        """Give up the later half of the subset rows, which made the pricing too hard."""
        node = self.node
        subset_rows = [cut for cut in node.cuts if isinstance(cut.expression, SubsetRow)]
        if not subset_rows:
            raise UndecidableError
        node.most_subset_rows = len(subset_rows) // 2
        node.cuts = tuple(c for c in node.cuts if c not in subset_rows[node.most_subset_rows :])
        return [node]

    def _split(self, support: _Support) -> list[RouteNode]:
        node = self.node
        flows = columns.link_flows(self.graph, *support)
        splits = branching.candidates(self.layout, flows)
        splits = [split for split in splits if not set(sides(split)) & set(node.decisions)]
        if not splits:
            return self._resolve_whole_flows(support)
        split, gains = branching.strongest(self.master, splits, self.tree.check)
        children = [node.child(self.graph, *side) for side in zip(sides(split), gains, strict=True)]
        node.case.split, node.case.children = split, tuple(child.case for child in children)
        return children

    def _resolve_whole_flows(self, support: _Support) -> list[RouteNode]:
        """Deal with a solution that is fractional although its flows are whole."""
        node = self.node
        grown = node.memory.against(support.paths, largest=63)
        if grown is not node.memory:
            node.memory = grown
        elif not node.by_length:
            node.switch_to_length()
        else:
            raise UndecidableError
        return [node]
