"""Results as text for people: the front's table, one plan drone by drone, and a verdict."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from statistics import fmean

from dlrp.instances.evaluator import evaluate
from dlrp.instances.fields import listed
from dlrp.instances.instance import Instance
from dlrp.instances.plan import TimeMeasure
from dlrp.instances.results.front import Front, Point
from dlrp.reports.content.orders import Book
from dlrp.reports.content.second import Second
from dlrp.reports.content.service import Service
from dlrp.reports.content.trips import Trip, trips_of
from dlrp.reports.content.units import UNKNOWN, Units
from dlrp.text import aligned, count, status_words

_WIDTH = 96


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
    yield from _title(instance, front)
    yield f"Status {front.status}: {_meaning(front)}."
    if not front.points:
        return
    yield f"{headline(front)}, in {front.run['seconds']:.1f} s."
    chosen = front.compromise(cost_weight)
    remarks = [["proven"] * p.proven + ["chosen"] * (p is chosen and len(front) > 1) for p in front]
    yield ""
    yield from _table(instance, front, front.points, remarks)
    yield ""
    number = front.points.index(chosen) + 1
    rule = "" if front.has_no_ratios else " by eq. 37"
    choice = f", chosen{rule} at a cost weight of {cost_weight:g}" if len(front) > 1 else ""
    yield f"The plan of point {number}{choice}:"
    yield from _plan(instance, chosen, front.time_measure, Units.of(instance, front.points))


def verdict(instance: Instance, front: Front) -> Iterator[str]:
    """What ``verify`` prints."""
    faulty = sum(bool(point.violations) for point in front)
    yield from _title(instance, front)
    yield f"{headline(front)}; {faulty or 'none'} at fault."
    if front.points:
        yield ""
        yield from _table(instance, front, front.points, [_findings(point) for point in front])
    if faulty:
        yield ""
    for number, point in enumerate(front, 1):
        yield from (f"Point {number}: {violation}" for violation in point.violations)
    if front.better:
        yield ""
        yield f"Found {count(len(front.better), 'better plan')}, matched by no given point:"
        remarks = [["proven"] * point.proven for point in front.better]
        yield from _table(instance, front, front.better, remarks)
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


def _meaning(front: Front) -> str:
    meaning = status_words(
        front.status, Second(front.time_measure, front.versus).aim(front.objective)
    )
    if front.run.get("largest_set_proven", True):
        return meaning
    if front.status == "partial" and front.run["state"] == "finished":
        meaning = "solved for the served sites"
    return f"{meaning}, but a larger set of sites is not ruled out"


def _title(instance: Instance, front: Front) -> Iterator[str]:
    sites, hospitals = len(instance.sites), len(instance.hospitals)
    yield f"{instance.name}: {count(sites, 'site')}, {count(hospitals, 'candidate hospital')}"
    if front.variants:
        yield f"Variants: {', '.join(signature.name for signature in front.variants)}"
    if front.skipped:
        yield f"Left out: {', '.join(front.skipped)}"


def _findings(point: Point) -> list[str]:
    if point.plan is None:
        return ["impossible" if point.violations else "unchecked"]
    broken = any(violation.startswith(("rule", "variant")) for violation in point.violations)
    untrue = any(violation.startswith("untrue") for violation in point.violations)
    return (
        ["broken" if broken else "feasible"] + ["misreported"] * untrue + ["proven"] * point.proven
    )


def _table(
    instance: Instance, front: Front, points: Sequence[Point], remarks: Sequence[list[str]]
) -> list[str]:
    units, rows = Units.of(instance, points), []
    for number, (point, words) in enumerate(zip(points, remarks, strict=True), 1):
        if point.plan and not point.returns_s:
            point = replace(point, returns_s=evaluate(instance, point.plan).returns_s)
        figures = units.summary(point, front.time_measure, front.versus)
        rows.append({"point": str(number), **figures, "": ", ".join(words)})
    # Bounds that all equal their costs say no more than the gaps do.
    names = [name for name in rows[0] if any(row[name] != UNKNOWN for row in rows)]
    if "bound" in names and all(point.proven for point in points):
        names.remove("bound")
    return aligned([names, *([row[name] for name in names] for row in rows)], left=[len(names) - 1])


def _plan(instance: Instance, point: Point, measure: TimeMeasure, units: Units) -> Iterator[str]:
    assert point.plan is not None
    result, money = evaluate(instance, point.plan), units.money
    further = {"missed": result.miss_cost, "variant": round(point.cost - result.cost, 6)}
    yield (
        f"  cost {money(point.cost)} = hospitals {money(result.opening_cost)} + drones "
        f"{money(result.drone_cost)} + distance {money(result.distance_cost)} + energy "
        f"{money(result.energy_cost)}"
    ) + "".join(f" + {name} {money(cost)}" for name, cost in further.items() if cost)
    if values := [f"{name} = {value:g}" for name, value in point.variables.items() if value]:
        yield f"  {listed(values)}"
    unit = "" if instance.start_time else " min"
    for trip in trips_of(instance, result, measure):
        if trip.number == 1:
            kind = f" ({trip.kind})" if trip.kind else ""
            yield f"  Drone {trip.label}{kind}, from {trip.hospital}"
        earliest, latest, back = map(
            units.moment, (trip.depart_s, trip.latest_takeoff_s, trip.return_s)
        )
        leaves = earliest if latest == earliest else f"{earliest} to {latest}"
        battery, kwh = trip.craft.battery_kwh, trip.energy_kwh
        used = f"{kwh / battery:.0%} of the battery" if battery else f"{kwh:.3f} kWh"
        yield (
            f"    trip {trip.number}: off {leaves}{unit}, back {back}{unit}, "
            f"{units.distance(trip.distance_m)} km, {used}, up to {trip.peak_kg:.2f} kg"
        )
        yield from _route(trip)
    yield from (f"  {line}" for line in Service(Book(instance), result).lines(units))


def _route(trip: Trip) -> Iterator[str]:
    """The stops of a trip, on as many lines as their names need."""
    line = f"      {trip.hospital}"
    for name in (*(call.name for call in trip.calls), trip.hospital):
        if len(line) + len(name) > _WIDTH:
            yield line
            line = "     "
        line += f" -> {name}"
    yield line
