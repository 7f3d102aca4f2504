import _thread
import threading
import time

import numpy as np
import pytest

from minmaxroute import DepotProblem
from minmaxroute.data import clock
from minmaxroute.data.search import Search
from minmaxroute.data.settings import Settings
from minmaxroute.supervisor import COMPILING, supervise


def new_search(time_limit):
    return Search(DepotProblem(np.ones((3, 3))), Settings(time_limit=time_limit))


def test_ctrl_c_keeps_the_best_routes_and_the_bound():
    def work(search):
        search.offer([[1, 2]])
        search.prove("some", 2)
        _thread.interrupt_main()
        while not search.done:
            time.sleep(0.01)

    search = new_search(None)
    supervise(search, work)
    result = search.result()
    assert (result.interrupted, result.objective, result.lower_bound) == (True, 3, 2)


def test_work_that_ignores_the_limit_is_left_behind():
    release, ended = threading.Event(), threading.Event()
    supervise(new_search(0), lambda search: (release.wait(), ended.set()))
    assert not ended.is_set()
    release.set()


def test_compiling_is_announced_and_not_charged(caplog):
    readings = []

    def work(search):
        clock.pause()
        readings.append(search.elapsed)
        deadline = time.monotonic() + 60
        while not caplog.records and time.monotonic() < deadline:
            time.sleep(0.01)
        readings.append(search.elapsed)
        clock.resume()

    search = new_search(None)
    supervise(search, work)
    assert caplog.messages == [f"note: {COMPILING}"]
    assert readings[0] == readings[1]
    assert search.result().notes == []


def test_an_error_in_the_work_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        supervise(new_search(None), lambda search: 1 / 0)
