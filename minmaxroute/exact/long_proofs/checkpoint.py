"""What a checkpoint says: a stage's routes, its best bound, and each engine's tree."""

import math
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from minmaxroute.certificates import checking
from minmaxroute.certificates.fields import items, require, whole, wholes
from minmaxroute.certificates.files import fingerprint
from minmaxroute.certificates.simple import INFEASIBLE
from minmaxroute.certificates.writing import certificate_of
from minmaxroute.common.arrays import Plan
from minmaxroute.common.errors import InputError
from minmaxroute.data.evidence.proof import RouteCount, TreeProof, WrittenProof, plain, spelt
from minmaxroute.data.problems.problem import Problem
from minmaxroute.exact.branching.engine import Proving
from minmaxroute.exact.branching.packing import Record, cap_of, finite, reading
from minmaxroute.exact.branching.saving import SavedTree, pack_cases, pack_tree
from minmaxroute.exact.branching.shelf import Shelf
from minmaxroute.exact.long_proofs import archive
from minmaxroute.search.stages import Stage

_CAUSE = "infeasible: "
# The rule for an engine's tree, by the first word of its role. All other roles are for routes.
_RULES = {"edge": "edges", "cycle": "cycles"}


class Bound(NamedTuple):
    """A bound in units, with its name and evidence, and the cause if it says infeasible."""

    name: str
    units: int
    evidence: object
    cause: str


class SavedEngine(NamedTuple):
    """What steers an engine, and its tree if it has one of its own."""

    numbers: dict[str, float | None]
    tree: SavedTree | None

    def restore(self, engine: Proving[Any]) -> None:
        """Let an engine go on from here."""
        if self.tree is not None:
            engine.take_up(self.tree)
        engine.earlier = self.numbers.get("seconds") or 0.0
        for name in engine.remembered:
            if (key := name.lstrip("_")) in self.numbers:
                setattr(engine, name, math.inf if self.numbers[key] is None else self.numbers[key])


@dataclass
class Checkpoint:
    """A checkpoint that has been read, or an empty one.

    Attributes
    ----------
    runs, seconds
        The runs so far, and their time.
    plans
        The best for the problem, and the best under the ceiling if that is another.
    engines
        Those that no engine of this run has taken up yet. They are saved again as they are.
    is_own
        Whether the seal vouches for it, and so for its ``bound``.
    is_trusted
        Whether nothing in its trees has ever come from a file without a seal.
    check_due
        Otherwise: at how many ``seconds`` the bound of an unfinished tree is next checked.
    """

    runs: int = 0
    seconds: float = 0.0
    ceiling: float | None = None
    plans: list[Plan | None] = field(default_factory=list)
    bound: Bound | None = None
    engines: dict[str, SavedEngine] = field(default_factory=dict)
    is_own: bool = True
    is_trusted: bool = True
    check_due: float = 0.0


def load(path: Path, problem: Problem) -> Checkpoint:
    """Read a problem's checkpoint. Raises ``InputError`` if it is damaged, or of another."""
    state, shelves, is_sealed = archive.read(path)
    with reading(f"{path}: the checkpoint"):
        subject = checking.subject(state, problem)
        if state["problem"] != problem.kind or state["fingerprints"] != prints(problem, subject):
            raise InputError(
                f"{path}: the checkpoint is for another instance, or for other options"
            )
        trees = [SavedTree(*each) for each in zip(state["trees"], shelves, strict=True)]
        saved = Checkpoint(
            runs=whole(state["runs"], "the number of runs", 0),
            seconds=_seconds(state["seconds"]),
            ceiling=float(state.get("ceiling", math.inf)),
            plans=[_plan(plan) for plan in items(state["plans"], "plans", 2)],
            bound=None if state["bound"] is None else _bound(state["bound"], trees),
            engines={role: _engine(each, trees) for role, each in state["engines"].items()},
            is_own=is_sealed,
            is_trusted=is_sealed and state["trusted"] is True,
            check_due=_seconds(state["check_due"]) if is_sealed else 0.0,
        )
        for measured, plan in zip((problem, subject), saved.plans, strict=True):
            if plan is not None:
                measured.routes(plan)
        for role, (_, tree) in saved.engines.items():
            if tree is not None and not is_sealed:
                _check_meaning(tree, _RULES.get(role.partition(" ")[0], "routes"), subject)
    return saved


def prints(problem: Problem, subject: Problem) -> list[str]:
    """Return the fingerprint of a problem, and of the same under its ceiling if it has one."""
    return [fingerprint(each) for each in ([problem] if subject is problem else [problem, subject])]


class Snapshot:
    """The state of a stage that is being worked on, ready to be written."""

    def __init__(self, stage: Stage[Any], engines: Iterable[Proving[Any]], old: Checkpoint) -> None:
        self._trees: list[tuple[Record, Shelf | None]] = []
        self._positions: dict[object, int] = {}
        # The bound comes first, so that its tree is saved no younger than it.
        (evidence, units), name = stage.evidence(), stage.proved_by
        saved = {role: self._idle(each) for role, each in dict(old.engines).items()}
        saved |= {engine.role: self._working(engine) for engine in engines}
        self.state: Record = {"engines": saved, "bound": None}
        if evidence is not None:
            self.state["bound"] = {
                "name": name,
                "units": units,
                **self._proof(stage, evidence, units),
            }
        self.state["trees"] = [record for record, _ in self._trees]
        self.shelves = [shelf for _, shelf in self._trees]

    def _working(self, engine: Proving[Any]) -> Record:
        tree, position = engine.tree, None
        numbers = {name.lstrip("_"): getattr(engine, name) for name in engine.remembered}
        numbers["seconds"] = max(engine.worked, 0.0)
        if tree.root.case not in self._positions:  # An idle ladder holds the top tree.
            tree.shelve()
            position = self._add(tree.root.case, *pack_tree(tree, engine.nodes))
        return {"numbers": {k: _plain_number(v) for k, v in numbers.items()}, "tree": position}

    def _idle(self, engine: SavedEngine) -> Record:
        tree = engine.tree
        position = tree and self._add(tree.root, tree.record, tree.shelf)
        return {"numbers": engine.numbers, "tree": position}

    def _proof(self, stage: Stage[Any], evidence: object, units: int) -> Record:
        causes = [note.removeprefix(_CAUSE) for note in stage.notes if note.startswith(_CAUSE)]
        record: Record = {"cause": causes[0]} if causes else {}
        if not isinstance(evidence, TreeProof):
            return record | {"proof": certificate_of(stage.problem, evidence, units)["proof"]}
        rule, cap, root, anchors = evidence
        if root not in self._positions:
            self._add(root, *pack_cases(root, cap))
        tree = {"rule": rule, "cap": int(cap), "anchors": plain(anchors)}
        return record | tree | {"tree": self._positions[root]}

    def _add(self, root: object, record: Record, shelf: Shelf | None) -> int:
        self._positions[root] = len(self._trees)
        self._trees.append((record, shelf))
        return self._positions[root]


def _plan(routes: Any) -> Plan | None:
    if routes is None:
        return None
    return [wholes(route, "entries of a route") for route in items(routes, "a plan")]


def _bound(record: Record, trees: list[SavedTree]) -> Bound:
    name, cause = record["name"], record.get("cause", "the checkpoint proves it")
    require(isinstance(name, str) and isinstance(cause, str), "the bound has no name")
    evidence: object
    if "tree" in record:
        anchors = tuple(wholes(record["anchors"], "anchors"))
        root = trees[whole(record["tree"], "a tree", 0)].root
        evidence = TreeProof(record["rule"], cap_of(record), root, anchors)
    else:
        evidence = WrittenProof(dict(record["proof"]))
    return Bound(name, whole(record["units"], "the bound", 0, INFEASIBLE), evidence, cause)


def _engine(record: Record, trees: list[SavedTree]) -> SavedEngine:
    numbers = record["numbers"]
    for number in numbers.values():
        require(number is None or abs(finite(number)) <= 2 * INFEASIBLE, "a number is too large")
    position = record["tree"]
    return SavedEngine(numbers, None if position is None else trees[whole(position, "a tree", 0)])


def _check_meaning(tree: SavedTree, engine: str, problem: Any) -> None:
    """Refuse expressions that name what the problem does not have."""
    expressions = [spelt(e) for e in tree.source.expressions if not isinstance(e, RouteCount)]
    anchors = list(range(1, getattr(problem, "task_count", 0) + 1))
    proof = {"cap": 0, "expressions": expressions, "memories": [], "anchors": anchors}
    rule = checking.tree_rule(engine, problem, proof)
    for position in range(len(expressions)):
        rule.row(position)


def _seconds(value: Any) -> float:
    require(finite(value) >= 0, "a time is negative")
    return float(value)


def _plain_number(value: Any) -> float | None:
    with suppress(AttributeError):
        value = value.item()
    return None if math.isinf(value) else value
