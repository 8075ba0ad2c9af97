"""Clock times, which an instance's ``start_time`` turns into seconds and back."""

import datetime
import math
import re
from typing import Any

from dlrp.instances.errors import InputError

DAY_S = 86_400
_CLOCK = re.compile(
    r"(\d{1,2})(?:[:h](\d\d)(?::(\d\d(?:[.,]\d{1,6})?))?)? ?(?:([ap])\.? ?m\.?)?", re.IGNORECASE
)


def time_of_day(value: Any) -> float | None:
    """Seconds since midnight, or ``None`` if the value is not written as a clock time.

    ``09:30``, ``9:30 AM``, ``9 pm`` and ``9h30`` are. As in timetables, ``25:30`` is the next day.
    """
    if isinstance(value, datetime.time):
        return value.hour * 3600 + value.minute * 60 + value.second + value.microsecond / 1e6
    match = _CLOCK.fullmatch(" ".join(value[:40].split())) if isinstance(value, str) else None
    if not match or not (match[2] or match[4]):
        return None
    hours, minutes, seconds = (
        float((part or "0").replace(",", ".")) for part in match.groups()[:3]
    )
    if max(minutes, seconds) >= 60 or hours not in (range(1, 13) if match[4] else range(48)):
        return None
    if match[4]:
        hours = hours % 12 + (12 if match[4].lower() == "p" else 0)
    return hours * 3600 + minutes * 60 + seconds


def seconds_after(start_time: Any, value: Any) -> float:
    """The seconds from the start to a clock time."""
    moment, start = time_of_day(value), time_of_day(start_time)
    told = repr(str(value)[:40])
    if moment is None:
        raise InputError(f"{told} is not a clock time, such as 09:30")
    if start is None:
        advice = "say what time 0 is with start_time, as in --set start_time=08:00"
        raise InputError(f"{told} is a clock time; {advice}")
    if moment < start:
        raise InputError(f"{told} is before the start_time, {start_time}")
    return moment - start


def clock_text(start_time: str | None, seconds: float, with_seconds: bool = False) -> str:
    """What a clock shows so long after the start: ``09:30``, or ``01:30 +1d`` on the next day."""
    if not math.isfinite(seconds):
        return ""
    days, rest = divmod(round((time_of_day(start_time) or 0) + seconds), DAY_S)
    text = f"{rest // 3600:02}:{rest // 60 % 60:02}" + (f":{rest % 60:02}" if with_seconds else "")
    return f"{text} {days:+}d" if days else text
