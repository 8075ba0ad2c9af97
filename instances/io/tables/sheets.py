"""Rows of cells, from delimited text or from a DataFrame."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import Any, NamedTuple

from dlrp.instances.errors import InputError, TooLargeError
from dlrp.instances.fields import MAX_PLACES, builtin
from dlrp.instances.io.output import FORMULA
from dlrp.instances.io.tables.cells import trimmed
from dlrp.instances.io.tables.headers import recognised, words

TOP_ROWS = 50
"""How many rows a header may stand below the top, blank ones aside."""
MAX_LINES = 1_100_000
"""Blank rows included: a spreadsheet may save every row that it has."""
MAX_CELLS = 12_000_000
_LONGEST_LINE, _MOST_COLUMNS = 20_000_000, 100_000
_DELIMITERS = ",;\t|"
_AS_TEXT = re.compile(r'="([^"]*)"\s*')


class Row(NamedTuple):
    """The cells of a row that is not blank, and its number as the user's program shows it."""

    number: int
    cells: list[Any]

    @property
    def filled(self) -> list[Any]:
        """The cells that are not empty."""
        return [cell for cell in self.cells if cell is not None]

    def at(self, column: int) -> Any:
        """A cell, which is blank beyond the row's end."""
        return self.cells[column] if column < len(self.cells) else None


class Sheet(NamedTuple):
    """A table. Text has a ``delimiter``, and ``cut`` if its last line lacks an ending."""

    title: str
    rows: list[Row]
    delimiter: str = ""
    cut: bool = False

    def where(self, row: Row) -> str:
        """The row, as a message names it."""
        if not row.number:
            return "header"
        return f"sheet {self.title!r}, row {row.number}" if self.title else f"row {row.number}"

    def split(self) -> tuple[Row, list[Row]]:
        """The header and the rows below it. What stands above is a title."""
        top = [row.cells for row in self.rows[: TOP_ROWS if self.rows[0].number else 1]]
        position = max(range(len(top)), key=lambda k: _header_score(top[k]))
        return self.rows[position], self.rows[position + 1 :]

    def holds_places(self, chosen: Iterable[str] = ()) -> bool:
        """Whether several of its headers are fields, or were ``chosen`` for one."""
        wanted, headers = set(map(words, chosen)), map(str, self.split()[0].filled)
        return sum(bool(recognised(text)) or words(text) in wanted for text in headers) > 2


def collect(
    rows: Iterable[tuple[int, Sequence[Any]]], source: str, most: int = MAX_PLACES
) -> list[Row]:
    """The rows that are not blank, with text trimmed. Stops as soon as there are too many."""
    kept: list[Row] = []
    seen = 0
    for number, cells in rows:
        seen += len(cells)
        if seen > MAX_CELLS or number > MAX_LINES:
            raise TooLargeError(f"{source}: has too many cells; delete unused rows and columns")
        if cells.count("") + cells.count(None) == len(cells):
            continue
        clean = [trimmed(c) or None if isinstance(c, str) else c for c in cells]
        if clean.count(None) < len(clean):
            kept.append(Row(number, clean))
        require_few_rows(len(kept) - TOP_ROWS, most, source)
    return kept


def delimited_sheet(text: str, source: str, most: int = MAX_PLACES) -> Sheet:
    """The table in CSV or TSV text, whichever its delimiter and line ending."""
    declared = re.match(r'"?sep=(.)"?[\r\n]', text, re.I)
    csv.field_size_limit(max(csv.field_size_limit(), _LONGEST_LINE))  # a cell may hold an outline
    delimiter = declared[1] if declared and declared[1] != '"' else _delimiter(text[:200_000])
    records = ((k, list(map(_unguarded, cells))) for k, cells in _records(text, delimiter, source))
    if not (rows := collect(records, source, most)[bool(declared) :]):
        raise InputError(f"{source}: is empty: every cell is blank")
    return Sheet("", rows, delimiter, cut=not text.endswith(("\n", "\r")))


def frame_sheet(frame: Any, most: int = MAX_PLACES) -> Sheet:
    """The table in a DataFrame. A named index counts as a column; rows count from 1."""
    require_few_rows(len(frame), most, "DataFrame")
    named = [name for name in frame.index.names if name is not None and name not in frame.columns]
    frame = frame.reset_index(level=named) if named else frame
    header = [" ".join(map(str, n)) if isinstance(n, tuple) else str(n) for n in frame.columns]

    def plain(cell: Any) -> Any:
        cell = builtin(cell)
        return cell.tolist() if hasattr(cell, "tolist") else getattr(cell, "wkt", cell)

    # A column's own array keeps its type: float32 would not survive astype(object).
    rows_of_cells = zip(*(column.array for _, column in frame.items()), strict=True)
    lines = (
        [None if absent else plain(cell) for cell, absent in zip(*row, strict=True)]
        for row in zip(rows_of_cells, frame.isna().to_numpy(), strict=False)
    )
    if not (rows := collect(enumerate([header, *lines]), "DataFrame", most)):
        raise InputError("DataFrame: is empty")
    return Sheet("", rows)


def require_few_rows(count: int, most: int, source: str) -> None:
    """Refuse a table that has shown more rows than ``most``."""
    if count > most:
        places = f"{most:,} places, which is the limit; --where picks some from a longer list"
        told = places if most == MAX_PLACES else f"{most:,} rows, which is the limit"
        raise TooLargeError(f"{source}: more than {told}")


def _unguarded(cell: str) -> str:
    """Text without the marks that stop a spreadsheet from computing it."""
    if cell[:1] == "'" and FORMULA.match(cell):
        return cell[1:]
    return text[1] if cell[:1] == "=" and (text := _AS_TEXT.fullmatch(cell)) else cell


def _lines(text: str, delimiter: str, source: str) -> Iterator[str]:
    for line in re.finditer(rf"[^\r\n]{{0,{_LONGEST_LINE}}}(\r\r?\n|\n|\r|\Z|(.))", text):
        bare = re.sub('"[^"]*"', "", line[0]) if len(line[0]) > _MOST_COLUMNS else ""
        if line[2] or bare.count(delimiter) > _MOST_COLUMNS:
            raise TooLargeError(f"{source}: has a line of too many characters or cells")
        yield line[0]


def _records(text: str, delimiter: str, source: str) -> Iterator[tuple[int, list[str]]]:
    if text.count("\n", 0, 20 * MAX_LINES) > MAX_LINES:
        raise TooLargeError(f"{source}: has too many rows; the limit is {MAX_PLACES:,} places")
    # Strict parsing is what reports an unclosed quote, but it allows no space after a closing one.
    padding = re.compile(rf'("[^"]*")(?: +(?=[{re.escape(delimiter)}\r\n]|$))?')
    lines = (padding.sub(r"\1", s) if '" ' in s else s for s in _lines(text, delimiter, source))
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    number = 0
    try:
        for number, cells in enumerate(reader, 1):
            yield number, cells
    except csv.Error as error:
        raise InputError(
            f"{source}: row {number + 1}: a quote is misplaced or not closed, or the file is "
            f"truncated ({error})"
        ) from None


def _delimiter(head: str) -> str:
    """One of the usual delimiters, unless another sign parts more headers that are known."""
    usual = max(_DELIMITERS, key=lambda sign: _fit(head, sign))
    signs = Counter(re.findall(r"""[^\w\s"'(),./;\[\]|-]""", head[:2000])).most_common(3)
    return max([usual, *dict(signs)], key=lambda sign: _fit(head, sign)[0])


def _fit(head: str, delimiter: str) -> tuple[int, int]:
    """How well a delimiter explains the top of a file: known headers first, then even rows."""
    try:
        reader = csv.reader(re.split(r"[\r\n]+", head), delimiter=delimiter, skipinitialspace=True)
        rows = list(islice(filter(any, reader), TOP_ROWS))
    except csv.Error:
        rows = []
    widths = Counter(len(row) for row in rows if len(row) > 1)
    known = max((_header_score(row)[0] for row in rows if len(row) > 1), default=0)
    return known, max((count * 100 + width for width, count in widths.items()), default=0)


def _header_score(cells: Sequence[Any]) -> tuple[int, int]:
    """The number of known headers in a row, if over one, and then of cells that are words."""
    texts = [c for c in cells[:500] if isinstance(c, str) and re.match(r"\W*[^\W\d]", c[:200])]
    known = len({found.field for text in texts if (found := recognised(text))})
    return known if known > 1 else 0, len(texts)
