"""What is valid in an instance and yet probably not meant, whichever file it came from."""

import re
from collections.abc import Iterator

import numpy as np

from dlrp.instances.fields import GROUPS, MOMENTS, POSITION, is_number, listed, shown
from dlrp.instances.geometry import distances_between
from dlrp.instances.instance import DEFAULTS, Instance
from dlrp.instances.io.draft import Draft
from dlrp.instances.io.tables.cells import trimmed
from dlrp.instances.validation import LIST_GROUPS, merged

_BLOCK = 200


def unix_time_faults(draft: Draft) -> Iterator[str]:
    """Moments since 1970, which are 35 years or more. Round numbers that mean "never" are not."""
    for name in MOMENTS:
        for _, where, values in draft.records:
            seconds = values.get(name, 0)
            late = is_number(seconds) and 1.1e9 < seconds < 1e20
            if late and not re.fullmatch(r"\d0+|9+|2147483647|4294967295", f"{seconds:.0f}"):
                yield (
                    f"{where}, {name}: {shown(seconds)} looks like a Unix time; give the seconds "
                    "since the start, or clock times with start_time"
                )
                break


def doubts(instance: Instance) -> Iterator[str]:
    """A notice for each thing that a user should check."""
    places = instance.places
    if instance.distances_m is not None:
        yield from _short_legs(instance)
    elif all(
        place.x is not None and max(abs(place.x), abs(place.y or 0)) > 1e5 for place in places
    ):
        yield (
            "x and y look projected, and are taken as metres on a plane; in Web Mercator or in "
            "feet that is wrong, so name their system, as in --crs EPSG:3857"
        )
    nowhere = [shown(place.id) for place in places if (place.lat, place.lon) == (0, 0)]
    if nowhere and any(abs(place.lat or 0) + abs(place.lon or 0) > 5 for place in places):
        yield f"0° 0° is no position, but {listed(nowhere)} have it; see --skip-incomplete"
    for name in (*MOMENTS, "service_s"):
        times = [seconds for site in instance.sites if (seconds := getattr(site, name))]
        if times and max(times) < 1:
            yield f"every {name} is under a second; did a spreadsheet save them as parts of a day?"
    seen: dict[str, str] = {}
    if alike := [shown(p.id) for p in places if seen.setdefault(trimmed(p.id), p.id) != p.id]:
        yield f"these ids differ from another only by what cannot be seen: {listed(alike)}"


def zone_notices(instance: Instance) -> Iterator[str]:
    """A hospital inside a zone bases no drone. Sites inside one are named as unreachable."""
    for hospital in instance.hospitals if instance.no_fly else ():
        if zone := instance.enclosed.get(hospital.id):
            yield f"no drone can fly from {hospital.id!r}, which is inside the zone {zone!r}"


def defaults_notice(draft: Draft, instance: Instance) -> str | None:
    """One line on the values that the source left out. An absent limit is not worth a word."""
    final, phrases = instance.records(), []
    for group, known in GROUPS.items():
        rows = draft.values(group) if group in LIST_GROUPS else [merged(draft.records, group)]
        results = [record.values for record in final if record.group == group]
        # Beside a range, the battery limits nothing.
        results = [v | {"battery_kwh": None} if "range_km" in v else v for v in results]
        applied = []
        for name, field in known.items():
            default, count = DEFAULTS[group][name], sum(name not in row for row in rows)
            quiet = default is None or name in (*POSITION, "ready_s")
            quiet |= (
                field.version > 1 and group != "wind"
            ) or f"{group}.{name}" in draft.overridden
            if group == "costs" and name != "per_kwh":
                own = (vars(drone)["cost" if name == "drone" else name] for drone in instance.fleet)
                quiet |= None not in own
            if count and not quiet and any(values.get(name) == default for values in results):
                some = f" (for {count} of {len(rows)})" if count < len(rows) else ""
                applied.append(f"{name}={shown(default)}{some}")
        if applied:
            phrases.append(f"{group}: {', '.join(applied)}")
    return f"the paper's defaults applied for {'; '.join(phrases)}" if phrases else None


def _short_legs(instance: Instance) -> Iterator[str]:
    """Legs of no length, or shorter than the straight line, as a router that failed leaves them."""
    matrix, places = instance.distances, instance.places
    geographic = places[0].x is None
    points = np.array([(p.lon, p.lat) if geographic else (p.x, p.y) for p in places], dtype=float)
    named: list[str] = []
    count, sums = 0, matrix.sum(axis=1, where=matrix < np.inf)
    for first in range(0, len(places), _BLOCK):
        block = matrix[first : first + _BLOCK]
        if np.isnan(points).any():
            # Two places on one spot are as far as each other from all the rest.
            short = (block == 0) & (sums[first : first + _BLOCK, None] != sums)
        else:
            straight = distances_between(points[first : first + _BLOCK], points, geographic)
            short = block < 0.99 * straight - 1  # distances may be rounded, or on a sphere
        count += int(short.sum())
        for i, j in np.argwhere(short)[:12] if len(named) < 12 else ():
            named.append(
                f"{shown(places[first + i].id)} to {shown(places[j].id)} ({block[i, j]:g} m)"
            )
    if count:
        more = f" and {count - 12:,} more" if count > 12 else ""
        yield (
            "some distances are zero or shorter than the straight line, as if a router failed or "
            f"the unit is not metres: {listed(named[:12])}{more}"
        )
