"""Distances and bearings between positions, on the plane or on the WGS84 ellipsoid.

The last axis of an array of positions is (x, y), or (lon, lat) if ``geographic``.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from dlrp.instances.errors import InputError

Floats = NDArray[np.float64]

METRES_A_DEGREE = 111_320.0
"""Along the equator, and roughly along a meridian."""
_EQUATOR_M = 6_378_137.0
_POLE_M = _EQUATOR_M * (1 - 1 / 298.257223563)
_SHORT_M = 100_000.0
"""Up to this length the arc over a chord is within a micrometre of the geodesic."""
_BLOCK = 50_000
"""Pairs computed at once, which keeps the temporary arrays small."""


def distances(starts: Floats, ends: Floats, geographic: bool) -> Floats:
    """Metres from each start to its end. The two arrays broadcast."""
    if not geographic:
        return np.hypot(starts[..., 0] - ends[..., 0], starts[..., 1] - ends[..., 1])
    metres = _arcs(in_space(starts), in_space(ends))
    if (far := metres > _SHORT_M).any():
        from pyproj import Geod

        axes = [axis for side in np.broadcast_arrays(starts, ends) for axis in side[far].T]
        # pyproj takes an array of one element for a scalar, which NumPy warns against.
        metres[far] = Geod(ellps="WGS84").inv(*(a if len(a) > 1 else a[0] for a in axes))[2]
    return metres


def bearings(starts: Floats, ends: Floats, geographic: bool) -> Floats:
    """The compass bearing, in degrees, on leaving each start for its end."""
    if geographic:  # that of the chord, in the level plane at its start
        x, y, z = (b - a for a, b in zip(in_space(starts), in_space(ends), strict=True))
        lon, lat = np.radians(starts[..., 0]), np.radians(starts[..., 1])
        east = y * np.cos(lon) - x * np.sin(lon)
        north = z * np.cos(lat) - (x * np.cos(lon) + y * np.sin(lon)) * np.sin(lat)
    else:
        east, north = ends[..., 0] - starts[..., 0], ends[..., 1] - starts[..., 1]
    return np.degrees(np.arctan2(east + 0.0, north + 0.0)) % 360


def towards(start: Floats, compass: Floats, metres: Floats, geographic: bool) -> Floats:
    """The positions at these bearings and distances from one start."""
    if not geographic:
        angles = np.radians(compass)
        return start + np.column_stack([metres * np.sin(angles), metres * np.cos(angles)])
    from pyproj import Geod

    lon, lat = np.tile(start, (len(metres), 1)).T
    return np.column_stack(Geod(ellps="WGS84").fwd(lon, lat, compass, metres)[:2])


def in_blocks(between: Callable[[Floats, Floats], Floats], starts: Floats, ends: Floats) -> Floats:
    """The table of a function from each start to each end."""
    table, rows = np.empty((len(starts), len(ends))), max(_BLOCK // max(len(ends), 1), 1)
    for first in range(0, len(starts), rows):
        table[first : first + rows] = between(starts[first : first + rows, None], ends[None])
    return table


def distances_between(starts: Floats, ends: Floats, geographic: bool) -> Floats:
    """The table of metres from each start to each end."""
    return in_blocks(lambda a, b: distances(a, b, geographic), starts, ends)


class Plane:
    """A map in metres around some positions, on which the shortest ways are straight.

    For the globe this is the projection from the Earth's centre, which shows under half of it.
    """

    def __init__(self, points: Floats, geographic: bool) -> None:
        self._axes = None
        if geographic:  # up, then any two directions at right angles to it
            self._axes = np.linalg.svd(in_space(points).mean(axis=1)[None])[2]
            self._axes[0] *= np.sign(self._axes[0] @ in_space(points).mean(axis=1))

    def shows(self, points: Floats) -> bool:
        """Whether any of these positions is on the map."""
        return self._axes is None or (self._axes[0] @ in_space(points)).max() > _EQUATOR_M / 10

    def flat(self, points: Floats) -> Floats:
        """Where positions are on the map."""
        if self._axes is None:
            return points
        up, *level = self._axes @ in_space(points)
        if up.min() < _EQUATOR_M / 20:
            raise InputError("no_fly: the places and their zones must lie on one side of the globe")
        return np.transpose(level / up) * _EQUATOR_M

    def lifted(self, points: Floats) -> Floats:
        """The positions of points on the map."""
        if self._axes is None:
            return points
        x, y, z = self._axes.T @ np.vstack([np.ones(len(points)), points.T / _EQUATOR_M])
        lat = np.arctan2(z * (_EQUATOR_M / _POLE_M) ** 2, np.hypot(x, y))
        return np.degrees(np.column_stack([np.arctan2(y, x), lat])).round(12)


def look_like_degrees(points: Floats) -> bool:
    """Whether these x and y, which as metres would fit in a room, are likelier to be degrees."""
    smaller, larger = sorted(np.abs(points).max(axis=0))
    close = np.ptp((points - points[0] + 180) % 360, axis=0).max() <= 10
    return bool(close and smaller <= 90 and larger <= 360 and (points != points.round()).any())


def near_meridian(points: Floats, lon: float) -> Floats:
    """The positions with longitudes that run on across 180°, and lie as near as may be to one."""
    longitudes = points[:, 0] - 360 * np.cumsum(np.round(np.diff(points[:, 0], prepend=lon) / 360))
    middle = (longitudes.min() + longitudes.max()) / 2
    return np.column_stack([longitudes - 360 * np.round((middle - lon) / 360), points[:, 1]])


def in_space(points: Floats) -> Floats:
    """Earth-centred x, y and z, along a new first axis."""
    lon, lat = np.moveaxis(np.radians(points), -1, 0)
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
