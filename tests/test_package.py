import ast
import subprocess
import sys
from graphlib import TopologicalSorter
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


ROOT = Path(mmr.__file__).parent

# For each folder with folders in it, its parts from the top down. A part imports only from those
# on later lines. "*" stands for the folder's own files.
LAYERS = {
    "": [
        "*",
        "cli",
        "studies plots",
        "api",
        "methods",
        "exact",
        "models heuristics",
        "search certificates",
        "data",
        "graphs",
        "common",
    ],
    "data": ["*", "readers writers generators", "results", "evidence", "problems"],
    "data/readers": ["*", "tables", "*"],
    "exact": [
        "long_proofs",
        "postman",
        "routes edges cycles criteria",
        "branching",
        "backends bounds",
    ],
    "exact/bounds": ["forest", "*"],
    "exact/routes": ["*", "enumeration", "pricing simplex", "*"],
    "certificates": ["*", "routes", "*"],
    "models": ["mathematics", "*"],
    "heuristics": ["*", "papers criteria plain", "*", "kernels"],
}


def file_of(module):
    path = ROOT.parent.joinpath(*module.split("."))
    return next((p for p in (path.with_suffix(".py"), path / "__init__.py") if p.is_file()), None)


def imports_of(path):
    """Return the package's files that a file imports, also within functions or for types."""
    found = set()
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import"
            found |= {
                file_of(f"{node.module}.{n.name}") or file_of(node.module) for n in node.names
            }
        elif isinstance(node, ast.Import):
            found |= {file_of(alias.name) for alias in node.names}
    return {each for each in found if each and each.is_relative_to(ROOT)}


IMPORTS = {path: imports_of(path) for path in ROOT.rglob("*.py")}


def part_of(path, folder):
    parts = path.relative_to(folder).parts
    return parts[0] if len(parts) > 1 else "*"


def test_every_folder_has_its_place():
    folders = {path.parent for path in IMPORTS} - {ROOT}
    for folder in folders:
        lines = LAYERS["/".join(folder.parent.relative_to(ROOT).parts)]
        assert folder.name in " ".join(lines).split()


def test_imports_run_one_way():
    upward = []
    for name, lines in LAYERS.items():
        folder = ROOT / name
        levels = [(part, level) for level, line in enumerate(lines) for part in line.split()]
        highest, lowest = dict(reversed(levels)), dict(levels)
        for path in (path for path in IMPORTS if path.is_relative_to(folder)):
            for imported in (each for each in IMPORTS[path] if each.is_relative_to(folder)):
                own, other = part_of(path, folder), part_of(imported, folder)
                if own != other and highest.get(own, -1) >= lowest.get(other, -1):
                    upward.append(f"{path.relative_to(ROOT)} -> {imported.relative_to(ROOT)}")
    assert not upward


def test_no_files_import_each_other_in_a_circle():
    assert len(list(TopologicalSorter(IMPORTS).static_order())) == len(IMPORTS)


def test_the_import_paths_of_the_released_manual_still_work():
    from minmaxroute.data.gupta import gupta_problem
    from minmaxroute.models.circuit import add_circuit, paths_from  # noqa: F401
    from minmaxroute.models.depot_network import DepotNetwork  # noqa: F401
    from minmaxroute.models.framework import attach, is_chosen, set_scale, total  # noqa: F401

    assert gupta_problem is mmr.gupta_problem
