"""A sheet as a workbook stores it, and what merging, hiding and formulas make of that."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

from dlrp.instances.errors import TooLargeError
from dlrp.instances.fields import listed
from dlrp.instances.io.tables.distances import DISTANCE_TITLE
from dlrp.instances.io.tables.headers import words
from dlrp.instances.io.tables.sheets import MAX_CELLS, MAX_LINES, Sheet, collect


@dataclass
class Grid:
    """Numbered rows of values. Rows and columns count from 1.

    ``merged`` has the top, left, bottom and right of each range. ``texts`` stand in for the values
    of errors and of formulas that were never calculated.
    """

    title: str
    rows: Iterable[tuple[int, list[Any]]]
    merged: list[tuple[int, int, int, int]] = field(default_factory=list)
    hidden: set[int] = field(default_factory=set)
    texts: dict[tuple[int, int], str] = field(default_factory=dict)
    notices: list[str] = field(default_factory=list)

    def sheet(self, source: str, most: int) -> Sheet:
        """The sheet as it is shown, where a merged cell stands in every row and column it spans."""
        rows = collect(self._with_texts(), source, row_limit(self.title, most))
        numbers, width = [row.number for row in rows], max((len(r.cells) for r in rows), default=0)
        spread, filled = [], 0
        for top, left, bottom, right in self.merged:
            spanned = rows[bisect_left(numbers, top) : bisect_right(numbers, bottom)]
            first = spanned[0].cells if spanned and spanned[0].number == top else []
            # A title or a note is alone on its row, and says nothing of the columns that it spans.
            if len(first) < left or first[left - 1] is None or first.count(None) + 1 == len(first):
                continue
            right = min(right, width)
            if (filled := filled + len(spanned) * (right - left + 1)) > MAX_CELLS:
                raise TooLargeError(f"{source}: has too many merged cells")
            for _, cells in spanned:
                cells += [None] * (right - len(cells))
                cells[left - 1 : right] = [first[left - 1]] * (right - left + 1)
            spread += [f"{top} to {spanned[-1].number}"] * (len(spanned) > 1)
        if spread:
            told = listed(dict.fromkeys(spread))
            self.notices.append(f"a merged cell gives its value to each of the rows {told}")
        notices = tuple(f"sheet {self.title!r}: {notice}" for notice in self.notices)
        return Sheet(self.title, rows, hidden=frozenset(self.hidden), notices=notices)

    def _with_texts(self) -> Iterator[tuple[int, list[Any]]]:
        by_row: dict[int, dict[int, str]] = {}
        for (number, column), text in self.texts.items():
            by_row.setdefault(number, {})[column] = text
        for number, cells in self.rows:
            for column, text in by_row.get(number, {}).items():
                cells += [None] * (column - len(cells))
                cells[column - 1] = text
            yield number, cells


def row_limit(title: str, most: int) -> int:
    """The most rows on a sheet of this title. Distances may take a row for each leg."""
    return MAX_LINES if DISTANCE_TITLE.search(words(title)) else most
