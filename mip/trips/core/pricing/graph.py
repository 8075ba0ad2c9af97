"""One base's pricing graph, read forwards or backwards.

Backwards, the graph is its own mirror image: legs are reversed, deliveries and pickups swap, and
so do releases and return deadlines on a clock that runs back from the horizon. One labelling
algorithm therefore serves both directions.
"""

from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dlrp.instances.network import Floats, Ints
from dlrp.instances.runtime.compiler import ENTRY, kernel
from dlrp.instances.runtime.records import Record, Records, record_type
from dlrp.mip.trips.core.pricing.departures import departure_windows
from dlrp.mip.trips.core.pricing.neighbourhoods import Neighbourhoods
from dlrp.mip.trips.core.pricing.prices import Bits, Tariff
from dlrp.mip.trips.core.problem import Problem
from dlrp.mip.trips.core.tolerances import ROUNDING

PLACE = record_type(
    "units",
    "value own delivery pickup release ready deliver_by return_by service homeward homeward_energy "
    "ride priority soonest",
)
ARC = record_type("", "seconds cost energy per_kg")
FRAME = record_type(
    "home backward timed flexible rooms spare units_of_pickup max_stops max_trips reorders",
    "payload battery horizon turnaround release per_kwh units_per_kg by_delivery by_pickup "
    "by_energy by_clock trip_price cost_price energy_price second_price return_price wait_price",
)
"""A label's *position*, from 0 to 1, is its share of the one resource whose ``by_`` is set, less
half of what its last site takes. A site's positions from a trip's two ends add up to at most 1.

``timed`` says that the clock matters, and ``flexible`` that the time of departure does too.
"""


class Resources(NamedTuple):
    """How a base's labels are ordered and bounded. Any choice is valid."""

    position: Literal["load", "energy", "clock"]
    by_pickup: bool  # the load that counts, or else the deliveries
    units_per_kg: float  # of that load in the completion bounds; with 0 there are none


class Terms(NamedTuple):
    """What both directions share."""

    near: Neighbourhoods
    cuts: Bits
    penalties: Floats
    intervals: Records
    counts_stops: bool


class Graph(NamedTuple):
    """Arcs are grouped by their tails. A trip's value is that of its arcs and places."""

    frame: Record
    terms: Terms
    places: Records
    departures: Floats  # the windows, from each of which a label starts
    starts: Ints
    heads: NDArray[np.uint32]
    values: Floats
    arcs: Records
    completion: Floats  # by units of room, place and memory: the least value of a way home
    onward: Floats  # by units of room and place: the same with a visit to the place first
    tolls: Floats = np.empty(0)
    hurried: Floats = np.empty((0, 0, 0, 0))  # by toll: ``completion``, if a second also cost that

    @property
    def least_value(self) -> float:
        """No trip is worth less."""
        return float(self.completion[-1, self.frame["home"], 0])


def outline(
    problem: Problem, base: int, horizon: float, backward: bool, resources: Resources
) -> tuple[Records, Records]:
    """What prices do not change of a frame and its places. No trip ends after ``horizon``."""
    network, served, end = problem.network, problem.serves[base], problem.horizon
    home, craft = problem.hospital_and_type(base)
    places, frame = _places(problem, base, horizon, backward), np.zeros(1, FRAME)
    payload, battery = network.payload[craft], network.battery[craft]
    frame["home"], frame["backward"], frame["horizon"] = home, backward, end
    frame["payload"], frame["battery"], frame["per_kwh"] = payload, battery, network.per_kwh
    frame["turnaround"], frame["release"] = network.turnaround[home], min(places["release"][served])
    frame["max_stops"], frame["max_trips"] = problem.max_stops, problem.bases["max_trips"][base]
    frame["reorders"] = problem.reductions.best_order_only
    rides = np.isfinite(places["ride"]).any()
    frame["timed"] = problem.timed or horizon < end or rides
    frame["flexible"] = np.ptp(places["release"][served]) > 0 or rides
    load = "pickup" if resources.by_pickup != backward else "delivery"
    if resources.position == "clock":
        frame["by_clock"], places["own"] = 1 / end, network.service / 2 / end
    elif resources.position == "energy":
        frame["by_energy"] = 1 / battery
    else:
        frame[f"by_{load}"], places["own"] = 1 / payload, places[load] / 2 / payload
    # Loads are rounded down to whole units. A site too light for one takes one all the same, so
    # that the recursion ends, and every trip has spare units to make up for that.
    if (per_kg := resources.units_per_kg) > 0:
        units = (np.minimum(places[load], 2 * payload) * per_kg).astype(int)
        frame["spare"] = spare = min(int((units[served] == 0).sum()), problem.max_stops)
        places["units"], frame["units_of_pickup"] = np.maximum(units, 1), load == "pickup"
        frame["units_per_kg"], frame["rooms"] = per_kg, int(payload * per_kg + ROUNDING) + spare + 1
    return frame, places


def _places(problem: Problem, base: int, horizon: float, backward: bool) -> Records:
    network, places, end = problem.network, np.zeros(problem.place_count, PLACE), problem.horizon
    for name in ("delivery", "pickup", "ready", "deliver_by", "service", "priority"):
        places[name] = getattr(network, name)
    places["return_by"] = return_by = np.minimum(problem.return_by[base], horizon)
    places["release"], soonest = problem.release[base], problem.earliest_start[base]
    places["soonest"] = np.where(problem.serves[base], soonest, network.release)
    places["ride"] = network.pickup_ride if backward else network.delivery_ride + network.service
    places["homeward"] = (problem.outward if backward else problem.homeward)[base]
    energy = problem.outward_energy if backward else problem.homeward_energy
    places["homeward_energy"] = energy[base]
    if backward:
        # On a very long clock the mirror image is rounded by more than the rules' tolerance.
        ease = 2 * np.finfo(float).eps * (problem.max_stops + 2) * end
        places["delivery"], places["pickup"] = network.pickup, network.delivery
        places["release"] = end - return_by - ease
        places["return_by"] = end - problem.release[base] + ease
        places["ready"] = end - network.deliver_by - network.service - ease
        places["deliver_by"] = end - network.ready - network.service + ease
    return places


def priced_graph(
    problem: Problem, shape: tuple[Records, ...], base: int, tariff: Tariff, terms: Terms, at: Ints
) -> Graph:
    """The graph of an outline, whose arcs are ``at`` these (tails, heads), in rising tail."""
    network, frame, places = problem.network, shape[0].copy()[0], shape[1].copy()
    per_trip, per_cost, per_kwh, per_second, per_return, per_wait = tariff.rates[base]
    frame["cost_price"], frame["return_price"] = per_cost, per_return
    frame["wait_price"] = 0.0 if frame["backward"] else per_wait  # a way home knows no clock
    frame["trip_price"] = per_trip + per_second * frame["turnaround"]
    frame["second_price"] = per_second
    frame["energy_price"] = per_kwh + frame["cost_price"] * network.per_kwh
    places["value"] = tariff.per_visit[base] + per_second * network.service
    # What a site must wait is part of its value, so that bounds and backward labels count it.
    places["value"] += per_wait * places["priority"] * (places["soonest"] - network.release)
    windows = np.array([[frame["release"], np.inf]])
    if per_return or per_wait or tariff.intervals[base, 0]["price"]:
        frame["timed"] = frame["flexible"] = True
        if problem.fixes_departures and not frame["backward"]:
            windows = departure_windows(problem, tariff, base)
    (tails, heads), count, craft = at, len(places), base % network.type_count
    starts = tails.searchsorted(np.arange(count + 1))
    arcs = starts, heads.astype(np.uint32), np.empty(len(heads)), np.empty(len(heads), ARC)
    unbounded = np.full((1, count, 1), -np.inf), np.full((1, count), -np.inf)
    graph = Graph(frame, terms, places, windows, *arcs, *unbounded)
    tables = network.seconds, network.cost, network.energy, network.energy_per_kg
    _fill(graph, at, tuple(t[craft] for t in tables), tariff.per_leg[base % len(tariff.per_leg)])
    return graph


@kernel(**ENTRY)
def _fill(graph: Graph, ends: Ints, tables: tuple[Floats, ...], per_leg: Floats) -> None:
    frame, (seconds, cost, energy, per_kg) = graph.frame, tables
    for number, arc in enumerate(graph.arcs):
        leg = ends[frame.backward, number], ends[1 - frame.backward, number]
        arc.seconds, arc.cost, arc.energy = seconds[leg], cost[leg], energy[leg]
        arc.per_kg, value = per_kg[leg], per_leg[leg] + frame.trip_price * (leg[0] == frame.home)
        value += frame.cost_price * arc.cost + frame.energy_price * arc.energy
        value += frame.second_price * arc.seconds
        graph.values[number] = value if arc.seconds < np.inf else np.inf
