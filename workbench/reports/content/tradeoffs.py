"""What each further sum of money buys along a front."""

from collections.abc import Iterable

from dlrp.instances.results.claims import Resolution, efficient
from dlrp.instances.results.front import Point
from dlrp.reports.content.entries import Entry
from dlrp.reports.content.second import Second
from dlrp.reports.content.units import Units


def ladder(entries: Iterable[Entry]) -> list[Entry]:
    """The sound entries that no other of them matches or beats, the cheapest first."""
    sound = {id(entry.point): entry for entry in entries if entry.sound and not entry.faults}
    kept = efficient((entry.point for entry in sound.values()), Resolution(0, 1e-6))
    return [sound[id(point)] for point in kept]


def gain(units: Units, second: Second, held: Point, other: Point) -> str:
    """How the second objective changes from the point held to another."""
    change = other.second - held.second
    words = second.words.less if change < 0 else second.words.more
    return words.format(units.amount(abs(change), second))


def purchase(units: Units, second: Second, held: Point, other: Point) -> str:
    """What another point costs or saves, and for what, as the rest of a sentence about it."""
    money = units.money(abs(other.cost - held.cost))
    if other.cost < held.cost:
        return f"saves {money}, with {gain(units, second, held, other)}"
    return f"costs {money} more, for {gain(units, second, held, other)}"
