"""Random variants, and their exact fronts by trying every plan with none of the product's scoring.

A linear form is a dict. Its keys are a component's name with its index, as ``("X", "H0", "S1")``.
"""

import itertools
import math
import operator
import random
import zlib
from collections import defaultdict
from dataclasses import dataclass, field
from types import SimpleNamespace

from brute_force import (
    SLACK,
    _kilowatts,
    _leg,
    _limit,
    _pareto,
    _trips,
    _undominated,
    _unmet,
    _waiting,
)
from dlrp.instances.plan import Duty, Plan

ENERGY, ONE = ("energy_kwh",), ("one",)


@dataclass
class Drawn:
    """A variant as a user would pass it, together with what it states.

    ``own`` has, by name, whether a variable is whole, its bounds, and the values worth trying.
    A row is its lower limit, its form and its upper limit, with ``None`` for no limit.
    """

    own: dict = field(default_factory=dict)
    rows: list = field(default_factory=list)
    cost: dict = field(default_factory=dict)
    versus: dict | None = None
    trip_cost: object = None
    MONOTONE: bool = False

    def edit(self, model):
        import pyomo.environ as pyo

        def expression(form):
            parts = ((key, getattr(model, key[0]), value) for key, value in form.items())
            return sum(value * (part[key[1:]] if key[1:] else part) for key, part, value in parts)

        model.one = pyo.Param(initialize=1, mutable=True)
        for name, (whole, bounds, _) in self.own.items():
            domain = pyo.Integers if whole else pyo.Reals
            model.add_component(name, pyo.Var(domain=domain, bounds=bounds))
        model.drawn = pyo.ConstraintList()
        for lower, form, upper in self.rows:
            model.drawn.add((lower, expression(form), upper))
        model.cost.expr += expression(self.cost)
        if self.versus is not None:
            model.versus = pyo.Expression(expr=expression(self.versus))


@dataclass(frozen=True)
class TripCost:
    """One of several kinds of rule about a trip."""

    kind: str
    fee: float
    salt: int

    MONOTONE_KINDS = ("stops", "apart", "per_stop")
    KINDS = (*MONOTONE_KINDS, "order", "light", "alone", "gust", "long", "noise")

    def __call__(self, trip):
        names = [site.id for site in trip.sites]
        match self.kind:
            case "stops":
                applies = len(names) > 1 + self.salt % 2
            case "apart":
                applies = len({self._draw(name) % 3 for name in names} - {0}) == 2
            case "per_stop":
                return sum(self._draw(name, trip.hospital.id) % 4 * 60 for name in names)
            case "order":
                applies = any(self._draw(a) > self._draw(b) for a, b in itertools.pairwise(names))
            case "light":
                applies = trip.legs[0].load_kg < 1.25
            case "alone":
                applies = len(names) == 1 and self._draw(*names) % 3 > 0
            case "gust":
                applies = trip.energy_kwh + max(leg.energy_kwh for leg in trip.legs) > 0.2501
            case "long":
                return max(3000 - trip.distance_m, 0) / 3 + trip.legs[-1].seconds
            case _:
                draw = self._draw(trip.hospital.id, trip.drone.id, *names)
                return self.fee if draw % 4 == 0 else draw % 5 * 170
        return self.fee if applies else 0

    def _draw(self, *words):
        return zlib.crc32(repr((self.salt, words)).encode()) >> 8


def random_variant(seed, instance, *, trip_costs=True, versus=True):
    """A variant in which each kind of row, variable, term and trip cost appears by chance."""
    rng, drawn = random.Random(f"variant {seed}"), Drawn()
    hospitals, sites = [h.id for h in instance.hospitals], [s.id for s in instance.sites]
    types = [drone.id for drone in instance.drones]
    legs = [(i, j) for i in hospitals + sites for j in hospitals + sites if i != j]
    legs = [(i, j) for i, j in legs if i in sites or j in sites]

    def typed(*key):
        return (*key, rng.choice(types)) if len(types) > 1 and rng.random() < 0.4 else key

    def some(items):
        return rng.sample(items, rng.randint(1, len(items)))

    def count():
        """Things to add up, all of one kind."""
        home = rng.choice(hospitals)
        return rng.choice(
            [
                [typed("X", *rng.choice(legs))],
                [typed("X", *leg) for leg in rng.sample(legs, 1 + len(legs) // 3)],
                [("o", m) for m in some(hospitals)],
                [typed("drones_at", m) for m in some(hospitals)],
                [typed("trips_from", m) for m in some(hospitals)],
                [("served_from", i, home) for i in some(sites)],
                [("served_from", i, rng.choice(hospitals)) for i in some(sites)],
                [("visited", i) for i in some(sites)],
            ]
        )

    def prices(scale):
        keys = count() + count()
        form = {key: scale * rng.choice([-7, -3, -1, 1, 2, 5, 9]) for key in keys}
        form |= {ENERGY: 20 * scale} if rng.random() < 0.25 else {}
        return form | ({ONE: -100 * scale} if rng.random() < 0.15 else {})

    if rng.random() < 0.5:
        drawn.cost = prices(rng.choice([20, 100, 300]))
    if versus and rng.random() < 0.35:
        drawn.versus = prices(rng.choice([0.5, 1, 40]))
    for _ in range(rng.choice([0, 0, 1, 1, 2])):
        form, limit = dict.fromkeys(count(), 1), rng.choice([1, 1, 2, 3])
        limit = min(limit, len(form) + 2 * any(key[0].startswith(("tr", "dr")) for key in form))
        if rng.random() < 0.3:
            form, limit = form | dict.fromkeys(count(), -1), rng.choice([0, 0, 1])
        senses = [(limit, None), (limit, None), (None, limit), (None, limit - 1), (limit, limit)]
        lower, upper = rng.choice(senses)
        drawn.rows.append((lower, form, upper))
    if rng.random() < 0.08:
        drawn.rows.append((None, {ENERGY: 1}, rng.uniform(0.05, 0.2) * len(sites)))
    for name in ("y", "z")[: rng.choice([0, 0, 1, 1, 2])]:
        _add_variable(drawn, name, rng, lambda: dict.fromkeys(count(), 1), 2 * len(sites))
    if trip_costs and rng.random() < 0.5:
        kind, fee = rng.choice(TripCost.KINDS), rng.choice([math.inf, 250, 1500])
        drawn.trip_cost = TripCost(kind, fee, rng.randrange(1000))
        drawn.MONOTONE = kind in TripCost.MONOTONE_KINDS and rng.random() < 0.8
    return drawn


def _add_variable(drawn, name, rng, count, most):
    """``most`` is the largest that a count can be."""
    key, tried = (name,), range(most + 1)
    objective = drawn.cost if drawn.versus is None or rng.random() < 0.4 else drawn.versus
    price = rng.choice([150, 400]) if objective is drawn.cost else rng.choice([1, 30])
    kind = rng.choice(["crew", "peak", "reward", "permit", "even"])
    if kind == "crew":
        drawn.own[name] = True, (0, None), tried
        drawn.rows.append((None, count() | {key: -rng.choice([1, 2, 3])}, 0))
    elif kind == "peak":  # it may be continuous, since its best value is whole anyway
        drawn.own[name] = rng.random() < 0.5, (rng.choice([0, None]), None), tried
        drawn.rows += [(None, count() | {key: -1}, 0) for _ in range(2)]
    elif kind == "reward":
        drawn.own[name], price = (True, (0, None), tried), -price
        drawn.rows.append((0, count() | {key: -rng.choice([1, 2])}, None))
    elif kind == "even":
        drawn.own[name], price = (True, (None, None), tried), rng.choice([0, price])
        drawn.rows.append((0, count() | {key: -2}, 0))
    else:  # it buys room in a row, and perhaps a better second objective
        drawn.own[name], objective, price = (True, (0, 2), range(3)), drawn.cost, 350
        others = {(other,): 1 for other, (whole, *_) in drawn.own.items() if whole}
        drawn.rows.append((None, count() | others | {key: -2}, 1))
        if drawn.versus is not None:
            drawn.versus[key] = -rng.choice([0, 2, 25])
    objective[key] = price


def true_variant_front(instance, drawn, time_measure="total", versus=None):
    """The (cost, second objective) pairs of the exact front under a ``Drawn`` variant, by cost."""
    second = "variant" if drawn.versus is not None else versus or time_measure
    add = max if second == "latest" else operator.add
    limits = [*(drone.available for drone in instance.fleet), instance.max_open_hospitals]
    limits = [*limits, *[None] * len(drawn.rows)]

    def effect(counts, uses=None):
        """What these things add to each limited count and each row, to cost and to ``versus``."""
        used = [int(k == uses and most is not None) for k, most in enumerate(limits)]
        used[len(limits) - len(drawn.rows) :] = [_value(row[1], counts) for row in drawn.rows]
        return tuple(used), _value(drawn.cost, counts), _value(drawn.versus or {}, counts)

    def join(first, other):
        joined = defaultdict(list)
        for ((a, used), left), ((b, more), right) in itertools.product(
            first.items(), other.items()
        ):
            if not a & b:
                total = _plus(used, more)
                if all(most is None or n <= most for n, most in zip(total, limits, strict=True)):
                    joined[a | b, total] += [(c + d, add(t, u)) for c, t in left for d, u in right]
        return {key: _efficient(pairs) for key, pairs in joined.items()}

    nothing = effect({})[0]
    served = {(0, nothing): [(0.0, 0.0)]}
    for home, hospital in enumerate(instance.hospitals):
        duties = defaultdict(list)
        for kind in range(len(instance.fleet)):
            for key, pair in _duties(instance, home, kind, drawn.trip_cost, effect, second):
                duties[key].append(pair)
        duties = {key: _efficient(pairs) for key, pairs in duties.items()}
        choices = defaultdict(list, {} if hospital.min_drones else {(0, nothing): [(0.0, 0.0)]})
        used, cost, value = effect({("o", hospital.id): 1}, uses=len(instance.fleet))
        fleets = {(0, used): [(hospital.opening_cost + cost, value)]}
        for drones in range(1, min(_limit(hospital.max_drones), len(instance.sites)) + 1):
            fleets = join(fleets, duties)
            for (mask, used), pairs in fleets.items():
                sent = sum(s.delivery_kg for k, s in enumerate(instance.sites) if mask >> k & 1)
                if drones >= hospital.min_drones and sent <= _limit(hospital.capacity_kg) + SLACK:
                    choices[mask, used] += pairs
        served = join(served, {key: _efficient(pairs) for key, pairs in choices.items()})

    keys = [(name,) for name in drawn.own]
    tried = itertools.product(*(values for *_, values in drawn.own.values()))
    settings = [effect({ONE: 1, **dict(zip(keys, values, strict=True))}) for values in tried]
    front, first_row = [], len(limits) - len(drawn.rows)
    for (mask, used), pairs in served.items():
        missed = [site for k, site in enumerate(instance.sites) if not mask >> k & 1]
        if second in ("unmet", "worst-unmet"):
            pairs = [(cost, _unmet(instance, missed, second)) for cost, _ in pairs]
        elif any(site.miss_cost is None for site in missed):
            continue
        price = sum(site.miss_cost or 0 for site in missed)
        waits = sum(s.priority * s.miss_wait_s for s in missed) if second == "waiting" else 0
        for more, own_cost, own_value in settings:
            if all(map(_holds, drawn.rows, _plus(used, more)[first_row:])):
                front += [(c + price + own_cost, t + waits + own_value) for c, t in pairs]
    return _efficient(front)


def _efficient(pairs):
    """``_pareto`` for costs of either sign."""
    kept = []
    for cost, second in _pareto(pairs):
        if kept and cost <= kept[-1][0] + 1e-9:
            kept.pop()
        kept.append((cost, second))
    return kept


def _value(form, counts):
    return sum(form.get(key, 0) * count for key, count in counts.items())


def _plus(first, other):
    return tuple(map(operator.add, first, other))


def _holds(row, reached):
    lower, _, upper = row
    return (lower is None or reached >= lower - SLACK) and reached <= _limit(upper) + SLACK


def _duties(instance, home, kind, trip_cost, effect, second):
    """Each way for one drone to work: its sites and its part in the rows, its cost and second."""
    hospital, drone = instance.hospitals[home], instance.fleet[kind]
    trips = defaultdict(list)
    for mask, orders in _trips(instance, home, drone).items():
        for price, *timing, stops in orders:
            trip = _trip(instance, hospital, drone, [site for site, *_ in stops])
            if (fee := trip_cost(trip) if trip_cost else 0) < math.inf:
                used, cost, value = effect(_counts(trip))
                trips[mask].append((used, price + fee + cost, value, *timing, stops))
    based = {("drones_at", hospital.id): 1, ("drones_at", hospital.id, drone.id): 1}
    used, cost, value = effect(based, uses=kind)
    cost += instance.costs.drone if drone.cost is None else drone.cost
    flown = {(0, used): [(cost, drone.from_s - hospital.turnaround_s, value)]}
    for _ in range(min(_limit(drone.max_trips), len(instance.sites))):
        longer = defaultdict(list)
        for ((mask, used), states), (sites, orders) in itertools.product(
            flown.items(), trips.items()
        ):
            for more, price, gain, duration, earliest, latest, stops in (
                () if mask & sites else orders
            ):
                for cost, back, value in states:
                    if (leave := back + hospital.turnaround_s) <= latest:
                        value += _waiting(stops, leave) if second == "waiting" else gain
                        state = cost + price, max(leave + duration, earliest), value
                        longer[mask | sites, _plus(used, more)].append(state)
        flown = {key: _undominated(states) for key, states in longer.items()}
        for key, states in flown.items():
            for cost, back, value in states:
                yield key, (cost, back if second in ("total", "latest") else value)


def _trip(instance, hospital, drone, sites):
    legs, load = [], sum(site.delivery_kg for site in sites)
    for a, b in itertools.pairwise([hospital, *sites, hospital]):
        together = getattr(a, "place", None) is not None and a.place == getattr(b, "place", None)
        metres, seconds = (0.0, 0.0) if together else _leg(instance, drone, a, b)
        kwh = _kilowatts(drone, load) * seconds / 3600
        facts = {"distance_m": metres, "seconds": seconds, "load_kg": load, "energy_kwh": kwh}
        legs.append(SimpleNamespace(origin=a.id, destination=b.id, **facts))
        load += getattr(b, "pickup_kg", 0) - getattr(b, "delivery_kg", 0)
    sums = {name: sum(vars(leg)[name] for leg in legs) for name in ("distance_m", "energy_kwh")}
    return SimpleNamespace(hospital=hospital, drone=drone, sites=sites, legs=legs, **sums)


def _counts(trip):
    home = trip.hospital.id
    keys = [("trips_from", home), *(("X", leg.origin, leg.destination) for leg in trip.legs)]
    keys += [(*key, trip.drone.id) for key in keys]
    keys += [key for s in trip.sites for key in (("visited", s.id), ("served_from", s.id, home))]
    return dict.fromkeys(keys, 1) | {ENERGY: trip.energy_kwh}


def every_plan(instance):
    """Each plan of a very small instance, broken ones too."""
    types = [drone.id for drone in instance.drones] or [None]
    bases = [(hospital.id, kind) for hospital in instance.hospitals for kind in types]

    def with_site(duties, site):
        yield from ((*duties, (base, ((site.id,),))) for base in bases)
        yield from [duties] * (site.miss_cost is not None)
        for k, (base, trips) in enumerate(duties):
            ways = [(*trips[:t], (site.id,), *trips[t:]) for t in range(len(trips) + 1)]
            ways += [
                (*trips[:t], (*trip[:s], site.id, *trip[s:]), *trips[t + 1 :])
                for t, trip in enumerate(trips)
                for s in range(len(trip) + 1)
            ]
            yield from ((*duties[:k], (base, way), *duties[k + 1 :]) for way in ways)

    plans = [()]
    for site in instance.sites:
        plans = [longer for duties in plans for longer in with_site(duties, site)]
    return [Plan([Duty(home, trips, kind) for (home, kind), trips in plan]) for plan in plans]
