"""How urgent and missed orders stand out, alike on the map and on the timeline."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

from dlrp.instances.instance import Site
from dlrp.reports.charts.marks import FAULT, INK, URGENT, WHITE, Layer, Mark, Style
from dlrp.reports.content.orders import Book

Marked = Iterable[tuple[Mark, Sequence[Site]]]
"""Marks, each with the orders that it stands for."""

STAR = Style("dot", INK, URGENT, 0.9, shape="star", size=17)
CROSS = Style("dot", FAULT, width=2.4, shape="cross", size=10)
MISSED_NAME = Style("label", FAULT, size=11, bold=True)


def urgent_layers(book: Book, served: Marked) -> list[Layer]:
    """A star where an urgent order is served. The highest priority has the brightest."""
    top, lesser = [], []
    for mark, sites in served:
        if any(site.id in book.most_urgent for site in sites):
            top.append(mark)
        elif any(site.id in book.urgent for site in sites):
            lesser.append(mark)
    words = "urgent" if book.most_urgent == book.urgent else "most urgent"
    return [
        Layer("urgent", STAR._replace(fill=WHITE, size=13), lesser, "urgent"),
        Layer("urgent", STAR, top, words),
    ]


def missed_layers(book: Book, missed: Marked) -> list[Layer]:
    """A cross where an order is missed, or a red star if it is urgent."""
    marks = defaultdict(list)
    for mark, sites in missed:
        marks[any(site.id in book.urgent for site in sites)].append(mark)
    star = STAR._replace(colour=WHITE, fill=FAULT, size=21)
    return [
        Layer("missed", CROSS, marks[False], "not served"),
        Layer("missed", star, marks[True], "urgent, not served"),
    ]
