"""No-fly zones from a map."""

from pathlib import Path

from dlrp.instances.instance import Instance
from dlrp.instances.io import maps
from dlrp.instances.io.source import decode, load


def with_zones(instance: Instance, path: Path, crs: str | None) -> Instance:
    """The instance with the zones of a map too."""
    text = decode(maps.unpacked(load(path), str(path)), str(path), [])
    return maps.with_zones(instance, text, str(path), crs, [])
