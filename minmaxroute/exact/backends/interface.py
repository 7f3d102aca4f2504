"""What a back end is given, and what it gives back."""

import threading
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal, TypeVar

from minmaxroute.data.arrays import Floats
from minmaxroute.data.search import Search

T = TypeVar("T")

_POLL = 0.05


@dataclass(frozen=True)
class Job:
    """One call of a solver. Both callbacks may come from any thread.

    Attributes
    ----------
    search
        Gives the settings and says when to stop. A back end reports nothing to it.
    start
        A feasible value for every column.
    on_solution, on_bound
        Receive each incumbent, and each lower bound with the solver's tolerance taken off.
    """

    search: Search[Any]
    start: Floats | None = None
    on_solution: Callable[[Floats], None] = lambda values: None
    on_bound: Callable[[float], None] = lambda bound: None


@dataclass(frozen=True)
class Answer:
    """How a call ended, with the last incumbent. ``detail`` says why a solver failed."""

    status: Literal["optimal", "infeasible", "stopped", "failed"]
    values: Floats | None = None
    nodes: int = 0
    detail: str = ""


def call_in_thread(solve: Callable[[], T], stop: Callable[[], None], search: Search[Any]) -> T:
    """Run a solver in a new thread, and keep calling ``stop`` once the search is done.

    A request to stop is lost if it comes before the solver has started, hence the repetition.
    """
    results: list[T] = []
    failures: list[BaseException] = []
    finished = threading.Event()

    def work() -> None:
        try:
            results.append(solve())
        except BaseException as failure:
            failures.append(failure)
        finally:
            finished.set()

    # No daemon: a solver that is still running when Python exits can abort the process.
    threading.Thread(target=work, name="minmaxroute-solver", daemon=False).start()
    try:
        while not finished.wait(_POLL):
            if search.done:
                stop()
    finally:
        while not finished.is_set():
            stop()
            finished.wait(_POLL)
    if failures:
        raise failures[0]
    return results[0]
