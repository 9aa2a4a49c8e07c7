from itertools import pairwise

import nbformat
import pytest
from nbclient import NotebookClient

from sfhwidgets import resources

NOTEBOOKS = sorted(resources.bundled("notebooks").glob("*.ipynb"))
OFFLINE = "import sfhwidgets.resources; sfhwidgets.resources.fetch = None"


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_it_runs_and_shows_a_live_panel(path, tmp_path, request):
    notebook = nbformat.read(path, 4)
    assert not any(cell.get("outputs") for cell in notebook.cells)
    if path.stem != "app":
        text = " ".join(cell.source for cell in notebook.cells)
        assert "**Question:**" in text and "**Exercise.**" in text
    if "ngc7714" in path.stem:
        request.getfixturevalue("real")
    else:
        notebook.cells.insert(0, nbformat.v4.new_code_cell(OFFLINE))
    NotebookClient(notebook, timeout=300, resources={"metadata": {"path": tmp_path}}).execute()
    shown = [
        output.get("data", {}) for cell in notebook.cells for output in cell.get("outputs", [])
    ]
    assert any("application/vnd.jupyter.widget-view+json" in data for data in shown)
    for here, after in pairwise([*shown, {}]):
        if (
            "application/vnd.jupyter.widget-view+json" in here
            and "run this cell" in here["text/plain"]
        ):
            assert ("image/png" in after) == (path.stem != "app")
