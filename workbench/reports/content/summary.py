"""A plan in plain words, for a reader who knows nothing of optimisation."""

import math
from collections.abc import Iterator
from statistics import fmean

from dlrp.instances.fields import listed
from dlrp.reports.content.entries import Entry
from dlrp.reports.content.tradeoffs import ladder, purchase
from dlrp.reports.content.view import View
from dlrp.text import count


def plain_words(view: View, entry: Entry | None) -> list[str]:
    """Short paragraphs: what flies, how people fare, the other choices, and how sure this is."""
    if entry is None:
        return ["There is no plan to fly. The notes below say what is known."]
    if entry.evaluation is None:
        return [f"Point {entry.number} is only a pair of figures. It has no plan to fly."]
    parts = _flights, _waits, _missed, _choices, _certainty
    return [text for part in parts if (text := " ".join(part(view, entry)))]


def _flights(view: View, entry: Entry) -> Iterator[str]:
    units, trips, orders = view.units, entry.trips, view.service(entry).overall
    if entry.faults and entry.verdict == "breaks a rule":
        yield "Do not fly this plan: it breaks a rule."
    everyone, cost = count(orders.orders, view.book.noun), units.money(entry.point.cost)
    if not trips:
        yield f"This plan flies no drone and serves none of the {everyone}. It costs {cost}."
        return
    served = len(orders.waits_s)
    share = f"{served:,} of the" if served < orders.orders else "all" if served > 1 else "the"
    yield f"This plan serves {share} {everyone}, at a cost of {cost}."
    drones = count(len({trip.drone for trip in trips}), "drone")
    bases = listed(dict.fromkeys(trip.hospital for trip in trips), 4)
    yield f"It takes {drones} and {count(len(trips), 'trip')}, from {bases}."
    first, last = min(trip.depart_s for trip in trips), max(trip.return_s for trip in trips)
    if units.start_time:
        yield f"Flights run from {units.moment(first)} to {units.moment(last)}."
    else:
        yield f"The last drone is back {units.wait(last)} minutes after the start."


def _waits(view: View, entry: Entry) -> Iterator[str]:
    waits, wait = entry.flown.waits_s, view.units.wait
    if not waits:
        return
    longest = max(waits, key=waits.__getitem__)
    yield (
        f"The wait for a drone is {wait(fmean(waits.values()))} minutes on average, and "
        f"{wait(waits[longest])} at the longest, for {longest}."
    )
    if urgent := [waits[name] for name in view.book.urgent if name in waits]:
        yield f"The urgent {view.book.noun}s that are served wait {wait(max(urgent))} at most."


def _missed(view: View, entry: Entry) -> Iterator[str]:
    book, service = view.book, view.service(entry)
    if not (missed := service.missed):
        return
    are = "is" if len(missed) == 1 else "are"
    named = listed((site.id for site in missed), 5)
    yield f"{count(len(missed), book.noun)} {are} not served: {named}."
    if book.urgent:
        urgent = sum(site.id in book.urgent for site in missed)
        yield f"Urgent among them: {urgent or 'none'}."
    if entry.flown.miss_cost:
        yield f"The cost includes {view.units.money(entry.flown.miss_cost)} for going without."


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
