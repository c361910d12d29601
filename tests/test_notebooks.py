import shutil
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

FOLDER = Path(__file__).parents[1] / "docs" / "notebooks"
NOTEBOOKS = sorted(FOLDER.glob("*.ipynb"))
*IN_TURN, REAL, SIMULATED = NOTEBOOKS


def outputs_of(path, folder):
    notebook = nbformat.read(path, 4)
    NotebookClient(notebook, timeout=None).execute(cwd=folder)
    nbformat.write(notebook, folder / path.name)  # to look at, if the test fails
    return [each for cell in notebook.cells for each in cell.get("outputs", [])]


def count(outputs, kind):
    return sum(kind in each.get("data", {}) for each in outputs)


def test_notebooks_are_kept_without_outputs():
    assert len(NOTEBOOKS) == 5
    for path in NOTEBOOKS:
        assert not any(cell.get("outputs") for cell in nbformat.read(path, 4).cells)


def test_the_centaurus_notebooks_are_short_and_differ_only_in_their_data():
    real, simulated = (
        [cell.source for cell in nbformat.read(path, 4).cells if cell.cell_type == "code"]
        for path in (REAL, SIMULATED)
    )
    assert sum(one != other for one, other in zip(real, simulated, strict=True)) == 1
    assert len("\n".join(real).splitlines()) < 40
    assert "yaml" not in "".join(real)


@pytest.mark.parametrize(
    "path",
    [pytest.param(REAL, marks=pytest.mark.long), pytest.param(SIMULATED, marks=pytest.mark.slow)],
    ids=["real", "simulated"],
)
def test_centaurus_gives_a_fit_a_figure_and_a_table(path, tmp_path, request, monkeypatch):
    monkeypatch.delenv("MPLBACKEND", raising=False)
    if path == REAL:
        shutil.copy(request.getfixturevalue("real_data") / "rgs/centaurus_order1.ecsv", tmp_path)
    outputs = outputs_of(path, tmp_path)
    assert count(outputs, "image/png") == 1
    assert any("Converged" in each.get("data", {}).get("text/html", "") for each in outputs)
    assert any(r"\begin{tabular}" in each.get("text", "") for each in outputs)
    assert (tmp_path / "centaurus.pdf").read_bytes().startswith(b"%PDF")


@pytest.mark.long
def test_notebooks_run_in_turn_and_show_plots(tmp_path):
    for path in FOLDER.glob("*.yaml"):
        shutil.copy(path, tmp_path)
    for path in IN_TURN:
        outputs = outputs_of(path, tmp_path)
        assert count(outputs, "image/png") >= 2
        assert count(outputs, "text/html")
