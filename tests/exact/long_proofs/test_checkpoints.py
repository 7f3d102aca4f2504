"""Proofs that are cut short and taken up again, and the files that they must not believe."""

import base64
import json
import random
import shutil
import signal
import sys
import time
from pathlib import Path

import numpy as np
import pytest

import minmaxroute as mmr
from minmaxroute.exact.branching import tree as trees
from minmaxroute.exact.edges.caps import EdgeProving
from minmaxroute.exact.edges.solver import EdgeNode
from minmaxroute.exact.long_proofs import archive
from minmaxroute.exact.routes.caps import TopCap
from minmaxroute.exact.routes.solver import NodeWork, RouteSolver
from minmaxroute.search.keeping import NOT_SAVED
from tests import subset_dp, tiny, tiny_long
from tests.middling import middling_case
from tests.tiny_long import (
    assert_certified,
    assert_sound,
    edges_alone,
    edit,
    open_cases,
    routes_alone,
    run,
    state_of,
    tours,
)
from tests.tiny_proofs import by_edges, by_routes, by_weak_routes, tiny_case

pytestmark = pytest.mark.usefixtures("key")

FIXTURES = Path(__file__).parents[2] / "fixtures" / "checkpoints-format-1"
BRANCHING = {
    "routes": (routes_alone, tours, (8, 3, 34)),
    "edges": (edges_alone, tiny_case, ("criteria", 100)),
}
EVERY_KIND = {
    "tours with rules": (routes_alone, middling_case, ("tours", 8, 7)),
    "cycles": (routes_alone, middling_case, ("cycles", 3, 7)),
    "fleet": (routes_alone, middling_case, ("fleet", 3, 7)),
    "postman": (routes_alone, tiny_case, ("postman", 0, 7)),
    "criteria": (edges_alone, tiny_case, ("criteria", 100)),
}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "checkpoint.zip"


@pytest.fixture
def proof(tmp_path):
    return tmp_path / "proof.gz"


def unfinished(engine, path):
    """Leave a checkpoint in the midst of a tree; return the work, the problem and its optimum."""
    work, case, arguments = BRANCHING[engine]
    problem, best = case(*arguments)
    run(problem, work, path, nodes=3)
    assert len(open_cases(state_of(path))) > 2
    return work, problem, best


@pytest.mark.parametrize("kind", EVERY_KIND)
def test_runs_of_a_few_nodes_end_in_one_certificate(kind, path, proof, key):
    work, case, arguments = EVERY_KIND[kind]
    problem, best = case(*arguments)
    lower, runs = 0, 0
    while (result := run(problem, work, path, nodes=1 + runs, certificate=proof)).gap != 0:
        assert_sound(result, best)
        assert result.lower_bound >= lower and runs < 30
        lower, runs = result.lower_bound, runs + 1
        if runs == 1:
            key.unlink()  # As on another machine.
    assert runs > 1
    assert_certified(result, problem, best, proof)


def leaves_of(state):
    """Return what tells the open nodes apart, and does not depend on the order of the tables."""
    nodes = [case["node"] | {"floor": case["floor"]} for case in open_cases(state)]
    return [(n["floor"], n["depth"], n["promise"], len(n["cuts"])) for n in nodes]


@pytest.mark.parametrize("engine", BRANCHING)
def test_a_resumed_run_takes_up_the_open_nodes_on_any_threads(engine, path, proof):
    _, problem, best = unfinished(engine, path)
    before = state_of(path)
    engines = {"routes": TopCap, "edges": EdgeProving}
    idle = run(problem, engines[engine], path)
    assert idle.statistics.earlier_seconds == before["seconds"] > 0
    assert leaves_of(state_of(path)) == leaves_of(before)
    together = {"routes": by_weak_routes, "edges": by_edges}
    result = run(problem, together[engine], path, threads=3, certificate=proof)
    assert_certified(result, problem, best, proof)
    again = mmr.solve(problem, checkpoint=path, certificate=proof)
    assert again.statistics.nodes == 0
    assert_certified(again, problem, best, proof)


def test_a_run_by_the_other_engine_keeps_the_tree(path):
    _, problem, _ = unfinished("routes", path)
    before = open_cases(state_of(path))
    run(problem, edges_alone, path, nodes=1)
    assert all(case in open_cases(state_of(path)) for case in before)


def test_an_open_node_sheds_the_touching_cuts_that_the_engine_no_longer_has(path, proof):
    problem, best = middling_case("cycles", 3, 7)
    run(problem, routes_alone, path, nodes=1)

    def add_cut(state):
        (tree,) = (tree for tree in state["trees"] if open_cases({"trees": [tree]}))
        tree["expressions"].append(["touching", [1, 2]])
        for case in open_cases(state):
            case["node"]["cuts"].append([len(tree["expressions"]) - 1, 1, 1])

    edit(path, add_cut)
    assert_certified(run(problem, routes_alone, path, certificate=proof), problem, best, proof)


def test_infeasibility_is_kept_with_its_cause(path, proof, key):
    problem = mmr.DepotProblem(np.ones((4, 4)), 2, demands=[0, 2, 2, 2], capacity=3)
    first = mmr.solve(problem, checkpoint=path)
    key.unlink()
    again = mmr.solve(problem, checkpoint=path, certificate=proof)
    assert_certified(again, problem, None, proof)
    assert set(first.notes) <= set(again.notes) and again.statistics.nodes == 0


def test_a_proof_under_a_ceiling_goes_on_under_it(path, proof):
    distances = tiny.matrix("real", 7, np.random.default_rng(1))
    distances[1, 2] = distances[2, 1] = 1e13
    problem = mmr.DepotProblem(distances, 3)
    while (
        result := run(problem, edges_alone, path, nodes=5, certificate=proof)
    ).status != "optimal":
        assert state_of(path)["runs"] < 100
    assert state_of(path)["ceiling"] < 1e13 and state_of(path)["runs"] > 1
    assert_certified(result, problem, subset_dp.optimum(problem), proof)


def test_a_step_that_is_halted_does_not_end_its_tree(path, proof, monkeypatch):
    problem, best = tours(8, 3, 2)
    bound, solvers, process = NodeWork._bound, [], RouteSolver.process

    def halted(work):
        work.generation.check = lambda: None
        work.tree.search.stop()
        solvers[-1].halt()
        return bound(work)

    with monkeypatch.context() as patch:
        patch.setattr(RouteSolver, "process", lambda s, *a: solvers.append(s) or process(s, *a))
        patch.setattr(NodeWork, "_bound", halted)
        run(problem, by_routes, path)
    assert not any(tree["abandoned"] for tree in state_of(path)["trees"])
    assert_certified(run(problem, by_routes, path, certificate=proof), problem, best, proof)


@pytest.mark.parametrize("name", ["routes", "edges"])
def test_checkpoints_of_format_1_are_taken_up(name, path, proof):
    case = json.loads((FIXTURES / "cases.json").read_text())[name]
    problem = mmr.DepotProblem(case["distances"], case["vehicles"])
    shutil.copy(FIXTURES / f"{name}.zip", path)
    saved = open_cases(state_of(path))
    assert len(saved) > 1 and "stored" in json.dumps(state_of(path))
    result = mmr.solve(problem, method=name, checkpoint=path, certificate=proof, time_limit=None)
    assert any("another machine" in note for note in result.notes)
    assert_certified(result, problem, subset_dp.optimum(problem), proof)


def assert_refused(problem, path, cause):
    before = path.read_bytes()
    with pytest.raises(mmr.InputError, match=cause):
        mmr.solve(problem, method="edges", checkpoint=path, time_limit=None)
    assert path.read_bytes() == before


def test_a_foreign_or_damaged_file_is_refused_and_left_alone(path):
    problem, _ = tours(6, 3, 2)
    run(problem, edges_alone, path, nodes=3)
    good = path.read_bytes()
    assert_refused(tours(6, 3, 1)[0], path, "another instance")
    assert_refused(tours(6, 2, 2)[0], path, "other options")
    assert_refused(problem.with_rules(mmr.Apart(1, 2)), path, "other options")
    flipped = bytearray(good)
    flipped[200] ^= 1
    for content, cause in [
        (b"", "cut short"),
        (good[: len(good) // 2], "cut short"),
        (good[:-1], "cut short|damaged"),
        (flipped, "damaged"),
        (b'{"format": 1}', "not a checkpoint"),
    ]:
        path.write_bytes(content)
        assert_refused(problem, path, cause)
    for change, cause in [
        (lambda state: state.update(format=2), "the format is 2"),
        (lambda state: state.pop("plans"), "'plans' is missing"),
        (lambda state: state["plans"][0][0].pop(), "not served|fewer"),
        (lambda state: state["trees"][0]["cases"].pop(), "lacks a case"),
        (lambda state: open_cases(state)[-1].pop("node"), "has no node"),
        (lambda state: state["bound"].update(units=10**6), "the proof gives the bound"),
    ]:
        path.write_bytes(good)
        edit(path, change)
        assert_refused(problem, path, cause)


def close_all(state):
    """Call each open case closed, by a step that shows nothing."""
    for tree in state["trees"]:
        zeros = base64.b64encode(bytes(8 * 9)).decode()
        tree["arrays"] += [["<f8", [9], zeros], ["<f8", [0], ""]]
        last = len(tree["arrays"]) - 1
        step = {"lengths": [0.0], "routes": 1.0, "prizes": last - 1, "values": last}
        for case in open_cases({"trees": [tree]}):
            if "closing" not in case:
                case["closing"], near = len(tree["steps"]), case["node"]["memory"]
                tree["steps"].append(step | {"constraints": [], "memory": near, "listing": False})
            case["floor"] = 2**47


def exclude_all(state):
    """Give each open node a false cut, by which the engine itself closes it."""
    for tree in state["trees"]:
        tree["expressions"].append(["entering", [1, 2]])
    for tree in state["trees"]:
        for case in open_cases({"trees": [tree]}):
            case["node"]["cuts"].append([len(tree["expressions"]) - 1, 1, 3])


@pytest.mark.parametrize("engine", BRANCHING)
@pytest.mark.parametrize("forge", [close_all, exclude_all])
@pytest.mark.parametrize("resealed", [False, True])
def test_no_edit_gives_a_false_bound(engine, forge, resealed, path):
    work, problem, _ = unfinished(engine, path)
    edit(path, forge)
    if resealed:  # A run that does no work must not vouch for what it has read.
        run(problem, lambda search: None, path)
    with pytest.raises(mmr.InputError, match=r"damaged: case \d+"):
        run(problem, work, path)


def test_only_the_seal_spares_the_check(path, key, monkeypatch):
    """So the forgeries above would pass, were they believed."""
    work, problem, best = unfinished("edges", path)
    edit(path, close_all)
    archive.write(path, state_of(path), archive.read(path).shelves)
    believed = run(problem, work, path)
    assert believed.status in ("optimal", "infeasible") and believed.objective != best
    assert archive.read(path).is_sealed
    monkeypatch.setattr(archive, "__version__", "0.0.0")
    assert not archive.read(path).is_sealed


def test_options_that_cannot_be_honoured_are_refused(path):
    problem, _ = tours(7, 3, 1)
    for method in ("heuristic", "model", "dichotomous", "downward"):
        for option in ({"checkpoint": path}, {"scheduler": "tcp://127.0.0.1:1"}):
            with pytest.raises(mmr.InputError, match=f"'{method}' cannot use"):
                mmr.solve(problem, method=method, **option)
    for options, cause in [
        ({"checkpoint": True}, "path of a file"),
        ({"checkpoint": path.parent}, "folder"),
        ({"checkpoint": path, "certificate": path}, "of its own"),
        ({"scheduler": 8786}, "takes an address"),
    ]:
        with pytest.raises(mmr.InputError, match=cause):
            mmr.solve(problem, **options)
    assert not path.exists()


def test_a_failed_save_costs_neither_the_result_nor_the_last_file(path, monkeypatch):
    work, problem, best = unfinished("edges", path)
    before = path.read_bytes()

    def full(descriptor):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("os.fsync", full)
    result = run(problem, work, path)
    assert result.objective == best and path.read_bytes() == before
    assert any(note.startswith(NOT_SAVED) and "no space" in note for note in result.notes)


def cases_in_memory(case):
    return 1 + sum(map(cases_in_memory, case.children))


def test_memory_stays_level_and_the_estimate_rises(proof, monkeypatch):
    problem, best = tiny_case("criteria", 100)
    monkeypatch.setattr(trees, "_NODES_IN_MEMORY", 2)
    monkeypatch.setattr(EdgeNode, "most_open", 3)
    seen, shelve = {}, trees.Tree.shelve

    def watching(tree, least=0):
        shelve(tree, least)
        leaves = tree.open_nodes()
        assert tree.closed_share + sum(0.5**n.depth for n in leaves) == pytest.approx(1)
        deepest = max((node.depth for node in leaves), default=0)
        assert len(leaves) <= 3 + deepest + 1
        seen.setdefault(tree, []).append(cases_in_memory(tree.root.case))

    monkeypatch.setattr(trees.Tree, "shelve", watching)
    assert_certified(run(problem, edges_alone, certificate=proof), problem, best, proof)
    largest = max(seen, key=lambda tree: tree.processed)
    assert max(seen[largest]) < largest.processed * 0.75


def test_an_unfinished_proof_tells_how_far_it_is(path):
    problem, _ = tiny_case("criteria", 100)
    shares = []
    while (result := run(problem, edges_alone, path, nodes=4)).status != "optimal":
        if (share := result.statistics.share_done) is not None:
            shares.append(share)
            assert 0 < share < 1 and result.statistics.open_nodes > 0
            assert "% done" in result.summary()
    assert shares
    assert (result.statistics.share_done, result.statistics.open_nodes) == (None, 0)


@pytest.mark.skipif(sys.platform == "win32", reason="Ctrl-C is no signal there")
def test_a_proof_outlives_kills_and_ctrl_c(path, proof, key, tmp_path):
    problem, best = tours(7, 3, 1)
    arguments = [*tiny_long.as_table(problem, tmp_path / "case.atsp"), "--method", "edges"]
    arguments += ["-t", "inf", "-q", "--checkpoint", path]
    for runs, how in enumerate([signal.SIGKILL, signal.SIGINT], start=1):
        with tiny_long.client(key, 4, *arguments) as process:
            tiny_long.wait_for(lambda runs=runs: has_branched(path, runs), process)
            time.sleep(random.uniform(0, 0.3))
            process.send_signal(how)
            assert process.wait() == (130 if how == signal.SIGINT else -how)
        assert archive.read(path).is_sealed and state_of(path)["runs"] == runs
    same = mmr.read(arguments[0], problem.vehicles)
    result = mmr.solve(same, method="edges", checkpoint=path, certificate=proof, time_limit=None)
    assert_certified(result, same, best, proof)


def has_branched(path, runs):
    return path.exists() and (s := state_of(path))["runs"] == runs and len(open_cases(s)) > 1
