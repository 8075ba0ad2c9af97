"""From an instance and the front that is being flown to the day at a later moment."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import replace
from itertools import groupby
from numbers import Integral
from typing import Any

from dlrp.bridge.replanning.day import Aircraft, Day, TimedTrip
from dlrp.bridge.replanning.rest import number_of, numbered, rest_of
from dlrp.instances.display import counted
from dlrp.instances.doubts import settle
from dlrp.instances.editing import without_sites
from dlrp.instances.errors import InputError
from dlrp.instances.evaluator import evaluate
from dlrp.instances.fields import listed, shown
from dlrp.instances.instance import Instance
from dlrp.instances.io.checksum import changed
from dlrp.instances.plan import Plan
from dlrp.instances.results.front import Front
from dlrp.instances.variants.unmet import with_misses_allowed

Schedule = dict[int, list[TimedTrip]]
"""The trips of each drone, by its number."""


def chosen_plan(front: Front, point: Any, cost_weight: float) -> Plan:
    """The plan of a point, counted from 1, or else that of the compromise."""
    if front.variants:
        raise InputError(
            f"the front is of the variant {listed(each.name for each in front.variants)}, and "
            "replan cannot tell what is left of a variant's rules"
        )
    if not front.points:
        raise InputError(f"the front has no plan to fly: it is {front.status}")
    if point is not None and not (isinstance(point, Integral) and 1 <= int(point) <= len(front)):
        have = counted(len(front), "point")
        raise InputError(f"--point is {shown(point)}, but the front has {have}, counted from 1")
    chosen = front.compromise(cost_weight) if point is None else front[int(point) - 1]
    if chosen.plan is None:
        raise InputError("the front's point has no plan, so nothing is known of what has flown")
    return chosen.plan


def under_way(instance: Instance, front: Front, plan: Plan) -> tuple[Day, Schedule]:
    """The day as it was when this plan began, and the plan's trips."""
    stated = front.run.get("instance_hash")
    if "replan" in front.run and "checksum" in front.run and not changed(front):
        day = Day.of(front.run["replan"]["day"])
        if instance.fingerprint not in (stated, day.first_hash):
            raise _of_another(instance, front)
        known = instance.reading
        day = replace(day, instance=settle(day.instance, known.accepted, (), known.sources))
        rest = rest_of(day)  # deadlines change no time of a schedule
        return day, _schedule(rest, plan) if rest else {}
    skipped = instance.index.keys() & set(front.skipped)
    served = without_sites(instance, skipped) if skipped else instance
    if stated not in (None, served.fingerprint):
        raise _of_another(instance, front)
    if faults := evaluate(with_misses_allowed(served, front.versus), plan).violations:
        raise InputError(f"the front's plan is not one for {instance.name}: it breaks {faults[0]}")
    if own := numbered(instance):
        drones = [
            Aircraft(number, craft.hospitals[0], craft.id, paid=craft.cost == 0)  # type: ignore[index]
            for number, craft in own.items()
        ]
    else:
        drones = [
            Aircraft(number, duty.hospital, duty.drone if instance.drones else instance.drone.id)
            for number, duty in enumerate(plan, 1)
        ]
    return Day(instance, instance.fingerprint, 0.0, tuple(drones)), _schedule(instance, plan)


def advanced(day: Day, schedule: Schedule, at_s: float, pending: Collection[str]) -> Day:
    """The day at a later moment. A trip with a ``pending`` site has not left, nor any after."""
    drones = []
    for drone in day.drones:
        trips = [*drone.flown, *schedule.get(drone.number, ())]
        waiting = (
            trip.depart_s >= at_s or not set(pending).isdisjoint(drone.reached(trip))
            for trip in trips
        )
        left = next((k for k, waits in enumerate(waiting) if waits), len(trips))
        planned = tuple(trip.sites for trip in trips[left:])
        paid = drone.paid or drone.number in schedule
        drones.append(replace(drone, paid=paid, flown=tuple(trips[:left]), planned=planned))
    return replace(day, at_s=at_s, drones=tuple(drones))


def _schedule(instance: Instance, plan: Plan) -> Schedule:
    own = numbered(instance)
    schedule: Schedule = defaultdict(list)
    for (position, _), flown in groupby(evaluate(instance, plan).legs, lambda a: (a.drone, a.trip)):
        *calls, home = flown
        sites, starts = zip(*((leg.destination, leg.start_s) for leg in calls), strict=True)
        number = number_of(instance, plan[position - 1]) if own else position
        schedule[number].append(TimedTrip(sites, calls[0].depart_s, starts, home.arrive_s))
    return schedule


def _of_another(instance: Instance, front: Front) -> InputError:
    advice = (
        "give the file that --rest wrote beside it, or the day's own instance"
        if "replan" in front.run
        else "give the instance as it was solved, with the same --set, --orders and other options"
    )
    whose = "other data" if front.instance == instance.name else shown(front.instance)
    return InputError(
        f"the front is of another instance: it was solved for {whose}, not for this "
        f"{instance.name}; {advice}"
    )
