"""Distances and bearings between positions, on the plane or on the WGS84 ellipsoid."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

_EQUATOR_M = 6_378_137.0
_POLE_M = _EQUATOR_M * (1 - 1 / 298.257223563)
_SHORT_M = 100_000.0
"""Up to this length the arc over a chord is within a micrometre of the geodesic."""
_BLOCK = 50_000
"""Pairs computed at once, which keeps the temporary arrays small."""


def distances_between(origins: Floats, destinations: Floats, geographic: bool) -> Floats:
    """Metres from each origin to each destination. Rows are (x, y), or (lon, lat) if geographic."""
    metres = np.empty((len(origins), len(destinations)))
    rows = max(_BLOCK // max(len(destinations), 1), 1)
    ends = _in_space(destinations) if geographic else destinations.T
    for first in range(0, len(origins), rows):
        block, out = origins[first : first + rows], metres[first : first + rows]
        if geographic:
            out[:] = _arcs(_in_space(block)[:, :, None], ends[:, None, :])
            _redo_long(out, block, destinations)
        else:
            np.hypot(block[:, :1] - ends[0], block[:, 1:] - ends[1], out=out)
    return metres


def bearings_between(origins: Floats, destinations: Floats, geographic: bool) -> Floats:
    """The compass bearing, in degrees, on leaving each origin for each destination."""
    if geographic:  # the chord, in the level plane at its start
        x, y, z = _in_space(destinations)[:, None, :] - _in_space(origins)[:, :, None]
        lon, lat = np.radians(origins).T[:, :, None]
        east = y * np.cos(lon) - x * np.sin(lon)
        north = z * np.cos(lat) - (x * np.cos(lon) + y * np.sin(lon)) * np.sin(lat)
    else:
        east, north = destinations.T[:, None, :] - origins.T[:, :, None]
    return np.degrees(np.arctan2(east + 0.0, north + 0.0)) % 360


def look_like_degrees(points: Floats) -> bool:
    """Whether these x and y, which as metres would fit in a room, are likelier to be degrees."""
    smaller, larger = sorted(np.abs(points).max(axis=0))
    close = np.ptp(points, axis=0).max() <= 10
    return bool(close and smaller <= 90 and larger <= 180 and (points != points.round()).any())


def _in_space(points: Floats) -> Floats:
    """Earth-centred x, y and z, as three rows."""
    lon, lat = np.radians(points).T
    across, up = _EQUATOR_M * np.cos(lat), _POLE_M * np.sin(lat)
    scale = np.hypot(across, up)
    radius = _EQUATOR_M * across / scale
    return np.array([radius * np.cos(lon), radius * np.sin(lon), _POLE_M * up / scale])


def _arcs(start: Floats, end: Floats) -> Floats:
    """Each chord, bent by the surface's curvature along it at its middle.

    This is many times faster than solving for the geodesic, which a large matrix cannot afford.
    """
    flattening = (_EQUATOR_M / _POLE_M) ** 2 - 1
    rise = (start[2] - end[2]) ** 2
    square = (start[0] - end[0]) ** 2 + (start[1] - end[1]) ** 2 + rise
    height = (start[2] + end[2]) ** 2 / 4
    bend = (1 + flattening * rise / np.maximum(square, 1e-30)) ** 2
    sine_squared = square * bend / (4 * (_EQUATOR_M**2 + flattening * (1 + flattening) * height))
    return np.sqrt(square) * (1 + sine_squared * (1 / 6 + sine_squared * 3 / 40))


def _redo_long(metres: Floats, origins: Floats, destinations: Floats) -> None:
    tail, head = np.nonzero(metres > _SHORT_M)
    if len(tail):
        from pyproj import Geod

        (lon, lat), (to_lon, to_lat) = origins[tail].T, destinations[head].T
        ends = (lon, lat, to_lon, to_lat)
        # pyproj takes an array of one element for a scalar, which NumPy warns against.
        lengths = Geod(ellps="WGS84").inv(*(e if len(tail) > 1 else e[0] for e in ends))[2]
        metres[tail, head] = lengths
