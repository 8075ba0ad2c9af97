"""What has happened, as the user states it: the time, and drones lost, closed in or added."""

from collections.abc import Collection, Iterable
from contextlib import suppress
from dataclasses import replace
from numbers import Integral
from typing import Any

from dlrp.bridge.replanning.day import Aircraft, Day
from dlrp.bridge.replanning.rest import numbered
from dlrp.instances.clock import DAY_S, clock_text, moment_of, time_of_day
from dlrp.instances.errors import InputError
from dlrp.instances.fields import LARGEST, builtin, is_number, listed, shown, suggestion
from dlrp.instances.instance import Instance
from dlrp.instances.timing import NIGHT_S

_FORGOTTEN = "which only a front that replan wrote knows; give that front"


def when(instance: Instance, seconds: float) -> str:
    """A moment in a sentence: on the clock if there is one."""
    if instance.start_time is None:
        return f"{seconds:.0f} s"
    return clock_text(instance.start_time, seconds, with_seconds=round(seconds) % 60 != 0)


def seconds_of(at: Any, day: Day) -> float:
    """The seconds since the start that a number or a clock time means."""
    instance, seconds = day.instance, builtin(at, "from_s")
    if moment := moment_of(at):
        if (start := time_of_day(instance.start_time)) is None:
            raise InputError(
                f"--at {at} is a clock time, but {instance.name} has no start_time; give the "
                "seconds since its start"
            )
        if moment.days or moment.offset is not None:
            raise InputError(
                f"--at {at}: the instance's clock has no date or zone; write 10:30, or "
                "10:30+1d for the next day"
            )
        seconds = moment.seconds - start
        seconds += DAY_S if seconds <= NIGHT_S - DAY_S else 0
    elif isinstance(at, str):
        with suppress(ValueError):
            seconds = float(at)
    if not (is_number(seconds) and abs(seconds) <= LARGEST):
        raise InputError(f"--at is {shown(at)}; give a clock time such as 10:30, or seconds")
    if seconds < 0:
        raise InputError(f"--at {at} is before the start, {when(instance, 0)}")
    if seconds < day.at_s:
        raise InputError(
            f"--at {at} is before the start of this plan, which was made for "
            f"{when(instance, day.at_s)}; re-plan from the front before it"
        )
    return float(seconds)


def require_known(option: str, what: str, names: Iterable[Any], known: Collection[str]) -> None:
    """Refuse each name that is not the id of such a thing."""
    if faults := [
        f"{option}: there is no {what} {shown(name)}; {suggestion(str(name), known)}"
        for name in names
        if not isinstance(name, str) or name not in known
    ]:
        raise InputError(*faults)


def with_losses(day: Day, numbers: Collection[Any]) -> Day:
    """The day once these drones are lost."""
    known = [drone.number for drone in day.drones]
    choice = f"the drones are {listed(map(str, known))}" if known else "the plan flies none"
    if unknown := [n for n in numbers if not isinstance(n, Integral) or n not in known]:
        raise InputError(*(f"--lose: there is no drone {shown(n)}; {choice}" for n in unknown))
    drones = []
    for drone in day.drones:
        if drone.number in numbers and drone.lost_s is None:
            back_s = day.craft(drone).from_s - day.home(drone).turnaround_s
            if numbered(day.instance) and day.at_s < back_s:
                raise InputError(f"--lose {drone.number}: it is on an earlier trip, {_FORGOTTEN}")
            drone = replace(drone, lost_s=day.at_s)
        drones.append(drone)
    return replace(day, drones=tuple(drones))


def with_closures(day: Day, names: Collection[Any]) -> Day:
    """The day once nothing more leaves these hospitals."""
    require_known("--close", "hospital", names, [h.id for h in day.instance.hospitals])
    return replace(day, closed=tuple(dict.fromkeys((*day.closed, *names))))


def with_spares(day: Day, spares: Iterable[Any]) -> Day:
    """The day with a further drone for each ``HOSPITAL`` or ``HOSPITAL:TYPE``."""
    hospitals = [hospital.id for hospital in day.instance.hospitals]
    for spare in spares:
        home, kind = spare, None
        if isinstance(spare, str) and spare not in hospitals and ":" in spare:
            home, _, kind = spare.rpartition(":")
        require_known("--spare", "hospital", [home], hospitals)
        if home in day.closed:
            raise InputError(f"--spare {spare}: {home} is closed, so nothing more leaves it")
        if numbered(day.instance):
            raise InputError(f"--spare {spare}: it needs the day's types and prices, {_FORGOTTEN}")
        number = max((drone.number for drone in day.drones), default=0) + 1
        added = Aircraft(number, home, _spare_type(day, home, kind), paid=False)
        day = replace(day, drones=(*day.drones, added))
    return day


def _spare_type(day: Day, home: str, asked: str | None) -> str | None:
    """The type asked for, or else the only one that can be meant."""
    allowed = [c.id for c in day.instance.fleet if not c.hospitals or home in c.hospitals]
    if not allowed:
        raise InputError(f"--spare {home}: no type of drone may be based there")
    if asked is not None:
        if allowed == [None]:
            raise InputError(f"--spare {home}:{asked}: there is one type of drone; leave it out")
        require_known("--spare", f"type for {home} named", [asked], [str(k) for k in allowed])
        return asked
    kinds = {drone.type for drone in day.drones if drone.hospital == home} or set(allowed)
    if len(kinds) > 1:
        raise InputError(
            f"--spare {home}: say which type of {listed(map(str, allowed))}, as in "
            f"--spare {home}:{allowed[0]}"
        )
    return kinds.pop()
