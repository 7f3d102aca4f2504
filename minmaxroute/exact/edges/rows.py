"""What each edge adds to the constraints of the edge LP."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import pairwise

import numpy as np

from minmaxroute.common.arrays import Flags, Floats, Ints
from minmaxroute.data.evidence.proof import (
    Balance,
    Blossom,
    Constraint,
    Entering,
    Expression,
    KTour,
    RuleSum,
    ServedBy,
    Tour,
)
from minmaxroute.data.problems.tours import Tours
from minmaxroute.exact.bounds.paths import shortest_from


class EdgeRows:
    """Turns expressions into coefficients for the edges of one problem."""

    def __init__(self, tours: Tours) -> None:
        self.tours = tours
        self.count = tours.edges.node_count
        self.rules = [
            Constraint(RuleSum(at), False, each.most) for at, each in enumerate(tours.sums)
        ]
        self.fleet_rows = _fleet_rows(tours)
        self.rules += self.fleet_rows
        self._sum_sizes = [float(abs(each.weight).max(initial=1)) for each in tours.sums]
        self._shortfalls: dict[int, Floats] = {}

    @cached_property
    def depot_distances(self) -> tuple[Floats, Floats]:
        """The shortest way from the depot to each node, and back."""
        graph = self.tours.graph
        assert graph is not None
        ways = (shortest_from(link, graph.start[0]) for link in (graph.link, graph.link.T))
        there, back = (way[graph.start].astype(np.float64) for way in ways)
        return there, back

    def inside(self, nodes: tuple[int, ...]) -> Flags:
        """Mark some nodes."""
        flags = np.zeros(self.count, dtype=np.bool_)
        flags[list(nodes)] = True
        return flags

    def size(self, expression: Expression) -> float:
        """Return the size of an expression's coefficients, by which the LP divides its row."""
        if isinstance(expression, RuleSum):
            return self._sum_sizes[expression.position]
        return expression.cap / 2 + 1.0 if isinstance(expression, KTour) else 1.0

    def lines(self, expressions: Sequence[Expression], chosen: Ints) -> Floats:
        """Return the ``line`` of each expression, one a row. Most are borders, and go together."""
        edges, count = self.tours.edges, self.count
        tail, head = edges.tail[chosen], edges.head[chosen]
        inside, teeth, others = np.zeros((len(expressions), count), dtype=np.bool_), [], []
        steps = np.full((len(expressions), 1), 0.5)
        for at, expression in enumerate(expressions):
            if isinstance(expression, Blossom):
                inside[at, expression.handle], steps[at] = True, 1.0
                teeth += [(at * count + min(t)) * count + max(t) for t in expression.teeth]
            elif isinstance(expression, Entering):
                inside[at, expression.tasks] = True
            else:
                others.append(at)
        crosses = inside.take(tail, axis=1) != inside.take(head, axis=1)
        lines: Floats = crosses * steps
        if teeth:
            row, place = np.divmod(crossing := np.flatnonzero(crosses), len(chosen))
            pairs = np.minimum(tail, head) * count + np.maximum(tail, head)
            lines.put(crossing[_is_among(teeth, row * count**2 + pairs[place])], -1.0)
        for at in others:
            lines[at] = self.line(expressions[at], chosen)
        return lines

    def line(self, expression: Expression, chosen: Ints | slice) -> Floats:
        """Return what each of some edges, given by position, adds to an expression."""
        if isinstance(expression, RuleSum):
            return self.tours.sums[expression.position].weight[chosen].astype(np.float64)
        edges = self.tours.edges
        ends = edges.tail[chosen], edges.head[chosen]
        match expression:
            case ServedBy(_, subproblems):
                is_counted = np.zeros(len(self.tours.shares) + 1)
                is_counted[list(subproblems)] = 0.5
                return is_counted[self.tours.owner[chosen]]
            case Balance(subproblem):
                return (self.tours.owner[chosen] == subproblem) * np.where(ends[0] == 0, 1.0, -1.0)
        line = self.coefficients(expression, *ends, edges.costs[0, chosen])
        if isinstance(expression, KTour) and self.tours.fleet is not None:
            inside = self.inside(expression.tasks)
            line += (inside[ends[0]] | inside[ends[1]]) * self.shortfall(expression.cap, chosen) / 2
        return line

    def shortfall(self, cap: int, chosen: Ints | slice) -> Floats | float:
        """Return by how much the allowance of each edge's own subproblem is less than the cap."""
        if self.tours.fleet is None:
            return 0.0
        if cap not in self._shortfalls:
            self._shortfalls[cap] = np.append(cap - self.tours.allowances(cap), 0.0)
        return self._shortfalls[cap][self.tours.owner[chosen]]

    def coefficients(self, expression: Expression, tail: Ints, head: Ints, cost: Ints) -> Floats:
        """Return what edges with these ends and costs add to a cut."""
        match expression:
            case Entering(tasks):
                inside = self.inside(tasks)
                return (inside[tail] != inside[head]) / 2
            case Blossom(handle, teeth):
                inside = self.inside(handle)
                values = (inside[tail] != inside[head]).astype(np.float64)
                crossing = np.flatnonzero(values)
                is_tooth = self._among(teeth, tail[crossing], head[crossing], directed=False)
                values[crossing[is_tooth]] = -1.0
                return values
            case Tour(stops):
                arcs = tuple(pairwise((0, *stops, 0)))
                used = self._among(arcs, tail, head, directed=self.tours.edges.directed)
                return np.where((tail == 0) | (head == 0), 1.0, 3.0) * used
            case KTour(tasks, cap):
                inside, (there, back) = self.inside(tasks), self.depot_distances
                leaves, enters = inside[tail] & ~inside[head], inside[head] & ~inside[tail]
                outside = enters * (there[tail] - cap / 2) + leaves * (back[head] - cap / 2)
                return cost * (inside[tail] | inside[head]) + outside
        raise TypeError(f"{expression} is not a sum over edges")

    def k_tour_parts(self, chosen: Ints, cap: int) -> tuple[Floats, Floats, Floats]:
        """Return what each of some edges brings to its tail and to its head, and its toll.

        A set violates its k-tour cut by what its nodes get, less the tolls across its border.
        """
        edges, (there, back) = self.tours.edges, self.depot_distances
        tail, head, cost = edges.tail[chosen], edges.head[chosen], edges.costs[0, chosen]
        spare = cap - self.shortfall(cap, chosen) - there[tail] - cost - back[head]
        slope = back[head] - there[tail]
        return (cost + slope) / 2, (cost - slope) / 2, np.maximum(spare, 0) / 2

    def k_tours_on_all_edges(self, expressions: list[KTour], weights: Floats) -> Floats:
        """Return the weighted sum of k-tour cuts on every edge, by one product for all of them."""
        edges, (there, back) = self.tours.edges, self.depot_distances
        tail, head, cost = edges.tail, edges.head, edges.costs[0]
        inside = np.array([self.inside(each.tasks) for each in expressions], dtype=np.float64)
        # Entry [a, b] adds up the cuts that hold node a and not node b.
        parted = (inside.T * weights) @ (1 - inside)
        total = cost * (weights @ inside)[head]
        total += parted[tail, head] * (cost + back[head]) + parted[head, tail] * there[tail]
        parted = (inside.T * weights * [each.cap / 2 for each in expressions]) @ (1 - inside)
        caps = np.array([each.cap for each in expressions])
        for cap in set(caps.tolist()) if self.tours.fleet is not None else ():
            held = (weights * (caps == cap)) @ inside
            total += (held[tail] + held[head]) * self.shortfall(cap, slice(None)) / 2
        return total - parted[tail, head] - parted[head, tail]

    def _among(
        self, pairs: tuple[tuple[int, int], ...], tail: Ints, head: Ints, *, directed: bool
    ) -> Flags:
        keys = {a * self.count + b for a, b in pairs}
        if not directed:
            keys |= {b * self.count + a for a, b in pairs}
        return _is_among(keys, tail * self.count + head)


def _is_among(keys: Iterable[int], asked: Ints) -> Flags:
    known = np.array([*sorted(keys), -1])
    return known[np.searchsorted(known[:-1], asked)] == asked


def _fleet_rows(tours: Tours) -> list[Constraint]:
    """Return the rows that count each type's routes, and bring each subproblem's to their end."""
    if (fleet := tours.fleet) is None:
        return []
    rows = []
    for kind, count in enumerate(fleet.fleet.counts):
        routes = ServedBy(0, tuple(at for at, each in enumerate(fleet.types) if each == kind))
        rows.append(Constraint(routes, False, count))
        if fleet.graphs[0].min_stops:
            rows.append(Constraint(routes, True, count))
    for at in range(len(fleet.graphs)) if tours.edges.directed else ():
        rows += [Constraint(Balance(at), at_least, 0) for at_least in (False, True)]
    return rows
