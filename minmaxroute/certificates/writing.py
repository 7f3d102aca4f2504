"""Turns the evidence that a search recorded into a certificate, rounding floats to integers."""

import math
from typing import Any

import numpy as np

from minmaxroute.certificates.files import fingerprint
from minmaxroute.common.arrays import Array, Floats
from minmaxroute.data.evidence import proof as recorded
from minmaxroute.data.evidence.forest_proof import ForestProof, PotentialsProof
from minmaxroute.data.evidence.one_tree_proof import OneTreeProof
from minmaxroute.data.evidence.postman_proof import AggregateProof, FewerStreetsProof, WorkloadProof
from minmaxroute.data.evidence.proof import plain
from minmaxroute.data.problems.problem import Problem, TaskProblem
from minmaxroute.data.problems.tours import Tours

# The multipliers of a step add up to so many bits. That leaves the checker room for its sums, and
# loses far less than the margins that the engines keep for their own rounding.
_ROUTE_BITS = 45
_EDGE_BITS = 56


def certificate_of(
    problem: Problem, evidence: object, bound: int, ceiling: float = math.inf
) -> dict[str, Any]:
    """Return the certificate for a bound in units, which the evidence must support.

    ``problem`` is the one that was searched, under its ``ceiling``. The certificate has the oldest
    format that holds its proof, so that older checkers can read it too.
    """
    proof = _proof(problem, evidence, bound)
    has_fleet = isinstance(problem, TaskProblem) and not problem.fleet.is_plain
    kinds = {kind for kind, *_ in proof.get("expressions", ())}
    is_for_walks = "visitors" in kinds or "streets" in proof
    is_new = problem.rules or has_fleet or is_for_walks or proof["rule"] in ("cycles", "potentials")
    head = {"format": 3 if is_new else 2 if "together" in kinds else 1}
    return {
        **(head if math.isinf(ceiling) else {"format": 3, "ceiling": ceiling}),
        "problem": problem.kind,
        "fingerprint": fingerprint(problem),
        "bound": bound,
        "proof": proof,
    }


def _proof(problem: Problem, evidence: object, bound: int) -> dict[str, Any]:
    match evidence:
        case None:
            return {"rule": "zero"}
        case recorded.WrittenProof(proof):
            return proof
        case recorded.CountingProof():
            return {"rule": "degrees" if problem.kind == "criteria" else "counting"}
        case recorded.FarTasksProof(tasks) if problem.kind == "no-depot":
            return {"rule": "spread", "tasks": plain(tasks)}
        case recorded.FarTasksProof():
            return {"rule": "round-trip"}
        case ForestProof(leaving, entering):
            # The engine's margin is a share of the forest's total, so the grid must follow that.
            is_minmax = isinstance(problem, TaskProblem) and problem.graph.minmax
            routes = min(problem.vehicles, len(leaving)) if is_minmax else 1
            size = bound * routes + abs(leaving).max() + abs(entering).max()
            power = max(_power(min(size, 2.0**50), _EDGE_BITS), 0)
            penalties = {"leaving": _whole(leaving, power), "entering": _whole(entering, power)}
            return {"rule": "forest", "denominator": 2**power, **penalties}
        case PotentialsProof():
            return _potentials(evidence, bound - 1)
        case OneTreeProof():
            return {"rule": "one-tree", **{k: v.tolist() for k, v in evidence._asdict().items()}}
        case AggregateProof():
            return {"rule": "aggregate", **_weighted_cuts(evidence)}
        case WorkloadProof(parity):
            return {"rule": "workload"} | ({"parity": _weighted_cuts(parity)} if parity else {})
        case FewerStreetsProof(streets, tree):
            return _proof(problem, tree, bound) | {"streets": plain(streets)}
        case recorded.TreeProof():
            return _TreeWriter(problem, evidence, min(evidence.cap, bound - 1)).proof()
    raise TypeError(f"{type(evidence).__name__} is not a kind of evidence")


def _potentials(evidence: PotentialsProof, refuted: int) -> dict[str, Any]:
    numbers = {key: getattr(evidence, key) for key in ("leaving", "entering", "controls", "gaps")}
    power = _power(max(abs(each).max(initial=0.0) for each in numbers.values()), _EDGE_BITS)
    head = {"rule": "potentials", "cap": evidence.cap, "refuted": refuted}
    head["order"] = evidence.order.tolist()
    return head | {key: _whole(each, power) for key, each in numbers.items()}


def _weighted_cuts(evidence: AggregateProof) -> dict[str, Any]:
    return {
        "cap": int(evidence.cap),
        "denominator": int(evidence.denominator),
        "cuts": [
            {key: plain(getattr(cut, key)) for key in ("vertices", "tours", "inner")}
            for cut in evidence.cuts
        ],
        "weights": plain(evidence.weights),
        "potentials": plain(evidence.potentials),
    }


class _TreeWriter:
    """Writes the cases that refute one cap, with each expression and memory once."""

    def __init__(self, problem: Problem, tree: recorded.TreeProof, cap: int) -> None:
        self._tree, self._cap, self._nodes = tree, int(cap), Tours.node_count(problem)
        self._sums = _sums_of(problem)
        self._expressions: dict[Any, int] = {}
        self._memories: dict[bytes, tuple[int, Array]] = {}

    def proof(self) -> dict[str, Any]:
        tree, waiting = self._tree, [self._tree.root]
        cases: list[dict[str, Any]] = []
        while waiting:
            case = waiting.pop()
            case = case if case.stored is None else case.stored()
            if case.floor > self._cap and (closing := case.closing) is not None:
                cases.append({"steps": [self._step(step) for step in (*case.steps, closing)]})
                continue
            assert case.split is not None
            split = [self._number(case.split[0]), int(case.split[1])]
            cases.append({"steps": [self._step(step) for step in case.steps], "split": split})
            waiting += reversed(case.children)
        expressions = [recorded.spelt(each) for each in self._expressions]
        proof = {"rule": tree.engine, "cap": self._cap, "expressions": expressions, "cases": cases}
        if tree.engine == "routes":
            proof["memories"] = [
                [np.flatnonzero(column).tolist() for column in near.T[1:]]
                for _, near in self._memories.values()
            ]
        return proof | ({"anchors": plain(tree.anchors)} if tree.anchors else {})

    def _number(self, expression: recorded.Expression) -> int:
        return self._expressions.setdefault(expression, len(self._expressions))

    def _largest(self, expression: recorded.Expression) -> int:
        """Return the size of the numbers in a row whose weight is finer; otherwise 0."""
        if isinstance(expression, recorded.RuleSum):
            return self._sums[expression.position]
        return expression.cap if isinstance(expression, recorded.KTour) else 0

    def _step(self, step: recorded.Step) -> dict[str, Any]:
        """The checker tries each number of routes, and works out for itself what is removed."""
        lengths, routes, prizes, constraints, values = step.multipliers
        terms = [
            (expression, int(bound), value if at_least else -value)
            for (expression, at_least, bound), value in zip(
                constraints, values.tolist(), strict=True
            )
            if not isinstance(expression, recorded.RouteCount)
        ]
        if self._tree.engine == "cycles":  # Its weights are whole already.
            rows = [[self._number(each), bound, int(value)] for each, bound, value in terms]
            scales = {"shift": 0, "lengths": _whole(lengths, 0)}
            return scales | {"terms": rows, "prizes": _whole(prizes[1:], 0)}
        size = lengths.sum() * (self._cap + 1) + abs(prizes).max() + abs(routes)
        size += sum(abs(value) * (self._largest(each) + 1) for each, _, value in terms)
        power = _power(size, _ROUTE_BITS if self._tree.engine == "routes" else _EDGE_BITS)
        shift = max([self._cap, *(self._largest(each) for each, _, _ in terms)]).bit_length() + 4
        written: dict[str, Any] = {
            "shift": shift,
            "lengths": [round(math.ldexp(weight, power + shift)) for weight in lengths.tolist()],
            "terms": [
                [self._number(each), bound, _weight(each, value, power, shift)]
                for each, bound, value in terms
            ],
        }
        if step.memory is not None:
            known = (len(self._memories), step.memory)
            number, _ = self._memories.setdefault(np.packbits(step.memory).tobytes(), known)
            # Smaller prizes keep rounding from turning a cycle of no weight negative. Where nothing
            # is rounded they stay, as paths that tie spare the checker labels.
            scaled = np.ldexp(np.append(prizes, values), power - 1)
            less = int(lengths.any() or (scaled != np.rint(scaled)).any())
            written |= {"prizes": [p - less for p in _whole(prizes[1:], power)], "memory": number}
            return written | ({"listing": True} if step.by_enumeration else {})
        prizes = prizes.copy()
        prizes[:: self._nodes] = -routes / 2
        parts = zip(("prizes", "entering"), prizes.reshape(-1, self._nodes), strict=False)
        return written | {name: _whole(part, power) for name, part in parts}


def _sums_of(problem: Problem) -> list[int]:
    """Return the size of the largest number in each of the rules' sums."""
    if not problem.rules:
        return []
    if isinstance(problem, TaskProblem):
        versions = [graph.rules.sums for graph in problem.fleet_graph.graphs]
    else:
        versions = [Tours.of(problem).sums]
    return [
        max(max(int(abs(limit.weight).max(initial=0)), abs(limit.most)) for limit in limits)
        for limits in zip(*versions, strict=True)
    ]


def _weight(expression: recorded.Expression, value: float, power: int, shift: int) -> int:
    if isinstance(expression, recorded.SameRoute):
        return 2 * round(math.ldexp(value, power - 1))
    is_fine = isinstance(expression, recorded.KTour | recorded.RuleSum)
    return round(math.ldexp(value, power + shift * is_fine))


def _power(size: float, bits: int) -> int:
    """Return the power of two that brings a size just under so many bits."""
    return bits - math.frexp(size)[1]


def _whole(values: Floats, power: int) -> list[int]:
    return np.rint(np.ldexp(values, power)).astype(np.int64).tolist()
