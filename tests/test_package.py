import ast
import subprocess
import sys
from pathlib import Path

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
