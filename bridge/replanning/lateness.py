"""How bad a plan of the rest is when deadlines may be passed, as one whole number.

Each of these outweighs all that follow it: the priority left out of the orders that must be served,
their lateness from the highest priority down, the same two for the orders that have a
``miss_cost``, and the drones' last returns. Python's integers hold such weights exactly.
"""

import math
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

from dlrp.bridge.replanning.day import Trips
from dlrp.instances.evaluator import TOLERANCE, fly_alone
from dlrp.instances.instance import Instance, Site

RANK = 2**96
"""The factor from one concern to the next."""
STEP_S = 0.01
"""Lateness is counted, and deadlines move, in these steps."""

_PRIORITY_STEP = 1e-9
_DEADLINE_RULE = 4
_TRIPS_KEPT = 200_000


class _Due(NamedTuple):
    """A deadline, for a moment ``after_s`` past the take-off and never before ``earliest_s``."""

    site: str
    field: str
    by_s: float
    after_s: float
    earliest_s: float


class _Trip(NamedTuple):
    earliest_off_s: float
    duration_s: float
    earliest_back_s: float
    dues: tuple[_Due, ...]


class Judge:
    """Drones are positions in the fleet of ``rest``. Unless ``may_be_late``, deadlines hold."""

    def __init__(self, rest: Instance, may_be_late: bool) -> None:
        self.rest, self.may_be_late = rest, may_be_late
        self.sites = {site.id: site for site in rest.sites}
        self.crafts = [craft for craft in rest.fleet if craft.available]
        self.homes = [rest.hospitals[rest.index[craft.hospitals[0]]] for craft in self.crafts]  # type: ignore[index]
        concerns = {(s.miss_cost is None, p) for s in rest.sites for p in (s.priority, math.inf)}
        weights = {concern: RANK**rank for rank, concern in enumerate(sorted(concerns), 1)}
        self.late_weight = {s.id: weights[s.miss_cost is None, s.priority] for s in rest.sites}
        self.miss_weight = {
            s.id: weights[s.miss_cost is None, math.inf] * round(s.priority / _PRIORITY_STEP)
            for s in rest.sites
        }
        self.trip = lru_cache(_TRIPS_KEPT)(self._trip)

    def score(self, drone: int, trips: Trips) -> int | None:
        """What a drone's trips add to a plan's number, or ``None`` if they cannot be flown."""
        if (flown := self._fly(drone, trips)) is None:
            return None
        back_s, late = flown
        return round(back_s) + sum(self.late_weight[due.site] * steps for due, steps in late)

    def passed(self, drone: int, trips: Trips) -> Iterator[tuple[str, str, float]]:
        """Each site and deadline that these trips pass, with the deadline that they would keep."""
        _, late = self._fly(drone, trips) or (0, [])
        return ((due.site, due.field, round(due.by_s + steps * STEP_S, 9)) for due, steps in late)

    def _fly(self, drone: int, trips: Trips) -> tuple[float, list[tuple[_Due, int]]] | None:
        craft, turnaround = self.crafts[drone], self.homes[drone].turnaround_s
        free = back = craft.from_s
        late = []
        for sites in trips:
            if (trip := self.trip(drone, sites)) is None:
                return None
            off = max(free, trip.earliest_off_s)
            for due in trip.dues:
                if (over := max(off + due.after_s, due.earliest_s) - due.by_s) > TOLERANCE:
                    late.append((due, math.ceil((over - TOLERANCE / 2) / STEP_S)))
            back = max(off + trip.duration_s, trip.earliest_back_s)
            free = back + turnaround
        too_many = len(trips) > (craft.max_trips or math.inf)
        too_long = craft.until_s is not None and back > craft.until_s + TOLERANCE
        return None if too_many or too_long or (late and not self.may_be_late) else (back, late)

    def _trip(self, drone: int, names: tuple[str, ...]) -> _Trip | None:
        """The evaluator flies it at the earliest. A later take-off first uses up its waits."""
        craft, home = self.crafts[drone], self.homes[drone]
        sites = [self.sites[name] for name in names]
        if not _may_carry(sites, home.id, craft.payload_kg):
            return None
        legs, faults = fly_alone(self.rest, home, craft, names)
        if any(fault.rule != _DEADLINE_RULE for fault in faults):
            return None
        off, waited, moments = legs[0].depart_s, 0.0, []
        for leg in legs:
            waited += leg.start_s - leg.arrive_s
            moments.append((leg.start_s - off - waited, leg.start_s))
        dues = (
            _Due(site.id, field, by_s, *moment)
            for site, service in zip(sites, moments, strict=False)
            for field, moment in (("deliver_by_s", service), ("return_by_s", moments[-1]))
            if (by_s := getattr(site, field)) is not None
        )
        return _Trip(off, *moments[-1], tuple(dues))


def _may_carry(sites: Sequence[Site], home: str, payload_kg: float | None) -> bool:
    if any(site.hospitals and home not in site.hospitals for site in sites):
        return False
    return payload_kg is None or sum(site.delivery_kg for site in sites) <= payload_kg + TOLERANCE
