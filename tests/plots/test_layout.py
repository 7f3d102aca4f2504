import numpy as np
import pytest
from scipy.spatial.distance import pdist

import minmaxroute as mmr
from minmaxroute.plots.layout import layout


@pytest.mark.parametrize("stops", [3, 30, 1300])
def test_the_distances_of_points_in_a_plane_are_recovered(stops):
    plane = mmr.random_plane(stops)
    drawn = pdist(layout(mmr.DepotProblem(plane.distances)))
    true = pdist(plane.coordinates)
    assert np.abs(drawn / drawn.max() - true / true.max()).max() < 0.02


def test_a_sparse_matrix_is_laid_out_by_its_shortest_paths():
    ring = np.where(np.roll(np.eye(8), 1, axis=1), 1, np.inf)
    points = layout(mmr.NoDepotProblem(ring))
    radii = np.linalg.norm(points - points.mean(axis=0), axis=1)
    assert radii.min() > 0.95 * radii.max()


@pytest.mark.parametrize(
    "problem",
    [
        mmr.DepotProblem([[0, 3], [5, 0]]),
        mmr.DepotProblem(np.zeros((4, 4))),
        mmr.NoDepotProblem(np.full((3, 3), np.inf)),
        mmr.PostmanProblem([(0, leaf, 1) for leaf in range(1, 7)] + [(8, 9, 1, False)]),
        mmr.CriteriaProblem([[[0, np.inf, 1], [1, 0, 1], [1, 1, 0]]] * 2, weights=[0, 1]),
        mmr.CriteriaProblem.from_edges([(0, 1, (1, 2)), (0, 1, (2, 1)), (1, 2, (3, 3))]),
    ],
)
def test_degenerate_distances_still_give_each_node_a_place_of_its_own(problem):
    apart = pdist(layout(problem))
    assert apart.min() > 0.05 * apart.max() > 0
