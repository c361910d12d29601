import shutil
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

FOLDER = Path(__file__).parents[1] / "docs" / "notebooks"
NOTEBOOKS = sorted(FOLDER.glob("*.ipynb"))


def test_notebooks_are_kept_without_outputs():
    assert len(NOTEBOOKS) == 3
    for path in NOTEBOOKS:
        assert not any(cell.get("outputs") for cell in nbformat.read(path, 4).cells)


@pytest.mark.long
def test_notebooks_run_in_turn_and_show_plots(tmp_path):
    for path in FOLDER.glob("*.yaml"):
        shutil.copy(path, tmp_path)
    for path in NOTEBOOKS:
        notebook = nbformat.read(path, 4)
        NotebookClient(notebook, timeout=None).execute(cwd=tmp_path)
        nbformat.write(notebook, tmp_path / path.name)  # to look at, if the test fails
        shown = [
            each.get("data", {}) for cell in notebook.cells for each in cell.get("outputs", [])
        ]
        assert sum("image/png" in each for each in shown) >= 2
        assert any("text/html" in each for each in shown)
