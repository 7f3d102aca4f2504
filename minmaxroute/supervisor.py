"""Runs a method in a thread of its own, so that the time limit and Ctrl-C always get an answer."""

import logging
import threading
import time
from collections.abc import Callable
from typing import Any

from minmaxroute.data import clock
from minmaxroute.data.search import Search

COMPILING = "compiling the search kernels; this happens once and is not charged to the time limit"

_TICK = 0.1
_GRACE = 1.0


def supervise(
    search: Search[Any],
    work: Callable[[Search[Any]], None],
    on_tick: Callable[[], None] = lambda: None,
) -> None:
    """Do ``work`` until it returns, time runs out or the user interrupts.

    Work that does not stop within a second of being asked is left to end in the background; the
    search already holds all that it has found. ``on_tick`` runs in the calling thread.
    """
    failures: list[BaseException] = []
    finished = threading.Event()

    def run() -> None:
        try:
            work(search)
        except BaseException as failure:
            failures.append(failure)
        finally:
            finished.set()

    announced = False
    try:
        threading.Thread(target=run, name="minmaxroute", daemon=True).start()
        while not finished.wait(_TICK) and (search.remaining > 0 or clock.is_paused()):
            if clock.is_paused() and not announced:
                announced = True
                logging.getLogger("minmaxroute").warning("note: %s", COMPILING)
            on_tick()
        search.stop()
        _wait(finished, clock.now)
    except KeyboardInterrupt:
        search.interrupted = True
        search.stop()
        _wait(finished, time.monotonic)
    finally:
        search.stop()
    if failures:
        raise failures[0]


def _wait(finished: threading.Event, now: Callable[[], float]) -> None:
    deadline = now() + _GRACE
    while now() < deadline and not finished.wait(_TICK):
        pass
