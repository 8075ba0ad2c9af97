"""The files of instances, and writing fronts. What a file is, is told from its content."""

import re
from pathlib import Path

from dlrp.instances.doubts import DOUBTS
from dlrp.instances.draft import Draft
from dlrp.instances.errors import InputError, TooLargeError, require_type
from dlrp.instances.fields import MAX_BYTES
from dlrp.instances.instance import Instance
from dlrp.instances.io import benchmarks, maps, tables
from dlrp.instances.io.benchmarks.common import round_distances
from dlrp.instances.io.benchmarks.solutions import is_solution
from dlrp.instances.io.json.front_json import front_to_json
from dlrp.instances.io.json.instance_json import instance_to_json, read_json
from dlrp.instances.io.json.json_text import looks_like_json
from dlrp.instances.io.options import TableOptions
from dlrp.instances.io.output import PathLike, as_path, check_output, replacing
from dlrp.instances.io.source import decode, is_workbook, load
from dlrp.instances.results.front import Front


def write(instance: Instance, path: PathLike, force: bool = False) -> None:
    """Save an instance as .json, .csv, .tsv or .xlsx. Refuses if anything would be lost.

    Only ``force`` replaces a table or a file of another kind, and nothing the instance's source.
    """
    require_type("instance", instance, Instance)
    path = as_path(path)
    suffix = path.suffix.lower()
    if suffix not in (".json", ".csv", ".tsv", ".xlsx"):
        raise InputError(f"{path}: an instance is written as .json, .csv, .tsv or .xlsx")
    check_output(path, "instance", instance.sources, force)
    with replacing(path) as temporary:
        if suffix == ".json":
            temporary.write_text(instance_to_json(instance), encoding="utf-8")
        else:
            tables.save_tables(instance, path, temporary, name_from(path))
            _require_no_loss(instance, path, temporary)
        if temporary.stat().st_size > MAX_BYTES:
            raise TooLargeError(f"{path}: would pass {MAX_BYTES // 10**6} MB, too large to read")


def write_front(front: Front, path: PathLike, force: bool = False) -> None:
    """Save a front as JSON, in one step. Only ``force`` replaces a file that is no front."""
    require_type("front", front, Front)
    check_output(path, "front", force=force)
    with replacing(as_path(path)) as temporary:
        temporary.write_text(front_to_json(front), encoding="utf-8")


def fill(
    draft: Draft,
    path: Path,
    options: TableOptions,
    encoding: str | None = None,
    rounding: str | None = None,
    hidden: str | None = None,
) -> None:
    """Fill the draft from a file of any kind."""
    source = draft.source
    data = maps.unpacked(load(path), source)
    text = "" if is_workbook(data) else decode(data, source, draft.notices, encoding)
    benchmark = None if looks_like_json(text) else benchmarks.reader_of(text)
    misnamed = path.suffix.lower() == ".json" and not (
        benchmark or re.match(r".*[,;\t]", text[:999])
    )
    if rounding and not benchmark:
        raise InputError(f"{source}: --rounding applies only to benchmark files")
    if not text:
        return tables.read_workbook(data, options, draft, hidden)
    del data
    if is_solution(text):
        raise InputError(f"{source}: is a solution, but an instance is needed here")
    if maps.is_map(text):
        from dlrp.instances.io.point_files import read_points  # slow to load, and seldom needed

        read_points(text, options, draft)
    elif not (benchmark or misnamed or looks_like_json(text)):
        tables.read_tables(
            [tables.delimited_sheet(text, source, options.most_rows)], options, draft
        )
    elif options.for_headers(lambda _: False) != TableOptions():
        flags = "--column, --hospital-kind, --hospital, --where and --skip-incomplete"
        raise InputError(f"{source}: {flags} apply only to tables")
    elif benchmark:
        convention = benchmark(text, draft)
        draft.stop_on_faults()
        round_distances(draft, convention, rounding)
        draft.ruled_out = tuple(DOUBTS)
    else:
        read_json(text, draft)


def _require_no_loss(instance: Instance, path: Path, written: Path) -> None:
    """Read a table back, which catches whatever a cell cannot hold, such as spaces around an id."""
    draft = Draft(str(path), name_from(path), accepted=frozenset(DOUBTS))
    try:
        fill(draft, written, TableOptions())
        copy = draft.finish()
    except InputError as error:
        raise InputError(f"{path}: cannot hold this instance; write .json", *error.faults) from None
    if copy != instance:
        lost = tables.differences(instance, copy)
        raise InputError(f"{path}: cannot hold {lost} exactly; write .json")


def name_from(path: Path) -> str:
    """The name of an instance whose file gives none."""
    return "".join(char if char.isprintable() else "_" for char in path.stem).strip() or "instance"
