"""The draft: a plan under edit, with the summaries that price an insertion in constant time.

A trip is a ring of stops: its sites, and a head that stands for its hospital. A site's stop has
the site's place number; heads come after the places, and a trip has its head's number. Each stop
describes the gap that follows it. The trips of a duty, and the duties of a hospital, are lists.
"""

from typing import Any, NamedTuple

import numpy as np

from dlrp.instances.arrays import Arrays
from dlrp.instances.evaluator import TOLERANCE

Record = Any
Records = Any

INNER = {"_nrt": False, "no_cpython_wrapper": True}
"""Options of a kernel that only kernels call. None allocates, so none counts references."""
SMALL = {**INNER, "forceinline": True}
ENTRY = {"_nrt": False}

NONE: Any = np.int64(-1)
ZERO: Any = np.int64(0)
NO: Any = np.False_
"""NumPy scalars, since numba compiles a kernel anew for each literal that it is called with."""
NEIGHBOURS = 128
"""How many near sites an insertion may look at, and the size of a region under annealing."""
_SLACK = 0.9 * TOLERANCE


def _record(integers: str, reals: str = "", unsigned: str = "") -> np.dtype[np.void]:
    """An unsigned field spares numba's test for a negative index."""
    kinds = {"u4": unsigned, "i8": integers, "f8": reals}
    fields = [(name, kind) for kind, names in kinds.items() for name in names.split()]
    return np.dtype(fields, align=True)


GENE = _record("site trip duty hospital")
"""One visit. Neighbouring genes with one label share a trip or duty, so any subset is a plan."""

_WINDOW = "earliest latest span warp"
_STOP = _record(
    "trip previous next",
    "leg room_before room_after load metres_before metres_after leave warp_before "
    f"{_WINDOW} delivery pickup ready deliver_by return_by service",
    unsigned="place next_place",
)
_TRIP = _record(
    "duty previous next size ruined",
    f"metres energy peak delivery service return_by back warp_before {_WINDOW}",
)
_DUTY = _record(
    "hospital previous next first size saved", "cost time overload overdraw warp delivery"
)
_HOSPITAL = _record(
    "first drones max_drones barred", "sent oversent capacity turnaround opening_cost price"
)
_RULES = _record(
    "hospital_count site_count max_trips timed waits",
    "payload battery pace empty_kwh_m load_kwh_m drone_cost per_m per_kwh tie",
)
_AIM = _record(
    "fleet width",
    "cost time drone_price time_cap over_cap overload overdraw warp oversent",
)
_TOTALS = _record(
    "drones trips broken", "flying opening price time overload overdraw warp oversent"
)
_CURSOR = _record("random edit free_trip free_duty loose journal saved found")
_CHOICE = _record("gap hospital duty after turn step", "price")

PENALTIES = ("overload", "overdraw", "warp", "oversent")
"""The fields of the aim that price a unit over the payload, battery, deadlines and capacity."""


class Draft(NamedTuple):
    """One thread's working memory. The last four arrays are shared and never written."""

    rules: Record
    aim: Record  # the weights and limits of the present search
    totals: Record
    cursor: Record  # the random state, free lists and lengths of buffers
    choice: Record  # the best insertion so far
    stops: Records
    trips: Records
    duties: Records
    hospitals: Records
    loose: Records  # genes that wait to be inserted
    journal: Records  # the genes of each duty as it was before this edit
    saved: Any  # the numbers of the duties that this edit has changed
    heads: Any  # the trips that start near the site being inserted
    outward: Any  # metres from the row's place
    inward: Any  # metres to the row's place
    neighbours: Any  # for each place, the nearest sites
    homes: Any  # for each place, the hospitals by length of the round trip


def new_draft(arrays: Arrays, speed_m_s: float, tie: float) -> Draft:
    """An empty draft. Objective values within ``tie`` of each other count as equal."""
    homes, count = arrays.hospital_count, arrays.site_count
    places = homes + count
    stops = np.zeros(places + count + 1, _STOP)
    stops["place"][:places] = np.arange(places)
    for name in ("delivery", "pickup", "ready", "deliver_by", "return_by", "service"):
        stops[name][:places] = getattr(arrays, name)
    stops["deliver_by"] += _SLACK
    stops["return_by"] += _SLACK
    hospitals = np.zeros(homes, _HOSPITAL)
    for name in ("max_drones", "turnaround", "opening_cost"):
        hospitals[name] = getattr(arrays, name)
    hospitals["capacity"] = arrays.capacity + _SLACK
    hospitals["price"] = arrays.opening_cost
    metres = arrays.metres
    inward = metres if np.array_equal(metres, metres.T) else np.ascontiguousarray(metres.T)
    round_trips = metres[:, :homes] + inward[:, :homes]
    return Draft(
        rules=_rules(arrays, speed_m_s, tie),
        aim=np.zeros(1, _AIM)[0],
        totals=np.zeros(1, _TOTALS)[0],
        cursor=np.zeros(1, _CURSOR)[0],
        choice=np.zeros(1, _CHOICE)[0],
        stops=stops,
        trips=np.zeros(len(stops), _TRIP),
        duties=np.zeros(count + 1, _DUTY),
        hospitals=hospitals,
        loose=np.zeros(count, GENE),
        journal=np.zeros(count, GENE),
        saved=np.zeros(count + 1, np.int64),
        heads=np.zeros(NEIGHBOURS + 1, np.uint32),
        outward=metres,
        inward=inward,
        neighbours=_nearest_sites(metres, inward, homes),
        homes=np.argsort(round_trips, axis=1, kind="stable").astype(np.uint32),
    )


def copy_of(draft: Draft) -> Draft:
    """A draft for another thread."""
    return Draft._make([*(part.copy() for part in draft[:-4]), *draft[-4:]])


def _rules(arrays: Arrays, speed_m_s: float, tie: float) -> Record:
    rules = np.zeros(1, _RULES)[0]
    for name in ("hospital_count", "site_count", "max_trips", "drone_cost", "per_m", "per_kwh"):
        rules[name] = getattr(arrays, name)
    deadlines = np.minimum(arrays.deliver_by, arrays.return_by)
    rules["waits"] = arrays.ready.any()
    rules["timed"] = rules["waits"] or np.isfinite(deadlines).any()
    rules["payload"] = arrays.payload + _SLACK
    rules["battery"] = arrays.battery + _SLACK
    rules["pace"] = 1 / speed_m_s
    rules["empty_kwh_m"] = arrays.empty_kwh_s / speed_m_s
    rules["load_kwh_m"] = arrays.load_kwh_s / speed_m_s
    rules["tie"] = tie
    return rules


def _nearest_sites(outward: Any, inward: Any, homes: int) -> Any:
    """Row by row, to spare a copy of the matrix. A site is its own first neighbour."""
    places = len(outward)
    width = min(places - homes, NEIGHBOURS)
    nearest = np.empty((places, width), np.uint32)
    for place in range(places):
        metres = np.minimum(outward[place, homes:], inward[place, homes:])
        if place >= homes:
            metres[place - homes] = -1.0
        near = np.argpartition(metres, width - 1)[:width]
        nearest[place] = homes + near[np.lexsort((near, metres[near]))]
    return nearest
