"""The small instance that an explanation works on, and its solve without one constraint."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from dlrp.instances.evaluator import evaluate
from dlrp.instances.instance import Instance, Place
from dlrp.instances.results.front import Front, Point
from dlrp.instances.runtime.budget import Budget
from dlrp.mip.epsilon.loop import epsilon_constraint
from dlrp.mip.models.building import build
from dlrp.mip.models.paper.constraints import CONSTRAINTS
from dlrp.mip.models.paper.witnesses import REDUNDANT, SAMPLE, WITNESSES
from dlrp.teaching.document import Block, folded, heading, listing, prose
from dlrp.teaching.story import RULES, SCORING
from dlrp.text import count

SOLVING_SECONDS = 3.5
"""For all the solves on a user's instance together."""

_MOST_LEG_VARIABLES = 3000
_EXCERPT_SITES, _EXCERPT_HOSPITALS = 3, 2


def tiny_instance(number: int) -> Instance:
    """The instance on which an equation of the MIP is best seen."""
    return WITNESSES[number].instance if number in WITNESSES else SAMPLE


def within_reach(instance: Instance) -> Instance:
    """The instance, or if its model is slow to build, its first sites and the hospitals nearest."""
    sites, hospitals = len(instance.sites), len(instance.hospitals)
    limits = [hospital.max_drones for hospital in instance.hospitals]
    drones = sum(sites if limit is None else min(limit, sites) for limit in limits)
    if len(instance.places) ** 2 * max(drones, hospitals) <= _MOST_LEG_VARIABLES:
        return instance
    first = range(hospitals, hospitals + min(sites, _EXCERPT_SITES))
    metres = instance.distances_between(slice(hospitals), slice(first.start, first.stop)).sum(1)
    ranked = sorted(range(hospitals), key=lambda m: (limits[m] == 0, metres[m]))
    nearest = sorted(ranked[:_EXCERPT_HOSPITALS])
    kept, matrix = [*nearest, *first], instance.distances_m
    return replace(
        instance,
        hospitals=tuple(instance.hospitals[m] for m in nearest),
        sites=instance.sites[: len(first)],
        distances_m=None if matrix is None else matrix[np.ix_(kept, kept)],
    )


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
        f"drone: {_fields(instance.drone)}",
        f"costs: {_fields(instance.costs)}",
    ]
    yield folded(lines)


def _size(instance: Instance) -> str:
    return f"{count(len(instance.sites), 'site')} and {count(len(instance.hospitals), 'hospital')}"


def _fields(part: object) -> str:
    """The fields that say something: a place's zeros are left out, but for positions and limits."""
    telling = ("x", "y", "lat", "lon", "deliver_by_s", "return_by_s", "max_drones", "capacity_kg")
    return ", ".join(
        f"{name}={value:g}"
        for name, value in vars(part).items()
        if name != "id" and value is not None
        if value or name in telling or not isinstance(part, Place)
    )


def without(number: int, instance: Instance) -> Iterator[Block]:
    """Solve the textbook model less one constraint, and say only what the solve showed."""
    ours = instance is tiny_instance(number)
    budget = Budget(None if ours else SOLVING_SECONDS)
    model = build(instance)
    constraint = model.component(CONSTRAINTS[number].__name__)
    constraint.deactivate()
    front = epsilon_constraint(model, threads=1, budget=budget)
    wrong = next((point for point in front if point.violations), None)
    if wrong:
        yield prose(WITNESSES[number].story if ours else "The model now admits this solution:")
        yield from _exhibit(instance, wrong)
    else:
        yield prose(_no_fault(front))
    if _settled(front):
        constraint.activate()
        yield from _comparison(front, epsilon_constraint(model, threads=1, budget=budget))
    if number in REDUNDANT:
        yield prose(f"Dropping {number} changes no plan, on any instance. {REDUNDANT[number]}")
    elif not wrong and not ours:
        witness = tiny_instance(number)
        yield heading("An instance that needs it")
        yield from introduce(witness, witness)
        yield from without(number, witness)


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
    named = (re.match(r"rule (\d):", fault) for fault in point.violations)
    broken = sorted({int(match[1]) for match in named if match})
    for rule in broken:
        yield prose(f"It breaks rule {rule}. {RULES[rule]}")
    if not broken:
        yield prose(f"These legs can be flown, but it breaks the rule for scoring them. {SCORING}")


def _comparison(relaxed: Front, whole: Front) -> Iterator[Block]:
    if _settled(whole) and relaxed.points:
        lines = ["The front without the constraint:"]
        lines += [f"  {_scores(p)}{'  (wrong)' * bool(p.violations)}" for p in relaxed]
        lines += ["The front with it:", *([f"  {_scores(p)}" for p in whole] or ["  no plan"])]
        yield listing(lines)


def _scores(point: Point) -> str:
    return f"cost {point.cost:.2f}, time {point.time_s:.2f} s"
