"""Results as text for people: the front's table, one plan drone by drone, and a verdict."""

from collections.abc import Iterator, Sequence
from itertools import groupby
from statistics import fmean

from dlrp.instances.evaluator import Leg, evaluate
from dlrp.instances.instance import Instance
from dlrp.instances.results.front import Front, Point
from dlrp.text import aligned, count

_WIDTH = 96
_MEANINGS = {
    "exact": "the whole front, proven",
    "partial": "the best plans found; the proof is unfinished",
    "heuristic": "the best plans found; no proof was attempted",
    "infeasible": "proven to have no plan",
    "unknown": "no plan found, and none ruled out",
}


def headline(front: Front) -> str:
    """The number of points, and how much is known of them."""
    gaps = [point.gap for point in front if point.gap is not None and not point.violations]
    proven = sum(point.proven for point in front)
    parts = [count(len(front), "point")]
    if proven:
        parts.append(f"{proven} proven")
    if gaps and proven < len(front):
        parts.append(f"mean gap {fmean(gaps):.2%}")
    return ", ".join(parts)


def solution(instance: Instance, front: Front, cost_weight: float) -> Iterator[str]:
    """What ``solve`` prints."""
    meaning = _MEANINGS[front.status]
    if front.status == "exact" and front.objective != "both":
        meaning = f"the least {front.objective}, proven"
    yield from _title(instance, front)
    yield f"Status {front.status}: {meaning}."
    if not front.points:
        return
    yield f"{headline(front)}, in {front.run['seconds']:.1f} s."
    chosen = front.compromise(cost_weight)
    remarks = [["proven"] * p.proven + ["chosen"] * (p is chosen and len(front) > 1) for p in front]
    yield ""
    yield from _table(front.points, remarks)
    yield ""
    number = front.points.index(chosen) + 1
    choice = f", chosen by eq. 37 at a cost weight of {cost_weight:g}" if len(front) > 1 else ""
    yield f"The plan of point {number}{choice}:"
    yield from _plan(instance, chosen)


def verdict(instance: Instance, front: Front) -> Iterator[str]:
    """What ``verify`` prints."""
    faulty = sum(bool(point.violations) for point in front)
    yield from _title(instance, front)
    yield f"{headline(front)}; {faulty or 'none'} at fault."
    if front.points:
        yield ""
        yield from _table(front.points, [_findings(point) for point in front])
    if faulty:
        yield ""
    for number, point in enumerate(front, 1):
        yield from (f"Point {number}: {violation}" for violation in point.violations)
    if front.better:
        yield ""
        yield f"Found {count(len(front.better), 'better plan')}, matched by no given point:"
        yield from _table(front.better, [["proven"] * point.proven for point in front.better])
    if indicators := front.indicators:
        exact = indicators["reference"] == "exact front"
        distance, ratio = indicators["epsilon_distance"], indicators["hypervolume_ratio"]
        yield ""
        yield f"Against the {indicators['reference']}:"
        yield f"  hypervolume       {indicators['hypervolume']:.4f}, or {ratio:.2%} of the most"
        bounded = (
            "not bounded" if distance is None else f"{'' if exact else 'at most '}{distance:.2%}"
        )
        yield f"  epsilon-distance  {bounded}"


def _title(instance: Instance, front: Front) -> Iterator[str]:
    sites, hospitals = len(instance.sites), len(instance.hospitals)
    yield f"{instance.name}: {count(sites, 'site')}, {count(hospitals, 'candidate hospital')}"
    if front.skipped:
        yield f"Left out as unreachable: {', '.join(front.skipped)}"


def _findings(point: Point) -> list[str]:
    if point.plan is None:
        return ["impossible" if point.violations else "unchecked"]
    broken = any(violation.startswith("rule") for violation in point.violations)
    untrue = any(violation.startswith("untrue") for violation in point.violations)
    return (
        ["broken" if broken else "feasible"] + ["misreported"] * untrue + ["proven"] * point.proven
    )


def _table(points: Sequence[Point], remarks: Sequence[list[str]]) -> list[str]:
    rows = [["point", "cost", "time (s)", "hospitals", "drones", "trips", "bound", "gap", ""]]
    for number, (point, words) in enumerate(zip(points, remarks, strict=True), 1):
        plan, bound = point.plan, point.cost_bound
        sizes = "---" if plan is None else (len(plan.hospitals), len(plan), plan.trip_count)
        rows.append(
            [
                str(number),
                f"{point.cost:.2f}",
                f"{point.time_s:.2f}",
                *map(str, sizes),
                "-" if bound is None else f"{bound:.2f}",
                "-" if point.gap is None else f"{point.gap:.2%}",
                ", ".join(words),
            ]
        )
    return aligned(rows, left=[8])


def _plan(instance: Instance, point: Point) -> Iterator[str]:
    assert point.plan is not None
    result = evaluate(instance, point.plan)
    yield (
        f"  cost {result.cost:.2f} = hospitals {result.opening_cost:.2f} + drones "
        f"{result.drone_cost:.2f} + distance {result.distance_cost:.2f} + energy "
        f"{result.energy_cost:.2f}"
    )
    for (drone, trip), group in groupby(result.legs, key=lambda leg: (leg.drone, leg.trip)):
        legs = list(group)
        if trip == 1:
            yield f"  Drone {drone}, from {legs[0].hospital}"
        yield (
            f"    trip {trip}: {legs[0].depart_s:.0f} to {legs[-1].arrive_s:.0f} s, "
            f"{sum(leg.distance_m for leg in legs):.0f} m, {legs[-1].used_kwh:.3f} kWh, "
            f"load up to {max(leg.load_kg for leg in legs):.2f} kg"
        )
        yield from _route(legs)


def _route(legs: Sequence[Leg]) -> Iterator[str]:
    """The stops of a trip, on as many lines as their names need."""
    line = f"      {legs[0].origin}"
    for leg in legs:
        if len(line) + len(leg.destination) > _WIDTH:
            yield line
            line = "     "
        line += f" -> {leg.destination}"
    yield line
