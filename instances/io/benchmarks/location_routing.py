"""The location-routing benchmarks of Prins et al., Barreto, and Tuzun and Burke."""

import numpy as np

from dlrp.instances.draft import Draft
from dlrp.instances.errors import InputError
from dlrp.instances.fields import require_few_places
from dlrp.instances.geometry import distances_between
from dlrp.instances.io.benchmarks.common import add_place, add_vehicle, count_of, numbers


def read_location_routing(text: str, draft: Draft) -> str:
    """Fill the draft. Depots are H1, H2 and so on, and customers S1, S2, in the file's order."""
    source = draft.source
    customers, depots = (count_of(word, source) for word in text[:4000].split()[:2])
    require_few_places(customers + depots, source)
    sizes = [2, 2 * (depots + customers), 1, depots, customers, depots, 1, 1]
    words = text.split(maxsplit=sum(sizes))
    if len(words) != sum(sizes):
        problem = "is truncated" if len(words) < sum(sizes) else "has data that is not modelled"
        raise InputError(
            f"{source}: {problem}: a location-routing file with {customers} customers and "
            f"{depots} depots has {sum(sizes)} numbers"
        )
    parts = np.split(numbers(words, source), np.cumsum(sizes)[:-1])
    _, flat, (payload,), capacities, demands, prices, (route_cost,), (flag,) = parts
    if flag not in (0, 1):
        raise InputError(f"{source}: the last number is {flag:g}; this flag must be 0 or 1")
    points = flat.reshape(-1, 2)
    add_vehicle(draft, payload, route_cost)
    for k, (x, y) in enumerate(points[:depots]):
        terms = {"opening_cost": prices[k], "capacity_kg": capacities[k]}
        add_place(draft, "hospitals", (f"H{k + 1}", x, y), **terms)
    for k, ((x, y), demand) in enumerate(zip(points[depots:], demands, strict=True), 1):
        add_place(draft, "sites", (f"S{k}", x, y), delivery_kg=demand)
    if flag == 1:
        return "none"
    draft.matrix = distances_between(100 * points, 100 * points, geographic=False)
    return "up"  # the set's note says truncated, but only this gives the published values
