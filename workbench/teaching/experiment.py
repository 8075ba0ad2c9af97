"""The small instance that an explanation works on, and its solve without one constraint."""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from dlrp.instances.doubts import DOUBTS, settle
from dlrp.instances.errors import InputError
from dlrp.instances.evaluator import evaluate
from dlrp.instances.instance import Instance
from dlrp.instances.plan import TimeMeasure
from dlrp.instances.results.front import Front, Point
from dlrp.instances.runtime.budget import Budget
from dlrp.mip.abilities import lacks
from dlrp.mip.epsilon.loop import epsilon_constraint
from dlrp.mip.models.building import build
from dlrp.mip.models.paper.witnesses import REDUNDANT, SAMPLE, WITNESSES
from dlrp.mip.models.rules import Model
from dlrp.teaching.catalogue import CATALOGUE, Key, formulation_of
from dlrp.teaching.document import Block, folded, heading, listing, prose
from dlrp.teaching.story import RULES, SCORING
from dlrp.text import count

SOLVING_SECONDS = 3.5
"""For all the solves on a user's instance together."""

_MOST_LEG_VARIABLES = 3000
_EXCERPT_SITES, _EXCERPT_HOSPITALS = 3, 2


def tiny_instance(key: Key) -> Instance:
    """The instance on which an equation of the MIP is best seen."""
    return WITNESSES[key].instance if key in WITNESSES else SAMPLE


def model_for(key: Key, instance: Instance) -> Model:
    """The textbook model, under the time measure that gives the equation its rows."""
    measure: TimeMeasure = "latest" if key == "latest_return" else "total"
    if unknown := lacks(formulation_of(key), instance):
        raise InputError(
            f"{instance.name}: the model with equation {key} does not know {', '.join(unknown)}; "
            "explain it on another instance, or on none"
        )
    return build(instance, formulation_of(key), time_measure=measure)


def within_reach(instance: Instance) -> Instance:
    """The instance, or if its model is slow to build, its first sites and the hospitals nearest."""
    sites, hospitals = len(instance.sites), len(instance.hospitals)
    limits = [hospital.max_drones for hospital in instance.hospitals]
    drones = len(instance.fleet) * sum(
        sites if limit is None else min(limit, sites) for limit in limits
    )
    if len(instance.places) ** 2 * max(drones, hospitals) <= _MOST_LEG_VARIABLES:
        return instance
    first = range(hospitals, hospitals + min(sites, _EXCERPT_SITES))
    metres = instance.distances_between(slice(hospitals), slice(first.start, first.stop)).sum(1)
    ranked = sorted(range(hospitals), key=lambda m: (limits[m] == 0, metres[m]))
    chosen = instance.sites[: len(first)]
    listed = [site.hospitals for site in chosen] + [drone.hospitals for drone in instance.fleet]
    lists = [[instance.index[name] for name in names] for names in listed if names]
    nearest = sorted({*ranked[:_EXCERPT_HOSPITALS], *(min(ms, key=ranked.index) for ms in lists)})
    kept, matrix = [*nearest, *first], instance.distances_m

    def among_kept(names: tuple[str, ...] | None) -> tuple[str, ...] | None:
        return names and tuple(name for name in names if instance.index[name] in nearest)

    fleet = tuple(replace(drone, hospitals=among_kept(drone.hospitals)) for drone in instance.fleet)
    types: dict[str, Any] = {"drones": fleet} if instance.drones else {"drone": fleet[0]}
    excerpt = replace(
        instance,
        hospitals=tuple(instance.hospitals[m] for m in nearest),
        sites=tuple(replace(site, hospitals=among_kept(site.hospitals)) for site in chosen),
        distances_m=None if matrix is None else matrix[np.ix_(kept, kept)],
        **types,
    )
    return settle(excerpt, ruled_out=DOUBTS)  # only the whole can raise one


def introduce(instance: Instance, whole: Instance) -> Iterator[Block]:
    """The instance's numbers, after a warning if it is only a part of the whole."""
    if instance is not whole:
        yield prose(
            f"With {_size(whole)}, the instance given is too large to write out and solve in "
            f"seconds. What follows is about an excerpt, {_size(instance)}: the first sites and "
            "the hospitals nearest to them. It may not hold for the whole."
        )
    lines = [
        f"{instance.name}: {_size(instance)}",
        *(f"{part.id}: {_fields(part)}" for part in instance.places),
        *(f"{drone.id or 'drone'}: {_fields(drone)}" for drone in instance.fleet),
        f"costs: {_fields(instance.costs)}",
        *([f"wind: {_fields(instance.wind)}"] if instance.wind else []),
        *(f"no-fly zone: {zone.id}" for zone in instance.no_fly),
    ]
    if instance.max_open_hospitals is not None:
        lines.append(f"max_open_hospitals={instance.max_open_hospitals}")
    if instance.distances_m is not None:
        for place, row in zip(instance.places, instance.distances_m, strict=True):
            lines.append(f"metres from {place.id}: {', '.join(f'{metres:g}' for metres in row)}")
    yield folded(lines)


def _size(instance: Instance) -> str:
    return f"{count(len(instance.sites), 'site')} and {count(len(instance.hospitals), 'hospital')}"


def _fields(part: object) -> str:
    """The fields that say something: zeros are left out, but for positions, prices and limits."""
    telling = {"x", "y", "lat", "lon", "deliver_by_s", "return_by_s", "max_drones", "capacity_kg"}
    telling |= {"drone", "cost", "per_m", "per_kwh", "available", "payload_kg", "battery_kwh"}
    telling |= {"delivery_ride_s", "pickup_ride_s", "miss_cost", "until_s"}
    unused = ["id", "extra", *(k for k in ("priority", "power_exponent") if vars(part).get(k) == 1)]
    if getattr(part, "range_km", None):
        unused += ["battery_kg", "alpha_kw_per_kg", "beta_kw"]
    return ", ".join(
        f"{name}={_written(value)}"
        for name, value in vars(part).items()
        if name not in unused and value is not None and (value or name in telling)
    )


def _written(value: float | str | tuple[str, ...]) -> str:
    if isinstance(value, tuple):
        return ";".join(value)
    return value if isinstance(value, str) else format(value, "g")


def without(key: Key, instance: Instance) -> Iterator[Block]:
    """Solve the textbook model less one constraint, and say only what the solve showed."""
    ours = instance is tiny_instance(key)
    budget = Budget(None if ours else SOLVING_SECONDS)
    model = model_for(key, instance)
    constraint = model.component(CATALOGUE[key].function)
    constraint.deactivate()
    front = epsilon_constraint(model, threads=1, budget=budget)
    wrong = next((point for point in front if point.violations), None)
    if wrong:
        yield prose(WITNESSES[key].story if ours else "The model now admits this solution:")
        yield from _exhibit(instance, wrong)
    else:
        yield prose(_no_fault(front))
    if _settled(front):
        constraint.activate()
        yield from _comparison(front, epsilon_constraint(model, threads=1, budget=budget))
    if key in REDUNDANT:
        yield prose(f"Dropping {key} changes no plan, on any instance. {REDUNDANT[key]}")
    elif not wrong and not ours:
        witness = tiny_instance(key)
        yield heading("An instance that needs it")
        yield from introduce(witness, witness)
        yield from without(key, witness)


def _settled(front: Front) -> bool:
    return front.status in ("exact", "infeasible")


def _no_fault(front: Front) -> str:
    if front.status == "exact":
        return "On this instance the front stays as it was, and its plans meet every rule."
    if front.status == "infeasible":
        return "This instance has no solution even without the constraint."
    found = "only plans that meet every rule" if front.points else "no solution"
    return (
        f"The solve did not finish in the {SOLVING_SECONDS:g} s allowed, and found {found}. That "
        "leaves open whether this instance needs the constraint. For a longer look, deactivate it "
        "in `dlrp.mip.build(instance)` and call `dlrp.mip.epsilon_constraint`."
    )


def _exhibit(instance: Instance, point: Point) -> Iterator[Block]:
    """The legs of a wrong solution, its faults and the rules that they name."""
    lines = [f"Legs flown, which the model scores at {_scores(point)}:"]
    if point.plan is None:
        lines += [f"  {origin} -> {destination}" for origin, destination in point.legs]
    else:
        lines += [
            f"  drone {leg.drone}, trip {leg.trip}: {leg.origin} -> {leg.destination}, "
            f"{leg.depart_s:.0f} to {leg.arrive_s:.0f} s, {leg.load_kg:g} kg, "
            f"{leg.used_kwh:.4f} kWh so far"
            for leg in evaluate(instance, point.plan).legs
        ]
    lines += ["  none"] * (len(lines) == 1)
    lines += ["What is wrong:", *(f"  {fault}" for fault in point.violations)]
    yield folded(lines)
    named = (re.match(r"rule (\d+):", fault) for fault in point.violations)
    broken = sorted({int(match[1]) for match in named if match})
    for rule in broken:
        yield prose(f"It breaks rule {rule}. {RULES[rule]}")
    if not broken:
        yield prose(f"Its legs can be flown, but it breaks the rule for scoring them. {SCORING}")


def _comparison(relaxed: Front, whole: Front) -> Iterator[Block]:
    if _settled(whole) and relaxed.points:
        lines = ["The front without the constraint:"]
        lines += [f"  {_scores(p)}{'  (wrong)' * bool(p.violations)}" for p in relaxed]
        lines += ["The front with it:", *([f"  {_scores(p)}" for p in whole] or ["  no plan"])]
        yield listing(lines)


def _scores(point: Point) -> str:
    return f"cost {point.cost:.2f}, time {point.time_s:.2f} s"
