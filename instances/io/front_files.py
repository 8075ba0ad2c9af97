"""Reading fronts, ours and other solvers'. What a file is, is told from its content."""

import re
from typing import TYPE_CHECKING

from dlrp.instances.errors import InputError, require_type
from dlrp.instances.instance import Instance
from dlrp.instances.io import benchmarks
from dlrp.instances.io.benchmarks.solutions import fitted, is_solution, read_solution
from dlrp.instances.io.json.front_json import front_from_json
from dlrp.instances.io.json.json_text import looks_like_json
from dlrp.instances.io.output import PathLike, as_path
from dlrp.instances.io.source import decode, load
from dlrp.instances.io.tables.fronts import MAX_POINTS, front_from_tables, front_sheet
from dlrp.instances.io.tables.sheets import frame_sheet
from dlrp.instances.io.tables.workbook import is_workbook, workbook_sheets
from dlrp.instances.results.front import Front

if TYPE_CHECKING:
    import pandas as pd


def read_runs(path: "PathLike | pd.DataFrame", instance: Instance | None = None) -> list[Front]:
    """A front for each run in a file."""
    return [read_front(path, instance)]


def read_front(path: "PathLike | pd.DataFrame", instance: Instance | None = None) -> Front:
    """A front from JSON, a table or a ``.sol`` file."""
    if instance is not None:
        require_type("instance", instance, Instance)
    if hasattr(path, "itertuples"):
        return front_from_tables([frame_sheet(path, MAX_POINTS)], "DataFrame")
    source, data = str(path), load(as_path(path))
    if is_workbook(data):
        return front_from_tables(workbook_sheets(data, source, MAX_POINTS), source)
    text = decode(data, source, [])
    if looks_like_json(text):
        return front_from_json(text, source)
    if is_solution(text):
        front = read_solution(text, source)
        return fitted(front, instance) if instance else front
    try:
        return front_from_tables([front_sheet(text, source)], source)
    except InputError:
        # Bare numbers may be either, so a benchmark is known by its first lines.
        if benchmarks.reader_of(text) and not re.match(r"(\s*\d+[ \t]+\d+\s*?\n){2}", text):
            raise InputError(f"{source}: is an instance, but a front is needed here") from None
        raise
