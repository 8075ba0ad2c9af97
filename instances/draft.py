"""What a reader found, before it is checked and becomes an instance."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from dlrp.instances.errors import InputError
from dlrp.instances.fields import is_number, require_few_places
from dlrp.instances.instance import Instance, Zone, assemble
from dlrp.instances.projection import to_degrees
from dlrp.instances.timing import count_times
from dlrp.instances.validation import PLACE_GROUPS, Record

_MOST_FAULTS = 200


@dataclass
class Draft:
    """Records, faults and notices. Readers go on after a fault, so that all are told at once.

    ``start_time`` and ``crs`` are what the user gave, and ``overridden`` the keys set afterwards.
    Of the doubts about an instance, the user ``accepted`` some, and the source ``ruled_out`` some.
    ``vehicles`` has the depot of each vehicle of a benchmark, and ``left_out`` the ids of the rows
    that the user's options dropped.
    """

    source: str
    name: Any
    start_time: Any = None
    crs: str | None = None
    overridden: frozenset[str] = frozenset()
    accepted: frozenset[str] = frozenset()
    ruled_out: tuple[str, ...] = ()
    vehicles: tuple[str, ...] = ()
    left_out: set[str] = field(default_factory=set)
    records: list[Record] = field(default_factory=list)
    matrix: Any = None
    zones: list[Zone] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)

    def add(self, group: str, where: str, values: dict[str, Any]) -> None:
        """Record the values given for the drone, the costs or one place."""
        self.records.append(Record(group, where, values))

    def values(self, *groups: str) -> list[dict[str, Any]]:
        """The values of each record of these groups."""
        return [r.values for group in groups for r in self.records if r.group == group]

    def stop_on_faults(self) -> None:
        """Raise the faults so far, if there are any."""
        if self.faults:
            raise faults_in(self.source, self.faults)

    def finish(self) -> Instance:
        """The instance, or an ``InputError`` with every fault."""
        require_few_places(len(self.values(*PLACE_GROUPS)), self.source)
        self.faults += count_times(self.records, self.start_time)
        try:
            instance = assemble(self.name, self.records, self.matrix, self.zones)
        except InputError as error:
            self.faults += error.faults
        self.stop_on_faults()
        return instance.with_reading(vehicles=self.vehicles)


def faults_in(source: str, faults: list[str]) -> InputError:
    """The error for these faults of one source."""
    told = list(dict.fromkeys(faults))
    if len(told) > _MOST_FAULTS:
        told[_MOST_FAULTS:] = [f"and {len(told) - _MOST_FAULTS:,} more faults"]
    return InputError(*(f"{source}: {fault}" for fault in told))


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
    try:
        for place, (lon, lat) in zip(places, to_degrees(points, crs), strict=True):
            place |= {"lat": lat, "lon": lon}
    except InputError as error:
        raise InputError(f"{draft.source}: --crs: {error}") from None
