"""The cycle rule: a Lagrangian bound on cycles without a depot, with a layer of edges for each.

Stops are tasks, so they count from 1. No edge has an end at 0.
"""

from dataclasses import replace
from functools import cache
from itertools import pairwise, permutations
from typing import Any, NamedTuple

import numpy as np

from minmaxroute.certificates import simple
from minmaxroute.certificates.fields import LARGE, distinct, entry, require, whole, wholes
from minmaxroute.certificates.tree import Decision, Row, Rule, Term
from minmaxroute.common.arrays import Array, Flags, Ints
from minmaxroute.data.problems.problem import TaskProblem
from minmaxroute.data.problems.units import FORBIDDEN, HIGHEST_CAP

_EDGE_BITS = 20
_MOST_MARKS = 5

# In place of an anchor: the layer of the cycles that have none, and all layers.
_REST, _ALL = 0, -1


class _Form(NamedTuple):
    """A sum over the edges of the layer of ``anchor``, about a set of stops.

    An edge counts ``border`` if it leaves the set, and minus that for each end at ``stop``. A
    k-tour cut and an idling cut have further parts, and hold for cycles no longer than ``reach``.
    """

    anchor: int
    members: Ints
    border: int = 1
    stop: int = 0
    reach: int = 0


class CycleRule(Rule):
    """A step refutes its case or does nothing. Each row's ``counts`` returns its ``_Form``."""

    def __init__(self, problem: TaskProblem, proof: Any) -> None:
        super().__init__(proof)
        self.graph = graph = problem.graph
        self.count, self.ceiling = graph.task_count + 1, simple.ceiling(graph)
        self.cycles = simple.route_counts(graph)[1]
        self.everything = np.zeros(0)
        shorter = np.pad(np.minimum(graph.link, graph.link.T), (1, 0), constant_values=FORBIDDEN)
        self.exists = shorter < FORBIDDEN
        stops = np.arange(1, self.count)
        self.exists[stops, stops] = graph.min_stops <= 1
        doubled = (2 * shorter + np.add.outer(graph.service, graph.service)) * self.exists
        self._dropped = max(int(doubled.max()).bit_length() - _EDGE_BITS, 0)
        self.length = np.where(self.exists, doubled >> self._dropped, FORBIDDEN)
        to_others = self.length.copy()
        np.fill_diagonal(to_others, FORBIDDEN)
        two = np.sort(to_others, axis=1)[:, :2]
        self.radius = np.minimum(two.sum(axis=1), 3 * two[:, 0]) // 4
        self.longest = self._reach(self.cap)
        np.fill_diagonal(to_others, 0)
        # The graph of these edges, in which each stop is a place.
        places = np.arange(self.count)
        edges = replace(graph, link=to_others, start=places, end=places, symmetric=True)
        self._ways = cache(lambda stop: simple.shortest_ways(edges, stop)[0])

    def _reach(self, cap: int) -> int:
        """Return the most that the edges of a cycle within a cap add up to."""
        return min((2 * cap) >> self._dropped, self.count * 2**_EDGE_BITS)

    def understand(self, expression: list[Any]) -> Row | None:
        """Return an expression's form. Each of the three cuts says that it is at least 0."""
        match expression:
            case ["shares", stop, anchors]:
                self._stop(stop)
                self._set(anchors)
                return Row("shares", lambda: self.everything)
            case ["entering", stops]:
                return _row("entering", _Form(_ALL, self._set(stops)))
            case ["connection", anchor, stop, stops]:
                form = _Form(self._stop(anchor), self._set(stops), stop=self._stop(stop))
                require(
                    stop in stops and anchor not in stops, "a set parts no stop from its anchor"
                )
                return _row("connection", form, least=0)
            case ["idling", stop, stops, cap]:
                members, reach = self._set(stops), self._reach_of_cut(cap)
                require(self._stop(stop) in stops, "a stop is not in its set")
                radii = sum(self.radius[members].tolist()) if len(members) > 1 else 0
                border = max(reach - 2 * radii, 0)
                return _row("idling", _Form(_REST, members, border, stop, reach), least=0)
            case ["stretches", anchor, stops, cap]:
                members, reach = self._set(stops), self._reach_of_cut(cap)
                require(self._stop(anchor) not in stops, "an anchor is in its set")
                return _row("stretches", _Form(anchor, members, reach, reach=reach), least=0)
        return None

    def _stop(self, value: Any) -> int:
        return whole(value, "a stop", 1, self.count - 1)

    def _set(self, value: Any) -> Ints:
        return np.array(distinct(value, "stops", 1, self.count - 1), dtype=np.int64)

    def _reach_of_cut(self, cap: Any) -> int:
        return self._reach(whole(cap, "the cap of a cut", self.cap, HIGHEST_CAP))

    def apply(self, step: Any, usable: Array, decisions: tuple[Decision, ...]) -> Array | None:
        """Refute the case if the weighted rows ask for more than any edges and idling can give."""
        return None if self.shortfall(step, decisions) > 0 else usable

    def shortfall(self, step: Any, decisions: tuple[Decision, ...]) -> int:
        """Return by how much they ask for more."""
        homes, anchors = self._homes(decisions)
        layers = [*anchors, _REST][: self.cycles]
        scales, _, terms = self.multipliers(step, len(layers), decisions)
        prizes = np.array([0, *wholes(entry(step, "prizes"), "prizes", self.count - 1)])
        size = 2 * int(abs(prizes).max()) + max(scales) * (self.longest + 1)
        need = 2 * sum(prizes.tolist())
        need -= self.longest * (sum(scales) + scales[-1] * (self.cycles - len(layers)))
        own: dict[int, list[Term]] = {layer: [] for layer in (*layers, _ALL)}
        idling = np.full(self.count, -scales[-1], dtype=object)
        for term in terms:
            (row, bound, weight), form = term, _form_of(term)
            require(form.anchor in own, "a cut is for a cycle that its case does not have")
            own[form.anchor].append(term)
            size += 8 * abs(weight) * (form.reach + 1)
            need += weight * bound
            if row.kind == "idling":
                need -= 2 * weight * (form.reach - self.longest)
                idling[form.members] += 2 * weight
        require(size <= LARGE, "the multipliers are too large")
        need -= self.longest * sum(idling[idling > 0])
        gains = np.zeros_like(self.length)
        for layer, scale in zip(layers, scales, strict=True):
            stops, most = self._usable(layer, homes)
            length = self.length[np.ix_(stops, stops)] * (most > 0)
            gain = np.add.outer(prizes[stops], prizes[stops]) - scale * length
            gain += self._weighted(layer, stops, length, own[layer] + own[_ALL])
            # An edge lies on one cycle at most, so only its best layer counts.
            gains[np.ix_(stops, stops)] = np.maximum(gains[np.ix_(stops, stops)], gain * most)
        return int(need - sum(gains[gains > 0].tolist()))

    def _homes(self, decisions: tuple[Decision, ...]) -> tuple[dict[int, set[int]], list[int]]:
        """Return the layers that are left to each stop that was decided on, and the anchors."""
        homes: dict[int, set[int]] = {}
        anchors: list[int] = []
        for number, at_least, bound in decisions:
            if self.row(number).kind == "entering":
                continue
            is_yes_or_no = self.row(number).kind == "shares" and bound == at_least
            require(is_yes_or_no, "a split is neither on a border nor on sharing a cycle")
            _, stop, named = self.expressions[number]
            require(set(named) <= set(anchors), "a split names a stop that is no anchor")
            left = homes.setdefault(stop, set([*anchors, _REST][: self.cycles]))
            homes[stop] = left & set(named) if at_least else left - set(named)
            if homes[stop] == {_REST}:
                anchors.append(stop)
                for layers in (each for each in homes.values() if _REST in each):
                    layers.add(stop)
                    layers -= {_REST} if len(anchors) == self.cycles else set()
                homes[stop] = {stop}
        return homes, anchors

    def _usable(self, layer: int, homes: dict[int, set[int]]) -> tuple[Ints, Ints]:
        """Return a layer's stops, and how often it can use each edge; 0 below the diagonal."""
        is_allowed = np.arange(self.count) > 0
        is_allowed[[stop for stop, layers in homes.items() if layer not in layers]] = False
        marks = []
        if layer != _REST:
            marks = [layer, *(stop for stop in homes if homes[stop] == {layer} and stop != layer)]
            is_allowed &= 2 * self._ways(layer) <= self.longest
        stops = np.flatnonzero(is_allowed)
        length = self.length[np.ix_(stops, stops)]
        around = length + (self._ways_round(marks[:_MOST_MARKS], stops) if marks else 0)
        # A loop, or an edge there and back, is a whole cycle and so has all the marks.
        is_whole: Flags = np.ones(length.shape, dtype=np.bool_)
        for mark in marks:
            is_whole &= np.logical_or.outer(stops == mark, stops == mark)
        most = 1 + (is_whole & (2 * length <= self.longest) & (self.graph.min_stops <= 2))
        np.fill_diagonal(most, is_whole.diagonal())
        return stops, np.triu(most * (around <= self.longest))

    def _ways_round(self, marks: list[int], stops: Ints) -> Ints:
        """Return the shortest way from each stop to each other by all marks, in any order."""
        through: dict[tuple[int, int], int] = {}
        for order in permutations(marks):
            way = sum(int(self._ways(one)[other]) for one, other in pairwise(order))
            through[order[0], order[-1]] = min(way, through.get((order[0], order[-1]), way))
        least = np.full((len(stops), len(stops)), FORBIDDEN)
        for (first, last), way in through.items():
            ends = np.add.outer(self._ways(first)[stops] + way, self._ways(last)[stops])
            np.minimum(least, ends, out=least)
        return least

    def _weighted(self, layer: int, stops: Ints, length: Ints, terms: list[Term]) -> Ints:
        """Return the weighted sum of some terms on each edge between a layer's stops."""
        inside = np.zeros((len(terms), self.count), dtype=np.bool_)
        weights, at_stop = np.zeros((3, len(terms)), np.int64), np.zeros(self.count, np.int64)
        for at, (row, _, weight) in enumerate(terms):
            form: Any = row.counts()
            inside[at, form.members] = True
            weights[0, at] = weight // 2 if row.kind == "entering" else weight * form.border
            at_stop[form.stop] += weights[0, at]
            if row.kind in ("idling", "stretches"):
                weights[1 if row.kind == "idling" else 2, at] = 2 * weight
        # The weights of the sets that hold both of two stops.
        both, inside = np.zeros((3, len(stops), len(stops)), dtype=np.int64), inside[:, stops]
        for at, holds in enumerate(inside.T):
            both[:, at] = weights[:, holds] @ inside[holds]
        borders, excesses, travels = both
        each = borders.diagonal() - at_stop[stops]
        total = np.add.outer(each, each) - 2 * borders
        if layer == _REST:
            radii = np.add.outer(self.radius[stops], self.radius[stops])
            np.fill_diagonal(radii, 0)
            return total + excesses * np.maximum(length - radii, 0)
        leaving = travels.diagonal()[:, None] - travels
        back = leaving * self._ways(layer)[stops]
        return total - (travels + leaving + leaving.T) * length - back - back.T


def _row(kind: str, form: Any, **limits: int) -> Row:
    return Row(kind, lambda: form, **limits)


def _form_of(term: Term) -> _Form:
    form = term.row.counts()
    require(isinstance(form, _Form), "a term is neither a cut nor a border")
    require(term.row.kind != "entering" or term.weight % 2 == 0, "a border's weight is odd")
    assert isinstance(form, _Form)
    return form
