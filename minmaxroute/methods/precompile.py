"""Halves the first run: a second process compiles the route engine into Numba's cache.

Numba compiles under one lock, so a thread could not do that.
"""

import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np
from numba.core import event

from minmaxroute.data import clock
from minmaxroute.data.generate import franca_unstructured
from minmaxroute.data.problem import TaskProblem
from minmaxroute.data.search import Search
from minmaxroute.data.settings import Settings
from minmaxroute.exact.routes import labelling
from minmaxroute.exact.schedule import run_together
from minmaxroute.exact.separation import grown_sets
from minmaxroute.methods import tasks

_MOST_WAIT = 20.0


class _Helper(event.Listener):
    """Starts the other process when this one first has to compile, a sign of an empty cache."""

    def __init__(self) -> None:
        self.process: subprocess.Popen[bytes] | None = None

    def on_start(self, event: event.Event) -> None:
        if self.process is None:
            with suppress(OSError):
                self.process = subprocess.Popen(
                    [sys.executable, "-m", __name__],
                    cwd=Path(__file__).parents[2],
                    stdin=subprocess.DEVNULL,
                    stdout=subprocess.DEVNULL,
                    stderr=subprocess.DEVNULL,
                )

    def on_end(self, event: event.Event) -> None:
        pass

    def finish(self, search: Search[TaskProblem]) -> None:
        """Wait for the process while its kernels are needed. What it has not done is done later."""
        if (process := self.process) is None:
            return
        deadline = time.monotonic() + _MOST_WAIT
        clock.pause()
        try:
            while process.poll() is None and not search.done and time.monotonic() < deadline:
                time.sleep(0.05)
        finally:
            clock.resume()
            process.terminate()
            process.wait()


@contextmanager
def compiling_routes_ahead(search: Search[TaskProblem], *, wanted: bool) -> Iterator[None]:
    """If the enclosed work has to compile, compile the route engine beside it."""
    is_loaded = bool(getattr(labelling.extend, "signatures", True))
    can_run = bool(sys.executable) and not getattr(sys, "frozen", False)
    has_core = search.settings.thread_count > 1
    if is_loaded or not (wanted and can_run and has_core):
        yield
        return
    helper = _Helper()
    try:
        with event.install_listener("numba:compile", helper):
            yield
    finally:
        helper.finish(search)


def use_route_kernels() -> None:
    """Solve a small problem that calls each kernel of the route engine."""
    problem = franca_unstructured(16, 3, seed=0)
    search = Search(problem, Settings(threads=1))
    run_together(search, tasks.route_activities(search))
    grown_sets(np.ones((3, 3)), np.arange(1, 3))


if __name__ == "__main__":
    use_route_kernels()
