"""From the clock times and dates of sites and drones to seconds since the start."""

import datetime
from collections.abc import Sequence
from typing import Any

from dlrp.instances.clock import DAY_S, Moment, clock_text, moment_of
from dlrp.instances.errors import InputError
from dlrp.instances.fields import (
    CLOCKED,
    DEADLINES,
    GROUPS,
    LARGEST,
    OPENINGS,
    is_number,
    shown,
    stem,
    value_fault,
)
from dlrp.instances.instance import DEFAULTS
from dlrp.instances.validation import Record, merged

NIGHT_S = DAY_S / 2
"""A clock time before the start may be the next day's if that is at most so far ahead."""


def is_clocked(name: str, value: Any) -> bool:
    """Whether this value of this field is one that ``count_times`` turns into seconds."""
    return name in CLOCKED and (isinstance(value, datetime.timedelta) or bool(moment_of(value)))


def checked(group: str, name: str, value: Any) -> Any:
    """A setting's value, if it is a clock time or its field can hold it. ``None`` lifts a rule."""
    if value is None and GROUPS[group][stem(name)].version > 1:
        value = DEFAULTS[group].get(name)
    if not is_clocked(name, value) and (fault := value_fault(group, name, value)):
        raise InputError(fault)
    return value


def move_start(records: Sequence[Record], new: Moment) -> None:
    """Give the records another start, and keep what the clock shows at each of their times."""
    settings = [record.values for record in records if record.group == "instance"]
    if not (old := moment_of(merged(records, "instance").get("start_time"))):
        return
    shift, start = _shift(old, new), clock_text(None, new.seconds, with_seconds=True)
    for values in (record.values for record in records):
        for name in CLOCKED:
            # An opening at 0 is no rule, whenever the day starts.
            seconds: Any = values.get(name)
            if is_number(seconds) and 0 <= seconds <= LARGEST and (seconds or name in DEADLINES):
                clock = clock_text(start, seconds - shift, with_seconds=True)[:8]
                # What a time that has passed means is for count_times to say.
                values[name] = clock if seconds < shift else seconds - shift
    for values in settings:
        values["start_time"] = start


def count_times(records: Sequence[Record], given: Any = None) -> list[str]:
    """Turn each clock time into seconds, and name those that cannot be. ``given`` is a new start.

    A start later than the records' own is left to ``override``, which may change deadlines too.
    """
    own, new = moment_of(merged(records, "instance").get("start_time")), moment_of(given)
    start = own or new
    if own and new and (new.days or new.offset is not None or _shift(own, new) < 0):
        move_start(records, new)
        start = new if new.days or new.offset is not None else own.plus(_shift(own, new))
    moments = [(n, m) for r in records for n in CLOCKED if (m := moment_of(r.values.get(n)))]
    zones = {moment.offset for _, moment in moments} - {None}
    faults = []
    if start and start.offset is None and (len(zones) > 1 or zones == {0}):
        faults.append("the times have a zone, but start_time has none; write it as 08:00:00+02:00")
    start = start and _with_date(start, moments)
    for _, where, values in records:
        clocked = [name for name in (*DEADLINES, *OPENINGS) if is_clocked(name, values.get(name))]
        for name in clocked:
            limits = [values[limit] for limit in DEADLINES if is_number(values.get(limit))]
            limit = min(limits, default=None)
            try:
                values[name] = _seconds(name, values[name], start, limit, clocked[0] in DEADLINES)
            except InputError as error:
                faults.append(f"{where}, {name}: {shown(str(values.pop(name)))} {error}")
    return faults


def _shift(old: Moment, new: Moment) -> float:
    """From one start to another on the same day, or in the same night."""
    seconds = new.seconds - old.seconds
    return seconds + DAY_S if seconds < -NIGHT_S else seconds


def _with_date(start: Moment, moments: list[tuple[str, Moment]]) -> Moment:
    """A start that lacks a date is on the day, or in the night, of the first dated deadline."""
    dated = [(name in OPENINGS, moment) for name, moment in moments if moment.days]
    if start.days or not dated:
        return start
    opens, first = min(dated, key=lambda item: (item[0], item[1].since(dated[0][1])))
    start = start._replace(days=first.days)
    if first.since(start) > -NIGHT_S:
        return start
    return start._replace(days=()) if opens else start.plus(-DAY_S)


def _seconds(
    name: str, value: Any, start: Moment | None, limit: float | None, timed: bool
) -> float:
    """``limit`` is the site's first deadline, and ``timed`` whether a clock gave it one."""
    if not (moment := moment_of(value)):
        if start and 0 < start.seconds <= value.total_seconds():
            raise InputError(
                "is formatted as a duration, but may be a clock time; "
                "format it as a time, or give a number"
            )
        return float(value.total_seconds())
    if start is None:
        advice = "say what time 0 is with start_time, as in --set start_time=08:00"
        raise InputError(f"is a clock time; {advice}")
    if (seconds := moment.since(start)) >= 0:
        return seconds
    before = f"is before the start_time, {clock_text(None, start.seconds)}"
    if moment.days and start.days:
        if name in DEADLINES:
            raise InputError(before)
        return 0.0
    tomorrow = seconds % DAY_S
    tonight = tomorrow <= NIGHT_S
    in_window = limit is not None and tomorrow <= limit < tomorrow + NIGHT_S
    if tonight and (name in DEADLINES or in_window):
        return tomorrow
    too_late = limit is not None and limit < tomorrow
    if name in OPENINGS and (too_late or not (tonight or (in_window and timed))):
        return 0.0
    advice = f"for the next day write {clock_text(None, start.seconds + tomorrow)}"
    raise InputError(f"{before}, and two days fit; {advice}, or else give its date")
