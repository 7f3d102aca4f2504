"""Whole-number units, in which every bound is computed."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from numpy.typing import ArrayLike

from minmaxroute.data.arrays import Floats, Ints, Number

# Stands for infinity. Every sum of allowed lengths stays below half of it, and 30,000 of them
# still fit in 64 bits.
FORBIDDEN = 2**48

# With lengths that no decimal grid holds, "optimal" means a relative gap of at most this.
OPTIMALITY_TOLERANCE = 1e-6

# With such lengths, a limit is also met when it is passed by this share.
FEASIBILITY_TOLERANCE = Fraction(1, 10**9)

_MOST_DECIMALS = 6
_BLOCK = 1 << 18


@dataclass(frozen=True)
class Units:
    """How the user's numbers map to integers.

    Attributes
    ----------
    scale
        Units in 1. A power of ten when ``exact``; otherwise a power of two, so that scaling a
        float makes no error of its own.
    exact
        Whether every number is a whole count of units. If not, numbers are rounded down, so a
        lower bound in units still holds for the user's numbers.
    """

    scale: Number
    exact: bool

    @classmethod
    def fitting(cls, *values: ArrayLike, terms: int) -> "Units":
        """Choose units for non-negative values, of which a solution adds at most ``terms``."""
        arrays = [np.asarray(array, dtype=np.float64) for array in values]
        largest = max((block.max(initial=0.0) for block in _finite_blocks(arrays)), default=0.0)
        ceiling = FORBIDDEN // (2 * max(terms, 1))
        for decimals in range(_MOST_DECIMALS + 1):
            scale = 10**decimals
            if largest > ceiling / scale:
                break
            if all((np.rint(b * scale) / scale == b).all() for b in _finite_blocks(arrays)):
                return cls(scale, exact=True)
        exponent = math.floor(math.log2(ceiling) - math.log2(largest))
        return cls(2.0 ** min(exponent, 1000), exact=False)

    def down(self, values: ArrayLike) -> Ints:
        """Convert lengths to units, never upwards. Infinity becomes ``FORBIDDEN``."""
        array = np.asarray(values, dtype=np.float64)
        flat = array.reshape(-1)
        converted = np.empty(flat.size, dtype=np.int64)
        to_whole = np.rint if self.exact else np.floor
        for first in range(0, flat.size, _BLOCK):
            block = slice(first, first + _BLOCK)
            converted[block] = np.minimum(to_whole(flat[block] * self.scale), FORBIDDEN)
        return converted.reshape(array.shape)

    def limit(self, value: float | None) -> int:
        """Return the most units that meet an upper limit; ``FORBIDDEN - 1`` if there is none."""
        if value is None or math.isinf(value):
            return FORBIDDEN - 1
        return min(math.floor(self._allowance(value) * Fraction(self.scale)), FORBIDDEN - 1)

    def within(self, amount: Fraction, limit: float | None) -> bool:
        """Tell whether a sum of ``fraction`` values meets an upper limit."""
        return limit is None or math.isinf(limit) or amount <= self._allowance(limit)

    def fraction(self, value: float) -> Fraction:
        """Return the number that the user meant, so that 0.1 + 0.2 is 0.3."""
        if self.exact:
            return Fraction(round(float(value) * self.scale), int(self.scale))
        return Fraction(float(value))

    def number(self, amount: Fraction) -> Number:
        """Return a sum of ``fraction`` values as the user would write it."""
        return int(amount) if self.exact and self.scale == 1 else float(amount)

    def value(self, count: int) -> Number:
        """Convert a count of units to the user's numbers."""
        return self.number(int(count) / Fraction(self.scale))

    def cap_below(self, objective: Number) -> int:
        """Return the cap, in units, whose refutation proves ``objective`` optimal."""
        if self.exact:
            return round(objective * self.scale) - 1
        return math.ceil(objective * self.scale * (1 - 0.9 * OPTIMALITY_TOLERANCE)) - 1

    def _allowance(self, limit: float) -> Fraction:
        written = Fraction(str(float(limit)))
        return written if self.exact else written * (1 + FEASIBILITY_TOLERANCE)


def _finite_blocks(arrays: list[Floats]) -> Iterator[Floats]:
    """Walk the finite entries in pieces, so that a large matrix is never copied whole."""
    for array in arrays:
        flat = array.reshape(-1)
        for first in range(0, flat.size, _BLOCK):
            block = flat[first : first + _BLOCK]
            yield block[np.isfinite(block)]
