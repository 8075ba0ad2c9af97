"""The search: good plans first, near the bounds, and then all plans that could beat them."""

import math
from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np

from dlrp.instances.errors import TooLargeError
from dlrp.instances.instance import Instance
from dlrp.instances.network import compile_network, to_plan, with_tolerance
from dlrp.instances.plan import Plan, TimeMeasure
from dlrp.instances.results import claims
from dlrp.instances.results.claims import RESOLUTION, Resolution
from dlrp.instances.results.curve import ROUNDING, BoundCurve
from dlrp.instances.results.front import Front, Objective, Point
from dlrp.instances.runtime.budget import Budget
from dlrp.instances.variants.compiled import Variant
from dlrp.mip.abilities import require_able
from dlrp.mip.subsets.bounds import WIDTH, Bounds, Boxes, Scalarisation, allow_duties
from dlrp.mip.subsets.duties import Base, Duties
from dlrp.mip.subsets.labels import MOST_BYTES, Labels, OutOfTime, Workspace
from dlrp.mip.subsets.plans import best_plans, duty_labels

_EXCESSES = (0.002, 0.01, 0.04, 0.1, 0.2, 0.35)
"""The shares above the bounds within which good plans are sought, one after the other."""
_NOISE = 1e-12
"""The share by which two sums of the same terms may differ."""


def fits(instance: Instance) -> bool:
    """Whether the case is small enough to be solved in seconds, whatever its rules.

    Above 15 sites the tree is quicker, but with very long trips its labelling may explode.
    """
    sites, bases = instance.sites, len(instance.hospitals) * len(instance.fleet)
    load = max(sum(site.delivery_kg for site in sites), sum(site.pickup_kg for site in sites))
    long_trips = load <= 2 * max(drone.payload_kg or math.inf for drone in instance.fleet)
    return (len(sites) <= 15 or long_trips) and bases * 3 ** max(len(sites), 12) <= 12 * 3**15


def prove(
    instance: Instance,
    *,
    objective: Objective = "both",
    time_measure: TimeMeasure = "total",
    resolution: float | Resolution = RESOLUTION,
    start: Iterable[Plan] = (),
    budget: Budget | None = None,
    incoming: Callable[[], Iterable[Plan]] = tuple,
    variant: Variant | None = None,
) -> Front:
    """The exact front, or what the budget allowed.

    Plans in ``start``, and those that ``incoming`` returns when polled, only make it faster.
    """
    require_able("subsets", instance, time_measure, variant)
    sites, bases = len(instance.sites), len(instance.hospitals) * len(instance.fleet)
    if (200 * bases + 900 * len(instance.hospitals) + 120 * sites) * 2**sites > MOST_BYTES:
        raise TooLargeError(
            f"{instance.name}: the formulation subsets would not fit in memory with {sites:,} "
            "sites; use trips"
        )
    search = _Search(
        instance, objective, time_measure, Resolution.of(resolution), budget or Budget()
    )
    search.offer(start)
    try:
        search.run(incoming)
    except OutOfTime:
        pass
    except MemoryError:
        front = search.front()
        note = "The formulation subsets ran out of memory; trips may finish the proof."
        return replace(front, notes=(*front.notes, note))
    return search.front()


class _Search:
    def __init__(
        self,
        instance: Instance,
        objective: Objective,
        time_measure: TimeMeasure,
        resolution: Resolution,
        budget: Budget,
    ) -> None:
        self.instance, self.objective, self.resolution = instance, objective, resolution
        self.time_measure, self.latest = time_measure, time_measure == "latest"
        net = with_tolerance(compile_network(instance))
        if np.count_nonzero(net.min_drones) >= net.max_open:  # no other hospital can open
            net = net._replace(max_drones=np.where(net.min_drones, net.max_drones, 0))
        self.network = net
        self.work = Workspace(net.site_count, budget)
        at_hospitals = np.sort(net.max_drones)[::-1][: net.max_open].sum()
        self.most_drones = int(min(at_hospitals, net.available.sum(), net.site_count))
        self.bases: list[list[Base]] = []
        self.points: list[Point] = []
        self.pairs: list[tuple[float, float]] = []  # the efficient costs and times so far
        self.curve = BoundCurve()

    def front(self) -> Front:
        how = self.objective, self.resolution, self.time_measure
        return claims.conclude(self.instance.name, self.points, self.curve, *how)

    def offer(self, plans: Iterable[Plan], pairs: Iterable[tuple[float, float]] = ()) -> None:
        """Take plans. ``pairs`` count even if the evaluator refuses theirs: they hid others."""
        points = claims.score(self.instance, plans, self.time_measure)
        self.points += points
        known = sorted([*self.pairs, *pairs, *((p.cost, p.time_s) for p in points)])
        self.pairs = []
        for cost, time_s in known:
            if not self.pairs or time_s <= self._sooner(self.pairs[-1][1]):
                self.pairs.append((cost, time_s))

    def run(self, incoming: Callable[[], Iterable[Plan]]) -> None:
        net, budget = self.network, self.work.budget
        budget.say("bounding every set of sites")
        for home in range(net.hospital_count):
            types = np.flatnonzero(net.available * net.max_drones[home]).tolist()
            self.bases.append([Base(net, home, kind, self.work) for kind in types])
        ideal = [self._ideal_duties(bases) for bases in self.bases]
        bounds = Bounds(net, ideal, self._first_scalarisations(ideal), self.work)
        self._take_bounds(bounds)
        budget.say("looking for plans near the bounds")
        for excess in _EXCESSES:
            self.offer(incoming())
            if wanted := self._unsettled(bounds, excess):
                self._solve(bounds, bounds.near_optima(wanted, excess))
                budget.publish(self.front())
        budget.say("ruling out better plans")
        self.offer(incoming())
        if self.pairs:
            earlier = bounds, bounds.boxes(self._open_corners(), self.most_drones)
            bounds = Bounds(net, ideal, self._last_scalarisations(), self.work, earlier)
        self._solve(bounds, bounds.boxes(self._open_corners(), self.most_drones))
        self.curve = BoundCurve((time_s, cost) for cost, time_s in self._corners())

    def _solve(self, bounds: Bounds, boxes: Boxes) -> None:
        """Find plans that match or beat all those in the boxes."""
        if not len(boxes.time):
            return
        net, allowed = self.network, np.empty(self.work.masks)
        duties: list[list[tuple[Base, Duties]]] = [[] for _ in self.bases]
        for home, bases in enumerate(self.bases):
            for base in bases:
                fixed = net.opening_cost[home] + net.drone_cost[base.drone_type]
                allow_duties(boxes, bounds.rest[home], base.ideal, fixed, allowed)
                if allowed.max() > -math.inf:
                    duties[home].append((base, base.duties(allowed)))
        parts = [duty_labels(net, sources, self.work.masks) for sources in duties]
        bounds = Bounds(net, parts, bounds.scalarisations, self.work, (bounds, boxes))
        found = best_plans(net, duties, parts, bounds, boxes, self.latest, self.work)
        self.offer([to_plan(self.instance, plan.duties) for plan in found], [p[:2] for p in found])

    def _ideal_duties(self, bases: list[Base]) -> Labels:
        prices = self.network.drone_cost
        rows = np.array([base.ideal + [prices[base.drone_type], 0] for base in bases]).reshape(
            -1, 2
        )
        keys = np.tile(np.arange(self.work.masks), len(bases))
        real = (rows[:, 0] < math.inf) & (keys > 0)
        return Labels.grouped(rows[real], keys[real], self.work.masks)

    def _first_scalarisations(self, ideal: list[Labels]) -> list[Scalarisation]:
        """A spread that is guessed from the duties. The first is always the cost alone."""
        rows = np.concatenate([duties.rows for duties in ideal])
        keys = np.concatenate([duties.keys() for duties in ideal])
        if self.latest and len(rows):
            sites = range(self.network.site_count)
            low = max(rows[keys >> site & 1 > 0, 1].min(initial=math.inf) for site in sites)
            high = rows[:, 1].max()
            steps = np.linspace(0.01, 0.9, WIDTH - 1) ** 2
            deadlines = min(low, high) + steps * max(high - low, 0.0)
            return [Scalarisation(1.0), *(Scalarisation(1.0, deadline=d) for d in deadlines)]
        cost, time_s = rows.sum(axis=0)
        return _slopes(cost / time_s if cost and time_s else 1.0)

    def _last_scalarisations(self) -> list[Scalarisation]:
        """A spread over the front in hand."""
        (cheap, slow), (dear, fast) = self.pairs[0], self.pairs[-1]
        if not self.latest:
            return _slopes(
                (dear - cheap) / (slow - fast) if dear > cheap else (cheap or 1) / (slow or 1)
            )
        # A box is bounded by the next slower deadline, so these go where the cost jumps most.
        times = [time_s for _, time_s in self._open_corners()]
        steps = np.array([*(cost for cost, _ in self.pairs), 2 * dear - cheap])
        chosen, reached = [], np.full(len(steps), cheap)
        for _ in range(WIDTH - 2):
            gains = [np.maximum(cost - reached[k:], 0).sum() for k, cost in enumerate(steps)]
            chosen.append(k := int(np.argmax(gains)))
            reached[k:] = np.maximum(reached[k:], steps[k])
        costs = (Scalarisation(1.0, deadline=times[k]) for k in chosen)
        return [Scalarisation(1.0), *costs, Scalarisation(drones=1.0, deadline=times[-1])]

    def _take_bounds(self, bounds: Bounds) -> None:
        """Claim what the bounds show, in case the search is cut short."""
        for weights, value in zip(bounds.scalarisations, bounds.whole * (1 - _NOISE), strict=True):
            if weights[:3] == (1, 0, 0):
                self.curve |= BoundCurve([(self._sooner(weights.deadline), value)])
            elif weights[:3] == (0, 1, 0):
                self.curve |= BoundCurve([(self._sooner(value), math.inf)])

    def _unsettled(self, bounds: Bounds, excess: float) -> list[int]:
        """The scalarisations that the objective needs and no plan in hand comes so near to."""
        numbers = [
            k
            for k, weights in enumerate(bounds.scalarisations)
            if (weights.cost and (self.latest or weights.time)) and bounds.whole[k] < math.inf
        ]
        if self.objective == "cost":
            numbers = numbers[:1]
        elif self.objective == "time" and not self.latest:
            numbers = numbers[-1:]

        def settled(weights: Scalarisation, bound: float) -> bool:
            values = (c + weights.time * t for c, t in self.pairs if t <= weights.deadline)
            return min(values, default=math.inf) <= bound * (1 + excess)

        return [k for k in numbers if not settled(bounds.scalarisations[k], bounds.whole[k])]

    def _corners(self) -> list[tuple[float, float]]:
        """Any plan that the objective still wants costs less than one of these, in its time."""
        costs = [*(cost for cost, _ in self.pairs), math.inf]
        times = [math.inf, *(self._sooner(time_s) for _, time_s in self.pairs)]
        if self.objective == "cost":
            costs = [min(cost, costs[0] + self.resolution.cost) for cost in costs]
        elif self.objective == "time":
            times = [min(time_s, times[-1] + 2 * self.resolution.time_s) for time_s in times]
        return list(zip(costs, times, strict=True))

    def _open_corners(self) -> list[tuple[float, float]]:
        """The corners, drawn in so that a plan that merely ties is outside."""
        most = claims.GAP_SHARE * self.resolution.cost  # beside a huge price, noise would be more
        return [
            (max(cost * (1 - _NOISE), cost - most) - 1e-300, time_s)
            for cost, time_s in self._corners()
        ]

    def _sooner(self, time_s: float) -> float:
        return time_s * (1 - _NOISE) - 10 * ROUNDING


def _slopes(middle: float) -> list[Scalarisation]:
    """Each objective, the drones, and cost with prices on time around a middle one."""
    prices = middle * np.geomspace(1 / 9, 9, WIDTH - 3)
    alone = Scalarisation(cost=1.0), Scalarisation(time=1.0), Scalarisation(drones=1.0)
    return [*alone, *(Scalarisation(1.0, price) for price in prices)]
