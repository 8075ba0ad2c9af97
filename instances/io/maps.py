"""Telling a map from other files, and unpacking one."""

import io
import posixpath
import re
import zipfile
from urllib.parse import unquote

from dlrp.instances.errors import InputError, TooLargeError
from dlrp.instances.fields import MAX_BYTES
from dlrp.instances.io.source import decode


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
    from xml.etree import ElementTree

    from dlrp.instances.io.features import parse_kml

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
