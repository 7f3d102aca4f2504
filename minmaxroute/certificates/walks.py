"""The route rule for postmen, with the tour cuts of the rule ``aggregate``."""

from typing import Any

from minmaxroute.certificates.aggregate import least_crossings
from minmaxroute.certificates.fields import distinct, items, require, whole
from minmaxroute.certificates.routes.rule import RouteRule
from minmaxroute.certificates.tree import Row
from minmaxroute.data.problems.fewer_streets import with_fewer_streets
from minmaxroute.data.problems.postman import PostmanProblem


class WalkRule(RouteRule):
    """A proof may leave required streets out, as walks that skip one get no longer.

    Each walk that serves a street which touches a set crosses its border twice.
    """

    def __init__(self, problem: PostmanProblem, proof: Any) -> None:
        if "streets" in proof:
            require(problem.fleet.is_plain, "only like postmen at one depot may skip streets")
            streets = distinct(proof["streets"], "streets", 0, len(problem.streets) - 1)
            require(streets and problem.streets.required[streets].all(), "a street is not required")
            problem = with_fewer_streets(problem, streets)
        super().__init__(problem, proof)
        self._postmen = problem

    def understand(self, expression: list[Any]) -> Row | None:
        """Return what an expression counts and the cut that holds for it."""
        match expression:
            case ["visitors", places, tours, cap, denominator, inner, earlier]:
                require(self._postmen.fleet.is_plain, "a tour cut is for like postmen at one depot")
                whole(cap, "the cap of a tour cut", self.cap)
                listed = [*items(earlier, "earlier cuts"), [places, tours, inner]]
                fields = ("vertices", "tours", "inner")
                cuts = [dict(zip(fields, items(cut, "a cut", 3), strict=True)) for cut in listed]
                derivation = {"cap": cap, "denominator": denominator, "cuts": cuts}
                least = least_crossings(self._postmen, derivation)
                row = super().understand(["crossing", places])
                return row and row._replace(least=least)
        return super().understand(expression)
