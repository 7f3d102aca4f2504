import ast
import subprocess
import sys
from pathlib import Path

import pytest

import minmaxroute as mmr


def loaded_by(code):
    script = f"import sys; {code}; print(*sys.modules)"
    return set(subprocess.check_output([sys.executable, "-c", script], text=True).split())


def test_importing_loads_nothing_heavy():
    assert "numpy" not in loaded_by("import minmaxroute")
    heavy = {"numba", "openpyxl", "ortools", "pandas", "pyomo", "scipy", "highspy"}
    assert not heavy & loaded_by("import minmaxroute.cli.app")


def test_every_public_name_resolves_and_is_known_to_type_checkers():
    block = next(n for n in ast.parse(Path(mmr.__file__).read_text()).body if isinstance(n, ast.If))
    typed = sorted(alias.name for line in block.body for alias in line.names)
    assert typed == sorted([*mmr.__all__, "plots"])
    for name in mmr.__all__:
        assert getattr(mmr, name).__name__.endswith(name)


LOWER_LAYERS = {
    "data": set(),
    "certificates": {"data"},
    "models": {"data"},
    "heuristics": {"data"},
    "exact": {"data", "models", "heuristics"},
    "methods": {"data", "models", "heuristics", "exact"},
}


@pytest.mark.parametrize("layer", LOWER_LAYERS)
def test_imports_run_one_way(layer):
    imported = set()
    for path in (Path(mmr.__file__).parent / layer).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom):
                imported |= {f"{node.module}.{alias.name}" for alias in node.names}
            elif isinstance(node, ast.Import):
                imported |= {alias.name for alias in node.names}
    ours = {name.split(".")[1] for name in imported if name.startswith("minmaxroute.")}
    assert ours - {"__version__"} <= {layer, *LOWER_LAYERS[layer]}
