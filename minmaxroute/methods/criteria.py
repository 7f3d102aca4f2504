"""The methods for one tour under several criteria."""

from collections import deque

from minmaxroute.data.problems.criteria import CriteriaProblem
from minmaxroute.exact.criteria import bounds
from minmaxroute.exact.criteria.ascent import thesis_ascent
from minmaxroute.exact.criteria.one_tree import OneTrees
from minmaxroute.exact.criteria.opening import Improving, Opening, open_search, within_share
from minmaxroute.methods.tasks import note_unused_options
from minmaxroute.models.registry import find_formulation
from minmaxroute.search.state import Search
from minmaxroute.search.subsearch import Scout

# Kicks without a better tour, for each stop, after which the heuristic ends. Before a proof it need
# not be long, as the heuristic goes on beside it.
_PATIENCE_ALONE = 300
_PATIENCE_BEFORE_PROOF = 3

# Shares of the time left, which keep most of it for the proof or the LP.
_HEURISTIC_SHARE = 0.4
_ASCENT_SHARE = 0.4


def auto(search: Search[CriteriaProblem]) -> None:
    """Run the ascent and the heuristic, and then the edge engine with the heuristic beside it."""
    note_unused_options(search)
    if opening := first_tour(search):
        prove(search, opening)


def edges(search: Search[CriteriaProblem]) -> None:
    """As ``auto``, but take every bound from the edge engine."""
    note_unused_options(search)
    if not bounds.settle_if_obvious(search):
        prove(search, first_tour(Scout(search.problem, search)))


def prove(search: Search[CriteriaProblem], opening: Opening | None = None) -> None:
    """Run the edge engine, and the heuristic of an opening beside it."""
    if not search.done:
        from minmaxroute.exact.edges.caps import branch_on_edges

        branch_on_edges(search, *([Improving(opening)] if opening else []))


def heuristic(search: Search[CriteriaProblem]) -> None:
    """Look for tours until the heuristic stalls. The ascent that guides it gives a bound."""
    note_unused_options(search)
    if opening := open_search(search):
        opening.find_tours(_PATIENCE_ALONE * len(search.problem.labels))


def model(search: Search[CriteriaProblem]) -> None:
    """Solve one Pyomo formulation whole, from the heuristic's tour."""
    find_formulation("criteria", search.settings.formulation)
    if first_tour(search):
        from minmaxroute.methods.whole_model import solve_formulation

        solve_formulation(search)


def reduced(search: Search[CriteriaProblem]) -> None:
    """Solve the LP, fix edges by their reduced costs, and give the rest to a solver."""
    formulation = search.settings.formulation
    if formulation is None and search.settings.solver == "cpsat":
        formulation = "circuit"
    find_formulation("criteria", formulation)
    if opening := first_tour(search):
        last = deque(bounds.relax(search, opening.core, lambda: search.done), maxlen=1)
        if last and not search.done:
            from minmaxroute.exact.criteria.reduced import solve_reduced

            solve_reduced(search, last[0].duals, formulation)


def first_tour(search: Search[CriteriaProblem]) -> Opening | None:
    """Find a tour for an exact method to beat; return None if nothing is left to do."""
    if opening := open_search(search):
        opening.find_tours(_PATIENCE_BEFORE_PROOF * len(search.problem.labels), _HEURISTIC_SHARE)
    return None if search.done else opening


def _held_karp(search: Search[CriteriaProblem]) -> None:
    """Run the thesis's ascent, and start the LP from its best 1-tree."""
    if bounds.settle_if_obvious(search):
        return
    trees = OneTrees(search.problem.edge_list)
    ascent = thesis_ascent(trees, within_share(search, _ASCENT_SHARE))
    if tree := bounds.best_of_ascent(search, (iterate.tree for iterate in ascent)):
        core = bounds.first_columns(trees, tree)
        deque(bounds.relax(search, core, lambda: search.remaining <= 0), maxlen=0)


def _edge_lp(search: Search[CriteriaProblem]) -> None:
    from minmaxroute.exact.edges.caps import edge_bound

    edge_bound(search, search.remaining)


METHODS = {"auto": auto, "heuristic": heuristic, "model": model, "reduced": reduced, "edges": edges}
BOUNDS = (_held_karp, _edge_lp)
