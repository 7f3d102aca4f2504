"""Closes or splits one node of the route engine."""

import math
from typing import NamedTuple

import numpy as np

from minmaxroute.data.arrays import Array, Floats
from minmaxroute.data.proof import Constraint, RouteCount, SubsetRow
from minmaxroute.exact.routes import branching, columns, cuts
from minmaxroute.exact.routes.generation import DualBound, Generation
from minmaxroute.exact.routes.master import Master, Objective
from minmaxroute.exact.routes.narrowing import Narrower
from minmaxroute.exact.routes.node import RouteNode
from minmaxroute.exact.routes.pricing import EXACT, Pricer, TooHardError
from minmaxroute.exact.routes.resources import Layout, Resources
from minmaxroute.exact.splits import Split, doubt, sides
from minmaxroute.exact.tree import Tree, UndecidableError
from minmaxroute.exact.tuning import T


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

    def process(self, node: RouteNode, tree: Tree[RouteNode]) -> list[RouteNode]:
        """Return no node if it is closed, its children if it is split, or itself to go on later."""
        self.narrower.forget_a_little()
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
        share = 1.0 if self.node.by_length else T.alpha
        per_unit = share / (longest + 1)
        return Objective(1 - share, per_unit, routes * (1 - share + per_unit * longest))

    def run(self) -> list[RouteNode]:
        """Tighten the LP while that pays, then split."""
        node, tree = self.node, self.tree
        try:
            while True:
                bound = self._bound()
                if T.log:
                    print(f"{self.tree.search.elapsed:6.2f} d{self.node.depth} cap {self.cap} val {self.master.value:.4f} slack {bound.slack:.5f} arcs {self.node.allowed.sum()} rows {len(self.master.rows.constraints)} src {len(self.master.rows.subset_rows)} ng {self.generation.memory.near.sum(0).mean():.1f} work {self.generation.exact_work/1e6:.1f} tot {self.pricer.work/1e6:.0f} pen {self.master.penalty} it {list(T.count.values())}")
                self._record(bound)
                if node.case.floor > self.cap:
                    return []
                support = self._support()
                if self._takes_whole_solution(support) or tree.cap < self.cap:
                    return [node]
                self._narrow(bound)
                if node.case.floor > tree.cap:
                    return []
                if tree.cap < self.cap:
                    return [node]
                if self._is_tailing() or not self._tighten(support):
                    break
                if node.depth == 0 and tree.search.elapsed > tree.until:
                    return [node]
        finally:
            self._save()
        if tree.root_only:
            raise UndecidableError
        return self._split(support)

    def _bound(self) -> DualBound:
        """Solve the LP. Cuts on links cost the pricing nothing, so they come before exactness."""
        generation, master = self.generation, self.master
        for _ in range(T.quick):
            before = master.room
            generation.converge(1, T.tol1)
            stalled = 0 < before - master.room < T.qtail * master.room
            if master.room < 0 or stalled:
                break
            if not self._add(cuts.link_cuts(self.layout, *self._support())):
                break
        for beam in T.beams:
            generation.converge(beam, T.tol)
        return generation.converge(EXACT, T.tol)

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
        n = T.tail_n if self.node.depth == 0 else T.tail_d
        return len(slacks) > n and slacks[-1] > (1 - T.tail) ** n * slacks[-1 - n]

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

    def _narrow(self, bound: DualBound) -> None:
        if bound.slack < T.fix_at * self.node.narrowed_at and (bound.slack < T.fix_max or self.graph.task_count < 25):
            effort = int(min(T.effort, T.e0 + T.e1 * (self.pricer.work - self.work_before)))
            self.solver.narrower.narrow(self.node, self.tree, self.generation, bound, effort)

    def _tighten(self, support: _Support) -> bool:
        """Forbid the cycles of a fractional solution and add the cuts that it breaks."""
        master, generation = self.master, self.generation
        affordable = generation.exact_work < T.max_work
        memory = generation.memory.against(support.paths, T.ng_max if affordable else 0, T.ng_step)
        grown = memory is not generation.memory
        new = cuts.link_cuts(self.layout, *support)
        binding = np.count_nonzero(master.duals[master.rows.subset_rows])
        room = min(min(self.node.most_subset_rows, T.max_src) - binding, T.src)
        cyclic = sum(a for p, a in zip(*support) if len(set(t := self.graph.task[p[p > 0]])) < len(t) - (not self.graph.has_depot))
        if affordable and room > 0 and (not grown or cyclic < T.cyc * support.amounts.sum()):
            new += cuts.subset_row_cuts(self.layout, *support, master.rows.constraints, room)
        added = self._add(new)
        if grown:
            generation.remember(memory)
        return added or grown

    def _add(self, found: list[Constraint]) -> bool:
        """Put cuts in the place of those that do not bind; tell whether any was new."""
        master = self.master
        present = master.rows.constraints
        new = [cut for cut in found if cut not in present]
        if new:
            duals = master.duals[self.graph.task_count :]
            only_links = not any(isinstance(cut.expression, SubsetRow) for cut in new)
            spare = only_links and len(present) < T.spare_rows * self.graph.task_count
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
        node, master = self.node, self.master
        flows = columns.link_flows(self.graph, *support)
        splits = branching.candidates(self.graph, flows, self.layout.lengths, T.cand)
        splits = [split for split in splits if not set(sides(split)) & set(node.decisions)]
        if not splits:
            return self._resolve_whole_flows(support)
        master.solve()
        room = max(master.room, 1e-6)
        scored = []
        for split in splits:
            self.tree.check()
            gains = [master.value_with(side) - master.value for side in sides(split)]
            scored.append((math.prod(min(max(g / room, 1e-3), T.gaincap) for g in gains), gains, split))
        scored.sort(key=lambda entry: -entry[0])
        if T.cand2:
            scored = [self._probe(s, room) for _, _, s in scored[: T.cand2]]
            scored.sort(key=lambda entry: -entry[0])
        _, gains, split = scored[0]
        if T.log: print("   split", split, [round(g/room,2) for g in gains])
        children = [node.child(self.graph, *side) for side in zip(sides(split), gains, strict=True)]
        node.case.split, node.case.children = split, tuple(child.case for child in children)
        return children

    def _probe(self, split: Split, room: float):
        gains = []
        for side in sides(split):
            work = _NodeWork(self.solver, self.node.child(self.graph, side, 0), self.tree)
            work.generation.converge(T.beam2, 0.1, T.rounds2)
            gains.append(work.master.value - self.master.value)
        return math.prod(min(max(g / room, 1e-3), 1.2) for g in gains), gains, split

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
