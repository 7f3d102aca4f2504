"""The evidence behind a lower bound, as the engines record it.

Everything here describes and nothing computes, so that the engines and the checker each work out
for themselves what a constraint means. Tasks and visits are those of the ``TaskGraph``, where 0 is
the depot. A *link* is a step of a route from one visit to the next.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeAlias

from minmaxroute.common.arrays import Array, Floats


@dataclass(frozen=True, slots=True)
class RouteCount:
    """The number of routes that serve anything."""


@dataclass(frozen=True, slots=True)
class Entering:
    """The number of links that enter a set of tasks."""

    tasks: tuple[int, ...]


@dataclass(frozen=True, slots=True)
class Touching:
    """Without a depot: 1 for each cycle anchored in a set of tasks, and each link of another
    cycle that enters the set. No engine cuts by it, but a checkpoint's steps may."""

    tasks: tuple[int, ...]


@dataclass(frozen=True, slots=True)
class Adjacent:
    """The number of links between two tasks, in either direction."""

    one: int
    other: int


@dataclass(frozen=True, slots=True)
class Follows:
    """The number of links from one task to another."""

    tail: int
    head: int


@dataclass(frozen=True, slots=True)
class Crossing:
    """The number of links with exactly one end in a set of places."""

    places: tuple[int, ...]


@dataclass(frozen=True, slots=True)
class Visitors(Crossing):
    """The same, for a set in which at least ``tours`` postmen serve if none walks over ``cap``.

    The other fields derive that, as a ``BorderCut`` does. ``earlier`` has the vertices, tours and
    inner cuts of each cut that it rests on.
    """

    tours: int
    cap: int
    denominator: int = field(compare=False)
    inner: tuple[tuple[int, int], ...] = field(compare=False)
    earlier: tuple[Any, ...] = field(compare=False)


@dataclass(frozen=True, slots=True)
class SubsetRow:
    """The number of pairs of visits to three tasks (Jepsen et al. 2008).

    A route pairs such visits in their order. It forgets an unpaired one when it serves a task
    outside ``memory``, which includes the three (Pecin et al. 2017). The task at which a cycle is
    anchored does not count.
    """

    tasks: tuple[int, ...]
    memory: tuple[int, ...]


@dataclass(frozen=True, slots=True)
class SameRoute:
    """The number of routes that serve both of two tasks (Ryan and Foster 1981).

    A route counts its pairs of visits to the two. A cycle anchored at one of them counts its visits
    to the other.
    """

    one: int
    other: int


@dataclass(frozen=True, slots=True)
class ServedBy:
    """How often the routes of some subproblems serve a task; for task 0, their number."""

    task: int
    subproblems: tuple[int, ...]


@dataclass(frozen=True, slots=True)
class Balance:
    """In the directed edge LP: the departures of one subproblem, less its arrivals."""

    subproblem: int


@dataclass(frozen=True, slots=True)
class RuleSum:
    """The weights of all links under one of the ``sums`` of the problem's rules."""

    position: int


@dataclass(frozen=True, slots=True)
class EdgeUse:
    """How often one edge of the ``EdgeList`` is used."""

    edge: int


@dataclass(frozen=True, slots=True)
class Blossom:
    """The edges that cross the border of ``handle``, less twice those between the ``teeth``."""

    handle: tuple[int, ...]
    teeth: tuple[tuple[int, int], ...]


@dataclass(frozen=True, slots=True)
class Tour:
    """The edges of one route: 3 for each between two of its stops, 1 for each at the depot."""

    stops: tuple[int, ...]


@dataclass(frozen=True, slots=True)
class KTour:
    """By how much the visits to a set of tasks overrun ``cap`` each: the k-tour cut.

    Each stretch of a route inside the set counts its own edges, the two that enter and leave,
    and the shortest ways between those and the depot, less ``cap``. Where it ends at an edge of a
    fleet's subproblem, that subproblem's allowance stands in for the cap in one half.
    """

    tasks: tuple[int, ...]
    cap: int


@dataclass(frozen=True, slots=True)
class Shares:
    """Without a depot: 1 if a task is on the cycle through one of some anchors, otherwise 0."""

    task: int
    anchors: tuple[int, ...]


@dataclass(frozen=True, slots=True)
class Connection:
    """How often an anchor's cycle crosses the border of a set, less 2 if it serves ``task``."""

    anchor: int
    task: int
    tasks: tuple[int, ...]


@dataclass(frozen=True, slots=True)
class Idling:
    """A cycle without an anchor that serves ``task`` leaves a set, or spends its cap in it.

    It spends the cap by travelling or by idling. ``cap`` is at least the one in question.
    """

    task: int
    tasks: tuple[int, ...]
    cap: int


@dataclass(frozen=True, slots=True)
class Stretches:
    """What the stretches of an anchor's cycle in a set leave of ``cap`` each: its k-tour cut."""

    anchor: int
    tasks: tuple[int, ...]
    cap: int


Expression: TypeAlias = (
    RouteCount
    | Entering
    | Touching
    | Adjacent
    | Follows
    | Crossing
    | SubsetRow
    | SameRoute
    | ServedBy
    | Balance
    | RuleSum
    | EdgeUse
    | Blossom
    | Tour
    | KTour
    | Shares
    | Connection
    | Idling
    | Stretches
)

# What the saved formats call each kind. No certificate has the first.
NAMES: dict[type, str] = {
    RouteCount: "routes",
    Entering: "entering",
    Touching: "touching",
    Adjacent: "adjacent",
    Follows: "follows",
    Crossing: "crossing",
    Visitors: "visitors",
    SubsetRow: "subset",
    SameRoute: "together",
    ServedBy: "served",
    Balance: "balance",
    RuleSum: "sum",
    EdgeUse: "edge",
    Blossom: "blossom",
    Tour: "tour",
    KTour: "overrun",
    Shares: "shares",
    Connection: "connection",
    Idling: "idling",
    Stretches: "stretches",
}


def spelt(expression: Expression) -> list[Any]:
    """Return an expression as the saved formats have it: its name, and then its fields."""
    fields = (getattr(expression, name) for name in expression.__match_args__)
    return [NAMES[type(expression)], *map(plain, fields)]


def plain(value: Any) -> Any:
    """Return whole numbers, in tuples to any depth, as JSON holds them."""
    return [plain(part) for part in value] if isinstance(value, tuple) else int(value)


class Constraint(NamedTuple):
    """``expression >= bound`` if ``at_least``, otherwise ``expression <= bound``."""

    expression: Expression
    at_least: bool
    bound: int


class Duals(NamedTuple):
    """A weighted sum of conditions that every solution within the cap meets.

    Attributes
    ----------
    lengths
        For each criterion, or each layer of the cycle engine, the weight of "the total is at most
        what the cap allows", per unit.
    routes
        The weight of "at most so many routes" if positive, of "at least so many" if negative.
    tasks
        The prize for serving each task; entry 0 is unused. The edge LP has one for the degree of
        each node, or, if directed, one for leaving each node and then one for entering each;
        those of node 0 are zero, since ``routes`` stands for them.
    constraints, values
        Cuts and branching decisions, with their non-negative weights.
    """

    lengths: Floats
    routes: float
    tasks: Floats
    constraints: tuple[Constraint, ...]
    values: Floats


class Step(NamedTuple):
    """Duals that rule out some links, or all. The checker works out which.

    Attributes
    ----------
    memory
        In the route engine, ``memory[a, b]`` says that task a is in the ng-set of task b.
    by_enumeration
        Whether that takes enumerating the remaining routes, and set partitioning over them.
    """

    multipliers: Duals
    memory: Array | None = None
    by_enumeration: bool = False


@dataclass(eq=False, slots=True)
class Case:
    """A node of a branch tree: steps of reduced-cost fixing, then a step that closes it or a split.

    ``split`` divides it into ``expression <= bound`` and ``expression >= bound + 1``, which are
    its two ``children``. ``closing`` refutes every cap below ``floor``. A closed case that has gone
    to the disk is empty but for ``stored``, which reads it back.
    """

    steps: list[Step] = field(default_factory=list)
    closing: Step | None = None
    floor: int = 0
    split: tuple[Expression, int] | None = None
    children: tuple["Case", ...] = ()
    stored: Callable[[], "Case"] | None = None


class TreeProof(NamedTuple):
    """A branch tree of the ``"routes"``, ``"edges"`` or ``"cycles"`` engine that refutes ``cap``.

    Without a depot, a cycle is anchored at the first of its tasks in ``anchors``.
    """

    engine: str
    cap: int
    root: Case
    anchors: tuple[int, ...] = ()


class WrittenProof(NamedTuple):
    """A proof without a tree, as a certificate has it."""

    proof: dict[str, Any]


class FarTasksProof(NamedTuple):
    """One task far from the depot, or, without a depot, more far-apart tasks than vehicles."""

    tasks: tuple[int, ...]


class CountingProof(NamedTuple):
    """No solution exists, by counting stops or demand against the fleet."""
