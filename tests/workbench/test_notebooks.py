"""The notebooks run from top to bottom, and show what their text says that they show."""

from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

FOLDER = Path(__file__).parents[2] / "notebooks"
SHOWN_IN_ORDER = {
    "1-building-the-model": ["rule 1", "puts the cost", "rule 1", "rule 5", "meets every rule"],
    "2-finding-the-front": ["No weight finds [(5935.4, 969.87), (6435.4, 819.87)]", "exact"],
    "3-checking-a-heuristic": ["against the exact front", "rule 2", "unchecked", "impossible"],
}


@pytest.mark.parametrize("name", sorted(path.stem for path in FOLDER.glob("*.ipynb")))
def test_a_notebook_runs_and_makes_its_points(name, tmp_path):
    notebook = nbformat.read(FOLDER / f"{name}.ipynb", as_version=4)
    assert "## Exercises" in notebook.cells[-1].source
    NotebookClient(notebook, resources={"metadata": {"path": tmp_path}}).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert any("image/png" in output.get("data", {}) for output in outputs)
    text = "".join(output.get("text", "") for output in outputs)
    for expected in SHOWN_IN_ORDER[name]:
        assert expected in text
        text = text.partition(expected)[2]
