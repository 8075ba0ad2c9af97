"""Seeded random instances: the paper's city, and other shapes of day."""

import math
import random
from collections.abc import Callable
from dataclasses import replace
from numbers import Integral
from typing import Any, NamedTuple

from dlrp.instances.errors import InputError
from dlrp.instances.evaluator import evaluate
from dlrp.instances.fields import MAX_PLACES, require_few_places, shown, suggestion
from dlrp.instances.instance import Costs, Drone, Hospital, Instance, Site
from dlrp.instances.plan import Duty, Plan
from dlrp.instances.reach import out_of_reach

HOUR_S = 3_600
Fields = dict[str, Any]


class _Stream(random.Random):
    """Draws built on ``random()``, which alone is promised to be the same in every Python."""

    def between(self, low: float, high: float, digits: int = 0) -> float:
        return round(low + (high - low) * self.random(), digits)

    def one_of(self, *values: float) -> float:
        return values[int(self.random() * len(values))]


def _city(draw: _Stream, side_m: float) -> Fields:
    """The paper's distributions: everything is ready at once, and due within half an hour."""
    deliver_by = draw.between(600, 1800)
    return _position(draw, side_m) | {
        "delivery_kg": draw.between(0.5, 1.3 if draw.random() < 0.4 else 2.0, digits=2),
        "pickup_kg": draw.between(0.1, 0.7 if draw.random() < 0.6 else 1.5, digits=2),
        "deliver_by_s": deliver_by,
        "return_by_s": deliver_by + draw.between(300, 900),
        "service_s": draw.between(20, 60),
    }


def _shifts(draw: _Stream, side_m: float) -> Fields:
    """A working day, in which each site wants its visit in a slot of one or two hours."""
    opens = draw.one_of(*range(7)) * HOUR_S
    closes = opens + draw.one_of(1, 2) * HOUR_S
    slot = {"ready_s": opens, "deliver_by_s": closes, "return_by_s": closes + HOUR_S}
    return _city(draw, side_m) | slot


def _rural(draw: _Stream, side_m: float) -> Fields:
    """A district whose orders are due by the end of the day, but for a few urgent ones."""
    urgent = draw.random() < 0.15
    return _position(draw, side_m) | {
        "delivery_kg": draw.between(0.5, 3, digits=1),
        "pickup_kg": draw.between(0, 0.6, digits=2),
        "deliver_by_s": (2 if urgent else 8) * HOUR_S,
        "return_by_s": (4 if urgent else 9) * HOUR_S,
        "service_s": 300,
    }


def _samples(draw: _Stream, side_m: float) -> Fields:
    """Light laboratory samples, so that a trip makes many stops."""
    return_by = draw.between(2400, 4800)
    return _position(draw, side_m) | {
        "delivery_kg": draw.between(0, 0.1, digits=2),
        "pickup_kg": draw.between(0.1, 0.6, digits=2),
        "deliver_by_s": return_by - 600,
        "return_by_s": return_by,
        "service_s": draw.between(20, 60),
    }


def _stocks(draw: _Stream, side_m: float) -> Fields:
    """The city's orders with more time, for hospitals that each hold a share of the supplies."""
    deliver_by = draw.between(1800, 3600)
    return _city(draw, side_m) | {"deliver_by_s": deliver_by, "return_by_s": deliver_by + 900}


def _parcels(draw: _Stream, side_m: float) -> Fields:
    """Parcels too heavy to share a trip, so that only who flies which is left to decide."""
    return _position(draw, side_m) | {
        "delivery_kg": draw.between(2.6, 3.5, digits=1),
        "return_by_s": HOUR_S,
        "service_s": draw.between(20, 60),
    }


def _cold(draw: _Stream, side_m: float) -> Fields:
    """The working day, with blood to deliver or samples to fetch that may not ride for long."""
    ride = "delivery_ride_s" if draw.random() < 0.5 else "pickup_ride_s"
    return _shifts(draw, side_m) | {ride: draw.one_of(600, 900, 1500)}


def _orders(draw: _Stream, side_m: float) -> Fields:
    """Two hours of a district's order book, in which a road courier takes what no drone does."""
    urgent, release = draw.random() < 0.4, 60 * draw.one_of(*range(120))
    return _position(draw, side_m) | {
        "delivery_kg": draw.between(0.3, 2, digits=1),
        "release_s": release,
        "deliver_by_s": release + (1 if urgent else 4) * HOUR_S,
        "service_s": 300,
        "priority": 10 if urgent else 1,
        "miss_cost": 400 if urgent else 90,
        "miss_wait_s": 3 * HOUR_S,
    }


def _scarce(draw: _Stream, side_m: float) -> Fields:
    """The district in four sectors, with some orders that matter more."""
    site = _rural(draw, side_m)
    sector = "SN"[site["y"] > side_m / 2] + "WE"[site["x"] > side_m / 2]
    return site | {"priority": 3 if draw.random() < 0.3 else 1, "group": sector}


class _Shape(NamedTuple):
    site: Callable[[_Stream, float], Fields]
    side_m: float = 5_000
    sites_a_hospital: float = 10
    drone: Drone = Drone()
    costs: Costs = Costs()
    opening_costs: tuple[float, ...] = ()
    turnaround_s: float = Hospital.turnaround_s


_LONG_RANGE = Drone(4.5, 26, 1.6, battery_kg=8, alpha_kw_per_kg=0.06, beta_kw=0.3)
_DISTRICT = _Shape(_rural, 60_000, 10, _LONG_RANGE, Costs(120, 0.001, 0.3), (60, 150, 300), 600)
SHAPES = {
    "city": _Shape(_city),
    "shifts": _Shape(_shifts, side_m=6_000, sites_a_hospital=15),
    "rural": _DISTRICT,
    "samples": _Shape(_samples, sites_a_hospital=15, drone=Drone(battery_kwh=0.9)),
    "stocks": _Shape(_stocks, sites_a_hospital=6, opening_costs=(800, 1_100, 1_500)),
    "parcels": _Shape(_parcels, sites_a_hospital=math.inf),
    "cold": _Shape(_cold, side_m=6_000, sites_a_hospital=15),
    "orders": _DISTRICT._replace(site=_orders, drone=replace(_LONG_RANGE, takeoff_s=60)),
    "scarce": _DISTRICT._replace(site=_scarce),
}


def generate(
    sites: int, hospitals: int | None = None, seed: int = 0, shape: str | None = None
) -> Instance:
    """An instance that is feasible, unless it is ``scarce``. The same arguments give the same one.

    Args:
        sites: How many sites.
        hospitals: How many hospitals. The city has one more than a tenth of the sites, and at
            least two.
        seed: Which of the random instances.
        shape: The kind of day. ``city``, the default, is the paper's. ``shifts`` has time slots,
            ``rural`` long flights, ``samples`` many stops a trip, ``stocks`` scarce supplies and
            drones at each hospital, and ``parcels`` one stop a trip. ``cold`` has limits on riding
            time, ``orders`` is an order book, and ``scarce`` has stock for two thirds of the need.
    """
    sites, seed = _whole("sites", sites, 1), _whole("seed", seed, 0)
    shape = "city" if shape is None else shape
    if not isinstance(shape, str) or shape not in SHAPES:
        raise InputError(f"there is no shape {shown(shape)}; {suggestion(str(shape), SHAPES)}")
    form, draw = SHAPES[shape], _Stream(seed)
    require_few_places(sites + 1, f"{sites:,} sites")
    if hospitals is None:
        usual = min(int(sites // form.sites_a_hospital) + 1, MAX_PLACES - sites)
        usual = min(usual, 4) if shape in ("orders", "scarce") else usual
        hospitals = max(usual, 1 if shape == "parcels" else 2)
    hospitals = _whole("hospitals", hospitals, 1)
    require_few_places(sites + hospitals, f"{sites:,} sites and {hospitals:,} hospitals")

    def hospital(name: str) -> Hospital:
        price = draw.one_of(*form.opening_costs) if form.opening_costs else Hospital.opening_cost
        where = _position(draw, form.side_m)
        return Hospital(id=name, opening_cost=price, turnaround_s=form.turnaround_s, **where)

    def site(name: str) -> Site:
        return Site(id=name, **form.site(draw, form.side_m))

    instance = Instance(
        name=f"{'generated' if shape == 'city' else shape}-{sites}-{hospitals}-{seed}",
        hospitals=tuple(hospital(f"H{k + 1}") for k in range(hospitals)),
        sites=tuple(site(f"S{k + 1}") for k in range(sites)),
        drone=form.drone,
        costs=form.costs,
    )
    # The fleet is free, so a plan exists once a drone of its own can serve each site.
    while failing := out_of_reach(instance):
        drawn = tuple(site(old.id) if old.id in failing else old for old in instance.sites)
        instance = replace(instance, sites=drawn)
    finish = {"stocks": _rationed, "orders": _booked, "scarce": _short_of_stock}.get(shape)
    return finish(instance, draw) if finish else instance


def _booked(instance: Instance, draw: _Stream) -> Instance:
    """The first third of the sites become the places of all orders, and drones are few."""
    sites, count = list(instance.sites), math.ceil(len(instance.sites) / 3)
    for number, site in enumerate(sites):
        k = number if number < count else int(draw.random() * count)
        sites[number] = replace(site, place=f"P{k + 1}", x=sites[k].x, y=sites[k].y)
    drone = replace(instance.drone, available=len(sites) // 10 + 2)
    return replace(instance, sites=tuple(sites), drone=drone)


def _short_of_stock(instance: Instance, _: _Stream) -> Instance:
    """Two drones at each hospital, and an equal share of two thirds of what is asked."""
    stock = sum(site.delivery_kg for site in instance.sites) * 2 / 3 / len(instance.hospitals)
    homes = (replace(h, capacity_kg=round(stock, 1), max_drones=2) for h in instance.hospitals)
    return replace(instance, hospitals=tuple(homes))


def _rationed(instance: Instance, draw: _Stream) -> Instance:
    """Limits on stock and drones with little to spare, set around a plan so that one exists."""
    homes, sites = instance.hospitals, instance.sites
    nearest = instance.distances_between(slice(len(homes)), slice(len(homes), None)).argmin(axis=0)
    share_kg, rationed = sum(site.delivery_kg for site in sites) / len(homes), []
    for number, home in enumerate(homes):
        own = [site for site, k in zip(sites, nearest, strict=True) if k == number]
        own.sort(key=lambda site: site.deliver_by_s or 0)
        stock = max(sum(site.delivery_kg for site in own), share_kg * draw.between(1.1, 1.7, 2))
        drones = max(_drones_needed(instance, home, own), 2)
        rationed.append(replace(home, capacity_kg=math.ceil(10 * stock) / 10, max_drones=drones))
    return replace(instance, hospitals=tuple(rationed))


def _drones_needed(instance: Instance, home: Hospital, sites: list[Site]) -> int:
    """How many drones serve these sites, if each takes the next for as long as it can."""
    by_id, drones = {site.id: site for site in sites}, 0
    trips: tuple[tuple[str, ...], ...] = ()
    for name in by_id:
        options = [(*trips[:-1], (*trips[-1], name)), (*trips, (name,))] if trips else []
        own = tuple(by_id[other] for trip in (*trips, (name,)) for other in trip)
        local = replace(instance, hospitals=(home,), sites=own)
        flown = (o for o in options if evaluate(local, Plan((Duty(home.id, o),))).feasible)
        if not (trips := next(flown, ())):
            drones, trips = drones + 1, ((name,),)
    return drones


def _position(draw: _Stream, side_m: float) -> Fields:
    return {"x": draw.between(0, side_m), "y": draw.between(0, side_m)}


def _whole(name: str, value: object, least: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} is {shown(value)}; it must be a whole number, at least {least}")
    return int(value)
