"""What ``pareto`` returns."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from minmaxroute.data.arrays import Number
from minmaxroute.data.result import Route, Status
from minmaxroute.data.result_json import plain

FORMAT = 1


@dataclass(frozen=True)
class WeightedSolve:
    """The least largest weighted total under one set of weights, and its tour."""

    weights: list[float]
    status: Status
    objective: Number | None
    lower_bound: Number | None
    route: Route | None


@dataclass(frozen=True)
class TradeOff:
    """Tours of which none is as good as another on every criterion.

    Attributes
    ----------
    criteria
        The names of the criteria, in the order of each route's ``totals``.
    points
        The tours, by rising first total.
    complete
        Whether it is proved that every tour is matched or beaten on all criteria by one of them.
        Without points, that proves the problem infeasible.
    weighted
        Each weighted min-max problem that was solved. The curve of two criteria needs none.
    seconds, name, notes, options, interrupted
        As in ``Result``.
    """

    criteria: list[str]
    points: list[Route]
    complete: bool
    seconds: float
    name: str = ""
    weighted: list[WeightedSolve] = field(default_factory=list, repr=False)
    notes: list[str] = field(default_factory=list)
    options: dict[str, Any] = field(default_factory=dict, repr=False)
    interrupted: bool = False

    @property
    def supported(self) -> list[bool] | None:
        """For two criteria, whether each point is the best of ``points`` for some weighted sum."""
        if len(self.criteria) != 2:
            return None
        totals = [point.totals or [] for point in self.points]
        hull: list[int] = []
        for place, (x, y) in enumerate(totals):
            while len(hull) > 1:
                (x0, y0), (x1, y1) = totals[hull[-2]], totals[hull[-1]]
                # The margin keeps a point that only rounding lifts off the line.
                if (y0 - y1) * (x - x0) >= (y0 - y) * (x1 - x0) * (1 - 1e-12):
                    break
                hull.pop()
            hull.append(place)
        return np.isin(np.arange(len(totals)), hull).tolist()

    def to_dict(self) -> dict[str, Any]:
        """Return the saved form, ready for ``json.dumps``."""
        head = {"format": FORMAT, "problem": "criteria", "content": "trade-off"}
        saved: dict[str, Any] = plain(head | vars(self) | {"weighted": [*map(vars, self.weighted)]})
        for point, supported in zip(saved["points"], self.supported or (), strict=False):
            point["supported"] = supported
        return saved

    def summary(self) -> str:
        """Return a table of the totals under a line that says what is proved."""
        if not self.points:
            return "infeasible: there is no tour" if self.complete else "no tour was found"
        rows = [self.criteria] + [[f"{t:.12g}" for t in p.totals or ()] for p in self.points]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        lines = ["  ".join(map(str.rjust, row, widths)) for row in rows]
        for place, supported in enumerate(self.supported or (), start=1):
            lines[place] += "" if supported else "  (no weighted sum finds it)"
        count = f"{len(self.points)} point{'s' * (len(self.points) > 1)}"
        claim = "complete" if self.complete else "not proved complete"
        return "\n".join([f"{count}, {claim}", *lines])
