"""Clock times, which an instance's ``start_time`` turns into seconds and back."""

import datetime
import math
import re
from contextlib import suppress
from functools import lru_cache
from typing import Any, NamedTuple

DAY_S = 86_400
_DATE = re.compile(
    r"\d{1,4}[-/. ](?:\d\d?|[a-z]{3,9})[-/. ]\d{1,4}|[a-z]{3,9} \d\d?,? \d{4}", re.IGNORECASE
)
_MOMENT = re.compile(
    rf"(?:(?P<date>{_DATE.pattern})(?:T|,? ))?"
    r"(?P<h>\d{1,2})(?:[:h](?P<m>\d\d)(?::(?P<s>\d\d(?:[.,]\d{1,9})?))?)?"
    r" ?(?:(?P<half>[ap])\.? ?m\.?)?"
    r" ?(?P<utc>z|utc|gmt)?(?:(?P<sign>[+-])(?P<zone_h>\d\d?)(?::?(?P<zone_m>\d\d))?)?"
    r"(?: ?\+(?P<later>\d{1,3}) ?d)?",
    re.IGNORECASE,
)
_PLAIN_DATES = ("%Y %m %d", "%d %b %Y", "%d %B %Y", "%d %b %y", "%b %d %Y", "%B %d %Y")
_DAY_FIRST, _MONTH_FIRST = ("%d %m %Y", "%d %m %y"), ("%m %d %Y", "%m %d %y")


class Moment(NamedTuple):
    """Seconds since midnight, and the date and the offset from UTC where they are written.

    ``days`` numbers the date twice: as read with the day first, and with the month first.
    """

    seconds: float
    days: tuple[int, ...] = ()
    offset: float | None = None

    def since(self, other: "Moment") -> float:
        """The seconds after another moment. Of two readings of their dates, the closer counts."""
        days = min((a - b for a, b in zip(self.days, other.days, strict=False)), key=abs, default=0)
        zones = 0 if self.offset is None or other.offset is None else self.offset - other.offset
        return days * DAY_S + self.seconds - other.seconds - zones

    def plus(self, seconds: float) -> "Moment":
        """The moment so much later."""
        days, rest = divmod(self.seconds + seconds, DAY_S)
        return Moment(rest, tuple(day + int(days) for day in self.days), self.offset)


def moment_of(value: Any) -> Moment | None:
    """The moment that a value names, or ``None`` if it is not written as a clock time.

    ``09:30``, ``9:30 AM``, ``9 pm``, ``9h30`` and ``2026-03-02T09:30+02:00`` are. As in timetables,
    ``25:30`` is the next day, and so is ``01:30 +1d``.
    """
    if not isinstance(value, str | datetime.time | datetime.datetime):
        return value if isinstance(value, Moment) else None
    found = _MOMENT.fullmatch(" ".join(str(value)[:60].split()))
    # 08:00-10:00 is a window, and not a time in a zone.
    if not found or (found["sign"] == "-" and not (found["date"] or found["s"] or found["utc"])):
        return None
    hours, minutes, seconds, zone_h, zone_m, later = (
        float((part or "0").replace(",", "."))
        for part in found.group("h", "m", "s", "zone_h", "zone_m", "later")
    )
    days = _days(found["date"]) if found["date"] else ()
    valid = max(minutes, seconds) < 60 and hours in (range(1, 13) if found["half"] else range(48))
    if not (valid and (found["m"] or found["half"])) or (found["date"] and not days):
        return None
    if found["half"]:
        hours = hours % 12 + (12 if found["half"].lower() == "p" else 0)
    offset = (zone_h * 3600 + zone_m * 60) * (-1 if found["sign"] == "-" else 1)
    seconds += later * DAY_S + hours * 3600 + minutes * 60
    return Moment(seconds, days, offset if found["sign"] or found["utc"] else None)


def time_of_day(value: Any) -> float | None:
    """Seconds since midnight, or ``None`` if the value is not written as a clock time."""
    moment = moment_of(value)
    return moment.seconds if moment else None


def date_in(value: Any) -> str:
    """The date with which a value starts, as it is written, or else nothing."""
    found = _DATE.match(" ".join(str(value)[:60].split()))
    return found[0] if found else ""


@lru_cache(maxsize=4096)
def date_readings(date: str) -> tuple[int, int]:
    """The number of a date if its day is first, and if its month is; 0 where it cannot be."""
    text = re.sub("[-/., ]+", " ", date)

    def reading(forms: tuple[str, ...]) -> int:
        for form in (*_PLAIN_DATES, *forms):
            with suppress(ValueError):
                return datetime.datetime.strptime(text, form).toordinal()
        return 0

    return reading(_DAY_FIRST), reading(_MONTH_FIRST)


def _days(date: str) -> tuple[int, ...]:
    day_first, month_first = date_readings(date)
    return (day_first or month_first, month_first or day_first) if day_first or month_first else ()


def clock_text(start_time: str | None, seconds: float, with_seconds: bool = False) -> str:
    """What a clock shows so long after the start: ``09:30``, or ``01:30 +1d`` on the next day."""
    if not math.isfinite(seconds):
        return ""
    days, rest = divmod(round((time_of_day(start_time) or 0) + seconds), DAY_S)
    text = f"{rest // 3600:02}:{rest // 60 % 60:02}" + (f":{rest % 60:02}" if with_seconds else "")
    return f"{text} {days:+}d" if days else text
