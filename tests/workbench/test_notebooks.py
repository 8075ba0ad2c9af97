"""The notebooks run, their stored outputs are current, and they show what their text says."""

import re
import runpy
from pathlib import Path

import nbformat
import pytest

FOLDER = Path(__file__).parents[2] / "notebooks"
executed = runpy.run_path(str(FOLDER / "refresh.py"))["executed"]

DECIMAL = re.compile(r"\d[\d,]*\.\d+")
SHOWN_IN_ORDER = {
    "1-building-the-model": ["rule 1", "puts the cost", "rule 1", "rule 5", "meets every rule"],
    "2-finding-the-front": ["No weight finds [(5935.4, 969.87), (6435.4, 819.87)]", "is exact"],
    "3-checking-a-heuristic": ["against the exact front", "rule 2", "unchecked", "impossible"],
    "4-generating-columns": ["Optimum", "No trip is worth adding", "trips", "is optimal"],
    "5-changing-the-model": ["rule 5", "An M for each pair", "Same front: True", "is exact"],
}


def text_of(cell):
    """What a cell prints, and the plain form of what it shows. A picture is just a picture."""
    shown = (output.get("data") or {"text/plain": output["text"]} for output in cell.outputs)
    return "".join("<picture>" if "image/png" in data else data["text/plain"] for data in shown)


def essence(cell):
    """The kinds of a cell's outputs, its words, and its decimal numbers.

    A cell tagged ``ties`` shows one of several equally good solutions. Only the first value that
    it prints, the optimum, is the same for all of them.
    """
    text = text_of(cell)
    words, numbers = DECIMAL.sub("#", text).split(), DECIMAL.findall(text)
    if "ties" in cell.metadata.get("tags", ()):
        words, numbers = [], numbers[:1]
    kinds = {kind for output in cell.outputs for kind in output.get("data", ["stream"])}
    return kinds, words, [float(number.replace(",", "")) for number in numbers]


@pytest.mark.parametrize("name", sorted(path.stem for path in FOLDER.glob("*.ipynb")))
def test_a_notebook_is_current_and_makes_its_points(name):
    path = FOLDER / f"{name}.ipynb"
    notebooks = nbformat.read(path, as_version=4), executed(path)
    assert "## Exercises" in notebooks[0].cells[-1].source
    stored, fresh = ([c for c in each.cells if c.cell_type == "code"] for each in notebooks)
    assert all(cell.execution_count for cell in stored)
    for old, new in zip(stored, fresh, strict=True):
        kinds, words, numbers = essence(new)
        current = kinds, words, pytest.approx(numbers, rel=2e-6)  # a bound varies within its gap
        assert essence(old) == current, "stale; run python notebooks/refresh.py"
    text = "".join(map(text_of, fresh))
    assert "<picture>" in text
    for expected in SHOWN_IN_ORDER[name]:
        assert expected in text
        text = text.partition(expected)[2]
