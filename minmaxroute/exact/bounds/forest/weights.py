"""What an arc weighs: the least that the potential rises along it, wherever a route may take it.

A *position* is how far a route has come. Each node has a window of positions, and a *potential*,
which is a polynomial on that window. If every potential is the position itself, an arc weighs its
length.
"""

import math
from typing import NamedTuple, TypeAlias

import numpy as np

from minmaxroute.common.arrays import Floats, Ints
from minmaxroute.common.compiled import inlined, lean_kernel, subroutine
from minmaxroute.exact.bounds.forest.tuning import CLOSE_ENOUGH, LEAST_USE

# Degree 7 gives a bound about 0.1% lower, and degree 15 hardly more. Between fewer samples, the
# ascent would hide dips of the weights.
DEGREE, SAMPLES = 11, 32
_TERMS = DEGREE + 1

_Cubic: TypeAlias = tuple[float, float, float, float]
# A node's window, and the offset, slope and wobble of its potential.
Outline: TypeAlias = tuple[float, float, float, float, float]


class Frame(NamedTuple):
    """The potential of each node over its window, from ``low`` to ``high``.

    Attributes
    ----------
    offset, slope, wobble
        A line, and the most by which the potential strays from it.
    zoom, terms
        The factor that makes the window 2 wide, and the coefficients on [-1, 1].
    closed
        The weight of an arc that fits no position.
    """

    low: Floats
    high: Floats
    offset: Floats
    slope: Floats
    wobble: Floats
    zoom: Floats
    terms: Floats
    closed: float

    @classmethod
    def blank(cls, count: int, closed: float) -> "Frame":
        """Return one of so many nodes, with all else zero."""
        low, high, offset, slope, wobble, zoom = np.zeros((6, count))
        return cls(low, high, offset, slope, wobble, zoom, np.zeros((count, _TERMS)), closed)


class Arcs(NamedTuple):
    """Arcs between nodes, and by how much each advances the position."""

    tail: Ints
    head: Ints
    length: Floats


class Sampler(NamedTuple):
    """Chebyshev points on [0, 1], in ever finer grids that end at ``ends``, and room for values."""

    points: Floats
    ends: Ints
    values: Floats

    @classmethod
    def new(cls) -> "Sampler":
        """Return one for a single thread."""
        sizes = SAMPLES * 4 ** np.arange(4)
        points = np.concatenate([(1 - np.cos(np.linspace(0, np.pi, size))) / 2 for size in sizes])
        return cls(points, np.append(0, sizes.cumsum()), np.empty(sizes[-1]))


@inlined
def outline_of(frame: Frame, node: int) -> Outline:
    """Return what a rough weight needs of a node."""
    return (
        frame.low[node],
        frame.high[node],
        frame.offset[node],
        frame.slope[node],
        frame.wobble[node],
    )


@inlined
def _window(tail: Outline, head: Outline, length: float) -> tuple[float, float]:
    """Return the first and the last position at which an arc may be begun."""
    first, last = head[0] - length, head[1] - length
    return tail[0] if tail[0] > first else first, tail[1] if tail[1] < last else last


@inlined
def rough_weight(tail: Outline, head: Outline, length: float, closed: float) -> float:
    """Return at most an arc's weight, from the lines alone."""
    (first, last), (_, _, offset, slope, wobble) = _window(tail, head, length), head
    steeper = slope - tail[3]
    rise = offset - tail[2] + slope * length + steeper * (first if steeper >= 0 else last)
    return rise - wobble - tail[4] if first <= last else closed


@inlined
def _cubics(terms: Floats) -> tuple[_Cubic, _Cubic, _Cubic]:
    """Take a polynomial out of its array, which lets several points be worked out at once."""
    return (
        (terms[0], terms[1], terms[2], terms[3]),
        (terms[4], terms[5], terms[6], terms[7]),
        (terms[8], terms[9], terms[10], terms[11]),
    )


@inlined
def _cubic(terms: _Cubic, at: float) -> float:
    return terms[0] + terms[1] * at + (terms[2] + terms[3] * at) * (at * at)


@inlined
def _value(cubics: tuple[_Cubic, _Cubic, _Cubic], at: float) -> float:
    low, middle, high = _cubic(cubics[0], at), _cubic(cubics[1], at), _cubic(cubics[2], at)
    fourth = (at * at) * (at * at)
    return low + (middle + high * fourth) * fourth


@inlined
def _stretch(frame: Frame, tail: int, head: int, length: float) -> tuple[float, ...]:
    """Return the start and width of an arc's window on the tail's [-1, 1], then the head's."""
    first, last = _window(outline_of(frame, tail), outline_of(frame, head), length)
    here = (first - frame.low[tail]) * frame.zoom[tail] - 1
    there = (first + length - frame.low[head]) * frame.zoom[head] - 1
    return here, (last - first) * frame.zoom[tail], there, (last - first) * frame.zoom[head]


@inlined
def _sample(
    frame: Frame, tail: int, head: int, length: float, points: Floats, values: Floats
) -> None:
    """Write how much the potential rises along an arc, at each of some points of its window."""
    here, here_width, there, there_width = _stretch(frame, tail, head, length)
    leaving, entering = _cubics(frame.terms[tail]), _cubics(frame.terms[head])
    for point in range(len(points)):
        after = _value(entering, there + there_width * points[point])
        values[point] = after - _value(leaving, here + here_width * points[point])


@subroutine
def close_weight(
    frame: Frame, tail: int, head: int, length: float, enough: float, sampler: Sampler
) -> float:
    """Return at most the weight of an arc: more than ``enough``, or else nearly all of it.

    At a Chebyshev point the rise is a trigonometric polynomial of the angle. By Bernstein's
    inequality, its second derivative is at most the square of its degree times its amplitude.
    """
    one, other = outline_of(frame, tail), outline_of(frame, head)
    weight, (first, last) = (
        rough_weight(one, other, length, frame.closed),
        _window(one, other, length),
    )
    if first > last or frame.wobble[tail] + frame.wobble[head] == 0:
        return weight
    for grid in range(len(sampler.ends) - 1):
        points = sampler.points[sampler.ends[grid] : sampler.ends[grid + 1]]
        _sample(frame, tail, head, length, points, sampler.values)
        least, most = np.inf, -np.inf
        for point in range(len(points)):
            value = sampler.values[point]
            least, most = value if value < least else least, value if value > most else most
        dip = (DEGREE * math.pi / (2 * len(points) - 2)) ** 2 / 2
        weight = least - dip / (1 - dip) * (most - least) / 2
        if weight > enough or least - weight <= CLOSE_ENOUGH * length:
            break
    return weight


@lean_kernel
def bound_weights(
    frame: Frame, arcs: Arcs, enough: Floats, sampler: Sampler, weights: Floats
) -> None:
    """Write at most the weight of each arc, and nearly all of it unless it is over ``enough``."""
    for arc in range(len(weights)):
        tail, head, length = arcs.tail[arc], arcs.head[arc], arcs.length[arc]
        weights[arc] = close_weight(frame, tail, head, length, enough[arc], sampler)


class Flow(NamedTuple):
    """The mean ``use`` of each arc in the last forests, in ``shares`` over its samples.

    The shares move towards the cheapest positions, as fast as ``eagerness`` says. ``moments`` has,
    for each node, the powers of the positions at which it is entered, less those at which it is
    left.
    """

    use: Floats
    shares: Floats
    eagerness: Floats
    moments: Floats


@inlined
def _shift_shares(shares: Floats, values: Floats, least: float, eagerness: float) -> None:
    """Take a gradient step, and project onto the simplex by Michelot's method."""
    for point in range(SAMPLES):
        shares[point] -= eagerness * (values[point] - least)
    level, count = -1.0, SAMPLES + 1
    while True:
        total, above = 0.0, 0
        for point in range(SAMPLES):
            total += shares[point] * (shares[point] > level)
            above += shares[point] > level
        level = max((total - 1) / above, level)
        if above >= count:
            break
        count = above
    for point in range(SAMPLES):
        shares[point] = max(shares[point] - level, 0.0)


@inlined
def _add_powers(moments: Floats, amount: float, at: float) -> None:
    for power in range(_TERMS):
        moments[power] += amount
        amount *= at


@lean_kernel
def sample_weights(
    frame: Frame, arcs: Arcs, chosen: Ints, flow: Flow, sampler: Sampler, weights: Floats
) -> None:
    """Write about the weight of some arcs, and move the flow. Nothing here proves anything."""
    points, values = sampler.points[: sampler.ends[1]], sampler.values
    for arc in chosen:
        tail, head, length = arcs.tail[arc], arcs.head[arc], arcs.length[arc]
        first, last = _window(outline_of(frame, tail), outline_of(frame, head), length)
        if first > last:
            weights[arc] = frame.closed
            continue
        _sample(frame, tail, head, length, points, values)
        least = other_least = np.inf
        for point in range(0, SAMPLES, 2):  # Two chains of comparisons take half the time of one.
            least = values[point] if values[point] < least else least
            other_least = values[point + 1] if values[point + 1] < other_least else other_least
        least = min(least, other_least)
        weights[arc] = least
        if flow.use[arc] < LEAST_USE:
            continue
        shares, stretch = flow.shares[arc], _stretch(frame, tail, head, length)
        _shift_shares(shares, values, least, flow.eagerness[arc])
        for point in range(SAMPLES):
            if shares[point] > 0:
                amount, at = flow.use[arc] * shares[point], points[point]
                _add_powers(flow.moments[tail], -amount, stretch[0] + stretch[1] * at)
                _add_powers(flow.moments[head], amount, stretch[2] + stretch[3] * at)
