"""When there is no plan: a few small, different changes, each with a plan that it allows."""

import math
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping
from typing import Any

import numpy as np

from dlrp.bridge.record import Record
from dlrp.instances.clock import clock_text
from dlrp.instances.editing import without_sites
from dlrp.instances.errors import InputError
from dlrp.instances.evaluator import TOLERANCE, Leg, evaluate
from dlrp.instances.instance import Drone, Instance
from dlrp.instances.network import Network, compile_network, with_tolerance
from dlrp.instances.overrides import override
from dlrp.instances.plan import Plan
from dlrp.instances.results import claims
from dlrp.instances.results.front import Remedy
from dlrp.instances.runtime.budget import Budget
from dlrp.instances.variants.compiling import compile_variant
from dlrp.instances.variants.narrowing import narrowed

_CHANGES = {
    "max_drones": ("the limits on drones", "let {who} fly up to {value:g} drone{s}"),
    "min_drones": ("the limits on drones", "ask only {value:g} drone{s} of {who}"),
    "available": ("the limits on drones", "have {value:g} of {who}"),
    "max_trips": ("the limits on drones", "let {who} fly up to {value:g} trip{s}"),
    "max_open_hospitals": ("the limits on drones", "open up to {value:g} hospital{s}"),
    "capacity_kg": ("the hospitals' capacity", "stock {who} with {value:g} kg"),
    "deliver_by_s": ("the deadlines", "serve {who} by {moment}"),
    "return_by_s": ("the deadlines", "be back from {who} by {moment}"),
    "until_s": ("the deadlines", "keep {who} on duty until {moment}"),
    "delivery_ride_s": ("the deadlines", "let the delivery to {who} ride for {value:g} s"),
    "pickup_ride_s": ("the deadlines", "let the pickup from {who} ride for {value:g} s"),
    "battery_kwh": ("the range", "give {who} a battery of {value:g} kWh"),
    "range_km": ("the range", "give {who} a range of {value:g} km"),
    "loaded_range_km": ("the range", "give {who} a loaded range of {value:g} km"),
    "payload_kg": ("the payload", "let {who} lift {value:g} kg"),
}
"""For each field that a remedy may set, what it belongs to and how to say it."""


def find(record: Record, budget: Budget) -> None:
    """Put remedies in the record as they are found, or a plan if one needs no change after all."""
    budget.say("Looking for remedies")
    network = with_tolerance(compile_network(record.instance))
    kinds = [kind for kind, limited in _limited(network).items() if limited]
    attempts = [(), kinds, *([kind] for kind in kinds if len(kinds) > 1)]
    found: list[Remedy | None] = []
    for done, eased in enumerate(attempts):
        # The first may be the only remedy, so it gets more than its share.
        share = budget.part(budget.remaining / (len(attempts) - done if done else 2))
        found.append(remedy := _attempt(record, network, eased, share))
        if remedy and not (remedy.overrides or remedy.skipped):
            record.note("The first plan was found by the search for remedies.")
            return record.add(record.score([remedy.plan]))
        record.remedies = _worth_offering(found)


def _worth_offering(found: list[Remedy | None]) -> tuple[Remedy, ...]:
    """Those of one kind that serve the most, or else the mixture; then the one that leaves out."""
    skipping, mixture, *single = (*found, None)
    changing = [remedy for remedy in (*single, mixture) if remedy and remedy.overrides]
    fewest = min((len(remedy.skipped) for remedy in changing), default=0)
    best = [remedy for remedy in changing if len(remedy.skipped) == fewest]
    if skipping and len(skipping.skipped) <= fewest:
        best = []
    return (*([r for r in best if r is not mixture] or best), *([skipping] if skipping else []))


def sentence(remedy: Remedy, start_time: str | None = None) -> str:
    """What a remedy asks for, in words. With a start time, deadlines are by the clock."""
    parts = []
    for key, value in remedy.overrides.items():
        owner, _, field = key.rpartition(".")
        group, _, name = owner.partition(".")
        who = {"drone": "the drone", "drones": f"drone type {name}"}.get(group, name)
        moment = clock_text(start_time, value, True) if start_time else f"{value:g} s"
        words = {"who": who, "value": value, "moment": moment, "s": "s" * (value != 1)}
        parts.append(_CHANGES[field][1].format(**words))
    if len(parts) > 4:
        parts[3:] = [f"make {len(parts) - 3} more such changes"]
    parts += [f"leave out {', '.join(remedy.skipped)}"] if remedy.skipped else []
    text = _joined(parts)
    return f"{text[0].upper()}{text[1:]}."


def at_fault(remedies: Collection[Remedy]) -> str:
    """The kinds of limit that these remedies ease, in words."""
    fields = (key.rpartition(".")[2] for remedy in remedies for key in remedy.overrides)
    return _joined(list(dict.fromkeys(_CHANGES[field][0] for field in fields)))


def _joined(parts: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]]))


def _limited(network: Network) -> dict[str, Any]:
    """Whether the instance has any limit of each kind."""
    counts = np.concatenate([network.max_drones, network.available, network.max_trips])
    hospitals = network.min_drones.any() or network.max_open < network.hospital_count
    times = [network.deliver_by, network.return_by, network.until_s]
    times += [network.delivery_ride, network.pickup_ride]
    return {
        "drones": hospitals or counts.min() < network.site_count,
        "capacity": np.isfinite(network.capacity).any(),
        "deadlines": np.isfinite(np.concatenate(times)).any(),
        "range": np.isfinite(network.battery).any(),
        "payload": np.isfinite(network.payload).any(),
    }


def _attempt(
    record: Record, network: Network, eased: Collection[str], budget: Budget
) -> Remedy | None:
    """Search with these kinds of limit eased. The evaluator and the variant have the last word."""
    from dlrp.heuristic.least_broken import least_broken

    instance, seed = record.instance, record.settings.seed
    hopeless = () if eased else record.unreachable
    plan = least_broken(instance, network, eased, hopeless=hopeless, seed=seed, budget=budget)
    served = {site for duty in plan for trip in duty.trips for site in trip}
    skipped = tuple(
        site.id for site in instance.sites if site.id not in served and site.miss_cost is None
    )
    try:
        instance = without_sites(instance, skipped) if skipped else instance
        changes = dict(_needs(instance, plan))
        instance = override(instance, changes) if changes else instance
        # Last, because a drone that is given by its range draws less once its payload is larger.
        changes |= (more := dict(_range_needs(instance, network, plan)))
        instance = override(instance, more) if more else instance
    except InputError:
        return None
    if not evaluate(instance, plan).feasible:
        return None
    if variant := record.variant:
        whole = override(record.stated, changes) if changes else record.stated
        variant = compile_variant(whole, record.settings.variants) if changes else variant
        if not claims.score(
            instance, [plan], "total", variant and narrowed(variant, whole, instance)
        ):
            return None
    return Remedy(changes, skipped, plan)


def _needs(instance: Instance, plan: Plan) -> Iterator[tuple[str, float]]:
    """Each limit that the plan passes, range aside, with the value that lets it through."""
    legs = evaluate(instance, plan).legs
    drones = Counter(duty.hospital for duty in plan)
    sent: dict[str, float] = defaultdict(float)
    back = {(leg.drone, leg.trip): leg.arrive_s for leg in legs}
    off = {(leg.drone, leg.trip): leg.depart_s for leg in reversed(legs)}
    sites = {site.id: site for site in instance.sites}
    for leg in legs:
        if site := sites.get(leg.destination):
            sent[leg.hospital] += site.delivery_kg
            times = {
                "deliver_by_s": leg.start_s,
                "return_by_s": back[leg.drone, leg.trip],
                "delivery_ride_s": leg.start_s - off[leg.drone, leg.trip],
                "pickup_ride_s": back[leg.drone, leg.trip] - leg.start_s,
            }
            yield from _passed(f"sites.{site.id}.", site, times)
    for hospital in instance.hospitals:
        name = hospital.id
        used = {"max_drones": drones[name], "capacity_kg": sent[name]}
        yield from _passed(f"hospitals.{name}.", hospital, used)
        if drones[name] < hospital.min_drones:
            yield f"hospitals.{name}.min_drones", drones[name]
    yield from _passed("", instance, {"max_open_hospitals": len(drones)})
    for prefix, drone, flown in _by_type(instance, legs):
        used = {
            "available": len({leg.drone for leg in flown}),
            "max_trips": max((leg.trip for leg in flown), default=0),
            "payload_kg": max((leg.load_kg for leg in flown), default=0.0),
            "until_s": max((leg.arrive_s for leg in flown), default=0.0),
        }
        yield from _passed(prefix, drone, used)


def _range_needs(instance: Instance, network: Network, plan: Plan) -> Iterator[tuple[str, float]]:
    by_type = _by_type(instance, evaluate(instance, plan).legs)
    for (prefix, drone, flown), usable in zip(by_type, network.battery, strict=True):
        if (most := max((leg.used_kwh for leg in flown), default=0.0)) > usable:
            factor = most / max(usable - TOLERANCE, TOLERANCE)
            for field in ("range_km", "loaded_range_km") if drone.range_km else ("battery_kwh",):
                if value := getattr(drone, field):
                    yield prefix + field, _rounded_up(value * factor)


def _by_type(instance: Instance, legs: Collection[Leg]) -> Iterator[tuple[str, Drone, list[Leg]]]:
    """Each drone type, with the start of its keys and the legs that it flies."""
    if len(instance.fleet) == 1:
        yield "drone.", instance.fleet[0], list(legs)
        return
    for drone in instance.fleet:
        yield f"drones.{drone.id}.", drone, [leg for leg in legs if leg.drone_type == drone.id]


def _passed(prefix: str, owner: object, used: Mapping[str, float]) -> Iterator[tuple[str, float]]:
    for field, value in used.items():
        if (limit := getattr(owner, field)) is not None and value > limit + TOLERANCE:
            whole = isinstance(value, int) or field.endswith("_s")
            yield prefix + field, math.ceil(value) if whole else _rounded_up(value)


def _rounded_up(value: float) -> float:
    """The least number of three digits that is not below the value."""
    digits = 2 - math.floor(math.log10(value))
    return round(math.ceil(value * 10.0**digits - 1e-9) / 10.0**digits, digits)
