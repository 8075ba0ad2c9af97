"""An order log as a table: its columns, its classes, and the values of the rows that count."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from dlrp.instances.draft import Draft
from dlrp.instances.errors import InputError
from dlrp.instances.examples import file_or_example
from dlrp.instances.fields import listed, number_fault
from dlrp.instances.instance import Instance
from dlrp.instances.io.json.json_text import looks_like_json
from dlrp.instances.io.options import MAX_LISTED, TableOptions, header_of
from dlrp.instances.io.output import as_path
from dlrp.instances.io.source import decode, is_workbook, load
from dlrp.instances.io.tables import cells
from dlrp.instances.io.tables.columns import refuse_possible_rules
from dlrp.instances.io.tables.headers import words
from dlrp.instances.io.tables.places import tell_ignored
from dlrp.instances.io.tables.rows import link_hospitals, read_rows, styles_of
from dlrp.instances.io.tables.selection import Places, id_fault, pick_rows
from dlrp.instances.io.tables.sheets import Sheet, delimited_sheet, frame_sheet
from dlrp.instances.io.tables.table import Table
from dlrp.instances.io.tables.workbook import workbook_sheets
from dlrp.instances.orders import classes
from dlrp.instances.orders.columns import OWN, is_own_choice, match_log, own_meaning
from dlrp.instances.orders.days import Stamp, stamp_of
from dlrp.instances.remarks import unix_time_faults

_TITLES = ("orders", "order", "order log", "log")


class Order(NamedTuple):
    """A row: where it stands, its cells of text, and the fields that it gives, ``within_s`` too."""

    where: str
    id: str
    place: str
    kind: str
    values: dict[str, Any]


class Log:
    """A log whose header has been understood. If it ``locates``, a row may be for a new place.

    ``set_classes`` are those of the user's ``settings``, and ``own_classes`` those in the file.
    """

    def __init__(
        self,
        source: Any,
        options: TableOptions,
        settings: Mapping[str, Any],
        encoding: str | None = None,
        hidden: str | None = None,
        locates: bool = False,
    ) -> None:
        self.locates, self.path = locates, None
        if hasattr(source, "itertuples"):
            self.draft, sheets = Draft("orders", None), [frame_sheet(source, MAX_LISTED)]
        else:
            self.path = file_or_example(as_path(source), str(source), ".csv")
            self.draft = Draft(str(source), None)
            sheets = _sheets(self.path, self.draft, encoding, hidden)
        table = Table(_log_sheet(sheets, self.draft))
        self._other_sheets = [sheet for sheet in sheets if sheet is not table.sheet]
        where = {header: values for header, values in options.where.items() if table.find(header)}
        self._options = TableOptions(options.columns, where=where)
        layout = match_log(table, self._options, self.draft, locates)
        self._part = Places(table, layout, "sites")
        keyed = [column for column in table.columns if classes.is_setting(column.header)]
        layout.leave(keyed)
        stated = classes.settings_in([table.title, *self._other_sheets], keyed)
        self.own_classes = classes.classes_of(stated, self.draft.faults)
        self.set_classes = classes.classes_of(settings.items(), self.draft.faults)

    @property
    def keys(self) -> set[str]:
        """The fields that the log may give its orders, as keys of ``--set``."""
        given = [self._part.layout.columns, *self.own_classes.values(), *self.set_classes.values()]
        return {f"sites.{name}" for fields in given for name in fields}

    @property
    def has_clock(self) -> bool:
        """Whether the log says at what time each order was placed."""
        return "ordered_at" in self._part.layout.columns

    def leaves(self, options: TableOptions, path: Path | None) -> TableOptions:
        """The options for the table of places, which is at ``path``."""
        table = self._part.table
        columns = {
            name: header
            for name, header in options.columns.items()
            if not is_own_choice(name) and not classes.is_setting(name)
        }
        found = [name for name, header in columns.items() if table.find(header_of(name, header))]
        if path and self.path and table.sheet.title and path.resolve() == self.path.resolve():
            columns[table.sheet.title] = "none"
        return replace(options, columns=columns, shared=frozenset([*found, *self._options.where]))

    def stamps(self, places: Instance) -> list[Stamp]:
        """When each order was placed. All else about the log as a whole is checked first."""
        (table, layout, _), draft = self._part, self.draft
        refuse_possible_rules(layout, "sites", {cells.folded(p.id) for p in places.places})
        if not table.rows:
            layout.faults[:] = ["has no rows below its header; is the file truncated?"]
        draft.faults += [f"{table.sheet.where(table.header)}: {fault}" for fault in layout.faults]
        draft.stop_on_faults()
        if not self.locates:
            draft.faults += classes.idle_faults(self.set_classes, self._kinds(), layout.columns)
        pick_rows([self._part], self._options, draft)
        stamps, timed = [], self.has_clock
        given = zip(table.rows, *map(self._part.cells, ("ordered_at", "date")), strict=True)
        for row, time, date in given:
            try:
                stamps.append(stamp_of(time, date, timed))
            except InputError as error:
                draft.faults.append(f"{table.sheet.where(row)}, {error}")
            if row.number in table.misshapen:
                draft.faults.append(table.misshapen[row.number])
        draft.stop_on_faults()
        if any(stamp.date for stamp in stamps):
            undated = (row for row, stamp in zip(table.rows, stamps, strict=True) if not stamp.date)
            draft.faults += [f"{table.sheet.where(r)}: has no date, as others do" for r in undated]
        draft.stop_on_faults()
        return stamps

    def orders(self, positions: Collection[int], places: Instance) -> dict[int, Order]:
        """The orders at these positions. What is wrong with any other cannot change a plan."""
        (table, layout, _), draft = self._part, self.draft
        numbers = {n: c for n, c in layout.columns.items() if n not in OWN or n == "within_s"}
        fields = Places(table, replace(layout, columns=numbers), "sites")
        styles = styles_of(fields, [], draft)
        table.keep([position in positions for position in range(len(table.rows))])
        numbers.pop("within_s", None)
        read_rows(fields, ["sites"] * len(table.rows), styles, {"sites": {}}, self._options, draft)
        link_hospitals(draft, [hospital.id for hospital in places.hospitals])
        draft.faults += unix_time_faults(draft)
        tell_ignored(layout.spare, self._other_sheets, draft)
        orders = []
        own = (self._part.cells(name) for name in ("order", "place", "within_s"))
        rows = zip(draft.records, self._kinds(), *own, strict=True)
        for (_, where, values), kind, name, place, within in rows:
            for field, cell in (("order", name), ("place", place)):
                draft.faults += [f"{where}, {field}: {f}" for f in [id_fault(cell)] if f]
            try:
                if not cells.is_blank(within):
                    values["within_s"] = _within(within, styles["within_s"])
            except InputError as error:
                draft.faults.append(f"{where}, within_s: {error}")
            orders.append(Order(where, cells.label(name), cells.label(place), kind, values))
        return dict(zip(sorted(positions), orders, strict=True))

    def _kinds(self) -> list[str]:
        """The class of each row, which may be none."""
        return ["" if cells.is_blank(c) else cells.label(c) for c in self._part.cells("class")]


def _sheets(path: Path, draft: Draft, encoding: str | None, hidden: str | None) -> list[Sheet]:
    if is_workbook(data := load(path)):
        return workbook_sheets(data, draft.source, MAX_LISTED, hidden)
    if looks_like_json(text := decode(data, draft.source, draft.notices, encoding)):
        raise InputError(f"{draft.source}: is JSON, but an order log is a table")
    return [delimited_sheet(text, draft.source, MAX_LISTED)]


def _log_sheet(sheets: list[Sheet], draft: Draft) -> Sheet:
    """The sheet that is called a log, or else the one that has a log's headers."""

    def holds_orders(sheet: Sheet) -> bool:
        return any(own_meaning(cells.label(cell)) for cell in sheet.split()[0].cells)

    named = [sheet for sheet in sheets if words(sheet.title) in _TITLES]
    if len(found := named or list(filter(holds_orders, sheets)) or sheets) > 1:
        raise InputError(
            f"{draft.source}: needs one sheet of orders, and has "
            f"{listed(repr(sheet.title) for sheet in found)}; name it 'orders'"
        )
    return found[0]


def _within(cell: Any, style: cells.Style) -> float:
    if fault := number_fault("within_s", seconds := cells.field_value("within_s", cell, style)):
        raise InputError(fault)
    return float(seconds)
