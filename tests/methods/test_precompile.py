import subprocess
import sys
import threading

import pytest
from numba.core import event

import minmaxroute as mmr
from minmaxroute.data.generators.random_stops import franca_unstructured
from minmaxroute.methods import precompile, stops
from minmaxroute.search import supervisor
from minmaxroute.search.stages import STAND_IN
from minmaxroute.search.state import Search

SCRIPT = """
import minmaxroute as mmr
from minmaxroute.exact.routes import columns, subset_rows
from minmaxroute.exact.routes.enumeration import elementary, partitioning
from minmaxroute.exact.routes.pricing import corridor, joining, labelling, ranking
from minmaxroute.exact.routes.simplex import pivoting
from minmaxroute.methods import precompile

def report():
    pricing = (corridor, joining, labelling, ranking)
    for module in (*pricing, columns, subset_rows, elementary, partitioning, pivoting):
        for name, kernel in vars(module).items():
            if getattr(kernel, "targetoptions", {}).get("nogil"):
                print(name, len(kernel.signatures))

precompile.use_pricing_kernels()
precompile.use_master_kernels()
report()
mmr.solve(mmr.franca_structured(20, 2), method="routes", threads=1)
report()
"""


def test_the_samples_compile_each_route_kernel_as_a_solve_needs_it():
    lines = subprocess.check_output([sys.executable, "-c", SCRIPT], text=True).splitlines()
    assert "extend 1" in lines
    assert all(line.endswith(" 1") for line in lines), lines


def test_a_failure_of_the_other_process_is_reported(monkeypatch, caplog):
    monkeypatch.setattr(precompile, "_COMMAND", ("-c", "1 / 0"))
    helper = precompile._Helper()
    helper.start()
    helper.finish(Search(franca_unstructured(5, 2, seed=0)))
    assert caplog.messages == ["note: compiling ahead failed: ZeroDivisionError: division by zero"]


def test_the_other_process_ends_once_its_parent_is_gone(monkeypatch):
    parents = iter([7, 7, 1])
    monkeypatch.setattr(precompile.os, "getppid", lambda: next(parents))
    monkeypatch.setattr(precompile.os, "_exit", sys.exit)
    with pytest.raises(SystemExit):
        precompile._end_with(7)
    assert not list(parents)


@pytest.mark.parametrize("method", ["auto", "heuristic"])
def test_routes_are_shown_while_compiling_and_ctrl_c_gives_them(method, monkeypatch):
    problem, release, incumbents = franca_unstructured(12, 3, seed=0), threading.Event(), []

    def compile_for_long(search, **_):
        with event.trigger_event("numba:compile"):
            incumbents.append(search.plan)
        release.wait(60)

    def interrupt(result):
        if result.routes and incumbents:
            raise KeyboardInterrupt

    monkeypatch.setattr(supervisor, "_GRACE", 0.0)
    monkeypatch.setattr(stops, "warm_start", compile_for_long)
    monkeypatch.setattr(stops, "search_routes", compile_for_long)
    try:
        result = mmr.solve(problem, method=method, threads=1, progress=interrupt)
    finally:
        release.set()
    assert incumbents == [None], "a seed must give the same routes on a first run as on any other"
    assert (result.status, result.interrupted, result.notes) == ("feasible", True, [STAND_IN])
    assert 0 < result.lower_bound < result.objective == mmr.verify(result, problem).objective
