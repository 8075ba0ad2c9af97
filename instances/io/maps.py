"""Places from a map."""

import io
import posixpath
import re
import zipfile
from dataclasses import replace
from typing import Any
from urllib.parse import unquote
from xml.etree import ElementTree

from dlrp.instances.draft import Draft
from dlrp.instances.errors import InputError, TooLargeError
from dlrp.instances.fields import MAX_BYTES
from dlrp.instances.io.features import features_in, parse_kml
from dlrp.instances.io.options import TableOptions
from dlrp.instances.io.source import decode
from dlrp.instances.io.tables.columns import SYSTEMS
from dlrp.instances.io.tables.places import read_tables
from dlrp.instances.io.tables.sheets import MAX_CELLS, Sheet, collect
from dlrp.instances.projection import DEGREES, position_of


def is_map(text: str) -> bool:
    """Whether the text is KML or GeoJSON."""
    kind = r'"type"\s*:\s*"(Feature(Collection)?|(Multi)?Polygon|GeometryCollection|Circle)"'
    if re.match(r"\s*[\[{]", text):
        return bool(re.search(kind, text[:20_000] + text[-2000:]))
    return bool(re.match(r"\s*<", text) and re.search(r"<(\w+:)?kml\b", text[:4000]))


def unpacked(data: bytes, source: str) -> bytes:
    """All the layers of a KMZ archive as one KML document. Any other data is as it was."""
    if not (data.startswith(b"PK") and b".kml" in data[-100_000:].lower()):
        return data
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            layer = re.compile(r"(?!__MACOSX).*\.km[lz]", re.I)
            parts = [part for part in archive.infolist() if layer.fullmatch(part.filename)]
            fits = sum(part.file_size for part in parts) <= MAX_BYTES
            layers = {part.filename: archive.read(part) for part in parts if fits}
    except Exception as error:  # zipfile raises most built-in types on damaged files
        raise InputError(f"{source}: is a truncated or damaged archive ({error})") from error
    if not fits:
        raise TooLargeError(f"{source}: unpacks to over {MAX_BYTES // 10**6} MB, the limit")
    whole = ElementTree.Element("kml")
    for name, content in layers.items():
        whole.append(parse_kml(decode(content, f"{source}: {name}", []), source))
        for link in whole[-1].findall(".//{*}NetworkLink"):
            address = unquote(link.findtext(".//{*}href", "").strip())
            if posixpath.normpath(posixpath.join(posixpath.dirname(name), address)) in layers:
                link.tag = "Followed"
    return ElementTree.tostring(whole) if layers else data


def read_points(text: str, options: TableOptions, draft: Draft) -> None:
    """Fill the draft from a table with a row for each feature, and its properties as columns."""
    features = features_in(text, draft.source, options.most_rows)
    systems = {shape.crs or DEGREES for f in features for shape in f.shapes}
    if len(systems) != 1:
        raise InputError(f"{draft.source}: has {'several crs' if systems else 'no points'}")
    draft.crs = draft.crs or next(iter(systems - {DEGREES}), None)
    headers = {axis: f"geometry {axis}" for axis in (("x", "y") if draft.crs else ("lon", "lat"))}
    names = list(dict.fromkeys(key for feature in features for key in feature.properties))
    if len(names) * len(features) > MAX_CELLS:
        raise TooLargeError(f"{draft.source}: its features have too many properties")
    rows: list[list[Any]] = [[*headers.values(), *names]]
    rows += [[*position_of(f.shapes), *map(f.properties.get, names)] for f in features]
    if not any(name in options.columns for system in SYSTEMS for name in system):
        options = replace(options, columns={**options.columns, **headers})
    table = collect(enumerate(rows), draft.source, options.most_rows)
    read_tables([Sheet("", table)], options, draft)
