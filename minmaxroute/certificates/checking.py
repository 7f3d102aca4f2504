"""Checks a certificate against a problem."""

from collections.abc import Callable
from typing import Any

from minmaxroute.certificates import aggregate, potentials, simple, spanning
from minmaxroute.certificates.cycles import CycleRule
from minmaxroute.certificates.edges import EdgeRule
from minmaxroute.certificates.fields import entry, require, whole
from minmaxroute.certificates.files import fingerprint
from minmaxroute.certificates.simple import INFEASIBLE
from minmaxroute.certificates.tree import WHOLE, Part, Rule, refuted_bound
from minmaxroute.data.problems.ceilings import under_ceiling
from minmaxroute.data.problems.checks import LARGEST_VALUE
from minmaxroute.data.problems.problem import Problem, TaskProblem


def tree_rule(name: str, problem: Any, proof: Any) -> Rule:
    """Return the rule for a tree of ``"edges"``, ``"cycles"`` or ``"routes"``."""
    if name == "cycles":
        return CycleRule(problem, proof)
    if name == "edges":
        return EdgeRule(problem, proof)
    from minmaxroute.certificates.routes.rule import RouteRule  # Only this rule needs Numba.
    from minmaxroute.certificates.walks import WalkRule

    return (WalkRule if problem.kind == "postman" else RouteRule)(problem, proof)


_STOPS = ("depot", "no-depot")

# Each rule derives a bound, for the kinds of problem that are listed with it. None is a tree.
_RULES: dict[str, tuple[Callable[[Any, Any], int] | None, tuple[str, ...]]] = {
    "zero": (lambda problem, proof: 0, (*_STOPS, "postman", "criteria")),
    "counting": (simple.counting, (*_STOPS, "postman")),
    "degrees": (simple.degrees, ("criteria",)),
    "round-trip": (simple.round_trip, ("depot", "postman")),
    "spread": (simple.spread, ("no-depot",)),
    "forest": (spanning.forest, _STOPS),
    "potentials": (potentials.potentials, ("depot",)),
    "one-tree": (spanning.one_tree, ("criteria",)),
    "aggregate": (aggregate.aggregate, ("postman",)),
    "workload": (aggregate.workload, ("postman",)),
    "edges": (None, (*_STOPS, "criteria")),
    "cycles": (None, ("no-depot",)),
    "routes": (None, (*_STOPS, "postman")),
}


def subject(certificate: dict[str, Any], problem: Problem) -> Problem:
    """Return the problem that a certificate argues about, whose bounds hold for the given one."""
    if "ceiling" not in certificate:
        return problem
    ceiling = certificate["ceiling"]
    is_number = type(ceiling) in (int, float) and 0 < ceiling <= LARGEST_VALUE**2
    require(is_number, "the ceiling is not a positive number in the range that it may have")
    return under_ceiling(problem, float(ceiling))


def certified_units(certificate: dict[str, Any], problem: Problem, part: Part = WHOLE) -> int:
    """Return the bound that a certificate states, in units, once it has been derived again.

    ``problem`` is its ``subject``. ``INFEASIBLE`` says that there is no solution. Raises
    ``InvalidCertificateError``. Of a tree, only the ``part`` is checked.
    """
    require(
        entry(certificate, "problem") == problem.kind
        and entry(certificate, "fingerprint") == fingerprint(problem),
        "the certificate is for another instance, or for other options",
    )
    stated = whole(entry(certificate, "bound"), "the bound", 0, INFEASIBLE)
    proof = entry(certificate, "proof")
    name = entry(proof, "rule")
    require(isinstance(name, str) and name in _RULES, f"there is no rule {name!r:.40}")
    rule, kinds = _RULES[name]
    require(problem.kind in kinds, f"the rule {name!r} is not for a {problem.kind} problem")
    is_plain = not isinstance(problem, TaskProblem) or problem.fleet.is_plain
    require(is_plain or name != "aggregate", f"the rule {name!r} is for like postmen at one depot")
    if rule is None:
        derived = refuted_bound(tree_rule(name, problem, proof), proof, part)
    else:
        derived = rule(problem, proof)
    value = problem.units.value
    claim = "infeasibility" if stated == INFEASIBLE else value(stated)
    shown = value(min(max(derived, 0), INFEASIBLE))
    require(stated <= max(derived, 0), f"the proof gives the bound {shown}, but states {claim}")
    return stated
