"""Separation: finds constraints that all tours meet and a fractional solution breaks."""

import numpy as np

from minmaxroute.common.arrays import Flags, Floats, Ints
from minmaxroute.data.evidence.proof import Blossom, Constraint, Entering, KTour
from minmaxroute.exact.edges import tuning
from minmaxroute.exact.edges.rows import EdgeRows
from minmaxroute.graphs.flows import light_tree_cuts, surplus_pieces
from minmaxroute.graphs.separation import light_cuts

# An LP's values are off by less than this.
_NOISE = 1e-6


def between_nodes(count: int, tail: Ints, head: Ints, uses: Floats) -> Floats:
    """Return the use of all edges between every two nodes, in either direction."""
    used = np.flatnonzero(uses)
    between = np.zeros((count, count))
    np.add.at(between, (tail[used], head[used]), uses[used])
    np.add.at(between, (head[used], tail[used]), uses[used])
    return between


def subtour_cuts(between: Floats) -> list[Constraint]:
    """Return sets of nodes that are entered less than once."""
    sets = light_cuts(between, 2 - tuning.SUBTOUR_VIOLATION)
    return [Constraint(Entering(_members(inside)), True, 1) for inside in sets]


def blossom_cuts(between: Floats, *, teeth_at_depot: bool) -> list[Constraint]:
    """Return the most violated blossoms: a border cannot be crossed by an odd set of edges alone.

    The handles come from a cut tree under the distance of each use from 0 or 1, which misses no
    most violated blossom (Letchford, Reinelt and Theis 2008).
    """
    one, other = np.divmod(np.flatnonzero(between > 0), len(between))
    one, other = one[one < other], other[one < other]
    uses, may_be_tooth = between[one, other], teeth_at_depot | (one > 0)
    is_tooth = (uses > 0.5) & may_be_tooth
    cost = np.where(is_tooth, 1 - uses, uses)
    if np.count_nonzero(kept := cost > _NOISE) < 3:
        return []
    below = 1 - tuning.BLOSSOM_VIOLATION
    handles = light_tree_cuts(len(between), one[kept], other[kept], cost[kept], below)
    crossing = handles[:, one] != handles[:, other]
    teeth = crossing & is_tooth
    # An even number of teeth is made odd by the edge that costs least to add or to drop.
    changes = np.where(crossing, np.where(may_be_tooth, abs(1 - 2 * uses), np.inf), np.inf)
    is_even = teeth.sum(axis=1) % 2 == 0
    teeth[np.arange(len(teeth)), changes.argmin(axis=1)] ^= is_even
    values = (crossing * cost).sum(axis=1) + np.where(is_even, changes.min(axis=1), 0.0)
    found = np.flatnonzero((values < below) & (teeth.sum(axis=1) > 1))
    # A small handle makes a sparse row, and the violation is then shared among fewer edges.
    rating = (1 - values[found]) / np.sqrt(handles[found].sum(axis=1))
    cuts, most = [], max(tuning.NEW_BLOSSOMS, len(between) // tuning.NODES_A_BLOSSOM)
    for at in found[np.argsort(-rating, kind="stable")[:most]].tolist():
        pairs = tuple(zip(one[teeth[at]].tolist(), other[teeth[at]].tolist(), strict=True))
        cuts.append(Constraint(Blossom(_members(handles[at]), pairs), True, 1 - len(pairs)))
    return cuts


def k_tour_cuts(rows: EdgeRows, chosen: Ints, uses: Floats, cap: int) -> list[Constraint]:
    """Return the sets of stops that violate their k-tour cuts most, by one minimum cut."""
    graph, count = rows.tours.graph, rows.count
    assert graph is not None
    used = np.flatnonzero(uses)
    chosen, uses = chosen[used], uses[used]
    tail, head = rows.tours.edges.tail[chosen], rows.tours.edges.head[chosen]
    at_tail, at_head, toll = (part * uses for part in rows.k_tour_parts(chosen, cap))
    brings = graph.service + np.bincount(tail, at_tail, count)
    brings += np.bincount(head, at_head, count)
    sets = surplus_pieces(tail, head, toll, brings.astype(np.float64))
    return [
        Constraint(KTour(tuple(s.tolist()), cap), False, -int(graph.service[s].sum())) for s in sets
    ]


def _members(inside: Flags) -> tuple[int, ...]:
    return tuple(np.flatnonzero(inside).tolist())
