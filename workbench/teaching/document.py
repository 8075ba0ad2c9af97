"""A text that reads well in a terminal, and as Markdown in a notebook or on a page.

Whatever comes from an instance goes into a ``listing``, the one block that is never interpreted.
"""

import re
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from dlrp.teaching.notation import lines_of, plain
from dlrp.text import aligned, printable

WIDTH = 100


class Block(NamedTuple):
    """A part of a document, in its two forms."""

    text: str
    markdown: str


def heading(words: str, level: int = 3) -> Block:
    """A title; level 1 is the highest."""
    return Block(f"{words}\n{('=' if level < 3 else '-') * len(words)}", f"{'#' * level} {words}")


def prose(words: str) -> Block:
    """A paragraph of our own, which may hold `code` and $maths$."""
    return Block(textwrap.fill(_unmarked(words), WIDTH, break_on_hyphens=False), words)


def maths(latex: str) -> Block:
    """A displayed equation."""
    lines = lines_of(latex)
    text = "\n".join(f"    {plain(line)}" for line in lines)
    return Block(text, "\n\n".join(f"$$\n{line}\n$$" for line in lines))


def table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> Block:
    """Rows of our own words, with cells marked up as in ``prose``."""
    cells = [[_unmarked(cell) for cell in row] for row in (header, *rows)]
    text = "\n".join(f"  {line}" for line in aligned(cells, left=range(len(header))))
    ruled = (header, ["---"] * len(header), *rows)
    return Block(text, "\n".join(f"| {' | '.join(row)} |" for row in ruled))


def listing(lines: Sequence[str], language: str = "text") -> Block:
    """Lines that are shown as they are."""
    body = "\n".join(map(printable, lines))
    fence = "`" * max([3, *(len(run) + 1 for run in re.findall("`+", body))])
    text = "\n".join(f"    {printable(line)}".rstrip() for line in lines)
    return Block(text, f"{fence}{language}\n{body}\n{fence}")


@dataclass(frozen=True, repr=False)
class Document:
    """What ``explain`` returns. Print it for plain text; a notebook shows it with typeset maths."""

    _blocks: tuple[Block, ...]

    @property
    def markdown(self) -> str:
        """The document as Markdown, with its maths in LaTeX."""
        return "\n\n".join(block.markdown for block in self._blocks)

    def __repr__(self) -> str:
        return "\n\n".join(block.text for block in self._blocks)

    def _repr_markdown_(self) -> str:
        return self.markdown


def folded(lines: Sequence[str]) -> Block:
    """A listing in which each long line becomes several that fit the width."""
    return listing([piece for line in lines for piece in _fold(line)])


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
