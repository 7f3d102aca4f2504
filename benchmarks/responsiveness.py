"""Time whole commands: the first run, a tiny run, the time limit and the answer to Ctrl-C.

Everything is wall time, with start-up, reading and printing. It needs a POSIX system.
"""

import json
import os
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

COMMAND = [sys.executable, "-m", "minmaxroute"]
SAMPLE = Path(__file__).resolve().parents[1] / "data" / "bakery.csv"
LIMIT = 3

FILES = {
    "40.tsp": "plane -n 40",
    "200.tsp": "plane -n 200",
    "2000.tsp": "plane -n 2000",
    "10000.tsp": "plane -n 10000",
    "gupta.csv": "gupta -n 300 --seed 5 --seed 51 --seed 13",
    "city.csv": "city -n 5000",
}
CASES = [
    "200.tsp -k 8",
    "200.tsp -k 8 --method heuristic --heuristic franca",
    "200.tsp -k 3 --method model --solver highs",
    "200.tsp -k 3 --method model --solver cpsat",
    "40.tsp -k 3 --method dichotomous --solver highs",
    "40.tsp -k 3 --method downward --solver cpsat",
    "200.tsp -k 4 --problem no-depot",
    "2000.tsp -k 5",
    "10000.tsp -k 10",
    "gupta.csv --problem criteria",
    "gupta.csv --problem criteria --method reduced",
    "city.csv -k 10",
]


def timed(arguments: str, folder: str, interrupt_after: float | None = None) -> tuple[float, dict]:
    """Return the seconds from the start, or from Ctrl-C, until the command ends, and its result."""
    command = [*COMMAND, "solve", *arguments.split(), "--json", "--quiet"]
    began = time.monotonic()
    with subprocess.Popen(
        command, cwd=folder, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
    ) as process:
        if interrupt_after is not None:
            time.sleep(interrupt_after)
            began = time.monotonic()
            process.send_signal(signal.SIGINT)
        output = process.communicate()[0]
    return time.monotonic() - began, json.loads(output or "{}")


def first_run(arguments: str, folder: str) -> None:
    """Print when a run with an empty cache saves its first routes and better ones, and ends."""
    saved, seen = Path(folder, "first.json"), {}
    command = [*COMMAND, "solve", *arguments.split(), "--quiet", "-o", saved.name]
    began = time.monotonic()
    with subprocess.Popen(
        command, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    ) as process:
        is_running = True
        while is_running:
            time.sleep(0.05)
            is_running = process.poll() is None
            if saved.exists():
                result = json.loads(saved.read_text())
                seen.setdefault(result["objective"], time.monotonic() - began)
    print(
        f"first run: {time.monotonic() - began:.1f} s, of which {result['seconds']:.1f} s solving"
    )
    for objective, seconds in list(seen.items())[:2]:
        print(f"  routes after {seconds:.1f} s, {objective / min(seen) - 1:.0%} over the last")


def start_up(folder: str) -> None:
    """Print the time of a run that compiles all the usual kernels, and of a tiny run after it."""
    Path(folder, "tiny.csv").write_bytes(SAMPLE.read_bytes())
    first_run("40.tsp -k 3", folder)
    runs = sorted(timed("tiny.csv -k 3", folder)[0] for _ in range(5))
    print(f"tiny run: median {runs[2]:.2f} s, longest {runs[-1]:.2f} s")


def limits(folder: str) -> None:
    """Print how long each case takes under a limit, and after Ctrl-C at the same moment."""
    for case in CASES:
        seconds, result = timed(f"{case} --time-limit {LIMIT}", folder)
        if seconds > LIMIT + 2:  # It may have been compiling.
            seconds, result = timed(f"{case} --time-limit {LIMIT}", folder)
        answer, stopped = timed(f"{case} --time-limit inf", folder, interrupt_after=LIMIT)
        print(
            f"{case:52} {seconds:4.1f} s, {result.get('status')};"
            f" Ctrl-C {answer:3.1f} s, {stopped.get('status')}",
            flush=True,
        )


def main() -> None:
    """Measure everything with an empty cache of kernels."""
    # A background job ignores Ctrl-C, and its children would inherit that.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    with tempfile.TemporaryDirectory() as folder:
        os.environ["NUMBA_CACHE_DIR"] = str(Path(folder, "cache"))
        for name, family in FILES.items():
            generate = [*COMMAND, "generate", *family.split(), "-o", name]
            subprocess.run(generate, cwd=folder, check=True, capture_output=True)
        start_up(folder)
        limits(folder)


if __name__ == "__main__":
    main()
