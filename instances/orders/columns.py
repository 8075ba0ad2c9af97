"""Which column of a log holds what. The fields of a site are matched as in any table."""

import re
from collections.abc import Mapping
from dataclasses import replace

from dlrp.instances.clock import date_in, moment_of
from dlrp.instances.draft import Draft
from dlrp.instances.fields import POSITION, listed, parted, shown, suggestion
from dlrp.instances.io.options import TableOptions, is_unset
from dlrp.instances.io.tables import cells
from dlrp.instances.io.tables.columns import Layout, match_columns, quoted
from dlrp.instances.io.tables.headers import Meaning, recognised, unit_in, words
from dlrp.instances.io.tables.positions import PAIRS
from dlrp.instances.io.tables.table import Column, Table

_HEADERS = {
    "order": ["order( ?(id|no|nr|number|code|ref|reference))?", "request( id)?|ref|reference"],
    "place": [
        "place( id| name)?",
        "(site|facility|clinic|customer|destination)( id| code)?",
        "(site|facility|clinic|customer|destination) name",
    ],
    "ordered_at": [
        "ordered( ?at)?|order (date ?)?time|time ordered",
        "(requested|placed|created)( at)?|request time|time ?stamp|date ?time|time",
    ],
    "date": ["(order )?date|date ordered", "day"],
    "within_s": [r"(deliver |due |needed )?within( in)?( \w+)?"],
    "class": ["(order |priority )?class", "urgency|urgent|emergency|order priority|priority level"],
}
"""The headers of each column that only a log has. Of two that fit, the earlier wins."""
OWN = tuple(_HEADERS)
_WITHDRAWN = {"cancelled", "canceled", "void", "rejected", "withdrawn", "deleted"}


def own_meaning(header: str) -> Meaning | None:
    """What a header means in a log, if it is no field of a site."""
    for field, patterns in _HEADERS.items():
        for rank, pattern in enumerate(patterns):
            if found := re.fullmatch(pattern, words(header)):
                size = unit_in(header, "time") if field == "within_s" else None
                known = field != "within_s" or size or not found[3]
                return Meaning(field, size, rank) if known else None
    return None


def is_own_choice(name: str) -> bool:
    """Whether ``--column NAME=`` names a field that a table of places does not have."""
    return own_meaning(name) is not None and recognised(name) is None


def match_log(table: Table, options: TableOptions, draft: Draft, locates: bool) -> Layout:
    """The layout of a log. Only if it ``locates`` new places are its positions read."""
    layout = Layout(table.columns[:], chosen={"kind"})
    layout.chosen |= set() if locates else {*POSITION, *PAIRS}
    others = _take_chosen(layout, table, options.columns)
    chosen = [column for header in others.values() for column in table.find(header)]
    unset = [c for name in others if is_unset(others[name]) for c in table.find(name)]
    free = [column for column in layout.spare if column not in (*chosen, *unset)]
    known = [(meaning, column) for column in free if (meaning := own_meaning(column.header))]
    for (name, size, _), column in sorted(known, key=lambda item: item[0].rank):
        if name not in (*layout.columns, *layout.chosen) and (column.sample or name == "place"):
            layout.take(name, column, size)
    place = layout.columns.pop("place", None)
    layout.chosen.add("place")
    match_columns(table, layout, replace(options, columns=others, hospital_kinds=()), draft)
    _settle_ids(layout, place, locates)
    _settle_class(layout)
    _settle_times(layout)
    _refuse_strangers(layout)
    if not (locates or "place" in layout.columns):
        headers = listed((shown(column.header) for column in table.columns if column.header), 20)
        layout.faults.append(
            "has no column for the place; name it with --column place=HEADER. "
            f"Its headers are {headers}"
        )
    return layout


def _take_chosen(layout: Layout, table: Table, choices: Mapping[str, str]) -> dict[str, str]:
    """Follow the choices of a log's own columns. Returns the other choices."""
    others = {}
    for name, header in choices.items():
        meaning, found = own_meaning(name), table.find(header)
        if not meaning or not (name == "place" or is_own_choice(name)):
            others[name] = header
        elif is_unset(header):
            layout.leave(table.find(name))
            layout.chosen |= {meaning.field} if name in OWN else set()
        elif found:
            stated = unit_in(found[0].header, "time") if meaning.field == "within_s" else None
            if stated and meaning.size not in (None, 1, stated):
                layout.faults.append(f"--column: {name} and {shown(header)} are in different units")
            layout.take(meaning.field, found[0], stated or meaning.size)
            layout.chosen.add(meaning.field)
        elif name != "place":  # which may be meant for the table of places
            advice = suggestion(header, [column.header for column in table.columns])
            layout.faults.append(f"--column: there is no column {shown(header)}; {advice}")
    return others


def _settle_ids(layout: Layout, place: Column | None, locates: bool) -> None:
    """A column of ids names the places if no other does, and else the orders."""
    ids = layout.columns.pop("id", None)
    placed = locates and not layout.columns.keys().isdisjoint((*POSITION, *PAIRS))
    if not (place or placed):
        place, ids = ids, None
    if place:
        layout.columns["place"] = place
    if ids and ("id" in layout.chosen or words(ids.header) == "id" or not place):
        layout.spare += [layout.columns.pop("order")] if "order" in layout.columns else []
        if "order" not in layout.chosen:
            layout.columns["order"] = ids
    elif ids:
        layout.spare.append(ids)


def _settle_class(layout: Layout) -> None:
    priority = layout.columns.get("priority")
    texts = {cell for cell in priority.filled if isinstance(cell, str)} if priority else ()
    if not any(re.search(r"^[^\W\d]|[^\W\d]{2}", text) for text in texts):
        return
    column = layout.columns.pop("priority")
    if (other := layout.columns.setdefault("class", column)) is not column:
        layout.faults.append(
            f"the columns {other.header!r} and {column.header!r} both give the class; leave one "
            f"out, as in --column {quoted(column.header)}=none"
        )


def _settle_times(layout: Layout) -> None:
    """A column of dates that has times too is ``ordered_at``. None of either may go unread."""
    columns = layout.columns
    if "date" in columns and "ordered_at" not in (*columns, *layout.chosen):
        moments = map(moment_of, columns["date"].cells)
        if any(moment and moment.seconds for moment in moments):
            columns["ordered_at"] = columns.pop("date")
    timed = "ordered_at" in (*columns, *layout.chosen)
    dated = "date" in (*columns, *layout.chosen)
    dated |= "ordered_at" in columns and any(map(date_in, columns["ordered_at"].sample))
    for column in layout.spare:
        sample = column.sample
        if sample and not timed and all(map(moment_of, sample)):
            name = "ordered_at"
        elif sample and not dated and all(map(date_in, sample)):
            name = "date"
        else:
            continue
        header = quoted(column.header)
        layout.leave([column])
        layout.faults.append(
            f"the column {shown(column.header)} may say when each order was placed; use "
            f"--column {name}={header}, or to leave it out, --column {header}=none"
        )


def _refuse_strangers(layout: Layout) -> None:
    """Settings, which belong with the places, and a sign that some orders no longer stand."""
    for name, column in layout.columns.items():
        if parted(name)[0]:
            layout.faults.append(
                f"the column {shown(column.header)} is the setting {name}, which a log cannot "
                f"hold; give it with --set, and use --column {quoted(column.header)}=none"
            )
    for column in layout.spare:
        texts = {cell for cell in column.cells if isinstance(cell, str) and len(cell) < 12}
        if found := _WITHDRAWN.intersection(map(cells.folded, texts)):
            header = quoted(column.header)
            layout.faults.append(
                f"the column {shown(column.header)} calls some orders {min(found)}; keep the "
                f"others with --where {header}=VALUE, or all with --column {header}=none"
            )
