"""Ways to divide the solutions of a node in two, which the engines share."""

import math
from typing import TypeAlias

import numpy as np

from minmaxroute.common.arrays import Floats
from minmaxroute.data.evidence.proof import Constraint, Entering, Expression
from minmaxroute.graphs.separation import grown_sets

Split: TypeAlias = tuple[Expression, int]

# A set that is entered more nearly a whole number of times leaves one child like its parent.
_LEAST_FRACTIONALITY = 0.2
# Sets that differ in less than this share of their tasks make much the same split. Grown sets are
# mostly alike, so this many are looked at for each that is wanted.
_UNLIKE, _SETS_A_SPLIT = 0.25, 30


def sides(split: Split) -> tuple[Constraint, Constraint]:
    """Return the two constraints of a split, of which every solution meets one."""
    expression, bound = split
    return Constraint(expression, False, bound), Constraint(expression, True, bound + 1)


def doubt(values: Floats) -> Floats:
    """Return the distance of each value from the nearest integer."""
    return np.abs(values - np.rint(values))


def set_splits(between: Floats, count: int) -> list[Split]:
    """Return unlike sets of tasks that a fractional number of routes enters."""
    if len(between) < 4 or not count:
        return []
    order, crossing = grown_sets(between, np.arange(1, len(between)))
    entering = crossing / 2
    sizes = np.arange(1, order.shape[1] + 1)
    # A large set with a light cut says the most about how the work is shared.
    unsure = doubt(entering)
    score = np.where(
        unsure > _LEAST_FRACTIONALITY, unsure * np.sqrt(sizes) / np.maximum(entering, 1), 0
    )
    splits: list[Split] = []
    chosen: list[set[int]] = []
    for flat in np.argsort(-score, axis=None)[
        : min(_SETS_A_SPLIT * count, np.count_nonzero(score))
    ]:
        seed, last = divmod(int(flat), order.shape[1])
        tasks = set(order[seed, : last + 1].tolist())
        if all(len(tasks ^ other) > _UNLIKE * len(tasks | other) for other in chosen):
            chosen.append(tasks)
            splits.append((Entering(tuple(sorted(tasks))), math.floor(entering[seed, last])))
            if len(splits) == count:
                break
    return splits
