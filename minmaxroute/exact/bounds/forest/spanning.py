"""Minimum spanning trees of the stops: over some arcs to steer the ascent, over all to prove."""

from typing import Any, NamedTuple

import numpy as np

from minmaxroute.common.arrays import Floats, Ints
from minmaxroute.common.compiled import inlined, lean_kernel
from minmaxroute.data.problems.units import FORBIDDEN
from minmaxroute.exact.bounds.forest.tuning import PARTNERS
from minmaxroute.exact.bounds.forest.weights import (
    Arcs,
    Frame,
    Sampler,
    close_weight,
    outline_of,
    rough_weight,
)

# A cluster's excess counts up to this size. More is a sum of local faults, which mend themselves.
_MOST_EXCESS = 2.0
# In the plane, no stop needs more neighbours to have one in every direction.
_DIRECTIONS = 6

# An index that cannot be negative saves a test in each use.
_unsigned: Any = np.uint64


class Stops(NamedTuple):
    """An arc advances by its ``link`` between ``places``, and half of the ``stay`` at each end."""

    link: Ints
    places: Ints
    stay: Floats
    symmetric: bool

    def arcs(self, tail: Ints, head: Ints) -> Arcs:
        """Return the arcs between some stops."""
        stays = (self.stay[tail] + self.stay[head]) / 2
        return Arcs(tail, head, self.link[self.places[tail], self.places[head]] + stays)

    def all_around(self) -> Ints:
        """Return a few neighbours of each stop, such that any other is nearer to one of them.

        They lie in all directions, also across the gaps between clusters.
        """
        count = len(self.places)
        neighbours = np.repeat(np.arange(count)[:, None], _DIRECTIONS, axis=1)
        _look_around(self.link, self.places, np.empty(count, np.int64), neighbours)
        return neighbours


class Clusters(NamedTuple):
    """A tree's ``arcs`` and their ``weights``, lightest first.

    The stops are the first clusters. Each arc makes one more, of its two ``parts``.
    """

    arcs: Ints
    weights: Floats
    parts: Ints

    @classmethod
    def of(cls, count: int, arcs: Arcs, weights: Floats) -> "Clusters":
        """Run Kruskal's method on arcs that connect so many stops."""
        chosen, parts = np.zeros(count - 1, np.int64), np.zeros((count - 1, 2), np.int64)
        _merge(np.argsort(weights), arcs, np.arange(2 * count - 1), chosen, parts)
        return cls(chosen, weights[chosen], parts)

    def moved(self, excess: Floats) -> Floats:
        """Add up, for each stop, the excess of each cluster around it times that cluster's moat."""
        sums = np.append(excess, np.zeros(len(self.arcs)))
        _spread(self.parts, np.append(0 * excess, self.weights), sums)
        return sums[: len(excess)]


class Spanning(NamedTuple):
    """A tree over all arcs, as Prim's method grows it.

    Attributes
    ----------
    order, tail, head, weight
        The stops as they join, and for each stop the arc that joins it.
    source, lightest
        The lightest arc into each stop. Under curved potentials it may be understated.
    partners, regret
        For each stop, the arcs that weigh least beyond the arc that they would replace in a tree:
        Helsgaun's alpha-nearness.
    """

    order: Ints
    tail: Ints
    head: Ints
    weight: Floats
    source: Ints
    lightest: Floats
    partners: Ints
    regret: Floats

    @classmethod
    def of(
        cls, stops: Stops, frame: Frame, penalties: Floats, guess: Clusters | None
    ) -> "Spanning":
        """Span the stops. The tree of a ``guess`` tells which arcs are worth a close look."""
        count = len(stops.places)
        order, tail, head, source = np.tile(np.arange(count), (4, 1))
        weight, lightest = np.full((2, count), np.inf)
        partners = np.repeat(order[:, None], PARTNERS, axis=1)
        regret = np.full(partners.shape, np.inf)
        tree = cls(order, tail, head, weight, source, lightest, partners, regret)
        line = _Line(np.arange(2 * count - 1), np.zeros(count), np.empty(count))
        if guess is not None:
            _line_up(guess.parts, guess.weights, np.ones(2 * count - 1, np.int64), line)
        _span(stops, frame, penalties, line, Sampler.new(), np.empty((2, count)), tree)
        return tree


class _Line(NamedTuple):
    """The stops by ``rank``, such that the heaviest ``gap`` between two is that of the tree's path.

    ``heaviest`` has room for that weight from one stop to each rank.
    """

    rank: Ints
    gap: Floats
    heaviest: Floats


@lean_kernel
def _look_around(link: Ints, places: Ints, unseen: Ints, neighbours: Ints) -> None:
    for stop in range(len(places)):
        own, size = link[places[stop]], len(places) - 1
        for index in range(size):
            unseen[index] = index + (index >= stop)
        latest = stop
        for direction in range(_DIRECTIONS):
            theirs, kept, least = link[places[latest]], 0, FORBIDDEN
            chosen = latest
            for index in range(size):
                other = unseen[index]
                place = _unsigned(places[_unsigned(other)])
                if other != chosen and own[place] <= theirs[place]:
                    unseen[_unsigned(kept)] = other
                    kept += 1
                    if own[place] < least:
                        latest, least = other, own[place]
            if latest == chosen:
                break
            neighbours[stop, direction], size = latest, kept


@inlined
def _cluster_of(within: Ints, node: int) -> int:
    while within[node] != node:
        within[node] = within[within[node]]
        node = within[node]
    return node


@lean_kernel
def _merge(order: Ints, arcs: Arcs, within: Ints, chosen: Ints, parts: Ints) -> None:
    made = 0
    for arc in order:
        one, other = _cluster_of(within, arcs.tail[arc]), _cluster_of(within, arcs.head[arc])
        if one != other:
            chosen[made], parts[made, 0], parts[made, 1] = arc, one, other
            made += 1
            within[one] = within[other] = len(chosen) + made


@lean_kernel
def _spread(parts: Ints, level: Floats, sums: Floats) -> None:
    count = len(parts) + 1
    for made in range(len(parts)):
        sums[count + made] = sums[parts[made, 0]] + sums[parts[made, 1]]
    sums[-1] = 0.0
    for made in range(len(parts) - 1, -1, -1):
        for side in range(2):
            part, whole = parts[made, side], count + made
            excess = min(max(sums[part], -_MOST_EXCESS), _MOST_EXCESS)
            sums[part] = sums[whole] + (level[whole] - level[part]) * excess


@lean_kernel
def _line_up(parts: Ints, weights: Floats, size: Ints, line: _Line) -> None:
    count, rank = len(parts) + 1, line.rank
    for made in range(len(parts)):
        size[count + made] = size[parts[made, 0]] + size[parts[made, 1]]
    rank[-1] = 0
    for made in range(len(parts) - 1, -1, -1):
        one, other = parts[made, 0], parts[made, 1]
        rank[one], rank[other] = rank[count + made], rank[count + made] + size[one]
        line.gap[rank[other]] = weights[made]


@inlined
def _look_from(line: _Line, rank: int) -> None:
    gap, heaviest = line.gap, -np.inf
    for later in range(rank + 1, len(gap)):
        line.heaviest[later] = heaviest = gap[later] if gap[later] > heaviest else heaviest
    heaviest = -np.inf
    for later in range(rank, 0, -1):
        line.heaviest[later - 1] = heaviest = gap[later] if gap[later] > heaviest else heaviest


@inlined
def _note_partner(tree: Spanning, stop: int, partner: int, regret: float) -> None:
    rank = PARTNERS
    while rank and regret < tree.regret[stop, rank - 1]:
        rank -= 1
        if rank + 1 < PARTNERS:
            tree.regret[stop, rank + 1] = tree.regret[stop, rank]
            tree.partners[stop, rank + 1] = tree.partners[stop, rank]
        tree.regret[stop, rank], tree.partners[stop, rank] = regret, partner


@inlined
def _weigh_roughly(stops: Stops, frame: Frame, penalties: Floats, new: int, rows: Floats) -> None:
    """Write at most the weight of each arc that leaves a stop, and of each that enters it."""
    place, stay, own = stops.places[new], stops.stay, outline_of(frame, new)
    for backwards in range(2 - stops.symmetric):
        row, paid, theirs = rows[backwards], penalties[backwards, new], penalties[1 - backwards]
        for other in range(len(row)):
            at = _unsigned(stops.places[other])
            row[other] = stops.link[at, place] if backwards else stops.link[place, at]
        for other in range(len(row)):
            length, outline = row[other] + (stay[new] + stay[other]) / 2, outline_of(frame, other)
            tail, head = (outline, own) if backwards else (own, outline)
            row[other] = rough_weight(tail, head, length, frame.closed) + paid + theirs[other]


@lean_kernel
def _span(
    stops: Stops,
    frame: Frame,
    penalties: Floats,
    line: _Line,
    sampler: Sampler,
    rows: Floats,
    tree: Spanning,
) -> None:
    """Two stops are joined by the lighter arc. No weight is overstated, whatever the line says."""
    order, position = tree.order, 0
    for joined in range(1, len(order)):
        new = order[position]
        # Closing the gap keeps the waiting stops in order, and so the reads of the arrays too.
        for earlier in range(position, joined - 1, -1):
            order[earlier] = order[earlier - 1]
        order[joined - 1] = new
        _look_from(line, line.rank[new])
        _weigh_roughly(stops, frame, penalties, new, rows)
        nearest, lightest, source = np.inf, tree.lightest[new], tree.source[new]
        for backwards in range(2 - stops.symmetric):
            for index in range(joined, len(order)):
                other = _unsigned(order[index])
                weight, replaced = (
                    rows[backwards, other],
                    line.heaviest[_unsigned(line.rank[other])],
                )
                regret = max(tree.regret[new, PARTNERS - 1], tree.regret[other, PARTNERS - 1], 0.0)
                if weight <= replaced + regret:
                    tail, head = (order[index], new) if backwards else (new, order[index])
                    paid = penalties[0, tail] + penalties[1, head]
                    length = stops.link[stops.places[tail], stops.places[head]]
                    length += (stops.stay[tail] + stops.stay[head]) / 2
                    enough = min(tree.weight[other], replaced) - paid
                    weight = close_weight(frame, tail, head, length, enough, sampler) + paid
                    _note_partner(tree, new, order[index], weight - replaced)
                    _note_partner(tree, order[index], new, weight - replaced)
                if not backwards and weight < tree.lightest[other]:
                    tree.lightest[other], tree.source[other] = weight, new
                if (backwards or stops.symmetric) and weight < lightest:
                    lightest, source = weight, order[index]
                if weight < tree.weight[other]:
                    tree.weight[other] = weight
                    tree.tail[other] = order[index] if backwards else new
                    tree.head[other] = new if backwards else order[index]
                if tree.weight[other] < nearest:
                    nearest, position = tree.weight[other], index
        tree.lightest[new], tree.source[new] = lightest, source
