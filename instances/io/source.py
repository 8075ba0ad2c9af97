"""From a path to text: the size limit, the encoding, and files that are not text at all."""

import codecs
import re
from pathlib import Path

from dlrp.instances.errors import InputError, TooLargeError
from dlrp.instances.fields import MAX_BYTES

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_SIGNATURES = {
    b"\x1f\x8b": "a compressed file; unpack it first",
    b"%PDF": "a PDF document, not data; export the table as CSV or .xlsx",
}
_LATIN_PAGES = ("cp1252", "cp1250", "cp850", "mac_roman")
_OTHER_PAGES = ["cp1251", "cp1253", "cp1255", "cp1256", "cp874"]
_OTHER_PAGES += ["cp932", "gb18030", "cp949", "cp950"]
_SAMPLE = 1 << 18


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


def decode(data: bytes, source: str, notices: list[str], encoding: str | None = None) -> str:
    """The text of a file. Adds a notice if the encoding had to be guessed."""
    for signature, what in _SIGNATURES.items():
        if data.startswith(signature):
            raise InputError(f"{source}: is {what}")
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    marked = marked or encoding or _unmarked_wide(data)
    if not marked:
        _require_text(data[:_SAMPLE].decode("latin-1"), source)
    try:
        text = data.decode(marked or "utf-8")
    except UnicodeDecodeError as error:
        sample = data[max(error.start - _SAMPLE // 2, 0) :][:_SAMPLE]
        if marked or _mostly_utf8(sample):
            problem = "truncated" if error.end == len(data) else "damaged, or mixes encodings"
            line = data.count(b"\n", 0, error.start) + 1
            raise InputError(
                f"{source}: is {problem}: line {line} is not valid {error.encoding.upper()}"
            ) from None
        page = _code_page(sample, source)
        text = data.decode(page, errors="replace")
        word = re.search(r"\w{0,20}[^\x00-\x7f]\w{0,20}", sample.decode(page, errors="replace"))
        notices.append(
            f"is not UTF-8, so it was read as {page}; if {word and word[0]!r} is not what you "
            "typed, give --encoding, or save the file as UTF-8"
        )
    except (LookupError, ValueError):
        raise InputError(f"--encoding: {marked!r} is not known; try cp1252, gbk or utf-8") from None
    text = text.lstrip("\ufeff").removesuffix("\x1a")
    _require_text(text[:_SAMPLE], source)
    if not text or text.isspace():
        raise InputError(f"{source}: is empty")
    return text


def _require_text(sample: str, source: str) -> None:
    controls = len(re.findall("[\x01-\x08\x0e-\x19\x1c-\x1f]", sample))
    if "\x00" in sample or controls > len(sample) / 100:
        raise InputError(f"{source}: is a binary file, not JSON, a table or a benchmark")


def _mostly_utf8(sample: bytes) -> bool:
    """Whether valid multibyte characters, which a code page makes only by chance, prevail."""
    others = re.findall(r"[^\x00-\x7f]", sample.decode("utf-8", errors="replace"))
    return 2 * others.count("\ufffd") <= len(others)


def _unmarked_wide(data: bytes) -> str | None:
    """UTF-16 without a byte-order mark shows as a zero in every other byte."""
    even, odd = data[:400:2], data[1:400:2]
    for name, high, low in (("utf-16-le", odd, even), ("utf-16-be", even, odd)):
        if high.count(0) > len(high) / 2 and 0 not in low:
            return name
    return None


def _code_page(sample: bytes, source: str) -> str:
    """The likeliest code page of text that is not UTF-8.

    Statistical detection often errs on a few accents among Latin letters, so there the commonest
    page that spells plausible words wins. Other scripts show as long runs of high bytes.
    """
    runs = re.findall(rb"[\x80-\xff]+", sample)
    if sum(len(run) for run in runs if len(run) > 3) < sum(map(len, runs)) / 2:
        return min(_LATIN_PAGES, key=lambda page: _oddities(sample.decode(page, errors="replace")))
    from charset_normalizer import from_bytes

    words = b" ".join(re.findall(rb"[\x80-\xff][\x40-\xff ]*", sample))
    if best := from_bytes(words, cp_isolation=_OTHER_PAGES).best():
        return best.encoding
    raise InputError(f"{source}: its encoding is not recognised; give --encoding")


def _oddities(text: str) -> int:
    """Undefined characters, and symbols or capitals inside words."""
    count = 5 * text.count("\ufffd")
    for before, found, after in re.findall(r"(?=(.)([^\x00-\x7f])(.))", text):
        if found.islower() or found.isupper():
            count += found.isupper() and before.islower()
        elif found not in "’´·–—\xa0":
            count += before.isalpha() and (after.isalpha() or found not in "”»°²³®™…€")
    return count
