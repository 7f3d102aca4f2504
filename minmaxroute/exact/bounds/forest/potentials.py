"""Potentials of the position on a route, which show the forest that each route fits the cap.

Along a route, the rises of any potentials add up to nothing. So a cap is refuted if every forest
with its ends weighs more than nothing. Straight potentials amount to all k-tour cuts. Curved ones
also see that a route which has made a detour cannot hand it on to another.
"""

import math
from typing import Any

import numpy as np
from numpy.polynomial import legendre

from minmaxroute.common.arrays import Floats
from minmaxroute.data.problems.problem import TaskProblem
from minmaxroute.data.problems.shares import shares_of
from minmaxroute.data.problems.units import FORBIDDEN
from minmaxroute.exact.bounds.forest import tuning
from minmaxroute.exact.bounds.forest.spanning import Stops
from minmaxroute.exact.bounds.forest.weights import DEGREE, Arcs, Frame
from minmaxroute.exact.bounds.paths import shortest_from

_POWERS = range(DEGREE + 1)
# Each Legendre polynomial but the constant: its coefficients, and its Bernstein control points.
_TERMS = np.array([np.pad(legendre.leg2poly([0] * m + [1]), (0, DEGREE - m)) for m in _POWERS[1:]])
_NODES = np.cos(np.linspace(0, np.pi, DEGREE + 1))[:, None]
_BERNSTEIN = (1 + _NODES) ** _POWERS * (1 - _NODES) ** _POWERS[::-1] / 2**DEGREE
_CONTROLS = np.linalg.solve(
    _BERNSTEIN * [math.comb(DEGREE, power) for power in _POWERS],
    legendre.legvander(_NODES[:, 0], DEGREE)[:, 1:],
).T

# How SuperLU is to factorise a positive definite matrix.
_SYMMETRIC = {
    "permc_spec": "MMD_AT_PLUS_A",
    "diag_pivot_thresh": 0,
    "options": {"SymmetricMode": True},
}


def _product(rows: Floats, matrix: Floats) -> Floats:
    """Multiply without BLAS, whose threads would spin on the cores that the search is using."""
    return np.einsum("ab,b...->a...", rows, matrix)


def plain_lengths(count: int) -> Frame:
    """Return the frame in which an arc weighs its length."""
    frame = Frame.blank(count, float(FORBIDDEN))
    frame.high[:], frame.slope[:] = 4.0 * FORBIDDEN, 1.0
    return frame


class Potentials:
    """The potential of each stop, as ``series`` in Legendre polynomials on its window.

    A stop's position is the middle of its stay. The nodes are the stops, then the start of all
    routes, and then the end of each subproblem's; those have no potential.

    Attributes
    ----------
    cap
        The cap that gives the windows. It is never below ``least_cap``.
    """

    def __init__(self, problem: TaskProblem, stops: Stops) -> None:
        graph, self._stops = problem.graph, stops
        there = shortest_from(graph.link, graph.start[0])
        back = there if graph.symmetric else shortest_from(graph.link.T, graph.start[0])
        self._there, self._back = (way[stops.places] + stops.stay / 2 for way in (there, back))
        self._shares = shares_of(problem.fleet_graph, graph)
        round_trip = float((self._there + self._back).max())
        self.cap = self.least_cap = math.ceil(round_trip * (1 + tuning.LEAST_WINDOW)) + 1
        self.series = np.zeros((len(stops.places), DEGREE))
        self.series[:, 0] = 1.0
        self._metrics: dict[int, Any] = {}

    @property
    def slopes(self) -> Floats:
        """The linear term of each potential."""
        return self.series[:, 0]

    @property
    def lean(self) -> Floats:
        """How far the middle of each window lies beyond half of the cap."""
        return (self._there - self._back) / 2

    @property
    def _radius(self) -> Floats:
        return (self.cap - self._there - self._back) / 2

    def end_arcs(self, links: Floats) -> Arcs:
        """Return the links of ``Ends`` as arcs."""
        _, subproblems, count = links.shape
        stops, ends = np.tile(np.arange(count), subproblems), np.arange(subproblems).repeat(count)
        tail, head = np.append(0 * stops + count, stops), np.append(stops, count + 1 + ends)
        return Arcs(tail, head, (links + self._stops.stay / 2).ravel())

    def frame(self, refuted: int | None = None) -> Frame:
        """Return the windows and potentials. Routes end by ``refuted``, or else by the cap."""
        count, radius = len(self.series), self._radius
        frame = Frame.blank(count + 1 + len(self._shares), 4.0 * self.cap)
        frame.low[:count], frame.high[:count] = self._there, self.cap - self._back
        frame.offset[:count], frame.slope[:count] = (
            -self.slopes * (self._there + radius),
            self.slopes,
        )
        frame.wobble[:count] = abs(self.series[:, 1:]).sum(axis=1) * radius
        frame.zoom[:count], frame.terms[:count] = (
            1 / radius,
            _product(self.series * radius[:, None], _TERMS),
        )
        most = self.cap if refuted is None else refuted
        frame.high[count + 1 :] = [int(most * share) for share in self._shares]
        return frame

    def controls(self) -> Floats:
        """Return each potential's Bernstein control points, as a proof has them."""
        controls = _product(self.series * self._radius[:, None], _CONTROLS)
        return (controls - controls[:, ::-1]) / 2 if self._stops.symmetric else controls

    def softness(self, arcs: Arcs, typical: float) -> Floats:
        """Return by how much a whole step may change the weight of each arc."""
        slopes = np.append(self.slopes, np.zeros(1 + len(self._shares)))
        return (typical + arcs.length) * np.maximum(slopes[arcs.tail], slopes[arcs.head]) / 2

    def renew_metric(self, arcs: Arcs, use: Floats, typical: float) -> None:
        """Factorise the Laplacian that tells how much a step changes the arcs in use.

        The same small change of slope that does nothing to a region ruins a single stop. If routes
        may be reversed, odd potentials are as good as any, so the even terms get none.
        """
        from scipy.sparse import coo_array, diags_array
        from scipy.sparse.linalg import splu

        count = len(self.series)
        radius = np.append(self._radius, np.zeros(1 + len(self._shares)))
        is_inner = np.maximum(arcs.tail, arcs.head) < count
        use = use + tuning.IDLE_USE * is_inner
        lever = np.maximum(radius[arcs.tail], radius[arcs.head]) + typical
        stiffness, kept = use * lever**2 / self.softness(arcs, typical), use > tuning.LEAST_USE
        shape = (len(radius), len(radius))
        joints = coo_array((stiffness[kept], (arcs.tail[kept], arcs.head[kept])), shape).tocsc()
        joints = joints + joints.T
        own = joints.sum(axis=0)[:count] * (1 + 1e-9) + typical / self.slopes
        laplacian = diags_array(own) - joints[:count, :count]
        self._metrics = {}
        for term in range(0, DEGREE, 1 + self._stops.symmetric):
            # A curve also changes an arc's weight if both of its ends get the same.
            steepness = tuning.CURVE_SLOPE * term * (term + 3) / 2
            drift = stiffness * np.minimum(steepness * arcs.length / lever, 1.0) ** 2 / 2
            drift = np.bincount(np.append(arcs.tail, arcs.head), np.tile(drift, 2), len(radius))
            metric = (laplacian + diags_array(drift[:count])).tocsc()
            self._metrics[term] = splu(metric, **_SYMMETRIC)

    def move(self, moments: Floats, step: float, *, curves: bool) -> Floats:
        """Raise each potential where more flow enters than leaves; return the slopes' growth."""
        before = self.slopes.copy()
        moments = moments[: len(before)] * self._radius[:, None]
        for term in self._metrics if curves else [0]:
            change = self._metrics[term].solve(_product(moments, _TERMS[term]))
            self.series[:, term] += step * tuning.SLOPE_STEP * change
        least = tuning.LEAST_SLOPE * self.slopes.max(initial=0.1)
        self.series[:, 0] = np.maximum(self.slopes, least)
        self.series /= self.slopes.max()
        return self.slopes / before
