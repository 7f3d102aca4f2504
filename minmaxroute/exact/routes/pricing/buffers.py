"""Allocates the arrays of the labelling, since its kernels allocate none."""

import numpy as np

from minmaxroute.common.arrays import Ints
from minmaxroute.exact.routes.pricing import ranking
from minmaxroute.exact.routes.pricing.labels import (
    BUCKETS,
    FRONT,
    HEAP_ENTRY,
    INBOUND,
    LABEL,
    WIDEST_BEAM,
    Front,
    Groups,
    Ranked,
    Workspace,
)
from minmaxroute.exact.routes.pricing.lanes import LANES


def new_space(visits: int, resources: int, size: int) -> Workspace:
    """Return the buffers for a pass of so many labels."""
    return Workspace(
        labels=np.empty(size, LABEL),
        values=np.empty((size, resources), np.int64),
        heap=np.empty(size, HEAP_ENTRY),
        settled=np.empty(size, np.int32),
        front=_new_front(LANES + visits * FRONT),
        front_end=np.empty(visits, np.int64),
        filed=np.empty(visits, np.int64),
        weeded=np.empty(visits, np.int64),
        sorter=np.zeros(FRONT + 1, HEAP_ENTRY),
        beam=np.empty((visits, WIDEST_BEAM)),
        ceiling=np.empty(visits),
        groups=Groups(
            cheapest=np.empty(BUCKETS * visits),
            last=np.empty(BUCKETS * visits, np.int32),
            inbound=np.empty((visits, visits), INBOUND),
            open=np.empty(visits, np.int64),
            waiting=np.empty(BUCKETS, np.int64),
            behind=np.empty(visits * visits, np.int32),
        ),
    )


def ranked_labels(space: Workspace, count: int, mirror: Ints, shift: int) -> Ranked:
    """Return the settled labels of a pass, each under the mirror of its visit."""
    visits, resources = len(mirror), space.values.shape[1]
    ranked = Ranked(
        front=_new_front(LANES + count),
        values=np.empty((LANES + count, resources), np.int64),
        first=np.empty(visits + 1, np.int64),
        end=np.empty((visits, BUCKETS), np.int32),
        least=np.empty((visits, BUCKETS)),
        shift=shift,
    )
    ranking.rank_labels(space, mirror, ranked)
    return ranked


def _new_front(size: int) -> Front:
    memory, low, high = (np.empty(size, np.int64) for _ in range(3))
    return Front(np.empty(size), np.empty(size), memory, low, high, np.empty(size, np.int32))
