"""Completion bounds: the least that the rest of a trip can add to a label.

A dynamic program finds the best walks home that keep one load's limit, never turn straight back,
and do not return to a site that they still remember. The rest of every true trip is such a walk,
and all that the walks leave out (energy for the load, cuts, drone time) can only add to its value.

A walk remembers only the first few neighbours of each site. With none the table is cheap, and good
for short trips. Each one more doubles it, and stops more of the cycles that long walks profit by.
"""

import numpy as np
from numpy.typing import NDArray

from dlrp.instances.network import Floats, Ints
from dlrp.instances.runtime.compiler import ENTRY, SMALL, kernel
from dlrp.instances.segments import least, most
from dlrp.mip.trips.core.pricing.graph import Graph
from dlrp.mip.trips.core.pricing.neighbourhoods import Neighbourhoods

Moves = NDArray[np.uint16]

SPARSE = 16
"""A graph that has so many pairs of places for each arc is quicker to read arc by arc."""

RELATED = 32
"""The table of moves has room for so many arcs for each site."""


def with_bounds(graph: Graph, near: Neighbourhoods, depth: int, tolls: tuple[float, ...]) -> Graph:
    """The graph with its bounds, from walks that remember ``depth`` neighbours of each site.

    Each of the ``tolls`` gives a further table, in which a second also costs so many times what
    the best walk gains in one. Together they say how long the rest of a trip must be to gain a
    given amount, and so what it must pay for its time. Any positive toll is valid.
    """
    if not graph.frame["rooms"]:
        return graph
    depth = min(depth, near.sites.shape[1] - 1)
    graph, arcs, tables = _bounded(graph, near, depth), graph.starts[-2], []
    charges = np.multiply(tolls, max(-least_value(graph), 0.0) / graph.frame["horizon"])
    for charge in (charges := charges[charges > 0]).tolist():
        places = graph.places.copy()
        places["value"] += charge * places["service"]
        values = graph.values[:arcs] + charge * graph.arcs["seconds"][:arcs]
        tolled = graph._replace(places=places, values=values)
        tables.append(_bounded(tolled, near, min(depth, 6)).completion)
    return graph._replace(hurried=np.stack(tables), tolls=charges) if tables else graph


def _bounded(graph: Graph, neighbourhoods: Neighbourhoods, depth: int) -> Graph:
    rooms, places, states = graph.frame["rooms"], len(graph.places), 1 << depth
    onward, second = np.empty((rooms, places)), np.empty((rooms, places))
    towards = np.empty((rooms, places), np.int64)
    if not depth and places**2 < SPARSE * graph.starts[-2]:
        best, table = np.empty((rooms, places)), np.full((places, places), np.inf)
        graph = graph._replace(completion=best.reshape(rooms, places, 1), onward=onward)
        _complete_densely(graph, table, best, second, towards)
        return graph
    graph = graph._replace(completion=np.empty((rooms, places, states + 1)), onward=onward)
    rows = np.zeros(len(graph.heads) if depth else 0, np.int64)
    moves = np.empty((RELATED * places if depth else 0, states), np.uint16)
    if depth:
        _relate(graph, *neighbourhoods, depth, rows, moves)
    _complete(graph, rows, moves, second, towards)
    return graph


def bound_steps(graph: Graph) -> int:
    """The work of making a graph and its bounds, in steps of labelling."""
    (rooms, places, states), arcs = graph.completion.shape, int(graph.starts[-2])
    each = places**2 // 200 if states == 1 else arcs // 25 + places + places * states // 10
    return arcs // 2 + rooms * each * (1 + len(graph.tolls))


def least_value(graph: Graph) -> float:
    """No trip of the graph is worth less."""
    return float(graph.completion[-1, graph.frame["home"], 0])


@kernel(**ENTRY)
def _relate(
    graph: Graph,
    sites: NDArray[np.int16],
    ranks: NDArray[np.int8],
    depth: int,
    rows: Ints,
    moves: Moves,
) -> None:
    """Give arcs a row of ``moves``: the memory at the head, for each memory at the tail.

    A memory that holds the head leads to the state past the last, whose bound is infinite. An arc
    left with row 0 forgets everything, which can only lower the bounds.
    """
    home, barred, row = graph.frame.home, 1 << depth, 1
    for tail in range(len(graph.places)):
        for arc in range(graph.starts[tail], graph.starts[tail + 1]):
            head = np.int64(graph.heads[arc])
            if home in (head, tail) or row == len(moves):
                continue
            related = False
            for rank in range(depth + 1):
                related |= 0 <= ranks[head, sites[tail, rank]] <= depth
            if not related:
                continue
            rank = ranks[head, tail]
            moves[row, 0] = 1 << rank - 1 if 0 < rank <= depth else 0
            for bit in range(depth):
                rank = ranks[head, sites[tail, bit + 1]]
                added = barred if rank == 0 else 1 << rank - 1 if 0 < rank <= depth else 0
                for state in range(1 << bit):
                    moves[row, state + (1 << bit)] = min(moves[row, state] | added, barred)
            rows[arc], row = row, row + 1


@kernel(**SMALL)
def _lower(bounds: Floats, moves: Moves, beyond: Floats, step: float, at_least: float) -> None:
    """Lower each memory's bound to that of a step to a place with the bounds ``beyond``."""
    for state in range(np.uint64(len(moves))):
        bounds[state] = least(bounds[state], most(step + beyond[moves[state]], at_least))


@kernel(**ENTRY)
def _complete(graph: Graph, rows: Ints, moves: Moves, second: Floats, towards: Ints) -> None:
    """Each amount of room starts from the bounds of the last, so that few arcs change anything.

    ``towards`` is the next place of the best walk with an empty memory, and ``second`` the value of
    the best that goes elsewhere.
    """
    best, places, home = graph.completion, graph.places, graph.frame.home
    for room in range(len(best)):
        for place in range(len(places)):
            if place != home and graph.starts[place] == graph.starts[place + 1]:
                graph.onward[room, place] = np.inf  # so no walk looks at its bounds
                continue
            left = room - places[place].units
            onward = places[place].value + best[left, place, 0] if left >= 0 else np.inf
            graph.onward[room, place] = 0.0 if place == home else onward
            second[room, place] = second[room - 1, place] if room else np.inf
            towards[room, place] = towards[room - 1, place] if room else home
            for state in range(np.uint64(best.shape[2])):
                best[room, place, state] = best[room - 1, place, state] if room else np.inf
        for place in range(len(places)):
            if graph.starts[place] < graph.starts[place + 1]:
                _try_arcs(graph, rows, moves, second, towards, room, place)


@kernel(**SMALL)
def _try_arcs(
    graph: Graph, rows: Ints, moves: Moves, second: Floats, towards: Ints, room: int, place: int
) -> None:
    best, places, home = graph.completion, graph.places, graph.frame.home
    onward = graph.onward[room]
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
        if states > 1 and rows[arc]:
            value = most(value, step + best[left, head, moves[rows[arc], 0]])
            if value < bounds[states - 1]:
                _lower(bounds, moves[rows[arc]], best[left, head], step, value)
        elif value < bounds[states - 1]:
            for state in range(np.uint64(states)):
                bounds[state] = least(bounds[state], value)
        if head == choice:
            lowest = least(lowest, value)
        elif value < lowest:
            lowest, next_lowest, choice = value, lowest, head
        else:
            next_lowest = least(next_lowest, value)
        useless = most(next_lowest, bounds[states - 1])
    second[room, place], towards[room, place] = next_lowest, choice


@kernel(**ENTRY)
def _complete_densely(
    graph: Graph, table: Floats, best: Floats, second: Floats, towards: Ints
) -> None:
    """The same without memories, from a table of the arcs by head and tail. It is vectorised."""
    places, home = graph.places, graph.frame.home
    for tail in range(len(places)):
        for arc in range(graph.starts[tail], graph.starts[tail + 1]):
            table[graph.heads[arc], tail] = graph.values[arc]
    for room in range(len(best)):
        lowest, next_lowest, choice = best[room], second[room], towards[room]
        for tail in range(len(places)):
            lowest[tail] = best[room - 1, tail] if room else table[home, tail]
            next_lowest[tail] = second[room - 1, tail] if room else np.inf
            choice[tail] = towards[room - 1, tail] if room else home
        for head in range(len(places)):
            left = room - places[head].units
            onward = places[head].value + best[left, head] if left >= 0 else np.inf
            graph.onward[room, head] = 0.0 if head == home else onward
            if head == home or onward == np.inf:
                continue
            same = left > 0 and best[left, head] == best[left - 1, head]
            if same and second[left, head] == second[left - 1, head]:
                continue
            back, otherwise = towards[left, head], places[head].value + second[left, head]
            back, arcs = -1 if back == home else back, table[head]
            for tail in range(len(places)):
                value = arcs[tail] + (otherwise if tail == back else onward)
                beaten = np.inf if choice[tail] == head else most(value, lowest[tail])
                next_lowest[tail] = least(next_lowest[tail], beaten)
                choice[tail] = head if value < lowest[tail] else choice[tail]
                lowest[tail] = least(value, lowest[tail])
