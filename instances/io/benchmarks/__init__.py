"""Readers of published benchmark sets. Each fills a draft and returns its set's rounding."""

from collections.abc import Callable

from dlrp.instances.io.benchmarks import (
    cheng,
    location_routing,
    mixed_fleet,
    multi_depot,
    solomon,
    vrplib,
)
from dlrp.instances.io.draft import Draft

Reader = Callable[[str, Draft], str]

# Location-routing files are any run of bare numbers, so they come last.
_READERS: tuple[tuple[Callable[[str], bool], Reader], ...] = (
    (cheng.is_cheng, cheng.read_cheng),
    (vrplib.is_vrplib, vrplib.read_vrplib),
    (solomon.is_solomon, solomon.read_solomon),
    (multi_depot.is_multi_depot, multi_depot.read_multi_depot),
    (mixed_fleet.is_mixed_fleet, mixed_fleet.read_mixed_fleet),
    (location_routing.is_location_routing, location_routing.read_location_routing),
)


def reader_of(text: str) -> Reader | None:
    """The reader of the set that the text belongs to."""
    return next((reader for recognises, reader in _READERS if recognises(text[:4000])), None)
