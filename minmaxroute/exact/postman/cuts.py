"""Cuts on the deadheading across the border of a vertex set. ``BorderCut`` says why they hold."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from minmaxroute.common.arrays import Flags, Ints
from minmaxroute.data.evidence.postman_proof import BorderCut
from minmaxroute.data.problems.roads import Roads
from minmaxroute.data.problems.units import FORBIDDEN


@dataclass(frozen=True, eq=False)
class Cut:
    """The ``border`` is deadheaded at least ``deadheads`` times, if no walk exceeds ``cap``.

    ``inner`` holds the cuts that this one rests on, and ``weights`` their weights.
    """

    vertices: Ints
    border: Ints
    deadheads: int
    tours: int = 0
    cap: int = FORBIDDEN
    inner: tuple["Cut", ...] = ()
    weights: tuple[int, ...] = ()


def odd_cut(roads: Roads, inside: Flags) -> Cut:
    """Return the cut of a set that an odd number of duties leave."""
    return Cut(np.flatnonzero(inside), roads.crossing(inside), deadheads=1)


def counting_cut(roads: Roads, inside: Flags, one_tour: bool = False) -> Cut:
    """Return the tour cut that counting gives, for a set that a duty touches.

    With ``one_tour``, the cut holds for a single postman too.
    """
    tours = 1 if one_tour else roads.fewest_entering(inside)
    deadheads = 2 * tours - len(roads.duties_crossing(inside))
    return Cut(np.flatnonzero(inside), roads.crossing(inside), deadheads, tours)


def in_order(cuts: Iterable[Cut]) -> dict[Cut, BorderCut]:
    """Return some cuts as a proof lists them, each after those that it rests on."""
    position: dict[Cut, int] = {}
    waiting = list(cuts)
    while waiting:
        if waiting[-1] in position:
            waiting.pop()
        elif missing := [cut for cut in waiting[-1].inner if cut not in position]:
            waiting += missing
        else:
            position[waiting[-1]] = len(position)
    return {
        cut: BorderCut(
            tuple(cut.vertices.tolist()),
            cut.deadheads,
            cut.tours,
            tuple(zip(map(position.__getitem__, cut.inner), cut.weights, strict=True)),
        )
        for cut in position
    }


def incidence(rows: list[Ints], width: int) -> Any:
    """Return a sparse matrix with a one at each listed column of each row."""
    starts = np.cumsum([0, *map(len, rows)])
    columns = np.concatenate([np.zeros(0, dtype=np.int64), *rows])
    return csr_array((np.ones(len(columns), dtype=np.int64), columns, starts), (len(rows), width))


class Packing:
    """Weighted cuts that load no road beyond its length.

    Those that lie within a set therefore bound the length of the deadheading that touches the set.
    Weights count in ``1 / denominator`` of a unit.
    """

    def __init__(self, roads: Roads, cuts: list[Cut], weights: Ints, denominator: int) -> None:
        self.roads, self.denominator = roads, denominator
        self.lengths = roads.length * denominator
        borders = incidence([cut.border for cut in cuts], len(roads))
        # Potentials let the LP load a one-way road further.
        overloaded = borders.T @ weights > self.lengths
        kept = np.flatnonzero((weights > 0) & (borders @ overloaded.astype(np.int64) == 0))
        self.cuts = [cuts[position] for position in kept]
        self.weights = weights[kept]
        self._worth = self.weights * np.array([cut.deadheads for cut in self.cuts], dtype=np.int64)
        self._borders = borders[kept]
        self._loads = self._borders.T.tocsr()
        self._members = incidence([cut.vertices for cut in self.cuts], roads.count)

    def tour_cut(self, inside: Flags, cap: int) -> Cut:
        """Return the strongest tour cut on a set that a duty touches."""
        roads, best = self.roads, counting_cut(self.roads, inside)
        within = self._members @ (~inside).astype(np.int64) == 0
        on_border = np.zeros(len(roads), dtype=np.int64)
        on_border[best.border] = 1
        # A cut that reaches the border adds work, but it makes the way in cheaper.
        for chosen in (within & (self._borders @ on_border == 0), within):
            tours = self._tours_needed(inside, best.border, chosen, cap)
            if tours > best.tours:
                best = Cut(
                    best.vertices,
                    best.border,
                    best.deadheads + 2 * (tours - best.tours),
                    tours,
                    cap,
                    tuple(self.cuts[position] for position in np.flatnonzero(chosen).tolist()),
                    tuple(self.weights[chosen].tolist()),
                )
        return best

    def _tours_needed(self, inside: Flags, border: Ints, chosen: Flags, cap: int) -> int:
        """Return the fewest walks that can do the work in a set; one too many if none can."""
        roads, scale = self.roads, self.denominator
        duties = roads.duties_crossing(inside)
        outer = np.where(inside[roads.tail[border]], roads.head[border], roads.tail[border])
        spare = (self.lengths - self._loads @ (self.weights * chosen))[border]
        by_road = int((roads.reach[outer] * scale + spare).min())
        tail, head = roads.duty_tail[duties], roads.duty_head[duties]
        by_duty = np.sort(roads.reach[np.where(inside[tail], head, tail)]) * scale
        ways = iter(by_duty[by_duty < by_road].tolist())
        work = int(roads.duty_length[roads.duties_touching(inside)].sum()) * scale
        work += sum(self._worth[chosen].tolist())
        for tours in range(1, roads.walks + 1):
            work += next(ways, by_road) + next(ways, by_road)
            if work <= tours * cap * scale:
                return tours
        return roads.walks + 1
