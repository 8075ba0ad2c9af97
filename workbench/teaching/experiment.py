"""What a constraint is for, shown by solving without it."""

import re
from collections.abc import Iterator

from dlrp.instances.evaluator import evaluate
from dlrp.instances.instance import Instance
from dlrp.instances.results.front import Front, Point
from dlrp.instances.runtime.budget import Budget
from dlrp.mip.epsilon import epsilon_constraint
from dlrp.mip.formulations import build
from dlrp.mip.paper.constraints import CONSTRAINTS
from dlrp.mip.paper.witnesses import REDUNDANT, SAMPLE, WITNESSES
from dlrp.teaching.document import Block, Heading, Listing, Prose, folded
from dlrp.teaching.specimen import SOLVING_SECONDS, introduce
from dlrp.teaching.story import RULES, SCORING


def tiny_instance(number: int) -> Instance:
    """The instance on which an equation of the MIP is best seen."""
    return WITNESSES[number].instance if number in WITNESSES else SAMPLE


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
        yield Prose(WITNESSES[number].story if ours else "The model now admits this solution:")
        yield from _exhibit(instance, wrong)
    else:
        yield Prose(_no_fault(front))
    if _settled(front):
        constraint.activate()
        yield from _comparison(front, epsilon_constraint(model, threads=1, budget=budget))
    if number in REDUNDANT:
        yield Prose(f"Dropping {number} changes no plan, on any instance. {REDUNDANT[number]}")
    elif not wrong and not ours:
        witness = tiny_instance(number)
        yield Heading("An instance that needs it")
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
        yield Prose(f"It breaks rule {rule}. {RULES[rule]}")
    if not broken:
        yield Prose(f"These legs can be flown, but it breaks the rule for scoring them. {SCORING}")


def _comparison(relaxed: Front, whole: Front) -> Iterator[Block]:
    if _settled(whole) and relaxed.points:
        lines = ["The front without the constraint:"]
        lines += [f"  {_scores(p)}{'  (wrong)' * bool(p.violations)}" for p in relaxed]
        lines += ["The front with it:", *([f"  {_scores(p)}" for p in whole] or ["  no plan"])]
        yield Listing(lines)


def _scores(point: Point) -> str:
    return f"cost {point.cost:.2f}, time {point.time_s:.2f} s"
