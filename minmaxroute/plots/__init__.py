"""Pictures. Each function draws on ``ax``, or on a new pyplot figure, and returns the axes."""

from importlib.util import find_spec

if find_spec("matplotlib") is None:
    raise ModuleNotFoundError(
        "pictures need Matplotlib: pip install 'minmaxroute[plots]'", name="matplotlib"
    )

from minmaxroute.plots.bounds import plot_bounds
from minmaxroute.plots.fractional import plot_fractional
from minmaxroute.plots.one_tree import plot_one_tree
from minmaxroute.plots.pareto import plot_pareto
from minmaxroute.plots.routes import plot_routes
from minmaxroute.plots.schedule import plot_schedule
from minmaxroute.plots.walks import plot_walks

__all__ = [
    "plot_bounds",
    "plot_fractional",
    "plot_one_tree",
    "plot_pareto",
    "plot_routes",
    "plot_schedule",
    "plot_walks",
]
