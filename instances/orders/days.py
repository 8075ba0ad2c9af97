"""When each order of a log was placed, and which orders make a day."""

import datetime
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from dlrp.instances.clock import DAY_S, Moment, clock_text, date_in, date_readings, moment_of
from dlrp.instances.errors import InputError
from dlrp.instances.fields import listed, shown
from dlrp.instances.io.tables import cells
from dlrp.instances.timing import NIGHT_S

Day = dict[int, float | None]
"""The orders of a day by position in the log, each with its seconds since that day's midnight."""


class Window(NamedTuple):
    """The ``day`` that was asked for, as written, its hours, and the zone that they are in."""

    day: str = ""
    first: float | None = None
    last: float | None = None
    offset: float | None = None

    @property
    def start_time(self) -> str:
        """Time 0 for places that have no start of their own."""
        return clock_text(None, self.first or 0, with_seconds=True)


class Stamp(NamedTuple):
    """An order's date as it is written, and its time. A log may lack either."""

    date: str
    moment: Moment | None


def window_of(day: Any, from_: Any, to: Any, start_time: Any) -> Window:
    """The options, checked. Any of the three times may name the zone."""
    if day is not None and not any(date_readings(date_in(day))):
        raise InputError(f"--day: {shown(day)} is not a date, such as 2026-03-02")
    opens, closes = _clock("--from", from_, DAY_S), _clock("--to", to, 2 * DAY_S)
    first, last = opens and opens.seconds, closes and closes.seconds
    if first is not None and last is not None and last + DAY_S - first <= NIGHT_S:
        last += DAY_S
    if last is not None and not 0 < last - (first or 0) <= DAY_S:
        raise InputError(
            f"--to {to} must be after --from, by a day at most; write 32:00 for 08:00 the next day"
        )
    zones = (moment.offset for moment in (opens, closes, moment_of(start_time)) if moment)
    offset = next((zone for zone in zones if zone is not None), None)
    return Window(date_in(day), first, last, offset)


def stamp_of(time: Any, date: Any, timed: bool) -> Stamp:
    """The stamp of an order's cells. ``timed`` says whether the log has a column of times."""
    time = cells.tidy(str(time) if isinstance(time, datetime.timedelta) else time)
    if not (moment := moment_of(time)) and timed:
        if cells.is_blank(time):
            raise InputError("ordered_at: is missing")
        advice = "; for dates alone, use --column date=HEADER" * (date_in(time) == str(time))
        raise InputError(f"ordered_at: {shown(time)} is not a clock time, such as 08:30{advice}")
    if moment and moment.days:
        return Stamp(date_in(time), moment)
    if not (cells.is_blank(date) or any(date_readings(date_in(cells.tidy(date))))):
        raise InputError(f"date: {shown(date)} is not a date, such as 2026-03-02")
    return Stamp(date_in(cells.tidy(date)), moment)


def pick_days(
    stamps: Sequence[Stamp], window: Window, start_s: float, every_day: bool
) -> dict[int, Day]:
    """The days that are asked for, by the number of their date, which is 0 in a log without."""
    dates = {stamp.date for stamp in stamps}
    if window.last is not None and not stamps[0].moment:
        raise InputError("--to needs the time of each order; use --column ordered_at=HEADER")
    if dates == {""}:
        _require_one_night(stamps, window, start_s)
        days = _days(stamps, {"": 0}, window)
    else:
        days = _dated_days(stamps, dates, window)
    if len(days) > 1 and not every_day:
        raise InputError(f"has orders of {_span(days)}; choose one with --day {iso(min(days))}")
    if not (days := {date: orders for date, orders in sorted(days.items()) if orders}):
        raise InputError("has no order between --from and --to")
    for orders in days.values() if window.offset is None else ():
        zones = {moment.offset for k in orders if (moment := stamps[k].moment)} - {None}
        if len(zones) > 1 or zones == {0}:
            raise InputError(
                "its times are in UTC or in several zones; say which zone the day is in, as in "
                f"--from {window.start_time}+02:00"
            )
    return days


def iso(date: int) -> str:
    """The date of this number, as in 2026-03-02."""
    return datetime.date.fromordinal(date).isoformat() if date else ""


def _clock(option: str, given: Any, end_s: float) -> Moment | None:
    moment = moment_of(given) if isinstance(given, str | datetime.time) else None
    if given is not None and not (moment and moment.seconds < end_s and not moment.days):
        advice = "; give the date with --day" * bool(date_in(given))
        raise InputError(f"{option}: {shown(given)} is not a time of day, such as 08:00{advice}")
    return moment


def _require_one_night(stamps: Sequence[Stamp], window: Window, start_s: float) -> None:
    """Without dates, 01:30 may be long before a start at 22:00, or soon after it."""
    start_s = max(start_s, window.first or 0)
    early = (m.seconds for _, m in stamps if m and m.seconds + DAY_S - start_s <= NIGHT_S)
    if window.last is None and (seconds := next(early, None)) is not None:
        raise InputError(
            f"an order of {clock_text(None, seconds)} may be before the start or in the night "
            "after it; give its date, or the hours to plan with --from and --to"
        )


def _dated_days(stamps: Sequence[Stamp], dates: set[str], window: Window) -> dict[int, Day]:
    """Where 02/03 may be either date, the reading with the asked day counts, or the closer one."""
    readings = sorted(_readings(dates, window.day), key=lambda r: _width(r[0]))
    if not readings:
        raise InputError("some dates have the day first, and some the month; write 2026-03-02")
    if not window.day:
        return _days(stamps, readings[0][0], window)
    options = [(_days(stamps, numbers, window), day) for numbers, day in readings]
    if not (found := [(day, days[day]) for days, day in options if day in days]):
        raise InputError(f"has no order on {window.day}; it has {_span(options[0][0])}")
    if found[0][1].keys() != found[-1][1].keys():
        raise InputError(
            f"--day {window.day} fits two of its dates, with the day or with the month first; "
            "write the day exactly as the log does"
        )
    return dict(found[:1])


def _readings(dates: set[str], day: str) -> Iterator[tuple[dict[str, int], int]]:
    """The number of each date and of the asked day, with the day first and with the month first."""
    earlier = None
    for order in (0, 1):
        numbers = {date: date_readings(date)[order] for date in dates}
        reading = numbers, date_readings(day)[order] or max(date_readings(day))
        if all(numbers.values()) and reading != earlier:
            yield (earlier := reading)


def _width(numbers: dict[str, int]) -> int:
    return max(numbers.values()) - min(numbers.values())


def _days(stamps: Sequence[Stamp], numbers: dict[str, int], window: Window) -> dict[int, Day]:
    """Each date with those of its orders that are in the window, which may pass midnight."""
    first, last = window.first or 0, window.last
    days: dict[int, Day] = {}
    for position, (written, moment) in enumerate(stamps):
        date = numbers[written]
        if not moment:
            days.setdefault(date, {})[position] = None
            continue
        seconds, later = moment.seconds, 0.0
        if moment.offset is not None and window.offset is not None:
            later, seconds = divmod(seconds + window.offset - moment.offset, DAY_S)
        if last is not None and seconds + DAY_S < last:
            later, seconds = later - 1, seconds + DAY_S
        orders = days.setdefault(date and date + int(later), {})
        if first <= seconds and (last is None or seconds < last):
            orders[position] = seconds
    return days


def _span(days: dict[int, Day]) -> str:
    if len(days) > 3:
        return f"{len(days):,} dates, from {iso(min(days))} to {iso(max(days))}"
    return listed(map(iso, sorted(days)))
