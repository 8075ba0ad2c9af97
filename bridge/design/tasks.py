"""One solve of one day, as a worker performs it."""

import math
import time
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from dlrp.bridge.compiling import load_heuristic
from dlrp.bridge.networks.limiting import limited, priced, variants_for
from dlrp.bridge.networks.space import Space
from dlrp.bridge.privacy import without_folders
from dlrp.bridge.record import Record
from dlrp.bridge.remedies import sentence
from dlrp.bridge.settings import settle
from dlrp.bridge.solvers import Solvers, log
from dlrp.bridge.solving import solve
from dlrp.bridge.supervisor import Listeners, supervise
from dlrp.heuristic.request import is_extended
from dlrp.instances import doubts
from dlrp.instances.errors import InputError
from dlrp.instances.instance import Instance
from dlrp.instances.plan import Plan
from dlrp.instances.results import claims
from dlrp.instances.results.front import Point
from dlrp.instances.runtime.budget import CLOCK, Budget
from dlrp.instances.variants.compiled import Row, Sum, Term, Variant
from dlrp.instances.variants.compiling import compile_variant
from dlrp.instances.variants.sources import Source

IMPORTS = ["numba", "dlrp.mip.trips", "dlrp.mip.subsets", __name__]
MOST_PLANS = 6
"""How many of a solve's plans are handed back, each of which uses other drones."""

_ANY_TIME = 1e12
"""A resolution at which all times are equal, so that no work goes into a tie."""


class Question(NamedTuple):
    """The least that a day costs within ``limits``, if the items that it uses have ``prices``."""

    day: int
    limits: tuple[int, ...]
    prices: tuple[float, ...]


class Task(NamedTuple):
    """A question with all that a worker needs. With no seconds for a proof, it only searches."""

    question: Question
    instance: Instance
    space: Space
    variants: tuple[Source, ...]
    resolution: float
    start: tuple[Plan, ...]
    search_s: float
    proof_s: float


class Found(NamedTuple):
    """A plan, its cost of flying and misses, and what it costs more without each of its drones."""

    plan: Plan
    cost: float
    losses: tuple[float, ...]


class Answer(NamedTuple):
    """No plan costs less than ``bound``, prices included. With ``final``, more time would not help.

    ``proof_s`` is what the proof was allowed, and ``paused_s`` went into compiling.
    """

    found: tuple[Found, ...] = ()
    bound: float = 0.0
    final: bool = False
    proof_s: float = 0.0
    paused_s: float = 0.0
    failure: str = ""


def perform(task: Task) -> Answer | InputError:
    """The answer, or a refusal. Any other error becomes an answer that claims nothing."""
    began = time.monotonic() - CLOCK.now()
    try:
        answer = _answer(task)
    except InputError as refusal:
        return refusal
    except Exception as error:
        log.exception("A solve of %s failed: %r", task.instance.name, error)
        return Answer(final=True, failure=without_folders(f"{type(error).__name__}: {error}"))
    return answer._replace(paused_s=time.monotonic() - CLOCK.now() - began)


def advise(task: Task) -> list[str]:
    """Why a day has no plan within its limits, and what would give it one."""
    day, unstated = limited(task.instance, task.space.stations(np.array(task.question.limits)))
    variants = [*task.variants, *variants_for(unstated)]
    front = solve(day, objective="cost", variant=variants, time_limit=task.proof_s, threads=1)
    notes = [note for note in front.notes if "--skip-unreachable" not in note]
    remedies = [f"Remedy: {sentence(remedy, day.start_time)}" for remedy in front.remedies]
    return [*notes, *remedies]


def unpriced(day: Instance, space: Space) -> Instance:
    """The day on which any network's plan costs just its flying and its missed orders."""
    return limited(day, space.stations(space.most))[0]


def _answer(task: Task) -> Answer:
    from dlrp.heuristic import search

    own = compile_variant(task.instance, task.variants)
    instance, variant = _problem(task, own)
    settings = settle(
        objective="cost",
        time_limit=task.search_s + task.proof_s,
        threads=1,
        resolution=claims.Resolution(task.resolution, _ANY_TIME),
    )
    record = Record(instance, settings, variant=variant)
    if record.obstacles:
        return Answer(bound=math.inf, final=True)
    solvers = Solvers(record)
    record.add(record.score(task.start))
    load_heuristic("memetic", is_extended(instance, variant=variant))

    def work(budget: Budget) -> None:
        with solvers.surviving("The heuristic"):
            outcome = search(
                instance,
                objective="cost",
                threads=1,
                start=task.start,
                resolution=record.resolution.cost,
                budget=budget.part(task.search_s),
                patience=2 + len(instance.sites) ** 2 // 100,
                variant=variant,
            )
            record.add(record.score(outcome.plans))
        for formulation in solvers.formulations if task.proof_s else ():
            if not (budget.spent or record.front().status in ("exact", "infeasible")):
                solvers.prove(formulation, budget, lambda: 1)

    front = supervise(solvers, work, Listeners(None, None, None), lambda front: front)
    settled, curve = front.status in ("exact", "infeasible"), front.lower_bound_curve
    return Answer(
        _best_of(task, own, record.points),
        math.inf if front.status == "infeasible" else curve.at(math.inf),
        settled or (bool(task.proof_s) and front.run["state"] != "timed out"),
        task.proof_s,
        failure=" ".join(front.notes) if record.failed and not settled else "",
    )


def _problem(task: Task, own: Variant | None) -> tuple[Instance, Variant | None]:
    """The question as an instance, and a variant for what an instance cannot say."""
    space, (_, limits, prices) = task.space, task.question
    day, unstated = limited(task.instance, space.stations(np.array(limits)))
    drones = {base: prices[k] for k, base in enumerate(space.bases) if limits[k]}
    day, extras = priced(
        day, drones, dict(zip(space.hospitals, prices[len(limits) :], strict=True))
    )
    day = doubts.settle(day, ruled_out=doubts.DOUBTS)  # the design has settled them
    if not (unstated or extras):
        return day, own
    types: list[Any] = [drone.id for drone in day.drones] or [None]

    def term(value: float, hospital: str, drone: str | None) -> Term:
        return Term("drones", value, hospital=day.index[hospital], drone_type=types.index(drone))

    rows = tuple(Row("network", (term(1.0, h, t),), -math.inf, most) for h, most, t in unstated)
    cost = Sum(tuple(term(price, *base) for base, price in extras.items()))
    return day, replace(own or Variant(floor=(0.0, 0.0)), rows=rows, cost=cost)


def _best_of(task: Task, variant: Variant | None, points: list[Point]) -> tuple[Found, ...]:
    plans: dict[bytes, Plan] = {}
    for point in sorted(points, key=lambda point: point.cost):
        if point.plan is not None and len(plans) < MOST_PLANS:
            plans.setdefault(task.space.used_by(point.plan).tobytes(), point.plan)
    day = unpriced(task.instance, task.space)
    return tuple(found for plan in plans.values() for found in appraise(day, variant, plan))


def appraise(day: Instance, variant: Variant | None, plan: Plan) -> list[Found]:
    """The plan on an ``unpriced`` day, unless it breaks a rule.

    Drones share nothing but limits, so one can be left out if all of its sites may be missed.
    """
    if not (points := claims.score(day, [plan], variant=variant)):
        return []
    required = {site.id for site in day.sites if site.miss_cost is None}
    idle = sum(site.miss_cost or 0.0 for site in day.sites)
    losses = (
        math.inf
        if any(required.intersection(trip) for trip in duty.trips)
        else idle - claims.examine(day, Plan((duty,)), variant=variant).cost
        for duty in plan
    )
    return [Found(plan, points[0].cost, tuple(losses))]
