"""The notebooks are stored with clean outputs, and still run. Their assertions back their text."""

import json
import re
from pathlib import Path

import pytest

FOLDER = Path(__file__).parents[1] / "notebooks"
each_notebook = pytest.mark.parametrize(
    "path", sorted(FOLDER.glob("*.ipynb")), ids=lambda p: p.stem
)


def execute(path):
    """Run a notebook in this environment's own kernel, which listens on loopback only."""
    import nbformat
    from jupyter_client import AsyncKernelManager
    from jupyter_client.kernelspec import KernelSpecManager
    from nbclient import NotebookClient

    manager = AsyncKernelManager(
        ip="127.0.0.1", kernel_spec_manager=KernelSpecManager(kernel_dirs=[])
    )
    notebook = nbformat.read(path, as_version=4)
    client = NotebookClient(
        notebook, km=manager, timeout=600, record_timing=False, coalesce_streams=True
    )
    return client.execute(cwd=FOLDER, cleanup_kc=True)


def outputs_of(cells):
    return [output for cell in cells for output in cell.get("outputs", ())]


def count_pictures(cells):
    return sum("image/png" in output.get("data", ()) for output in outputs_of(cells))


def stored_cells(path):
    return json.loads(path.read_text("utf-8"))["cells"]


def test_the_index_lists_every_notebook():
    listed = re.findall(r"\]\((.+?\.ipynb)\)", (FOLDER / "README.md").read_text("utf-8"))
    assert listed == sorted(path.name for path in FOLDER.glob("*.ipynb"))
    assert len(listed) >= 6


@each_notebook
def test_a_notebook_is_stored_as_one_clean_run(path):
    cells = stored_cells(path)
    counts = [cell["execution_count"] for cell in cells if cell["cell_type"] == "code"]
    assert counts == list(range(1, len(counts) + 1))
    assert count_pictures(cells)
    assert "## Exercises\n" in cells[-1]["source"]
    for output in outputs_of(cells):
        assert output["output_type"] != "error"
        assert output.get("name") != "stderr"
        output.get("data", {}).pop("image/png", None)
        text = json.dumps(output)
        assert not re.search(r"compiling|https?://|(?<![\w<.])/\w+/\w+", text), text


@pytest.mark.notebooks
@each_notebook
def test_a_notebook_runs_and_draws_its_pictures(path):
    assert count_pictures(execute(path).cells) == count_pictures(stored_cells(path))
