"""Closes or splits one node of the route engine."""

import math

from minmaxroute.data.evidence.proof import Constraint, RouteCount, SameRoute, SubsetRow
from minmaxroute.data.problems.fleet_graph import Assigned
from minmaxroute.exact.branching.splits import sides
from minmaxroute.exact.branching.tree import Tree, UndecidableError
from minmaxroute.exact.routes import branching, columns, cuts, cutting, diving, tuning
from minmaxroute.exact.routes.column_generation import (
    CAREFUL,
    COARSE,
    PROVING,
    QUICK,
    ColumnGeneration,
    DualBound,
)
from minmaxroute.exact.routes.fixing import Fixer, Waste
from minmaxroute.exact.routes.master import Master, Objective
from minmaxroute.exact.routes.node import RouteNode
from minmaxroute.exact.routes.pricing.layout import Layout
from minmaxroute.exact.routes.pricing.pricer import Pricer, TooHardError
from minmaxroute.exact.routes.pricing.resources import Resources
from minmaxroute.exact.routes.rows import rule_rows, type_rows


class RouteSolver:
    """One thread's worker."""

    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        self.pricer = Pricer(layout)
        self.waste = Waste()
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
        work = NodeWork(self, node, tree)
        try:
            return work.run()
        except _PauseError:
            return [node]
        except TooHardError:
            tree.check()  # Halted pricing is no reason to give up cuts.
            return work.retreat()


class _PauseError(Exception):
    """The LP in hand is out of date, or other work is due. The node goes on later."""


class NodeWork:
    """The work on one node under one cap."""

    def __init__(self, solver: RouteSolver, node: RouteNode, tree: Tree[RouteNode]) -> None:
        self.node, self.tree = node, tree
        self.layout, self.graph, self.pricer = solver.layout, solver.layout.graph, solver.pricer
        self.cap, self.work_before = tree.cap, solver.pricer.work - node.work
        if node.cap != self.cap:
            node.cap, node.rooms, node.fixed_at = self.cap, (), math.inf
        if not (self.graph.minmax or node.by_length or tree.search.plan is None):
            node.switch_to_length()
        self.resources = solver.resources(self.cap)
        node.allowed = self.resources.within_reach(node.allowed)
        self.pricer.prepare(self.resources, node.allowed)
        self.decided = rule_rows(self.graph) + node.decisions
        self.kept = self.decided + self._fleet()
        self.master = Master(self.layout, self._objective(), self.kept + node.cuts, node.penalty)
        self.master.add_routes(node.paths[self.pricer.admissible(node.paths, node.memory)])
        self.generation = ColumnGeneration(
            self.master, self.pricer, node.memory, node.centre, self._check, node.exact_work
        )
        self._waste = solver.waste
        self.fixer = Fixer(node, tree, self.generation, solver.waste)

    def _check(self) -> None:
        self.tree.check()
        if self.tree.cap < self.cap or self._keeps_others_waiting():
            raise _PauseError

    def _keeps_others_waiting(self) -> bool:
        """Tell whether a root's first LP has overrun. Each turn may double its work, so it ends."""
        node, tree = self.node, self.tree
        is_first = node.depth == 0 and not node.rooms
        has_overrun = is_first and self._work > 2 * node.work + tuning.FIRST_TURN
        return has_overrun and tree.search.elapsed > tree.until

    @property
    def _work(self) -> int:
        return self.pricer.work - self.work_before + self.master.work

    def _fleet(self) -> tuple[Constraint, ...]:
        layout, types = self.layout, type_rows(self.layout)
        if not self.node.by_length:
            return types
        if types:
            return types + tuple(
                row._replace(at_least=True) for row in types if self.graph.min_stops
            )
        fewest, most = layout.fewest_routes, layout.most_routes
        return Constraint(RouteCount(), True, fewest), Constraint(RouteCount(), False, most)

    def _objective(self) -> Objective:
        """Count routes where that can refute the cap; otherwise add up their lengths.

        Counting is the sharper test: it also charges each route for what it leaves of the cap.
        Under min-sum it serves only until there is an incumbent, to tell whether there can be one.
        With several types, what counts is the share by which the scarcest pass their numbers.
        """
        routes = int(self.layout.most.sum())
        if not self.graph.minmax and self.node.by_length:
            used = sum(map(bool, self.tree.search.plan or ())) or routes
            return Objective(0.0, used / (self.cap + 1), used * self.cap / (self.cap + 1))
        if self.node.by_length:
            longest = max(each.longest for each in self.resources.graphs)
            return Objective(0.0, 1 / (longest + 1), routes * longest / (longest + 1))
        if elastic := [row for row in type_rows(self.layout) if row not in self.node.saturated]:
            return Objective(0.0, 0.0, 0.0, tuple(elastic))
        return Objective(1.0, 0.0, routes)

    def _change_objective(self) -> bool:
        """Leave a count of routes that has no room; tell whether the node must start again."""
        node, master = self.node, self.master
        if node.by_length or abs(master.room) >= tuning.NO_ROOM:
            return False
        duals = dict(
            zip(master.rows.constraints, master.duals[self.graph.task_count :], strict=True)
        )
        scarce = tuple(row for row in master.objective.elastic if duals[row])
        if 0 < len(scarce) < len(master.objective.elastic):
            node.saturate(scarce)
            # Duals that leave the other types without a price would keep their slack of zero.
            others = (row for row in master.objective.elastic if row not in scarce)
            self.generation.centre = self.generation.centre | dict.fromkeys(others, -1.0)
        else:
            node.switch_to_length()
        return True

    def run(self) -> list[RouteNode]:
        """Tighten the LP while that pays, then split."""
        node, tree = self.node, self.tree
        try:
            while True:
                bound = self._bound()
                self._record(bound)
                if node.case.floor > self.cap:
                    return []
                if self._cuts_instead_of_converging():
                    continue
                if self._change_objective():
                    return [node]
                support = self.master.support()
                if self._takes_whole_solution() or tree.cap < self.cap:
                    return [node]
                is_last = self._is_tailing() or not cutting.tighten(
                    self.generation, self.kept, node.most_subset_rows
                )
                self.fixer.after_round(bound, self._work + tuning.LEAST_NODE_WORK, is_last=is_last)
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
        return self._split(support, bound)

    def _bound(self) -> DualBound:
        """Solve the LP. Cuts on links cost the pricing nothing, so they come before exactness."""
        generation, master = self.generation, self.master
        for _ in range(tuning.QUICK_ROUNDS):
            before = master.room
            generation.converge(QUICK)
            stalled = 0 < before - master.room < tuning.QUICK_TAIL * master.room
            if master.room < 0 or stalled:
                break
            found = cuts.link_cuts(self.layout, *master.support())
            if not cutting.add_cuts(generation, found, self.kept):
                break
        if any(isinstance(row.expression, SameRoute) for row in self.decided):
            generation.converge(COARSE)
        bound = generation.converge(CAREFUL)
        # More routes only add to the room, so exact pricing cannot close a node that has some.
        # Room that artificial columns make does not count.
        is_idle = (
            self.graph.minmax and master.room > tuning.NO_ROOM and not master.needs_artificials
        )
        if is_idle and generation.exact_work >= tuning.AFFORDABLE_WORK:
            # Pricing that misses routes understates the slack, which is never below the room.
            return bound._replace(slack=max(bound.slack, master.room))
        return generation.converge(PROVING)

    def _record(self, bound: DualBound) -> None:
        """Note the slack and the room, and the caps that it refutes."""
        node = self.node
        node.slack, node.rooms = bound.slack, (*node.rooms, self.master.room)
        if not bound.is_exact:
            return
        floor = self.cap + 1 if bound.slack < 0 else 0
        if not self.graph.minmax and node.by_length and not floor:
            floor = self.cap - math.floor(bound.slack / self.master.objective.per_unit)
        if floor > node.case.floor:
            node.case.closing, node.case.floor = self.generation.step(bound), floor

    def _cuts_instead_of_converging(self) -> bool:
        """Set the precision of the next round; tell whether this one was too rough to go by.

        An LP with next to no room takes very long to decide, and one more round of cuts does not.
        """
        generation, room = self.generation, self.master.room
        was_rough, has_room = generation.least_room > 0, room >= tuning.NO_ROOM
        generation.least_room = tuning.ROUGH_SHARE * room * has_room
        if was_rough and not has_room:
            cutting.tighten(generation, self.kept, self.node.most_subset_rows)
        return was_rough and not has_room

    def _is_tailing(self) -> bool:
        rooms = self.node.rooms
        return len(rooms) > 2 and rooms[-1] > (1 - tuning.TAIL) ** 2 * rooms[-3]

    def _takes_whole_solution(self) -> bool:
        """Report the LP's solution if it is one; tell whether the node must start again."""
        routes = self.master.whole_solution()
        if routes is not None and len(routes) < self.layout.fewest_routes:
            self.node.switch_to_length()
            return True
        self._report(routes)
        return False

    def _report(self, routes: Assigned | None) -> None:
        fleet = self.layout.fleet
        has_enough = len(routes or ()) >= self.layout.fewest_routes
        if routes and has_enough and (cost := fleet.cost(routes)) <= self.tree.cap:
            self.tree.found(fleet.plan(routes), cost)

    def _save(self) -> None:
        node, master = self.node, self.master
        node.cuts = tuple(cut for cut in master.rows.constraints if cut not in self.kept)
        node.work, node.exact_work = self._work, self.generation.exact_work
        node.paths, node.memory = master.paths, self.generation.memory
        node.centre, node.penalty = self.generation.centre, master.penalty

    def retreat(self) -> list[RouteNode]:
        """Give up the later half of the subset rows, which made the pricing too hard."""
        node = self.node
        subset_rows = [cut for cut in node.cuts if isinstance(cut.expression, SubsetRow)]
        if not subset_rows:
            raise UndecidableError
        node.most_subset_rows = len(subset_rows) // 2
        node.cuts = tuple(c for c in node.cuts if c not in subset_rows[node.most_subset_rows :])
        return [node]

    def _split(self, support: columns.Support, bound: DualBound) -> list[RouteNode]:
        node = self.node
        splits = branching.candidates(self.layout, support, self.master.duals, self.decided)
        if not splits and self.graph.rules.sums:
            # A solution that passes a sum by a hair needs only a trace of another to meet it.
            duals = self.master.duals
            splits = branching.candidates(self.layout, support, duals, self.decided, tuning.TRACE)
        if not splits:
            return self._resolve_whole_flows(support)
        split, gains, trials = choice = branching.strong_branching(
            self.generation, splits, self._work
        )
        # Under a weak split the tree would be large, so enumeration is worth more effort.
        if (nodes := 0.5 / math.sqrt(choice.score())) > tuning.LARGE_TREE:
            self.fixer.try_enumeration(bound, nodes * (self._work + tuning.LEAST_NODE_WORK))
            if node.case.floor > self.tree.cap:
                return []
        if max(gains) < tuning.WEAK_GAIN or min(gains) < tuning.FEEBLE_GAIN:
            self._dive()
        children = [node.child(self.graph, *side) for side in zip(sides(split), gains, strict=True)]
        for child, trial in zip(children, trials, strict=True):
            child.paths, child.centre = trial.master.paths, trial.centre
        node.case.split, node.case.children = split, tuple(child.case for child in children)
        return children

    def _dive(self) -> None:
        """Look for a solution below this node, unless failed dives have had their share."""
        before = self.pricer.work
        if self._waste.diving <= tuning.DIVING_WASTE * before:
            effort = tuning.DIVE_EFFORT * (self._work + tuning.LEAST_NODE_WORK)
            self._report(diving.dive(self.generation, effort))
            self._waste.diving += (self.pricer.work - before) * (self.tree.cap == self.cap)

    def _resolve_whole_flows(self, support: columns.Support) -> list[RouteNode]:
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
