"""The evidence behind the bounds of a postman problem. It describes, and computes nothing.

Lengths are in units. A *duty* is a required street, and a *pass* is a traversal that does not
serve. Passes follow ``problem.passing_steps``. The *border* of a vertex set is every street with
exactly one end in it. Weights and potentials are whole multiples of ``1 / denominator``.
"""

from dataclasses import dataclass
from typing import NamedTuple

from minmaxroute.data.evidence.proof import TreeProof


class BorderCut(NamedTuple):
    """The border of ``vertices``, which exclude the depot, has at least ``passes`` passes.

    An *odd cut* has ``tours == 0``: an odd number of duties is on the border, and ``passes`` is 1.

    A *tour cut* says that at least ``tours`` walks serve a duty that touches the set, so ``passes``
    is twice that, less the duties on the border. Let ``r = tours - 1``. One of two reasons rules
    out r walks.

    *Counting.* Some duty touches the set and ``r == 0``; or the duties that do not touch it are
    too few to give ``min_stops`` to each of the other ``vehicles - r`` walks.

    *Work.* ``r * cap`` is less than the sum of

    - the lengths of the duties that touch the set;
    - weight times ``passes`` over ``inner``, which lists earlier cuts on subsets as (position,
      weight). The *load* of a step, the weight of those that it crosses, is at most its length;
    - the 2r cheapest ways between the depot and the border. With d the shorter distance, there or
      back, of a street's outer end, a duty offers d once, and a passing step offers
      ``d + length - load`` any number of times.

    The sum is what any walks that serve those duties need at least. It must also rule out every
    smaller number of walks, down to one.
    """

    vertices: tuple[int, ...]
    passes: int
    tours: int
    inner: tuple[tuple[int, int], ...] = ()


@dataclass(frozen=True)
class AggregateProof:
    """Weights of cuts which show that walks of at most ``cap`` each total at least ``total``.

    The reduced length of a passing step is its length, less the weights of the cuts that it
    crosses, less the potential of its origin, plus that of its target. Then ``total`` is the
    following, rounded up:

    - the lengths of the duties, and weight times ``passes`` over the cuts;
    - for each duty, the potential of its target less that of its origin, in the direction that it
      allows where this is least;
    - each negative reduced length, times the number of duties plus m, where m is the lesser of
      that number and ``vehicles``. Without potentials, a step and the step back count as one.

    So no solution beats ``bound``, the lesser of ``cap + 1`` and ``total / m`` rounded up.
    ``potentials`` is empty if no direction matters.
    """

    cap: int
    total: int
    bound: int
    denominator: int
    cuts: tuple[BorderCut, ...]
    weights: tuple[int, ...]
    potentials: tuple[int, ...]


class WorkloadProof(NamedTuple):
    """The length that a fleet must walk fits into no lower cap, at its speeds.

    That length is the duties', or for closed walks the ``total`` of a proof with odd cuts alone.
    """

    parity: AggregateProof | None = None


class FewerStreetsProof(NamedTuple):
    """A finished tree of the route engine, for the problem of serving only ``streets``."""

    streets: tuple[int, ...]
    tree: TreeProof
