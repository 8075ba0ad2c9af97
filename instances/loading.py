"""From a source and the user's options to an instance: read, changed, given orders, and split."""

import datetime
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from dlrp.instances import editing
from dlrp.instances.arguments import mapping, require_choice, texts
from dlrp.instances.doubts import Accept, doubt_names, open_doubts, settle
from dlrp.instances.draft import Draft, reproject
from dlrp.instances.errors import InputError, TooLargeError, require_type
from dlrp.instances.examples import file_or_example, is_bundled
from dlrp.instances.fields import listed, parted
from dlrp.instances.instance import Instance
from dlrp.instances.io import tables
from dlrp.instances.io.files import fill, name_from
from dlrp.instances.io.options import TableOptions
from dlrp.instances.io.output import PathLike, as_path
from dlrp.instances.orders.days import Window, window_of
from dlrp.instances.overrides import override
from dlrp.instances.remarks import defaults_notice, unix_time_faults, zone_notices
from dlrp.instances.validation import merged

if TYPE_CHECKING:
    import pandas as pd

    from dlrp.instances.orders.log import Log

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
    orders: "PathLike | pd.DataFrame | None" = None,
    day: str | datetime.date | None = None,
    from_: str | datetime.time | None = None,
    to: str | datetime.time | None = None,
    parcel_kg: float | None = None,
    on_notice: Callable[[str], None] | None = None,
) -> Instance:
    """An instance from a file, the name of a bundled example, or a DataFrame.

    The keywords are the command's options, and take a list where those repeat. ``overrides`` is
    ``--set``, ``columns`` maps fields to headers, and ``where`` headers to the values to keep.
    With a log of ``orders``, the sites are the orders of one ``day``, ``from_`` and ``to``.
    ``on_notice`` hears of units converted, columns ignored, defaults applied and other doubts.
    """
    (instance,) = _Request(**locals()).instances(every_day=False).values()
    return instance


def read_days(
    source: "PathLike | pd.DataFrame", orders: "PathLike | pd.DataFrame", **options: Any
) -> dict[str, Instance]:
    """For each date of an order log, as in 2026-03-02, what ``read`` gives for that ``day``.

    The options are those of ``read``. A log without dates is one day, whose key is empty.
    """
    return _Request(source, orders=orders, **options).instances(every_day=True)


@dataclass
class _Request:
    """The arguments of ``read``."""

    source: Any
    overrides: Mapping[str, Any] | None = None
    columns: Mapping[str, str] | None = None
    hospital_kind: Names = None
    hospital: Names = None
    where: Mapping[str, Names] | None = None
    skip_incomplete: bool = False
    crs: str | int | None = None
    encoding: str | None = None
    rounding: str | None = None
    hidden: str | None = None
    accept: Accept = None
    no_fly: PathLike | Iterable[PathLike] | None = None
    split_heavy: bool = False
    orders: Any = None
    day: Any = None
    from_: Any = None
    to: Any = None
    parcel_kg: float | None = None
    on_notice: Callable[[str], None] | None = None

    def __post_init__(self) -> None:
        require_type("skip_incomplete", self.skip_incomplete, bool)
        require_type("split_heavy", self.split_heavy, bool)
        require_type("encoding", "" if self.encoding is None else self.encoding, str)
        require_choice("--rounding", self.rounding, ("nearest", "none", "tenth"))
        require_choice("--hidden", self.hidden, ("read", "skip"))
        if self.on_notice is not None and not callable(self.on_notice):
            raise InputError(f"on_notice must be a function, not {type(self.on_notice).__name__}")
        # A value for one place comes after that for all, so that both count.
        given = mapping("overrides", self.overrides)
        self.changes = dict(sorted(given.items(), key=lambda item: "." in parted(item[0])[0]))
        self.classes = {k: self.changes.pop(k) for k in given if k.startswith("classes.")}
        of_log = {"--day": self.day, "--from": self.from_, "--to": self.to}
        needy = [option for option, value in of_log.items() if value is not None]
        if self.orders is None and (needy := needy + [f"--set {key}" for key in self.classes]):
            raise InputError(f"{needy[0]} is for an order log; give one with --orders")

    def instances(self, every_day: bool) -> dict[str, Instance]:
        """The instance of each day that is asked for."""
        options, changes = self._table_options(), self.changes
        window = window_of(self.day, self.from_, self.to, changes.get("start_time"))
        log = None
        if self.orders is not None:
            from dlrp.instances.orders.book import days_of
            from dlrp.instances.orders.log import Log

            log = Log(self.orders, options, self.classes, self.encoding, self.hidden)
        places, draft = self._places(options, log, window)
        # A key such as sites.S1#2.ready_s names a site that only a log or a split brings.
        grows = log or self.split_heavy or self.parcel_kg is not None
        later = {
            key: changes.pop(key)
            for key in list(changes)
            if grows and _site_in(key) and not _names(key, places)
        }
        places = override(places, changes) if changes else places
        notices = [*draft.notices, defaults_notice(draft, places) if self.on_notice else None]
        for zones in texts("no_fly", self.no_fly):
            from dlrp.instances.io.zone_files import with_zones

            places = with_zones(places, as_path(zones), draft.crs)
        days = {"": places}
        if log:
            days = days_of(places, log, window, every_day, changes.keys(), draft.left_out)
        unused = dict(later)
        days = {date: self._split(day, later, unused, notices) for date, day in days.items()}
        if unused:
            override(next(iter(days.values())), unused)  # which names them as unknown
        if self.on_notice:
            notices += zone_notices(places)
            notices += [cause for day in days.values() for cause in open_doubts(day).values()]
            told = [f"{draft.source}: {notice}" for notice in notices if notice]
            told += [f"{log.draft.source}: {notice}" for notice in log.draft.notices] if log else []
            for notice in dict.fromkeys(told):
                self.on_notice(notice)
        return days

    def _table_options(self) -> TableOptions:
        where = mapping("where", self.where)
        return TableOptions(
            {name: str(header) for name, header in mapping("columns", self.columns).items()},
            texts("hospital_kind", self.hospital_kind),
            texts("hospital", self.hospital),
            {header: texts("where", values) for header, values in where.items()},
            self.skip_incomplete,
        )

    def _places(
        self, options: TableOptions, log: "Log | None", window: Window
    ) -> tuple[Instance, Draft]:
        """The instance as its source has it, and what was found on the way."""
        crs, start_time = (
            None if self.crs is None else str(self.crs),
            self.changes.get("start_time"),
        )
        set_later = frozenset([*self.changes, *(log.keys if log else ())])
        draft = Draft("DataFrame", "instance", start_time, crs, set_later, doubt_names(self.accept))
        if hasattr(self.source, "itertuples"):
            options, sources = log.leaves(options, None) if log else options, []
            tables.read_tables([tables.frame_sheet(self.source, options.most_rows)], options, draft)
        else:
            path = file_or_example(as_path(self.source), str(self.source), ".json")
            options, sources = log.leaves(options, path) if log else options, [path]
            draft.source, draft.name = str(self.source), name_from(path)
            encoding = self.encoding or ("utf-8" if is_bundled(path) else None)
            try:
                fill(draft, path, options, encoding, self.rounding, self.hidden)
            except MemoryError:
                raise TooLargeError(f"{path}: is too large for the memory available") from None
        if draft.crs:
            reproject(draft, draft.crs)
        draft.faults += unix_time_faults(draft)
        started = start_time or merged(draft.records, "instance").get("start_time")
        if log and not started and (self.from_ is not None or log.has_clock):
            draft.add("instance", "--from", {"start_time": window.start_time})
        return settle(draft.finish(), draft.accepted, draft.ruled_out, sources), draft

    def _split(
        self, day: Instance, later: dict[str, Any], unused: dict[str, Any], notices: list[Any]
    ) -> Instance:
        """The day in parcels and visits. Each key of ``later`` is set once its site exists."""
        waiting = dict(later)

        def changed(instance: Instance) -> Instance:
            due = {key: waiting.pop(key) for key in list(waiting) if _names(key, instance)}
            for key in due:
                unused.pop(key, None)
            return override(instance, due) if due else instance

        day = changed(day)
        if self.parcel_kg is not None:
            day = changed(editing.split_parcels(day, self.parcel_kg))
        if self.split_heavy:
            whole, day = day, editing.split_heavy(day)
            if split := [repr(site.id) for site in whole.sites if site.id not in day.index]:
                notices.append(f"split into several visits: {listed(split, 30)}")
        return changed(day)


def _site_in(key: str) -> str:
    """The one site or place that a key is for, if any."""
    group, _, member = parted(key)[0].partition(".")
    return member if group == "sites" else ""


def _names(key: str, instance: Instance) -> bool:
    return any(_site_in(key) in (site.id, site.place) for site in instance.sites)
