"""Closes or splits one node of the route engine."""

import math
from dataclasses import dataclass, replace

import numpy as np

from minmaxroute.data.arrays import Array, Flags, Floats, Plan
from minmaxroute.data.proof import Case, Constraint, RouteCount, Step, SubsetRow
from minmaxroute.exact.routes import branching, columns, cuts
from minmaxroute.exact.routes.generation import DualBound, Generation
from minmaxroute.exact.routes.labelling import MOST_SUBSET_ROWS
from minmaxroute.exact.routes.master import Master, Objective
from minmaxroute.exact.routes.memory import Memory
from minmaxroute.exact.routes.pool import RoutePool
from minmaxroute.exact.routes.pricing import Pricer, RunawayError, TooHardError
from minmaxroute.exact.routes.resources import Layout, Resources
from minmaxroute.exact.routes.rows import doubled_links
from minmaxroute.exact.splits import sides
from minmaxroute.exact.tree import Node, Tree, UndecidableError
from minmaxroute.exact.tuning import T


@dataclass(eq=False)
class RouteNode(Node):
    """All that a thread needs to take a node up.

    ``allowed`` has the links left to each anchor, as they were when the slack was
    ``fixed_at``. ``by_length`` says whether the LP minimises length rather than the number of
    routes.
    """

    decisions: tuple[Constraint, ...]
    cuts: tuple[Constraint, ...]
    paths: Array
    allowed: Flags
    memory: Memory
    prizes: Floats
    penalty: float
    by_length: bool
    fixed_at: float = math.inf
    most_subset_rows: int = MOST_SUBSET_ROWS
    cap: int = 0
    slack: float = math.inf
    slacks: tuple[float, ...] = ()

    def afresh(self, case: Case, allowed: Flags) -> "RouteNode":
        """Return a root for another cap that keeps this one's routes, cuts and memory."""
        return replace(self, case=case, allowed=allowed, fixed_at=math.inf, slacks=())


def root_node(layout: Layout, cap: int, known: Plan) -> RouteNode:
    """Return the root for a cap, starting from known routes of visits."""
    graph = layout.graph
    paths = columns.blank_paths(graph, len(known))
    for path, route in zip(paths, known, strict=True):
        first = int(np.argmin(layout.anchor_rank[route]))
        cycle = [0, *route] if graph.has_depot else route[first:] + route[:first]
        path[: len(cycle) + 1] = [*cycle, cycle[0]]
    nearest = np.sort(np.minimum(layout.links, cap + 1), axis=0)[:2].mean(axis=0) + graph.service
    prizes = np.zeros(graph.task_count + 1)
    prizes[graph.task] = nearest + 1e-9
    return RouteNode(
        case=Case(),
        depth=0,
        promise=0.0,
        decisions=(),
        cuts=(),
        paths=paths,
        allowed=layout.all_links(),
        memory=Memory.nearest(graph, layout.links, T.ng),
        prizes=prizes[1:] / prizes[1:].sum() * layout.most_routes * 0.8,
        penalty=T.penalty,
        cap=cap,
        by_length=not graph.minmax or T.alpha == 1,
    )


class RouteSolver:
    """One thread's worker."""

    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        self.pricer = Pricer(layout)
        self.list_below = math.inf
        self._resources: Resources | None = None

    def resources(self, cap: int) -> Resources:
        """Return the resources under a cap."""
        if self._resources is None or self._resources.cap != cap:
            self._resources = Resources(self.layout, cap)
        return self._resources

    def process(self, node: RouteNode, tree: Tree[RouteNode]) -> list[RouteNode]:
        """Return no node if it is closed, its children if it is split, or itself to go on later."""
        visit = _NodeVisit(self, node, tree)
        try:
            return visit.run()
        except (TooHardError, RunawayError):
            return visit.retreat()


class _NodeVisit:
    """The work on one node under one cap."""

    def __init__(self, solver: RouteSolver, node: RouteNode, tree: Tree[RouteNode]) -> None:
        self.solver, self.node, self.tree = solver, node, tree
        self.layout, self.graph, self.pricer = solver.layout, solver.layout.graph, solver.pricer
        self.cap, self.work_before = tree.cap, solver.pricer.work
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
            return Objective(0.0, routes / (self.cap + 1), routes * self.cap / (self.cap + 1))
        share = 1.0 if self.node.by_length else T.alpha
        per_unit = share / (longest + 1)
        return Objective(1 - share, per_unit, routes * (1 - share + per_unit * longest))

    def run(self) -> list[RouteNode]:
        """Tighten the LP while that pays, then split."""
        node = self.node
        if node.cap != self.cap:
            node.cap, node.slacks = self.cap, ()
        try:
            while True:
                bound = self.generation.converge(exact=True, tolerance=T.tol)
                if T.log:
                    print(f"{self.tree.search.elapsed:6.2f} d{self.node.depth} cap {self.cap} val {self.master.value:.4f} slack {bound.slack:.5f} arcs {self.node.allowed.sum()} rows {len(self.master.rows.constraints)} src {len(self.master.rows.subset_rows)} ng {self.generation.memory.near.sum(0).mean():.1f} work {self.generation.exact_work/1e6:.1f} tot {self.pricer.work/1e6:.0f} pen {self.master.penalty} it {dict(T.count)}")
                if self._closes(bound):
                    return []
                if self._takes_whole_solution() or self.tree.cap < self.cap:
                    return [self.node]
                node.slack = bound.slack
                slacks = node.slacks = (*node.slacks, bound.slack)
                tailing = len(slacks) > T.tail_n and slacks[-1] > (1 - T.tail)**T.tail_n * slacks[-1-T.tail_n]
                amounts = self.master.amounts()[0]
                support = self.master.paths[amounts > 1e-7], amounts[amounts > 1e-7]
                if bound.slack < T.fix_at * self.node.fixed_at and self._narrow(bound):
                    return []
                if self.tree.cap < self.cap:
                    return [self.node]
                if tailing or not self._tighten(*support):
                    break
                if node.depth == 0 and self.tree.search.elapsed > self.tree.until:
                    return [node]
        finally:
            self._save()
        if self.tree.root_only:
            raise UndecidableError
        return self._split(*support)

    def _save(self) -> None:
        node, master = self.node, self.master
        constraints = master.rows.constraints
        duals = master.duals[self.graph.task_count :]
        node.cuts = tuple(c for c, y in zip(constraints, duals) if c not in self.kept and y)
        node.paths, node.memory = master.paths, self.generation.memory
        node.prizes, node.penalty = master.duals[: self.graph.task_count], master.penalty

    def retreat(self) -> list[RouteNode]:
        """Give up half of the subset rows, which made the pricing too hard."""
        node = self.node
        subset_rows = [cut for cut in node.cuts if isinstance(cut.expression, SubsetRow)]
        if not len(self.master.rows.subset_rows):
            raise UndecidableError
        node.most_subset_rows = len(subset_rows) // 2
        node.cuts = tuple(c for c in node.cuts if c not in subset_rows[node.most_subset_rows :])
        return [node]

    def _closes(self, bound: DualBound) -> bool:
        """Record the caps that a bound refutes; tell whether ours is among them."""
        floor = self.cap + 1 if bound.slack < 0 else 0
        if not self.graph.minmax and not floor:
            floor = self.cap - math.floor(bound.slack / self.master.objective.per_unit)
        if floor > self.node.case.floor:
            self._close(self.generation.step(bound), floor)
        return floor > self.cap

    def _close(self, step: Step, floor: int) -> None:
        self.node.case.closing, self.node.case.floor = step, floor

    def _takes_whole_solution(self) -> bool:
        """Report the LP's solution if it is one; tell whether the node must start again."""
        amounts, artificial = self.master.amounts()
        if artificial > 1e-6 or (abs(amounts - np.rint(amounts)) > 1e-6).any():
            return False
        routes = [columns.visits_of(self.graph, path) for path in self.master.paths[amounts > 0.5]]
        if len(routes) < self.layout.fewest_routes:
            # Counting routes cannot tell that there are too few.
            self.node.by_length, self.node.fixed_at = True, math.inf
            return True
        if len(routes) <= self.layout.most_routes and self.graph.cost(routes) <= self.cap:
            self._report(routes)
        return False

    def _report(self, routes: Plan) -> None:
        self.tree.found(self.graph.plan(routes), self.graph.cost(routes))

    def _narrow(self, bound: DualBound) -> bool:
        """Remove the links that only heavy routes use, and close the node if few routes remain."""
        node, pricer, solver = self.node, self.pricer, self.solver
        below, node.fixed_at = bound.least + bound.slack, bound.slack
        pool = None
        if bound.slack < solver.list_below and not self.tree.root_only:
            pool = RoutePool(pricer, self.generation.memory, int(min(T.effort, T.e0 + T.e1 * (pricer.work - self.work_before))))
        allowed = np.zeros_like(node.allowed)
        w0 = pricer.work
        try:
            for networks in pricer.networks:
                self.tree.check()
                labels = pricer.completions(networks, bound.weights, below)
                rank = self.layout.anchor_rank[networks[0].anchor]
                allowed[rank] = pricer.useful_links(networks[0], bound.weights, labels, below)
                try:
                    if pool is not None:
                        pool.add(networks[0], bound.weights, labels[1], below)
                except TooHardError:
                    pool, solver.list_below = None, T.retry * bound.slack
        except (TooHardError, RunawayError):
            return False
        step = self.generation.step(bound)
        if T.log: print("   narrow", allowed.sum(), "pool", pool is not None and len(pool), "work", (pricer.work-w0)//10**6)
        if pool is not None and self._exhausts(pool, bound):
            self._close(step._replace(by_listing=True), self.tree.cap + 1)
            return True
        if len(removed := np.argwhere(node.allowed & ~allowed)):
            removed[:, 0] = np.array(self.layout.anchors)[removed[:, 0]]
            node.case.steps.append(step._replace(removed=removed.astype(np.int16)))
            node.allowed = allowed
            pricer.prepare(self.resources, allowed)
            self.generation.remember(self.generation.memory)
        return False

    def _exhausts(self, pool: RoutePool, bound: DualBound) -> bool:
        """Report ever better covers from a pool; tell whether it has no more."""
        try:
            while (routes := pool.cover(bound.least, bound.slack, self.tree.cap)) is not None:
                self._report(routes)
                self.tree.check()
        except TooHardError:
            self.solver.list_below = T.retry * bound.slack
            return False
        self.solver.list_below = max(self.solver.list_below, 1.2 * bound.slack)
        return True

    def _tighten(self, paths: Array, amounts: Floats) -> bool:
        """Forbid the cycles of a fractional solution and add the cuts that it breaks."""
        master, generation = self.master, self.generation
        affordable = generation.exact_work < T.max_work
        memory = generation.memory.against(paths, T.ng_max if affordable else 0)
        grown = memory is not generation.memory
        new = cuts.link_cuts(self.graph, columns.link_flows(self.graph, paths, amounts))
        present = master.rows.constraints
        active = master.duals[self.graph.task_count :] != 0
        active |= [constraint in self.kept for constraint in present] or False
        subset_rows = np.count_nonzero(master.duals[master.rows.subset_rows])
        room = min(min(self.node.most_subset_rows, T.max_src) - subset_rows, T.src)
        cyclic = sum(a for p, a in zip(paths, amounts) if len(set(t := self.graph.task[p[p > 0]])) < len(t) - (not self.graph.has_depot))
        if affordable and room > 0 and (not grown or cyclic < T.cyc * amounts.sum()):
            new += cuts.subset_row_cuts(self.layout, paths, amounts, present, room)
        new = [cut for cut in new if cut not in present]
        if not new and not grown:
            return False
        master.keep_constraints(active)
        master.add_constraints(new)
        generation.remember(memory)
        return True

    def _split(self, paths: Array, amounts: Floats) -> list[RouteNode]:
        node, master = self.node, self.master
        flows = columns.link_flows(self.graph, paths, amounts)
        splits = branching.candidates(self.graph, flows, self.layout.lengths, T.cand)
        splits = [s for s in splits if not set(sides(s)) & set(node.decisions)]
        if not splits:
            return self._resolve_whole_flows(paths)
        master.solve()
        room = max(master.objective.limit - master.value, 1e-6)
        scored = []
        for split in splits:
            self.tree.check()
            gains = [master.value_with(side) - master.value for side in sides(split)]
            scored.append((math.prod(min(max(g / room, 1e-3), T.gaincap) for g in gains), gains, split))
        scored.sort(key=lambda entry: -entry[0])
        if T.cand2:
            scored = [self._probe(s, room) for _, _, s in scored[:T.cand2]]
            scored.sort(key=lambda entry: -entry[0])
        _, gains, split = scored[0]
        if T.log: print("   split", split, [round(g/room,2) for g in gains])
        children = [self._child(*side) for side in zip(sides(split), gains, strict=True)]
        node.case.split, node.case.children = split, tuple(child.case for child in children)
        return children

    def _probe(self, split, room):
        gains = []
        for side in sides(split):
            visit = _NodeVisit(self.solver, self._child(side, 0), self.tree)
            visit.generation.converge(exact=False, rounds=T.rounds2)
            gains.append(visit.master.value - self.master.value)
        return math.prod(min(max(g / room, 1e-3), 1.2) for g in gains), gains, split

    def _resolve_whole_flows(self, paths: Array) -> list[RouteNode]:
        """Deal with a solution that is fractional although its flows are whole."""
        node = self.node
        grown = node.memory.against(paths, largest=63)
        if grown is not node.memory:
            node.memory = grown
        elif not node.by_length:
            node.by_length, node.fixed_at = True, math.inf
        else:
            raise UndecidableError
        return [node]

    def _child(self, decision: Constraint, gain: float) -> RouteNode:
        node = self.node
        allowed = node.allowed
        if decision.bound == 0 and not decision.at_least:
            allowed = allowed & (doubled_links(self.graph, decision.expression) == 0)
        return replace(
            node,
            case=Case(closing=node.case.closing, floor=node.case.floor),
            depth=node.depth + 1,
            promise=gain,
            decisions=(*node.decisions, decision),
            allowed=allowed,
            slacks=(),
        )
