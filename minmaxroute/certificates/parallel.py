"""Checks the parts of a large tree side by side, on threads or on a Dask cluster."""

import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from typing import Any

from minmaxroute.certificates.checking import certified_units
from minmaxroute.certificates.fields import InvalidCertificateError, require
from minmaxroute.certificates.tree import Part
from minmaxroute.common.cluster import result_of, share, shared
from minmaxroute.data.problems.problem import Problem

# Each part repeats the steps on the way to it, so it needs some cases to be worth any such
# steps. Cases differ in effort, so a thread gets several parts.
_LEAST_CASES, _PARTS_A_THREAD = 16, 4
# Seconds between two looks at the parts.
_POLL = 0.02


def certified_in_parts(
    certificate: dict[str, Any],
    problem: Problem,
    threads: int,
    client: Any = None,
    poll: Callable[[], None] = lambda: None,
) -> int:
    """Return what ``certified_units`` does, or raise the fault of the first case that has one.

    ``poll`` is called often, and may raise to end the check. A ``client`` replaces the threads, and
    its loss raises ``ClusterError``.
    """
    proof = certificate.get("proof")
    if client is not None:
        threads = max(sum(client.nthreads().values()), 1)
    most = _most_parts(proof)
    count = min(most, _PARTS_A_THREAD * threads)
    if count < 2 or (threads == 1 and client is None):
        return certified_units(certificate, problem, Part(poll=poll))
    if client is not None:
        return _on_cluster(client, certificate, problem, count, poll)
    is_over = threading.Event()

    def check(number: int) -> int:
        return certified_units(certificate, problem, Part(number, count, go_on))

    def go_on() -> None:
        if is_over.is_set():
            raise CancelledError

    with ThreadPoolExecutor(threads) as pool:
        try:
            futures = [pool.submit(check, number) for number in range(count)]
            return _agreed(futures, lambda future: future.result(), poll)
        finally:
            is_over.set()


def _most_parts(proof: Any) -> int:
    cases = proof.get("cases") if isinstance(proof, dict) else None
    if not isinstance(cases, list):
        return 0
    inner = (case for case in cases if isinstance(case, dict) and "split" in case)
    if proof.get("rule") == "routes" and not any(case.get("steps") for case in inner):
        return len(cases)
    return len(cases) // _LEAST_CASES


def _on_cluster(
    client: Any, certificate: dict[str, Any], problem: Problem, count: int, poll: Callable[[], None]
) -> int:
    def units(future: Any) -> int:
        answer = result_of(future)
        require(type(answer) is int, str(answer))
        return int(answer)

    data = share(client, (certificate, problem))
    futures = [client.submit(_check_part, data, n, count, pure=False) for n in range(count)]
    try:
        return _agreed(futures, units, poll)
    finally:
        for future in (data, *futures):
            future.release()


def _check_part(data: bytes, number: int, count: int) -> int | str:
    """Return the bound, or the fault."""
    try:
        certificate, problem = shared(data)
        return certified_units(certificate, problem, Part(number, count))
    except InvalidCertificateError as error:
        return str(error)


def _agreed(futures: Sequence[Any], units: Callable[[Any], int], poll: Callable[[], None]) -> int:
    """Wait for every part, in order. Each returns the stated bound, if it finds no fault."""
    bounds = []
    for future in futures:
        while not future.done():
            poll()
            time.sleep(_POLL)
        bounds.append(units(future))
    return min(bounds)
