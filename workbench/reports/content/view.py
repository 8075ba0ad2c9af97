"""The one view of some fronts that every output is drawn from."""

from dataclasses import dataclass, replace
from functools import cached_property

from dlrp.instances.assumptions import assumptions
from dlrp.instances.errors import InputError, NoPlanError
from dlrp.instances.fields import listed
from dlrp.instances.instance import Instance
from dlrp.instances.plan import TimeMeasure
from dlrp.instances.results.curve import BoundCurve
from dlrp.instances.results.front import Front, Point
from dlrp.reports.content.entries import Entry
from dlrp.reports.content.orders import Book
from dlrp.reports.content.positions import Positions
from dlrp.reports.content.second import Second
from dlrp.reports.content.service import Service
from dlrp.reports.content.units import Units
from dlrp.text import count


@dataclass(frozen=True)
class Series:
    """The points of one front, or the better ones from ``verify``, and its status in words."""

    label: str
    status: str
    entries: tuple[Entry, ...]
    front: Front


@dataclass(frozen=True)
class View:
    """An instance with its fronts, the bound that they prove together, and the point to show."""

    instance: Instance
    series: tuple[Series, ...]
    curve: BoundCurve
    skipped: tuple[str, ...]
    notes: tuple[str, ...]
    second: Second
    cost_weight: float
    asked: Point | None

    @property
    def time_measure(self) -> TimeMeasure:
        """What the points' ``time_s`` measures."""
        return self.second.measure

    @cached_property
    def entries(self) -> tuple[Entry, ...]:
        """Every point, in the order of their numbers."""
        return tuple(entry for series in self.series for entry in series.entries)

    @cached_property
    def positions(self) -> Positions:
        """Where each place is drawn."""
        return Positions(self.instance)

    @cached_property
    def units(self) -> Units:
        """How figures are written."""
        return Units.of(self.instance, [entry.point for entry in self.entries], ",")

    @cached_property
    def book(self) -> Book:
        """The sites as orders."""
        return Book(self.instance)

    def service(self, entry: Entry) -> Service:
        """How the orders fare under the entry's plan."""
        return Service(self.book, entry.flown)

    def series_of(self, entry: Entry) -> Series:
        """The series that the entry is in."""
        return next(each for each in self.series if any(e is entry for e in each.entries))

    def summary(self, entry: Entry) -> dict[str, str]:
        """The entry's figures by their headings, the two objectives first."""
        return self.units.summary(entry.point, self.second.measure, self.second.versus)

    def title(self, entry: Entry) -> str:
        """The entry's number, objectives and verdict, on one line."""
        objectives = [" ".join(pair) for pair in self.summary(entry).items()][:2]
        named = f" ({self.series_of(entry).label})" if len(self.series) > 1 else ""
        return f"Point {entry.number}: {', '.join(objectives)}, {entry.verdict}{named}"

    @cached_property
    def alarms(self) -> list[str]:
        """A line for each kind of fault, with the points that have it."""
        numbers: dict[str, list[str]] = {}
        for entry in self.entries:
            if entry.faults:
                numbers.setdefault(entry.verdict, []).append(str(entry.number))
        return [
            f"At fault ({verdict}): point{'s' * (len(each) > 1)} {', '.join(each)}."
            for verdict, each in numbers.items()
        ]

    def particulars(self, entry: Entry | None) -> list[str]:
        """The waits of a plan, the orders that it misses, and a variant's own variables."""
        if entry is None or entry.evaluation is None:
            return []
        lines = self.service(entry).lines(self.units)
        if variables := [f"{name} = {x:g}" for name, x in entry.point.variables.items() if x]:
            lines.append(f"Variables that are not 0: {listed(variables)}.")
        return lines

    def preface(self, entry: Entry | None = None) -> list[str]:
        """What a reader must know, in every kind of report. That of one plan begins with it."""
        lines = [f"{self.title(entry)}.", *self.particulars(entry)] if entry else []
        for each in self.series:
            size = count(len(each.entries), "point") if each.entries else "No plan"
            lines.append(f"{each.label}: " * (len(self.series) > 1) + f"{size}: {each.status}.")
        return [*lines, *self.alarms, *self.notes, *assumptions(self.instance)]

    def compromise(self, cost_weight: float) -> Entry | None:
        """The eq. 37 choice on the first front that has a feasible plan, or else any point."""
        groups = [[entry for entry in series.entries if entry.sound] for series in self.series]
        entries = next((group for group in groups if group), list(self.entries))
        if not entries:
            return None
        front = replace(
            self.series_of(entries[0]).front,
            points=tuple(entry.point for entry in entries),
            time_measure=self.second.measure,
            versus=self.second.versus,
        )
        best = front.compromise(cost_weight)
        return next(entry for entry in entries if entry.point is best)

    @cached_property
    def shown(self) -> Entry | None:
        """The point that was asked for, or else the eq. 37 choice."""
        if self.asked is None:
            return self.compromise(self.cost_weight)
        matches = [entry for entry in self.entries if entry.given is self.asked]
        matches += [entry for entry in self.entries if entry.given == self.asked]
        if not matches:
            raise InputError("the point to show is on none of the fronts")
        return matches[0]

    def require_shown(self) -> Entry:
        """The point shown, for outputs that are nothing without one."""
        if self.shown is None:
            raise NoPlanError(
                f"the front of {self.instance.name} has no point: {self.series[0].status}"
            )
        return self.shown
