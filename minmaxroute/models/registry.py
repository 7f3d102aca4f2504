"""The formulations of each problem, by name. Listing them imports no Pyomo."""

from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from typing import Any

from minmaxroute.data import checks


@dataclass(frozen=True)
class Formulation:
    """Where a formulation lives.

    Attributes
    ----------
    location
        ``"module:function"`` within ``minmaxroute.models``.
    is_relaxation
        Whether it gives a bound and no routes.
    """

    location: str
    is_relaxation: bool = False

    def load(self) -> Callable[..., Any]:
        """Import the function from a problem to its model."""
        module, function = self.location.split(":")
        return getattr(import_module(f"minmaxroute.models.{module}"), function)


# The first formulation of each problem is its default.
FORMULATIONS: dict[str, dict[str, Formulation]] = {
    "depot": {
        "two-index": Formulation("depot_two_index:depot_two_index"),
        "mtz": Formulation("depot_vehicles:depot_mtz"),
        "flow": Formulation("depot_vehicles:depot_flow"),
        "circuit": Formulation("depot_vehicles:depot_circuit"),
    },
    "no-depot": {
        "circuit": Formulation("no_depot_circuit:no_depot_circuit"),
        "mtz": Formulation("no_depot_mtz:no_depot_mtz"),
        "tight": Formulation("no_depot_tight:no_depot_tight"),
    },
    "criteria": {
        "subtour": Formulation("criteria:criteria_subtour"),
        "circuit": Formulation("criteria:criteria_circuit"),
    },
    "postman": {
        "traversals": Formulation("postman_traversals:postman_traversals"),
        "aggregate": Formulation("postman_aggregate:postman_aggregate", is_relaxation=True),
    },
}


def find_formulation(kind: str, name: str | None = None) -> tuple[str, Formulation]:
    """Return a formulation of a kind of problem with its name; the default if there is no name."""
    choices = FORMULATIONS[kind]
    if name is None:
        name = next(iter(choices))
    checks.one_of(f"the formulation of a {kind} problem", name, choices)
    return name, choices[name]
