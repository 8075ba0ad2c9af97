"""The flight schedule: a row for each leg of a plan."""

from collections.abc import Iterable
from itertools import groupby
from typing import TYPE_CHECKING, NamedTuple

from dlrp.instances.evaluator import Evaluation, Leg
from dlrp.instances.instance import Instance, Site

if TYPE_CHECKING:
    import pandas as pd


class Flight(NamedTuple):
    """A leg and what happens where it lands.

    ``due_s`` is the delivery deadline of a site or, on the leg home, the earliest return deadline
    of the trip. ``slack_s`` is the time to spare before it.
    """

    drone: int
    trip: int
    hospital: str
    origin: str
    destination: str
    depart_s: float
    arrive_s: float
    service_start_s: float | None
    service_end_s: float | None
    due_s: float | None
    slack_s: float | None
    delivery_kg: float | None
    pickup_kg: float | None
    load_kg: float
    distance_m: float
    energy_kwh: float
    battery_left_kwh: float | None


def trips(legs: Iterable[Leg]) -> list[list[Leg]]:
    """The legs, grouped by trip."""
    return [list(trip) for _, trip in groupby(legs, key=lambda leg: (leg.drone, leg.trip))]


def flights(instance: Instance, evaluation: Evaluation) -> list[Flight]:
    """The rows of the schedule, in the order of the evaluation's legs."""
    battery, rows = instance.drone.battery_kwh, []
    for trip in trips(evaluation.legs):
        places = (instance.places[instance.index[leg.destination]] for leg in trip)
        sites = [place for place in places if isinstance(place, Site)]
        back_by = min((s.return_by_s for s in sites if s.return_by_s is not None), default=None)
        for leg, site in zip(trip, (*sites, None), strict=True):
            due = site.deliver_by_s if site else back_by
            rows.append(
                Flight(
                    drone=leg.drone,
                    trip=leg.trip,
                    hospital=leg.hospital,
                    origin=leg.origin,
                    destination=leg.destination,
                    depart_s=leg.depart_s,
                    arrive_s=leg.arrive_s,
                    service_start_s=leg.start_s if site else None,
                    service_end_s=leg.leave_s if site else None,
                    due_s=due,
                    slack_s=None if due is None else due - leg.start_s,
                    delivery_kg=site.delivery_kg if site else None,
                    pickup_kg=site.pickup_kg if site else None,
                    load_kg=leg.load_kg,
                    distance_m=leg.distance_m,
                    energy_kwh=leg.energy_kwh,
                    battery_left_kwh=None if battery is None else battery - leg.used_kwh,
                )
            )
    return rows


def schedule_frame(instance: Instance, evaluation: Evaluation) -> "pd.DataFrame":
    """The schedule as a table. That of a broken plan says so in a last column."""
    import pandas as pd

    frame = pd.DataFrame(flights(instance, evaluation), columns=Flight._fields)
    measures = Flight._fields[Flight._fields.index("depart_s") :]
    frame = frame.astype(dict.fromkeys(measures, float)).round(6)
    if evaluation.violations:
        faults = "; ".join(map(str, evaluation.violations))
        frame["plan_violations"] = [faults if row == 0 else "" for row in range(len(frame))]
    return frame
