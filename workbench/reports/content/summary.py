"""A plan in plain words, for a reader who knows nothing of optimisation."""

import math
from collections.abc import Iterator
from statistics import fmean

from dlrp.instances.clock import clock_text
from dlrp.instances.fields import listed
from dlrp.reports.content.entries import Entry
from dlrp.reports.content.tradeoffs import ladder, purchase
from dlrp.reports.content.view import View
from dlrp.text import count

MOST_NAMES = 5


def plain_words(view: View, entry: Entry | None) -> list[str]:
    """Short paragraphs: what flies, how people fare, the other choices, and how sure this is."""
    if entry is None:
        return ["There is no plan to fly. The notes below say what is known."]
    if entry.evaluation is None:
        return [f"Point {entry.number} is only a pair of figures. It has no plan to fly."]
    parts = _flights, _waits, _missed, _choices, _certainty
    return [text for part in parts if (text := " ".join(part(view, entry)))]


def _some(names: list[str]) -> str:
    """A few names, as a sentence lists them."""
    if not 1 < len(names) <= MOST_NAMES:
        return listed(names, MOST_NAMES)
    return f"{', '.join(names[:-1])} and {names[-1]}"


def _flights(view: View, entry: Entry) -> Iterator[str]:
    units, trips, orders = view.units, entry.trips, view.service(entry).overall
    if entry.verdict == "breaks a rule":
        yield "Do not fly this plan: it breaks a rule."
    everyone, cost = count(orders.orders, view.book.noun), units.money(entry.point.cost)
    if not trips:
        yield f"This plan flies no drone and serves no {view.book.noun}. It costs {cost}."
        return
    served = len(orders.waits_s)
    share = f"{served:,} of the" if served < orders.orders else "all" if served > 1 else "the"
    yield f"This plan serves {share} {everyone}, at a cost of {cost}."
    drones = count(len({trip.drone for trip in trips}), "drone")
    bases = _some(list(dict.fromkeys(trip.hospital for trip in trips)))
    yield f"It takes {drones} and {count(len(trips), 'trip')}, from {bases}."
    first, last = min(trip.depart_s for trip in trips), max(trip.return_s for trip in trips)
    if units.start_time:
        begin, end = clock_text(units.start_time, first), clock_text(units.start_time, last + 59)
        yield f"Flights run from {begin} to {end}."
    else:
        yield f"The last drone is back {units.wait(last)} minutes after the start."


def _waits(view: View, entry: Entry) -> Iterator[str]:
    waits, wait = entry.flown.waits_s, view.units.wait
    if not waits:
        return
    longest = max(waits, key=waits.__getitem__)
    since = "ordering" if any(site.release_s for site in view.instance.sites) else "the start"
    yield (
        f"The wait from {since} to service is {wait(fmean(waits.values()))} minutes on average, "
        f"and {wait(waits[longest])} at the longest, for {longest}."
    )
    if urgent := [waits[name] for name in view.book.urgent if name in waits]:
        yield f"No urgent {view.book.noun} that is served waits over {wait(max(urgent))} minutes."


def _missed(view: View, entry: Entry) -> Iterator[str]:
    book, service = view.book, view.service(entry)
    if not (missed := service.missed):
        return
    are = "is" if len(missed) == 1 else "are"
    named = _some(sorted((site.id for site in missed), key=lambda name: -book.priorities[name]))
    yield f"{count(len(missed), book.noun)} {are} not served: {named}."
    if book.urgent:
        urgent = sum(site.id in book.urgent for site in missed)
        yield f"Urgent among them: {urgent or 'none'}."
    if entry.flown.miss_cost:
        yield f"What is left out makes up {view.units.money(entry.flown.miss_cost)} of the cost."


def _choices(view: View, entry: Entry) -> Iterator[str]:
    steps = ladder(view.series_of(entry).entries)
    position = next((k for k, step in enumerate(steps) if step is entry), None)
    if position is None or len(steps) == 1:
        return
    yield f"It is one of {len(steps)} choices, each a numbered point on the chart."
    for k, words in ((position - 1, "next cheaper"), (position + 1, "next dearer")):
        if 0 <= k < len(steps):
            bought = purchase(view.units, view.second, entry.point, steps[k].point)
            yield f"The {words}, point {steps[k].number}, {bought}."
    yield view.second.words.meaning


def _certainty(view: View, entry: Entry) -> Iterator[str]:
    if entry.faults:
        if entry.verdict != "breaks a rule":
            yield "It can be flown, but its file states figures that it does not reach."
        return
    as_good = f"plan that does as well on {view.second.words.name}"
    if entry.point.proven:
        yield f"It is proven that no {as_good} is cheaper."
    elif (gap := entry.point.gap) is not None:
        percent = math.ceil(1000 * gap) / 10
        yield f"It keeps every rule, and no {as_good} is more than {percent:g}% cheaper."
    else:
        yield "It keeps every rule, but a better plan may exist."
