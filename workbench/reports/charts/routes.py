"""The map of one plan: its hospitals, its sites and the direction of every flight."""

import math
from collections import defaultdict
from collections.abc import Iterable
from itertools import pairwise

from dlrp.reports.charts.marks import (
    BY_DRONE,
    FAULT,
    INK,
    MUTED,
    WHITE,
    Chart,
    Layer,
    Mark,
    Style,
    spanning,
    spot,
)
from dlrp.reports.content.view import Entry, View

AXES = {
    "plane": ("x (m)", "y (m)"),
    "geographic": ("km east of the centre", "km north of the centre"),
    "schematic": ("", ""),
}


def route_map(view: View, entry: Entry | None) -> Chart:
    """The places, with the routes of the entry if it has any."""
    instance, (kind, spots, names) = view.instance, view.positions
    trips = entry.trips if entry else ()
    legs = [stop.leg for trip in trips for stop in trip.stops]
    loose = [leg for leg in (entry.point.legs if entry else ()) if set(leg) <= spots.keys()]
    visits = {s.site.id: (trip.drone, s.row) for trip in trips for s in trip.stops if s.site}
    used = {leg.origin for leg in legs} | {origin for origin, _ in loose}
    opened = [hospital.id for hospital in instance.hospitals if hospital.id in used]
    closed = [hospital.id for hospital in instance.hospitals if hospital.id not in used]
    sites = [site.id for site in instance.sites]
    missed = {name for name in sites if name in view.skipped or (used and name not in used)}
    leans = _leans([(leg.origin, leg.destination) for leg in legs] + loose, spots)
    crowded = len(sites) > 100

    def path(stops: Iterable[str], drone: int = 0) -> Mark:
        x, y = zip(*(spots[stop] for stop in stops), strict=True)
        return Mark(x, y, drone=drone)

    def places(ids: Iterable[str], note: str = "") -> list[Mark]:
        return [spot(*spots[name], name + note, *visits.get(name, (0, 0))) for name in ids]

    def labels(ids: Iterable[str]) -> list[Mark]:
        return [m._replace(text=names[m.text], lean=leans.get(m.text, 0)) for m in places(ids)]

    routes = [path([t.hospital, *(s.id for s in t.sites), t.hospital], t.drone) for t in trips]
    route = Style("route", BY_DRONE, width=1.2 if crowded else 1.8, size=6 if crowded else 8)
    site = Style("dot", INK, WHITE, 1.2, size=5 if crowded else 7)
    hospital = Style("dot", WHITE, INK, 1.2, shape="square", size=14)
    unused = Style("dot", MUTED, WHITE, 1.4, shape="square", size=11)
    cross = Style("dot", FAULT, width=2, shape="cross", size=9)
    badge = Style("label", BY_DRONE, WHITE, size=10, anchor="near", bold=True, room=3000)
    layers = [
        Layer("routes", route, routes, "trip and drone no."),
        Layer("legs", route._replace(colour=FAULT), [path(leg) for leg in loose], "leg flown"),
        Layer("sites", site, places(name for name in sites if name not in missed), "site"),
        Layer("missed", cross, places(sorted(missed), ": not served"), "not served"),
        Layer("closed", unused, places(closed), "closed hospital" if used else "hospital"),
        Layer("open", hospital, places(opened), "open hospital"),
        Layer("open-names", Style("label", INK, size=12, bold=True), labels(opened)),
        Layer("closed-names", Style("label", MUTED), labels(closed)),
        Layer("drones", badge, [_badge(mark) for mark in routes]),
        Layer("site-names", Style("label", INK, anchor="beside", room=2200), labels(sites)),
    ]
    x, y = (
        spanning((xy[axis] for xy in spots.values()), AXES[kind][axis], 0.07) for axis in (0, 1)
    )
    if kind == "schematic":
        caption = "The instance has no positions, so places are arranged by their distances."
        return Chart("Routes (schematic)", x, y, layers, caption, equal=True)
    return Chart("Routes", x, y, layers, equal=True)


def _badge(route: Mark) -> Mark:
    """The drone's number on the trip's longest leg, clear of the arrowhead."""
    legs = pairwise(zip(route.x, route.y, strict=True))
    (x, y), (to_x, to_y) = max(legs, key=lambda leg: math.dist(*leg))
    return spot(x + (to_x - x) / 3, y + (to_y - y) / 3, str(route.drone), route.drone)


def _leans(legs: list[tuple[str, str]], spots: dict[str, tuple[float, float]]) -> dict[str, int]:
    """For each place, the middle of the widest angle between its legs, from 1 to 360 degrees."""
    angles = defaultdict(list)
    for origin, destination in legs:
        (x, y), (to_x, to_y) = spots[origin], spots[destination]
        angle = math.degrees(math.atan2(to_y - y, to_x - x))
        angles[origin].append(angle % 360)
        angles[destination].append((angle + 180) % 360)
    leans = {}
    for name, around in angles.items():
        gaps = pairwise([*sorted(around), min(around) + 360])
        start, end = max(gaps, key=lambda gap: gap[1] - gap[0])
        leans[name] = round((start + end) / 2) % 360 or 360
    return leans
