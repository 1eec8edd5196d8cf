from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient
from running import PATIENCE

NOTEBOOKS = Path(__file__).parent.parent / "notebooks"


@pytest.mark.parametrize(("name", "n_images"), [("paper", 2), ("sensitivity", 1)])
def test_a_notebook_runs_at_a_small_size(name, n_images, tmp_path):
    notebook = nbformat.read(NOTEBOOKS / f"{name}.ipynb", as_version=4)
    assert notebook.cells[1].source.startswith("REPLICAS = ")
    notebook.cells[1].source = "REPLICAS = 3\nT = [500, 1000]"
    NotebookClient(notebook, timeout=PATIENCE, resources={"metadata": {"path": tmp_path}}).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert sum("image/png" in output.get("data", {}) for output in outputs) == n_images
