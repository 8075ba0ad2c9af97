"""The LaTeX of the model's docstrings: its lines, its symbols and its reading as plain text."""

import re
from typing import NamedTuple

_GREEK = {"alpha": "α", "beta": "β", "theta": "θ", "pi": "π", "Delta": "Δ", "tau": "τ", "rho": "ρ"}
_SIGNS = {
    "le": "≤",
    "ge": "≥",
    "ne": "≠",
    "in": "∈",
    "cup": "∪",
    "Rightarrow": "⇒",
    "sum": "Σ",
    "forall": "for all",
    "quad": "  ",
    "min": "min",
    "max": "max",
    "log": "log",
    "left": "",
    "right": "",
}
_SPELT = {"≤": "<=", "≥": ">=", "≠": "!=", "∈": "in", "∪": "union", "⇒": "=>", "Σ": "sum"}
_ASCII = str.maketrans(_SPELT | {letter: name for name, letter in _GREEK.items()})

_WORDS = re.compile(r"\\text\{([^}]*)\}")
_GROUP = r"\{((?:[^{}]|\{[^{}]*\})*)\}"
_SYMBOL = re.compile(
    rf"(?P<letter>\\(?:{'|'.join(_GREEK)})|(?<![\\A-Za-z])[A-Za-z]+)"
    r"(?:\^(?P<upper>[a-z*]))?(?:_(?P<lower>\{[^}]*\}|\w))?"
)
_INDICES = re.compile(r"(?:[ijmhkosv]'?)+")


class Shape(NamedTuple):
    """What tells symbols apart: ``t_i`` has the shape of ``t_j``, and not of ``t_{ij}``."""

    name: str
    index_count: int


def lines_of(latex: str) -> list[str]:
    """The statements of an equation. A range that is given once, for them all, comes last."""
    lines = [" ".join(part.split()) for part in latex.split(r"\qquad")]
    if len(lines) > 1 and latex.count(r"\forall") == 1:
        lines[-1:] = re.split(r" \\quad (?=\\forall)", lines[-1])
    return lines


def shapes_in(latex: str) -> list[Shape]:
    """The symbols of a formula and their indices, in order of appearance."""
    shapes = []
    for match in _SYMBOL.finditer(_WORDS.sub(" ", latex).replace(r"\sum_", " ")):
        name, indices = _read(match)
        shapes += [Shape(name, len(indices)), *(Shape(index[0], 0) for index in indices)]
    return shapes + [Shape("⇒", 0)] * (r"\Rightarrow" in latex)


def plain(latex: str) -> str:
    """A formula for a terminal, with indices in brackets as in the Pyomo code."""

    def symbol(match: re.Match[str]) -> str:
        name, indices = _read(match)
        return f"{name}[{','.join(indices)}]" if indices else name

    text = re.sub(r"\\(sum|min)_(?:\{([^}]*)\}|(\w))", r"\\\1(\2\3)", _WORDS.sub(r"\1", latex))
    text = re.sub(rf"\\frac{_GROUP}{_GROUP}", r"(\1 / \2)", text)
    text = re.sub(rf"\^{_GROUP}", r"^(\1)", _SYMBOL.sub(symbol, text))
    text = re.sub(r"\\([A-Za-z]+)", lambda match: _SIGNS.get(match[1], match[1]), text)
    return re.sub(r"\\([ {}])", r"\1", text)


def spelt_out(text: str) -> str:
    """The text with its mathematical signs in ASCII, for a terminal that lacks them."""
    return text.translate(_ASCII)


def _read(match: re.Match[str]) -> tuple[str, list[str]]:
    letter, lower = match["letter"], (match["lower"] or "").strip("{}")
    name = (_GREEK[letter[1:]] if letter[0] == "\\" else letter) + (match["upper"] or "")
    if lower and not _INDICES.fullmatch(lower):
        return f"{name}_{lower}", []
    return name, re.findall(r"\w'?", lower)
