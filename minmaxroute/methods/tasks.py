"""What the methods for depot tours, cycles and postman walks share."""

from collections.abc import Callable
from typing import Any

from minmaxroute.data.problems.problem import TaskProblem
from minmaxroute.data.problems.tasks import TaskGraph
from minmaxroute.exact.bounds import simple
from minmaxroute.exact.routes import caps
from minmaxroute.heuristics.improve import Improver, warm_start
from minmaxroute.search.schedule import Activity, run_together
from minmaxroute.search.state import Search

# What the route engine can hold. Cycles are priced once from each anchor, so they get fewer.
MOST_VISITS = 420
MOST_ANCHORS = 130

# The heuristic gets its full share for this many seconds times the square of the tasks, and until
# it has run twice as long as its last gain took.
_EAGER_SECONDS = 2e-4

# After that its share grows with the tasks, from the least to a full one at this many: the more
# there are, the likelier it is that the incumbent is to blame for the gap.
_LEAST_SHARE, _TASKS_FOR_FULL_SHARE = 0.12, 250


class Improving(Activity):
    """The heuristic. It gets less time the longer it has found nothing."""

    def __init__(self, search: Search[TaskProblem]) -> None:
        self._search = search
        self._idle: list[Improver] = []
        self._improved_at = 0.0

    def weight(self) -> float:
        """Return its claim on time."""
        tasks = self._search.problem.graph.task_count
        if self.spent < 2 * self._improved_at + _EAGER_SECONDS * tasks**2:
            return 1.0
        return min(max(tasks / _TASKS_FOR_FULL_SHARE, _LEAST_SHARE), 1.0)

    def has_room(self) -> bool:
        """Any number of threads can search."""
        return True

    def run(self, thread: int, seconds: float) -> None:
        """Search on, with an improver that no other thread is using."""
        search = self._search
        try:
            improver = self._idle.pop()
        except IndexError:
            improver = Improver(search, search.settings.seed + 1 + thread)
        before = search.objective
        improver.run(seconds)
        if search.objective != before:
            self._improved_at = self.spent + seconds
        self._idle.append(improver)


def count(search: Search[TaskProblem]) -> None:
    """Prove infeasibility if the fleet is plainly too large or too small."""
    simple.counting(search)
    graph = search.problem.graph
    if graph.vehicles == 1 and graph.rules.apart and not search.settled:
        one, other = map(search.problem.describe_task, graph.rules.apart[0])
        search.prove_infeasible("counting", f"one vehicle cannot keep {one} and {other} apart")


def suits_routes(graph: TaskGraph) -> bool:
    """Tell whether the route engine can hold a problem."""
    return graph.task_count > 0 and graph.visit_count <= (
        MOST_VISITS if graph.has_depot else MOST_ANCHORS
    )


def route_activities(
    search: Search[Any], new_top: Callable[[Search[Any]], caps.TopCap] = caps.TopCap
) -> list[Activity]:
    """Return the work of the route engine; none if the problem is too large for it."""
    graph = search.problem.graph
    if not suits_routes(graph):
        return []
    top = new_top(search)
    return [top, caps.Ladder(top)] if graph.minmax else [top]


def prove_by_routes(search: Search[TaskProblem]) -> None:
    """Run the route engine with the heuristic beside it, until the search is done."""
    if not search.done:
        run_together(search, [*route_activities(search), Improving(search)])


def route_bound(search: Search[TaskProblem]) -> None:
    """Report the bound of the route LP, if the route engine can hold the problem."""
    if suits_routes(search.problem.graph):
        first_routes(search)
        caps.route_bound(search)


def first_routes(search: Search[Any]) -> None:
    """Find routes, unless a bound has had some found already."""
    if search.plan is None:
        warm_start(search)


def note_unused_options(search: Search[Any]) -> None:
    """Say so if a method that builds no Pyomo model was given options for one."""
    settings = search.settings
    if settings.formulation or settings.solver:
        search.note(f"the method {settings.method!r} takes no formulation or solver; 'model' does")
