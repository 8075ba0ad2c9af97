"""How to tell a file that dlrp wrote, and may write again, from one of the user's own."""

import gzip
import re
import zipfile
import zlib
from pathlib import Path
from typing import Literal

Kind = Literal[
    "instance", "front", "certificate", "comparison", "report", "model", "design", "solves"
]

_REPORTS = (
    rb"\A<!doctype html>.{0,2000}drone (plans|network)</title>",
    rb"\A(\x89PNG|%PDF|<\?xml).*Matplotlib v",
    rb'\A\{\s*"type": "FeatureCollection".{0,2000}"time_measure"',
    rb"\A[^\n]{0,9000}[,>]depart_s[,<][^\n]{0,9000}\barrive_s[,<]",
)
_SIGNATURES: dict[Kind, bytes] = {
    # An instance in a table has none: someone may have typed into it since.
    "instance": rb'\A\{\s*"format":\s*"dlrp-instance/',
    "front": rb'\A\{\s*"format":\s*"dlrp-front/',
    "design": rb'\A\{\s*"format":\s*"dlrp-design/',
    "solves": rb"\Adlrp-solves/",
    "certificate": rb'\A\{\s*"format":\s*"dlrp-certificate/',
    "comparison": rb'\A\{\s*"reference": \{|\A(\xef\xbb\xbf)?name,points,hypervolume,',
    "report": b"|".join(_REPORTS),
    "model": rb"\A\\?\* Source:? +Pyomo",
}
_MOST_BYTES = 2**24


def is_of_kind(path: Path, kind: Kind) -> bool:
    """Whether the file holds what dlrp writes as this kind of output."""
    try:
        return re.search(_SIGNATURES[kind], _content(path), re.DOTALL) is not None
    except (OSError, EOFError, KeyError, zipfile.BadZipFile, zlib.error):
        return False


def _content(path: Path) -> bytes:
    """The start of the file, or of a workbook's first sheet."""
    suffix = path.suffix.lower()
    if suffix == ".xlsx":
        with zipfile.ZipFile(path) as book, book.open("xl/worksheets/sheet1.xml") as sheet:
            return sheet.read(_MOST_BYTES)
    with gzip.open(path) if suffix == ".gz" else path.open("rb") as file:
        return file.read(_MOST_BYTES)
