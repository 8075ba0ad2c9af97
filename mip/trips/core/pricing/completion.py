"""Completion bounds: the least that the rest of a trip can add to a label.

A dynamic program finds the best walks home that keep one load's limit, never turn straight back,
and do not return to a site that they still remember. The rest of every true trip is such a walk,
and all that the walks leave out (energy for the load, cuts, drone time) can only add to its value.

A walk remembers only the first few neighbours of each site. With none the table is cheap, and good
for short trips. Each one more doubles it, and stops more of the cycles that long walks profit by.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dlrp.instances.network import Floats, Ints
from dlrp.instances.runtime.compiler import ENTRY, SMALL, kernel
from dlrp.instances.segments import least, most
from dlrp.mip.trips.core.pricing.graph import Graph

RELATED = 32  # the table of moves has room for so many arcs for each site


class Walks(NamedTuple):
    """The last two are by room and place, for the walks with an empty memory."""

    rows: Ints  # by arc: its row of ``moves``
    moves: NDArray[np.uint16]  # the memory at an arc's head, for each memory at its tail
    towards: Ints  # the next place of the best
    second: Floats  # the value of the best that goes elsewhere


def with_bounds(graph: Graph, depth: int, tolls: tuple[float, ...]) -> Graph:
    """The graph with its bounds, from walks that remember ``depth`` neighbours of each site.

    Each of the ``tolls`` gives a further table, in which a second also costs so many times what
    the best walk gains in one. Together they say how long the rest of a trip must be to gain a
    given amount, and so what it must pay for its time. Any positive toll is valid.
    """
    if not graph.frame["rooms"]:
        return graph
    depth = min(depth, graph.terms.near.sites.shape[1] - 1)
    graph, tables = _bounded(graph, depth), []
    charges = np.multiply(tolls, max(-graph.least_value, 0.0) / graph.frame["horizon"])
    for charge in (charges := charges[charges > 0]).tolist():
        places = graph.places.copy()
        places["value"] += charge * places["service"]
        values = graph.values + charge * graph.arcs["seconds"]
        tolled = graph._replace(places=places, values=values)
        tables.append(_bounded(tolled, min(depth, 6)).completion)
    return graph._replace(hurried=np.stack(tables), tolls=charges) if tables else graph


def _bounded(graph: Graph, depth: int) -> Graph:
    cells, states = (graph.frame["rooms"], len(graph.places)), 1 << depth
    graph = graph._replace(completion=np.empty((*cells, states + 1)), onward=np.empty(cells))
    rows, moves = np.zeros(len(graph.heads), int), np.empty((RELATED * cells[1], states), np.uint16)
    _complete(graph, Walks(rows, moves, np.empty(cells, int), np.empty(cells)), depth)
    return graph


@kernel(**SMALL)
def _relate(graph: Graph, walks: Walks, depth: int) -> None:
    """Give a row of moves to the arcs between places that have neighbours in common.

    A memory that holds the head leads to the state past the last, whose bound is infinite. An arc
    left with row 0 forgets everything, which can only lower the bounds.
    """
    (sites, ranks), moves, barred, row = graph.terms.near, walks.moves, 1 << depth, 1
    for tail in range(len(graph.places) if depth else 0):
        for arc in range(graph.starts[tail], graph.starts[tail + 1]):
            head, related = np.int64(graph.heads[arc]), False
            for rank in range(depth + 1):
                related |= 0 <= ranks[head, sites[tail, rank]] <= depth
            if not related or graph.frame.home in (head, tail) or row == len(moves):
                continue
            rank = ranks[head, tail]
            moves[row, 0] = 1 << rank - 1 if 0 < rank <= depth else 0
            for bit in range(depth):
                rank = ranks[head, sites[tail, bit + 1]]
                added = barred if rank == 0 else 1 << rank - 1 if 0 < rank <= depth else 0
                for state in range(1 << bit):
                    moves[row, state + (1 << bit)] = min(moves[row, state] | added, barred)
            walks.rows[arc], row = row, row + 1


@kernel(**ENTRY)
def _complete(graph: Graph, walks: Walks, depth: int) -> None:
    """Each amount of room starts from the bounds of the last, so that few arcs change anything."""
    best, places, home = graph.completion, graph.places, graph.frame.home
    _relate(graph, walks, depth)
    for room in range(len(best)):
        for place in range(len(places)):
            if place != home and graph.starts[place] == graph.starts[place + 1]:
                graph.onward[room, place] = np.inf  # so no walk looks at its bounds
                continue
            left = room - places[place].units
            onward = places[place].value + best[left, place, 0] if left >= 0 else np.inf
            graph.onward[room, place] = 0.0 if place == home else onward
            walks.second[room, place] = walks.second[room - 1, place] if room else np.inf
            walks.towards[room, place] = walks.towards[room - 1, place] if room else home
            for state in range(np.uint64(best.shape[2])):
                best[room, place, state] = best[room - 1, place, state] if room else np.inf
        for place in range(len(places)):
            if graph.starts[place] < graph.starts[place + 1]:
                _try_arcs(graph, walks, room, place)


@kernel(**SMALL)
def _try_arcs(graph: Graph, walks: Walks, room: int, place: int) -> None:
    best, places, home = graph.completion, graph.places, graph.frame.home
    (rows, moves, towards, second), onward = walks, graph.onward[room]
    bounds, states = best[room, place], best.shape[2] - 1
    lowest, next_lowest, choice = bounds[0], second[room, place], towards[room, place]
    useless = most(next_lowest, bounds[states - 1])
    for arc in range(np.uint64(graph.starts[place]), np.uint64(graph.starts[place + 1])):
        value = graph.values[arc] + onward[graph.heads[arc]]
        if value >= useless:
            continue
        head = np.int64(graph.heads[arc])
        left, step = room - places[head].units, graph.values[arc] + places[head].value
        if home not in (head, place) and towards[left, head] == place:
            value = step + second[left, head]
        onto, beyond = moves[rows[arc]], best[left, head]
        value = most(value, step + beyond[onto[0]]) if rows[arc] else value
        if value < bounds[states - 1]:
            for state in range(np.uint64(states)):
                own = most(step + beyond[onto[state]], value) if rows[arc] else value
                bounds[state] = least(bounds[state], own)
        if head == choice:
            lowest = least(lowest, value)
        elif value < lowest:
            lowest, next_lowest, choice = value, lowest, head
        else:
            next_lowest = least(next_lowest, value)
        useless = most(next_lowest, bounds[states - 1])
    second[room, place], towards[room, place] = next_lowest, choice
