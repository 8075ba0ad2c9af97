"""Reading and writing instances and fronts. What a file is, is told from its content."""

import os
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from dlrp.instances.errors import InputError, TooLargeError
from dlrp.instances.examples import example_names, example_path
from dlrp.instances.fields import MAX_BYTES, suggestion
from dlrp.instances.instance import Instance
from dlrp.instances.io import benchmarks
from dlrp.instances.io.benchmarks.common import round_distances
from dlrp.instances.io.benchmarks.solutions import fitted, is_solution, read_solution
from dlrp.instances.io.draft import Draft
from dlrp.instances.io.json.front_json import front_from_json, front_to_json
from dlrp.instances.io.json.instance_json import instance_to_json, read_json
from dlrp.instances.io.json.json_text import looks_like_json
from dlrp.instances.io.output import PathLike, replacing
from dlrp.instances.io.overrides import override
from dlrp.instances.io.source import decode, is_archive, load
from dlrp.instances.io.tables.columns import TableOptions
from dlrp.instances.io.tables.fronts import MAX_POINTS, front_from_tables
from dlrp.instances.io.tables.places import read_tables
from dlrp.instances.io.tables.sheets import delimited_sheet, frame_sheet
from dlrp.instances.io.tables.workbook import workbook_sheets
from dlrp.instances.io.tables.writer import differences, save_tables
from dlrp.instances.results.front import Front

if TYPE_CHECKING:
    import pandas as pd


def read(
    source: "PathLike | pd.DataFrame",
    *,
    overrides: Mapping[str, Any] | None = None,
    columns: Mapping[str, str] | None = None,
    hospital_kind: str | None = None,
    rounding: str | None = None,
    on_notice: Callable[[str], None] | None = None,
) -> Instance:
    """An instance from a file, the name of a bundled example, or a DataFrame.

    ``overrides`` go to ``override``. In a table, ``columns`` maps fields to headers, and
    ``hospital_kind`` is the kind that marks a hospital, all other rows being sites. ``on_notice``
    hears of units converted, columns ignored and defaults applied.
    """
    for name, given in (("overrides", overrides), ("columns", columns)):
        if given is not None and not isinstance(given, Mapping):
            raise InputError(f"{name} must be a mapping, not {type(given).__name__}")
    if rounding not in (None, "nearest", "none", "tenth"):
        raise InputError(f"--rounding is {rounding!r}; choose from nearest, none, tenth")
    changed = frozenset(str(key).strip() for key in overrides or ())
    options = TableOptions(columns or {}, hospital_kind, changed)
    if hasattr(source, "itertuples"):
        draft = Draft("DataFrame", "instance")
        read_tables([frame_sheet(source)], options, draft)
    else:
        path = _instance_path(source)
        draft = Draft(str(source), _name_from(path))
        with _within_memory(path):
            _fill(draft, path, options, rounding)
    instance = draft.finish()
    if overrides:
        instance = override(instance, overrides)
    for notice in (*draft.notices, draft.defaults_notice(changed)):
        if notice and on_notice:
            on_notice(f"{draft.source}: {notice}")
    return instance


def write(instance: Instance, path: PathLike) -> None:
    """Save an instance as .json, .csv, .tsv or .xlsx. Refuses if anything would be lost."""
    path = _path(path)
    suffix = path.suffix.lower()
    if suffix not in (".json", ".csv", ".tsv", ".xlsx"):
        raise InputError(f"{path}: an instance is written as .json, .csv, .tsv or .xlsx")
    with replacing(path) as temporary:
        if suffix == ".json":
            temporary.write_text(instance_to_json(instance), encoding="utf-8")
        else:
            save_tables(instance, path, temporary, _name_from(path))
            _require_no_loss(instance, path, temporary)
        if temporary.stat().st_size > MAX_BYTES:
            raise TooLargeError(f"{path}: would pass {MAX_BYTES // 10**6} MB, too large to read")


def read_front(path: PathLike, instance: Instance | None = None) -> Front:
    """A front from JSON or from a table. An objective that a point lacks is NaN."""
    source = str(path)
    with _within_memory(path):
        data = load(_path(path))
        if is_archive(data):
            return front_from_tables(workbook_sheets(data, source), source)
        text = decode(data, source, [])
        if looks_like_json(text):
            return front_from_json(text, source)
        if is_solution(text):
            front = read_solution(text, source)
            return fitted(front, instance) if instance else front
        if benchmarks.reader_of(text):
            raise InputError(f"{source}: is an instance, but a front is needed here")
        return front_from_tables([delimited_sheet(text, source, MAX_POINTS)], source)


def write_front(front: Front, path: PathLike) -> None:
    """Save a front as JSON. The file is replaced in one step, so it is never half written."""
    with replacing(_path(path)) as temporary:
        temporary.write_text(front_to_json(front), encoding="utf-8")


def _fill(draft: Draft, path: Path, options: TableOptions, rounding: str | None = None) -> None:
    data = load(path)
    if is_archive(data):
        read_tables(workbook_sheets(data, draft.source), options, draft)
        return
    text = decode(data, draft.source, draft.notices)
    del data
    reader: Any = read_json if looks_like_json(text) else benchmarks.reader_of(text)
    if reader is None and path.suffix.lower() == ".json" and not re.match(r".*[,;\t]", text[:999]):
        reader = read_json
    if reader is None:
        read_tables([delimited_sheet(text, draft.source)], options, draft)
    elif options.columns or options.hospital_kind is not None:
        raise InputError(f"{draft.source}: --column and --hospital-kind apply only to tables")
    elif convention := reader(text, draft):
        draft.stop_on_faults()
        round_distances(draft, convention, rounding)


def _require_no_loss(instance: Instance, path: Path, written: Path) -> None:
    """Read a table back, which catches whatever a cell cannot hold, such as spaces around an id."""
    draft = Draft(str(path), _name_from(path))
    try:
        _fill(draft, written, TableOptions({}, None, frozenset()))
        copy = draft.finish()
    except InputError as error:
        raise InputError(f"{path}: cannot hold this instance; write .json", *error.faults) from None
    if copy != instance:
        raise InputError(f"{path}: cannot hold {differences(instance, copy)} exactly; write .json")


def _name_from(path: Path) -> str:
    """The name of an instance whose file gives none."""
    return "".join(char if char.isprintable() else "_" for char in path.stem).strip() or "instance"


def _path(source: Any) -> Path:
    if not isinstance(source, str | os.PathLike) or "\x00" in str(source):
        raise InputError(f"expected the path of a file, not this {type(source).__name__}")
    return Path(os.path.expanduser(source))


def _instance_path(source: Any) -> Path:
    """A file of that name wins over an example."""
    path = _path(source)
    if str(source) in example_names() and not os.path.isfile(path):
        return example_path(str(source))
    if not os.path.lexists(path) and not path.suffix and len(path.parts) == 1:
        advice = suggestion(str(source), example_names())
        raise InputError(f"{source}: there is no such file or example; {advice}")
    return path


@contextmanager
def _within_memory(path: PathLike) -> Iterator[None]:
    try:
        yield
    except MemoryError:
        raise TooLargeError(f"{path}: is too large for the memory available") from None
