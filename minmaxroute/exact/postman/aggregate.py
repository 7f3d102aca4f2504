"""Bounds from the total length of all walks: the single tour, and the search over the cap."""

import math
import threading
from collections.abc import Iterable, Iterator
from itertools import takewhile

import numpy as np

from minmaxroute.common.arrays import Flags
from minmaxroute.data.evidence.postman_proof import AggregateProof
from minmaxroute.data.problems.postman import PostmanProblem
from minmaxroute.data.problems.roads import Roads
from minmaxroute.data.problems.street_cuts import detached_sets, odd_pieces, odd_sets
from minmaxroute.data.problems.units import HIGHEST_CAP
from minmaxroute.exact.postman import tuning
from minmaxroute.exact.postman.aggregate_lp import AggregateLP
from minmaxroute.exact.postman.crowded import CrowdedSets
from minmaxroute.exact.postman.cuts import Cut, counting_cut, odd_cut
from minmaxroute.exact.postman.tour import rounded_tour
from minmaxroute.search import tally
from minmaxroute.search.state import Search

NAME = "aggregate LP"


class Aggregate:
    """Cuts the aggregate LP for a search.

    Attributes
    ----------
    proof
        The evidence for the best bound that ``raise_bound`` has reported.
    """

    def __init__(self, search: Search[PostmanProblem], roads: Roads) -> None:
        self.search, self.roads = search, roads
        self.lp = AggregateLP(roads)
        self.proof: AggregateProof | None = None
        self._rng = np.random.default_rng(search.settings.seed)
        self._deadline = math.inf
        self._ends_when_done = False
        self._binding: dict[int, list[Cut]] = {}
        self._lock = threading.Lock()

    def single_tour(self, seconds: float) -> tuple[list[int], int]:
        """Return a tour, and a lower bound on any tour. Call it before ``raise_bound``.

        With two-way duties that hang together, the odd cuts describe the tours exactly (Edmonds and
        Johnson 1973), and with one-way streets alone the balance does. Given time, the two meet.
        """
        # With the shortest paths at hand, an interruption gets its tour at once.
        _ = self.roads.problem.paths
        self._deadline = self.search.elapsed + seconds
        lp, least = self.lp, self.roads.duty_total
        while lp.solve(self._is_late):
            if lp.total > least:
                least = lp.total
                lp.drop_idle()
            if not self._add_odd_cuts() + self._add_connecting_cuts(one_tour=True):
                break
        return rounded_tour(self.roads, lp.deadheading, lp.direction), least

    def parity_totals(self, seconds: float) -> Iterator[int]:
        """Yield rising totals under the odd cuts and the balance, which know no depot."""
        self._deadline, self._ends_when_done = self.search.elapsed + seconds, True
        lp, least = self.lp, self.roads.duty_total
        while lp.solve(self._is_late):
            if lp.total > least:
                least = lp.total
                yield least
                lp.drop_idle()
            if not self._add_odd_cuts():
                break

    def raise_bound(self, seconds: float, *, even_if_done: bool = False) -> None:
        """Bisect for the highest cap that the LP refutes, reporting every bound on the way.

        A cap that is not refuted gives a bound too, and its cuts hold for all lower caps. With
        ``even_if_done``, the LP gives its own bound though another has settled the search.
        """
        search = self.search
        self._ends_when_done = not even_if_done
        self._deadline = search.elapsed + seconds
        cap = min(max(search.cap, search.lower), HIGHEST_CAP)
        admitted = cap + 1
        while True:
            before, is_refuted = search.lower, self._refutes(cap)
            admitted = min(admitted if is_refuted else cap, search.cap + 1)
            step = int(tuning.RESOLUTION * admitted)
            if search.done or self._is_late() or admitted - search.lower <= step:
                return
            cap = (search.lower + admitted - 1) // 2
            if not is_refuted and search.lower <= before + step:
                # That gained nothing, so ask whether the LP can pass the bound at all.
                cap = min(cap, search.lower + step // 2)

    def binding_under(self, cap: int, seconds: float) -> list[Cut]:
        """Return the cuts that bind under a cap. Any thread may ask."""
        with self._lock:
            if cap not in self._binding:
                self._deadline, self._ends_when_done = self.search.elapsed + seconds, True
                self._refutes(cap)
            return self._binding.pop(cap, [])

    def _is_late(self) -> bool:
        search = self.search
        is_over = search.done if self._ends_when_done else search.remaining <= 0
        return is_over or search.elapsed >= self._deadline

    def _refutes(self, cap: int) -> bool:
        lp, best, stalled = self.lp, 0, 0
        lp.allow(cap)
        self.search.tally.cap = self.search.problem.units.value(cap) if cap < HIGHEST_CAP else None
        while stalled < tuning.PATIENCE and lp.solve(self._is_late):
            self._report(cap)
            self._binding[cap] = list(lp.weights())
            if lp.bound(cap) > cap:
                return True
            stalled = 0 if lp.total > best * (1 + tuning.PROGRESS) else stalled + 1
            if lp.total > best:
                best = lp.total
                lp.drop_idle()
            added = self._add_odd_cuts() + self._add_connecting_cuts()
            if added < tuning.ENOUGH_CUTS:
                added += self._add_tour_cuts(cap)
            # The search for crowded sets is random, so it gets a second chance.
            if not (added or self._add_tour_cuts(cap)):
                break
        return False

    def _report(self, cap: int) -> None:
        if self.proof is None or self.lp.bound(cap) > self.proof.bound:
            self.proof = self.lp.proof(cap)
            self.search.prove(NAME, self.proof.bound, self.proof)

    @tally.timed("separation")
    def _add_odd_cuts(self) -> int:
        roads, lp, added = self.roads, self.lp, 0
        for above in tuning.THRESHOLDS:
            if added < tuning.ENOUGH_CUTS:
                added += self._add_odd(odd_pieces(roads, lp.deadheading, lp.slack, above))
        if added < tuning.FEW_CUTS:
            added += self._add_odd(odd_sets(roads, lp.deadheading, self._is_late))
        return added

    def _add_odd(self, sets: Iterable[Flags]) -> int:
        in_time = takewhile(lambda _: not self._is_late(), sets)
        return self.lp.add("parity", (odd_cut(self.roads, inside) for inside in in_time))

    @tally.timed("separation")
    def _add_connecting_cuts(self, one_tour: bool = False) -> int:
        """Tie every duty to the depot, which all postmen with work elsewhere must leave."""
        roads = self.roads
        sets = list(detached_sets(roads, self.lp.deadheading, self._is_late))
        beyond_depot = np.arange(roads.count) != roads.depot
        if roads.duties_touching(beyond_depot).any():
            sets.append(beyond_depot)
        return self.lp.add("subtour", (counting_cut(roads, inside, one_tour) for inside in sets))

    @tally.timed("separation")
    def _add_tour_cuts(self, cap: int) -> int:
        lp, roads = self.lp, self.roads
        packing, crowded = lp.packing(), CrowdedSets(roads, lp.deadheading, cap, self._rng)
        sets = {inside.tobytes(): inside for inside in crowded.candidates(tuning.CANDIDATES)}
        in_time = takewhile(lambda _: not self._is_late(), sets.values())
        with_work = (inside for inside in in_time if roads.duties_touching(inside).any())
        return lp.add("k-tour", (packing.tour_cut(inside, cap) for inside in with_work))
