"""How a plan serves people: how long they wait, by class, and who is missed, by group."""

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property
from statistics import fmean
from typing import NamedTuple

from dlrp.instances.evaluator import Evaluation
from dlrp.instances.instance import Site
from dlrp.reports.content.orders import Book, place_of
from dlrp.reports.content.units import Units
from dlrp.text import count


class Waits(NamedTuple):
    """The orders of one class, and the seconds from release to service of those served."""

    name: str
    orders: int
    waits_s: list[float]

    def in_words(self, units: Units) -> str:
        """The mean and the longest."""
        if not self.waits_s:
            return "none served"
        mean, longest = units.wait(fmean(self.waits_s)), units.wait(max(self.waits_s))
        return f"mean {mean} min, longest {longest} min"


class Shortfall(NamedTuple):
    """The orders that a group goes without, the most urgent first, and their share of its need."""

    group: str
    orders: int
    missed: list[Site]
    unmet: float


@dataclass(frozen=True)
class Service:
    """A flown plan as the orders fare under it. Sites that its front skips are missed too."""

    book: Book
    flown: Evaluation

    @cached_property
    def missed(self) -> list[Site]:
        """The orders that no drone serves."""
        return [site for site in self.book.instance.sites if site.id not in self.flown.waits_s]

    @cached_property
    def overall(self) -> Waits:
        """The waits of all orders."""
        return Waits("all", len(self.book.instance.sites), list(self.flown.waits_s.values()))

    @cached_property
    def by_class(self) -> list[Waits]:
        """The waits of each class, the most urgent first; none if all orders are alike."""
        book, waits_s, members = self.book, self.flown.waits_s, defaultdict(list)
        for name in sorted(book.priorities, key=lambda name: -book.priorities[name]):
            members[book.classes[name]].append(name)
        return [
            Waits(label, len(names), [waits_s[name] for name in names if name in waits_s])
            for label, names in members.items()
            if label
        ]

    @cached_property
    def by_group(self) -> list[Shortfall]:
        """Each group that misses an order, the worst off first. Lone sites share a nameless one."""
        sites, members, shortfalls = self.book.instance.sites, defaultdict(list), []
        grouped = any(site.group or site.place for site in sites)
        for site in sites:
            members[site.group or place_of(site) if grouped else ""].append(site)
        for group, own in members.items():
            if missed := [site for site in own if site.id not in self.flown.waits_s]:
                missed.sort(key=lambda site: -self.book.priorities[site.id])
                unmet = sum(site.priority for site in missed) / sum(site.priority for site in own)
                shortfalls.append(Shortfall(group, len(own), missed, unmet))
        return sorted(shortfalls, key=lambda shortfall: -shortfall.unmet)

    def wait_rows(self) -> list[dict[str, str | float | None]]:
        """A row for each class, and one for all, in minutes."""
        return [
            {
                "Class": name,
                "Served": len(waits_s),
                "Missed": orders - len(waits_s),
                "Mean wait (min)": round(fmean(waits_s) / 60, 1) if waits_s else None,
                "Longest wait (min)": round(max(waits_s) / 60, 1) if waits_s else None,
            }
            for name, orders, waits_s in (*self.by_class, self.overall)
        ]

    def lines(self, units: Units) -> list[str]:
        """The waits and the missed, as every plan shows them."""
        classes = "".join(f"; {each.name}: {each.in_words(units)}" for each in self.by_class)
        waits = [f"Waits: {self.overall.in_words(units)}{classes}."] if self.flown.waits_s else []
        return waits + self.missed_lines()

    def missed_lines(self) -> list[str]:
        """A line for each group that misses an order."""
        lines = []
        for group, orders, missed, _ in self.by_group:
            where, among = f" in {group}" * bool(group), count(orders, self.book.noun)
            names = ", ".join(map(self.book.label, missed))
            lines.append(f"Missed{where}, {len(missed)} of {among}: {names}.")
        return lines
