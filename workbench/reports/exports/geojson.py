"""The places and trips of a plan as GeoJSON (RFC 7946)."""

import json
from collections import Counter
from dataclasses import asdict
from itertools import pairwise
from typing import Any

from dlrp.instances.errors import InputError
from dlrp.instances.instance import Instance, Place
from dlrp.reports.charts.marks import PALETTE
from dlrp.reports.content.positions import is_geographic
from dlrp.reports.content.view import View


def require_geographic(instance: Instance) -> None:
    """GeoJSON has degrees only, and metres written as degrees would land anywhere on Earth."""
    if not is_geographic(instance):
        raise InputError(
            f"GeoJSON holds latitudes and longitudes, and the places of {instance.name} have none. "
            "Give them lat and lon, or write the routes as .svg or .csv."
        )


def routes_geojson(view: View) -> str:
    """A point for each place and a line for each trip, in the direction of flight."""
    instance, entry = view.instance, view.require_shown()
    evaluation = entry.flown
    spots = {place.id: [place.lon or 0.0, place.lat or 0.0] for place in instance.places}
    drones = Counter(trip.hospital for trip in entry.trips if trip.number == 1)
    visits = {leg.destination: leg for leg in evaluation.legs}
    features = []
    for hospital in instance.hospitals:
        based = drones[hospital.id]
        features.append(_place(hospital, kind="hospital", open=based > 0, drones=based))
    for site in instance.sites:
        leg = visits.get(site.id)
        visit = (
            {"drone": leg.drone, "trip": leg.trip, "service_start_s": leg.start_s} if leg else {}
        )
        features.append(_place(site, kind="site", served=leg is not None, **visit))
    for trip in entry.trips:
        sites = [site.id for site in trip.sites]
        properties = {
            "kind": "trip",
            "drone": trip.drone,
            "trip": trip.number,
            "hospital": trip.hospital,
            "sites": sites,
            "depart_s": trip.depart_s,
            "return_s": trip.return_s,
            "distance_m": trip.distance_m,
            "energy_kwh": trip.energy_kwh,
            "stroke": PALETTE[(trip.drone - 1) % len(PALETTE)],
        }
        line = _line([spots[name] for name in (trip.hospital, *sites, trip.hospital)])
        features.append({"type": "Feature", "geometry": line, "properties": properties})
    collection = {
        "type": "FeatureCollection",
        "name": instance.name,
        "cost": evaluation.cost,
        "time_s": evaluation.time_s,
        "violations": [str(violation) for violation in evaluation.violations],
        "features": features,
    }
    return json.dumps(collection, ensure_ascii=False, indent=1) + "\n"


def _place(place: Place, **facts: object) -> dict[str, Any]:
    fields = {k: v for k, v in asdict(place).items() if k not in ("x", "y", "lat", "lon")}
    geometry = {"type": "Point", "coordinates": [place.lon, place.lat]}
    return {"type": "Feature", "geometry": geometry, "properties": fields | facts}


def _line(spots: list[list[float]]) -> dict[str, Any]:
    """A line through the spots, cut where it crosses the 180th meridian, as the standard asks."""
    parts = [[spots[0]]]
    for (lon, lat), (next_lon, next_lat) in pairwise(spots):
        if abs(next_lon - lon) > 180:
            edge = 180.0 if lon > 0 else -180.0
            share = (edge - lon) / (next_lon + 2 * edge - lon or 1.0)
            crossing = lat + share * (next_lat - lat)
            parts[-1].append([edge, crossing])
            parts.append([[-edge, crossing]])
        parts[-1].append([next_lon, next_lat])
    if len(parts) == 1:
        return {"type": "LineString", "coordinates": parts[0]}
    return {"type": "MultiLineString", "coordinates": parts}
