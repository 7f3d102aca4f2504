"""The methods for problems of stops, with a depot or without."""

from collections.abc import Callable
from typing import Any

from minmaxroute.data.errors import InputError
from minmaxroute.data.problem import TaskProblem
from minmaxroute.data.search import Search
from minmaxroute.data.tours import Tours
from minmaxroute.exact import simple_bounds
from minmaxroute.exact.engine import EdgeProving, edge_bound
from minmaxroute.exact.forest import forest_bound
from minmaxroute.exact.schedule import Activity, run_together
from minmaxroute.exact.tuning import T
from minmaxroute.heuristics.improve import polish, search_routes, warm_start
from minmaxroute.methods import tasks

Method = Callable[[Search[Any]], None]

MOST_EDGE_NODES = 3000

# Pricing slows down sharply beyond this many stops a route.
_LONG_ROUTE = 30
_HOPELESS_ROUTE = 60


def quick_bounds(search: Search[TaskProblem]) -> None:
    """Report the bounds that take no time."""
    simple_bounds.counting(search)
    if not search.settled or search.plan is not None:
        has_depot = search.problem.graph.has_depot
        (simple_bounds.round_trip if has_depot else simple_bounds.spread)(search)


def exact(prove: Method) -> Method:
    """Wrap a way to prove: quick bounds and a warm start before, and tidier routes after."""

    def method(search: Search[Any]) -> None:
        quick_bounds(search)
        warm_start(search)
        if not search.done:
            prove(search)
        polish(search)

    return method


def heuristic(search: Search[TaskProblem]) -> None:
    """Look for routes, with only the quick bounds."""
    quick_bounds(search)
    search_routes(search)
    polish(search)


class _Forest(Activity):
    def __init__(self, search: Search[TaskProblem]) -> None:
        self._search = search

    def weight(self) -> float:
        return 0.0 if self.spent or self.running else 1.0

    def run(self, thread: int, seconds: float) -> None:
        forest_bound(self._search, min(self._search.remaining / 4, 60))


def auto(search: Search[TaskProblem]) -> None:
    """Give most of the time to the engine that suits the length of the routes."""
    graph = search.problem.graph
    has_limits = graph.loads is not None or graph.schedule is not None
    used = sum(map(bool, search.plan)) if search.plan and not graph.minmax else graph.vehicles
    stops_a_route = graph.task_count / max(used, 1)
    one_tour = graph.vehicles == 1 and graph.schedule is None
    only_total = one_tour or not (graph.minmax or has_limits or graph.min_stops > 1)
    activities: list[Activity] = []
    if _suits_edges(search) and (only_total or stops_a_route > _LONG_ROUTE or not tasks.suits_routes(graph)):
        activities.append(EdgeProving(search))
    if not activities or (stops_a_route < _HOPELESS_ROUTE and not (only_total and graph.max_length > search.cap)):
        activities += tasks.route_activities(search)
    if graph.task_count > 60 and not (only_total and activities and graph.task_count < 500):
        activities.insert(0, _Forest(search))
    run_together(search, [*activities, tasks.Improving(search)])


def by_routes(search: Search[TaskProblem]) -> None:
    """Run the route engine alone."""
    if not tasks.suits_routes(search.problem.graph):
        most = tasks.MOST_VISITS if search.problem.graph.has_depot else tasks.MOST_ANCHORS
        raise InputError(f"method 'routes' takes fewer than {most} stops; use 'auto'")
    tasks.prove_by_routes(search)


def by_edges(search: Search[TaskProblem]) -> None:
    """Run the edge engine alone."""
    if not _suits_edges(search):
        raise InputError(
            f"method 'edges' takes a depot or one vehicle, and at most {MOST_EDGE_NODES:,} stops"
        )
    run_together(search, [EdgeProving(search), tasks.Improving(search)])


def by_model(search: Search[Any]) -> None:
    """Solve one Pyomo formulation whole."""
    from minmaxroute.exact.whole_model import solve_formulation

    solve_formulation(search)


def _suits_edges(search: Search[TaskProblem]) -> bool:
    return Tours.suit(search.problem) and 1 < len(search.problem.labels) <= MOST_EDGE_NODES


def _edge_bound(search: Search[TaskProblem]) -> None:
    if _suits_edges(search):
        tasks.first_routes(search)
        edge_bound(search, search.remaining / 2)


METHODS: dict[str, Method] = {
    "auto": exact(auto),
    "heuristic": heuristic,
    "routes": exact(by_routes),
    "edges": exact(by_edges),
    "model": exact(by_model),
}
BOUNDS: tuple[Method, ...] = (
    quick_bounds,
    lambda search: forest_bound(search, search.remaining / 4),
    _edge_bound,
    tasks.route_bound,
)
