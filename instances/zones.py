"""The shapes of no-fly zones. An edge is straight in its coordinates, be they metres or degrees."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from dlrp.instances.errors import InputError
from dlrp.instances.fields import MAX_CORNERS, is_number, number_fault, shown, text_fault
from dlrp.instances.geometry import METRES_A_DEGREE, Floats, near_meridian

Position = tuple[float, float]

_GROUNDS_M = 2_000
"""The widest outline that is still one place, as a hospital's grounds are."""
_WINDOW_DEG = np.array([45.0, 30.0])
"""How far beyond the places a zone still counts, so that all of it fits on one flat map."""
_CLOSE_M, _ROUGH_M = 300_000.0, 10.0
"""Beyond the first distance from the places, a traced edge may stray by the second."""
_ON_EDGE_DEG = 1e-7
"""About a centimetre. A place that is so near an edge is on it."""


def zone_faults(
    zones: Sequence[Mapping[str, Any]], geographic: bool, has_matrix: bool
) -> list[str]:
    """Every fault of the no-fly zones."""
    if zones and has_matrix:
        return ["no_fly: cannot stand beside distances_m, whose paths are unknown; keep one"]
    faults, corners = [], 0
    for number, zone in enumerate(zones, 1):
        where = f"no_fly row {number} ({shown(zone['id'])})"
        polygon, centre, radius = zone["polygon"], zone["centre"], zone["radius_m"]
        if fault := text_fault(zone["id"]):
            faults.append(f"{where}, id: {fault}")
        if (polygon is None) == (centre is None) or (centre is None) != (radius is None):
            faults.append(f"{where}: needs either a polygon, or a centre and a radius_m")
            continue
        if radius is not None and not (is_number(radius) and 0 < radius <= 1e7):
            faults.append(f"{where}, radius_m: {shown(radius)} is not a length above 0, to 1e7")
        points = [centre] if polygon is None else polygon
        if not isinstance(points, tuple | list):
            faults.append(f"{where}, polygon: must be a list of points, not {shown(points)}")
        elif (corners := corners + len(points)) > MAX_CORNERS:
            return [*faults, f"no_fly: more than {MAX_CORNERS:,} corners, which is the limit"]
        elif fault := next(filter(None, (_point_fault(p, geographic) for p in points)), None):
            faults.append(f"{where}: {fault}")
        elif polygon is not None and (fault := _polygon_fault(polygon, geographic)):
            faults.append(f"{where}, polygon: {fault}")
    return faults


def area_of(ring: Floats) -> Any:
    """All that a ring encloses, even if it crosses itself or winds twice."""
    import shapely

    if (polygon := shapely.Polygon(ring)).is_valid:
        return polygon
    edges = shapely.get_parts(shapely.union_all(polygon.exterior))
    return shapely.union_all(shapely.get_parts(shapely.polygonize(edges)))


def polygons_in(shape: Any) -> list[Any]:
    """The polygons of any geometry, without its points and lines."""
    import shapely

    parts = shapely.get_parts(shapely.get_parts(shape))
    return [part for part in parts if part.area > 0]


def points_of(line: Any) -> Floats:
    """The positions that a map lists, without their heights. Raises ``ValueError`` on others."""
    points = np.array([point[:2] for point in line], dtype=float).reshape(len(line), 2)
    if not (len(points) and (np.abs(points) < 1e12).all()):
        raise ValueError("not positions")
    return points


def plain_rings(rings: Sequence[Floats], geographic: bool) -> list[tuple[Position, ...]]:
    """A map's polygon, which is its outline and then its holes, as polygons that a zone holds."""
    import shapely

    if geographic and (np.abs(rings[0]) > (360, 90)).any():
        raise InputError("its points are no [lon, lat]; are they swapped, or is a crs missing?")
    if geographic:
        shell = unwrapped(rings[0], rings[0][0, 0])
        rings = [shell, *(unwrapped(hole, shell[:, 0].mean()) for hole in rings[1:])]
    if not (area := _repaired(rings[0], rings[1:])).area:
        raise InputError("it has no area")
    # No edge may be so long that it would be taken to go the other way around.
    pieces = _without_holes(shapely.segmentize(area, 90) if geographic else area)
    return [tuple((x, y) for x, y in piece.tolist()) for piece in pieces]


def unwrapped(ring: Floats, lon: float) -> Floats:
    """A ring in degrees, in one piece and near a meridian.

    An edge from 179° to -179° goes the short way, unless the ring is part of a map of the world.
    """
    short = near_meridian(ring, lon)
    width, height = np.ptp(short, axis=0)
    small = 0 < width < 180 and height < 90
    return short if small or np.ptp(ring[:, 0]) <= 180 else ring


def covers(polygon: Sequence[Position] | None, point: Position) -> bool:
    """Whether a zone's polygon, if it has one, takes in a point."""
    import shapely

    return bool(shapely.intersects_xy(shapely.Polygon(polygon), *point))


def point_within(polygons: Sequence[Any]) -> list[float] | None:
    """A point inside the largest of a map's polygons, unless they are too large for a building."""
    import shapely

    areas = [_repaired(points_of(shell), list(map(points_of, holes))) for shell, *holes in polygons]
    corners = shapely.get_coordinates(areas)
    scale = _scale(corners) if len(corners) and np.abs(corners).max() <= 360 else 1
    if (np.ptp(corners, axis=0) * scale).max() > _GROUNDS_M:
        return None
    area = max(areas, key=shapely.area)
    point = area.centroid if area.contains(area.centroid) else area.point_on_surface()
    return [point.x, point.y]


def _repaired(shell: Floats, holes: Sequence[Floats]) -> Any:
    """The area of a polygon with holes. A broken one bars whatever any reading of it would."""
    import shapely

    if (polygon := shapely.Polygon(shell, holes)).is_valid:
        return polygon
    area = whole = area_of(shell)
    for hole in map(shapely.Polygon, holes):
        if hole.is_valid and whole.covers(hole) and not hole.covers(whole):
            area = area.difference(hole)
    return shapely.union_all([area, *polygons_in(shapely.make_valid(polygon))])


def _without_holes(area: Any) -> list[Floats]:
    """The rings of touching pieces that make up an area. It is cut from north to south."""
    import shapely

    rings, waiting = [], polygons_in(area)
    while waiting:
        if not (polygon := waiting.pop(0)).interiors:
            rings.append(np.array(polygon.exterior.coords)[:-1])
            continue
        west, south, east, north = polygon.bounds
        cuts = sorted(shapely.Polygon(hole).centroid.x for hole in polygon.interiors)
        cut = cuts[len(cuts) // 2]
        for left, right in ((west - 1, cut), (cut, east + 1)):
            waiting += polygons_in(polygon & shapely.box(left, south - 1, right, north + 1))
    return rings


def traced(ring: Floats, places: Floats, stray_m: float) -> Iterator[Floats]:
    """A polygon in degrees as rings whose edges may be taken for geodesics.

    A line that is straight in longitude and latitude curves over the ground, so it gets corners
    until the geodesics between them stray from it by no more than ``stray_m``.
    """
    import shapely

    places = near_meridian(places, places[0, 0])
    low, high = places.min(axis=0), places.max(axis=0)
    ring = unwrapped(ring, places[0, 0])
    window = shapely.box(*(low - _WINDOW_DEG), *(high + _WINDOW_DEG))
    for turns in (-1, 0, 1) if np.ptp(ring[:, 0]) > 90 else (0,):
        area = area_of(ring + [360 * turns, 0])
        for polygon in polygons_in(area if window.covers(area) else area & window):
            edge = _through(polygon.exterior, places)
            rough = _divided(np.array(edge.coords), _ROUGH_M)
            beyond = np.maximum(np.maximum(low - rough, rough - high), 0) * _scale(places)
            close = np.hypot(*beyond.T) < _CLOSE_M
            yield _divided(rough, np.where(close[:-1] | close[1:], stray_m, _ROUGH_M))


def gaps(outlines: Sequence[Floats], places: Floats, geographic: bool) -> Floats:
    """Roughly how many metres lie between each zone and the area that the places span."""
    import shapely

    if geographic:
        outlines = [unwrapped(ring, places[0, 0]) * _scale(places) for ring in outlines]
        places = near_meridian(places, places[0, 0]) * _scale(places)
    area = shapely.multipoints(places).convex_hull
    return np.asarray(shapely.distance(area, [shapely.Polygon(ring) for ring in outlines]))


def _point_fault(point: Any, geographic: bool) -> str | None:
    axes = ("lon", "lat") if geographic else ("x", "y")
    if not isinstance(point, tuple | list) or len(point) != 2 or not all(map(is_number, point)):
        return f"each point must be two numbers, [{', '.join(axes)}]"
    if geographic and 180 < abs(point[0]) <= 360:
        point = (0.0, point[1])  # a longitude may run on past 180°
    faults = ((axis, number_fault(axis, value)) for axis, value in zip(axes, point, strict=True))
    order = "; are [lon, lat] swapped, or in another system?" if geographic else ""
    return next((f"{axis} {fault}{order}" for axis, fault in faults if fault), None)


def _polygon_fault(points: Sequence[Sequence[float]], geographic: bool) -> str | None:
    if len(set(map(tuple, points))) < 3:
        return "needs at least three different corners"
    ring = np.array(points, dtype=float)
    return None if area_of(unwrapped(ring, 0) if geographic else ring).area else "has no area"


def _scale(places: Floats) -> Floats:
    """The metres in a degree of longitude and of latitude, among these places."""
    return METRES_A_DEGREE * np.array([np.cos(np.radians(places[:, 1].mean())), 1])


def _through(edge: Any, places: Floats) -> Any:
    """The edge with a corner at each place that is on it, which tracing then cannot shut in."""
    import shapely

    low, high = np.reshape(edge.bounds, (2, 2))
    beside = ((places > low - _ON_EDGE_DEG) & (places < high + _ON_EDGE_DEG)).all(axis=1)
    if not beside.any():
        return edge
    return shapely.snap(edge, shapely.multipoints(places[beside]), _ON_EDGE_DEG)


def _divided(line: Floats, stray_m: Any) -> Floats:
    """The line with each edge cut into equal parts, from which a geodesic strays by so much."""
    east, north = np.radians(np.diff(line, axis=0)).T
    slant = np.sin(np.radians(np.maximum(np.abs(line[:-1, 1]), np.abs(line[1:, 1]))))
    # An upper bound on the bow of a whole edge, which falls with the square of its parts.
    bow_m = np.degrees(METRES_A_DEGREE) * slant * np.abs(east) * np.hypot(east, 2 * north) / 8
    parts = np.maximum(np.ceil(np.sqrt(bow_m / stray_m)), 1)
    corners = np.append(0, np.cumsum(parts))
    return np.column_stack([np.interp(np.arange(corners[-1] + 1), corners, a) for a in line.T])
