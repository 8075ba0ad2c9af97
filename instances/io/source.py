"""From a path to text: the size limit, the encoding, and files that are not text at all."""

import re
from pathlib import Path

from dlrp.instances.errors import InputError, TooLargeError
from dlrp.instances.fields import MAX_BYTES, shown

_ZIP, XLS = (b"PK\x03\x04", b"PK\x05\x06"), b"\xd0\xcf\x11\xe0"
_SAMPLE = 100_000


def load(path: Path) -> bytes:
    """The bytes of a file or pipe that is neither empty nor too large."""
    too_large = TooLargeError(f"{path}: larger than {MAX_BYTES // 10**6} MB, which is the limit")
    try:
        if path.is_dir():
            raise InputError(f"{path}: is a folder, not a file")
        if (size := path.stat().st_size) > MAX_BYTES:
            raise too_large
        with path.open("rb") as file:
            data = file.read() if size else file.read(MAX_BYTES + 1)  # a pipe has no size
    except FileNotFoundError:
        raise InputError(f"{path}: there is no such file") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror or error}") from error
    if len(data) > MAX_BYTES:
        raise too_large
    return data


def is_workbook(data: bytes) -> bool:
    """Whether this is a zip archive, as .xlsx and .ods are, or the container of an .xls."""
    return data.startswith((*_ZIP, XLS))


def decode(data: bytes, source: str, notices: list[str], encoding: str | None = None) -> str:
    """The text of a file. Adds a notice if its code page was guessed."""
    data = data.removesuffix(b"\x1a")
    name = encoding or _detected(data)
    if not name:
        raise InputError(f"{source}: is a binary file, such as a PDF or a compressed one, not data")
    try:
        text = data.decode(name).lstrip("\ufeff")
    except UnicodeDecodeError as error:
        problem = "truncated" if error.end == len(data) else "damaged, or in another --encoding"
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"{source}: is {problem}: line {line} is not valid {name.upper()}"
        ) from None
    except (LookupError, ValueError):
        raise InputError(f"--encoding: {name!r} is not known; try cp1252, gbk or utf-8") from None
    if not text or text.isspace():
        raise InputError(f"{source}: is empty")
    if not (encoding or text.isascii() or name.lower().startswith("utf")):
        words = shown(_names(data).decode(name, "ignore").strip())
        notices.append(f"was read as {name}; if {words} is not what you typed, give --encoding")
    return text


def _detected(data: bytes) -> str | None:
    import chardet

    return chardet.detect(
        _names(data),
        encoding_era=chardet.EncodingEra.ALL & ~chardet.EncodingEra.MAINFRAME,
        exclude_encodings=("utf-7", "hz"),  # in these, plain ASCII could be other text
        prefer_superset=True,
        compat_names=False,
    )["encoding"]


def _names(data: bytes) -> bytes:
    """The cells that tell the encoding. English headers and digits would drown a few accents."""
    first = not data.isascii() and b"\0" not in data[:_SAMPLE] and re.search(b"[\x80-\xff]", data)
    if not first:
        return data[:_SAMPLE]
    cells = re.split(b'[,;\t\r\n"]', data[max(first.start() - 99, 0) : first.start() + _SAMPLE])
    return b"".join(b" " + cell for cell in cells if not cell.isascii())
