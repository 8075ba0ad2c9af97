"""The map of one plan: its places, the no-fly zones and the direction of every flight."""

import math
from collections import defaultdict
from collections.abc import Iterable
from itertools import pairwise

from dlrp.reports.charts import marks
from dlrp.reports.charts.marks import BY_DRONE, FAULT, INK, MUTED, WHITE, Chart, Layer, Mark, Style
from dlrp.reports.content.entries import Entry
from dlrp.reports.content.positions import LONGEST_NAME, Spot
from dlrp.reports.content.view import View
from dlrp.text import clipped

AXES = {
    "plane": ("x (km)", "y (km)", 1000),
    "geographic": ("km east of the centre", "km north of the centre", 1),
    "schematic": ("", "", 1),
}
"""The titles of the axes, and the coordinates that make a kilometre."""

Paths = dict[tuple[str, str], list[Spot]]

ZONE = Style("area", FAULT, FAULT, 0.8, opacity=0.12, dashes=marks.DASHED)


def route_map(view: View, entry: Entry | None) -> Chart:
    """The places and zones, with the routes of the entry if it has any."""
    instance, positions = view.instance, view.positions
    trips, spots = entry.trips if entry else (), positions.spots
    legs = [(stop.leg.origin, stop.leg.destination) for trip in trips for stop in trip.stops]
    loose = [leg for leg in (entry.point.legs if entry else ()) if set(leg) <= spots.keys()]
    paths = {leg: positions.path(*leg) for leg in legs + loose}
    visits = {s.site.id: (trip.drone, s.row) for trip in trips for s in trip.stops if s.site}
    used, leans = {origin for origin, _ in paths}, _leans(paths)
    opened = [hospital.id for hospital in instance.hospitals if hospital.id in used]
    closed = [hospital.id for hospital in instance.hospitals if hospital.id not in used]
    sites = [site.id for site in instance.sites]
    missed = {name for name in sites if name in view.skipped or (used and name not in used)}

    def places(ids: Iterable[str], note: str = "") -> list[Mark]:
        return [marks.spot(*spots[name], name + note, *visits.get(name, (0, 0))) for name in ids]

    def labels(ids: Iterable[str]) -> list[Mark]:
        names = positions.names
        return [m._replace(text=names[m.text], lean=leans.get(m.text, 0)) for m in places(ids)]

    routes = []
    for trip in trips:
        corners = (xy for s in trip.stops for xy in paths[s.leg.origin, s.leg.destination][1:])
        routes.append(marks.line([spots[trip.hospital], *corners], drone=trip.drone))
    zones = [
        marks.line(positions.outline(ring), zone.id)
        for zone, ring in zip(instance.no_fly, instance.outlines, strict=True)
    ]
    crowded = len(sites) > 100
    route = Style("route", BY_DRONE, width=1.2 if crowded else 1.8, size=6 if crowded else 8)
    site = Style("dot", INK, WHITE, 1.2, size=5 if crowded else 7)
    hospital = Style("dot", WHITE, INK, 1.2, shape="square", size=14)
    unused = Style("dot", MUTED, WHITE, 1.4, shape="square", size=11)
    cross = Style("dot", FAULT, width=2, shape="cross", size=9)
    badge = Style("label", BY_DRONE, WHITE, size=10, anchor="near", bold=True, room=3000)
    stops = [stop for trip in trips for stop in trip.stops]
    targets = [
        marks.line(paths[leg], drone=stop.leg.drone, key=stop.row)
        for leg, stop in zip(legs, stops, strict=True)
    ]
    layers = [
        Layer("zones", ZONE, zones, "no-fly zone"),
        Layer("routes", route, routes, "trip and drone no."),
        Layer("targets", Style("target"), targets),
        *(_loose_legs(entry, paths, route) if entry else ()),
        Layer("sites", site, places(name for name in sites if name not in missed), "site"),
        Layer("missed", cross, places(sorted(missed), ": not served"), "not served"),
        Layer("closed", unused, places(closed), "closed hospital" if used else "hospital"),
        Layer("open", hospital, places(opened), "open hospital"),
        Layer("open-names", Style("label", INK, size=12, bold=True), labels(opened)),
        Layer("closed-names", Style("label", MUTED), labels(closed)),
        Layer("zone-names", Style("label", FAULT, anchor="near"), [*map(_zone_name, zones)]),
        Layer("drones", badge, [_badge(mark) for mark in routes]),
        Layer("site-names", Style("label", INK, anchor="beside", room=2200), labels(sites)),
    ]
    *titles, unit = AXES[positions.kind]
    reached = zip(*spots.values(), *(xy for path in paths.values() for xy in path), strict=True)
    x, y = (marks.spanning(*axis, 0.07, unit) for axis in zip(reached, titles, strict=True))
    if positions.kind == "schematic":
        caption = "The instance has no positions, so places are arranged by their distances."
        return Chart("Routes (schematic)", x, y, layers, caption, equal=True)
    wind = instance.wind
    weather = f", in a wind of {wind.speed_m_s:g} m/s from {wind.from_deg:g}°" if wind else ""
    return Chart(f"Routes{weather}", x, y, layers, equal=True)


def _loose_legs(entry: Entry, paths: Paths, route: Style) -> list[Layer]:
    """The legs of a solution that is no plan. A relaxation's are as wide as their shares."""
    point = entry.point
    shares = zip(point.legs, point.shares or [1.0] * len(point.legs), strict=False)
    legs = [(leg, share) for leg, share in shares if leg in paths]
    if not point.shares:
        lines = [marks.line(paths[leg], " to ".join(leg)) for leg, _ in legs]
        return [Layer("legs", route._replace(colour=FAULT), lines, "leg flown")]
    layers = []
    for quarter, words in enumerate(("up to ¼", "up to ½", "up to ¾", "over ¾"), 1):
        lines = [
            marks.line(paths[leg], f"{' to '.join(leg)}: {share:.0%} flown")
            for leg, share in legs
            if min(max(math.ceil(4 * share - 1e-6), 1), 4) == quarter
        ]
        style = route._replace(colour=marks.PALETTE[0], width=quarter - 0.3, size=6 + 1.5 * quarter)
        layers.append(Layer("legs", style, lines, f"{words} flown"))
    return layers


def _zone_name(zone: Mark) -> Mark:
    """The zone's id, inside it however it is shaped."""
    from shapely import Polygon

    inside = Polygon(zip(zone.x, zone.y, strict=True)).representative_point()
    return marks.spot(inside.x, inside.y, clipped(zone.text, LONGEST_NAME))


def _badge(route: Mark) -> Mark:
    """The drone's number on the trip's longest stretch, clear of the arrowhead."""
    stretches = pairwise(zip(route.x, route.y, strict=True))
    (x, y), (to_x, to_y) = max(stretches, key=lambda ends: math.dist(*ends))
    return marks.spot(x + (to_x - x) / 3, y + (to_y - y) / 3, str(route.drone), route.drone)


def _leans(paths: Paths) -> dict[str, int]:
    """For each place, the middle of the widest angle between its legs, from 1 to 360 degrees."""
    angles = defaultdict(list)
    for (origin, destination), path in paths.items():
        ends = (origin, path[0], path[1]), (destination, path[-1], path[-2])
        for name, (x, y), (to_x, to_y) in ends:
            angles[name].append(math.degrees(math.atan2(to_y - y, to_x - x)) % 360)
    leans = {}
    for name, around in angles.items():
        gaps = pairwise([*sorted(around), min(around) + 360])
        start, end = max(gaps, key=lambda gap: gap[1] - gap[0])
        leans[name] = round((start + end) / 2) % 360 or 360
    return leans
