"""What the solver derives from an instance once: limits that every feasible plan respects."""

import math
from dataclasses import dataclass

import numpy as np

from dlrp.instances.arrays import Arrays, Floats, to_arrays
from dlrp.instances.evaluator import TOLERANCE
from dlrp.instances.instance import Instance


@dataclass(frozen=True)
class Problem:
    """An instance with its derived limits. ``data`` has the evaluator's tolerance built in."""

    instance: Instance
    data: Arrays
    outward: Floats  # least seconds from a hospital to a place, by any detour
    homeward: Floats  # least seconds from a place to a hospital, indexed hospital first
    waits: bool  # some site has a ready time, so a duty's time is not a sum over its trips
    timed: bool  # the clock matters: there are ready times or deadlines
    last_start: float  # no trip leaves later
    max_stops: int  # sites on a trip
    max_trips: int  # trips of a drone
    least_trips: int  # of a plan
    cost_ceiling: float  # above the cost of every plan
    time_ceiling: float  # above the time of every plan
    cost_unit: float  # roughly a site's share of the cost; scales the linear programs
    time_unit: float
    whole_costs: bool  # every plan costs a whole number
    whole_times: bool


def prepare(instance: Instance) -> Problem:
    """Derive the limits of an instance."""
    exact = to_arrays(instance)
    data = exact._replace(
        deliver_by=exact.deliver_by + TOLERANCE,
        return_by=exact.return_by + TOLERANCE,
        capacity=exact.capacity + TOLERANCE,
        payload=exact.payload + TOLERANCE,
        battery=exact.battery + TOLERANCE,
    )
    first, count = data.hospital_count, data.site_count
    if instance.distances_m is None:
        outward = homeward = data.seconds[:first].copy()
    else:
        outward, homeward = _shortest(data.seconds, first), _shortest(data.seconds.T, first)
    waits = bool(data.ready.any())
    due = np.minimum(data.deliver_by, data.return_by)[first:]
    last_start = float((due - outward[:, first:].min(axis=0)).max()) + TOLERANCE
    round_trips = (outward + homeward)[:, first:] + data.service[first:]
    quickest = float((round_trips.min(axis=1) + data.turnaround).min())
    fitting = last_start / quickest + 1 if quickest > 0 else math.inf

    flying = float(
        data.seconds[:, first:].max(axis=0).sum() + data.seconds[first:, :first].max(axis=1).sum()
    )
    heaviest = min(data.payload, float(data.delivery.sum() + data.pickup.sum()))
    rate = data.per_m * instance.drone.speed_m_s
    rate += data.per_kwh * (data.empty_kwh_s + data.load_kwh_s * heaviest)
    fixed = float(data.opening_cost.sum()) + count * data.drone_cost
    standing = float(data.service.sum() + data.ready.sum() + count * data.turnaround.max())
    typical = float(round_trips.min(axis=0).mean()) / 2
    load = max(float(data.delivery.sum()), float(data.pickup.sum()))
    return Problem(
        instance=instance,
        data=data,
        outward=outward,
        homeward=homeward,
        waits=waits,
        timed=waits or bool(np.isfinite(due).any()),
        last_start=last_start,
        max_stops=min(
            _most(data.delivery[first:], data.payload), _most(data.pickup[first:], data.payload)
        ),
        max_trips=max(int(min(data.max_trips, fitting)), min(data.max_trips, 1)),
        least_trips=max(math.ceil(min(load / data.payload, count + 1) - 1e-9), 1),
        cost_ceiling=1.01 * (fixed + rate * flying) + 2,
        time_ceiling=1.01 * (standing + flying) + 2,
        cost_unit=rate * typical + (data.drone_cost + float(data.opening_cost.mean())) / 4 or 1.0,
        time_unit=typical + float(data.ready.mean()) / 4 or 1.0,
        whole_costs=data.per_kwh == 0
        and _whole(data.per_m * data.metres, data.opening_cost, np.array([data.drone_cost])),
        whole_times=_whole(data.seconds, data.service, data.ready, data.turnaround),
    )


def _shortest(seconds: Floats, hospital_count: int) -> Floats:
    """Dijkstra from every hospital at once, passing through sites only."""
    best = seconds[:hospital_count].copy()
    settled = np.zeros(best.shape, dtype=bool)
    settled[:, :hospital_count] = True
    rows = np.arange(hospital_count)
    for _ in range(len(seconds) - hospital_count):
        nearest = np.where(settled, np.inf, best).argmin(axis=1)
        settled[rows, nearest] = True
        np.minimum(best, best[rows, nearest, None] + seconds[nearest], out=best)
    return best


def _most(loads: Floats, payload: float) -> int:
    return max(int((np.sort(loads).cumsum() <= payload + 1e-9).sum()), 1)


def _whole(*arrays: Floats) -> bool:
    return all(bool((values == np.rint(values)).all()) for values in arrays)
