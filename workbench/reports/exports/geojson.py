"""The places, zones and trips of a plan as GeoJSON (RFC 7946)."""

import json
from collections import Counter
from itertools import pairwise
from typing import Any

import numpy as np

from dlrp.instances.errors import InputError
from dlrp.instances.instance import Instance, Place
from dlrp.reports.charts.marks import FAULT, PALETTE
from dlrp.reports.content.positions import is_geographic
from dlrp.reports.content.view import View
from dlrp.reports.exports.schedule import with_clocks

Geometry = dict[str, Any]


def require_geographic(instance: Instance) -> None:
    """GeoJSON has degrees only, and metres written as degrees would land anywhere on Earth."""
    if not is_geographic(instance):
        raise InputError(
            f"GeoJSON holds latitudes and longitudes, and the places of {instance.name} have none. "
            "Give them lat and lon, or write the routes as .svg or .csv."
        )


def routes_geojson(view: View) -> str:
    """A point for each place, a polygon for each zone, and a line for each trip as it is flown."""
    instance, entry, features = view.instance, view.shown, []
    trips = entry.trips if entry else ()
    drones = Counter(trip.hospital for trip in trips if trip.number == 1)
    visits = {leg.destination: leg for leg in entry.flown.legs} if entry else {}

    def add(geometry: Geometry, properties: dict[str, Any]) -> None:
        properties = with_clocks(instance, properties)
        features.append({"type": "Feature", "geometry": geometry, "properties": properties})

    for hospital in instance.hospitals:
        based = drones[hospital.id]
        add(*_place(hospital, kind="hospital", open=based > 0, drones=based))
    labels = {trip.drone: trip.label for trip in trips}
    for site in instance.sites:
        visit: dict[str, object] = {}
        if leg := visits.get(site.id):
            visit = {"drone": labels[leg.drone], "trip": leg.trip, "service_start_s": leg.start_s}
            visit |= {"drone_type": leg.drone_type, "wait_s": leg.start_s - site.release_s}
        visit["urgent"] = site.id in view.book.urgent
        add(*_place(site, kind="site", served=leg is not None, **visit))
    for zone, ring in zip(instance.no_fly, instance.outlines, strict=True):
        add(_polygon(ring), {"kind": "no_fly", "id": zone.id, "stroke": FAULT, "fill": FAULT})
    for trip in trips:
        properties = {
            "kind": "trip",
            "drone": trip.label,
            "trip": trip.number,
            "hospital": trip.hospital,
            "sites": [site.id for site in trip.sites],
            "depart_s": trip.depart_s,
            "return_s": trip.return_s,
            "distance_m": trip.distance_m,
            "energy_kwh": trip.energy_kwh,
            "stroke": PALETTE[(trip.drone - 1) % len(PALETTE)],
            "drone_type": trip.craft.id,
            "latest_takeoff_s": trip.latest_takeoff_s,
            "stops": [call.place for call in trip.calls],
        }
        flights = [stop.leg for stop in trip.stops if not stop.stays]
        paths = [instance.path(leg.origin, leg.destination) for leg in flights]
        add(_line([paths[0][0], *(corner for path in paths for corner in path[1:])]), properties)
    collection = {
        "type": "FeatureCollection",
        "name": instance.name,
        "cost": entry and entry.point.cost,
        "time_s": entry and entry.point.time_s,
        "time_measure": view.time_measure,
        "versus": view.second.versus,
        "value": entry and entry.point.value,
        "variables": dict(entry.point.variables) if entry else {},
        "missed": [site.id for site in view.service(entry).missed] if entry else (),
        "violations": entry.faults if entry else (),
        "skipped": view.skipped,
        "notes": view.preface(entry),
        "features": features,
    }
    return json.dumps(collection, ensure_ascii=False, indent=1) + "\n"


def _place(place: Place, **facts: object) -> tuple[Geometry, dict[str, Any]]:
    fields = {k: v for k, v in vars(place).items() if k not in ("x", "y", "lat", "lon")}
    own = {f"extra.{name}": value for name, value in fields.pop("extra").items()}
    return {"type": "Point", "coordinates": [place.lon, place.lat]}, fields | own | facts


def _polygon(ring: Any) -> Geometry:
    """The zone anticlockwise, and cut at the 180th meridian, as the standard asks."""
    import shapely
    from shapely.affinity import translate
    from shapely.geometry import mapping, polygon

    lon, lat = np.transpose(ring)
    whole = shapely.Polygon(np.column_stack([np.unwrap(lon, period=360), lat]))
    parts = [whole]
    if not (world := shapely.box(-180, -90, 180, 90)).covers(whole):
        turns = [translate(shapely.make_valid(whole), turn) & world for turn in (-360, 0, 360)]
        parts = [part for part in shapely.get_parts(turns) if part.area]
    parts = [polygon.orient(part) for part in parts]
    return mapping(parts[0] if len(parts) == 1 else shapely.MultiPolygon(parts))


def _line(spots: list[tuple[float, float]]) -> Geometry:
    """A line through the spots, cut where it crosses the 180th meridian, as the standard asks."""
    parts = [[spots[0]]]
    for (lon, lat), (next_lon, next_lat) in pairwise(spots):
        if abs(next_lon - lon) > 180:
            edge = 180.0 if lon > 0 else -180.0
            share = (edge - lon) / (next_lon + 2 * edge - lon or 1.0)
            crossing = lat + share * (next_lat - lat)
            parts[-1].append((edge, crossing))
            parts.append([(-edge, crossing)])
        parts[-1].append((next_lon, next_lat))
    if len(parts) == 1:
        return {"type": "LineString", "coordinates": parts[0]}
    return {"type": "MultiLineString", "coordinates": parts}
