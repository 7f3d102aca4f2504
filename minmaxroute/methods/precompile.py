"""The first run: plain routes at once, and a second process that compiles the pricing.

Numba compiles under one lock, so a thread could not do that.
"""

import atexit
import gc
import logging
import os
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import numpy as np
from numba.core import event

from minmaxroute.common import clock
from minmaxroute.data.generators.random_stops import franca_structured
from minmaxroute.data.problems.problem import TaskProblem
from minmaxroute.exact.bounds.paths import fleet_ceiling
from minmaxroute.exact.routes import tuning
from minmaxroute.exact.routes.columns import Support
from minmaxroute.exact.routes.cuts import link_cuts
from minmaxroute.exact.routes.enumeration.pool import RoutePool
from minmaxroute.exact.routes.master import Master, Objective
from minmaxroute.exact.routes.pricing import labelling
from minmaxroute.exact.routes.pricing.labels import EXACT
from minmaxroute.exact.routes.pricing.layout import Layout
from minmaxroute.exact.routes.pricing.memory import Memory
from minmaxroute.exact.routes.pricing.pricer import Near, Pricer
from minmaxroute.exact.routes.pricing.resources import Resources
from minmaxroute.exact.routes.rows import Rows
from minmaxroute.exact.routes.subset_rows import subset_row_cuts
from minmaxroute.heuristics.last_resort import offer_nearest_neighbour
from minmaxroute.search.state import Search

# Seconds. After that, compiling the rest here is no slower than waiting on.
_MOST_WAIT = 20.0
# Seconds between two looks at the other process.
_POLL = 0.05
_COMMAND = ("-m", __name__)


class _Helper:
    """The other process, which leaves its kernels in Numba's cache."""

    def __init__(self) -> None:
        self.process: subprocess.Popen[bytes] | None = None
        self._errors: IO[bytes] | None = None

    def start(self) -> None:
        """Start it. It ends with this process at the latest."""
        kernel: Any = labelling.extend
        if kernel.stats.cache_path is None:
            return  # The other process would have nowhere to leave its work.
        try:
            # A file, since a pipe that nobody reads would fill and stall the process.
            self._errors = tempfile.TemporaryFile()  # noqa: SIM115
            self.process = subprocess.Popen(
                [sys.executable, *_COMMAND, str(os.getpid())],
                cwd=Path(__file__).parents[2],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=self._errors,
            )
        except OSError as error:
            _report(str(error))
        else:
            # After Ctrl-C, the thread that would end it may still be compiling.
            atexit.register(self.process.terminate)

    def finish(self, search: Search[TaskProblem]) -> None:
        """Wait for the process while its kernels are needed. What it has not done is done later."""
        process, errors = self.process, self._errors
        if process is None or errors is None:
            return
        deadline = time.monotonic() + _MOST_WAIT
        clock.pause()
        try:
            while process.poll() is None and not search.done and time.monotonic() < deadline:
                time.sleep(_POLL)
        finally:
            clock.resume()
            status = process.poll()
            process.terminate()
            process.wait()
            atexit.unregister(process.terminate)
            with errors:
                errors.seek(0)
                lines = errors.read().decode(errors="replace").strip().splitlines()
        if status not in (None, 0, -signal.SIGINT) and not search.interrupted:
            _report(lines[-1] if lines else f"exit status {status}")


def _report(cause: str) -> None:
    """The search goes on: it compiles what it needs, and meets any fault of the kernels itself."""
    logging.getLogger("minmaxroute").warning("note: compiling ahead failed: %s", cause)


class _FirstCompilation(event.Listener):
    """Does something when this process first has to compile, a sign of an empty cache."""

    def __init__(self, *actions: Callable[[], None]) -> None:
        self._waiting = list(actions)

    def on_start(self, event: event.Event) -> None:
        while self._waiting:
            self._waiting.pop(0)()

    def on_end(self, event: event.Event) -> None:
        pass


def _stand_by(search: Search[TaskProblem]) -> None:
    """Give the search routes that need no kernel, unless a paper's heuristic is to run alone."""
    settings = search.settings
    if search.plan is None and (settings.method != "heuristic" or settings.heuristic is None):
        apart = Search(search.problem)
        offer_nearest_neighbour(apart)
        if apart.plan is not None:
            search.stand_by(apart.plan)


@contextmanager
def first_run(search: Search[TaskProblem], *, needs_routes: bool) -> Iterator[None]:
    """If the enclosed work has to compile, see to routes meanwhile, and to the route engine."""
    is_loaded = bool(getattr(labelling.extend, "signatures", True))
    can_run = bool(sys.executable) and not getattr(sys, "frozen", False)
    has_core = search.settings.thread_count > 1
    helper = _Helper()
    ahead = [helper.start] if needs_routes and can_run and has_core and not is_loaded else []
    listener = _FirstCompilation(*ahead, lambda: _stand_by(search))
    try:
        with event.install_listener("numba:compile", listener):
            yield
        if helper.process is not None and not search.done:
            use_master_kernels()
    finally:
        helper.finish(search)


def _sample() -> Layout:
    return Layout(franca_structured(4, 2))


def use_pricing_kernels() -> None:
    """Price, enumerate and separate on a tiny problem: the other process's half of the engine."""
    pricer = Pricer(layout := _sample())
    pricer.prepare(Resources(layout, cap := fleet_ceiling([layout.graph])), layout.all_links())
    memory = Memory.nearest(layout.graph, layout.links, layout.graph.task_count)
    costs = Rows(layout, ()).reduced_costs(np.ones(layout.graph.task_count), 0.0, memory)
    paths, least = pricer.price(costs, 0.0, EXACT, 1)
    pricer.price(costs, 0.0, EXACT, 1, near=Near(paths, np.ones(len(paths)), 0.0))
    pool = RoutePool(pricer, memory, tuning.LEAST_NODE_WORK)
    pool.add(0, costs(0), pricer.completions(pricer.networks[0], costs(0), 0.0, EXACT)[1], 0.0)
    pool.partition(least, 0.0, cap)
    pricer.admissible(paths, memory)
    link_cuts(layout, paths, np.ones(len(paths)))
    subset_row_cuts(layout, Support(paths, np.ones(len(paths))), (), 1)


def use_master_kernels() -> None:
    """Solve a tiny master problem: this process's half."""
    layout = _sample()
    master = Master(layout, Objective(1.0, 0.0, 1.0), (), tuning.FIRST_PENALTY)
    master.add_routes(master.paths)
    master.solve()


def _end_with(parent: int) -> None:
    """End this process once its parent is gone, which may have been killed without warning."""
    while os.getppid() == parent:
        time.sleep(_POLL)
    os._exit(0)


if __name__ == "__main__":
    gc.disable()  # Compiling leaves millions of objects, and this process is short-lived.
    if os.name == "posix":
        threading.Thread(target=_end_with, args=[int(sys.argv[1])], daemon=True).start()
    use_pricing_kernels()
