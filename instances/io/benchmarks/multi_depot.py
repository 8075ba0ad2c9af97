"""The multi-depot benchmark of Cordeau, Gendreau and Laporte (1997)."""

from dlrp.instances.draft import Draft
from dlrp.instances.errors import InputError
from dlrp.instances.fields import require_few_places
from dlrp.instances.io.benchmarks.common import add_place, add_vehicle, count_of, number_lines

_OTHER_TYPES = {
    0: "one depot",
    1: "periodic visits",
    3: "site-dependent vehicles",
    4: "time windows",
    5: "periodic visits with time windows",
    6: "several depots with time windows",
    7: "site-dependent vehicles with time windows",
}


def read_multi_depot(text: str, draft: Draft) -> str:
    """Fill the draft. Ids are the file's numbers."""
    source = draft.source
    kind, fleet, customers, depots = (count_of(word, source) for word in text[:4000].split()[:4])
    if kind != 2:
        feature = _OTHER_TYPES.get(kind, "unknown")
        raise InputError(f"{source}: Cordeau's type {kind} ({feature}) is not modelled; only 2 is")
    require_few_places(customers + depots, source)
    lines = number_lines(text, [4] + [2] * depots + [6] * customers + [5] * depots, source)
    limits, places = lines[1 : 1 + depots], lines[1 + depots :]
    if len({tuple(limit) for limit in limits}) != 1:
        raise InputError(f"{source}: depots of different route limits or loads are not modelled")
    longest, capacity = limits[0][:2]
    add_vehicle(draft, capacity)
    for row in places[customers:]:
        if any(row[3:]):
            draft.faults.append("a depot with a service time or a demand is not modelled")
        add_place(draft, "hospitals", row, max_drones=fleet)
    for row in places[:customers]:
        service, demand, visits = row[3:6]
        if visits != 1:
            draft.faults.append(f"node {row[0]:g}: {visits:g} visits are not modelled")
        times = {"service_s": service, "return_by_s": longest or None}
        add_place(draft, "sites", row, delivery_kg=demand, **times)
    return "none"
