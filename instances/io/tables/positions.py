"""Latitude and longitude in one cell."""

import re
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

from dlrp.instances.errors import InputError
from dlrp.instances.fields import shown
from dlrp.instances.io.tables.cells import degrees, tidy

PAIRS = ("position", "lat_lon", "lon_lat")
"""The fields that hold both. The first leaves their order to the cells."""
_LON_FIRST = re.compile(
    r'(?:POINT ?Z? ?\(|\{.*"coordinates" ?: ?\[) ?([^ ,]+)[ ,]+([^ ,)\]]+).*', re.I
)
_WITH_HEIGHT = re.compile(r"([+-]?\d+\.\d+)[,; ]+([+-]?\d+\.\d+)(?:[,; ]+-?[\d.]+){1,2}")


def position(cell: Any, field: str = "lat_lon") -> tuple[float, float]:
    """The latitude and longitude in a cell. Well-known text and GeoJSON state their own order."""
    text = tidy(str(cell)[:200])
    point = _LON_FIRST.fullmatch(text)
    lat, lon = (point[2], point[1]) if point else _halves(cell)[:: -1 if field == "lon_lat" else 1]
    return degrees(lat, "lat"), degrees(lon, "lon")


def fits(cell: Any, field: str = "lat_lon") -> bool:
    """Whether a cell is a position on the earth, if read in this order."""
    with suppress(InputError):
        return abs(position(cell, field)[0]) <= 90
    return False


def order_of(cells: Iterable[Any]) -> str | None:
    """The order of a column. People put the latitude first, but programs may put either."""
    listed = [c for c in cells if re.match(r"\[|[^ ,]+\.\d+,[^ ,]+,[^ ,]+$", str(c)[:200])]
    counts = {field: sum(fits(cell, field) for cell in listed) for field in PAIRS[1:]}
    return (
        None if counts["lat_lon"] == counts["lon_lat"] > 0 else max(counts, key=counts.__getitem__)
    )


def _halves(cell: Any) -> tuple[Any, Any]:
    if isinstance(cell, tuple | list) and 2 <= len(cell) <= 4:
        return cell[0], cell[1]
    text = tidy(str(cell)[:200]).strip("()[] ")
    if found := _WITH_HEIGHT.fullmatch(text):
        return found[1], found[2]
    if lettered := re.fullmatch(r"(\d.*[NS])[,; ]*(\d.*[EW])|([NS].*?)[,; ]*([EW].*)", text):
        return lettered[1] or lettered[3], lettered[2] or lettered[4]
    # Two bare whole numbers around a comma are likelier to be one number with a decimal comma.
    if not re.fullmatch(r"[+-]?\d+,\d+", text):
        for separator in (";", ", ", " ", ","):
            halves = [half.strip() for half in text.split(separator)]
            if len(halves) == 2 and all(re.search(r"\d", half) for half in halves):
                return halves[0], halves[1]
    raise InputError(f"{shown(cell)} is not a position; write it as 'lat, lon'")
