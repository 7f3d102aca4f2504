"""Looks for a solution by diving: fixes one route of the LP after another, and prices again.

Where a cap leaves much room, branching takes dozens of dear levels to come to a solution. No bound
rests on a dive, so its pricing is heuristic.
"""

import numpy as np

from minmaxroute.common.arrays import Array, Flags
from minmaxroute.data.problems.fleet_graph import Assigned
from minmaxroute.data.problems.tasks import TaskGraph
from minmaxroute.exact.backends.highs_lp import LinearProgramError
from minmaxroute.exact.branching.splits import doubt
from minmaxroute.exact.routes import columns, tuning
from minmaxroute.exact.routes.column_generation import CAREFUL, QUICK, ColumnGeneration
from minmaxroute.exact.routes.pricing.memory import COLOURS
from minmaxroute.exact.routes.pricing.pricer import TooHardError


def dive(generation: ColumnGeneration, effort: float) -> Assigned | None:
    """Return a whole solution of the LP under fewer links, if one turns up with some effort."""
    pricer, most_work = generation.pricer, generation.pricer.work + effort
    generation.master.solve()
    graph, links, failures = pricer.layout.graph, pricer.allowed, 0
    allowed, choices, check_node = links, _choices(generation), generation.check

    def check() -> None:
        check_node()
        if pricer.work > most_work:
            raise TooHardError

    try:
        for _ in range(tuning.STEPS_A_ROUTE * pricer.layout.most_routes):
            fewer = _only_along(graph, allowed, choices.pop()) if choices else allowed
            pricer.prepare(pricer.resources, fewer)
            trial = generation.under()
            trial.check = check
            # The beam bounds the labels, so the memory may grow freely.
            trial.remember(trial.memory.against(generation.master.support().paths, COLOURS - 1))
            trial.converge(QUICK)
            trial.converge(CAREFUL)
            if trial.master.room < -tuning.NO_ROOM:
                failures += 1
                if failures > tuning.DIVE_FAILURES or not choices:
                    return None
            elif (routes := trial.master.whole_solution()) is not None:
                return routes
            else:
                generation, allowed, choices = trial, fewer, _choices(trial)
    except (TooHardError, LinearProgramError):
        return None
    finally:
        pricer.prepare(pricer.resources, links)
    return None


def _choices(generation: ColumnGeneration) -> list[Array]:
    """Return the elementary routes that the LP takes in part, in rising order of amount."""
    graph, (paths, amounts) = generation.pricer.layout.graph, generation.master.support()
    order = (at for at in np.argsort(amounts) if doubt(amounts[at]) > tuning.FRACTIONAL)
    return [paths[at] for at in order if columns.is_elementary(graph, paths[at])]


def _only_along(graph: TaskGraph, allowed: Flags, path: Array) -> Flags:
    """Return the links without any other way to or from the tasks of a route."""
    visits = path[path >= 0]
    is_served = np.isin(graph.task, graph.task[visits]) & (graph.task > 0)
    fewer = allowed & ~(is_served[:, None] | is_served)
    own = fewer[columns.ranks_of(path[None])[0]]
    own[visits[:-1], visits[1:]] = True
    if graph.symmetric:
        own[graph.mirror[visits[1:]], graph.mirror[visits[:-1]]] = True
    return fewer
