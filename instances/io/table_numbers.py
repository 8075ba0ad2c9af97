"""The numbers of a table, each read by the convention that the rest of the table shows."""

from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import Any

from dlrp.instances.io import cells


def table_marks(columns: Iterable[Sequence[Any]], delimiter: str) -> set[str]:
    """The decimal marks that a table uses. With no evidence, semicolons leave it open."""
    marks = set().union(*map(cells.decimal_marks, columns))
    return marks or (set() if delimiter == ";" else {"."})


def column_marks(column: Sequence[Any], of_table: set[str]) -> set[str]:
    """The marks that are surely decimal in a cell such as ``1,200`` of this column."""
    if own := cells.decimal_marks(column):
        return own if len(own) == 1 else set()
    # Among whole numbers in the hundreds, such as 960, it is as likely to be 1200.
    hundreds = any(len(text := str(cell)) > 2 and text.isdigit() for cell in column)
    return of_table if len(of_table) == 1 and not hundreds else set()


def number_in(cell: Any, field: str, dimension: str, size: Fraction | None, marks: set[str]) -> Any:
    """The value of a cell that is not blank."""
    if dimension == "angle":
        return cells.degrees(cell, field)
    return cells.number(cell, dimension, size or Fraction(1), marks)
