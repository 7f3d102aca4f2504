"""The kinds of route that a solution may have, and what their weights can add up to."""

from typing import NamedTuple

import numpy as np

from minmaxroute.certificates.routes.labels import HEAVIEST
from minmaxroute.certificates.routes.resources import Resource, resources
from minmaxroute.common.arrays import Flags, Ints
from minmaxroute.data.problems.tasks import TaskGraph
from minmaxroute.data.problems.units import FORBIDDEN


class Links:
    """The links of one graph of the fleet, under a cap.

    ``lengths`` include the service at a link's head. ``resources`` has the limits without and with
    a count of the stops.
    """

    def __init__(self, graph: TaskGraph, cap: int) -> None:
        self.longest = min(cap, graph.max_length)
        links = graph.link[np.ix_(graph.end, graph.start)]
        links[graph.task[:, None] == graph.task] = FORBIDDEN
        for task in graph.rules.barred:
            links[:, graph.task == task] = FORBIDDEN
        if not graph.has_depot and graph.min_stops <= 1:
            np.fill_diagonal(links, 0)
        self.lengths: Ints = links + graph.service
        self.sums = [limit.weight[np.ix_(graph.end, graph.start)] for limit in graph.rules.sums]
        self.resources: list[Resource] = [
            resources(graph, links, cap, count_stops=counted) for counted in (False, True)
        ]


class Source(NamedTuple):
    """The routes from one anchor over the links of one graph, which vehicles of a type take."""

    anchor: int
    links: Links
    type: int


def all_links(sources: list[Source], *, has_depot: bool) -> Flags:
    """Return what each source's routes may use. A cycle avoids the anchors before its own."""
    usable = np.array([each.links.lengths <= each.links.longest for each in sources])
    for rank, source in enumerate(() if has_depot else sources):
        earlier = [0, *(each.anchor for each in sources[:rank])]
        usable[rank][earlier, :] = usable[rank][:, earlier] = False
        others = np.delete(np.arange(usable.shape[1]), source.anchor)
        usable[rank, others, others] = False
    return usable


class Budget(NamedTuple):
    """The routes of a solution weigh at most ``fixed``, and an ``allowance`` more for each route.

    Both count in parts of ``2 ** shift``. Allowances, and the ``counts`` of routes, go by type.
    """

    fixed: int
    allowances: list[int]
    counts: list[range]
    shift: int

    def enough(self, kind: int) -> int:
        """Return a weight above which it makes no difference how light a type's routes are."""
        allowance, counts = self.allowances[kind], self.counts[kind]
        if len(self.counts) == 1:
            # The lightest route of a solution weighs at most the mean.
            return clipped(max((self.fixed + m * allowance >> self.shift) // m for m in counts))
        return HEAVIEST if counts[0] else clipped(allowance >> self.shift)

    def slack(self, least: list[int]) -> int:
        """Return by how much a solution's routes can pass the ``least`` weights of their types."""
        spare = (a - (w << self.shift) for a, w in zip(self.allowances, least, strict=True))
        gains = (max(m[0] * each, m[-1] * each) for m, each in zip(self.counts, spare, strict=True))
        return self.fixed + sum(gains) >> self.shift


def clipped(limit: int) -> int:
    """No route's weight is near ``HEAVIEST`` in size, so a limit beyond it says no more."""
    return max(min(limit, HEAVIEST), -HEAVIEST)
