"""The features of a map: GeoJSON, its relatives ED-269 and ED-318, and KML."""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple
from xml.etree import ElementTree

from dlrp.instances.errors import InputError, TooLargeError
from dlrp.instances.io.json import json_text
from dlrp.instances.io.tables.cells import label
from dlrp.instances.io.tables.headers import words
from dlrp.instances.io.tables.sheets import require_few_rows
from dlrp.instances.projection import DEGREES, Shape

_MOST_VALUES = 6_000_000


class Feature(NamedTuple):
    """Properties, and the shapes that they describe."""

    properties: dict[str, Any]
    shapes: list[Shape]

    def called(self, number: int) -> str:
        """Its name, or else its number."""
        keys = ("id", "name", "identifier", "feature id")
        names = (value for key, value in self.properties.items() if words(key) in keys)
        return next(filter(None, map(label, names)), f"feature {number}")


def features_in(text: str, source: str, most: int) -> list[Feature]:
    """All the features of a map, in whichever folders."""
    require_few_rows(max(text.count('"Feature"'), text.count("</Placemark>")), most, source)
    try:
        if text.lstrip().startswith("<"):
            return list(_placemarks(parse_kml(text, source), None))
        return list(_features(json_text.parse(text, source, most_values=_MOST_VALUES), None))
    except (AttributeError, TypeError, LookupError, RecursionError):
        raise InputError(f"{source}: is not laid out as GeoJSON or KML is") from None


def parse_kml(text: str, source: str) -> ElementTree.Element:
    """The root of a KML document."""
    if "<!ENTITY" in text or text.count("<") > _MOST_VALUES:
        raise TooLargeError(f"{source}: declares XML entities, or has too many elements")
    try:
        return ElementTree.fromstring(text.lstrip())
    except ElementTree.ParseError as error:
        raise InputError(f"{source}: is truncated or damaged KML: {error}") from None


def _features(given: Any, crs: str | None) -> Iterator[Feature]:
    """The features of a collection, of a list of them, or of layers by their names."""
    given = {"features": given} if isinstance(given, list) else given
    crs = _crs(given) or crs
    if "geometry" in given or "properties" in given and "features" not in given:
        stated = given.get("properties", given) or {}  # ED-269 has them beside the geometry
        properties = {key: _cell(value) for key, value in stated.items() if key != "geometry"}
        properties |= {"feature id": given["id"]} if "id" in given else {}
        yield Feature(properties, _shapes(given.get("geometry"), crs))
    elif "coordinates" in given or "geometries" in given:
        yield Feature({}, _shapes(given, crs))
    else:
        for member in given.get("features", given.get("UASZoneList", given.values())):
            yield from _features(member, crs)


def _cell(value: Any) -> Any:
    """A property as a table's cell. ED-318 lists a name in each of its languages."""
    if not isinstance(value, list):
        return None if isinstance(value, dict) else value
    return ";".join(str(v.get("text", "") if isinstance(v, dict) else v) for v in value)


def _crs(given: dict[str, Any]) -> str | None:
    if isinstance(crs := given.get("crs"), dict):
        crs = crs["properties"].get("name") or f"EPSG:{crs['properties']['code']}"
    return crs and (DEGREES if re.search("(CRS84|[:/]4326)$", crs) else crs)


def _shapes(geometry: Any, crs: str | None) -> list[Shape]:
    if not geometry:
        return []
    if isinstance(geometry, list):
        return [shape for part in geometry for shape in _shapes(part, crs)]
    if outline := geometry.get("horizontalProjection"):  # a volume of ED-269
        if outline["type"] != "Circle":
            return _shapes(outline, DEGREES)
        in_feet = geometry.get("uomDimensions", "M").upper() != "M"
        return [Shape("Point", outline["center"], DEGREES, outline["radius"], in_feet)]
    kind, crs = geometry["type"], _crs(geometry) or crs
    if kind == "GeometryCollection":
        return _shapes(geometry["geometries"], crs)
    parts = geometry["coordinates"] if kind.startswith("Multi") else [geometry["coordinates"]]
    radius = geometry.get("extent", geometry).get("radius")  # ED-318 gives a point an extent
    return [Shape(kind.removeprefix("Multi"), part, crs, radius) for part in parts]


def _placemarks(parent: ElementTree.Element, folder: str | None) -> Iterator[Feature]:
    for element in parent:
        kind, name = element.tag.rpartition("}")[2], element.findtext("{*}name")
        properties = {"name": name, "folder": folder}
        if kind in ("kml", "Document", "Folder"):
            yield from _placemarks(element, name if kind == "Folder" else folder)
        elif kind in ("NetworkLink", "GroundOverlay"):
            yield Feature(properties, [Shape(kind, element.findtext(".//{*}href", "").strip())])
        elif kind == "Placemark":
            properties["description"] = element.findtext("{*}description")
            for data in (*element.iterfind(".//{*}Data"), *element.iterfind(".//{*}SimpleData")):
                properties[data.get("name", "")] = data.findtext("{*}value", data.text)
            yield Feature(properties, list(_kml_shapes(element)))


def _kml_shapes(parent: ElementTree.Element) -> Iterator[Shape]:
    def lines(shape: ElementTree.Element, path: str = ".") -> list[list[list[str]]]:
        texts = (c.text or "" for c in shape.iterfind(f"{path}//{{*}}coordinates"))
        return [[p.split(",") for p in re.sub(r"\s*,\s*", ",", text).split()] for text in texts]

    for element in parent:
        kind = element.tag.rpartition("}")[2]
        if kind == "MultiGeometry":
            yield from _kml_shapes(element)
        elif kind == "Polygon":
            rings = lines(element, "{*}outerBoundaryIs") + lines(element, "{*}innerBoundaryIs")
            yield Shape(kind, rings, DEGREES)
        elif kind in ("Point", "LineString", "LinearRing", "Track", "MultiTrack", "Model"):
            points = [point for line in lines(element) for point in line]
            yield Shape(kind, points[0] if kind == "Point" and points else points, DEGREES)
