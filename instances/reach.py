"""Reasons why no plan exists that are plain before any solving: single sites, and sums.

A trip that serves a site carries its delivery all the way there and its pickup all the way back,
and flies at least the quickest path each way. A site is named only if it fails even on those
terms with every drone from every hospital, so none that can be served is ever named.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from dlrp.instances.clock import clock_text
from dlrp.instances.display import counted
from dlrp.instances.errors import require_type
from dlrp.instances.evaluator import TOLERANCE
from dlrp.instances.fields import listed
from dlrp.instances.instance import Drone, Hospital, Instance, Site
from dlrp.instances.network import (
    Flags,
    Floats,
    column,
    leg_seconds,
    may_base,
    power,
    shortest_paths,
    usable_kwh,
)

_PATH_WORK = 2.5e8
"""Hospitals x places x places beyond which paths are found from all hospitals as if from one."""
_TIMED_PLACES = 1_000
"""Up to so many places, flying times are summed too, which takes a table of all legs."""


class _Base(NamedTuple):
    """A type of drone at one or more hospitals, and its least seconds to each site and back."""

    drone: Drone
    hospitals: Sequence[Hospital]
    out_s: Floats
    back_s: Floats


_REASONS = (
    "only {base} may serve it, where max_drones is 0",
    "its {load} of {need} kg is over the payload of {limit} kg",
    "its delivery of {need} kg is over the capacity of {base}, {limit} kg",
    "there is no way to fly there from {base} and back",
    "a trip from {base} needs {need} kWh, and the battery has {limit}",
    "service from {base} cannot start before {need}, and is due by {limit}",
    "a trip from {base} cannot be back before {need}, and is due by {limit}",
    "its delivery from {base} rides at least {need} s, and may ride {limit} s",
    "its pickup to {base} rides at least {need} s, and may ride {limit} s",
)
_BARRED, _BATTERY, _START, _RETURN = 0, 4, 5, 6


def unreachable(instance: Instance) -> dict[str, str]:
    """The sites out of reach that may not be missed, so that no plan exists."""
    reasons = out_of_reach(instance)
    return {s.id: reasons[s.id] for s in _required(instance) if s.id in reasons}


def out_of_reach(instance: Instance) -> dict[str, str]:
    """Each site that fails on its own load and shortest paths, by id, with the reason."""
    require_type("instance", instance, Instance)
    sites = instance.sites
    for name, limits in (
        ("max_drones", [hospital.max_drones for hospital in instance.hospitals]),
        ("available", [drone.available for drone in instance.fleet]),
        ("max_open_hospitals", [instance.max_open_hospitals]),
    ):
        if set(limits) == {0}:
            return {site.id: f"no hospital may fly a drone: {name} is 0" for site in sites}
    if not _usable(instance):
        return {site.id: "no drone may be based where max_drones allows one" for site in sites}
    failing = _failing(instance, _direct(instance))
    if failing and (instance.distances_m is not None or instance.wind):
        # A site that cannot be served is no stepping stone either, so repeat until none is added.
        closed: set[int] = set()
        while (failing := _failing(instance, _by_detour(instance, closed))).keys() - closed:
            closed |= failing.keys()
    inside = {name: f"inside the no-fly zone {zone}" for name, zone in instance.enclosed.items()}
    grounded = [f"{h.id} is {inside[h.id]}" for h in instance.hospitals if h.id in inside][:3]
    reasons = {sites[k].id: "; ".join([reason, *grounded]) for k, reason in failing.items()}
    return {
        name: f"it is {inside[name]}" if name in inside else why for name, why in reasons.items()
    }


def shortfalls(instance: Instance) -> list[str]:
    """The sums that show too little stock, or too few drones or trips, for all sites together."""
    require_type("instance", instance, Instance)
    usable = [hospital for hospital in instance.hospitals if hospital.max_drones != 0]
    sites = _required(instance)
    districts = dict.fromkeys(frozenset(site.hospitals) for site in sites if site.hospitals)
    found = [*_demands(instance), *(_supplies(instance, usable, sites, "") if sites else ())]
    for ids in list(districts)[:50] if not found else ():
        own = [site for site in sites if site.hospitals and ids.issuperset(site.hospitals)]
        whose = f"for the sites that only {listed(sorted(ids), 5)} may serve, "
        found += _supplies(instance, [h for h in usable if h.id in ids], own, whose)
    return found


def _required(instance: Instance) -> list[Site]:
    return [site for site in instance.sites if site.miss_cost is None]


def _demands(instance: Instance) -> Iterator[str]:
    """What ``min_drones`` asks for and cannot have."""
    forced = [hospital for hospital in instance.hospitals if hospital.min_drones]
    for hospital in forced:
        if (most := hospital.max_drones) is not None and hospital.min_drones > most:
            yield f"{hospital.id} must fly {hospital.min_drones} drones, and may fly {most}"
        if not any(may_base(drone, hospital) for drone in instance.fleet):
            yield f"{hospital.id} must fly a drone, and no type may be based there"
    if (most := instance.max_open_hospitals) is not None and len(forced) > most:
        yield f"min_drones keeps {len(forced)} hospitals open, and max_open_hospitals is {most}"
    asked = sum(hospital.min_drones for hospital in forced)
    if asked > (owned := column(instance.fleet, "available").sum()):
        yield f"min_drones add up to {asked} drones, and {owned:.0f} are available"
    if asked > (count := len(instance.sites)):
        yield f"min_drones add up to {asked} drones, each of which needs one of the {count} sites"


def _supplies(
    instance: Instance, hospitals: Sequence[Hospital], sites: Sequence[Site], whose: str
) -> Iterator[str]:
    """What these hospitals lack to serve these sites."""
    stock, drones = (
        np.sort(column(hospitals, name))[::-1][: instance.max_open_hospitals].sum()
        for name in ("capacity_kg", "max_drones")
    )
    loads = {"deliveries": column(sites, "delivery_kg"), "pickups": column(sites, "pickup_kg")}
    if _over(sent := loads["deliveries"].sum(), stock + len(hospitals) * TOLERANCE):
        need, limit = _apart(sent, round(stock, 9))
        yield f"{whose}the deliveries add up to {need} kg, and the hospitals can send {limit} kg"
    # Each drone that can be had, by the most trips that it flies and the most that it carries.
    owned = np.minimum(column(instance.fleet, "available"), len(sites)).astype(int)
    drones = int(min(drones, owned.sum(), len(sites)))
    trips = np.repeat(np.minimum(column(instance.fleet, "max_trips"), len(sites)), owned)
    payloads = np.repeat(column(instance.fleet, "payload_kg"), owned)
    most_trips, room = (np.sort(each)[::-1][:drones].sum() for each in (trips, trips * payloads))
    flown = f"{counted(drones, 'drone')} can fly {counted(min(most_trips, len(sites)), 'trip')}"
    for what, weights in loads.items():
        alone = int(_over(weights, payloads.max(initial=0) / 2).sum())
        if _over(weights.sum(), room + most_trips * TOLERANCE):
            need, limit = _apart(weights.sum(), round(room, 9))
            yield f"{whose}the {what} add up to {need} kg, and {flown} that carry {limit} kg"
        elif alone > most_trips:
            yield f"{whose}{alone} {what} are too heavy to share a trip, and {flown}"
    if drones < len(sites) and not whose and len(instance.places) <= _TIMED_PLACES:
        yield from _hours(instance, sites, drones)


def _hours(instance: Instance, sites: Sequence[Site], drones: int) -> Iterator[str]:
    """A time by which the sites that are due take more flying and service than the drones have."""
    legs = np.minimum.reduce([leg_seconds(instance, drone) for drone in instance.fleet])
    np.fill_diagonal(legs, math.inf)
    service, numbers = column(sites, "service_s"), [instance.index[site.id] for site in sites]
    done_by = np.minimum(column(sites, "deliver_by_s") + service, column(sites, "return_by_s"))
    # An order may leave its service to another for the same place.
    service[np.isin(numbers, [k for orders in instance.orders_by_place for k in orders])] = 0.0
    order = np.argsort(done_by)
    work = (legs[:, numbers].min(axis=0) + service)[order].cumsum()
    time_had = max(drones, 1) * (done_by[order] + TOLERANCE)
    for k in np.flatnonzero(_over(work, time_had) & (work < math.inf))[:1]:
        due = _moment(instance, done_by[order[k]])
        yield (
            f"the {counted(k + 1, 'visit')} to be over by {due} take at least "
            f"{math.ceil(work[k]):,} s of flying and service, and {counted(drones, 'drone')} "
            f"can give {math.floor(time_had[k]):,} s by then"
        )


def _failing(instance: Instance, bases: Iterable[_Base]) -> dict[int, str]:
    """The sites that fail from every base, each explained from the base that comes nearest."""
    sites, count = instance.sites, len(instance.sites)
    names = ("delivery_kg", "pickup_kg", "release_s", "ready_s", "service_s")
    delivery, pickup, release, ready, service = (column(sites, name) for name in names)
    limits = np.zeros((len(_REASONS), count))
    return_by, limits[_START] = column(sites, "return_by_s"), column(sites, "deliver_by_s")
    limits[-2:] = column(sites, "delivery_ride_s"), column(sites, "pickup_ride_s")
    restricted = np.array([bool(site.hospitals) for site in sites])
    districts: dict[str, list[int]] = {}
    for k, site in enumerate(sites):
        for name in site.hospitals or ():
            districts.setdefault(name, []).append(k)
    pending, least = np.ones(count, dtype=bool), np.full(count, math.inf)
    best, best_base = np.zeros((2, *limits.shape)), np.empty(count, dtype=object)
    for drone, hospitals, out_s, back_s in bases:
        barred, cut_off = restricted.copy(), np.isinf(out_s + back_s)
        barred[[k for hospital in hospitals for k in districts.get(hospital.id, ())]] = False
        out_s, back_s = np.where(cut_off, 0.0, out_s), np.where(cut_off, 0.0, back_s)
        kwh = (_kilowatts(drone, delivery) * out_s + _kilowatts(drone, pickup) * back_s) / 3600
        start = np.maximum(np.maximum(release, drone.from_s) + out_s, ready)
        times = start, start + service + back_s, out_s, service + back_s
        needs = np.array([barred, np.maximum(delivery, pickup), delivery, cut_off, kwh, *times])
        limits[1], limits[2] = column([drone], "payload_kg"), column(hospitals, "capacity_kg").max()
        limits[_BATTERY] = usable_kwh(drone)
        limits[_RETURN] = np.minimum(return_by, column([drone], "until_s"))
        broken = _over(needs, limits)
        pending &= broken.any(axis=0)
        if not pending.any():
            return {}
        # A base that could send the load explains more than a nearer one that could not.
        rank = (out_s + back_s + 1) * 1e20 ** (np.array([5, 2, 1, 1]) @ broken[:_BATTERY])
        nearer = np.flatnonzero(pending & (rank < least))
        name = hospitals[0].id if len(hospitals) == 1 else "any hospital"
        least[nearer], best[:, :, nearer] = rank[nearer], (needs[:, nearer], limits[:, nearer])
        best_base[nearer] = f"{name} (type {drone.id})" if instance.drones else name
    return {
        int(k): _explain(instance, sites[k], best_base[k], *best[:, :, k])
        for k in np.flatnonzero(pending)
    }


def _kilowatts(drone: Drone, loads: Floats) -> Floats:
    if drone.power_exponent == 1:
        empty_kw, kw_per_kg = power(drone)
        return empty_kw + kw_per_kg * loads
    weighed = np.power(drone.battery_kg + loads, drone.power_exponent)
    return drone.alpha_kw_per_kg * weighed + drone.beta_kw


def _explain(instance: Instance, site: Site, base: str, needs: Floats, limits: Floats) -> str:
    broken = np.flatnonzero(_over(needs, limits))
    if broken[0] == _BARRED:
        homes = " or no type may be based" * any(drone.hospitals for drone in instance.fleet)
        return _REASONS[_BARRED].format(base=listed(site.hospitals or ())) + homes
    reasons, load = [], "pickup" if site.pickup_kg >= site.delivery_kg else "delivery"
    for rule in broken:
        need, limit = _apart(needs[rule], limits[rule])
        if rule in (_START, _RETURN) and instance.start_time:
            need, limit = (_moment(instance, s) for s in (math.ceil(needs[rule]), limits[rule]))
        elif rule in (_START, _RETURN):
            need += " s"
        reasons.append(_REASONS[rule].format(base=base, need=need, limit=limit, load=load))
    return "; ".join(reasons)


def _usable(instance: Instance) -> list[tuple[Drone, list[int]]]:
    """Each type that can fly, with the numbers of the hospitals that may base it."""
    hospitals = [(k, home) for k, home in enumerate(instance.hospitals) if home.max_drones != 0]
    return [
        (drone, homes)
        for drone in instance.fleet
        if drone.available != 0 and (homes := [k for k, home in hospitals if may_base(drone, home)])
    ]


def _direct(instance: Instance) -> Iterator[_Base]:
    """Each base with its direct legs, which are the quickest unless a matrix or wind is given."""
    sites = slice(len(instance.hospitals), None)
    one_way = instance.distances_m is not None or instance.wind
    for drone, homes in _usable(instance):
        for first in range(0, len(instance.hospitals), 50):
            block = slice(first, min(first + 50, len(instance.hospitals)))
            outs = leg_seconds(instance, drone, block, sites)
            backs = leg_seconds(instance, drone, sites, block).T if one_way else outs
            for k in (home - first for home in homes if first <= home < first + 50):
                yield _Base(drone, [instance.hospitals[first + k]], outs[k], backs[k])


def _by_detour(instance: Instance, closed: set[int]) -> Iterator[_Base]:
    """Each base with its quickest paths through the sites that are not closed."""
    first = len(instance.hospitals)
    stops = np.array([k >= 0 and k not in closed for k in range(-first, len(instance.sites))])
    for drone, homes in _usable(instance):
        table, groups = leg_seconds(instance, drone), [[home] for home in homes]
        if len(homes) * table.size > _PATH_WORK:
            table[homes[0]], groups = table[homes].min(axis=0), [homes]
            table[:, homes[0]] = table[:, homes].min(axis=1)
        origins = [group[0] for group in groups]
        outs, backs = (shortest_paths(legs, origins, stops)[:, first:] for legs in (table, table.T))
        for group, out_s, back_s in zip(groups, outs, backs, strict=True):
            yield _Base(drone, [instance.hospitals[home] for home in group], out_s, back_s)


def _over(needs: Floats | float, limits: Floats | float) -> Flags:
    # The relative part covers rounding, by which a sum of legs can fall short of the direct one.
    return np.asarray(needs * (1 - 1e-9) > limits + TOLERANCE)


def _apart(need: float, limit: float) -> tuple[str, str]:
    """The two numbers, the first with just enough decimals to show that it is the larger."""
    digits = next((d for d in range(2 if need < 100 else 0, 8) if round(need, d) > limit), 8)
    return f"{round(need, digits):.15g}", f"{limit:.15g}"


def _moment(instance: Instance, seconds: float) -> str:
    start = instance.start_time
    return clock_text(start, seconds, with_seconds=seconds % 60 != 0) if start else f"{seconds:g} s"
