"""The result of a re-plan: a front of the rest of the day, and what it means for the day."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from dlrp.bridge.replanning.day import Day, Trips
from dlrp.bridge.replanning.events import when
from dlrp.bridge.replanning.rest import number_of, numbered
from dlrp.instances.evaluator import evaluate
from dlrp.instances.instance import Drone, Instance
from dlrp.instances.io.checksum import sealed
from dlrp.instances.parts import DRONE_NUMBER
from dlrp.instances.plan import Duty, Plan
from dlrp.instances.reach import out_of_reach
from dlrp.instances.results.front import Front, Point

_VERBS = {"deliver_by_s": "served", "return_by_s": "back"}


class Late(NamedTuple):
    """A ``deadline`` of a site, ``deliver_by_s`` or ``return_by_s``, that has moved."""

    site: str
    deadline: str
    was_s: float
    now_s: float

    @property
    def late_s(self) -> float:
        """By how much."""
        return self.now_s - self.was_s


class Change(NamedTuple):
    """One drone's trips: those that took off, the old plan's further ones, and the new plan's."""

    drone: int
    hospital: str
    flown: Trips
    before: Trips
    after: Trips


@dataclass(frozen=True, kw_only=True)
class Replan(Front):
    """The front of ``rest``, the remaining problem. That is ``None`` if no order remains.

    ``late`` has the deadlines that moved, and ``left_out`` the orders that had to be served and
    cannot be. ``day`` has all the orders and drones.
    """

    rest: Instance | None = field(repr=False)
    day: Day = field(repr=False)
    late: tuple[Late, ...] = ()
    left_out: tuple[str, ...] = ()

    @property
    def lost_samples(self) -> tuple[str, ...]:
        """The sites whose pickups were on board a drone when it was lost."""
        return self.day.lost_samples

    def changes(self, point: Point | None = None) -> list[Change]:
        """For each drone, what a point changes against the old plan. By default the compromise."""
        plan = (point or self.compromise()).plan or ()
        after = {number_of(self.rest, duty): duty.trips for duty in plan if self.rest}
        return [
            Change(
                drone.number,
                drone.hospital,
                tuple(trip.sites for trip in drone.flown),
                drone.planned,
                after.get(drone.number, ()),
            )
            for drone in self.day.drones
        ]


class Presenter:
    """Turns each front of one rest into a ``Replan``."""

    def __init__(self, day: Day, rest: Instance | None, cost_weight: float) -> None:
        self.day, self.rest, self.cost_weight = day, rest, cost_weight
        sites = [(day.sites[site.id], site) for site in (rest.sites if rest else ())]
        self.late = tuple(
            Late(new.id, name, getattr(old, name), getattr(new, name))
            for old, new in sites
            for name in _VERBS
            if getattr(old, name) != getattr(new, name)
        )
        self.left_out = tuple(new.id for old, new in sites if old.miss_cost != new.miss_cost)
        self.notes = tuple(self._notes())
        self._saved = {"day": day.record()}

    def __call__(self, front: Front) -> Replan:
        """The front with its drones in order, and with all that a further re-plan needs."""
        points = tuple(map(self._in_order, front))
        values: Any = vars(front) | {"points": points, "notes": (*self.notes, *front.notes)}
        result = Replan(
            **values, rest=self.rest, day=self.day, late=self.late, left_out=self.left_out
        )
        told = {
            "at_s": self.day.at_s,
            "late": [late._asdict() | {"late_s": round(late.late_s, 6)} for late in self.late],
            "left_out": self.left_out,
            "lost_samples": self.day.lost_samples,
        }
        if points:
            chosen = result.compromise(self.cost_weight)
            told["point"] = points.index(chosen) + 1
            told["changes"] = [change._asdict() for change in result.changes(chosen)]
        run = {**front.run, "replan": told | self._saved}
        return replace(result, run=sealed(replace(result, run=run)).run)

    def _in_order(self, point: Point) -> Point:
        """Duties by drone number. Among drones that are alike, old sites stay where they were."""
        if not (self.rest and point.plan):
            return point
        crafts = numbered(self.rest)
        old = {d.number: {site for trip in d.planned for site in trip} for d in self.day.drones}
        alike: dict[Drone, list[int]] = defaultdict(list)
        for number, craft in crafts.items():
            alike[_anonymous(craft)].append(number)
        offers = sorted(
            (-sum(site in old[number] for trip in duty.trips for site in trip), number, k)
            for k, duty in enumerate(point.plan)
            for number in alike[_anonymous(crafts[number_of(self.rest, duty)])]
        )
        taken: dict[int, int] = {}
        for _, number, k in offers:
            if number not in taken and k not in taken.values():
                taken[number] = k
        duties = ((point.plan[taken[n]], crafts[n]) for n in sorted(taken))
        plan = Plan(tuple(Duty(duty.hospital, duty.trips, craft.id) for duty, craft in duties))
        return replace(point, plan=plan, returns_s=evaluate(self.rest, plan).returns_s)

    def _notes(self) -> Iterator[str]:
        instance = self.day.instance
        if lost := self.day.lost_samples:
            yield f"Lost with a drone: the samples of {', '.join(lost)}."
        for late in self.late:
            delay = f"{late.late_s / 60:.1f} min" if late.late_s >= 60 else f"{late.late_s:.3g} s"
            yield (
                f"Late by up to {delay}: {late.site} is {_VERBS[late.deadline]} by "
                f"{when(instance, late.now_s)}, not {when(instance, late.was_s)}."
            )
        reasons = out_of_reach(self.rest) if self.rest and self.left_out else {}
        for site in self.left_out:
            why = reasons.get(site, "no plan was found that serves it beside the others")
            why = why if self.rest and numbered(self.rest) else "no drone can still fly"
            yield f"Left out: {site}, since {why}."


def _anonymous(craft: Drone) -> Drone:
    return replace(craft, id=None, extra={**craft.extra, DRONE_NUMBER: None})
