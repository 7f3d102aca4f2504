"""A job: one open node, and the seconds for which a worker is to grow a subtree from it.

Jobs and their answers are JSON, with trees as in a checkpoint.
"""

import json
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from minmaxroute.certificates.fields import require, wholes
from minmaxroute.common.cluster import shared
from minmaxroute.common.errors import InvalidRoutesError
from minmaxroute.data.problems.tours import Tours
from minmaxroute.data.results import result_json
from minmaxroute.data.results.statistics import Statistics
from minmaxroute.exact.branching.packing import Record, finite, from_bytes, reading, to_bytes
from minmaxroute.exact.branching.saving import Nodes, SavedTree, pack_tree
from minmaxroute.exact.branching.tree import Goal, N, Tree
from minmaxroute.exact.cycles.saving import CycleNodes
from minmaxroute.exact.edges.saving import EdgeNodes
from minmaxroute.exact.routes.pricing.layout import Layout
from minmaxroute.exact.routes.saving import RouteNodes
from minmaxroute.search.settings import Settings
from minmaxroute.search.state import Search
from minmaxroute.search.tally import Tally
from minmaxroute.search.threads import Crew

# Seconds between two questions for better routes, in a job that is under way.
_NEWS = 1.0
# The trees of two engines and the ladder take turns on a thread.
_MOST_BENCHES = 3

_NODES: dict[str, Callable[[Any], Nodes[Any]]] = {
    "routes": lambda problem: RouteNodes(Layout(problem)),
    "edges": lambda problem: EdgeNodes(Tours.of(problem)),
    "cycles": lambda problem: CycleNodes(problem.graph),
}

_thread = threading.local()


def job(tree: Tree[N], nodes: Nodes[N], node: N, name: str, seconds: float) -> bytes:
    """Return the job for a node of a tree, whose ``name`` no other tree has."""
    record, (title, engine, ceiling, root_only, _) = pack_tree(tree, nodes, node)[0], tree.goal
    goal = [title, engine, int(ceiling), root_only]
    head = {"name": name, "goal": goal, "seconds": seconds, "plan": tree.search.plan}
    return to_bytes(head | {"tree": record})


def graft(data: bytes, tree: Tree[N], nodes: Nodes[N], node: N) -> float:
    """Put a job's answer in the place of its node, and return the seconds that it took.

    The routes are measured again. An answer that is not a whole tree changes nothing.
    """
    search = tree.search
    with reading("a worker's answer"):
        answer = from_bytes(data)
        grown, seconds = SavedTree(answer["tree"]), finite(answer["seconds"])
        root, leaves = grown.nodes(nodes, tree.root)
        require(root.depth == node.depth, "it is for another node")
        work = result_json.typed(answer["work"], Statistics, "a worker's statistics")
        if answer["plan"] is not None:
            search.offer([wholes(route, "entries of a route") for route in answer["plan"]])
        for note in answer["notes"]:
            search.note(str(note))
    search.tally.add_all(work)
    tree.abandoned |= grown.abandoned
    tree.graft(node, root, leaves, grown.cap, grown.processed)
    return seconds


def work(problem: bytes, data: bytes, news: str) -> bytes:
    """Do a job on a Dask worker. ``news`` is the scheduler's key for the best routes."""
    subject, order = shared(problem), from_bytes(data)
    benches: dict[str, Bench] = vars(_thread).setdefault("benches", {})
    # A bench is put back only after a job that has ended well: a halted worker is of no more use.
    bench = benches.pop(order["name"], None) or Bench(subject, Goal(*order["goal"]))
    answer = bench.do(order, _listener(bench.search, news))
    if not bench.search.done:
        benches[order["name"]] = bench
        for name in list(benches)[:-_MOST_BENCHES]:
            del benches[name]
    return to_bytes(answer)


class Bench:
    """What a thread keeps from one job of a tree to the next.

    Its worker may hold cuts of the lowest cap so far. So the cap never rises here, and each answer
    tells it, with the routes that have lowered it.
    """

    def __init__(self, problem: Any, goal: Goal) -> None:
        self.search, self._goal = Search(problem, Settings(time_limit=None, threads=1)), goal
        self._nodes = _NODES[goal.engine](problem)
        self._worker = self._nodes.new_worker()
        self._cap, self._last = goal.ceiling, None

    def do(self, order: Record, listen: Callable[[], None] = lambda: None) -> Record:
        """Return the answer to a job. ``listen`` is called often meanwhile."""
        search, given = self.search, SavedTree(order["tree"])
        search.tally, search.notes, began = Tally(), [], search.elapsed
        if order["plan"] is not None:
            search.offer(order["plan"])
        root, leaves = given.nodes(self._nodes, self._last)
        tree = Tree(search, self._goal, root, min(given.cap, self._cap), leaves)
        tree.shelf = None

        def meanwhile() -> None:
            listen()
            if search.done:
                self._worker.halt()

        until = search.elapsed + order["seconds"]
        Crew(search, lambda _: tree.work(self._worker, until), 1, daemon=False).finish(meanwhile)
        record = pack_tree(tree, self._nodes)[0]
        self._cap, self._last = record["cap"], root
        return {
            "tree": record,
            "plan": search.plan,
            "notes": search.notes,
            "work": result_json.plain(search.tally.statistics()),
            "seconds": search.elapsed - began,
        }


def _listener(search: Search[Any], news: str) -> Callable[[], None]:
    """Return a function that fetches better routes, and stops a search that nobody waits for."""
    from distributed import get_client, get_worker

    worker, asked = get_worker(), time.monotonic()
    key = worker.get_current_task()

    def listen() -> None:
        nonlocal asked
        task = worker.state.tasks.get(key)
        if task is None or task.state == "cancelled" or worker.status.name.startswith("clos"):
            search.stop()
        elif time.monotonic() > asked + _NEWS:
            # News only saves work. Those of a later stage may not fit this one.
            with suppress(OSError, InvalidRoutesError):
                if plan := json.loads(get_client().get_metadata(news, "null")):
                    search.offer(plan)
            asked = time.monotonic()

    return listen
