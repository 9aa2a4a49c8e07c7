"""Each lesson runs as a student would run it, and so does the code in its solutions."""

import re
from itertools import pairwise

import nbformat
import pytest
from nbclient import NotebookClient

from sfhwidgets.files import resources

NOTEBOOKS = sorted(resources.bundled("notebooks").glob("*.ipynb"))
OFFLINE = "import sfhwidgets.files.resources; sfhwidgets.files.resources.fetch = None"
WIDGET = "application/vnd.jupyter.widget-view+json"


def prose(notebook):
    return "\n".join(cell.source for cell in notebook.cells if cell.cell_type == "markdown")


@pytest.mark.parametrize("path", [p for p in NOTEBOOKS if p.stem != "app"], ids=lambda p: p.stem)
def test_a_lesson_has_its_parts_and_each_exercise_a_solution(path):
    text = prose(nbformat.read(path, 4))
    parts = re.findall(r"\*\*Question|## The idea|\*\*Predict|\*\*Exercise|<summary>Solution", text)
    assert parts == [
        "**Question", "## The idea", "**Predict", *["**Exercise", "<summary>Solution"] * 2
    ]  # fmt: skip


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_it_runs_without_a_warning_and_shows_a_live_panel(path, tmp_path, request):
    notebook = nbformat.read(path, 4)
    assert not any(cell.get("outputs") for cell in notebook.cells)
    solutions = re.findall(r"```python\n(.*?)```", prose(notebook), re.DOTALL)
    notebook.cells += map(nbformat.v4.new_code_cell, solutions)
    if "ngc7714" in path.stem:
        request.getfixturevalue("real")
    else:
        notebook.cells.insert(0, nbformat.v4.new_code_cell(OFFLINE))
    NotebookClient(notebook, timeout=300, resources={"metadata": {"path": tmp_path}}).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert [output.text for output in outputs if output.get("name") == "stderr"] == []
    shown = [output.get("data", {}) for output in outputs]
    assert any(WIDGET in data for data in shown)
    for here, after in pairwise([*shown, {}]):
        if WIDGET in here and "run this cell" in here["text/plain"]:
            assert ("image/png" in after) == (path.stem != "app")
