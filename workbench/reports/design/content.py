"""What is said of a design, whether on a terminal or on a page."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from dlrp.instances.fields import listed
from dlrp.instances.results.design import Alternative, Design, in_words
from dlrp.text import count

_NO_PLAN = "no plan"
_NO_DESIGN = {
    "infeasible": "It is proven that no network serves every day.",
    "unknown": "No network was found that serves every day, and none is ruled out.",
}


class Table(NamedTuple):
    """The first row is the head. The columns of ``words`` are text, and the others numbers."""

    title: str
    rows: list[Sequence[str]]
    words: tuple[int, ...]
    marked: int | None = None


def summary(design: Design) -> Iterator[str]:
    """The result in a few sentences."""
    if design.cost is None and not design.given:
        yield _NO_DESIGN.get(design.status, "")
        return
    which = "given" if design.given else "best" if design.status == "exact" else "best found"
    yield f"The network ({which}): {in_words(design.network)}."
    if design.cost is None:
        yield "It has no plan for some of the days."
        return
    days, fixed = sum(day.out is None for day in design.days), design.fixed_cost or 0.0
    yield (
        f"Over {count(days, 'day')} it costs {money(design.cost)} a day: {money(fixed)} for "
        f"hospitals and drones, and on average {money(design.cost - fixed)} for flying and missed "
        "orders."
    )
    if design.outage:
        yield f"Each open hospital is out on {100 * design.outage:g}% of the days."
    rival = "way to plan the days with it" if design.given else "network"
    if design.status == "exact":
        yield f"Status exact: no {rival} costs less."
    elif design.gap is not None and design.cost_bound is not None:
        least = money(design.cost_bound)
        gap = f"{design.gap:.2%}" if design.gap >= 1e-4 else "under 0.01%"
        yield f"Status partial: no {rival} costs less than {least}, a gap of {gap}."
    yield from _saving(design, design.cost)


def tables(design: Design) -> Iterator[Table]:
    """The comparisons that have any rows."""
    if design.sizes:
        title = "This network" if design.given else "The best found for each size of fleet"
        title += "; the worst day is one without an outage" if design.outage else ""
        head = "drones", "cost", "served", "worst day", "served then", "cost then", "network"
        rows = [
            (str(each.drones), *_outcome(each), in_words(each.network)) for each in design.sizes
        ]
        own = (k for k, each in enumerate(design.sizes, 1) if each.network == design.network)
        yield Table(title, [head, *rows], (3, 6), next(own, None))
    if design.single_days and design.cost is not None:
        rows = [
            (
                listed(each.days, 3),
                _more(each, design.cost),
                _share(each.served),
                in_words(each.network),
            )
            for each in design.single_days
        ]
        heads = "designed for", "costs more by", "served", "network"
        yield Table("Networks designed for one day, over all the days", [heads, *rows], (0, 3))
    if design.losses and design.cost is not None:
        rows = [
            (
                loss.hospital,
                _range(loss.extra_cost_bound, loss.extra_cost, design.cost),
                _share(loss.served),
                listed(loss.unserved, 3),
            )
            for loss in design.losses
        ]
        lost = [("without", "a day costs more by", "served", "no plan found for"), *rows]
        width = 4 if any(loss.unserved for loss in design.losses) else 3
        yield Table("The loss of a hospital and its drones", [row[:width] for row in lost], (0, 3))


def day_table(design: Design, with_outages: bool) -> Table:
    """Each day's cost and missed orders."""
    rows: list[Sequence[str]] = [("day", "weight", "orders", "drones flown", "cost", "missed")]
    for day in design.days:
        if with_outages or day.out is None:
            name = day.name if day.out is None else f"{day.name}, {day.out} out"
            flown = "" if day.plan is None else str(len(day.plan))
            missed = listed(day.missed, 100 if with_outages else 4)
            rows.append(
                (
                    name,
                    f"{day.weight:.4g}",
                    str(day.orders),
                    flown,
                    _NO_PLAN if day.cost_bound == math.inf else money(day.cost),
                    missed,
                )
            )
    return Table("Each day's flying and missed orders", rows, (0, 5))


def money(amount: float | None) -> str:
    """To the cent, or to four digits where that would hide it."""
    if amount is None:
        return "none found"
    return f"{amount:,.2f}" if abs(amount) >= 1 or abs(amount) < 1e-9 else f"{amount:.4g}"


def _share(share: float | None) -> str:
    """Rounded down, so that 100% means all."""
    return "" if share is None else f"{math.floor(1000 * share + 1e-9) / 10:.1f}%"


def _outcome(each: Alternative) -> tuple[str, ...]:
    worst = "" if each.worst_cost is None else money(each.worst_cost)
    return (
        _NO_PLAN if each.cost_bound == math.inf else money(each.cost),
        _share(each.served),
        each.worst_day or "",
        _share(each.worst_served),
        worst,
    )


def _more(each: Alternative, cost: float) -> str:
    """A range, unless the other network's days are proven."""
    if each.cost is None:
        words = _NO_PLAN if each.cost_bound == math.inf else "no plan found"
        return f"{words} for {each.worst_day}" if each.worst_day else words
    return _range((each.cost_bound or 0.0) - cost, each.cost - cost, cost)


def _range(least: float | None, most: float | None, scale: float) -> str:
    """One amount if the two all but agree. Neither is below 0."""
    if most is None:
        return money(None)
    least, most = max(least or 0.0, 0.0), max(most, 0.0)
    return money(most) if most - least <= 1e-5 * scale else f"{money(least)} to {money(most)}"


def _saving(design: Design, cost: float) -> Iterator[str]:
    if not design.single_days or len({day.name for day in design.days}) == 1:
        return
    best = min(design.single_days, key=lambda each: math.inf if each.cost is None else each.cost)
    if best.cost is None:
        yield "No network designed for a single day was found to serve all the days."
    elif best.network == design.network:
        yield f"Designing for {listed(best.days, 3)} alone gives this network too."
    else:
        best = best._replace(cost_bound=min(each.cost_bound or 0.0 for each in design.single_days))
        yield (
            f"It saves {_more(best, cost)} a day against the best network designed for a single "
            f"day, that of {best.days[0]}."
        )
