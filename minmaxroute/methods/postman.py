"""The methods for postman walks."""

from concurrent.futures import ThreadPoolExecutor

from minmaxroute.data.postman import PostmanProblem
from minmaxroute.data.roads import Roads
from minmaxroute.data.search import Search
from minmaxroute.exact.postman import tour
from minmaxroute.exact.postman.aggregate import Aggregate
from minmaxroute.heuristics.improve import Improver, polish, search_routes, warm_start
from minmaxroute.methods.tasks import prove_by_routes, route_bound
from minmaxroute.models.registry import find_formulation

# Shares of the time that is left.
_TOUR_SHARE = 0.25
_AGGREGATE_SHARE = 0.2
_BOUND_SHARE = 0.5

# Up to this many streets, the route engine finishes one walk before Pyomo has been imported.
_FEW_STREETS = 15


def auto(search: Search[PostmanProblem]) -> None:
    """Try the cheap bounds, then the aggregate LP, and leave the rest to the route engine."""
    aggregate = _open(search)
    if not search.done:
        warm_start(search)
    if not search.done:
        aggregate.raise_bound(_AGGREGATE_SHARE * search.remaining)
    problem = search.problem
    if not search.done and problem.vehicles == 1 and len(problem.required_streets) > _FEW_STREETS:
        _solve_for_one(search)
    if not search.done:
        prove_by_routes(search)
    polish(search)


def heuristic(search: Search[PostmanProblem]) -> None:
    """Improve the split of a postman tour. Only the cheap bounds are computed."""
    _open(search)
    if not search.done:
        search_routes(search)
    polish(search)


def model(search: Search[PostmanProblem]) -> None:
    """Solve one Pyomo formulation whole, from the heuristic's walks."""
    find_formulation("postman", search.settings.formulation)
    if _start(search):
        from minmaxroute.exact.whole_model import solve_formulation

        solve_formulation(search)
    polish(search)


def routes(search: Search[PostmanProblem]) -> None:
    """Run the route engine without the aggregate LP."""
    if _start(search):
        prove_by_routes(search)
    polish(search)


def _open(search: Search[PostmanProblem]) -> Aggregate:
    """Report SPT and CPP/k, and offer the split of the postman tour."""
    problem = search.problem
    roads = Roads(problem)
    aggregate = Aggregate(search, roads)
    duties = len(problem.required_streets)
    if duties < problem.vehicles * problem.min_stops:
        fleet = f"{problem.vehicles} postmen {problem.min_stops} each"
        search.prove_infeasible("counting", f"{duties} required streets cannot give {fleet}")
        return aggregate
    search.prove("SPT", tour.shortest_path_tour(roads))
    if tour.suits_matching(roads):
        route, least = tour.matched_tour(roads)
    else:
        route, least = aggregate.single_tour(_TOUR_SHARE * search.remaining)
    search.prove("CPP/k", -(-least // roads.walks))
    search.offer(tour.split_plan(problem, route))
    return aggregate


def _start(search: Search[PostmanProblem]) -> bool:
    """Find walks for an exact method to beat, and tell whether there is anything left to do."""
    _open(search)
    if not search.done:
        warm_start(search)
    return not search.done


def _solve_for_one(search: Search[PostmanProblem]) -> None:
    """Solve the aggregate model, which is exact for one postman, with the heuristic beside it."""
    from minmaxroute.exact.backends.run import run_model
    from minmaxroute.models.postman_aggregate import postman_aggregate

    improver = Improver(search, search.settings.seed + 1)
    with ThreadPoolExecutor(1) as pool:
        solving = pool.submit(
            run_model,
            postman_aggregate(search.problem),
            search,
            start=search.plan,
            name="aggregate model",
        )
        while search.settings.thread_count > 1 and not (solving.done() or search.done):
            improver.run(1.0)
        solving.result()


def _aggregate_bounds(search: Search[PostmanProblem]) -> None:
    aggregate = _open(search)
    if search.plan is not None:
        aggregate.raise_bound(_BOUND_SHARE * search.remaining)


METHODS = {"auto": auto, "heuristic": heuristic, "model": model, "routes": routes}
BOUNDS = (_aggregate_bounds, route_bound)
