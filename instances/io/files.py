"""Reading instances, and writing them and fronts. What a file is, is told from its content."""

import os
import re
from collections.abc import Callable, Iterable, Mapping
from copy import deepcopy
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from dlrp.instances import editing
from dlrp.instances.doubts import DOUBTS, Accept, doubt_names, open_doubts, settle
from dlrp.instances.errors import InputError, TooLargeError, require_type
from dlrp.instances.examples import example_names, example_path
from dlrp.instances.fields import MAX_BYTES, listed, suggestion
from dlrp.instances.instance import Instance
from dlrp.instances.io import benchmarks, maps
from dlrp.instances.io.benchmarks.common import round_distances
from dlrp.instances.io.benchmarks.solutions import is_solution
from dlrp.instances.io.draft import Draft
from dlrp.instances.io.json.front_json import front_to_json
from dlrp.instances.io.json.instance_json import instance_to_json, read_json
from dlrp.instances.io.json.json_text import looks_like_json
from dlrp.instances.io.options import TableOptions, mapping, require_choice, texts
from dlrp.instances.io.output import PathLike, as_path, check_output, replacing
from dlrp.instances.io.overrides import override
from dlrp.instances.io.remarks import defaults_notice, unix_time_faults, zone_notices
from dlrp.instances.io.source import decode, load
from dlrp.instances.io.tables.places import read_tables
from dlrp.instances.io.tables.sheets import Sheet, delimited_sheet, frame_sheet
from dlrp.instances.io.tables.workbook import is_workbook, workbook_sheets
from dlrp.instances.io.tables.writer import differences, save_tables
from dlrp.instances.io.zone_files import with_zones
from dlrp.instances.results.front import Front

if TYPE_CHECKING:
    import pandas as pd

Names = str | Iterable[str] | None


def read(
    source: "PathLike | pd.DataFrame",
    *,
    overrides: Mapping[str, Any] | None = None,
    columns: Mapping[str, str] | None = None,
    hospital_kind: Names = None,
    hospital: Names = None,
    where: Mapping[str, Names] | None = None,
    skip_incomplete: bool = False,
    crs: str | int | None = None,
    encoding: str | None = None,
    rounding: str | None = None,
    hidden: str | None = None,
    accept: Accept = None,
    no_fly: PathLike | Iterable[PathLike] | None = None,
    split_heavy: bool = False,
    on_notice: Callable[[str], None] | None = None,
) -> Instance:
    """An instance from a file, the name of a bundled example, or a DataFrame.

    The keywords are the command's options, and take a list where those repeat. ``overrides`` is
    ``--set``, ``columns`` maps fields to headers, and ``where`` headers to the values to keep.
    ``on_notice`` hears of units converted, columns ignored, defaults applied and other doubts.
    """
    for name, flag in (("skip_incomplete", skip_incomplete), ("split_heavy", split_heavy)):
        require_type(name, flag, bool)
    require_type("encoding", "" if encoding is None else encoding, str)
    require_choice("--rounding", rounding, ("nearest", "none", "tenth"))
    require_choice("--hidden", hidden, ("read", "skip"))
    if on_notice is not None and not callable(on_notice):
        raise InputError(f"on_notice must be a function, not {type(on_notice).__name__}")
    options = TableOptions(
        {name: str(header) for name, header in mapping("columns", columns).items()},
        texts("hospital_kind", hospital_kind),
        texts("hospital", hospital),
        {header: texts("where", values) for header, values in mapping("where", where).items()},
        skip_incomplete,
    )
    # A value for one place comes after that for all, so that both count.
    changes = dict(
        sorted(mapping("overrides", overrides).items(), key=lambda c: c[0].count(".") > 1)
    )
    system = None if crs is None else str(crs)
    start_time, accepted = changes.get("start_time"), doubt_names(accept)
    draft = Draft("DataFrame", "instance", start_time, system, frozenset(changes), accepted)
    sources = []
    if hasattr(source, "itertuples"):
        read_tables([frame_sheet(source, options.most_rows)], options, draft)
    else:
        sources.append(path := _instance_path(source))
        draft.source, draft.name = str(source), _name_from(path)
        try:
            _fill(draft, path, options, encoding, rounding, hidden)
        except MemoryError:
            raise TooLargeError(f"{path}: is too large for the memory available") from None
    if draft.crs:
        maps.reproject(draft, draft.crs)
    draft.faults += unix_time_faults(draft)
    instance = settle(draft.finish(), accepted, draft.ruled_out, sources)
    # A key such as sites.S1#2.ready_s names a visit that exists only after the split.
    visits = (re.fullmatch(r"sites\.(.+#\d+)\.\w+", key) for key in changes if split_heavy)
    later = {v[0]: changes.pop(v[0]) for v in list(visits) if v and v[1] not in instance.index}
    instance = override(instance, changes) if changes else instance
    notices = [*draft.notices, defaults_notice(draft, instance)] if on_notice else []
    for zones in texts("no_fly", no_fly):
        instance = with_zones(instance, as_path(zones), draft.crs)
    if split_heavy:
        whole, instance = instance, editing.split_heavy(instance)
        if split := [repr(site.id) for site in whole.sites if site.id not in instance.index]:
            notices.append(f"split into several visits: {listed(split, 30)}")
        instance = override(instance, later) if later else instance
    if on_notice:
        notices += [*zone_notices(instance), *open_doubts(instance).values()]
        for notice in filter(None, dict.fromkeys(notices)):
            on_notice(f"{draft.source}: {notice}")
    return instance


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
            save_tables(instance, path, temporary, _name_from(path))
            _require_no_loss(instance, path, temporary)
        if temporary.stat().st_size > MAX_BYTES:
            raise TooLargeError(f"{path}: would pass {MAX_BYTES // 10**6} MB, too large to read")


def write_front(front: Front, path: PathLike, force: bool = False) -> None:
    """Save a front as JSON, in one step. Only ``force`` replaces a file that is no front."""
    require_type("front", front, Front)
    check_output(path, "front", force=force)
    with replacing(as_path(path)) as temporary:
        temporary.write_text(front_to_json(front), encoding="utf-8")


def _fill(
    draft: Draft,
    path: Path,
    options: TableOptions,
    encoding: str | None = None,
    rounding: str | None = None,
    hidden: str | None = None,
) -> None:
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
        meaning = partial(_trial, options, draft)
        read_tables(
            workbook_sheets(data, source, options.most_rows, hidden, meaning), options, draft
        )
        return
    del data
    if is_solution(text):
        raise InputError(f"{source}: is a solution, but an instance is needed here")
    if maps.is_map(text):
        maps.read_points(text, options, draft)
    elif not (benchmark or misnamed or looks_like_json(text)):
        read_tables([delimited_sheet(text, source, options.most_rows)], options, draft)
    elif options != TableOptions():
        flags = "--column, --hospital-kind, --hospital, --where and --skip-incomplete"
        raise InputError(f"{source}: {flags} apply only to tables")
    elif benchmark:
        convention = benchmark(text, draft)
        draft.stop_on_faults()
        round_distances(draft, convention, rounding)
        draft.ruled_out = tuple(DOUBTS)
    else:
        read_json(text, draft)


def _trial(options: TableOptions, draft: Draft, sheets: list[Sheet]) -> Instance:
    """The instance that these sheets would give."""
    read_tables(sheets, options, trial := deepcopy(draft))
    return trial.finish()


def _require_no_loss(instance: Instance, path: Path, written: Path) -> None:
    """Read a table back, which catches whatever a cell cannot hold, such as spaces around an id."""
    draft = Draft(str(path), _name_from(path), accepted=frozenset(DOUBTS))
    try:
        _fill(draft, written, TableOptions())
        copy = draft.finish()
    except InputError as error:
        raise InputError(f"{path}: cannot hold this instance; write .json", *error.faults) from None
    if copy != instance:
        raise InputError(f"{path}: cannot hold {differences(instance, copy)} exactly; write .json")


def _name_from(path: Path) -> str:
    """The name of an instance whose file gives none."""
    return "".join(char if char.isprintable() else "_" for char in path.stem).strip() or "instance"


def _instance_path(source: Any) -> Path:
    """A file of that name wins over an example."""
    path = as_path(source)
    if str(source) in example_names() and not os.path.isfile(path):
        return example_path(str(source))
    if not os.path.lexists(path) and not path.suffix and len(path.parts) == 1:
        advice = suggestion(str(source), example_names())
        raise InputError(f"{source}: there is no such file or example; {advice}")
    return path
