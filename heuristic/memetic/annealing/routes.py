"""A plan under edit, with the summaries that price an insertion in constant time.

A trip is a ring of stops: its sites, and a head that stands for its hospital. A site's stop has
the site's place number; heads come after the places, and a trip has its head's number. Each stop
describes the gap that follows it. The trips of a duty, and the duties of a hospital, are lists.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from dlrp.heuristic import references
from dlrp.instances.network import Floats, Network
from dlrp.instances.runtime.compiler import SMALL, kernel
from dlrp.instances.runtime.records import record_type
from dlrp.instances.segments import Timing, join_timing, window

Record = Any
Records = Any
by_reference = references.by_reference

NONE: Any = np.int64(-1)
ZERO: Any = np.int64(0)
NO: Any = np.False_
"""NumPy scalars, since numba compiles a kernel anew for each literal that it is called with."""
NEIGHBOURS = 128
"""How many near sites an insertion may look at, and the size of a region under annealing."""

EXCESSES = ("overload", "overdraw", "warp", "oversent", "faults", "breach")
"""What is over the payload, battery, deadlines and capacity, a count of all other broken rules, and
how far a variant's rows are from holding."""
WARP_ROUNDING = 1e-12
"""Joined runs with a forced wait can show this share of the clock as warp, though on time."""


GENE = record_type("site trip duty hospital drone_type")
"""One visit. Neighbouring genes with one label share a trip or duty, so any subset is a plan."""

_LEG_FIELDS = "seconds cost energy energy_per_kg"
_SITE_FIELDS = "delivery pickup release ready deliver_by return_by service"
_STOP = record_type(
    "trip previous next",
    f"rate worth room_before room_after load per_kg_before per_kg_after {_LEG_FIELDS} "
    + _SITE_FIELDS,
    unsigned="place next_place",
    timings="before after",
)
_TRIP = record_type(
    "duty previous next size ruined stale",
    "cost energy overload overdraw faults delivery release return_by start warp_before",
    timings="alone onward",
)
_DUTY = record_type(
    "hospital drone_type previous next first size saved stale",
    "cost time overload overdraw warp faults delivery",
)
_HOSPITAL = record_type(
    "first drones min_drones max_drones barred",
    "sent oversent capacity turnaround opening_cost price",
)
_DRONE_TYPE = record_type(
    "drones available max_trips", "payload battery drone_cost cost_rate time_rate rate"
)
_RULES = record_type(
    "hospital_count site_count optional_hospitals timed waits restricted movable returns latest",
    "per_kwh forbidden_s cost_tie time_tie",
)
_WEIGHTS = record_type(
    "fleet width new_type",
    f"cost time flying least_rate rebate horizon time_cap over_cap {' '.join(EXCESSES)}",
)
_TOTALS = record_type(
    "drones trips optional broken", f"cost opening price time {' '.join(EXCESSES)}"
)
PENALTIES = record_type("", " ".join(EXCESSES))
_CURSOR = record_type("random edit free_trip free_duty loose journal saved found")
_CHOICE = record_type("gap hospital drone_type duty after turn step", "price")


class Routes(NamedTuple):
    """One thread's working memory. From ``legs`` to ``homes``, it is shared and never written."""

    weights: Record  # of the present search, with its limits and penalties
    totals: Record
    cursor: Record  # the random state, free lists and lengths of buffers
    choice: Record  # the best insertion so far
    stops: Records
    trips: Records
    duties: Records
    hospitals: Records
    drone_types: Records
    loose: Records  # genes that wait to be inserted
    journal: Records  # the genes of each duty as it was before this edit
    saved: Any  # the numbers of the duties that this edit has changed
    heads: Any  # the trips that start near the site being inserted
    legs: Records  # by drone type, origin and destination
    rules: Record
    serves: Any
    outward: Any  # the length of the leg from the row's place
    inward: Any  # and to it
    neighbours: Any  # for each place, the nearest sites
    timely: Any  # the same, where waiting and lateness count as distance
    homes: Any  # for each place, the hospitals by length of the round trip
    extension: Any = None  # one thread's again: see ``extended``

    def for_another_thread(self) -> "Routes":
        shared = self._fields.index("legs")
        return Routes._make([*(part.copy() for part in self[:shared]), *self[shared:]])


def new_routes(network: Network) -> Routes:
    """An empty plan on this network."""
    homes, count = network.hospital_count, network.site_count
    places = homes + count
    stops = np.zeros(places + count + 1, _STOP)
    stops["place"][:places] = np.arange(places)
    stops["deliver_by"] = stops["return_by"] = np.inf
    _fill(stops[:places], network, _SITE_FIELDS)
    hospitals, drone_types = np.zeros(homes, _HOSPITAL), np.zeros(network.type_count, _DRONE_TYPE)
    _fill(hospitals, network, "min_drones max_drones capacity turnaround opening_cost")
    _fill(drone_types, network, "available max_trips payload battery drone_cost")
    legs, rules = _legs_and_rules(network)
    outward = _lengths(legs, rules, drone_types)
    inward = outward if np.array_equal(outward, outward.T) else np.ascontiguousarray(outward.T)
    neighbours = _nearest_sites(outward, inward, homes)
    return Routes(
        weights=np.zeros(1, _WEIGHTS)[0],
        totals=np.zeros(1, _TOTALS)[0],
        cursor=np.zeros(1, _CURSOR)[0],
        choice=np.zeros(1, _CHOICE)[0],
        stops=stops,
        trips=np.zeros(len(stops), _TRIP),
        duties=np.zeros(count + 1, _DUTY),
        hospitals=hospitals,
        drone_types=drone_types,
        loose=np.zeros(count, GENE),
        journal=np.zeros(count, GENE),
        saved=np.zeros(count + 1, np.int64),
        heads=np.zeros(NEIGHBOURS + 1, np.uint32),
        legs=legs,
        rules=rules,
        serves=np.ascontiguousarray(network.serves),
        outward=outward,
        inward=inward,
        neighbours=neighbours,
        timely=_nearest_sites(*_apart_s(network, legs), homes) if rules["waits"] else neighbours,
        homes=np.argsort(outward[:, :homes] + inward[:, :homes], kind="stable").astype(np.uint32),
    )


def _nearest_sites(outward: Floats, inward: Floats, homes: int) -> Any:
    """For each place, the sites by the shorter way. A site is its own first neighbour."""
    width = min(len(outward) - homes, NEIGHBOURS)
    nearest = np.empty((len(outward), width), np.uint32)
    for place, row in enumerate(map(np.minimum, outward[:, homes:], inward[:, homes:])):
        if place >= homes:
            row[place - homes] = -1.0
        near = np.argpartition(row, width - 1)[:width]
        nearest[place] = homes + near[np.lexsort((near, row[near]))]
    return nearest


def _apart_s(network: Network, legs: Records) -> tuple[Floats, Floats]:
    """How badly two places follow each other, in either order, after Vidal et al. (2013)."""
    opens, closes = np.maximum(network.ready, network.release), network.deliver_by
    seconds = legs["seconds"].min(axis=0)
    arrival = (opens + network.service)[:, None] + seconds
    wait = opens - arrival - (closes - opens)[:, None]
    apart = seconds + 0.2 * np.maximum(wait, 0.0) + np.maximum(arrival - closes, 0.0)
    return apart, apart.T


def _fill(records: Records, network: Network, names: str) -> None:
    for name in names.split():
        records[name] = getattr(network, name)


def _legs_and_rules(network: Network) -> tuple[Records, Record]:
    """A forbidden leg becomes the longest and a fault, so that no sum is ever infinite."""
    tables = np.stack([getattr(network, name) for name in _LEG_FIELDS.split()], axis=-1)
    legs, rules = tables.view(record_type("", _LEG_FIELDS))[..., 0], np.zeros(1, _RULES)[0]
    _fill(rules, network, "hospital_count site_count per_kwh")
    forbidden = np.isinf(network.seconds)
    rules["forbidden_s"] = 2 * network.seconds.max(where=~forbidden, initial=0.0) + 1
    legs["seconds"][forbidden] = rules["forbidden_s"]
    legs["cost"][forbidden] = 2 * network.cost.max(where=~forbidden, initial=0.0)
    homes = network.hospital_count
    forbidden[:, :homes, :homes] = False
    rules["restricted"] = forbidden.any() or not network.serves.all()
    rules["optional_hospitals"] = network.max_open - np.count_nonzero(network.min_drones)
    rules["waits"] = network.ready.any() or network.release.any()
    rules["waits"] |= network.from_s.any()
    limits = network.deliver_by, network.return_by, network.delivery_ride, network.pickup_ride
    rules["timed"] = rules["waits"] or np.isfinite([*np.ravel(limits), *network.until_s]).any()
    rules["movable"] = max(network.max_trips.max(), homes, network.type_count) > 1
    rules["returns"] = True  # whether the drones' returns make up the second objective
    return legs, rules


def _lengths(legs: Records, rules: Record, drone_types: Records) -> Floats:
    """One measure of a leg for all types: its empty price, or where flying is free its seconds.

    Each type gets the least cost and time that a unit of length can take, to screen gaps with.
    """
    free = not legs["cost"].any() and not (rules["per_kwh"] and legs["energy"].any())
    lengths, rates = np.empty(legs.shape[1:]), np.full((2, len(legs)), np.inf)
    for first in range(0, len(lengths), 16):  # in blocks, to spare copies of the tables
        block = legs[:, first : first + 16]
        tables = np.array([block["cost"] + rules["per_kwh"] * block["energy"], block["seconds"]])
        lengths[first : first + 16] = length = tables[int(free)].mean(axis=0)
        counted = (length > 0) & (tables[1] < rules["forbidden_s"])
        ratios = np.divide(tables, length, out=np.full_like(tables, np.inf), where=counted)
        rates = np.minimum(rates, ratios.min(axis=(2, 3)))
    drone_types["cost_rate"], drone_types["time_rate"] = np.nan_to_num(rates, posinf=0.0)
    return lengths


@kernel(**SMALL)
def timing_of(record: Record) -> Timing:
    return record.earliest, record.latest, record.span, record.warp


@kernel(**SMALL)
def store_timing(record: Record, timing: Timing) -> None:
    record.earliest, record.latest, record.span, record.warp = timing


@kernel(**SMALL)
def visit(stop: Record, then_s: float) -> Timing:
    """The service at a stop, and ``then_s`` of flying."""
    return window(stop.ready, stop.deliver_by, stop.service + then_s)


@kernel(**SMALL)
def whole_trip(release: float, flown: Timing, return_by: float) -> Timing:
    """A run of stops between its take-off and its return."""
    flown = join_timing(flown, window(0.0, return_by, 0.0))
    return join_timing(window(release, math.inf, 0.0), flown)


@kernel(**SMALL)
def mixed(key: np.uint64, word: np.uint64) -> np.uint64:
    """A 64-bit hash, with one more word."""
    for _ in range(2):
        key = (key + word) * np.uint64(0x9E3779B97F4A7C15)
        key, word = key ^ (key >> np.uint64(32)), np.uint64(0)
    return key


@kernel(**SMALL)
def uniform(cursor: Record) -> float:
    """A number in [0, 1): the high bits of a 64-bit linear congruential generator."""
    state = np.uint64(cursor.random) * np.uint64(6364136223846793005) + np.uint64(1)
    cursor.random = np.int64(state)
    return float(np.int64(state >> np.uint64(11))) * 2.0**-53


@kernel(**SMALL)
def below(cursor: Record, limit: int) -> int:
    """A whole number from 0 to ``limit - 1``."""
    return int(uniform(cursor) * limit)
