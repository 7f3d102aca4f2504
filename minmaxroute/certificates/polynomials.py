"""Polynomials on [0, 1], each a column of whole Bernstein control points.

A polynomial lies between its least and its greatest control point, and passes through the first and
the last. De Casteljau's steps are averages, so rounding them down only lowers the polynomial.
"""

import numpy as np

from minmaxroute.common.arrays import Ints

# A point of [0, 1] is a whole number of so many bits.
_BITS = 31
_ONE = 1 << _BITS
# Pieces are halved until a bound is this close to a value that is reached, or so many times.
_CLOSE, _MOST_HALVINGS = 1 << 14, 30


def part(controls: Ints, first: Ints, last: Ints, width: Ints) -> Ints:
    """Return polynomials that lie under these on the stretch ``first / width`` to ``last / width``.

    The ends of the stretch move by less than two steps of the grid, which costs at most that times
    the steepest rise.
    """
    begin, end = _ratio(first, width), _ratio(last, width)
    steepest = (len(controls) - 1) * ((abs(np.diff(controls, axis=0)).max(axis=0) >> _BITS) + 1)
    front = _split(controls, end)[0]
    return _split(front, (begin << _BITS) // np.maximum(end, 1))[1] - 2 * steepest


def least(controls: Ints, enough: Ints) -> Ints:
    """Return a bound under each polynomial: at least ``enough``, or else close to its minimum."""
    owner, wanted = np.arange(controls.shape[1]), enough.copy()
    bound = np.full(len(owner), np.iinfo(np.int64).max)
    for halvings in range(_MOST_HALVINGS + 1):
        np.minimum.at(wanted, owner, np.minimum(controls[0], controls[-1]) - _CLOSE)
        lowest = controls.min(axis=0)
        is_open = (lowest < wanted[owner]) & (halvings < _MOST_HALVINGS)
        np.minimum.at(bound, owner[~is_open], lowest[~is_open])
        if not is_open.any():
            break
        controls = np.hstack(_split(controls[:, is_open], np.array(_ONE // 2)))
        owner = np.tile(owner[is_open], 2)
    return bound


def _split(controls: Ints, at: Ints) -> tuple[Ints, Ints]:
    """Return the polynomials before and after a point."""
    before, after = np.empty_like(controls), np.empty_like(controls)
    for level in range(len(controls)):
        before[level], after[-1 - level] = controls[0], controls[-1]
        rise = np.diff(controls, axis=0)
        # The product is taken in two parts, as it would not fit into 64 bits.
        controls = controls[:-1] + (rise >> _BITS) * at + ((rise & _ONE - 1) * at >> _BITS)
    return before, after


def _ratio(amount: Ints, width: Ints) -> Ints:
    """Return a share of a width below 2**52, rounded down to the grid, by long division."""
    quotient, width = np.zeros_like(amount), np.maximum(width, 1)
    for bits in (11, 10, 10):
        digit, amount = np.divmod(amount << bits, width)
        quotient = (quotient << bits) + digit
    return quotient
