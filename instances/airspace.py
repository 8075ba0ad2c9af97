"""The airspace: where the places are, and the shortest ways between them around no-fly zones.

A shortest path around polygons bends only at their convex corners, and is tangent there. Those
corners and the clear lines between them make a visibility graph, which is searched from each place.
"""

import threading
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dlrp.instances.errors import TooLargeError
from dlrp.instances.geometry import Floats, Plane, bearings, distances, in_blocks, towards
from dlrp.instances.zones import area_of, polygons_in, traced

Measure = Callable[[Floats, Floats], Floats]
"""Something that straight flights add up, from their metres and their compass bearings."""

CIRCLE_SIDES = 72
"""A polygon of so many sides around a circle strays from it by under 0.1% of the radius."""
_TOUCH_M = 1e-4
"""How deep into a zone a point may lie and still count as on its edge."""
_SLIT_M = 0.5
"""Zones that come closer than this touch: rounded coordinates leave such slits along a border."""
_STRAYS_M = (0.005, 0.2)
"""How closely an edge in degrees is followed: the second if the first takes too many corners."""
_MOST_CORNERS, _MOST_ZONES = 20_000, 500
_SEARCHING = threading.Lock()  # a prepared geometry must not be queried from two threads at once


def outline(centre: Any, radius_m: Any, places: Floats, geographic: bool) -> Floats:
    """The corners of a polygon around a circle. It takes in no place that the circle leaves out."""
    centre, sides = np.array(centre), np.arange(CIRCLE_SIDES) * 360 / CIRCLE_SIDES
    close = np.abs(distances(centre[None], places, geographic) / radius_m - 1) < 0.001
    touching = np.union1d(sides, bearings(centre[None], places[close], geographic).round(9) % 360)
    half = np.diff(touching, append=360) / 2
    return towards(centre, touching + half, radius_m / np.cos(np.radians(half)), geographic)


class Airspace:
    """Places by number, at (x, y) or (lon, lat), among zones. Zones that meet count as one.

    ``circles`` says which outlines go around a circle. On the globe, their edges are geodesics.
    """

    def __init__(
        self, points: Floats, geographic: bool, outlines: Sequence[Floats], circles: Sequence[bool]
    ) -> None:
        self.points, self.geographic = points, geographic
        self.outlines, self.circles = outlines, circles
        self._trees: dict[int, NDArray[np.int32]] = {}

    def total(self, measure: Measure | None, origins: slice, destinations: slice) -> Floats:
        """The sum of a measure, or else of metres, along each leg; infinite if there is no way."""
        starts, ends = self.points[origins], self.points[destinations]
        if not self.outlines:
            return in_blocks(lambda a, b: self._straight(measure, a, b), starts, ends)
        nodes, sums = self._graph.nodes, np.empty((len(starts), len(ends)))
        for row, origin in enumerate(range(len(self.points))[origins]):
            above = self._tree(origin)
            steps = np.where(above < 0, np.inf, self._straight(measure, nodes[above], nodes))
            steps[origin], above = 0.0, np.where(above < 0, origin, above)
            while (above != origin).any():  # each round doubles the part of the way that is summed
                steps, above = steps + steps[above], above[above]
            sums[row] = steps[: len(self.points)][destinations]
        return sums

    def path(self, origin: int, destination: int) -> Floats:
        """The points flown, ends included. Where there is no way, just the ends."""
        if not self.outlines:
            return self.points[[origin, destination]]
        above, passed = self._tree(origin), [destination]
        while (node := above[passed[-1]]) not in (origin, -1):
            passed.append(node)
        return self._graph.nodes[[origin, *reversed(passed)]]

    def enclosed(self) -> dict[int, int]:
        """The number of each place that is inside a zone, and that zone's."""
        if not self.outlines:
            return {}
        graph = self._graph
        return {k: graph.zone_at(k) for k in np.flatnonzero(graph.inside).tolist()}

    def _straight(self, measure: Measure | None, starts: Floats, ends: Floats) -> Floats:
        metres = distances(starts, ends, self.geographic)
        return measure(metres, bearings(starts, ends, self.geographic)) if measure else metres

    @cached_property
    def _graph(self) -> "_VisibilityGraph":
        return _VisibilityGraph(self)

    def _tree(self, origin: int) -> NDArray[np.int32]:
        with _SEARCHING:
            if origin not in self._trees:
                self._trees[origin] = self._graph.tree(origin)
        return self._trees[origin]


class _VisibilityGraph:
    """Its ``nodes`` are the places and then the corners."""

    def __init__(self, airspace: Airspace) -> None:
        import shapely
        from scipy.sparse import csr_matrix

        points, geographic = airspace.points, airspace.geographic
        plane, self.count = Plane(points, geographic), len(points)
        places = plane.flat(points)
        for stray_m in _STRAYS_M:
            self._zones = _on_plane(airspace, plane, stray_m)
            near = _in_the_way(self._zones, places)
            obstacles = shapely.get_parts(shapely.union_all(near))
            corners, self._sides = _convex_corners(obstacles)
            if len(corners) <= _MOST_CORNERS and len(obstacles) <= _MOST_ZONES:
                break
        else:
            most = f"{_MOST_ZONES} zones or {_MOST_CORNERS:,} corners"
            raise TooLargeError(
                f"no_fly: more than {most} lie among the places, which is the limit"
            )
        extent = np.ptp(np.concatenate([places, corners]), axis=0).max()
        self._slit_m = _SLIT_M if geographic else float(np.clip(extent / 1e4, 0.02, _SLIT_M))
        area = shapely.multipolygons(obstacles)
        seals = _seals(near, area, self._slit_m)
        self._barred, self._sealed = _core(area), _core(shapely.union(area, seals))
        self.inside = shapely.intersects_xy(self._barred, *places.T)
        # These places stand on an edge just where zones meet, and must be let out of the seal.
        self._wedged = np.flatnonzero(shapely.dwithin(seals, shapely.points(places), self._slit_m))
        self.nodes = np.concatenate([points, plane.lifted(corners)])
        self._flat = np.concatenate([places, corners])
        self._in_sight = np.zeros((self.count, self.count), dtype=bool)
        self._looked = np.zeros(self.count, dtype=bool)
        tails, heads = self._lines()
        metres = distances(self.nodes[tails], self.nodes[heads], geographic) + 1e-9
        # A place is left through a copy of its own, so that no path passes through a place.
        size = len(self.nodes)
        pairs = (
            np.append(np.where(tails < self.count, tails + size, tails), heads),
            np.append(heads, tails),
        )
        self._links = csr_matrix((np.tile(metres, 2), pairs), shape=(size + self.count,) * 2)

    def tree(self, origin: int) -> NDArray[np.int32]:
        """The node before each node on its shortest way from a place, or -1."""
        from scipy.sparse.csgraph import dijkstra

        size = len(self.nodes)
        above = dijkstra(self._links, indices=size + origin, return_predecessors=True)[1][:size]
        above = np.where(above >= size, origin, np.maximum(above, -1)).astype(np.int32)
        others = np.flatnonzero(~self._looked)  # the rest have looked this way already
        clear = self._clear(np.full(len(others), origin), others)
        self._in_sight[origin, others] = self._in_sight[others, origin] = clear
        self._looked[origin] = True
        above[np.flatnonzero(self._in_sight[origin])] = above[origin] = origin
        return above

    def zone_at(self, place: int) -> int:
        import shapely

        return int(np.nanargmin(shapely.distance(self._zones, shapely.Point(self._flat[place]))))

    def _lines(self) -> tuple[Any, Any]:
        """The clear lines from a place or a corner to a later corner, tangent at each corner."""
        tails, heads = [np.zeros(0, int)], [np.zeros(0, int)]
        for corner in range(self.count, len(self.nodes)):
            ways = self._flat[:corner] - self._flat[corner]
            others = np.flatnonzero(_tangent(self._sides[corner - self.count], ways))
            far_sides = self._sides[np.maximum(others - self.count, 0)]
            tails.append(others[(others < self.count) | _tangent(far_sides, ways[others])])
            tails[-1] = tails[-1][self._clear(tails[-1], np.full(len(tails[-1]), corner))]
            heads.append(np.full(len(tails[-1]), corner))
        return np.concatenate(tails), np.concatenate(heads)

    def _clear(self, tails: Any, heads: Any) -> NDArray[np.bool_]:
        import shapely

        ends = np.stack([tails, heads], axis=1)
        lines = shapely.linestrings(self._flat[ends])
        clear = ~shapely.intersects(self._sealed, lines)
        wedged = np.isin(ends, self._wedged)
        if (again := ~clear & wedged.any(axis=1)).any():
            # Such a line is spared the seals for its first few metres, but never the zones.
            points = self._flat[ends[again]]
            ways = points[:, ::-1] - points
            lengths = np.linalg.norm(ways, axis=2, keepdims=True)
            spared = 10 * self._slit_m / np.maximum(lengths, 20 * self._slit_m)
            middles = shapely.linestrings(points + ways * spared * wedged[again, :, None])
            barred = shapely.intersects(self._barred, lines[again])
            clear[again] = ~(barred | shapely.intersects(self._sealed, middles))
        return clear


def _on_plane(airspace: Airspace, plane: Plane, stray_m: float) -> Any:
    """The area of each zone on the map. One that is off the map is empty."""
    import shapely

    areas = []
    for ring, is_circle in zip(airspace.outlines, airspace.circles, strict=True):
        curved = airspace.geographic and not is_circle
        rings = traced(ring, airspace.points, stray_m) if curved else [ring]
        areas.append(shapely.union_all([area_of(plane.flat(r)) for r in rings if plane.shows(r)]))
    return np.array(areas)


def _core(area: Any) -> Any:
    """An area without its very edge, ready for many queries."""
    import shapely

    core = shapely.buffer(area, -_TOUCH_M, join_style="mitre")
    shapely.prepare(core)
    return core


def _seals(zones: Any, area: Any, slit_m: float) -> Any:
    """What fills the slits and the points where zones meet: a disc that wide cannot get in."""
    import shapely

    grown = shapely.buffer(zones, slit_m, join_style="mitre", mitre_limit=2)
    firsts, seconds = shapely.STRtree(grown).query(grown, "intersects")
    pairs = firsts < seconds
    joints = shapely.union_all(shapely.intersection(grown[firsts[pairs]], grown[seconds[pairs]]))
    around = area & shapely.buffer(joints, 2 * slit_m, join_style="mitre")
    closed = around.buffer(slit_m / 2, quad_segs=32).buffer(-slit_m / 2, quad_segs=32)
    return shapely.MultiPolygon(polygons_in(closed & joints))


def _in_the_way(zones: Any, places: Floats) -> Any:
    """The zones that can bend a path: none leaves the hull of the places and of such zones."""
    import shapely

    near = np.zeros(len(zones), dtype=bool)
    while True:
        points = np.concatenate([places, shapely.get_coordinates(zones[near])])
        reached = near | shapely.dwithin(shapely.multipoints(points).convex_hull, zones, _SLIT_M)
        if (reached == near).all():
            return zones[near]
        near = reached


def _convex_corners(polygons: Any) -> tuple[Floats, Floats]:
    """The corners that jut out, and for each the unit vectors along its two sides."""
    from shapely.geometry.polygon import orient

    corners, sides = [np.zeros((0, 2))], [np.zeros((0, 2, 2))]
    for polygon in map(orient, polygons):  # the zone is on the left of each ring
        for ring in (polygon.exterior, *polygon.interiors):
            points = np.array(ring.coords)[:-1]
            both = np.stack([np.roll(points, step, axis=0) - points for step in (-1, 1)], axis=1)
            convex = _cross(both[:, 0], both[:, 1]) > 0
            corners.append(points[convex])
            sides.append(both[convex] / np.linalg.norm(both[convex], axis=2, keepdims=True))
    return np.concatenate(corners), np.concatenate(sides)


def _tangent(sides: Floats, ways: Floats) -> NDArray[np.bool_]:
    """Whether each line through a corner leaves the corner's two sides on one hand."""
    first, second = _cross(sides[..., 0, :], ways), _cross(sides[..., 1, :], ways)
    return (np.minimum(first, second) > -10 * _TOUCH_M) | (
        np.maximum(first, second) < 10 * _TOUCH_M
    )


def _cross(first: Floats, second: Floats) -> Floats:
    return first[..., 0] * second[..., 1] - first[..., 1] * second[..., 0]
