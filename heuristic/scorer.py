"""Score many plans quickly, for an algorithm of one's own."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from dlrp.instances.doubts import Accept, require_settled
from dlrp.instances.errors import InputError
from dlrp.instances.evaluator import evaluate, require_measurable
from dlrp.instances.instance import Instance
from dlrp.instances.network import (
    Flags,
    Floats,
    Ints,
    NumberedDuty,
    compile_network,
    to_numbers,
    to_plan,
)
from dlrp.instances.plan import Plan, TimeMeasure, require_time_measure
from dlrp.instances.variants import VariantSource, compile_variant
from dlrp.instances.variants.compiled import Variant
from dlrp.instances.variants.scoring import Judged

Tour = Sequence[int] | Ints
NEXT_TRIP = -1


class _Scores(NamedTuple):
    cost: Floats
    time_s: Floats
    feasible: Flags
    violation: Floats


class Scores(_Scores):
    """One entry for each plan. ``violation`` is 0 if it is feasible, and grows with the breach.

    ``value`` is a variant's second objective, if it has one. It is not part of the tuple.
    """

    value: Floats | None = None

    @property
    def second(self) -> Floats:
        """The second objective: ``value``, or else ``time_s``."""
        return self.time_s if self.value is None else self.value


class Scorer:
    """An instance's tables, and a compiled check of all the rules.

    Places are numbered hospitals first. A *tour* is a plan as one list of place numbers: a hospital
    starts a drone, its sites follow, and ``NEXT_TRIP`` sends it home for another trip. So in
    ``[0, 2, 3, -1, 4, 1, 5]`` a drone of hospital 0 flies (2, 3) and then (4), and one of
    hospital 1 flies (5). Idle drones and empty trips are ignored. ``drone_types`` has the shape of
    its tours: where a tour starts a drone, it holds that drone's position in ``instance.fleet``.
    ``accept`` names the doubts about the instance that are meant.

    A ``variant`` is applied in Python, with its own variables at their least cost. Each row that a
    plan breaks, and each trip that is forbidden, adds 1 to its violation.

    Attributes:
        hospitals: The place numbers of the hospitals.
        sites: Those of the sites.
        distances_m: Metres by origin and destination.
        seconds: Flying time by drone type, origin and destination; infinite if forbidden.
        network: Every other table, such as ``network.delivery`` by place.
    """

    NEXT_TRIP = NEXT_TRIP

    def __init__(
        self,
        instance: Instance,
        time_measure: TimeMeasure = "total",
        *,
        accept: Accept = None,
        variant: VariantSource = None,
    ) -> None:
        if not isinstance(instance, Instance):
            raise InputError(f"a Scorer needs an Instance, not a {type(instance).__name__}")
        require_time_measure(time_measure)
        require_measurable(instance, time_measure)
        require_settled(instance, accept)
        from dlrp.heuristic.tours import to_problem  # late, like every import of numba

        self.network = compile_network(instance)
        self.hospitals = range(len(instance.hospitals))
        self.sites = range(len(instance.hospitals), len(instance.places))
        self.distances_m: Floats = instance.distances
        self.seconds = self.network.seconds
        self._instance = instance
        self._variant = compile_variant(instance, variant)
        self._problem = to_problem(instance, self.network, time_measure)

    def score(
        self, plans: Iterable[Plan | Tour], drone_types: Iterable[Tour] | None = None
    ) -> Scores:
        """Score plans, tours of any lengths or, fastest, the rows of an array padded with -1."""
        from dlrp.heuristic.tours import new_tally, score_tours

        tours, types = self._checked(plans, drone_types)
        scores, visits = np.empty((3, len(tours))), np.zeros(self.sites.stop + 1, np.int64)
        score_tours(self._problem, tours, types, new_tally(self.network), visits, scores)
        cost, time_s, violation = scores
        value = None
        if self._variant:
            more_cost, value, faults = self._judged(self._variant, tours, types)
            cost, violation = cost + more_cost, violation + faults
        result = Scores(cost, time_s, violation == 0, violation)
        result.value = value if self._variant and self._variant.second else None
        return result

    def plan(self, tour: Tour, drone_types: Tour | None = None) -> Plan:
        """The plan of a tour."""
        tours, types = self._checked([tour], None if drone_types is None else [drone_types])
        return to_plan(self._instance, duties_of(tours[0], len(self.hospitals), types[0]))

    def tour(self, plan: Plan) -> tuple[list[int], list[int]]:
        """The tour of a plan, and its drone types."""
        tour: list[int] = []
        types: list[int] = []
        try:
            duties = to_numbers(self._instance, plan)
        except (LookupError, ValueError, AttributeError, TypeError) as error:
            raise InputError(f"this is not a plan of {self._instance.name}: {error}") from None
        for home, trips, drone_type in duties:
            if home in self.sites or any(k in self.hospitals for trip in trips for k in trip):
                raise InputError("a plan has a site in place of a hospital, or the reverse")
            tour += [home, *(place for trip in trips for place in (*trip, NEXT_TRIP))]
            types += [drone_type] * (len(tour) - len(types))
        return tour, types

    def _judged(self, variant: Variant, tours: Ints, drone_types: Ints) -> Floats:
        """Three rows: each tour's cost under the variant, its second objective, and its faults."""
        instance, judged = self._instance, np.empty((3, len(tours)))
        for row, (tour, types) in enumerate(zip(tours, drone_types, strict=True)):
            plan = to_plan(instance, duties_of(tour, len(self.hospitals), types))
            outcome = Judged(variant, instance, plan, evaluate(instance, plan)).at()
            judged[:, row] = outcome.cost, outcome.second or 0.0, len(outcome.faults)
        return judged

    def _checked(self, plans: Any, drone_types: Any) -> tuple[Ints, Ints]:
        """Two arrays of one shape that the kernels, which check no index, can read."""
        if isinstance(plans, Plan) or not isinstance(plans, Iterable):
            raise InputError("score takes a list of plans or tours")
        if not isinstance(plans, np.ndarray):
            plans = list(plans)
            if drone_types is None and any(isinstance(plan, Plan) for plan in plans):
                pairs = (
                    self.tour(plan) if isinstance(plan, Plan) else (plan, [0] * len(plan))
                    for plan in plans
                )
                plans, drone_types = zip(*pairs, strict=True)
        tours = _padded(plans, NEXT_TRIP)
        types = np.zeros_like(tours) if drone_types is None else _padded(drone_types, 0)
        if types.shape != tours.shape:
            raise InputError("drone_types must have the shape of the tours")
        if tours.size and (tours.min() < NEXT_TRIP or tours.max() >= self.sites.stop):
            raise InputError(f"a tour holds place numbers from 0 to {self.sites.stop - 1}, and -1")
        if types.size and (types.min() < 0 or types.max() >= self.network.type_count):
            raise InputError(f"drone types are numbered from 0 to {self.network.type_count - 1}")
        starts = tours[:, :1]
        if (starts >= self.sites.start).any() or (tours[(starts < 0).any(axis=1)] >= 0).any():
            raise InputError("a tour must start at a hospital")
        return tours, types


def _padded(rows: Any, filler: int) -> Ints:
    try:
        if not isinstance(rows, np.ndarray):
            rows = list(rows)
            width = max(map(len, rows), default=0)
            rows = np.array([[*row, *[filler] * (width - len(row))] for row in rows])
        if not rows.size:
            return np.zeros((len(rows), 0), np.int64)
        if rows.ndim == 2 and rows.dtype.kind in "iu":
            return np.require(rows, np.int64, ["C", "W"])
    except (TypeError, ValueError):
        pass
    raise InputError("each tour must be a list of whole numbers")


def duties_of(tour: Ints, hospital_count: int, drone_types: Ints) -> list[NumberedDuty]:
    """The duties of a tour that starts at a hospital."""
    duties: list[tuple[int, list[list[int]], int]] = []
    for place, drone_type in zip(tour.tolist(), drone_types.tolist(), strict=False):
        if place >= hospital_count:
            duties[-1][1][-1].append(place)
        elif place != NEXT_TRIP:
            duties.append((place, [[]], drone_type))
        elif duties:
            duties[-1][1].append([])
    return [
        NumberedDuty(home, [trip for trip in trips if trip], drone_type)
        for home, trips, drone_type in duties
        if any(trips)
    ]
