"""What is valid in an instance and yet probably not meant, whichever file it came from.

Each doubt has a name. While one is open, the instance is read, saved and drawn, but not solved or
scored.
"""

import unicodedata
from collections.abc import Callable, Iterable
from pathlib import Path

import numpy as np

from dlrp.instances import evaluator
from dlrp.instances.errors import InputError, require_type
from dlrp.instances.fields import MOMENTS, listed, shown
from dlrp.instances.geometry import Floats, in_space, look_like_degrees
from dlrp.instances.instance import Instance
from dlrp.instances.plan import Plan, TimeMeasure
from dlrp.instances.zones import gaps

Accept = str | Iterable[str] | None
"""The name of one doubt, or several."""

_PROJECTED_M = 100_000
"""The places of a local grid lie nearer than this to its origin."""
_SHORT_SHARE = 0.9
"""A distance may be this much of the straight line: routers move its ends, and round."""
_FAR_M, _ABROAD_M, _AMONG_M = 50_000, 500_000, 5_000
_BLOCK, _NAMED = 200, 12


def require_settled(instance: Instance, accept: Accept = None) -> tuple[str, ...]:
    """Refuse an instance with an open doubt. Returns the names of its doubts that were accepted."""
    require_type("instance", instance, Instance)
    if causes := open_doubts(instance, accept):
        raise InputError(*(f"{instance.name}: {cause}" for cause in causes.values()))
    return tuple(_doubts(instance))


def open_doubts(instance: Instance, accept: Accept = None) -> dict[str, str]:
    """The cause of each doubt that is not settled, and how to settle it, by name."""
    accepted = instance.reading.accepted | doubt_names(accept)
    return {
        name: f"{cause}. If it is meant, give --accept {name}, or accept={name!r} in Python"
        for name, cause in _doubts(instance).items()
        if name not in accepted
    }


def settle(
    instance: Instance,
    accept: Accept = None,
    ruled_out: Iterable[str] = (),
    sources: Iterable[Path] = (),
) -> Instance:
    """The same instance, which remembers these too. They are as ``Reading`` describes them."""
    known = instance.reading
    return instance.with_reading(
        accepted=known.accepted | doubt_names(accept),
        ruled_out=known.ruled_out | doubt_names(ruled_out),
        sources=(*known.sources, *(path.resolve() for path in sources)),
    )


def doubt_names(accept: Accept) -> frozenset[str]:
    """The names in an ``accept`` argument, each of which must be a doubt's."""
    alone = isinstance(accept, str) or not isinstance(accept, Iterable)
    names = [] if accept is None else [accept] if alone else list(accept)
    for name in names:
        if not isinstance(name, str) or name not in DOUBTS:
            raise InputError(f"--accept is {shown(name)}; choose from {', '.join(DOUBTS)}")
    return frozenset(map(str, names))


def evaluate(
    instance: Instance, plan: Plan, time_measure: TimeMeasure = "total", *, accept: Accept = None
) -> evaluator.Evaluation:
    """Score any plan. ``accept`` names the doubts about the instance that are meant.

    Ids that the instance lacks and legs that cannot be flown are reported, and count for nothing.
    """
    require_settled(instance, accept)
    return evaluator.evaluate(instance, plan, time_measure)


def _doubts(instance: Instance) -> dict[str, str]:
    """The cause of each doubt that the source did not rule out."""
    found, causes = instance.doubts_found, {}
    for name, check in DOUBTS.items():
        if name not in instance.reading.ruled_out:
            if name not in found:
                found[name] = check(instance)
            if cause := found[name]:
                causes[name] = cause
    return causes


def _positions(instance: Instance, *axes: str) -> Floats:
    """Two coordinates of each place; NaN where it has none."""
    return np.array([[getattr(place, axis) for axis in axes] for place in instance.places], float)


def _degrees(instance: Instance) -> str | None:
    unused = instance.distances_m is not None and instance.wind is None
    if unused or not look_like_degrees(_positions(instance, "x", "y")):
        return None
    return "x and y look like degrees, but they are metres; for degrees, name them lon and lat"


def _projected(instance: Instance) -> str | None:
    away = np.abs(_positions(instance, "x", "y")).max(axis=1)
    if instance.distances_m is not None or not (away > _PROJECTED_M).all():
        return None
    return (
        "x and y look projected, and in Web Mercator or in feet they are not true metres; name "
        "their system, as in --crs EPSG:3857, or head the columns x_m and y_m"
    )


def _short_legs(instance: Instance) -> str | None:
    """Legs of no length, or well below the straight line."""
    if (matrix := instance.distances_m) is None:
        return None
    places, sums = instance.places, matrix.sum(axis=1, where=matrix < np.inf)
    geographic = any(place.lat is not None for place in places)
    axes = (
        in_space(_positions(instance, "lon", "lat"))
        if geographic
        else _positions(instance, "x", "y").T
    )
    spots = np.arange(len(places))
    for orders in instance.orders_by_place:
        spots[orders] = orders[0]
    named: list[str] = []
    count = 0
    for first in range(0, len(places), _BLOCK):
        rows = slice(first, first + _BLOCK)
        block, straight = matrix[rows], np.sqrt(sum((a[rows, None] - a) ** 2 for a in axes))
        # Two places on one spot are as far as each other from all the rest.
        apart = (np.abs(sums[rows, None] - sums) > 1e-9 * sums) | (sums == 0)
        short = (block < _SHORT_SHARE * straight - 1) | (np.isnan(straight) & (block == 0) & apart)
        short &= spots[rows, None] != spots
        count += int(short.sum())
        for i, j in np.argwhere(short)[:_NAMED] if len(named) < _NAMED else ():
            ends = f"{shown(places[first + i].id)} to {shown(places[j].id)}"
            named.append(f"{ends} ({block[i, j]:g} m)")
    if not count:
        return None
    more = f" and {count - _NAMED:,} more" if count > _NAMED else ""
    return (
        "some distances are zero or shorter than the straight line, as if a router failed or "
        f"the unit is not metres: {listed(named[:_NAMED])}{more}"
    )


def _far_zones(instance: Instance) -> str | None:
    if not (zones := instance.no_fly):
        return None
    places, geographic = instance.airspace.points, instance.airspace.geographic
    away = gaps(instance.outlines, places, geographic)
    # Only degrees are often given in the other order.
    turned = (
        gaps([ring[:, ::-1] for ring in instance.outlines], places, True) if geographic else away
    )
    swapped = "are latitude and longitude swapped" if geographic else "are x and y swapped"
    for name, numbers in (*instance.reading.zone_files, ("no_fly", range(len(zones)))):
        part = slice(numbers.start, numbers.stop)
        nearest = away[part].min() if numbers.stop <= len(zones) else 0
        if nearest > _FAR_M or (nearest > _AMONG_M and turned[part].min() == 0):
            return (
                f"every zone of {name} is far from every place, the nearest by about "
                f"{nearest / 1000:,.0f} km; {swapped}, or are the zones in another system? "
                f"A zone's points are {'[lon, lat]' if geographic else '[x, y]'}"
            )
    # A saved instance no longer says which file each zone came from.
    if strays := np.flatnonzero((away > _ABROAD_M) & (turned < _AMONG_M)).tolist():
        names = listed([shown(zones[k].id) for k in strays])
        return (
            f"the zones {names} are far away, but among the places if their lat and lon are swapped"
        )
    return None


def _zero_position(instance: Instance) -> str | None:
    places = instance.places
    nowhere = [shown(place.id) for place in places if (place.lat, place.lon) == (0, 0)]
    others = [abs(p.lat or 0) + abs(p.lon or 0) for p in places if p.lat or p.lon]
    if not nowhere or min(others, default=0) <= 5 or instance.distances_m is not None:
        return None
    return f"0° 0° is no position, but {listed(nowhere)} have it; --skip-incomplete leaves them out"


def _short_times(instance: Instance) -> str | None:
    longest = {
        name: max(getattr(site, name) or 0 for site in instance.sites)
        for name in (*MOMENTS, "service_s", "delivery_ride_s", "pickup_ride_s", "miss_wait_s")
    }
    if not (names := [name for name, seconds in longest.items() if 0 < seconds < 1]):
        return None
    return f"every {listed(names)} is under a second, as if a spreadsheet saved parts of a day"


def _twin_ids(instance: Instance) -> str | None:
    first: dict[str, str] = {}
    twins = [p.id for p in instance.places if first.setdefault(_visible(p.id), p.id) != p.id]
    if not twins:
        return None
    return (
        "these ids differ from another only by what cannot be seen, as if a place were listed "
        f"twice: {listed([shown(name) for name in twins])}"
    )


def _visible(text: str) -> str:
    letters = (c for c in unicodedata.normalize("NFC", text) if unicodedata.category(c) != "Cf")
    return " ".join("".join(letters).split())


DOUBTS: dict[str, Callable[[Instance], str | None]] = {
    "degrees": _degrees,
    "projected": _projected,
    "short-legs": _short_legs,
    "far-zones": _far_zones,
    "zero-position": _zero_position,
    "short-times": _short_times,
    "twin-ids": _twin_ids,
}
"""Each doubt's check, which gives its cause."""
