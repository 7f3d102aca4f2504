import math

import pytest

from minmaxroute import PostmanProblem, Together, Vehicle
from minmaxroute.exact.postman.covering import Covering
from minmaxroute.heuristics.last_resort import offer_nearest_neighbour
from minmaxroute.search.settings import Settings
from minmaxroute.search.state import Search
from tests.tiny_streets import optimum, postman_problem


def test_it_reaches_the_optimum_of_tiny_networks():
    improved = 0
    for seed in range(20):
        problem = postman_problem(seed, 7, vehicles=2 + seed % 2, min_stops=None)
        search = Search(problem, Settings(time_limit=None))
        assert Covering.suits(problem)
        assert offer_nearest_neighbour(search)
        improved += Covering(search).improve(math.inf, patience=1)
        assert search.objective == pytest.approx(optimum(problem), rel=1e-6)
    assert improved >= 5


@pytest.mark.parametrize(
    "options",
    [
        {"vehicles": 1},
        {"vehicles": 2, "min_stops": 2},
        {"vehicles": 2, "rules": [Together(0, 1)]},
        {"fleet": [Vehicle(start=0), Vehicle(start=1)]},
    ],
)
def test_it_leaves_alone_what_it_cannot_heed(options):
    assert not Covering.suits(PostmanProblem([(i, (i + 1) % 4, 1) for i in range(4)], **options))
