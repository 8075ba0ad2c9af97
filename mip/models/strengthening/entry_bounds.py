"""How many times drones must fly into a set of sites, for every subset of a small group.

Each entry into a set starts a run: sites of the set that one trip visits one straight after
another. Dynamic programming finds which sets could be a single run, and then the fewest runs
that cover each set. A missed site counts as a run of its own. A set is a bit mask over the group.
"""

import math
from collections.abc import Sequence
from functools import partial
from itertools import compress, product

import numpy as np
from numpy.typing import NDArray

from dlrp.instances.evaluator import TOLERANCE
from dlrp.instances.network import Floats, Ints
from dlrp.mip.models.data import Data, DroneType

_WHOLE = 10
"""Up to this many sites, every subset gets a bound."""

_MOST_SETS = 1200
"""Beyond that, only subsets of each site's neighbourhood do, and about this many in all."""


def entry_bounds(data: Data) -> dict[tuple[str, ...], int]:
    """Sets of two or more sites, each with the fewest entries that a feasible plan can make."""
    bounds, payload = {}, max(data.payload.values())
    if len(data.sites) > _WHOLE and payload > 0:
        due = [j for j in data.sites if j not in data.optional]
        cargo = max(math.fsum(loads[j] for j in due) for loads in (data.delivery, data.pickup))
        bounds[tuple(data.sites)] = max(math.ceil(cargo / (payload + TOLERANCE)), 1)
    for group in _groups(data):
        needed = _trips_needed(data, group)
        for inside, trips in zip(_members(len(group)), needed.tolist(), strict=True):
            if inside.sum() > 1:
                bounds[tuple(compress(group, inside))] = trips
    return bounds


def _groups(data: Data) -> list[list[str]]:
    if len(data.sites) <= _WHOLE:
        return [data.sites]
    size = max(int(math.log2(2 * _MOST_SETS / len(data.sites))), 3)
    groups = []
    for site in data.sites:
        nearest = sorted(data.sites, key=partial(_round_trip, data, site))[:size]
        groups.append([other for other in data.sites if other in nearest])
    return groups


def _round_trip(data: Data, i: str, j: str) -> float:
    return min(data.direct.seconds[i, j, v] + data.direct.seconds[j, i, v] for v in data.types)


def _members(count: int) -> NDArray[np.bool_]:
    """A row for each subset of so many sites, which marks its members."""
    return (np.arange(2**count)[:, None] >> np.arange(count) & 1).astype(bool)


def _trips_needed(data: Data, group: Sequence[str]) -> Ints:
    """For each subset of the group, a number of entries that no feasible plan goes below."""
    one_run = np.any([_single_runs(data, group, m, v) for m, v in data.fleets], axis=0)
    one_run[[1 << k for k, site in enumerate(group) if site in data.optional]] = True
    runs, masks = np.flatnonzero(one_run), np.arange(len(one_run))
    needed = np.full(len(masks), len(group) + 1)
    needed[0] = 0
    for run in runs:
        rest = masks[masks & run == 0]
        needed[rest | run] = np.minimum(needed[rest | run], needed[rest] + 1)
    return needed


def _single_runs(data: Data, group: Sequence[str], m: str, v: DroneType) -> NDArray[np.bool_]:
    """The subsets that a trip of a fleet might visit in one run.

    The clock, the energy and the energy per kilogram of a (subset, last site) are each the least
    over all orders. They may come from different orders, which only lets more subsets through.
    """

    def column(values: dict[str, float]) -> Floats:
        return np.array([values[site] for site in group])

    inside = _members(len(group))
    delivery, service = column(data.delivery), column(data.service)
    pickups = inside @ column(data.pickup)
    due = column(data.deliver_by) + TOLERANCE
    seconds, empty, per_kg = (
        np.array([[table[i, j, v] for j in group] for i in group]) for table in data.direct
    )
    out = np.array([[table[m, j, v] for table in data.shortest] for j in group])
    home, empty_home, per_kg_home = np.array(
        [[table[i, m, v] for i in group] for table in data.shortest]
    )
    takeoff = np.maximum(column(data.release), data.shift_start[v])
    ready = np.maximum(column(data.ready), takeoff + out[:, 0])
    ready[[not (data.serves[m, j] and data.may_base[m, v]) for j in group]] = np.inf

    leave, energy, per_kg_so_far = np.full((3, *inside.shape), np.inf)
    for size, j in product(range(1, len(group) + 1), range(len(group))):
        masks = np.flatnonzero((inside.sum(axis=1) == size) & inside[:, j])
        before = masks ^ 1 << j
        if size == 1:
            arrive, used, rate = out[j, :, None]
        else:
            arrive = (leave[before] + seconds[:, j]).min(axis=1)
            laden = empty[:, j] + pickups[before, None] * per_kg[:, j]
            used = (energy[before] + laden).min(axis=1)
            rate = (per_kg_so_far[before] + per_kg[:, j]).min(axis=1)
        start = np.maximum(arrive, ready[j])
        on_time = np.isfinite(start) & (start <= due[j])
        masks, start, used, rate = (part[on_time] for part in (masks, start, used, rate))
        leave[masks, j], per_kg_so_far[masks, j] = start + service[j], rate
        # A delivery is on board for all the flying before its site.
        energy[masks, j] = used + delivery[j] * rate

    back_by = np.where(inside, column(data.return_by), np.inf).min(axis=1, keepdims=True)
    ends = np.isfinite(leave) & (leave + home <= back_by.clip(max=data.shift_end[v]) + TOLERANCE)
    ends &= energy + empty_home + pickups[:, None] * per_kg_home <= data.battery[v] + TOLERANCE
    return ends.any(axis=1) & (
        np.maximum(inside @ delivery, pickups) <= data.payload[v] + TOLERANCE
    )
