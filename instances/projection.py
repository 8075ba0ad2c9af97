"""Coordinates of other systems, as WGS84 longitudes and latitudes."""

from functools import lru_cache
from typing import Any

import numpy as np

from dlrp.instances.errors import InputError
from dlrp.instances.fields import shown
from dlrp.instances.geometry import Floats, look_like_degrees

_PART_M = 250.0
"""An edge this long bends by a few millimetres from one system to another."""
_MOST_PARTS = 5_000


@lru_cache(maxsize=8)
def system_of(crs: str) -> Any:
    """The coordinate system of a name such as EPSG:3857."""
    from pyproj import CRS
    from pyproj.exceptions import ProjError

    try:
        return CRS.from_user_input(crs)
    except ProjError:
        raise InputError(f"the crs {shown(crs)} is not known; write it as EPSG:3857") from None


def to_degrees(points: Floats, crs: str) -> Floats:
    """Eastings and northings as longitudes and latitudes."""
    system = system_of(crs)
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


def ring_to_degrees(ring: Floats, crs: str) -> Floats:
    """A closed ring in degrees, with the corners that keep each of its edges where it was."""
    import shapely

    if not system_of(crs).is_projected:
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
        return Transformer.from_crs(system_of(crs), "EPSG:4326", always_xy=True)
    except ProjError:
        raise InputError(f"the crs {shown(crs)} is not tied to the Earth") from None
