"""The arrays that the labelling kernels read and write."""

from typing import Any, NamedTuple, TypeAlias

import numpy as np

from minmaxroute.common.arrays import Array, Floats, Ints

# One element of a structured array.
Record: TypeAlias = Any

# An index of this type spares Numba the test for one that counts from the end.
unsigned: Any = np.uint32

LABEL = np.dtype(
    [
        ("reduced_cost", "f8"),
        ("value", "i8"),  # of the first resource
        ("memory", "i8"),  # one bit for each task that the path may not serve again yet
        ("odd_low", "i8"),  # one bit for each pair row with an unpaired visit
        ("odd_high", "i8"),
        ("index", "u4"),
        ("parent", "i4"),
        ("visit", "u4"),
        ("stops", "i4"),
        ("sibling", "i4"),  # the label before it in its group
        ("tested", "u4"),  # how many labels its visit had when it was made
    ],
    align=True,
)

# A link as its head sees it. The group that it leads from lies ``back`` before the bucket's first.
INBOUND = np.dtype([("reduced_cost", "f8"), ("back", "i8")], align=True)
HEAP_ENTRY = np.dtype([("value", "i8"), ("reduced_cost", "f4"), ("index", "u4")], align=True)

MOST_PAIR_ROWS, MOST_LONE_ROWS = 128, 63
BUCKETS = 256
# The labels of a visit that new ones are tested against. With a power of two, all fronts would
# compete for the same lines of the cache.
FRONT = 4112
# The sizes of a lead that a test of dominance tells apart at a glance, and the widest beam.
LEADS, WIDEST_BEAM = 64, 128


class PricingGraph(NamedTuple):
    """The links open to routes from one anchor, in one direction.

    The links from ``u`` go to ``head[first[u]:first[u + 1]]``, in order of what they add to the
    first resource. Resource ``r`` grows from ``x`` to
    ``max(x + use[u, v, r], ready[v, r]) + stay[v, r]``, which may not pass ``most[v, r]``. Two
    paths from opposite ends join if their values and the link between them fit ``horizon``. A
    value of the first resource, shifted right by ``shift``, is the number of its bucket.
    """

    anchor: int
    first: Ints
    head: Ints
    use: Ints
    ready: Ints
    stay: Ints
    most: Ints
    initial: Ints
    horizon: Ints
    shift: int


class ReducedCosts(NamedTuple):
    """The parts of a path's reduced cost, and what it remembers.

    ``keep[u, v]`` has the memory bits that survive a link and ``bit[v]`` that of the task served.
    ``member[v]`` and ``recalled[v]`` are two words of pair rows: those that count the visit, and
    those whose memory includes it. A row's ``penalty`` is due for each pair of such visits; but if
    its bit of the first word is in ``lone``, it is due for a route that leaves one unpaired.
    ``dear[i]`` has the rows of that word whose penalty is over ``(i + 1) / leads_a_unit``.
    """

    link: Floats
    keep: Ints
    bit: Ints
    member: Ints
    recalled: Ints
    penalty: Floats
    lone: int
    dear: Ints
    leads_a_unit: float


class Front(NamedTuple):
    """Labels field by field, and by visit.

    ``cheapest[i]`` is the least cost of the visit's labels up to i, and ``label[i]`` its index.
    """

    reduced_cost: Floats
    cheapest: Floats
    memory: Ints
    odd_low: Ints
    odd_high: Ints
    label: Array


class Groups(NamedTuple):
    """The settled labels of each bucket and visit, in that order, which follow a link together.

    A group has its least cost and its ``last`` label. ``inbound[v]`` has the ``open[v]`` links by
    which groups can reach v so far. The others, as ``tail * visits + head``, wait for the bucket in
    which they first can: ``waiting`` has the first for each bucket, and ``behind`` the next.
    """

    cheapest: Floats
    last: Array
    inbound: Array
    open: Ints
    waiting: Ints
    behind: Array


class Workspace(NamedTuple):
    """Buffers for one pass.

    The ``front`` has settled labels of each visit v, up to ``front_end[v]``: the ``weeded[v]`` that
    were left when it was last weeded, and the latest of the ``filed[v]`` so far. ``beam[v]`` has
    their least costs. No new label at v is of use unless it is cheaper than ``ceiling[v]``.
    """

    labels: Array
    values: Ints
    heap: Array
    settled: Array
    front: Front
    front_end: Ints
    filed: Ints
    weeded: Ints
    sorter: Array
    beam: Floats
    ceiling: Floats
    groups: Groups


class Ranked(NamedTuple):
    """All settled labels of a pass, in order of the first of their ``values`` at each visit.

    Those of visit ``v`` start at ``first[v]``. Those up to bucket b end before ``end[v, b]``, and
    the cheapest of them costs ``least[v, b]``.
    """

    front: Front
    values: Ints
    first: Ints
    end: Array
    least: Floats
    shift: int


class Care(NamedTuple):
    """When a label counts as dominated although it is not.

    That is when ``beam`` settled ones undercut it, or when it gains less than ``tolerance`` on one.
    """

    beam: int
    tolerance: float


EXACT = Care(beam=2**30, tolerance=1e-14)


class Limits(NamedTuple):
    """How far a pass goes.

    Paths that reach a visit after ``half`` of the first resource are dropped, unless ``beyond``
    is set and the opposite pass can complete them within the cost ``threshold``; otherwise the
    opposite pass must be empty. ``work[0]`` is the most steps to take. A label must also be
    cheaper than ``corridor[b, v]`` for its bucket and visit; later buckets take the last row.
    """

    half: int
    beyond: bool
    threshold: float
    care: Care
    stops: int
    work: Ints
    corridor: Floats
