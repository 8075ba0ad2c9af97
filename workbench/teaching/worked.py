"""Equations 33 to 37 with numbers in them. They have no rows, since they are not in the MIP."""

import math
from collections.abc import Iterator, Sequence

from dlrp.instances.generator import generate
from dlrp.instances.instance import Instance
from dlrp.instances.overrides import override
from dlrp.instances.results.front import Front, Point
from dlrp.mip.epsilon.loop import epsilon_constraint
from dlrp.mip.models.building import build
from dlrp.teaching.document import Block, listing, prose
from dlrp.teaching.experiment import SOLVING_SECONDS
from dlrp.text import aligned

_LEAST_VARIANCE = 1e-12
_WEIGHTS = (0.1, 0.5, 0.9)


def front_instance() -> Instance:
    """Three sites whose front has enough points to be crowded."""
    return override(generate(3, 2, seed=76), {"name": "three-sites", "drone.payload_kg": 2.5})


def mutation(instance: Instance | None) -> Iterator[Block]:
    """Eq. 33 over a run, on the paper's example of a chromosome or on one for this instance."""
    sites, trips = (10, 4) if instance is None else (len(instance.sites),) * 2
    keys = sites + 2 * (trips - 1)
    room = "as in the paper's example" if instance is None else "the most that a run allows"
    yield prose(
        f"With {sites} sites and room for {trips} trips, {room}, a chromosome has "
        f"{sites + trips - 1} keys for the order and {trips - 1} that join trips, so $D = {keys}$. "
        "With $c = 1$:"
    )
    shares = (0, 0.25, 0.5, 0.75, 1)
    rows = [[f"{share:g}", f"{(1 + share) / keys:.4g}", f"{1 + share:g}"] for share in shares]
    yield listing(aligned([["τ", "p", "keys mutated, on average"], *rows]))


def on_a_front(number: int, instance: Instance) -> Iterator[Block]:
    """One of eq. 34 to 37, for each point of the instance's front."""
    model = build(instance, "compact", strengthen=True)
    front = epsilon_constraint(model, time_limit=SOLVING_SECONDS, threads=1)
    if not front.points:
        hurried = f"No plan was found in the {SOLVING_SECONDS:g} s allowed"
        reason = "This instance has no plan" if front.status == "infeasible" else hurried
        yield prose(f"{reason}, so there is no front to work on.")
        return
    unproven = f"On the plans found in {SOLVING_SECONDS:g} s, which may not be the true front:"
    yield prose("On its exact front:" if front.status == "exact" else unproven)
    header, *cells = _scores(front) if number == 37 else _crowding_columns(front.points, number)
    rows = [
        [str(position), f"{point.cost:.2f}", f"{point.time_s:.2f}", *more]
        for position, (point, more) in enumerate(zip(front, cells, strict=True), 1)
    ]
    yield listing(aligned([["s", "cost", "time (s)", *header], *rows]))


def crowding(points: Sequence[Point], position: int) -> tuple[float, ...]:
    """The two gaps, CD, V and DCD of an inner point: every step, of which the kernel keeps one."""
    before, after = points[position - 1], points[position + 1]
    cost_gap = (after.cost - before.cost) / (points[-1].cost - points[0].cost)
    time_gap = (after.time_s - before.time_s) / (points[-1].time_s - points[0].time_s)
    mean = (cost_gap + time_gap) / 2
    variance = max(((cost_gap - mean) ** 2 + (time_gap - mean) ** 2) / 2, _LEAST_VARIANCE)
    return cost_gap, time_gap, mean, variance, mean / math.log(1 / variance)


def _crowding_columns(points: Sequence[Point], number: int) -> Iterator[list[str]]:
    width = {34: 3, 35: 4, 36: 5}[number]
    yield ["Δ[s,cost]", "Δ[s,time]", "CD[s]", "V[s]", "DCD[s]"][:width]
    for position in range(len(points)):
        if 0 < position < len(points) - 1:
            yield [f"{value:.4g}" for value in crowding(points, position)][:width]
        else:
            yield ["-", "-", "infinite", "-", "infinite"][:width]


def _scores(front: Front) -> Iterator[list[str]]:
    least_cost, least_time = front[0].cost, front[-1].time_s

    def cell(point: Point, weight: float) -> str:
        mark = "chosen " * (point is front.compromise(weight))
        if min(least_cost, least_time) <= 0:
            return f"{mark}undefined"
        cost, time_s = point.cost / least_cost, point.time_s / least_time
        return f"{mark}{cost**weight * time_s ** (1 - weight):.4f}"

    yield [f"w = {weight:g}" for weight in _WEIGHTS]
    yield from ([cell(point, weight) for weight in _WEIGHTS] for point in front)
