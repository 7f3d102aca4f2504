"""The methods for postman walks."""

from functools import partial

from minmaxroute.common.errors import InputError, InvalidRoutesError
from minmaxroute.data.evidence.proof import CountingProof, FarTasksProof
from minmaxroute.data.problems.nearby import MOST_FOR_QUICK_TABLE
from minmaxroute.data.problems.postman import PostmanProblem
from minmaxroute.data.problems.roads import Roads
from minmaxroute.exact.bounds import simple
from minmaxroute.exact.postman import tour, workload
from minmaxroute.exact.postman.aggregate import Aggregate
from minmaxroute.exact.postman.covering import Covering
from minmaxroute.exact.postman.engine import TopWalks
from minmaxroute.exact.postman.hard_streets import HardStreets
from minmaxroute.heuristics.catalogue import DEFAULT, check_heuristic
from minmaxroute.heuristics.improve import polish, search_routes, warm_start
from minmaxroute.heuristics.last_resort import offer_nearest_neighbour
from minmaxroute.methods import tasks
from minmaxroute.methods.precompile import first_run
from minmaxroute.models.size import check_model_method
from minmaxroute.search.schedule import Activity, Job, run_together
from minmaxroute.search.state import Search

# Shares of the time that is left.
_TOUR_SHARE = 0.15
_AGGREGATE_SHARE = 0.2
_BOUND_SHARE = 0.5
_COVERING_SHARE = 0.4

# Without an engine, the search for walks that fit a cap ends after so many idle iterations.
_PATIENCE_A_STREET = 500

# Up to this many streets, the route engine finishes one walk before Pyomo has been imported.
_FEW_STREETS = 15
# With fewer streets, the route engine is quick enough on all of them.
_MANY_STREETS = 60


def auto(search: Search[PostmanProblem]) -> None:
    """Try the cheap bounds, then the aggregate LP, and leave the rest to the route engine."""
    tasks.note_unused_options(search)
    aggregate = _start(search)
    if not search.done:
        _prove(search, aggregate)
    polish(search)


def heuristic(search: Search[PostmanProblem]) -> None:
    """Improve the split of a postman tour. Only the cheap bounds are computed."""
    tasks.note_unused_options(search)
    _open(search)
    if not search.done:
        with first_run(search, needs_routes=False):
            is_default = search.settings.heuristic in (None, DEFAULT)
            if is_default and search.plan is not None and Covering.suits(search.problem):
                patience = _PATIENCE_A_STREET * search.problem.task_count
                Covering(search).improve(_COVERING_SHARE * search.remaining, patience)
            search_routes(search)
    polish(search)


def model(search: Search[PostmanProblem]) -> None:
    """Solve one Pyomo formulation whole, from the heuristic's walks."""
    check_model_method(search.problem, search.settings)
    _start(search)
    if not search.done:
        from minmaxroute.methods.whole_model import solve_formulation

        solve_formulation(search)
    polish(search)


def routes(search: Search[PostmanProblem]) -> None:
    """Run the route engine without the aggregate LP."""
    if not tasks.suits_routes(search.problem.graph):
        most = tasks.MOST_VISITS // 2
        raise InputError(f"method 'routes' takes fewer than {most} two-way streets; use 'auto'")
    tasks.note_unused_options(search)
    _start(search)
    if not search.done:
        run_together(search, [*_engine(search, None), *_coverings(search), tasks.Improving(search)])
    polish(search)


def _open(search: Search[PostmanProblem]) -> Aggregate | None:
    """Report SPT and CPP/k, and offer the split of the postman tour.

    Those and the aggregate LP assume closed walks from one depot, so a fleet has its own bounds.
    """
    problem = search.problem
    check_heuristic(problem, search.settings.heuristic)
    if not problem.fleet.is_plain:
        tasks.count(search)
        if not search.settled or search.plan is not None:
            simple.round_trip(search)
            workload.service_bound(search)
        return None
    roads = Roads(problem)
    aggregate = Aggregate(search, roads)
    duties = len(problem.required_streets)
    if duties < problem.vehicles * problem.min_stops:
        fleet = f"{problem.vehicles} postmen {problem.min_stops} each"
        cause = f"{duties} required streets cannot give {fleet}"
        search.prove_infeasible("counting", cause, CountingProof())
        return aggregate
    if problem.rules:
        tasks.count(search)
        if search.settled:
            return aggregate
    search.prove("SPT", tour.shortest_path_tour(roads), FarTasksProof(()))
    if roads.count > MOST_FOR_QUICK_TABLE:
        # All else waits for the table of shortest paths, which slows every other thread too.
        offer_nearest_neighbour(search)
    if tour.suits_matching(roads):
        route, least = tour.matched_tour(roads)
    else:
        route, least = aggregate.single_tour(_TOUR_SHARE * search.remaining)
    search.prove("CPP/k", -(-least // roads.walks))
    most = problem.rule_book.most_total if problem.rules else None
    if most is not None and least > problem.units.limit(most.at_most):
        search.prove_infeasible("CPP/k", f"even one walk along all streets breaks {most}")
    try:
        search.offer(tour.split_plan(problem, route))
    except InvalidRoutesError:
        if not problem.rules:
            raise
    return aggregate


def _start(search: Search[PostmanProblem]) -> Aggregate | None:
    """Find walks for an exact method to beat."""
    aggregate = _open(search)
    if not search.done:
        with first_run(search, needs_routes=search.settings.method != "model"):
            warm_start(search)
    return aggregate


def _prove(search: Search[PostmanProblem], aggregate: Aggregate | None) -> None:
    """Run the LP and then the route engine, if it suits, with the heuristic beside them."""
    problem = search.problem
    engine: list[Activity] = []
    if aggregate is None:
        job = Job(lambda: workload.parity_bound(search, _AGGREGATE_SHARE * search.remaining))
        engine = _engine(search, None)
    elif problem.vehicles == 1 and len(problem.required_streets) > _FEW_STREETS:
        job = Job(lambda: _solve_for_one(search, aggregate))
    elif not tasks.suits_routes(problem.graph):
        share = _BOUND_SHARE if search.settings.thread_count > 1 else _AGGREGATE_SHARE
        job = Job(lambda: aggregate.raise_bound(share * search.remaining))
    else:
        job = Job(lambda: aggregate.raise_bound(_AGGREGATE_SHARE * search.remaining))
        engine = _engine(search, aggregate)
    coverings = _coverings(search)
    if coverings and problem.task_count >= _MANY_STREETS:
        engine.append(HardStreets(search))

    def is_due() -> bool:
        """A root's first LP is long, and wasted on a cap that soon falls."""
        return job.is_finished() and all(each.has_had_chance() for each in coverings)

    waiting = [work.after(is_due) for work in engine]
    run_together(search, [job, *waiting, *coverings, tasks.Improving(search)])


def _engine(search: Search[PostmanProblem], aggregate: Aggregate | None) -> list[Activity]:
    return tasks.route_activities(search, partial(TopWalks, aggregate=aggregate))


def _coverings(search: Search[PostmanProblem]) -> list[Covering]:
    return [Covering(search)] if Covering.suits(search.problem) else []


def _solve_for_one(search: Search[PostmanProblem], aggregate: Aggregate) -> None:
    """Solve the aggregate LP and then the aggregate model, which is exact for one postman."""
    aggregate.raise_bound(_AGGREGATE_SHARE * search.remaining)
    needs_routes = search.settings.proofs_only and tasks.suits_routes(search.problem.graph)
    # The model knows no rules. One walk that keeps them shows that every shorter one does.
    rules_may_bind = bool(search.problem.rules) and search.plan is None
    if not (search.done or needs_routes or rules_may_bind):
        from minmaxroute.exact.backends.run import run_model
        from minmaxroute.models.postman_aggregate import postman_aggregate

        formulation = postman_aggregate(search.problem)
        run_model(formulation, search, "highs", start=search.plan, name="aggregate model")
    # The solver's tolerances can leave the last unit open.
    tasks.prove_by_routes(search)


def _aggregate_bounds(search: Search[PostmanProblem]) -> None:
    aggregate = _open(search)
    if aggregate is None:
        workload.parity_bound(search, _BOUND_SHARE * search.remaining)
    elif search.plan is not None:
        aggregate.raise_bound(_BOUND_SHARE * search.remaining, even_if_done=True)


METHODS = {"auto": auto, "heuristic": heuristic, "model": model, "routes": routes}
BOUNDS = (_aggregate_bounds, tasks.route_bound)
