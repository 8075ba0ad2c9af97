"""How instances, plans and fronts show themselves in a notebook: a caption and a table or two."""

from collections.abc import Mapping, Sequence
from html import escape
from typing import Any

Rows = Sequence[Mapping[str, Any]]
_MOST_ROWS = 20


class Displayed:
    """Gives a class with ``_display`` the two methods that IPython looks for."""

    def __init_subclass__(cls) -> None:
        # IPython prefers a class's own __repr__ to a method that it only inherits.
        cls._repr_pretty_ = Displayed._repr_pretty_  # type: ignore[method-assign]

    def _display(self) -> tuple[str, Sequence[Rows]]:
        """A caption, and tables whose rows are by heading."""
        raise NotImplementedError

    def _repr_html_(self) -> str:
        caption, tables = self._display()
        parts = [f"<p>{escape(line)}</p>" for line in caption.splitlines()]
        for head, *body in map(_cells, filter(None, tables)):
            rows = "".join(_html_row("td", row) for row in body)
            parts.append(
                f"<table><thead>{_html_row('th', head)}</thead><tbody>{rows}</tbody></table>"
            )
        return "\n".join(parts)

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        caption, tables = self._display()
        lines = [caption]
        for cells in map(_cells, filter(None, tables)):
            widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
            lines += ["", *("  ".join(map(str.ljust, row, widths)).rstrip() for row in cells)]
        printer.text("\n".join(lines))


def counted(number: float, noun: str) -> str:
    """A number of things, such as "1 drone" or "2 drones"."""
    return f"{number:,.0f} {noun}{'' if number == 1 else 's'}"


def _cells(rows: Rows) -> list[list[str]]:
    """The headings and the rows as text, less empty columns and the middle of a long table."""
    names = list(dict.fromkeys(k for row in rows for k, value in row.items() if value is not None))
    if len(rows) > _MOST_ROWS:
        rows = [*rows[: _MOST_ROWS // 2], dict.fromkeys(names, "..."), *rows[-_MOST_ROWS // 2 :]]
    return [names, *([_text(row.get(name)) for name in names] for row in rows)]


def _text(value: Any) -> str:
    if isinstance(value, tuple):
        return "; ".join(value)
    return "" if value is None else f"{value:.8g}" if isinstance(value, float) else str(value)


def _html_row(tag: str, cells: list[str]) -> str:
    return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"
