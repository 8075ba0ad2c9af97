"""One base's pricing graph, read forwards or backwards.

Backwards, the graph is its own mirror image: legs are reversed, deliveries and pickups swap, and
so do releases and return deadlines on a clock that runs back from the horizon. One labelling
algorithm therefore serves both directions.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dlrp.instances.network import Flags, Floats, Ints
from dlrp.instances.runtime.compiler import ENTRY, kernel
from dlrp.instances.runtime.records import record_type
from dlrp.mip.trips.pricing.prices import Prices
from dlrp.mip.trips.problem import Problem, Record, Records

Indices = NDArray[np.uint32]

PLACE = record_type(
    "units",
    "value own delivery pickup release ready deliver_by return_by service homeward homeward_energy",
)
ARC = record_type("", "seconds cost energy per_kg")
FRAME = record_type(
    "home backward timed flexible spare units_of_pickup",
    "payload battery horizon turnaround release per_kwh energy_price return_price units_per_kg "
    "by_delivery by_pickup by_energy by_clock",
)
"""A label's *position*, from 0 to 1, is its share of the one resource whose ``by_`` is set, less
half of what its last site takes. A site's positions from a trip's two ends add up to at most 1.

``timed`` says that the clock matters, and ``flexible`` that the time of departure does too.
"""

MOST_UNITS = 200


class Graph(NamedTuple):
    """Arcs are grouped by their tails. A trip's value is that of its arcs and places."""

    frame: Record
    places: Records
    starts: Ints
    heads: Indices
    values: Floats
    arcs: Records
    completion: Floats  # by units of room, place and memory: the least value of a way home
    onward: Floats  # by units of room and place: the same with a visit to the place first
    hurried: Floats  # for each of the ``tolls``: ``completion``, if each second also cost that
    tolls: Floats


class Outline(NamedTuple):
    """What prices do not change of a graph."""

    frame: Records
    places: Records
    room: int


def outline(problem: Problem, base: int, horizon: float, backward: bool) -> Outline:
    """The resources of a base's trips, none of which ends after ``horizon``."""
    network, served = problem.network, problem.serves[base]
    home, craft = problem.hospital_and_type(base)
    places, frame, end = np.zeros(problem.place_count, PLACE), np.zeros(1, FRAME), problem.horizon
    for name in ("delivery", "pickup", "release", "ready", "deliver_by", "service"):
        places[name] = getattr(network, name)
    places["return_by"] = return_by = np.minimum(network.return_by, horizon)
    places["homeward"], places["homeward_energy"] = (
        problem.homeward[base],
        problem.homeward_energy[base],
    )
    if backward:
        places["delivery"], places["pickup"] = network.pickup, network.delivery
        places["release"], places["return_by"] = end - return_by, end - network.release
        places["ready"] = end - network.deliver_by - network.service
        places["deliver_by"] = end - network.ready - network.service
        places["homeward"], places["homeward_energy"] = (
            problem.outward[base],
            problem.outward_energy[base],
        )
        # On a very long clock the mirror image is rounded by more than the rules' tolerance.
        for name, outwards in (("release", -1), ("ready", -1), ("deliver_by", 1), ("return_by", 1)):
            places[name] += outwards * 4e-16 * (problem.max_stops + 2) * end
    payload, battery = network.payload[craft], network.battery[craft]
    frame["home"], frame["backward"], frame["horizon"] = home, backward, end
    frame["payload"], frame["battery"], frame["per_kwh"] = payload, battery, network.per_kwh
    frame["turnaround"], frame["release"] = (
        network.turnaround[home],
        places["release"][served].min(),
    )
    frame["timed"] = problem.timed or horizon < end
    frame["flexible"] = np.ptp(places["release"][served]) > 0

    by_pickup = bool(network.pickup[served].sum() > network.delivery[served].sum())
    load = "pickup" if by_pickup != backward else "delivery"
    stops_by_load = payload / max(places[load][served].mean(), 1e-9 * payload)
    stops_by_energy, stops_by_clock = _stops_allowed(problem, base, horizon)
    if stops_by_clock < min(stops_by_load, stops_by_energy):
        frame["by_clock"], places["own"] = 1 / end, network.service / 2 / end
    elif stops_by_energy < stops_by_load:
        frame["by_energy"] = 1 / battery
    else:
        frame[f"by_{load}"], places["own"] = 1 / payload, places[load] / 2 / payload

    # Loads are rounded down to whole units. A site too light for one takes one all the same, so
    # that the recursion ends, and every trip has spare units to make up for that.
    whole = payload < MOST_UNITS + 1 and not (places[load] % 1).any()
    per_kg = 1.0 if whole else (min(10 * stops_by_load, MOST_UNITS) // 1 + 0.01) / payload
    units = np.minimum(places[load] * per_kg * (1 if whole else 1 - 1e-9), 2 * MOST_UNITS).astype(
        int
    )
    spare = min(int((units[served] == 0).sum()), problem.max_stops)
    places["units"], frame["units_per_kg"], frame["spare"] = np.maximum(units, 1), per_kg, spare
    frame["units_of_pickup"] = load == "pickup"
    worthwhile = stops_by_load < 3 * min(stops_by_energy, stops_by_clock, problem.site_count)
    if not worthwhile:
        frame["units_per_kg"] = frame["spare"] = 0
    return Outline(frame, places, int(payload * per_kg + 1e-9) + spare + 1 if worthwhile else 0)


def _stops_allowed(problem: Problem, base: int, horizon: float) -> tuple[float, float]:
    """Roughly how many stops the battery allows a trip, and how many the clock does."""
    network, sites = problem.network, np.flatnonzero(problem.serves[base])
    craft, sample = base % network.type_count, sites[:: len(sites) // 40 + 1]
    seconds = network.seconds[craft][np.ix_(sample, sites)]
    near = seconds.argsort(axis=1)[:, min(3, len(sites) - 1)]
    step_s = float(np.median(seconds[np.arange(len(sample)), near]) + network.service[sites].mean())
    step_kwh = float(np.median(network.energy[craft, sample, sites[near]]))
    by_energy = network.battery[craft] / step_kwh if step_kwh and network.battery[craft] else np.inf
    if not problem.timed and horizon >= problem.horizon:
        return by_energy, np.inf
    # Windows order the sites, which the labels feel as if fewer stops fitted.
    width = float((np.minimum(network.deliver_by, horizon) - network.ready)[sites].mean())
    return by_energy, 1.5 * width / max(step_s, 1e-9)


def priced_graph(
    problem: Problem,
    shape: Outline,
    base: int,
    prices: Prices,
    serves: Flags,
    legs: Flags,
    links: tuple[Ints, Ints],
) -> Graph:
    """The graph of the sites in ``serves``, with these ``links`` between them."""
    network, facts = problem.network, problem.bases[base]
    frame, places, craft = shape.frame.copy()[0], shape.places.copy(), facts["drone_type"]
    per_second = prices.time_weight * facts["by_span"]
    places["value"] = prices.per_visit[base] + per_second * network.service
    frame["energy_price"] = prices.cost_weight * network.per_kwh
    frame["return_price"] = prices.time_weight * facts["by_return"]
    if frame["return_price"] or prices.intervals[base, 0]["price"]:
        frame["timed"] = frame["flexible"] = True
    size, count = len(links[0]) + 2 * len(places), len(places)
    graph = Graph(
        frame,
        places,
        np.zeros(count + 2, np.int64),
        np.empty(size, np.uint32),
        np.empty(size),
        np.empty(size, ARC),
        np.full((1, count, 1), -np.inf),
        np.full((1, count), -np.inf),
        np.empty((0, 0, 0, 0)),
        np.empty(0),
    )
    per_trip = prices.per_trip[base] + per_second * facts["turnaround"]
    tables = (
        network.seconds[craft],
        network.cost[craft],
        network.energy[craft],
        network.energy_per_kg[craft],
    )
    _link(
        graph,
        *links,
        serves,
        legs,
        *tables,
        prices.per_leg,
        prices.cost_weight,
        per_second,
        per_trip,
    )
    return graph


@kernel(**ENTRY)
def _link(
    graph: Graph,
    origins: Ints,
    destinations: Ints,
    serves: Flags,
    legs: Flags,
    seconds: Floats,
    cost: Floats,
    energy: Floats,
    per_kg: Floats,
    per_leg: Floats,
    cost_weight: float,
    per_second: float,
    per_trip: float,
) -> None:
    """A counting sort of the arcs: one pass counts them, and one places them."""
    frame, starts, links = graph.frame, graph.starts, len(origins)
    for placing in range(2):
        for entry in range(links + 2 * len(serves)):
            if entry < links:
                origin, destination = origins[entry], destinations[entry]
                usable = serves[origin] and serves[destination]
            else:
                site = (entry - links) >> 1
                origin, destination = (
                    (site, frame.home) if (entry - links) & 1 else (frame.home, site)
                )
                usable = serves[site] and legs[origin, destination]
            if not usable or seconds[origin, destination] == np.inf:
                continue
            tail, head = (destination, origin) if frame.backward else (origin, destination)
            if not placing:
                starts[tail + 2] += 1
                continue
            slot, leg = starts[tail + 1], (origin, destination)
            starts[tail + 1] += 1
            arc = graph.arcs[slot]
            arc.seconds, arc.cost, arc.energy, arc.per_kg = (
                seconds[leg],
                cost[leg],
                energy[leg],
                per_kg[leg],
            )
            value = (
                cost_weight * arc.cost + frame.energy_price * arc.energy + per_second * arc.seconds
            )
            graph.values[slot] = value + per_leg[leg] + (per_trip if origin == frame.home else 0.0)
            graph.heads[slot] = head
        if not placing:
            for place in range(2, len(starts)):
                starts[place] += starts[place - 1]
