"""Tiny problems of all four kinds with their optima, and certificates for them."""

import json
import math
import threading
from functools import cache
from unittest.mock import patch

from minmaxroute.certificates.checking import certified_units
from minmaxroute.certificates.simple import INFEASIBLE
from minmaxroute.certificates.writing import certificate_of
from minmaxroute.common import clock
from minmaxroute.data.evidence.proof import SameRoute
from minmaxroute.exact.edges.caps import branch_on_edges
from minmaxroute.exact.routes import branching, cutting
from minmaxroute.exact.routes.enumeration.pool import RoutePool
from minmaxroute.exact.routes.pricing.memory import Memory
from minmaxroute.exact.routes.pricing.pricer import TooHardError
from minmaxroute.methods.tasks import route_activities
from minmaxroute.search.schedule import run_together
from minmaxroute.search.settings import Settings
from minmaxroute.search.state import Search
from tests import brute_force, tiny, tiny_criteria, tiny_streets

TASK_KINDS = ("depot", "side", "no-depot", "postman")
KINDS = (*TASK_KINDS, "criteria")


@cache
def tiny_case(kind, seed, size=6):
    """Return a problem and its optimum by brute force, which is infinite if there is none."""
    if kind == "criteria":
        case = tiny_criteria.case(seed)
        problem, best = case.problem, case.optimum
    elif kind == "postman":
        problem = tiny_streets.postman_problem(seed, size)
        best = tiny_streets.optimum(problem)
    else:
        makers = {"depot": tiny.depot_problem, "side": tiny.side_problem}
        problem = makers.get(kind, tiny.no_depot_problem)(seed, size)
        best = brute_force.optimum(problem)
    return problem, math.inf if best is None else best


def checked_bound(certificate, problem):
    """Return the bound on the user's numbers; infinity stands for infeasibility."""
    units = certified_units(certificate, problem)
    return math.inf if units == INFEASIBLE else problem.units.value(units)


def steady_clock():
    """Let time pass only as a search's threads look at it, so that proofs repeat exactly."""
    looks = 0

    def now():
        nonlocal looks
        looks += threading.current_thread() is not threading.main_thread()
        return looks * 1e-4

    return patch.object(clock, "now", now)


def certificate_by(work, problem):
    """Run some work that no heuristic helps, and return its certificate as a file would hold it."""
    with steady_clock():
        search = Search(problem, Settings(time_limit=None, threads=1))
        work(search)
    return json.loads(json.dumps(certificate_of(problem, *search.evidence())))


def by_routes(search):
    run_together(search, route_activities(search))


def by_weak_routes(search, work=by_routes):
    """The route engine with no listing, no subset rows and tiny ng-sets, so that it must branch."""
    nearest = Memory.nearest
    with (
        patch.object(RoutePool, "add", side_effect=TooHardError),
        patch.object(cutting, "subset_row_cuts", return_value=[]),
        patch.object(Memory, "nearest", lambda graph, links, size: nearest(graph, links, 2)),
    ):
        work(search)


def by_pairs(search):
    """The weak route engine, which splits on pairs of tasks wherever it can."""
    candidates = branching.candidates

    def pairs_first(*arguments):
        splits = candidates(*arguments)
        return [split for split in splits if isinstance(split[0], SameRoute)] or splits

    with patch.object(branching, "candidates", pairs_first):
        by_weak_routes(search)


def by_unlisted_routes(search):
    with patch.object(RoutePool, "add", side_effect=TooHardError):
        by_routes(search)


by_edges = branch_on_edges
