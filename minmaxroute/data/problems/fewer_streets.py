"""A postman problem in which only some of the required streets must be served."""

from collections.abc import Iterable
from copy import copy
from dataclasses import replace

import numpy as np

from minmaxroute.data.problems.postman import PostmanProblem

# What a problem derives from its network alone, and from the streets that are required too.
_SHARED = ("units", "length_units", "lengths", "paths")
_OWN = ("serving_steps", "_street_names")


def with_fewer_streets(problem: PostmanProblem, streets: Iterable[int]) -> PostmanProblem:
    """Return the problem of serving some required streets, without rules, in the same units.

    Walks that serve all streets serve these too, so its bounds hold for the whole problem.
    """
    fewer = copy(problem)
    for name in _SHARED:
        setattr(fewer, name, getattr(problem, name))
    for name in _OWN:
        vars(fewer).pop(name, None)
    fewer.required_streets = sorted(streets)
    required = np.isin(np.arange(len(problem.streets)), fewer.required_streets)
    fewer.streets, fewer.min_stops = replace(problem.streets, required=required), 0
    fewer._take_rules(())
    return fewer
