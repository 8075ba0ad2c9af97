"""GeoJSON and KML, as places or as no-fly zones, and coordinates of other systems."""

import io
import re
import zipfile
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple
from xml.etree import ElementTree

import numpy as np

from dlrp.instances.errors import InputError, TooLargeError
from dlrp.instances.fields import MAX_BYTES, is_number, listed, shown
from dlrp.instances.geometry import Floats, look_like_degrees
from dlrp.instances.instance import Instance, Zone
from dlrp.instances.io.draft import Draft, faults_in
from dlrp.instances.io.json import json_text
from dlrp.instances.io.options import TableOptions
from dlrp.instances.io.tables import cells
from dlrp.instances.io.tables.columns import SYSTEMS
from dlrp.instances.io.tables.headers import unit_in, words
from dlrp.instances.io.tables.places import read_tables
from dlrp.instances.io.tables.sheets import MAX_CELLS, Sheet, collect, require_few_rows
from dlrp.instances.validation import PLACE_GROUPS

_MOST_VALUES = 6_000_000


class Feature(NamedTuple):
    """Properties, and single shapes as GeoJSON has them: a type and its coordinates."""

    properties: dict[str, Any]
    shapes: list[tuple[str, Any]]

    def called(self, number: int) -> str:
        """Its name, or else its number."""
        names = (v for k, v in self.properties.items() if words(k) in ("id", "name", "feature id"))
        return next(filter(None, map(cells.label, names)), f"feature {number}")


def is_map(text: str) -> bool:
    """Whether the text is KML or GeoJSON."""
    kind = r'"type"\s*:\s*"(Feature|FeatureCollection|(Multi)?Polygon|GeometryCollection)"'
    if re.match(r"\s*[\[{]", text):
        return bool(re.search(kind, text[:20_000] + text[-2000:]))
    return bool(re.match(r"\s*<", text) and re.search(r"<(\w+:)?kml\b", text[:4000]))


def unpacked(data: bytes, source: str) -> bytes:
    """The KML in a KMZ archive. Any other data is as it was."""
    if not (data.startswith(b"PK") and b".kml" in data[-100_000:]):
        return data
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            parts = [part for part in archive.infolist() if part.filename.endswith(".kml")]
            if not parts or parts[0].file_size <= MAX_BYTES:
                return archive.read(parts[0]) if parts else data
    except Exception as error:  # zipfile raises most built-in types on damaged files
        raise InputError(f"{source}: is a truncated or damaged archive ({error})") from error
    raise TooLargeError(f"{source}: unpacks to over {MAX_BYTES // 10**6} MB, which is the limit")


def read_points(text: str, options: TableOptions, draft: Draft) -> None:
    """Fill the draft from a table with a row for each point, and its properties as columns."""
    features, declared = _features(text, draft.source, options.most_rows)
    draft.crs = draft.crs or declared
    axes = ("x", "y") if draft.crs else ("lon", "lat")
    headers = [f"geometry {axis}" for axis in axes]
    names = list(dict.fromkeys(key for feature in features for key in feature.properties))
    if len(names) * len(features) > MAX_CELLS:
        raise TooLargeError(f"{draft.source}: its features have too many properties")
    rows: list[tuple[int, list[Any]]] = [(0, [*headers, *names])]
    others = []
    for number, feature in enumerate(features, 1):
        (kind, point), *more = feature.shapes or [("Point", None)]
        if kind != "Point" or more:
            others.append(shown(feature.called(number)))
            continue
        position = [*point, None, None][:2] if isinstance(point, list) else [point, point]
        rows.append((number, [*position, *map(feature.properties.get, names)]))
    if others:
        draft.notices.append(f"left out what is not one point: {listed(others, 30)}")
    if len(rows) == 1:
        raise InputError(f"{draft.source}: has no points; no-fly zones are given with --no-fly")
    if not any(name in options.columns for system in SYSTEMS for name in system):
        options = replace(
            options, columns={**options.columns, **dict(zip(axes, headers, strict=True))}
        )
    read_tables([Sheet("", collect(rows, draft.source, options.most_rows))], options, draft)


def with_zones(
    instance: Instance, text: str, source: str, crs: str | None, notices: list[str]
) -> Instance:
    """The instance with the polygons of a map as zones, and its points with a radius as circles."""
    if not is_map(text):
        raise InputError(f"{source}: no-fly zones must be GeoJSON or KML")
    features, declared = _features(text, source, 100_000)
    geographic, zones, faults = instance.places[0].lat is not None, [], []

    def placed(given: Any) -> Any:
        points = np.array([point[:2] for point in given], dtype=float).reshape(len(given), 2)
        system = declared or (crs if (np.abs(points) > 180).any() else None)
        if geographic and system:
            points = to_degrees(points, system, notices)
        elif not geographic and look_like_degrees(points):
            raise InputError("its points look like degrees, but the places have x and y in metres")
        return tuple(map(tuple, points.tolist()))

    for number, feature in enumerate(features, 1):
        name = feature.called(number)
        try:
            for kind, points in feature.shapes or [("feature with no geometry", [])]:
                if kind == "Polygon":
                    ring = points[0][:-1] if points[0][0] == points[0][-1] else points[0]
                    zones.append(Zone(name, polygon=placed(ring)))
                    notices += [f"{source}: the holes of {name!r} are closed too"] * (
                        len(points) > 1
                    )
                elif kind == "Point":
                    zones.append(Zone(name, centre=placed([points])[0], radius_m=_radius(feature)))
                else:
                    raise InputError(
                        f"a {kind} is no zone; give a polygon, or a point and a radius"
                    )
        except InputError as error:
            faults.append(f"{shown(name)}: {error}")
        except (TypeError, ValueError, LookupError, OverflowError):
            faults.append(f"{shown(name)}: its coordinates are not pairs of numbers")
    notices += [f"{source}: holds no zones"] * (not features)
    try:
        instance = replace(instance, no_fly=(*instance.no_fly, *zones))
    except InputError as error:
        faults += error.faults
    if faults:
        raise faults_in(source, faults)
    return instance


def reproject(draft: Draft, crs: str) -> None:
    """Turn the x and y of a draft, which are in this system, into latitude and longitude."""
    places = [
        p for p in draft.values(*PLACE_GROUPS) if is_number(p.get("x")) and is_number(p.get("y"))
    ]
    if not places:
        draft.faults.append("--crs says what x and y are, but no place has them")
        return
    if draft.zones:
        draft.faults.append("--crs does not apply to the zones in a file; give them with --no-fly")
    points = np.array([(place.pop("x"), place.pop("y")) for place in places], dtype=float)
    for place, (lon, lat) in zip(places, to_degrees(points, crs, draft.notices), strict=True):
        place |= {"lat": lat, "lon": lon}


def to_degrees(points: Floats, crs: str, notices: list[str]) -> Floats:
    """Eastings and northings as WGS84 longitudes and latitudes."""
    from pyproj import CRS, Transformer
    from pyproj.exceptions import ProjError

    try:
        system = CRS.from_user_input(crs)
        transformer = Transformer.from_crs(system, "EPSG:4326", always_xy=True)
    except ProjError:
        raise InputError(f"--crs: {shown(crs)} is not known; write it as EPSG:3857") from None
    if system.is_projected and np.isfinite(points).all() and look_like_degrees(points):
        raise InputError(f"--crs: x and y look like degrees, which those of {system.name} are not")
    lon, lat = map(np.array, transformer.transform(*points.T.tolist()))
    if not (np.abs(lat) <= 90).all():
        raise InputError(f"--crs: x and y lie outside {system.name}; are they swapped?")
    if area := system.area_of_use:
        off = (lon - area.west + 4) % 360 > (area.east - area.west) % 360.001 + 8
        if (off | (lat < area.south - 2) | (lat > area.north + 2)).any():
            notices.append(
                f"some points lie outside the area of {system.name}; is it their system?"
            )
    return np.column_stack([lon, lat])


def _radius(feature: Feature) -> float:
    for key, value in feature.properties.items():
        if words(key).startswith("radius") and value is not None:
            size = unit_in(key, "length")
            if size or words(key) == "radius":
                return cells.number(value, "length", cells.Style(size))
    raise InputError("a point needs the property radius, in metres")


def _features(text: str, source: str, most: int) -> tuple[list[Feature], str | None]:
    """The features, and their coordinate system if it is not longitude and latitude."""
    require_few_rows(max(text.count('"Feature"'), text.count("</Placemark>")), most, source)
    if text.lstrip().startswith("<"):
        if "<!ENTITY" in text or text.count("<") > _MOST_VALUES:
            raise TooLargeError(f"{source}: declares XML entities, or has too many elements")
        try:
            return list(_placemarks(ElementTree.fromstring(text.lstrip()), None)), None
        except (ElementTree.ParseError, RecursionError) as error:
            raise InputError(f"{source}: is truncated or damaged KML: {error}") from None
    document = json_text.parse(text, source, most_values=_MOST_VALUES)
    try:
        top: Any = {"features": document} if isinstance(document, list) else document
        crs = str(top["crs"]["properties"]["name"]) if top.get("crs") else None
        features = list(map(_feature, top.get("features", [top])))
    except (AttributeError, TypeError, LookupError):
        raise InputError(f"{source}: is not laid out as GeoJSON is") from None
    return features, None if not crs or re.search("(CRS84|:4326)$", crs) else crs


def _feature(given: dict[str, Any]) -> Feature:
    properties = {
        key: ";".join(map(str, value)) if isinstance(value, list) else value
        for key, value in (given.get("properties") or {}).items()
        if not isinstance(value, dict)
    }
    properties |= {"feature id": given["id"]} if "id" in given else {}
    return Feature(
        properties, _shapes(given.get("geometry", None if "properties" in given else given))
    )


def _shapes(geometry: dict[str, Any] | None) -> list[tuple[str, Any]]:
    if not geometry:
        return []
    kind = geometry["type"]
    if kind == "GeometryCollection":
        return [shape for part in geometry["geometries"] for shape in _shapes(part)]
    parts = geometry["coordinates"] if kind.startswith("Multi") else [geometry["coordinates"]]
    return [(kind.removeprefix("Multi"), part) for part in parts]


def _placemarks(parent: ElementTree.Element, folder: str | None) -> Iterator[Feature]:
    for element in parent:
        kind, name = element.tag.rpartition("}")[2], element.findtext("{*}name")
        if kind in ("Document", "Folder"):
            yield from _placemarks(element, name if kind == "Folder" else folder)
        elif kind == "Placemark":
            properties = {"name": name, "folder": folder}
            properties["description"] = element.findtext("{*}description")
            for data in (*element.iterfind(".//{*}Data"), *element.iterfind(".//{*}SimpleData")):
                properties[data.get("name", "")] = data.findtext("{*}value", data.text)
            yield Feature(properties, list(_kml_shapes(element)))


def _kml_shapes(placemark: ElementTree.Element) -> Iterator[tuple[str, Sequence[Any]]]:
    for kind in ("Point", "LineString", "Polygon"):
        for shape in placemark.iterfind(f".//{{*}}{kind}"):
            texts = (
                re.sub(r"\s*,\s*", ",", c.text or "") for c in shape.iterfind(".//{*}coordinates")
            )
            rings = [[point.split(",") for point in text.split()] for text in texts]
            points = [point for ring in rings for point in ring]
            yield kind, (points or [[]])[0] if kind == "Point" else rings
