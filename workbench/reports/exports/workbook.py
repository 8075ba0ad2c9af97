"""The schedule as a workbook, which opens on the launch list."""

import textwrap
from collections.abc import Iterator
from datetime import timedelta
from pathlib import Path
from typing import Any, Literal

from openpyxl.styles import Alignment, Border, Font, PatternFill, Side
from openpyxl.worksheet.pagebreak import Break

from dlrp.instances.clock import time_of_day
from dlrp.instances.io.output import workbook_of
from dlrp.reports.charts.marks import FAINT, FAULT, INK
from dlrp.reports.content.entries import Entry
from dlrp.reports.content.launches import MOMENTS, Line, launch_lists
from dlrp.reports.content.summary import plain_words
from dlrp.reports.content.view import View
from dlrp.reports.exports.schedule import schedule_cells
from dlrp.text import clipped, count

LAUNCHES = "launch list"
WIDTHS = {"Drone": 12, "Trip": 6, "Pack": 38, "Stop": 24}
"""In letters; these columns hold words, which may take several lines."""

LINE, TALLEST = 15, 409
"""The points that a line of text takes, and the most that Excel gives a row."""

Band = Literal["header", "remark", "alarm", "hospital"]
Row = tuple[Band | Line, list[Any]]


def write_workbook(view: View, path: Path) -> None:
    """The legs come first, for ``read_front``. The other sheets are for people."""
    entry = view.shown
    sheets: dict[str, list[Any]] = {"table": schedule_cells(view, workbook=True)}
    launches = list(_launch_rows(view, entry)) if entry else []
    others = _other_sheets(view, entry) if entry else {}
    sheets |= {LAUNCHES: [cells for _, cells in launches], **others} if entry else {}
    notes = [*plain_words(view, entry), *view.preface(entry)]
    sheets["notes"] = [["notes"], *([note] for note in notes)]
    book = workbook_of(sheets)
    book["notes"].column_dimensions["A"].width = 85
    for cells in book["notes"].iter_rows():
        _wrap(book["notes"], cells)
    for title in others:
        for cells in book[title].iter_rows():
            for cell in cells:
                cell.alignment = Alignment("left")
    if entry:
        _style(book[LAUNCHES], launches)
    footer = clipped(view.instance.name, 60) + (f", point {entry.number}" if entry else "")
    for sheet in book:
        sheet.page_setup.orientation, sheet.page_setup.fitToHeight = "landscape", 0
        sheet.sheet_properties.pageSetUpPr.fitToPage = True
        sheet.page_margins.left = sheet.page_margins.right = 0.4
        sheet.print_title_rows = "1:1"
        sheet.oddFooter.left.text = footer.replace("&", "&&")
        sheet.oddFooter.right.text = "Page &P of &N"
    book.active = book[LAUNCHES if entry else "notes"]
    # Two selected sheets would be a group, and typing in one would change both.
    for sheet in book:
        sheet.sheet_view.tabSelected = sheet is book.active
    book.save(path)


def _other_sheets(view: View, entry: Entry) -> dict[str, list[list[Any]]]:
    tables: dict[str, list[dict[str, Any]]] = {
        "waits": view.service(entry).wait_rows(),
        "missed": list(_missed_rows(view, entry)),
        "variables": [{"Variable": k, "Value": v} for k, v in entry.point.variables.items()],
    }
    return {
        title: [list(rows[0]), *(list(row.values()) for row in rows)]
        for title, rows in tables.items()
        if rows
    }


def _launch_rows(view: View, entry: Entry) -> Iterator[Row]:
    lists, start = launch_lists(view, entry), time_of_day(view.instance.start_time)
    first = next((lines[0] for lines in lists.values()), None)
    yield "header", list(first.cells) if first else ["No drone flies in this plan."]
    if entry.faults:
        yield "alarm", [f"At fault: {entry.verdict}. Read plan_violations in the table first."]
    if missed := view.service(entry).missed:
        urgent = sum(site.id in view.book.urgent for site in missed)
        among = f", {urgent} of them urgent" if urgent else ""
        number = count(len(missed), view.book.noun)
        yield "alarm", [f"Not served: {number}{among}. The end of this list names them."]
    if first and start is None:
        yield "remark", ["Times count from the start, since the instance has no start_time."]
    for hospital, lines in lists.items():
        yield "hospital", [f"From {hospital}: {count(sum(line.opens for line in lines), 'trip')}"]
        for line in lines:
            yield line, [_cell(name, value, start or 0.0) for name, value in line.cells.items()]
    for text in view.service(entry).missed_lines():
        yield from (("alarm", [part]) for part in textwrap.wrap(text, 90, break_on_hyphens=False))


def _cell(name: str, value: str | float | None, start: float) -> object:
    if value is None or isinstance(value, str):
        return value
    return timedelta(seconds=round(start + value)) if name in MOMENTS else round(value, 3)


def _missed_rows(view: View, entry: Entry) -> Iterator[dict[str, Any]]:
    for shortfall in view.service(entry).by_group:
        for site in shortfall.missed:
            yield {
                "Group": shortfall.group,
                "Not served": site.id,
                "Place": site.place,
                "Class": view.book.classes[site.id],
                "Priority": site.priority,
                "Deliver (kg)": site.delivery_kg,
                "Pick up (kg)": site.pickup_kg,
                "Cost of missing it": site.miss_cost,
            }


def _style(sheet: Any, rows: list[Row]) -> None:
    """Each hospital starts a printed page, a rule parts the trips, and urgent stops are tinted."""
    names, hospitals = rows[0][1], 0
    for cell, name in zip(sheet[1], names, strict=True):
        sheet.column_dimensions[cell.column_letter].width = WIDTHS.get(name, max(len(name) + 2, 10))
    sheet.sheet_view.showGridLines = False
    for number, ((kind, _), cells) in enumerate(zip(rows, sheet.iter_rows(), strict=True), 1):
        if kind == "hospital" and (hospitals := hospitals + 1) > 1:
            sheet.row_breaks.append(Break(number - 1))
        if isinstance(kind, Line):
            _wrap(sheet, cells)
        for cell, name in zip(cells, names, strict=True):
            if isinstance(kind, Line):
                _style_stop(cell, name, kind)
            elif kind == "hospital":
                cell.font, cell.fill = _bold(13), _fill(FAINT)
            elif kind == "header":
                cell.font = _bold()
            elif kind == "alarm":
                cell.font = _bold(colour=FAULT)


def _style_stop(cell: Any, name: str, line: Line) -> None:
    if line.opens:
        cell.border = Border(top=Side("thin", color=INK[1:]))
    if name in MOMENTS:
        cell.number_format = "[hh]:mm:ss"
    if name == MOMENTS[0]:
        cell.font = _bold()
    if line.urgent and name in ("Pack", "Stop"):
        cell.fill = _fill("#fff3b0")


def _wrap(sheet: Any, cells: tuple[Any, ...]) -> None:
    """Give the row the height that its text needs, which not every spreadsheet would work out."""
    most = 1
    for cell in cells:
        cell.alignment = Alignment("left", "top", wrap_text=True)
        if isinstance(cell.value, str):
            letters = int(sheet.column_dimensions[cell.column_letter].width) - 2
            most = max(most, sum(len(textwrap.wrap(x, letters)) for x in cell.value.splitlines()))
    sheet.row_dimensions[cells[0].row].height = min(LINE * most + 3, TALLEST)


def _bold(size: int = 11, colour: str = INK) -> Font:
    return Font("Calibri", size, bold=True, color=colour[1:])


def _fill(colour: str) -> PatternFill:
    return PatternFill("solid", fgColor=colour[1:])
