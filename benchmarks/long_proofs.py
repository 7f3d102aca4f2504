"""One long proof: cut into ten runs, on one worker and on two, and an estimate for many workers."""

import argparse
import heapq
import itertools
import json
import os
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from pathlib import Path
from unittest.mock import patch

import minmaxroute as mmr
from minmaxroute.exact.edges.solver import EdgeSolver
from minmaxroute.exact.routes.solver import RouteSolver
from minmaxroute.studies.machine import peak_megabytes
from minmaxroute.studies.tables import Table

WORKERS = (1, 2, 4, 16, 256)
# Seconds for a node's way to a worker and back, which the estimate charges to every node.
TRANSPORT = 0.03


def problem_of(options):
    """Read the case, with real distances."""
    return mmr.read(options.file, options.vehicles, rounding="none")


def warm_up(options, **more):
    """Compile or load the kernels, and the libraries that a first job would wait for."""
    mmr.solve(problem_of(options), method=options.method, time_limit=options.warm_up, **more)


def command(options, *more):
    """Run ``solve`` in a process of its own; return its result and its time with start-up."""
    arguments = [options.file, "-k", options.vehicles, "--rounding", "none", "--json", "-q"]
    arguments += ["--method", options.method, *more]
    began = time.perf_counter()
    printed = subprocess.check_output(
        [sys.executable, "-m", "minmaxroute", "solve", *map(str, arguments)]
    )
    return json.loads(printed), time.perf_counter() - began


def cut(options):
    """Time one whole run, and then runs of a share of its time until the proof is finished."""
    warm_up(options)
    whole, whole_wall = command(options, "-t", "inf")
    runs = []
    with tempfile.TemporaryDirectory() as folder:
        path, size = Path(folder) / "checkpoint.zip", 0
        while not runs or runs[-1][0]["status"] != "optimal":
            if len(runs) == 3 * options.runs:
                sys.exit(f"error: no proof in {len(runs)} runs; the case is too small to be cut")
            runs.append(
                command(options, "-t", whole["seconds"] / options.runs, "--checkpoint", path)
            )
            size = max(size, path.stat().st_size)
    for name, made, kilobytes in (("whole", [(whole, whole_wall)], 0), ("cut", runs, size / 1000)):
        seconds, wall = sum(r["seconds"] for r, _ in made), sum(wall for _, wall in made)
        yield {
            "proof": name,
            "runs": len(made),
            "optimum": f"{made[-1][0]['objective']:.2f}",
            "nodes": sum(result["statistics"]["nodes"] for result, _ in made),
            "solving s": f"{seconds:.1f}",
            "ratio": f"{seconds / whole['seconds']:.2f}",
            "with start-up s": f"{wall:.1f}",
            "ratio with start-up": f"{wall / whole_wall:.2f}",
            "largest file kB": f"{kilobytes:.0f}",
        }


def workers(options):
    """Time the proof on one worker process of one thread, and on two."""
    from distributed import LocalCluster

    first = None
    for count in (1, 2):
        with LocalCluster(
            n_workers=count, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
        ) as cluster:
            warm_up(options, scheduler=cluster)
            result = mmr.solve(
                problem_of(options), method=options.method, time_limit=None, scheduler=cluster
            )
        first = first or result.seconds
        yield {
            "workers": count,
            "status": result.status.value,
            "optimum": f"{result.objective:.2f}",
            "nodes": result.statistics.nodes,
            "seconds": f"{result.seconds:.1f}",
            "speed-up": f"{first / result.seconds:.2f}",
        }


def scaling(options):
    """Record the processor time of each node of the last tree, and share those out."""
    warm_up(options)
    seconds, children, trees, seen = defaultdict(float), {}, [], []

    def timed(process):
        def recording(solver, node, tree):
            began = time.thread_time()
            try:
                successors = process(solver, node, tree)
            finally:
                seconds[node.case] += time.thread_time() - began
            children[node.case] = [each.case for each in successors if each is not node]
            trees.extend([] if tree in trees else [tree])
            return successors

        return recording

    with (
        patch.object(RouteSolver, "process", timed(RouteSolver.process)),
        patch.object(EdgeSolver, "process", timed(EdgeSolver.process)),
    ):
        result = mmr.solve(
            problem_of(options),
            method=options.method,
            time_limit=None,
            progress=lambda now: seen.append((now.seconds, now.statistics, peak_megabytes())),
        )
    show("the estimate", estimates(seen, result.seconds))
    proofs = [t for t in trees if t.floor > t.cap and t.search.lower == t.floor]
    if not proofs:
        sys.exit("error: this case is proved without a tree")
    root = proofs[-1].root.case
    alone, nodes = replay(root, seconds, children, 1)
    longest_path = replay(root, seconds, children, nodes)[0]
    for count in WORKERS:
        span = replay(root, seconds, children, count)[0]
        yield {
            "workers": count,
            "nodes": nodes,
            "seconds": f"{span:.1f}",
            "speed-up": f"{alone / span:.1f}",
            "root s": f"{seconds[root]:.1f}",
            "longest path s": f"{longest_path:.1f}",
            "limited by": "the longest path" if longest_path > alone / count else "the workers",
        }


def estimates(seen, total):
    """Set what the progress line said beside the time that was really left, and the memory."""
    for part in (0.1, 0.25, 0.5, 0.75, 0.9):
        seconds, then, megabytes = min(seen, key=lambda each: abs(each[0] - part * total))
        has_one = then.share_done is not None
        yield {
            "at s": f"{seconds:.1f}",
            "share done": f"{then.share_done:.1%}" if has_one else "",
            "estimated s left": f"{then.seconds_left:.1f}" if has_one else "",
            "real s left": f"{total - seconds:.1f}",
            "nodes": then.nodes,
            "peak MB": f"{megabytes or 0:.0f}",
        }


def show(title, records):
    """Print a table."""
    print(f"## {title}\n\n{Table.of(records).markdown()}\n", flush=True)


def replay(root, seconds, children, count):
    """Return when so many workers, each taking the newest node, end a tree; and its nodes."""
    now, waiting, running, order = 0.0, [root], [], itertools.count()
    while waiting or running:
        while waiting and len(running) < count:
            case = waiting.pop()
            heapq.heappush(running, (now + seconds[case] + TRANSPORT, next(order), case))
        now, _, case = heapq.heappop(running)
        waiting += children.get(case, ())
    return now, next(order)


PARTS = {"cut": cut, "workers": workers, "scaling": scaling}


def main():
    """Run the parts that are asked for, and print a table for each."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--part", action="append", choices=PARTS, help="by default all")
    parser.add_argument("--file", type=Path, help="by default eil76 of TSPLIB")
    parser.add_argument("--vehicles", "-k", type=int, default=5)
    parser.add_argument("--method", default="auto")
    parser.add_argument("--runs", type=int, default=10, help="the parts of the cut proof")
    parser.add_argument("--warm-up", type=float, default=10.0, metavar="S")
    options = parser.parse_args()
    if options.file is None:
        if not (folder := os.environ.get("MINMAXROUTE_INSTANCES")):
            parser.error("give --file, or set MINMAXROUTE_INSTANCES")
        options.file = Path(folder) / "tsplib" / "eil76.tsp"
    for name in options.part or PARTS:
        show(name, PARTS[name](options))


if __name__ == "__main__":
    main()
