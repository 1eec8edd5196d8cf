import re
import sys
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient
from running import PATIENCE

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parent.parent


def images(notebook):
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    return sum("image/png" in output.get("data", {}) for output in outputs)


def execute(notebook, folder):
    NotebookClient(notebook, timeout=PATIENCE, resources={"metadata": {"path": folder}}).execute()


@pytest.mark.parametrize(("name", "n_images"), [("paper", 3), ("sobol", 6)])
def test_a_notebook_shows_its_results_and_runs_at_a_small_size(name, n_images, tmp_path):
    notebook = nbformat.read(ROOT / "notebooks" / f"{name}.ipynb", as_version=4)
    assert images(notebook) == n_images and notebook.cells[1].source.startswith("REPLICAS = ")
    notebook.cells[1].source = "REPLICAS = 2\nPOINTS = 8\nT = [300, 500]"
    execute(notebook, tmp_path)
    assert images(notebook) == n_images


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_interrupting_a_kernel_spares_idle_workers_and_stops_busy_ones(tmp_path):
    source = """
import os, signal, time
from simstudy._support.workers import client

def interrupt(group=os.getpgrp()):  # as Jupyter does
    os.killpg(group, signal.SIGINT)
    time.sleep(600)

def on_workers(call):
    return [result for _, result in client.on_processes([call], 2)]

host = on_workers(os.getppid)
try:
    interrupt()
except KeyboardInterrupt:
    print(on_workers(os.getppid) == host)
try:
    on_workers(interrupt)
except KeyboardInterrupt:
    print(client.n_running(), on_workers(int))
"""
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(source)])
    execute(notebook, tmp_path)
    assert "".join(output["text"] for output in notebook.cells[0].outputs) == "True\n0 [0]\n"


def test_the_how_to_runs_in_a_notebook_and_on_processes(tmp_path):
    page = (ROOT / "docs" / "how-to" / "own-study.md").read_text("utf-8")
    example = re.search("```python\n(.*?)```", page, re.S)[1]
    source = example.replace('out="ring",', 'out="ring", backend={"workers": "processes"},')
    cells = [source, 'study.plot("zip")']
    notebook = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, cells)))
    execute(notebook, tmp_path)
    assert source != example and images(notebook) == 1
