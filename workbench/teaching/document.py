"""A text that reads well in a terminal, and as Markdown in a notebook or on a page.

Whatever comes from an instance goes into a ``Listing``, the one block that is never interpreted.
"""

import re
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

from dlrp.teaching.notation import lines_of, plain
from dlrp.text import aligned, printable

WIDTH = 100


class Block(Protocol):
    """A part of a document, in its two forms."""

    def text(self) -> str: ...

    def markdown(self) -> str: ...


@dataclass(frozen=True)
class Heading:
    """A title; level 1 is the highest."""

    words: str
    level: int = 3

    def text(self) -> str:
        return f"{self.words}\n{('=' if self.level < 3 else '-') * len(self.words)}"

    def markdown(self) -> str:
        return f"{'#' * self.level} {self.words}"


@dataclass(frozen=True)
class Prose:
    """A paragraph of our own, which may hold `code` and $maths$."""

    words: str

    def text(self) -> str:
        return textwrap.fill(_unmarked(self.words), WIDTH, break_on_hyphens=False)

    def markdown(self) -> str:
        return self.words


@dataclass(frozen=True)
class Maths:
    """A displayed equation."""

    latex: str

    def text(self) -> str:
        return "\n".join(f"    {plain(line)}" for line in lines_of(self.latex))

    def markdown(self) -> str:
        return "\n\n".join(f"$$\n{line}\n$$" for line in lines_of(self.latex))


@dataclass(frozen=True)
class Table:
    """Rows of our own words, with cells marked up as in ``Prose``."""

    header: Sequence[str]
    rows: Sequence[Sequence[str]]

    def text(self) -> str:
        cells = [[_unmarked(cell) for cell in row] for row in (self.header, *self.rows)]
        return "\n".join(f"  {line}" for line in aligned(cells, left=range(len(self.header))))

    def markdown(self) -> str:
        rows = (self.header, ["---"] * len(self.header), *self.rows)
        return "\n".join(f"| {' | '.join(row)} |" for row in rows)


@dataclass(frozen=True)
class Listing:
    """Lines that are shown as they are."""

    lines: Sequence[str]
    language: str = "text"

    def text(self) -> str:
        return "\n".join(f"    {printable(line)}".rstrip() for line in self.lines)

    def markdown(self) -> str:
        body = "\n".join(map(printable, self.lines))
        fence = "`" * max([3, *(len(run) + 1 for run in re.findall("`+", body))])
        return f"{fence}{self.language}\n{body}\n{fence}"


@dataclass(frozen=True, repr=False)
class Document:
    """What ``explain`` returns. Print it for plain text; a notebook shows it with typeset maths."""

    _blocks: tuple[Block, ...]

    @property
    def markdown(self) -> str:
        """The document as Markdown, with its maths in LaTeX."""
        return "\n\n".join(block.markdown() for block in self._blocks)

    def __repr__(self) -> str:
        return "\n\n".join(block.text() for block in self._blocks)

    def _repr_markdown_(self) -> str:
        return self.markdown


def folded(lines: Sequence[str]) -> Listing:
    """A listing in which each long line becomes several that fit the width."""
    return Listing([piece for line in lines for piece in _fold(line)])


def _fold(line: str) -> list[str]:
    indent = " " * (len(line) - len(line.lstrip()) + 4)
    return textwrap.wrap(
        printable(line),
        WIDTH - 4,
        subsequent_indent=indent,
        break_long_words=False,
        break_on_hyphens=False,
    )


def _unmarked(words: str) -> str:
    return re.sub(r"\$(.+?)\$", lambda match: plain(match[1]), words).replace("`", "")
