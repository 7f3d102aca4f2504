import pytest


@pytest.fixture
def write_spec(tmp_path):
    def write(text, name="study.toml"):
        path = tmp_path / name
        path.write_text(text, encoding="utf-8")
        return path

    return write


@pytest.fixture
def line(tmp_path):
    """Stops at -3, 1 and 4 on a line through the depot: one tour measures 14, and two take 8."""
    path = tmp_path / "line.csv"
    path.write_text("name,x,y\ndepot,0,0\na,-3,0\nb,1,0\nc,4,0\n")
    return path
