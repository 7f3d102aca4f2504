"""The evidence behind the forest bound. Arrays have an entry for each stop, in units."""

from typing import NamedTuple

from minmaxroute.common.arrays import Floats, Ints


class ForestProof(NamedTuple):
    """Penalties for leaving and entering each stop, under which no forest is short."""

    leaving: Floats
    entering: Floats


class PotentialsProof(NamedTuple):
    """Penalties and potentials, under which every forest with its ends weighs more than nothing.

    Attributes
    ----------
    cap
        The cap that gives each stop its window of positions. The bound may be lower.
    controls
        The Bernstein control points of each stop's potential, over its window.
    order, gaps
        The stops in a line, with a gap between each and the next. No arc weighs less than the
        widest gap between its ends.
    """

    cap: int
    leaving: Floats
    entering: Floats
    controls: Floats
    order: Ints
    gaps: Floats
