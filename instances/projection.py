"""Shapes and points in any coordinate system, brought into that of an instance."""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from dlrp.instances.errors import InputError
from dlrp.instances.fields import shown
from dlrp.instances.geometry import Floats, look_like_degrees
from dlrp.instances.zones import point_within, points_of

DEGREES = "OGC:CRS84"
_PART_M = 250.0
"""An edge this long bends by a few millimetres from one system to another."""
_MOST_PARTS = 5_000


class Shape(NamedTuple):
    """One shape as GeoJSON has it. That of a ``NetworkLink`` is the address of another file."""

    kind: str
    coordinates: Any
    crs: str | None = None
    radius: Any = None
    heights_in_feet: bool = False


def position_of(shapes: list[Shape]) -> list[Any]:
    """The two coordinates of a place with these shapes, or words for why it has none."""
    points = [shape.coordinates for shape in shapes if shape.kind == "Point"]
    if len(points) == 1:
        return [*points[0], None, None][:2] if isinstance(points[0], list) else points * 2
    if points or {shape.kind for shape in shapes} != {"Polygon"}:
        return [" and ".join(f"a {shape.kind}" for shape in shapes[:2]) or None] * 2
    try:
        return point_within([shape.coordinates for shape in shapes]) or ["a large area"] * 2
    except (TypeError, ValueError, LookupError, OverflowError):
        return ["a broken outline"] * 2


def placed(shape: Shape, geographic: bool, crs: str | None) -> list[Floats]:
    """The rings of a shape, or its one point, in the coordinates of the places.

    ``crs`` is the places' own, for a shape that names none and is no [lon, lat].
    """
    given = shape.coordinates
    closed = shape.kind.startswith("Line") and given[0] == given[-1]
    if not closed and shape.kind not in ("Point", "Polygon"):
        raise InputError(f"a {shape.kind} is no zone; give a polygon, or a point and a radius")
    lines = [[given]] if shape.kind == "Point" else [given] if closed else given
    rings = [points_of(line) for line in lines]
    if not geographic:
        if _system_of(shape.crs).is_geographic if shape.crs else look_like_degrees(rings[0]):
            raise InputError("its points look like degrees, but the places have x and y in metres")
        return rings
    system = shape.crs or (crs if (abs(rings[0]) > (360, 90)).any() else None) or DEGREES
    convert = to_degrees if shape.kind == "Point" else _ring_to_degrees
    return rings if system == DEGREES else [convert(ring, system) for ring in rings]


@lru_cache(maxsize=8)
def _system_of(crs: str) -> Any:
    """The coordinate system of a name such as EPSG:3857."""
    from pyproj import CRS
    from pyproj.exceptions import ProjError

    try:
        return CRS.from_user_input(crs)
    except ProjError:
        raise InputError(f"the crs {shown(crs)} is not known; write it as EPSG:3857") from None


def to_degrees(points: Floats, crs: str) -> Floats:
    """Eastings and northings as longitudes and latitudes."""
    system = _system_of(crs)
    if system.is_projected and np.isfinite(points).all() and look_like_degrees(points):
        raise InputError(f"x and y look like degrees, which those of {system.name} are not")
    lon, lat = map(np.array, _transformer(crs).transform(*points.T.tolist()))
    off = ~(np.abs(lat) <= 90)
    if not off.any() and (area := system.area_of_use):
        margin = 15 if system.utm_zone else 4  # a country may stretch one UTM zone over several
        off = (lon - area.west + margin) % 360 > (area.east - area.west) % 360.001 + 2 * margin
        off |= (lat < area.south - 4) | (lat > area.north + 4)
    if off.any():
        raise InputError(
            f"x and y lie outside the area of {system.name}; are they swapped, or is their crs "
            "another?"
        )
    return np.column_stack([lon, lat])


def _ring_to_degrees(ring: Floats, crs: str) -> Floats:
    """A closed ring in degrees, with the corners that keep each of its edges where it was."""
    import shapely

    if not _system_of(crs).is_projected:
        return to_degrees(ring, crs)
    line = shapely.LinearRing(ring)
    fine = shapely.segmentize(line, max(_PART_M, line.length / _MOST_PARTS))
    return shapely.get_coordinates(
        shapely.LineString(to_degrees(np.array(fine.coords), crs)).simplify(5e-8)
    )


@lru_cache(maxsize=8)
def _transformer(crs: str) -> Any:
    from pyproj import Transformer
    from pyproj.exceptions import ProjError

    try:
        return Transformer.from_crs(_system_of(crs), "EPSG:4326", always_xy=True)
    except ProjError:
        raise InputError(f"the crs {shown(crs)} is not tied to the Earth") from None
