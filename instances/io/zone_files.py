"""No-fly zones from a map, and from the local files that it links to."""

import re
from dataclasses import replace
from pathlib import Path
from urllib.parse import unquote

from dlrp.instances.draft import faults_in
from dlrp.instances.errors import InputError
from dlrp.instances.fields import shown
from dlrp.instances.instance import Instance, Zone
from dlrp.instances.io import maps
from dlrp.instances.io.features import Feature, features_in
from dlrp.instances.io.source import decode, load
from dlrp.instances.io.tables import cells
from dlrp.instances.io.tables.headers import unit_in, words
from dlrp.instances.projection import Shape, placed
from dlrp.instances.zones import covers, plain_rings

_MOST_FEATURES = 100_000
_UNIT = re.compile(r"\b(units?|uom)\b")
_HEIGHT = re.compile(r"\b(alt|height|upper|lower|ceiling|floor|vertical|elev)")


def with_zones(instance: Instance, path: Path, crs: str | None) -> Instance:
    """The instance with the zones of a map too. ``crs`` is that in which its places were given."""
    files, before = [path], len(instance.no_fly)
    for file in files:  # which grows by each link
        text = decode(maps.unpacked(load(file), str(file)), str(file), [])
        if not maps.is_map(text):
            raise InputError(f"{file}: no-fly zones must be GeoJSON, KML, KMZ, ED-269 or ED-318")
        features = features_in(text, str(file), _MOST_FEATURES)
        for link in (s.coordinates for f in features for s in f.shapes if s.kind == "NetworkLink"):
            if (linked := _linked(file, link)) not in map(Path.resolve, files):
                files.append(linked)
        try:
            zones = _zones(features, instance.places[0].x is None, crs)
            instance = replace(instance, no_fly=(*instance.no_fly, *zones))
        except InputError as error:
            raise faults_in(str(file), list(error.faults)) from None
    if not (added := range(before, len(instance.no_fly))):
        raise InputError(f"{path}: holds no zones; leave out --no-fly if there are none")
    return instance.with_reading(
        sources=(*instance.sources, *map(Path.resolve, files)),
        zone_files=(*instance.reading.zone_files, (path.name, added)),
    )


def _linked(file: Path, link: str) -> Path:
    """The file on this computer that a link names."""
    name = unquote(link).replace("\\", "/")
    if re.match(r"\w\w+:|//", name) or not (file.parent / name).is_file():
        raise InputError(
            f"{file}: its link to {shown(link)} is to no local file, and nothing is fetched; "
            "save that layer, and give it with --no-fly in place of the link"
        )
    return (file.parent / name).resolve()


def _zones(features: list[Feature], geographic: bool, crs: str | None) -> list[Zone]:
    zones, labels, faults = [], [], []
    for number, feature in enumerate(features, 1):
        name = feature.called(number)
        try:
            for shape in feature.shapes or [Shape("feature with no geometry", None)]:
                if shape.kind == "Point":
                    x, y = placed(shape, geographic, crs)[0][0]
                    if (radius := _radius(shape, feature)) is None:
                        labels.append((name, (x, y)))
                    else:
                        zones.append(Zone(name, centre=(x, y), radius_m=radius))
                elif shape.kind != "NetworkLink":
                    rings = plain_rings(placed(shape, geographic, crs), geographic)
                    zones += [Zone(name, ring) for ring in rings]
        except InputError as error:
            faults.append(f"{shown(name)}: {error}")
        except (TypeError, ValueError, LookupError, OverflowError):
            faults.append(f"{shown(name)}: its coordinates are not pairs of numbers")
    # A point with no radius is the label of a zone that has its name, or that it stands in.
    named = {zone.id for zone in zones}
    for name, point in labels:
        if name not in named and not any(covers(zone.polygon, point) for zone in zones):
            faults.append(f"{shown(name)}: a point needs the property radius, in metres")
    if faults:
        raise InputError(*faults)
    return zones


def _radius(shape: Shape, feature: Feature) -> float | None:
    """Metres, from a radius whose unit stands in its name, in its text or in another property."""
    given = {_nmi(words(k)): v for k, v in feature.properties.items() if not cells.is_blank(v)}
    given = given if shape.radius is None else {"radius": shape.radius}
    sizes = {key: unit_in(key, "length") for key in given if "radius" in key.split()}
    keys = [key for key in given if _UNIT.search(key) and not _HEIGHT.search(key)]
    key = max(keys, key=lambda key: key in sizes, default="")
    if "radius" in given:
        unit = "m" if cells.unit_of(_nmi(given["radius"])) else _nmi(given.get(key, "m"))
        # Feet beside heights may be theirs alone. Readers of ED-269 disagree on that.
        shared = key not in sizes and unit.lower() == "ft" and any(map(_HEIGHT.search, given))
        if shared or (shape.heights_in_feet and not cells.unit_of(given["radius"])):
            raise InputError("its radius may be in feet or metres; write it as '800 m' or '800 ft'")
        sizes["radius"] = unit_in(unit, "length")
        if not sizes["radius"]:
            raise InputError(f"its radius has the unknown unit {shown(unit)}")
    stated = [(_nmi(given[key]), cells.Style(size)) for key, size in sizes.items() if size]
    return max((cells.number(text, "length", style) for text, style in stated), default=None)


def _nmi(text: object) -> str:
    """The text with nautical miles by the name that our units have for them."""
    return re.sub(r"(?i)(?<![a-z])(nm|nautical ?miles?)$", "nmi", str(text))
