"""Plain text for people: safe lines, counts and aligned tables."""

import unicodedata
from collections.abc import Sequence

_UNSAFE = frozenset("\ufffe\uffff\u202a\u202b\u202c\u202d\u202e\u2066\u2067\u2068\u2069")

_STATUS_WORDS = {
    "exact": "the whole front, proven",
    "partial": "the best plans found; the proof is unfinished",
    "heuristic": "the best plans found; no proof was attempted",
    "infeasible": "proven to have no plan",
    "unknown": "no plan found, and none ruled out",
    "verified": "checked by dlrp verify",
    "relaxed": "the corners of a relaxed model's front, which are not plans",
}


def status_words(status: str, objective: str) -> str:
    """What a front's status means."""
    if status == "exact" and objective != "both":
        return f"the least {objective}, proven"
    return _STATUS_WORDS[status]


def printable(text: str) -> str:
    """The text on one line, with escapes for characters that steer a terminal or spoil an SVG."""
    return "".join(
        ascii(character)[1:-1]
        if unicodedata.category(character) in ("Cc", "Cs", "Zl", "Zp") or character in _UNSAFE
        else character
        for character in text
    )


def clipped(text: str, length: int, ending: int = 0) -> str:
    """Printable text within this length, keeping ``ending`` of its last letters."""
    if len(text := printable(text)) <= length:
        return text
    return f"{text[: length - ending - 1].rstrip()}…{text[len(text) - ending :].lstrip()}"


def count(number: int, noun: str) -> str:
    """A number and its noun: ``1 drone``, ``2 drones``."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def aligned(rows: Sequence[Sequence[str]], left: Sequence[int] = ()) -> list[str]:
    """The rows as lines of a table. Columns are flush right, but for those numbered in ``left``."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [
        "  ".join(
            cell.ljust(width) if number in left else cell.rjust(width)
            for number, (cell, width) in enumerate(zip(row, widths, strict=True))
        ).rstrip()
        for row in rows
    ]
