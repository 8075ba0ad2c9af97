"""The places and trips of a plan as GeoJSON (RFC 7946)."""

import json
from collections import Counter
from dataclasses import asdict
from itertools import pairwise
from typing import Any

from dlrp.instances.errors import InputError
from dlrp.instances.instance import Instance, Place
from dlrp.reports.flights import trips
from dlrp.reports.marks import PALETTE
from dlrp.reports.positions import is_geographic
from dlrp.reports.view import View


def require_geographic(instance: Instance) -> None:
    """GeoJSON has degrees only, and metres written as degrees would land anywhere on Earth."""
    if not is_geographic(instance):
        raise InputError(
            f"GeoJSON holds latitudes and longitudes, and the places of {instance.name} have none. "
            "Give them lat and lon, or write the routes as .svg or .csv."
        )


def routes_geojson(view: View) -> str:
    """A point for each place and a line for each trip, in the direction of flight."""
    instance, evaluation = view.instance, view.require_flights()
    spots = {place.id: [place.lon or 0.0, place.lat or 0.0] for place in instance.places}
    flown = trips(evaluation.legs)
    drones = Counter(home for home, _ in {(leg.hospital, leg.drone) for leg in evaluation.legs})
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
    for trip in flown:
        first, last = trip[0], trip[-1]
        properties = {
            "kind": "trip",
            "drone": first.drone,
            "trip": first.trip,
            "hospital": first.hospital,
            "sites": [leg.destination for leg in trip[:-1]],
            "depart_s": first.depart_s,
            "return_s": last.arrive_s,
            "distance_m": sum(leg.distance_m for leg in trip),
            "energy_kwh": last.used_kwh,
            "stroke": PALETTE[(first.drone - 1) % len(PALETTE)],
        }
        line = _line([spots[first.origin], *(spots[leg.destination] for leg in trip)])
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
