"""Runs the labelling: the lightest route, the links of light routes, and their sets of tasks."""

from typing import Any, NamedTuple

import numpy as np

from minmaxroute.certificates.fields import require
from minmaxroute.certificates.routes import enumeration, labelling
from minmaxroute.certificates.routes.labelling import Goal
from minmaxroute.certificates.routes.labels import (
    ENDLESS,
    FULL,
    NEVER,
    NEXT,
    TALLY,
    UNSETTLED,
    VALUES,
    VISIT,
    WEIGHT,
    Ends,
    LabelGraph,
    fill_lightest,
    lightest_route,
)
from minmaxroute.certificates.routes.resources import Resource, limits
from minmaxroute.common.arrays import Flags, Ints

TOO_HARD = "checking it takes more time or memory than any step should"

# Rows cost memory only once they are written, so the first table is large enough for most passes.
_ROWS = (2**20, 2**23)
_FEWEST_ROWS, _MOST_CELLS = 2**18, 2**28
_FRONT, _BANDS = 2048, 256


class EndlessPathError(Exception):
    """A path has more stops than there are tasks, so it may be circling for free."""


class Prices(NamedTuple):
    """The weight of each link between visits, and the marks as ``LabelGraph`` has them."""

    link: Ints
    marks: Ints
    recalled: Ints
    penalty: Ints
    lone: Ints


class Pricing:
    """The routes from one anchor, over the usable links.

    A feasible route starts each visit within half of the first resource from one end or the other.
    So labels up to the half, from both ends, meet every route.
    """

    def __init__(
        self, anchor: int, usable: Flags, prices: Prices, resources: Resource, stops: int
    ) -> None:
        self.anchor, self._stops, self._visits = anchor, stops, len(usable)
        self._links = np.nonzero(usable)
        marks = prices.marks.copy()
        marks[anchor] = 0
        networks, banning = [], words((prices.penalty == NEVER)[:, None])[0]
        for backward in (False, True):
            here, there = np.nonzero(usable.T) if backward else self._links
            link = (there, here) if backward else (here, there)
            first = np.searchsorted(here, np.arange(self._visits + 1))
            along = (np.ascontiguousarray(there), prices.link[link], resources.use[link])
            bounds = limits(resources, anchor, backward=backward)
            marking = (marks, prices.recalled, prices.penalty, prices.lone, banning)
            networks.append(LabelGraph(anchor, first, *along, *bounds, *marking))
        self._forward, self._backward = networks
        self._lean = prices.link[anchor] - prices.link[:, anchor]
        self._half = (int(self._forward.horizon[0]) + 1) // 2
        self._columns = VALUES + len(self._forward.horizon) + marks.shape[1]

    def lightest(self, limit: int) -> int:
        """Return the weight of the lightest route, or ``limit + 1`` if that is less."""
        goal = Goal(self._half, limit, self._stops)
        nothing = self._ends(np.zeros((0, self._columns), dtype=np.int64))
        self._heads = heads = self._extend(self._forward, nothing, goal)[0]
        if self._is_reversible():
            tails = heads.copy()
            tails[:, WEIGHT] -= self._lean[heads[:, VISIT]]
        else:
            tails = self._extend(self._backward, nothing, goal)[0]
        heads = heads[np.argsort(heads[:, VISIT])]
        weight = lightest_route(self._forward, heads, self._ends(tails), *goal[:2])
        require(weight < NEVER, TOO_HARD)
        return weight

    def _is_reversible(self) -> bool:
        """Tell whether both directions have the same paths, whose weights differ by ``_lean``."""
        tails, heads = self._links
        weight = self._forward.weight - self._lean[heads] + self._lean[tails]
        levelled: tuple[Any, ...] = self._forward._replace(weight=weight)
        backward: tuple[Any, ...] = self._backward
        return all(map(np.array_equal, levelled, backward))

    def useful_links(self, limit: int) -> tuple[Ints, Ints]:
        """Return the tails and heads of the links on routes within a weight. Call it second."""
        goal = Goal(-1, limit, self._stops)
        useful = self._extend(self._forward, self._completions(limit), goal)[1]
        return self._links[0][useful], self._links[1][useful]

    def routes(self, limit: int, cost: Ints) -> tuple[Ints, Ints, Ints]:
        """Return the marks, weight and costs of the elementary routes within a weight, by set.

        ``cost`` has several numbers for each pair of visits, along its last axis.
        """
        ends = self._completions(limit)
        network = self._forward._replace(recalled=np.full_like(self._forward.recalled, -1))
        along = np.ascontiguousarray(cost[self._links])
        for rows in _heights(max(self._columns, cost.shape[2])):
            paths, table = self._table(rows, network, root=0), np.zeros(rows // 4, dtype=np.int64)
            sums = np.zeros((rows, cost.shape[2] - 1), dtype=np.int64)
            count = enumeration.enumerate_routes(network, ends, limit, along, paths, sums, table)
            if count != FULL:
                break
        require(count > 0, TOO_HARD)
        whole = 1 + np.flatnonzero(paths[1:count, VISIT] == self.anchor)
        tallies = np.column_stack([paths[whole, TALLY], sums[whole]])
        return paths[whole, VALUES + len(network.horizon) :], paths[whole, WEIGHT], tallies

    def _completions(self, limit: int) -> Ends:
        """Return labels that dominate the end, however long, of every route within a weight."""
        goal = Goal(self._half, limit, self._stops)
        return self._ends(self._extend(self._backward, self._ends(self._heads), goal)[0])

    def _extend(self, network: LabelGraph, ends: Ends, goal: Goal) -> tuple[Ints, Flags]:
        visits = self._visits
        for rows in _heights(self._columns):
            space = labelling.Space(
                labels=self._table(rows, network, root=visits),
                last=np.arange(visits),
                cursor=np.repeat(np.arange(visits), np.diff(network.first)),
                front=np.empty((visits, _FRONT, 3), dtype=np.int64),
                size=np.zeros(visits, dtype=np.int64),
                champion=np.full((visits, 4), NEVER),
                heap=np.empty(rows, dtype=np.int64),
                useful=np.zeros(len(network.head), dtype=np.bool_),
            )
            space.labels[self.anchor, NEXT] = visits
            count = labelling.extend(network, ends, goal, space)
            if count == ENDLESS:
                raise EndlessPathError
            if count != FULL:
                break
        require(count > 0, TOO_HARD)
        labels = space.labels[visits:count]
        return labels[labels[:, NEXT] != UNSETTLED], space.useful

    def _table(self, rows: int, network: LabelGraph, root: int) -> Ints:
        """Return room for labels, with the anchor's own in row ``root`` and zeros before it."""
        table = np.empty((rows, self._columns), dtype=np.int64)
        table[: root + 1] = 0
        table[root, VISIT] = self.anchor
        table[root, VALUES : VALUES + len(network.initial)] = network.initial
        return table

    def _ends(self, labels: Ints) -> Ends:
        labels = labels[np.lexsort((labels[:, VALUES], labels[:, VISIT]))]
        first = np.searchsorted(labels[:, VISIT], np.arange(self._visits + 1))
        shift = (max(int(self._forward.horizon[0]), 0) // _BANDS).bit_length()
        by_band = np.full((self._visits, _BANDS), NEVER)
        ends = Ends(labels, first, np.empty(len(labels), dtype=np.int64), by_band, shift)
        fill_lightest(ends)
        return ends


def _heights(columns: int) -> list[int]:
    """Return the rows of the tables to try in turn: powers of two, and fewer if rows are wide."""
    require(_FEWEST_ROWS * columns <= _MOST_CELLS, TOO_HARD)
    most = 1 << (_MOST_CELLS // columns).bit_length() - 1
    return sorted({min(rows, most) for rows in _ROWS})


def words(flags: Flags) -> Ints:
    """Pack each column of flags into a row of 64-bit words."""
    padded = np.zeros((flags.shape[1], -(-len(flags) // 64) * 64), dtype=np.bool_)
    padded[:, : len(flags)] = flags.T
    return np.packbits(padded, axis=1, bitorder="little").view("<i8").astype(np.int64)
