"""A branch tree that refutes one cap, worked on by any number of threads."""

import heapq
import itertools
import math
import threading
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Generic, NamedTuple, Protocol, TypeVar

from minmaxroute.common.arrays import Plan
from minmaxroute.common.errors import InvalidRoutesError
from minmaxroute.data.evidence.proof import Case, TreeProof
from minmaxroute.data.problems.problem import Problem, TaskProblem
from minmaxroute.data.problems.units import HIGHEST_CAP
from minmaxroute.exact.backends.highs_lp import LinearProgramError
from minmaxroute.exact.branching.forecast import Forecast
from minmaxroute.exact.branching.shelf import Shelf
from minmaxroute.search import tally
from minmaxroute.search.state import Search

# After so many nodes the closed ones go to the disk. Most trees end sooner, and never touch it.
_NODES_IN_MEMORY = 2000


class StopWorkError(Exception):
    """Time is up. The node in hand stays open."""


class UndecidableError(Exception):
    """A node is beyond the engine, so its tree cannot be finished."""


class Goal(NamedTuple):
    """What a tree's bound is called, and what its proof must record.

    No solution costs more than ``ceiling``. A ``root_only`` tree computes one named bound: it
    never splits, and it goes on when another bound has passed its cap.
    """

    name: str
    engine: str
    ceiling: int
    root_only: bool
    anchors: tuple[int, ...] = ()


@dataclass(eq=False)
class Node:
    """An open case. ``promise`` is lower where a solution is more likely.

    A tree with ``most_open`` nodes goes on depth first, so that they take no more memory.
    Unless a node ``dives``, its children wait for their turn like any other.
    """

    most_open: ClassVar[int] = 20_000
    dives: ClassVar[bool] = True

    case: Case
    depth: int
    promise: float


N = TypeVar("N", bound=Node)


class Worker(Protocol[N]):
    """One thread's means of closing or splitting nodes."""

    def process(self, node: N, tree: "Tree[N]") -> list[N]:
        """Return no node if it is closed, its children if it is split, or itself to go on later."""

    def halt(self) -> None:
        """Give up any long step, for good. Another thread calls this."""


class Tree(Generic[N]):
    """The open nodes of a proof that no solution costs ``cap`` or less.

    The cap falls with each new incumbent; closed nodes stay closed. A thread dives from
    the open node with the lowest floor, so that the bound rises early.

    Attributes
    ----------
    closed_share
        The sum over closed leaves of 2 to the minus depth, which reaches 1 with the last of them.
    has_news
        Whether it has grown by work done elsewhere since its engine last looked.
    shelf
        Where its closed subtrees go; None keeps them in memory.
    """

    def __init__(
        self, search: Search[Any], goal: Goal, root: N, cap: int, leaves: Sequence[N] | None = None
    ) -> None:
        leaves = [root] if leaves is None else leaves
        self.search, self.goal, self.root = search, goal, root
        self.until = 0.0
        self.processed = 0
        self.closed_share = _closed_share(root, leaves)
        self.forecast = Forecast()
        self.abandoned = self.has_news = False
        self.shelf: Shelf | None = Shelf(search.keeper.folder)
        self._shelved_at = 0
        self._shelving = threading.Lock()
        self._cap = cap
        self._is_halted = False
        self._order = itertools.count()
        self._open: list[tuple[int, int, float, int, N]] = []
        self._overflow: list[N] = []
        self._taken: set[N] = set()
        self._lock = threading.Lock()
        for leaf in leaves:
            self._add(leaf)

    @property
    def cap(self) -> int:
        """The cap that is still in question."""
        return min(self._cap, self.search.cap)

    @property
    def floor(self) -> int:
        """The least cap that this tree has not refuted."""
        with self._lock:
            floors = [node.case.floor for node in (*self._taken, *self._overflow)]
            return min([self.cap + 1, *floors, *(entry[0] for entry in self._open[:1])])

    @property
    def finished(self) -> bool:
        """Whether nothing more is to be gained from this tree."""
        return self._is_moot() or self.floor > self.cap

    @property
    def has_spare_node(self) -> bool:
        """Whether another thread would find work."""
        return bool(self._open or self._overflow)

    @property
    def open_count(self) -> int:
        """The number of open nodes, with those in hand."""
        return len(self._open) + len(self._overflow) + len(self._taken)

    @property
    def is_on_cluster(self) -> bool:
        """Whether its nodes are for a cluster's workers. Other trees start from its root."""
        return self.search.keeper.is_spread and bool(self.root.case.children)

    def open_nodes(self) -> list[N]:
        """Return the open nodes, with those in hand."""
        with self._lock:
            return [*(entry[-1] for entry in self._open), *self._overflow, *self._taken]

    def report(self) -> None:
        """Tell the search what is proved. Later work on the tree leaves the evidence valid."""
        search, goal, floor = self.search, self.goal, self.floor
        proof = TreeProof(goal.engine, floor - 1, self.root.case, goal.anchors)
        has_branched = bool(self.root.case.children)
        is_infeasible = floor > goal.ceiling and search.plan is None
        bound = HIGHEST_CAP + 1 if is_infeasible else floor
        if not search.keeper.confirms(bound, proof, is_final=floor > self.cap or self.abandoned):
            return
        with tally.past_root(has_branched):
            if is_infeasible:
                search.prove_infeasible(goal.name, _cause_of_infeasibility(search.problem), proof)
            elif floor:
                search.prove(goal.name, floor, proof)
        if has_branched and (at_root := min(self.root.case.floor, floor)):
            search.prove(goal.name, at_root, proof)

    def halt(self) -> None:
        """End all work on this tree."""
        self._is_halted = True

    def check(self) -> None:
        """Raise ``StopWorkError`` if there is no reason or no time to go on."""
        if self._is_moot():
            raise StopWorkError

    def found(self, plan: Plan, cost: int) -> None:
        """Report a solution that costs so many units."""
        try:
            self.search.offer(plan)
        except InvalidRoutesError:
            if not _has_rounded_limits(self.search.problem):
                raise
            self.search.note("some routes meet a limit only after rounding; they were not used")
        with self._lock:
            self._cap = min(self._cap, cost - 1)

    def work(self, worker: Worker[N], until: float) -> None:
        """Process nodes while there are any, until the search has run for ``until`` seconds."""
        self.until = until
        node = self.take()
        while node is not None:
            successors = [node]
            try:
                self.check()
                successors = [] if node.case.floor > self.cap else worker.process(node, self)
            except StopWorkError:
                pass
            except (UndecidableError, LinearProgramError):
                # A step that was halted fails too, and a later run can take it again.
                if not self._is_moot():
                    self.abandoned = True
            go_on = self.search.elapsed < until and not self._is_moot() and not self.is_on_cluster
            node = self._exchange(node, successors, take=go_on)
            self.shelve(_NODES_IN_MEMORY)

    def take(self) -> N | None:
        """Return the next node. It stays open until it is given back or replaced."""
        return self._exchange(None, [], take=True)

    def give_back(self, node: N) -> None:
        """Let a node that was taken wait again."""
        self._exchange(node, [node], take=False)

    def graft(self, node: N, root: N, leaves: Sequence[N], cap: int, processed: int) -> None:
        """Replace a node that was taken by the tree that has grown from its copy, under a cap."""
        with self._lock:
            self._cap = min(self._cap, cap)
            # In the order in which a worker writes them, for the threads that read without a lock.
            for name in ("steps", "closing", "floor", "split", "children"):
                setattr(node.case, name, getattr(root.case, name))
            root.case = node.case
            self.has_news = True
            for leaf in leaves:
                self._add(leaf)
            self._taken.remove(node)
            self.processed += processed
            self.closed_share += _closed_share(node, leaves)
            self._show_position()
        self.shelve(_NODES_IN_MEMORY)

    def shelve(self, least: int = 0) -> None:
        """Move the closed subtrees to the disk, if so many nodes were processed since last time."""
        is_due = self.processed - self._shelved_at >= least
        if is_due and self.shelf is not None and self._shelving.acquire(blocking=False):
            try:
                self._shelved_at = self.processed
                self.shelf.take_closed(self.root.case, self.cap)
            except OSError as error:
                self.search.note(
                    f"closed nodes stay in memory, as the disk failed: {error.strerror}"
                )
            finally:
                self._shelving.release()

    def _is_moot(self) -> bool:
        search = self.search
        if self.goal.root_only:
            return self.abandoned or search.remaining <= 0 or self._is_halted
        # Without a solution, only a finished tree shows that there is none.
        is_overtaken = search.lower > self.cap and search.plan is not None
        return self.abandoned or search.done or is_overtaken

    def _exchange(self, node: N | None, successors: list[N], *, take: bool) -> N | None:
        """Put a node's successors in its place, and take the best of them or another node."""
        with self._lock:
            if node is not None:
                self._taken.remove(node)
                if successors != [node]:
                    self.processed += 1
                    self.search.tally.add(nodes=1)
                self.closed_share += 0.0 if successors else 0.5**node.depth
            waiting = sorted(successors, key=lambda successor: -successor.promise)
            taken = waiting.pop() if take and waiting and waiting[-1].dives else None
            for successor in waiting:
                self._add(successor)
            if take and taken is None and self.has_spare_node:
                taken = self._overflow.pop() if self._overflow else heapq.heappop(self._open)[-1]
            if taken is not None:
                self._taken.add(taken)
            self._show_position()
            return taken

    def _show_position(self) -> None:
        counts, cap = self.search.tally, self.cap
        counts.cap = self.search.problem.units.value(cap) if cap < self.goal.ceiling else None
        counts.open_nodes = self.open_count

    def _add(self, node: N) -> None:
        if len(self._open) >= node.most_open:
            self._overflow.append(node)
            return
        entry = (node.case.floor, -node.depth, node.promise, next(self._order), node)
        heapq.heappush(self._open, entry)


def _closed_share(root: Node, leaves: Sequence[Node]) -> float:
    return max(0.5**root.depth - math.fsum(0.5**leaf.depth for leaf in leaves), 0.0)


def _has_rounded_limits(problem: Problem) -> bool:
    """Tell whether routes can meet every limit in units, and still break one."""
    has_loads = isinstance(problem, TaskProblem) and problem.graph.loads is not None
    return has_loads or bool(problem.rules) or not _is_plain(problem) or not problem.units.exact


def _is_plain(problem: Problem) -> bool:
    return not isinstance(problem, TaskProblem) or problem.fleet.is_plain


def _cause_of_infeasibility(problem: Problem) -> str:
    if problem.rules:
        return "no routes serve everything and keep all the rules"
    if isinstance(problem, TaskProblem) and problem.graph.has_depot and _is_plain(problem):
        graph = problem.graph
        if all(graph.route_cost([v]) <= HIGHEST_CAP for v in range(1, graph.visit_count)):
            return f"each stop can be served alone, but a fleet of {graph.vehicles} is too small"
    return "no routes serve every stop and meet all the conditions"
