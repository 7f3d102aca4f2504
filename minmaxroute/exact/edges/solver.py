"""Closes or splits one node of the edge engine."""

import math
from dataclasses import dataclass, field
from fractions import Fraction

import numpy as np

from minmaxroute.common.arrays import Array, Flags, Floats, Ints
from minmaxroute.data.evidence.proof import Case, Constraint, EdgeUse, KTour, Step, Tour
from minmaxroute.data.problems.tours import Tours
from minmaxroute.exact.branching.splits import sides
from minmaxroute.exact.branching.tree import Node, Tree, UndecidableError
from minmaxroute.exact.edges import tuning
from minmaxroute.exact.edges.branching import strong_choice, whole_choice
from minmaxroute.exact.edges.cutting import Cutter
from minmaxroute.exact.edges.flow import FlowRelaxation
from minmaxroute.exact.edges.relaxation import EdgeBound, Relaxation, Scale
from minmaxroute.exact.edges.rows import EdgeRows
from minmaxroute.search import tally

# A reduced cost within this share of a typical edge's cost is the LP's noise.
_PRICING_TOLERANCE = 1e-9


@dataclass(eq=False)
class EdgeNode(Node):
    """The edges left by reduced-cost fixing, with limits on each. The root has all, as None.

    ``cuts`` were binding in the parent, and ``decisions`` are the splits on sets of nodes. The
    root's LP starts with the ``used`` edges, besides the shortest.
    """

    edges: Ints | None = None
    lower: Array | None = None
    upper: Array | None = None
    decisions: tuple[Constraint, ...] = ()
    cuts: tuple[Constraint, ...] = ()
    used: Ints = field(default_factory=lambda: np.zeros(0, dtype=np.int64))

    def afresh(self, cap: int) -> "EdgeNode":
        """Return a root for any other cap that starts from this one's edges and cuts."""
        cuts = [
            cut._replace(expression=KTour(cut.expression.tasks, cap))
            if isinstance(cut.expression, KTour)
            else cut
            for cut in self.cuts
            if not isinstance(cut.expression, Tour)  # Its route may fit the other cap.
        ]
        return EdgeNode(Case(), 0, 0.0, cuts=tuple(dict.fromkeys(cuts)), used=self.used)


class EdgeSolver:
    """One thread's worker. Its LP, with the cuts in it, serves one node after another."""

    def __init__(self, tours: Tours) -> None:
        self.tours, self.rows = tours, EdgeRows(tours)
        self._lp: Relaxation | None = None
        self._lp_edges: Ints | None = None
        self._decisions: tuple[Constraint, ...] = ()
        self._nearest, self._scale = _nearest_edges(tours)

    def halt(self) -> None:
        """Interrupt the LP."""
        if self._lp is not None:
            self._lp.interrupt()

    def process(self, node: EdgeNode, tree: Tree[EdgeNode]) -> list[EdgeNode]:
        """Return no node if it is closed, its children if it is split, or itself to go on later."""
        if node.edges is None:
            return self._process_root(node, tree)
        assert node.lower is not None and node.upper is not None
        lp = self._load(node)
        cutter = Cutter(lp, tree)
        totals: list[float] = []
        while True:
            tree.check()
            uses, duals = lp.solve()
            bound = lp.bound(duals, node.lower, node.upper, is_ray=uses is None)
            if self._closes(node, bound, tree.cap):
                return []
            entering = self._cheapest(bound, ~lp.in_core & (node.upper > 0))
            lp.add_to_core(entering)
            if uses is None:
                if len(entering):
                    continue
                raise UndecidableError
            totals.append(bound.total)
            new = cutter.violated(uses, tailing=self._is_tailing(totals, tree.cap, tuning.TAIL))
            if node.case.floor > tree.cap:
                return []
            if not new and not len(entering):
                break
            lp.add_constraints(new)
        fixed_out = (node.lower == 0) & (node.upper > 0) & (uses == 0)
        fixed_out &= bound.reduced > self._slack(bound, tree.cap)
        if fixed_out.any():
            node.case.steps.append(Step(bound.multipliers))
            node.upper = np.where(fixed_out, 0, node.upper).astype(np.int8)
        children = self._split(node, uses, bound, tree)
        if self._has_many(node.edges):
            lp.set_core(self._next_core(bound.reduced, node.upper > 0) | (uses > 0))
        return children

    def _has_many(self, edges: Ints) -> bool:
        return len(edges) > tuning.FEW_EDGES_A_NODE * self.rows.count

    def _next_core(self, reduced: Floats, is_left: Flags) -> Flags:
        """Mark the edges that are most nearly in the basis, and all that may be in it."""
        assert self._lp is not None
        size = int(tuning.CORE_EDGES_A_NODE * self.rows.count)
        rating = np.where(is_left, reduced, np.inf)
        is_basic = self._lp.in_core & (abs(reduced) < _PRICING_TOLERANCE * self._scale.unit)
        core: Flags = is_basic | (rating < np.partition(rating, size)[size])
        return core

    def _process_root(self, node: EdgeNode, tree: Tree[EdgeNode]) -> list[EdgeNode]:
        """Solve the LP over all edges by pricing them in, then fix edges by reduced cost."""
        lp = self._lp = self._root_lp(tree)
        self._lp_edges, self._decisions = None, ()
        lp.add_edges(np.union1d(self._nearest, node.used))
        lp.add_constraints(list(dict.fromkeys([*self.rows.fleet_rows, *node.cuts])))
        cutter, most_uses = Cutter(lp, tree), self.tours.most_uses()
        separates_k_tours = self.tours.share > 1 and not lp.has_all_k_tours
        rounds = tuning.K_TOUR_ROUNDS if separates_k_tours else tuning.TAIL_ROUNDS
        totals: list[float] = []
        while True:
            tree.check()
            uses, duals = lp.solve()
            upper = most_uses[lp.edges]
            bound = lp.bound(duals, 0 * upper, upper, is_ray=uses is None)
            totals.append(bound.total)
            tailing = self._is_tailing(totals, tree.cap, tuning.ROOT_TAIL, rounds)
            is_over = self._slack(bound, tree.cap) < 0
            new = [] if uses is None or is_over else cutter.violated(uses, tailing=tailing)
            if not new or len(totals) % tuning.ROUNDS_A_PRICING == 0:
                bound = lp.bound_on_all_edges(bound.multipliers, 0.0)
                if uses is not None:
                    node.cuts, node.used = bound.multipliers.constraints, lp.edges
                if self._closes(node, bound, tree.cap):
                    return []
                tree.report()
                is_absent = np.ones(len(bound.reduced), dtype=np.bool_)
                is_absent[lp.edges] = False
                entering = self._cheapest(bound, is_absent)
                if not new and not len(entering):
                    break
                lp.keep_constraints(lp.idle < tuning.ROOT_IDLE_SOLVES)
                lp.add_edges(entering)
                tally.count_columns(len(entering))
            lp.add_constraints(new)
        if uses is None or tree.goal.root_only:
            raise UndecidableError
        slack = self._slack(bound, tree.cap)
        fixed_out = lp.bound_on_all_edges(bound.multipliers, slack).reduced > slack
        if np.count_nonzero(~fixed_out) > tuning.MOST_EDGES:
            raise UndecidableError
        node.case.steps.append(Step(bound.multipliers))
        node.edges = np.flatnonzero(~fixed_out)
        node.upper = most_uses[node.edges].astype(np.int8)
        node.lower = np.zeros_like(node.upper)
        return [node]

    def _root_lp(self, tree: Tree[EdgeNode]) -> Relaxation:
        """With several depots, a solution dodges k-tour cuts for hundreds of rounds."""
        if self.tours.fleet is not None and self.tours.share > 1 and tree.goal.root_only:
            return FlowRelaxation(self.rows, self._scale, tree.cap)
        return Relaxation(self.rows, self._scale)

    def _cheapest(self, bound: EdgeBound, is_absent: Flags) -> Ints:
        """Return the places of the absent edges that would lower the LP most."""
        found = np.flatnonzero(is_absent & (bound.reduced < -_PRICING_TOLERANCE * self._scale.unit))
        return found[np.argsort(bound.reduced[found])[: tuning.NEW_EDGES_A_NODE * self.rows.count]]

    def _load(self, node: EdgeNode) -> Relaxation:
        assert node.edges is not None and node.lower is not None and node.upper is not None
        if self._lp is None or self._lp_edges is not node.edges:
            self._lp, self._lp_edges = Relaxation(self.rows, self._scale), node.edges
            core = np.isin(node.edges, self._nearest) if self._has_many(node.edges) else None
            self._lp.add_edges(node.edges, core)
        lp, wanted = self._lp, dict.fromkeys(node.decisions + node.cuts)
        undone = set(self._decisions)
        kept = [
            constraint in wanted or (idle < tuning.IDLE_SOLVES and constraint not in undone)
            for constraint, idle in zip(lp.constraints, lp.idle, strict=True)
        ]
        lp.keep_constraints(np.array(kept, dtype=np.bool_))
        present = set(lp.constraints)
        lp.add_constraints([constraint for constraint in wanted if constraint not in present])
        lp.limit(node.lower, node.upper)
        self._decisions = node.decisions
        return lp

    def _allowance(self, cap: int) -> int:
        return self.tours.share * cap - self.tours.fixed

    def _slack(self, bound: EdgeBound, cap: int) -> float:
        allowed = bound.weight * self._allowance(cap)
        return allowed + 1e-14 * abs(allowed) - bound.total

    def _closes(self, node: EdgeNode, bound: EdgeBound, cap: int) -> bool:
        """Record the caps that a bound refutes; tell whether ours is among them."""
        floor = cap + 1 if bound.total > 0 else 0
        if bound.weight:
            total = Fraction(bound.total) / Fraction(bound.weight) + self.tours.fixed
            floor = min(math.ceil(total / self.tours.share), cap + 1)
        if floor > node.case.floor:
            node.case.closing, node.case.floor = Step(bound.multipliers), floor
        return node.case.floor > cap

    def _is_tailing(
        self, totals: list[float], cap: int, share: float, rounds: int = tuning.TAIL_ROUNDS
    ) -> bool:
        left = min(self._allowance(cap) - totals[-1], tuning.WIDEST_GAP * totals[-1])
        return len(totals) > rounds and 0 <= totals[-1] - totals[-1 - rounds] < share * left

    def _split(
        self, node: EdgeNode, uses: Floats, bound: EdgeBound, tree: Tree[EdgeNode]
    ) -> list[EdgeNode]:
        assert self._lp is not None and node.edges is not None
        assert node.lower is not None and node.upper is not None
        choice = strong_choice(self._lp, uses, self._slack(bound, tree.cap))
        # A whole solution above the cap is left when the LP's tolerances hide the last units.
        choice = choice or whole_choice(self._lp, uses, node.lower)
        if choice is None:
            if self._closes(node, self._lp.bound_of_fixed_edges(node.lower), tree.cap):
                return []
            raise UndecidableError
        binding = tuple(c for c in bound.multipliers.constraints if c not in node.decisions)
        children = []
        for side, gain in zip(sides(choice.split), choice.gains, strict=True):
            case = Case(closing=node.case.closing, floor=node.case.floor)
            lower, upper = node.lower.copy(), node.upper.copy()
            child = EdgeNode(case, node.depth + 1, gain, node.edges, lower, upper, cuts=binding)
            child.decisions = node.decisions
            if isinstance(side.expression, EdgeUse):
                (lower if side.at_least else upper)[choice.column] = side.bound
            else:
                child.decisions += (side,)
            children.append(child)
        node.case.split, node.case.children = choice.split, tuple(c.case for c in children)
        return children


def _nearest_edges(tours: Tours) -> tuple[Ints, Scale]:
    """Return the shortest few edges at each node and all at node 0, and a scale that suits them."""
    edges, base = tours.edges, _common_base(tours)
    cost = edges.costs.mean(axis=0) - base.mean()
    table = np.full((edges.node_count, edges.node_count), np.inf, dtype=np.float32)
    np.minimum.at(table, (edges.tail, edges.head), cost.astype(np.float32))
    if not edges.directed:
        table = np.minimum(table, table.T)
    rank = min(tuning.NEAREST, edges.node_count - 1)
    reach_out, reach_in = (np.partition(t, rank, axis=1)[:, rank] for t in (table, table.T))
    short = cost.astype(np.float32)
    near = (short < reach_out[edges.tail]) | (short < reach_in[edges.head])
    at_depot = np.flatnonzero((edges.tail == 0) | (edges.head == 0))
    if tours.fleet is not None:
        at_depot = _likely_ends(tours, at_depot)
    chosen = np.union1d(np.flatnonzero(near), at_depot)
    typical = cost[near].mean() if near.any() else cost.max(initial=0.0)
    if base.any():
        largest = cost.max() + (base.max() if tours.fewest < tours.most else 0)
        typical = max(typical, largest / tuning.LARGE_COST)
    return chosen, Scale(base, float(typical) + 1.0)


def _likely_ends(tours: Tours, at_depot: Ints) -> Ints:
    """Return each stop's shortest edges at node 0, and the shortest few of each subproblem."""
    edges = tours.edges
    order = at_depot[np.argsort(edges.costs[0, at_depot], kind="stable")]
    tail, head, owner = edges.tail[order], edges.head[order], tours.owner[order]
    kept = [order[np.unique(tail * edges.node_count + head, return_index=True)[1]]]
    for at in range(len(tours.shares)):
        kept += [order[(owner == at) & (end == 0)][: tuning.NEAREST] for end in (tail, head)]
    return np.concatenate(kept)


def _common_base(tours: Tours) -> Ints:
    """Return a part of each criterion's costs that every edge has, if it dwarfs the rest."""
    costs = tours.edges.costs
    if not costs.size:
        return np.zeros(len(costs), dtype=np.int64)
    least = costs.min(axis=1)
    are_alike = (costs <= least[:, None] * (1 + tuning.ALIKE)).mean(axis=1) > 0.5
    return np.where(are_alike & (least > tuning.LARGE_COST), least, 0)
