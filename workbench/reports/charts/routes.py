"""The map of one plan: its places, the no-fly zones and the direction of every flight."""

import math
from collections import defaultdict
from collections.abc import Iterable
from itertools import pairwise

from dlrp.instances.instance import Site
from dlrp.reports.charts import marks, urgency
from dlrp.reports.charts.marks import BY_DRONE, FAULT, INK, MUTED, WHITE, Chart, Layer, Mark, Style
from dlrp.reports.content.entries import Entry
from dlrp.reports.content.orders import place_of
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

Places = dict[str, tuple[Mark, list[Site]]]
"""A mark and some orders for each place, by the id of its first order."""

NAME_ROOM = 2200
"""The square pixels of the map that a place needs for its name to be shown."""

ZONE = Style("area", FAULT, FAULT, 0.8, opacity=0.12, dashes=marks.DASHED)


def route_map(view: View, entry: Entry | None) -> Chart:
    """The places and zones, with the routes of the entry if it has any."""
    instance, positions = view.instance, view.positions
    trips, spots = entry.trips if entry else (), positions.spots
    stops = [stop for trip in trips for stop in trip.stops if not stop.stays]
    legs = [(stop.leg.origin, stop.leg.destination) for stop in stops]
    loose = [leg for leg in (entry.point.legs if entry else ()) if set(leg) <= spots.keys()]
    paths = {leg: positions.path(*leg) for leg in legs + loose}
    used, leans = {origin for origin, _ in paths}, _leans(view, paths)
    opened = [hospital.id for hospital in instance.hospitals if hospital.id in used]
    closed = [hospital.id for hospital in instance.hospitals if hospital.id not in used]
    served, missed = _places(view, entry, used)

    def places(ids: Iterable[str]) -> list[Mark]:
        return [marks.spot(*spots[name], name) for name in ids]

    def label(mark: Mark, name: str) -> Mark:
        return mark._replace(text=positions.names[name], lean=leans.get(name, 0))

    def labels(ids: Iterable[str]) -> list[Mark]:
        return [label(mark, mark.text) for mark in places(ids)]

    site_names, urgent_names, missed_names = list[Mark](), list[Mark](), list[Mark]()
    for first, orders in view.book.places.items():
        if first not in missed:
            starred = any(site.id in view.book.urgent for site in orders)
            (urgent_names if starred else site_names).append(label(served[first][0], first))
        else:
            mark, lacking = label(missed[first][0], first), len(missed[first][1])
            share = f": {lacking} of {len(orders)} missed" if len(orders) > 1 else ""
            missed_names.append(mark._replace(text=mark.text + share))
    routes = []
    for trip in trips:
        flights = (stop.leg for stop in trip.stops if not stop.stays)
        corners = (xy for leg in flights for xy in paths[leg.origin, leg.destination][1:])
        routes.append(marks.line([spots[trip.hospital], *corners], drone=trip.drone))
    zones = [
        marks.line(positions.outline(ring), zone.id)
        for zone, ring in zip(instance.no_fly, instance.outlines, strict=True)
    ]
    crowded = len(view.book.places) > 100
    route = Style("route", BY_DRONE, width=1.2 if crowded else 1.8, size=6 if crowded else 8)
    site = Style("dot", INK, WHITE, 1.2, size=5 if crowded else 7)
    hospital = Style("dot", WHITE, INK, 1.2, shape="square", size=14)
    unused = Style("dot", MUTED, WHITE, 1.4, shape="square", size=11)
    badge = Style("label", BY_DRONE, WHITE, size=10, anchor="near", bold=True, room=3000)
    targets = [
        marks.line(paths[leg], drone=stop.leg.drone, key=stop.row)
        for leg, stop in zip(legs, stops, strict=True)
    ]
    notable = urgency.urgent_layers(view.book, served.values())
    notable += urgency.missed_layers(view.book, missed.values())

    def shrunk(style: Style) -> Style:
        return style._replace(size=0.7 * style.size, width=0.7 * style.width) if crowded else style

    def names(layer: str, style: Style, some: list[Mark]) -> Layer:
        """These labels need room for the names of all places, or they could be taken for any."""
        room = NAME_ROOM * len(view.book.places) / max(len(some), 1)
        return Layer(layer, style._replace(room=room), some)

    layers = [
        Layer("zones", ZONE, zones, "no-fly zone"),
        Layer("routes", route, routes, "trip and drone no."),
        Layer("targets", Style("target"), targets),
        *(_loose_legs(entry, paths, route) if entry else ()),
        Layer("sites", site, [mark for mark, _ in served.values()], "site"),
        *(each._replace(style=shrunk(each.style)) for each in notable),
        Layer("closed", unused, places(closed), "closed hospital" if used else "hospital"),
        Layer("open", hospital, places(opened), "open hospital"),
        Layer("open-names", Style("label", INK, size=12, bold=True), labels(opened)),
        Layer("missed-names", urgency.MISSED_NAME._replace(room=2 * NAME_ROOM), missed_names),
        names("urgent-names", Style("label", INK), urgent_names),
        Layer("closed-names", Style("label", MUTED), labels(closed)),
        Layer("zone-names", Style("label", FAULT, anchor="near"), [*map(_zone_name, zones)]),
        Layer("drones", badge, [*map(_badge, routes, (trip.label for trip in trips))]),
        names("site-names", Style("label", INK, anchor="beside"), site_names),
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


def _places(view: View, entry: Entry | None, used: set[str]) -> tuple[Places, Places]:
    """The places with orders that are served, or may be, and those with orders that are missed."""
    trips, book = entry.trips if entry else (), view.book
    visits = {s.site.id: (trip.drone, s.row) for trip in trips for s in trip.stops if s.site}
    if entry and entry.evaluation:
        lacking = {site.id for site in view.service(entry).missed}
    else:
        lacking = {*view.skipped, *(s.id for s in book.instance.sites if used and s.id not in used)}

    def fate(site: Site) -> str:
        if site.id in visits:
            return f"{book.label(site)}: drone {visits[site.id][0]}"
        return book.label(site) + ": not served" * (site.id in lacking)

    served: Places = {}
    missed: Places = {}
    for first, orders in book.places.items():
        if len(orders) == 1 and first in visits:
            mark = marks.spot(*view.positions.spots[first], first, *visits[first])
        else:
            lines = [place_of(orders[0])] * (len(orders) > 1) + [*map(fate, orders)]
            drones = {visits.get(site.id, (0, 0))[0] for site in orders}
            only = min(drones) if len(drones) == 1 else 0
            mark = marks.spot(*view.positions.spots[first], "\n".join(lines), only)
        for places, wanted in ((served, False), (missed, True)):
            if sites := [site for site in orders if (site.id in lacking) == wanted]:
                places[first] = mark, sites
    return served, missed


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


def _badge(route: Mark, number: int) -> Mark:
    """The drone's number on the trip's longest stretch, clear of the arrowhead."""
    stretches = pairwise(zip(route.x, route.y, strict=True))
    (x, y), (to_x, to_y) = max(stretches, key=lambda ends: math.dist(*ends))
    return marks.spot(x + (to_x - x) / 3, y + (to_y - y) / 3, str(number), route.drone)


def _leans(view: View, paths: Paths) -> dict[str, int]:
    """For each place, the middle of the widest angle between its legs, from 1 to 360 degrees."""
    angles = defaultdict(list)
    firsts = {site.id: first for first, orders in view.book.places.items() for site in orders}
    for (origin, destination), path in paths.items():
        ends = (origin, path[0], path[1]), (destination, path[-1], path[-2])
        for name, (x, y), (to_x, to_y) in ends:
            angle = math.degrees(math.atan2(to_y - y, to_x - x)) % 360
            angles[firsts.get(name, name)].append(angle)
    leans = {}
    for name, around in angles.items():
        gaps = pairwise([*sorted(around), min(around) + 360])
        start, end = max(gaps, key=lambda gap: gap[1] - gap[0])
        leans[name] = round((start + end) / 2) % 360 or 360
    return leans
