"""A study's tables, as Markdown and as LaTeX."""

import math
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from dlrp.instances.io.output import replacing

MISSING = "-"

_LATEX = {
    **{character: "\\" + character for character in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "*": "{*}",
}


class Column(NamedTuple):
    """A heading, and the format of its numbers; none for text."""

    heading: str
    form: str = ""


class Table(NamedTuple):
    """Cells as text, the headings first. The first ``labels`` columns are flush left."""

    caption: str
    rows: Sequence[Sequence[str]]
    labels: int


def table_of(caption: str, frame: pd.DataFrame, columns: dict[str, Column]) -> Table:
    """These columns of a frame, less those that are empty."""
    shown = {name: column for name, column in columns.items() if frame[name].notna().any()}
    rows = [
        [cell(record[name], column.form) for name, column in shown.items()]
        for record in frame.to_dict("records")
    ]
    forms = [column.form for column in shown.values()]
    labels = next((number for number, form in enumerate(forms) if form), len(forms))
    return Table(caption, [[column.heading for column in shown.values()], *rows], labels)


def cell(value: Any, form: str) -> str:
    """A value as text, with a dash for one that is missing or infinite."""
    if pd.isna(value) or (form and not math.isfinite(value)):
        return MISSING
    return format(value, form) if form else " ".join(str(value).split())


def distinct(values: "pd.Series[Any]") -> str:
    """The different values in a group of runs, as one cell."""
    return ", ".join(map(str, values.dropna().unique()))


def save_tables(tables: Sequence[Table], folder: Path) -> None:
    """Write ``table.md`` and ``table.tex``."""
    for name, render in (("table.md", _markdown), ("table.tex", _latex)):
        with replacing(folder / name) as path:
            path.write_text("\n".join(map(render, tables)), encoding="utf-8")


def _markdown(table: Table) -> str:
    rows = [[_escape_markdown(text) for text in row] for row in table.rows]
    widths = [max(3, *map(len, column)) for column in zip(*rows, strict=True)]
    rule = ["-" * (width - 1) + "-:"[k >= table.labels] for k, width in enumerate(widths)]
    lines = [
        " | ".join(
            text.ljust(width) if k < table.labels else text.rjust(width)
            for k, (text, width) in enumerate(zip(row, widths, strict=True))
        )
        for row in (rows[0], rule, *rows[1:])
    ]
    return f"{_escape_markdown(table.caption)}\n\n" + "".join(f"| {line} |\n" for line in lines)


def _escape_markdown(text: str) -> str:
    # An underscore inside a word is plain text already.
    return re.sub(r"[\\|<>*`\[\]$&]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", text)


def _latex(table: Table) -> str:
    escapes = str.maketrans(_LATEX)
    header, *body = (
        " & ".join(row_cell.translate(escapes) for row_cell in row) for row in table.rows
    )
    alignment = "l" * table.labels + "r" * (len(table.rows[0]) - table.labels)
    lines = [
        r"\begin{table}",
        r"\centering",
        rf"\caption{{{table.caption.translate(escapes)}}}",
        rf"\begin{{tabular}}{{{alignment}}}",
        r"\hline",
        rf"{header} \\",
        r"\hline",
        *(rf"{line} \\" for line in body),
        r"\hline",
        r"\end{tabular}",
        r"\end{table}",
    ]
    return "\n".join(lines) + "\n"
