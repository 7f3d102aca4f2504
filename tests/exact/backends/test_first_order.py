import numpy as np
import pytest

from minmaxroute.exact.backends.first_order import SparseProgram, SparseRows, approach


def test_it_reaches_the_optimum_and_its_duals():
    # Minimise x + 2y + 4z for x + y + z = 3, z - y >= -1 and x <= 1.
    first, columns = (np.array(each, np.uint32) for each in ([0, 3, 5], [0, 1, 2, 1, 2]))
    program = SparseProgram(
        SparseRows(first, columns, np.array([1.0, 1, 1, -1, 1])),
        bounds=np.array([3.0, -1]),
        least_duals=np.array([-np.inf, 0]),
        costs=np.array([1.0, 2, 4]),
        upper=np.array([1, np.inf, np.inf]),
    )
    primal, dual = np.zeros(3), np.zeros(2)
    for _ in range(10):
        reduced = approach(program, primal, dual, 100)
    assert primal == pytest.approx([1, 1.5, 0.5])
    assert dual == pytest.approx([3, 1])
    assert reduced == pytest.approx([-2, 0, 0], abs=1e-6)
