"""The methods for problems of stops, with a depot or without."""

from collections.abc import Callable
from typing import Any

from minmaxroute.common.errors import InputError
from minmaxroute.data.problems.problem import TaskProblem
from minmaxroute.data.problems.tasks import TaskGraph
from minmaxroute.data.problems.tours import Tours
from minmaxroute.data.problems.units import HIGHEST_CAP
from minmaxroute.exact.bounds import simple
from minmaxroute.exact.bounds.forest.ascent import forest_bound
from minmaxroute.exact.cycles.proving import CycleProving, cycle_bound
from minmaxroute.exact.edges.caps import EdgeProving, edge_bound
from minmaxroute.heuristics.improve import polish, search_routes, warm_start
from minmaxroute.methods import tasks
from minmaxroute.methods.precompile import first_run
from minmaxroute.models.size import check_model_method
from minmaxroute.search.schedule import Job, run_together
from minmaxroute.search.state import Search

Method = Callable[[Search[Any]], None]

# The edge engine keeps arrays with an entry for every pair of stops.
MOST_EDGE_NODES = 3000

# The cycle engine prices every pair of stops in each layer, round after round.
_MOST_CYCLE_STOPS = 1000

# Stops times the stops of a cycle. Below this, the route engine soon passes the cycle engine.
_QUICK_CYCLE_PRICING = 1000

# The cycle engine's claim on time where the route engine is slow to get through its first LP.
_CYCLE_EAGERNESS = 4.0

# Stops a route. The longer routes are, the slower their pricing and the closer the edge LP.
_SHORT_ROUTE, _LONG_ROUTE, _HOPELESS_ROUTE = 20, 50, 70

# From this many stops, the forest gives a good bound sooner than the edge LP does.
_FOREST_BEFORE_EDGES = 500
# From this many, the route LP under a cap is so slow that the forest's potentials pass it.
_FOREST_BEFORE_ROUTES = 120
# From this many stops a route, the edge LP's blossoms gain more than the forest's potentials.
_NEARLY_ONE_TOUR = 150

# Seconds. Most proofs by routes are over before the bounds that back them up would be of use.
_BACKUP_DELAY = 1.5

# Stops times a fleet's subproblems. From here on the first route LP takes so long that it would
# keep the edge LP from giving any bound, so it waits for that.
_SLOW_PRICING = 1000

# The edge engine's claim on time where the route engine is the likelier to finish.
_BACKUP_EAGERNESS = 0.1

# Beside the engines, the forest gets at most this share of all threads' time, and of one's. It ends
# sooner below a few thousand stops. In ``bound``, each leaves time for the stronger ones after it.
_FOREST_SHARE, _MOST_FOREST_SHARE = 0.42, 0.85
_FOREST_BOUND_SHARE, _EDGE_BOUND_SHARE = 0.25, 0.5


def quick_bounds(search: Search[TaskProblem]) -> None:
    """Report the bounds that take no time."""
    tasks.count(search)
    if not search.settled or search.plan is not None:
        has_depot = search.problem.graph.has_depot
        (simple.round_trip if has_depot else simple.spread)(search)


def exact(prove: Method, *, uses_model: bool = False) -> Method:
    """Wrap a way to prove: quick bounds and a warm start before, and tidier routes after."""

    def method(search: Search[Any]) -> None:
        if uses_model:
            check_model_method(search.problem, search.settings)
        else:
            tasks.note_unused_options(search)
        quick_bounds(search)
        with first_run(search, needs_routes=not uses_model):
            warm_start(search, brief=not uses_model)
        if not search.done:
            prove(search)
        polish(search)

    return method


def heuristic(search: Search[TaskProblem]) -> None:
    """Look for routes, with only the quick bounds."""
    tasks.note_unused_options(search)
    quick_bounds(search)
    with first_run(search, needs_routes=False):
        search_routes(search)
    polish(search)


def auto(search: Search[TaskProblem]) -> None:
    """Run the engine that suits the length of the routes, or several where that is unclear."""
    graph = search.problem.graph
    used = sum(map(bool, search.plan)) if search.plan and not graph.minmax else graph.vehicles
    stops_a_route = graph.task_count / max(used, 1)
    routes = tasks.route_activities(search) if _needs_routes(search, stops_a_route) else []
    edges = _edge_activities(search, stops_a_route, is_backup=bool(routes))
    forest = [Job(lambda: _forest_beside(search))] if _needs_forest(search) else []
    backups = [*forest, *edges, *_cycle_activities(search, stops_a_route, is_backup=bool(routes))]
    is_slow = graph.task_count * len(search.problem.fleet_graph.graphs) >= _SLOW_PRICING
    due = search.elapsed + (_BACKUP_DELAY if routes and not (is_slow and edges) else 0.0)
    for backup in backups:
        backup.after(lambda: search.elapsed >= due)
    if edges and is_slow and not _edges_are_blind(search):
        for activity in routes:
            activity.after(edges[0].is_past_roots)
    if edges and _is_out_of_reach(graph):
        edges[0].after(forest[0].is_finished)  # Its roots start from the forest's bound.
    run_together(search, [*routes, *backups, tasks.Improving(search)])


def _needs_routes(search: Search[TaskProblem], stops_a_route: float) -> bool:
    is_hopeless = stops_a_route > _HOPELESS_ROUTE and not _edges_are_blind(search)
    edges_see_all = search.problem.fleet.is_plain and _only_total_matters(search.problem.graph)
    return not (_suits_edges(search) and (edges_see_all or is_hopeless))


def _edge_activities(
    search: Search[TaskProblem], stops_a_route: float, *, is_backup: bool
) -> list[EdgeProving]:
    is_out_of_reach = _is_out_of_reach(search.problem.graph)
    if not _suits_edges(search) or (is_out_of_reach and stops_a_route < _NEARLY_ONE_TOUR):
        return []
    root_only = is_out_of_reach or (is_backup and stops_a_route <= _SHORT_ROUTE)
    eagerness = _BACKUP_EAGERNESS if is_backup and stops_a_route <= _LONG_ROUTE else 1.0
    return [EdgeProving(search, root_only=root_only, eagerness=eagerness)]


def _cycle_activities(
    search: Search[TaskProblem], stops_a_route: float, *, is_backup: bool
) -> list[CycleProving]:
    is_quick = search.problem.graph.task_count * stops_a_route < _QUICK_CYCLE_PRICING
    if is_quick or not _suits_cycles(search):
        return []
    eagerness = 1.0 if is_backup and stops_a_route <= _SHORT_ROUTE else _CYCLE_EAGERNESS
    return [CycleProving(search, eagerness=eagerness)]


def _needs_forest(search: Search[TaskProblem]) -> bool:
    graph = search.problem.graph
    fewest = _FOREST_BEFORE_ROUTES if _has_caps(graph) else _FOREST_BEFORE_EDGES
    return not _suits_edges(search) or graph.task_count > fewest


def _forest_beside(search: Search[TaskProblem]) -> None:
    share = min(_FOREST_SHARE * search.settings.thread_count, _MOST_FOREST_SHARE)
    forest_bound(search, share * search.remaining)


def _has_caps(graph: TaskGraph) -> bool:
    return graph.minmax and graph.vehicles > 1


def _is_out_of_reach(graph: TaskGraph) -> bool:
    """Tell whether branching would only take time from the heuristic."""
    return _has_caps(graph) and graph.task_count > _FOREST_BEFORE_EDGES


def _edges_are_blind(search: Search[TaskProblem]) -> bool:
    """The edge engine learns of windows and of rules on each route only one tour at a time."""
    return any(map(_limits_each_route, search.problem.fleet_graph.graphs))


def _limits_each_route(graph: TaskGraph) -> bool:
    return graph.schedule is not None or bool(graph.rules.limit_each_route)


def _only_total_matters(graph: TaskGraph) -> bool:
    """Tell whether any tours will do, so that the edge LP sees the whole problem."""
    if _limits_each_route(graph):
        return False
    is_free = graph.loads is None and graph.max_length >= HIGHEST_CAP and graph.min_stops <= 1
    return graph.vehicles == 1 or (is_free and not graph.minmax)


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


def _for_like_vehicles(run: Method) -> Method:
    """Wrap a method that cannot honour a fleet, so that it refuses one before any work."""

    def method(search: Search[TaskProblem]) -> None:
        if not search.problem.fleet.is_plain:
            raise InputError(
                f"method {search.settings.method!r} takes like vehicles at one depot, and no fleet;"
                " use 'auto'"
            )
        run(search)

    return method


def by_model(search: Search[Any]) -> None:
    """Solve one Pyomo formulation whole."""
    from minmaxroute.methods.whole_model import solve_formulation

    solve_formulation(search)


def _suits_edges(search: Search[TaskProblem]) -> bool:
    return Tours.suit(search.problem) and 1 < Tours.node_count(search.problem) <= MOST_EDGE_NODES


def _suits_cycles(search: Search[TaskProblem]) -> bool:
    graph = search.problem.graph
    return not graph.has_depot and 1 < graph.vehicles < graph.task_count <= _MOST_CYCLE_STOPS


def _cycle_bound(search: Search[TaskProblem]) -> None:
    if _suits_cycles(search):
        cycle_bound(search, _EDGE_BOUND_SHARE * search.remaining)


def _edge_bound(search: Search[TaskProblem]) -> None:
    if _suits_edges(search):
        tasks.first_routes(search)
        edge_bound(search, _EDGE_BOUND_SHARE * search.remaining)


METHODS: dict[str, Method] = {
    "auto": exact(auto),
    "heuristic": heuristic,
    "routes": exact(by_routes),
    "edges": _for_like_vehicles(exact(by_edges)),
    "model": exact(by_model, uses_model=True),
}
BOUNDS: tuple[Method, ...] = (
    quick_bounds,
    lambda search: forest_bound(search, _FOREST_BOUND_SHARE * search.remaining),
    _edge_bound,
    _cycle_bound,
    tasks.route_bound,
)
