"""A workbook's distances: a matrix labelled with ids, or rows of from, to and a length."""

import math
import re
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from dlrp.instances.draft import Draft
from dlrp.instances.errors import InputError
from dlrp.instances.fields import listed, shown
from dlrp.instances.io.tables import cells
from dlrp.instances.io.tables.columns import is_quantity
from dlrp.instances.io.tables.headers import words
from dlrp.instances.io.tables.sheets import TOP_ROWS, Row, Sheet
from dlrp.instances.units import UNITS
from dlrp.instances.validation import PLACE_GROUPS

DISTANCE_TITLE = re.compile(r"distan|\bdist\b|matri[xcz]|\blegs\b|^od\b")
_ENDS = (r"(from|origin|source|start)( \w+)?", r"(to|dest|destination|target|end)( \w+)?")
_OTHER = {
    "durations": r"duration|\btimes?\b|\b(s|secs?|seconds|mins?|minutes|h|hrs?|hours)\b",
    "costs or energy": r"\b(costs?|prices?|energy|k?wh|eur|usd)\b",
}


class Distances(NamedTuple):
    """A sheet of legs. ``ends`` are the columns of from and to; a matrix has only the first.

    ``columns`` hold the lengths, and ``captions`` may name their unit, the nearest first.
    """

    sheet: Sheet
    header: Row
    body: list[Row]
    ends: list[int]
    columns: list[int]
    captions: list[str]


def find_distances(sheets: Sequence[Sheet], ids: set[str], draft: Draft) -> Distances | None:
    """The one sheet of distances. A sheet of legs that holds something else is refused."""
    found, faults = [], []
    for sheet in sheets:
        titled = bool(DISTANCE_TITLE.search(words(sheet.title)))
        if not (legs := _locate(sheet, ids, titled)):
            continue
        measures = list(filter(None, map(_measure, legs.captions)))
        # The word "distance" is used loosely, so only a unit of length outweighs another measure.
        if not _lengths(legs.captions[0]):
            measures.sort(key=lambda measure: measure == "distances")
        said = next(iter(measures), "distances" if titled else None)
        if said == "distances":
            found.append(legs)
        else:
            problem = f"holds {said}, but distances are needed" if said else "may hold distances"
            faults.append(
                f"sheet {sheet.title!r}: {problem}; give lengths on a sheet 'distances', "
                "or remove this one"
            )
    if len(found) > 1:
        faults = [f"has distances on the sheets {listed(repr(f.sheet.title) for f in found)}"]
    if len(found) != 1:
        draft.faults += faults
        draft.stop_on_faults()
    return found[0] if found else None


def read_distances(legs: Distances, draft: Draft) -> None:
    """Fill the draft's matrix, in the order of its places whatever that of the sheet."""
    ids = [place["id"] for place in draft.values(*PLACE_GROUPS)]
    where, faults = f"sheet {legs.sheet.title!r}", []
    sizes = {size for caption in legs.captions for size in _lengths(caption)}
    if len(sizes) > 1:
        faults.append(f"{where}: names more than one unit of length")
    if len(legs.ends) == 2 and len(legs.columns) != 1:
        faults.append(f"{where}: needs one column of lengths, such as distance_m")
    entries = list(_entries(legs, ids))
    origins = {origin for _, origin, _, _ in entries}
    given = [cell for *_, cell in entries]
    style = cells.style_of(given, max(sizes, default=None), cells.decimal_marks(given), "")
    matrix = np.full((len(ids), len(ids)), np.nan)
    for row, origin, destination, cell in entries:
        try:
            metres = math.inf if cells.lifts_limit(cell) else cells.number(cell, "length", style)
            earlier = matrix[origin, destination]
            if earlier != metres and not math.isnan(earlier):
                raise InputError("is given twice; is an id repeated?")
        except InputError as error:
            faults.append(f"{legs.sheet.where(row)}, to {shown(ids[destination])}: {error}")
            metres = 0
        matrix[origin, destination] = metres
    np.fill_diagonal(matrix, np.nan_to_num(matrix.diagonal(), posinf=np.inf))
    missing = np.isnan(matrix)
    if (missing ^ missing.T).sum() == len(ids) * (len(ids) - 1) > 0:
        matrix[missing] = matrix.T[missing]
        draft.notices.append(f"{where}: gives each leg one way, so the way back is as long")
    elif absent := [name for k, name in enumerate(ids) if k not in origins]:
        faults.append(f"{where}: has no row for {listed(map(shown, absent))}")
    elif missing.any():
        named = (f"{shown(ids[i])} to {shown(ids[j])}" for i, j in np.argwhere(missing)[:99])
        faults.append(f"{where}: lacks {listed(named)}; write none for a leg that cannot be flown")
    elif re.match(r"to\b.*\bfrom\b", words(legs.captions[0])) and (matrix != matrix.T).any():
        faults.append(
            f"{where}: its corner says to and from, but rows must be from, and columns to"
        )
    if style.size not in (None, 1):
        draft.notices.append(f"{where}: converted its distances to m")
    draft.matrix = np.nan_to_num(matrix, posinf=np.inf, neginf=-np.inf)
    draft.faults += faults


def _locate(sheet: Sheet, ids: set[str], titled: bool) -> Distances | None:
    """The legs on a sheet, known by ids across and down, or by ids under from and to."""

    def known(row: Row) -> list[int]:
        return [k for k, c in enumerate(row.cells) if c is not None and cells.folded(c) in ids]

    top = sheet.rows[:TOP_ROWS]
    for position, header in enumerate(top):
        names = [words(cells.label(cell)) for cell in header.cells]
        ends = [k for end in _ENDS for k, name in enumerate(names) if re.fullmatch(end, name)]
        if len(ends) == 2 and any(set(ends) <= set(known(row)) for row in top[position + 1 :]):
            others = [k for k, n in enumerate(names) if n not in ("", "unit") and k not in ends]
            columns = [k for k in others if _measure(names[k]) == "distances"] or others
            nearest = [names[k] for k in columns] or [""]
            break
    else:
        position = next((k for k, row in enumerate(top) if len(known(row)) > 1 - titled), 0)
        header, body = top[position], sheet.rows[position + 1 :]
        ends = [min((k for row in body[:TOP_ROWS] for k in known(row)), default=0)]
        columns = [k for k in range(ends[0] + 1, len(header.cells)) if header.cells[k] is not None]
        nearest = [" ".join(map(cells.label, header.cells[: ends[0] + 1]))]
        down = {cells.folded(row.at(ends[0])) for row in body}
        across = {cells.folded(header.cells[k]) for k in columns}
        if not titled and len(down & across & ids) < 2:
            return None
    body = sheet.rows[position + 1 :]
    notes = [row for row in body if not any(map(is_quantity, row.cells)) and not known(row)]
    texts = [str(c) for row in (*top[:position][::-1], *notes) for c in row.filled]
    for k in (k for k, name in enumerate(header.cells) if words(str(name)) in ("unit", "units")):
        texts += {str(cell) for row in body for cell in row.cells[k : k + 1]}
    return Distances(sheet, header, body, ends, columns, [*nearest, *texts, sheet.title])


def _entries(legs: Distances, ids: list[str]) -> Iterator[tuple[Row, int, int, Any]]:
    """Each cell that gives a leg between two of the places."""
    find, index = cells.finder(ids), {name: k for k, name in enumerate(ids)}
    heads = [find(legs.header.at(column)) for column in legs.columns]
    for row in legs.body:
        origin, *named = (find(row.at(column)) for column in legs.ends)
        for column, destination in zip(legs.columns, named or heads, strict=False):
            if origin and destination and cells.is_given(row.at(column)):
                yield row, index[origin], index[destination], row.at(column)


def _lengths(caption: str) -> set[Fraction]:
    """The sizes of the units of length that a caption names."""
    text = re.sub(r"nautical miles?|\bnm\b", "nmi", words(caption)).replace("kms", "km")
    return {UNITS["length"][word] for word in text.split() if word in UNITS["length"]}


def _measure(caption: str) -> str | None:
    """What a caption says that the numbers measure."""
    text = words(caption)
    other = next((name for name, sign in _OTHER.items() if re.search(sign, text)), None)
    if _lengths(caption) and not re.search(r"\b(km h|m s|per)\b", text):
        return "distances"
    return other or ("distances" if re.search(r"distan|\bdist\b|length", text) else None)
