"""A day under way: its orders, its numbered drones, and what each has flown and is to fly."""

import json
import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import Any

from dlrp.instances.doubts import open_doubts, settle
from dlrp.instances.draft import Draft
from dlrp.instances.instance import Drone, Hospital, Instance, Site
from dlrp.instances.io.json.instance_json import instance_to_json, read_json

Trips = tuple[tuple[str, ...], ...]


@dataclass(frozen=True)
class TimedTrip:
    """A trip at the earliest times of its schedule. ``starts_s`` has those of its services."""

    sites: tuple[str, ...]
    depart_s: float
    starts_s: tuple[float, ...]
    return_s: float


@dataclass(frozen=True)
class Aircraft:
    """One drone. ``type`` is the id of its type, and a spare is not ``paid`` until a plan uses it.

    It has taken off on the trips ``flown``. The plan being flown gives it those ``planned`` next.
    """

    number: int
    hospital: str
    type: str | None
    paid: bool = True
    lost_s: float | None = None
    flown: tuple[TimedTrip, ...] = ()
    planned: Trips = ()

    @property
    def served(self) -> list[str]:
        """The sites of the trips that took off, but for those that it was lost before."""
        return [site for trip in self.flown for site in self.reached(trip)]

    def reached(self, trip: TimedTrip) -> list[str]:
        """The sites of one such trip whose service starts while the drone is not lost."""
        end = math.inf if self.lost_s is None else self.lost_s
        return [site for site, start in zip(trip.sites, trip.starts_s, strict=True) if start <= end]


@dataclass(frozen=True)
class Day:
    """The day at ``at_s``. ``instance`` has every order so far, with the deadline it was given.

    ``first_hash`` is that of the instance with which the day began.
    """

    instance: Instance
    first_hash: str
    at_s: float
    drones: tuple[Aircraft, ...]
    closed: tuple[str, ...] = ()

    @cached_property
    def sites(self) -> dict[str, Site]:
        """Every order, by its id."""
        return {site.id: site for site in self.instance.sites}

    @cached_property
    def served(self) -> set[str]:
        """The sites that are served, or will be by a trip that has taken off."""
        return {site for drone in self.drones for site in drone.served}

    @property
    def lost_samples(self) -> tuple[str, ...]:
        """The sites whose pickups were on board a drone when it was lost."""
        return tuple(
            site
            for drone in self.drones
            for trip in drone.flown
            if drone.lost_s is not None and drone.lost_s < trip.return_s
            for site in drone.reached(trip)
            if self.sites[site].pickup_kg
        )

    def home(self, drone: Aircraft) -> Hospital:
        """Where the drone stands."""
        return self.instance.hospitals[self.instance.index[drone.hospital]]

    def craft(self, drone: Aircraft) -> Drone:
        """The drone's type."""
        return next(craft for craft in self.instance.fleet if craft.id == drone.type)

    def free_s(self, drone: Aircraft) -> float:
        """The earliest that the drone can take off again."""
        turned = (trip.return_s + self.home(drone).turnaround_s for trip in drone.flown)
        return max(self.at_s, self.craft(drone).from_s, *turned)

    def grounding(self, drone: Aircraft) -> str | None:
        """Why the drone flies no further trip, or ``None`` if it may."""
        craft = self.craft(drone)
        reasons = {
            "it is lost": drone.lost_s is not None,
            "its hospital is closed": drone.hospital in self.closed,
            "it has flown its max_trips": len(drone.flown) >= (craft.max_trips or math.inf),
            "its shift is over": craft.until_s is not None and self.free_s(drone) > craft.until_s,
        }
        return next(filter(reasons.get, reasons), None)

    def record(self) -> dict[str, Any]:
        """The day as a front keeps it for the next re-plan."""
        reading = self.instance.reading
        return {
            "first_hash": self.first_hash,
            "at_s": self.at_s,
            "closed": list(self.closed),
            "drones": _plain([asdict(drone) for drone in self.drones]),
            "instance": json.loads(instance_to_json(self.instance)),
            "places": reading.places and json.loads(instance_to_json(reading.places)),
            "classes": _plain(reading.classes),
        }

    @classmethod
    def of(cls, record: Mapping[str, Any]) -> "Day":
        """The inverse of ``record``."""
        places = record["places"] and _instance_of(record["places"])
        instance = _instance_of(record["instance"])
        instance = instance.with_reading(places=places, classes=record["classes"])
        drones = tuple(_aircraft_of(Aircraft(**values)) for values in record["drones"])
        return cls(instance, record["first_hash"], record["at_s"], drones, tuple(record["closed"]))


def _plain(data: Any) -> Any:
    """As a file gives it back."""
    return json.loads(json.dumps(data, default=str))


def _aircraft_of(saved: Any) -> Aircraft:
    flown = (
        TimedTrip(tuple(t["sites"]), t["depart_s"], tuple(t["starts_s"]), t["return_s"])
        for t in saved.flown
    )
    return replace(saved, flown=tuple(flown), planned=tuple(map(tuple, saved.planned)))


def _instance_of(document: Mapping[str, Any]) -> Instance:
    """Its doubts were settled before it was first planned."""
    draft = Draft("the front's day", None)
    read_json(json.dumps(document), draft)
    instance = draft.finish()
    return settle(instance, open_doubts(instance))
