import random
import re

import pytest

from dlrp import read
from dlrp.instances.errors import InputError


@pytest.fixture
def saved(tmp_path):
    """Saves text or bytes, and gives the path."""

    def save(content, name="places.csv"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save


@pytest.fixture
def refusal():
    """The message with which a source is refused."""

    def message(source, reader=read, kind=InputError, **options):
        with pytest.raises(kind) as caught:
            reader(source, **options)
        return str(caught.value)

    return message


@pytest.fixture
def told():
    """The instance of a source, and its notices."""

    def instance_and_notices(source, **options):
        notices = []
        return read(source, on_notice=notices.append, **options), "\n".join(notices)

    return instance_and_notices


@pytest.fixture
def workbook(tmp_path):
    """Saves a sheet for each keyword, as any script using openpyxl would, and gives the path."""

    def save(name="places.xlsx", **sheets):
        from openpyxl import Workbook

        book = Workbook()
        book.remove(book.active)
        for title, rows in sheets.items():
            sheet = book.create_sheet(title)
            for row in rows:
                sheet.append(row)
        book.save(tmp_path / name)
        return tmp_path / name

    return save


SURPRISES = [
    *b"-1 0 1e999 1e-999 nan 99999999999999999999 1.5 1,200".split(),
    *b'null true [] {} [[1]] {"a":1} "" "x"'.split(),
    *(b"", b'"', b"\n", b"\r", b",", b";", b"\t", b":", b"\xff", b"\x00", b"\\ud800", b"="),
]


def damaged(data, stream):
    """The bytes cut short, or with a byte, a word or a line changed."""
    at, how = stream.randrange(len(data)), stream.randrange(6)
    if how == 0:
        return data[:at]
    if how == 1:
        return data[:at] + stream.randbytes(1) + data[at + 1 :]
    if how == 2:
        lines = data.split(b"\n")
        lines[stream.randrange(len(lines))] = stream.choice([b"", *lines])
        return b"\n".join(lines)
    words = list(re.finditer(rb'"[^"]*"|\[[^][]*\]|[\w.]+' if how == 3 else rb"[\w.]+", data))
    start, end = stream.choice(words).span() if words else (at, at)
    return data[:start] + stream.choice(SURPRISES) + data[end:]


@pytest.fixture
def survives_damage(saved):
    """Feeds damaged copies to a reader, which may raise nothing but our input error."""

    def feed(data, reader, rounds=250, pack=bytes):
        stream, refused = random.Random(0), 0
        for _ in range(rounds):
            copy = damaged(data, stream)
            copy = damaged(copy, stream) if copy and stream.random() < 0.3 else copy
            try:
                reader(saved(pack(copy), "damaged"))
            except InputError as error:
                refused += 1
                assert all(fault.startswith(str(saved(b"", "damaged"))) for fault in error.faults)
        assert refused > rounds / 4

    return feed
