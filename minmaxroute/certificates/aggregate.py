"""The rules for the total length of postman walks. Sums are in Python's unlimited integers.

A *duty* is a required street, and a *pass* is a step that does not serve. Some best solution joins
its duties by shortest paths along ``problem.passing_steps``, so only such solutions are considered.
"""

import math
from collections.abc import Iterable
from fractions import Fraction
from itertools import accumulate
from operator import mul
from typing import Any, NamedTuple

import numpy as np

from minmaxroute.certificates.fields import (
    HUGE,
    divided_up,
    entry,
    items,
    require,
    subset,
    whole,
    wholes,
)
from minmaxroute.common.arrays import Array, Flags, Ints
from minmaxroute.data.problems.postman import PostmanProblem
from minmaxroute.data.problems.shares import street_shares
from minmaxroute.data.problems.units import HIGHEST_CAP


class _Cut(NamedTuple):
    """At least ``passes`` passes take the ``steps`` across the border of ``vertices``."""

    vertices: Ints
    steps: Ints
    passes: int


def aggregate(problem: PostmanProblem, proof: Any) -> int:
    """Walks within the cap obey the cuts, whose weights then bound the total length."""
    network = _Network(problem, proof)
    total = _total(network, proof)
    return min(divided_up(total, network.scale * network.walks), network.cap + 1)


def workload(problem: PostmanProblem, proof: Any) -> int:
    """Every duty is walked, closed walks obey the odd cuts, and a vehicle walks so much a unit."""
    total = Fraction(sum(problem.lengths[problem.required_streets].tolist()))
    if "parity" in proof:
        parity, vehicles = proof["parity"], problem.fleet.subproblems
        are_closed = all(each.end is not None and each.end == each.start for each in vehicles)
        require(are_closed, "parity holds only for closed walks")
        are_odd = all(entry(cut, "tours") == 0 for cut in items(entry(parity, "cuts"), "cuts"))
        require(are_odd, "only odd cuts hold wherever walks start")
        network = _Network(problem, parity)
        total = Fraction(divided_up(_total(network, parity), network.scale))
    busy = (min(count, problem.task_count) for count in problem.fleet.counts)
    return math.ceil(total / sum(map(mul, busy, street_shares(problem))))


def least_crossings(problem: PostmanProblem, proof: Any) -> int:
    """Derive some cuts, and return how many passes the last one demands."""
    return _Network(problem, proof).cuts[-1].passes


def _total(network: "_Network", proof: Any) -> int:
    weights = wholes(entry(proof, "weights"), "weights", len(network.cuts), 0, HUGE)
    potentials = wholes(entry(proof, "potentials"), "potentials", None, -HUGE, HUGE)
    require(len(potentials) in (0, len(network.problem.labels)), "each vertex needs one potential")
    return network.least_total(weights, potentials, network.walks)


class _Network:
    """The duties and passing steps, with scaled lengths, and the cuts of a proof, derived."""

    def __init__(self, problem: PostmanProblem, proof: Any) -> None:
        self.problem, streets = problem, problem.streets
        self.cap = whole(entry(proof, "cap"), "the cap", 0, HIGHEST_CAP)
        self.scale = whole(entry(proof, "denominator"), "the denominator", 1, HUGE)
        self.cuts: list[_Cut] = []
        self.walks = min(problem.vehicles, len(problem.required_streets))
        duties, steps = problem.required_streets, problem.passing_steps
        lengths = problem.lengths.astype(object) * self.scale
        self.tail, self.head, self.work = (
            streets.tail[duties],
            streets.head[duties],
            lengths[duties],
        )
        self.origin, self.target = streets.origin[steps], streets.target[steps]
        self.length = lengths[steps // 2]
        # These floats are whole, and far below 2^53.
        ways = np.minimum(*streets.out_and_back(problem.depot_index, problem.lengths))
        self.approach = np.where(np.isfinite(ways), ways, 0).astype(np.int64).astype(object)
        self.approach *= self.scale
        for number, cut in enumerate(items(entry(proof, "cuts"), "cuts")):
            self._admit(cut, f"cut {number}")

    def _admit(self, cut: Any, name: str) -> None:
        """Add a cut, after deriving it."""
        problem = self.problem
        inside = subset(entry(cut, "vertices"), "vertices", len(problem.labels))
        tours = whole(entry(cut, "tours"), "the number of tours", 0)
        require(not inside[problem.depot_index], f"{name} holds the depot")
        border = int(np.count_nonzero(inside[self.tail] != inside[self.head]))
        if tours:
            require(self._is_entered(inside, tours, cut), f"fewer walks could enter {name}")
        else:
            require(border % 2, f"{name} is not odd")
        steps = np.flatnonzero(inside[self.origin] != inside[self.target])
        self.cuts.append(_Cut(np.flatnonzero(inside), steps, 2 * tours - border if tours else 1))

    def _is_entered(self, inside: Flags, tours: int, cut: Any) -> bool:
        """Tell whether at least ``tours`` walks must serve a duty that touches a set."""
        problem, touches = self.problem, inside[self.tail] | inside[self.head]
        others_need = (problem.vehicles - tours + 1) * problem.min_stops
        if others_need > np.count_nonzero(~touches) or (tours == 1 and touches.any()):
            return True
        inner = [
            (self.cuts[whole(position, "an inner cut", 0, len(self.cuts) - 1)], weight)
            for position, weight in (
                wholes(pair, "inner cuts", 2, 0, HUGE)
                for pair in items(entry(cut, "inner"), "inner")
            )
        ]
        spare, paid = self._less_loads(inner)
        if (
            not touches.any()
            or (spare < 0).any()
            or not all(inside[c.vertices].all() for c, _ in inner)
        ):
            return False
        most_walks = min(tours - 1, problem.vehicles)
        ways = self._approaches(inside, self.tail, self.head, 0 * self.work)
        passing = self._approaches(inside, self.origin, self.target, spare)
        ways += [min(passing)] * (2 * most_walks) if passing else []
        needs = list(accumulate(sorted(ways), initial=sum(self.work[touches]) + paid))
        walks = range(1, min(most_walks, len(ways) // 2) + 1)
        return all(count * self.cap * self.scale < needs[2 * count] for count in walks)

    def _approaches(self, inside: Flags, one: Ints, other: Ints, extra: Array) -> list[int]:
        """Return, for each street on the border, the way to its outer end plus ``extra``."""
        crossing = inside[one] != inside[other]
        outer = np.where(inside[one], other, one)[crossing]
        return (self.approach[outer] + extra[crossing]).tolist()

    def _less_loads(self, weighted: Iterable[tuple[_Cut, int]]) -> tuple[Array, int]:
        """Return each step's length less the weights that it crosses, and what the cuts demand."""
        spare, paid = self.length.copy(), 0
        for cut, weight in weighted:
            spare[cut.steps] -= weight
            paid += weight * cut.passes
        return spare, paid

    def least_total(self, weights: list[int], potentials: list[int], walks: int) -> int:
        """Return a scaled length that all walks together reach."""
        reduced, total = self._less_loads(zip(self.cuts, weights, strict=True))
        total += sum(self.work)
        ends = np.column_stack([self.origin, self.target])
        if potentials:
            height = np.array(potentials, dtype=object)
            reduced += height[self.target] - height[self.origin]
            rise = height[self.head] - height[self.tail]
            one_way = self.problem.streets.one_way[self.problem.required_streets]
            total += sum(np.where(one_way, rise, -abs(rise)))
        # A shortest path takes at most one step between two vertices, in either direction.
        worst: dict[frozenset[int], int] = {}
        for step in np.flatnonzero(reduced < 0):
            pair = frozenset(ends[step].tolist())
            worst[pair] = min(worst.get(pair, 0), reduced[step])
        return total + (len(self.work) + walks) * sum(worst.values())
