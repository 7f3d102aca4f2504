import pytest
from matplotlib.figure import Figure


@pytest.fixture
def ax():
    """Axes that must also render, without pyplot, once the test has drawn on them."""
    figure = Figure(dpi=40, layout="constrained")
    yield figure.add_subplot()
    figure.draw_without_rendering()
