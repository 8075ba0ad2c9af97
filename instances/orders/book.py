"""From places and a log to the instance of each day, and further orders for an instance."""

from collections import Counter
from collections.abc import Callable, Collection, Iterable, Mapping
from typing import Any, NamedTuple

from dlrp.instances.arguments import mapping
from dlrp.instances.clock import DAY_S, Moment, clock_text, moment_of, time_of_day
from dlrp.instances.draft import faults_in
from dlrp.instances.editing import distances_at
from dlrp.instances.errors import InputError, require_type
from dlrp.instances.fields import (
    DEADLINES,
    POSITION,
    is_number,
    listed,
    require_few_places,
    shown,
    suggestion,
)
from dlrp.instances.instance import Instance, assemble
from dlrp.instances.io.options import TableOptions
from dlrp.instances.io.tables import cells
from dlrp.instances.orders.classes import overlaid, unset_fault
from dlrp.instances.orders.days import Day, Window, iso, pick_days, window_of
from dlrp.instances.orders.log import Log, Order
from dlrp.instances.parts import flattened
from dlrp.instances.timing import NIGHT_S, count_times
from dlrp.instances.validation import Record

_OF_PLACE = (*POSITION, "service_s", "hospitals", "group")
"""What a new order takes from an earlier one for its place, if the places are not known."""
_LOADS = ("delivery_kg", "pickup_kg")
_SUGGESTED = 100


class _Spot(NamedTuple):
    """A place: its number in the instance that has it, and what its orders inherit."""

    number: int
    values: dict[str, Any]


def days_of(
    places: Instance,
    log: Log,
    window: Window,
    every_day: bool,
    overridden: Collection[str] = (),
    left_out: Collection[str] = (),
) -> dict[str, Instance]:
    """The instance of each day that is asked for, by its date.

    The keys of ``overridden`` were set on the places, and win over the log. The orders for the
    places ``left_out`` are left out too.
    """
    book = _Book(places, log, window, _spots(places), overridden)
    days, classes = {}, overlaid(log.own_classes, log.set_classes)
    for date, day in book.read(every_day, left_out).items():
        sites, numbers = book.sites(date, day, ())
        name = f"{places.name}-{iso(date)}".removesuffix("-" * (not date))
        others = [record for record in places.records() if record.group != "sites"]
        instance = book.assembled(name, [*others, *sites], distances_at(places, numbers), places)
        days[iso(date)] = instance.with_reading(places=places, classes=classes)
    return days


def add_orders(
    instance: Instance,
    orders: Any,
    *,
    at_s: float = 0.0,
    day: Any = None,
    classes: Mapping[str, Any] | None = None,
    columns: Mapping[str, str] | None = None,
    encoding: str | None = None,
    hidden: str | None = None,
    on_notice: Callable[[str], None] | None = None,
) -> Instance:
    """A copy with the sites of a table of new ``orders`` after its own, which keep their ids.

    The table is a log, and ``classes`` has keys such as ``classes.Emergency.priority``. An order
    with no time was placed ``at_s``. It is for a site or a place of the instance, for one of the
    places that its own log was read with, or else has a position. That log's classes hold too.
    """
    require_type("instance", instance, Instance)
    options = TableOptions(mapping("columns", columns))
    log = Log(orders, options, mapping("classes", classes), encoding, hidden, locates=True)
    log.own_classes = overlaid(instance.reading.classes, log.own_classes)
    places, own = instance.reading.places, _spots(instance)
    if places and places.start_time == instance.start_time:
        spots = _spots(places)
    else:
        places, spots = instance, {}
    known = {name: spots.get(spot.values["place"]) for name, spot in own.items()}
    if places is not instance and places.distances_m is not None and not all(known.values()):
        places, spots, known = instance, {}, {}
    for name, (number, values) in own.items():
        shared = {field: values[field] for field in (*_OF_PLACE, "place") if field in values}
        spots.setdefault(name, known.get(name) or _Spot(number, shared))
    book = _Book(places, log, window_of(day, None, None, None), spots, at_s=at_s)
    ((date, new),) = book.read(every_day=False).items()
    sites, numbers = book.sites(date, new, instance.index)
    records, ordered = instance.records(), {site.values.get("place") for site in sites}
    for values in (r.values for r in records if r.group == "sites" and r.values["id"] in ordered):
        values.setdefault("place", values["id"])
    numbers[:0] = [spots[site.id].number for site in instance.sites]
    matrix = distances_at(places, numbers) if instance.distances_m is not None else None
    added = book.assembled(instance.name, [*records, *sites], matrix, instance)
    for notice in log.draft.notices if on_notice else ():
        on_notice(f"{log.draft.source}: {notice}")  # type: ignore[misc]
    return added.with_reading(classes=overlaid(log.own_classes, log.set_classes))


def _spots(instance: Instance) -> dict[str, _Spot]:
    """Each site by its id, and the first site of each ``place`` by that name too."""
    spots = {
        site.id: _Spot(number, flattened(site) | {"place": site.place or site.id})
        for number, site in enumerate(instance.sites, len(instance.hospitals))
    }
    return {spot.values["place"]: spot for spot in reversed(spots.values())} | spots


class _Book:
    """The orders of one log, for the ``spots`` of one instance."""

    def __init__(
        self,
        places: Instance,
        log: Log,
        window: Window,
        spots: dict[str, _Spot],
        overridden: Collection[str] = (),
        at_s: float = 0.0,
    ) -> None:
        self.places, self.log, self.window, self.spots = places, log, window, spots
        self.overridden, self.at_s = overridden, at_s
        self.start_s = time_of_day(places.start_time) or 0.0
        self.orders: dict[int, Order] = {}

    def read(self, every_day: bool, left_out: Collection[str] = ()) -> dict[int, Day]:
        """The days that are asked for. Their rows are then in ``orders``."""
        draft, stamps = self.log.draft, self.log.stamps(self.places)
        if self.log.has_clock and not self.places.start_time:
            draft.faults.append("has clock times; say what time 0 is with --set start_time=08:00")
        try:
            days = pick_days(stamps, self.window, self.start_s, every_day)
        except InputError as error:
            draft.faults += error.faults
        draft.stop_on_faults()
        if self.window.day and 0 in days:
            draft.notices.append(f"has no dates, so all its orders count as of {self.window.day}")
        self.orders = self.log.orders({k for day in days.values() for k in day}, self.places)
        self._find_places(left_out)
        known = self.log.own_classes.keys() | self.log.set_classes.keys()
        # A class is a mere label for an order that states its own priority.
        kinds = dict.fromkeys(o.kind for o in self.orders.values() if "priority" not in o.values)
        draft.faults += [unset_fault(k) for k in kinds if k and cells.folded(k) not in known]
        days = {date: {k: day[k] for k in day if k in self.orders} for date, day in days.items()}
        if not self.orders:
            draft.faults.append("has no order for the places that are kept")
        draft.stop_on_faults()
        if len(self.orders) < len(stamps):
            draft.notices.append(f"took {len(self.orders):,} of its {len(stamps):,} orders")
        return {date: day for date, day in days.items() if day}

    def sites(self, date: int, day: Day, taken: Iterable[str]) -> tuple[list[Record], list[int]]:
        """The records of a day's orders, and the number of each one's place."""
        draft, orders = self.log.draft, [self.orders[position] for position in day]
        require_few_places(len(self.places.hospitals) + len(day), draft.source)
        names = _names(orders, {*taken, *(order.id for order in orders)})
        if repeated := [shown(name) for name, count in Counter(names).items() if count > 1]:
            draft.faults.append(
                f"the ids {listed(repeated)} are repeated; to number the orders by their places "
                "instead, use --column order=none"
            )
        records = [
            Record("sites", order.where, self._values(order) | {"id": name})
            for order, name in zip(orders, names, strict=True)
        ]
        # Hours after midnight belong to a start on the evening before.
        eve = int(self.start_s - (self.window.first or self.start_s) >= NIGHT_S)
        start = Moment(self.start_s, (date - eve,) * 2 if date else (), self.window.offset)
        undated = [_undated_deadlines(record.values) for record in records]
        draft.faults += count_times(records, start if self.places.start_time else None)
        for record, order, clocks, seconds in zip(
            records, orders, undated, day.values(), strict=True
        ):
            ordered = self.at_s if seconds is None else seconds + eve * DAY_S - self.start_s
            self._count_from(ordered, record, order, clocks)
        draft.stop_on_faults()
        if empty := [r.where for r in records if not any(map(r.values.get, _LOADS))]:
            draft.notices.append(f"has an order with no load in {listed(empty)}")
        return records, [self.spots[o.place].number for o in orders if o.place in self.spots]

    def assembled(self, name: str, records: list[Record], matrix: Any, like: Instance) -> Instance:
        """The instance of these records, with the zones of another and what it was read from."""
        try:
            instance = assemble(name, records, matrix, like.no_fly)
        except InputError as error:
            raise faults_in(self.log.draft.source, list(error.faults)) from None
        sources = (*like.sources, *([self.log.path.resolve()] if self.log.path else []))
        return instance.with_reading(**vars(like.reading) | {"sources": sources})

    def _find_places(self, left_out: Collection[str]) -> None:
        """Give each order the exact name of its place, and name those that there are not."""
        find, gone = cells.finder(list(self.spots)), cells.finder(list(left_out))
        found = {name: find(name) for name in {order.place for order in self.orders.values()}}
        unknown: dict[str, list[str]] = {}
        for position, order in list(self.orders.items()):
            located = self.log.locates and not order.values.keys().isdisjoint(POSITION)
            if name := found[order.place]:
                own = {field: v for field, v in order.values.items() if field not in POSITION}
                self.orders[position] = order._replace(place=name, values=own)
            elif order.place and gone(order.place):
                del self.orders[position]
            elif not (located and (order.place or order.id) and self.places.distances_m is None):
                unknown.setdefault(order.place, []).append(order.where)
        self.log.draft.faults += [
            self._unknown(name, rows) for name, rows in list(unknown.items())[:_SUGGESTED]
        ]
        if rest := list(unknown)[_SUGGESTED:]:
            self.log.draft.faults.append(f"nor are these known: {listed(map(shown, rest), 1000)}")

    def _unknown(self, name: str, rows: list[str]) -> str:
        where = rows[0] + (f" and {len(rows) - 1:,} more" if len(rows) > 1 else "")
        if not name:
            return f"{where}, place: is missing"
        if name in self.places.index:
            return f"{where}, place: {shown(name)} is a hospital, and an order is for a site"
        return f"{where}, place: there is no site {shown(name)}; {suggestion(name, self.spots)}"

    def _values(self, order: Order) -> dict[str, Any]:
        """Those of its place, under those of its class, under its own. ``--set`` beats a file."""
        spot, kind = self.spots.get(order.place), cells.folded(order.kind)
        values = dict(spot.values) if spot else {"place": order.place or None}
        own_place = f"sites.{order.place}"
        for given, owners in (
            (self.log.own_classes.get(kind, {}), ("sites", own_place)),
            (self.log.set_classes.get(kind, {}), (own_place,)),
            (order.values, ("sites", own_place)),
        ):
            for name, value in given.items():
                field = "deliver_by_s" if name == "within_s" else name
                if not any(f"{owner}.{field}" in self.overridden for owner in owners):
                    values[name] = value
        return values | ({"extra.class": order.kind} if order.kind else {})

    def _count_from(self, ordered: float, record: Record, order: Order, clocks: list[str]) -> None:
        """Release an order when it was placed, and count its deadlines from then."""
        values, release = record.values, record.values.get("release_s", 0)
        if is_number(release) and release >= 0:
            values["release_s"] = max(release, ordered)
        for name in clocks:  # 00:30 is after an order of 23:30
            if name in values and 0 < values[name] + DAY_S - ordered <= NIGHT_S:
                values[name] += DAY_S
        if (within := values.pop("within_s", None)) is None:
            return
        stated = values.get("deliver_by_s") if "deliver_by_s" in order.values else None
        values["deliver_by_s"] = (
            ordered + within if stated is None else min(ordered + within, stated)
        )
        if ordered + within < 0:
            due = clock_text(self.places.start_time, ordered + within)
            self.log.draft.faults.append(
                f"{record.where}: was due at {due}, before the start_time; leave out such orders "
                "with --from, or start earlier"
            )


def _names(orders: list[Order], taken: set[str]) -> list[str]:
    """Each order's own id, or else its place's with the next free number."""
    names, counts = [], Counter[str]()
    for order in orders:
        name = order.id
        while not name or (name in taken and not order.id):
            counts[order.place] += 1
            name = f"{order.place}#{counts[order.place]}"
        names.append(name)
    return names


def _undated_deadlines(values: Mapping[str, Any]) -> list[str]:
    return [name for name in DEADLINES if (at := moment_of(values.get(name))) and not at.days]
