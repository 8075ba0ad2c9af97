"""Check a dlrp certificate:  python checker.py CERTIFICATE [--anyway]

The exit status is 0 if every claim of the certificate's front follows, 1 if one does not, and 2
if the file cannot be read or would take over an hour (``--anyway`` checks it all the same).

The argument, in the order of this file:
1. Every plan is flown, and must keep the rules and have its stated cost and time.
2. Each `cost_bound`, `proven` and the `status` must follow from the front's lower-bound curve.
   A step of the curve claims that no plan within some time costs less than some amount.
3. A row is an inequality that every plan obeys. The file only names rows; they are built here.
4. Prices on rows give a line, a * cost + b * time >= z + r * drones, by weak duality. Both z and
   the condition, that no trip has a negative reduced cost, are worked out here.
5. A tree splits the plans by whole quantities. On every path, lines must close every claim.

Whatever is rounded is moved by more than its error, in the direction that makes a claim harder.
"""

import gzip
import json
import sys
import time
import zlib
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import lru_cache, reduce
from math import ceil, inf, nextafter
from types import SimpleNamespace
from typing import Any, NamedTuple

import numba
import numpy as np

Array = np.typing.NDArray[Any]
FORMAT = "dlrp-certificate/1"
TOLERANCE = 1e-6  # by which the rules let a load, a time or an energy pass its limit
INSTANT = 1e-9  # seconds within which a point's time is a step's time
ULP = 2.0**-52  # twice the relative error of one operation
MOST_BYTES, MOST_VALUES = 300_000_000, 20_000_000  # of a file, unzipped
MOST_LEGS, MOST_STEPS, MOST_LISTED, MOST_JOBS = 30_000_000, 5_000, 3_000_000, 22
LONG_SECONDS, MOST_SECONDS, LOAD_UNITS, BATCH = 20, 3600, 100, 2000  # no verdict depends on these
MALFORMED = ArithmeticError, AttributeError, LookupError, RecursionError, TypeError, ValueError


class Unreadable(Exception):
    """The file is no certificate, or too large to check."""


class Refused(Exception):
    """A claim does not follow."""


def require(condition: Any, complaint: str, error: type[Exception] = Refused) -> None:
    if not condition:
        raise error(complaint)


def number(value: Any, least: float = 0.0) -> float:
    valid = type(value) in (int, float) and least <= value and abs(value) <= 1e30
    require(valid, f"{value!r:.40} is not a number in its range", ValueError)
    return float(value)


def whole(value: Any, least: int, most: int) -> int:
    valid = type(value) is int and least <= value <= most
    require(valid, f"{value!r:.40} is not a whole number from {least} to {most}", ValueError)
    return value


def bound(value: Any) -> float:
    return inf if value is None else number(value, -inf)


def read(path: str) -> dict[str, Any]:
    def unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        require(len(members := dict(pairs)) == len(pairs), "a field is given twice", ValueError)
        return members

    try:
        with open(path, "rb") as file:
            zipped = file.peek(2)[:2] == b"\x1f\x8b"
            text = (gzip.GzipFile(fileobj=file) if zipped else file).read(MOST_BYTES + 1)
        small = len(text) <= MOST_BYTES and sum(map(text.count, b",[{")) <= MOST_VALUES
        require(small, f"it holds over {MOST_BYTES:,} bytes or {MOST_VALUES:,} values", ValueError)
        document = json.loads(text, object_pairs_hook=unique)
    except (OSError, EOFError, zlib.error, *MALFORMED) as error:
        raise Unreadable(f"cannot be read: {getattr(error, 'strerror', None) or error}") from None
    label = document.get("format") if isinstance(document, dict) else None
    require(label == FORMAT, f"its format is {label!r:.40}, not {FORMAT!r}", Unreadable)
    return document


# 1. The instance, and flying a plan ---------------------------------------------------------------
COSTS = {"drone": 500, "per_m": 0.5, "per_kwh": 360}
DRONE = {"payload_kg": 5, "speed_m_s": 12, "battery_kwh": 0.6, "max_trips": inf, "available": inf}
DRONE |= {"battery_kg": 5, "alpha_kw_per_kg": 0.217, "beta_kw": 0.185, "takeoff_s": 0}
DRONE |= {"range_km": 0, "loaded_range_km": 0, "reserve": 0, "power_exponent": 1}
HOSPITAL = {"opening_cost": 500, "turnaround_s": 150, "capacity_kg": inf}
HOSPITAL |= {"min_drones": 0, "max_drones": inf}
SITE = {"delivery_kg": 0.0, "pickup_kg": 0, "service_s": 0, "release_s": 0, "ready_s": 0}
SITE |= {"deliver_by_s": inf, "return_by_s": inf}
LIMITS = {"payload_kg", "battery_kwh", "capacity_kg", "deliver_by_s", "return_by_s"}
PLACE = {"id", "x", "y", "lat", "lon", "extra"}
ORDER = {"hospitals", "place", "priority", "group", "miss_wait_s"}
INSTANCE = {"format", "name", "drone", "drones", "costs", "hospitals", "sites", "distances_m"}
INSTANCE |= {"wind", "start_time", "max_open_hospitals"}


def columns(records: list[Any], defaults: dict[str, Any], others: Iterable[str] = ()) -> Any:
    """An array for each field of these records."""

    def value(record: Any, name: str) -> float:
        if record.get(name) is not None:
            return number(record[name])
        return inf if name in record and name in LIMITS else defaults[name]

    unknown = {name for record in records for name in record} - {*defaults, *others}
    require(not unknown, f"unknown field {min(unknown, default='')!r:.40}", ValueError)
    return SimpleNamespace(**{k: np.array([value(r, k) for r in records], float) for k in defaults})


class Model:
    """The instance as tables. A base is one type of drone at one hospital.

    Sites count from 1, and place 0 is the base's own hospital. With a ``side`` of 1 rounding
    can only admit a plan, and with -1 only bar one.
    """

    def __init__(self, certificate: dict[str, Any], side: int) -> None:
        instance, measure = certificate["instance"], certificate["front"].get("time_measure")
        homes, sites = instance["hospitals"], instance["sites"]
        varied = certificate["front"].keys() & {"versus", "variants"}
        columns([instance, varied], {}, INSTANCE)  # what is unknown here must not be ignored
        require(measure in (None, "total", "latest"), f"unknown time {measure!r:.20}", ValueError)
        named = [site["place"] for site in sites if site.get("place") is not None]
        require(len(set(named)) == len(named), "unknown rule: orders share a place", ValueError)
        types = instance.get("drones") or [instance.get("drone", {})]
        self.n, self.by_latest = len(sites), measure == "latest"
        legs = len(types) * len(homes) * (len(homes) + self.n) ** 2
        require(legs <= MOST_LEGS, f"its instance has over {MOST_LEGS:,} legs", Unreadable)
        self.home_ids, self.type_ids = [h["id"] for h in homes], [t.get("id") for t in types]
        self.site_ids = {site["id"]: k for k, site in enumerate(sites, 1)}
        distinct = len({*self.home_ids, *self.site_ids}) + len(set(self.type_ids))
        valid = homes and sites and distinct == len(homes + sites + types)
        require(valid, "an id is repeated, or there is no hospital or no site", ValueError)
        costs = columns([instance.get("costs", {})], COSTS)
        prices = {"cost": costs.drone[0], "per_m": costs.per_m[0]}
        self.home, self.type = np.divmod(np.arange(len(homes) * len(types)), len(types))
        self.drone = drone = columns([types[k] for k in self.type], DRONE | prices, ["id", "extra"])
        self.curved = bool((power := drone.power_exponent).max() > 1)
        self.error = ULP * (2 * self.n + 20) * (power.max() + self.curved)  # of a sum, as a share
        self.hospital = columns(homes, HOSPITAL, PLACE)
        self.site = columns([{}, *sites], SITE, PLACE | ORDER)
        self.turnaround = self.hospital.turnaround_s[self.home]
        self.max_open = min(bound(instance.get("max_open_hospitals")), len(homes))
        lists = [list(site.get("hospitals") or self.home_ids) for site in [{}] + sites]
        self.may_serve = np.array([[self.home_ids[h] in ids for ids in lists] for h in self.home])

        # A second of flight takes `empty` kWh, and `per_kg` more for each unit of `lift`.
        self.empty = (drone.alpha_kw_per_kg * drone.battery_kg**power + drone.beta_kw) / 3600
        self.per_kg, self.per_kwh = drone.alpha_kw_per_kg / 3600, costs.per_kwh[0]
        for k in np.flatnonzero(drone.range_km):
            far, near = drone.range_km[k], drone.loaded_range_km[k] or drone.range_km[k]
            require(near <= far, "the loaded range is above the range", ValueError)
            self.empty[k] = drone.battery_kwh[k] * drone.speed_m_s[k] / 1000 / far
            self.per_kg[k] = self.empty[k] * (far - near) / near / (drone.payload_kg[k] or inf)
        valid = (drone.reserve <= 1) & ((power == 1) | (power > 1) & (drone.range_km == 0))
        require(valid.all(), "a reserve or a power_exponent is out of its range", ValueError)
        drone.battery_kwh *= np.where(drone.battery_kwh < inf, 1 - drone.reserve, 1)
        for group in (drone, self.hospital, self.site):
            for name in LIMITS & vars(group).keys():
                vars(group)[name] = (vars(group)[name] + TOLERANCE) * (1 + side * self.error)

        # By base, origin and destination. A leg that cannot be flown has zeros.
        metres, seconds = flights(certificate, drone.speed_m_s[: len(types)], side)
        places = np.array([[home, *range(len(homes), len(metres))] for home in self.home])
        ends = places[:, :, None], places[:, None, :]
        seconds = seconds[self.type[:, None, None], *ends] + drone.takeoff_s[:, None, None]
        self.flyable = (seconds < inf) & ~np.eye(self.n + 1, dtype=bool)
        self.seconds = np.where(self.flyable, seconds, 0)
        self.cost = drone.per_m[:, None, None] * np.where(self.flyable, metres[ends], 0)
        self.cost += self.per_kwh * self.empty[:, None, None] * self.seconds

    def lift(self, load: Any, base: Any = np.s_[:, None]) -> Array:
        """Rule 14: what a load adds to the power of the mass. It never falls as the load grows."""
        mass, power = self.drone.battery_kg[base], self.drone.power_exponent[base]
        return np.where(power == 1, load, (mass + load) ** power - mass**power)

    def broken_limit(self, drones: Array, sent: Array) -> str | None:
        """Rules 6, 8, 11 and 12, given the drones and the kilograms sent by each base."""
        based, hospital = np.bincount(self.home, drones), self.hospital
        faults = {
            "max_drones": based > hospital.max_drones,
            "min_drones": based < hospital.min_drones,
            "capacity_kg": np.bincount(self.home, sent) > hospital.capacity_kg,
            "available": np.bincount(self.type, drones)[self.type] > self.drone.available,
            "max_open_hospitals": np.count_nonzero(based) > self.max_open,
        }
        return next((fault for fault, found in faults.items() if np.any(found)), None)

    def fixed_cost(self, drones: Array) -> float:
        opened = np.bincount(self.home, drones) > 0
        return drones @ self.drone.cost + opened @ self.hospital.opening_cost


def flights(certificate: dict[str, Any], speeds: Array, side: int) -> tuple[Array, Array]:
    """The metres between all places, hospitals first, and the seconds for each airspeed."""
    instance, parts = certificate["instance"], certificate.get("segments")
    places, wind = instance["hospitals"] + instance["sites"], instance.get("wind")
    matrix, speeds = instance.get("distances_m"), speeds[:, None]
    if matrix is None or (wind and parts is None):
        x, y = (np.array([number(place[axis], -inf) for place in places]) for axis in "xy")
        east, north = x - x[:, None], y - y[:, None]
    given = [[inf if m is None else number(m) for m in row] for row in matrix or ()]
    metres = np.hypot(east, north) if matrix is None else np.array(given)
    require(metres.shape == (len(places),) * 2, "distances_m has the wrong size", ValueError)
    if not wind:
        return metres, metres / speeds[:, None]
    if parts is None:
        legs, lengths = np.arange(metres.size), metres.ravel()
        bearings = np.degrees(np.arctan2(east, north)).ravel()
    else:
        by_leg = [leg for row in parts for leg in row]
        require(len(by_leg) == metres.size, "segments has the wrong size", ValueError)
        legs = np.array([k for k, leg in enumerate(by_leg) for _ in leg], int)
        pairs = [(number(length), number(to, -360)) for leg in by_leg for length, to in leg]
        lengths, bearings = np.reshape(pairs, (-1, 2)).T
    wind = columns([wind], {"speed_m_s": 0, "from_deg": 0})
    angle, noise = np.radians(bearings - wind.from_deg), side * 32 * ULP * (speeds + wind.speed_m_s)
    held = speeds**2 - (wind.speed_m_s * np.sin(angle)) ** 2 + noise * (speeds + wind.speed_m_s)
    ground = np.sqrt(np.maximum(held, 0)) - wind.speed_m_s * np.cos(angle) + noise
    moves = (held > 0) & (ground > 1e-12 * speeds)
    taken = np.where(moves | (lengths == 0), lengths / np.where(moves, ground, 1), inf)
    seconds = np.array([np.bincount(legs, row, metres.size) for row in taken])
    return metres, np.where(metres < inf, seconds.reshape(-1, *metres.shape), inf)


def fly(model: Model, plan: list[Any]) -> tuple[float, float]:
    """The cost and the time of a plan that keeps rules 1 to 14."""
    site, drone, types = model.site, model.drone, model.type_ids
    visited = [name for duty in plan for trip in duty["trips"] for name in trip]
    require(sorted(visited) == sorted(model.site_ids), "its plan does not visit every site once")
    drones, sent, cost, returns = np.zeros(len(model.home)), np.zeros(len(model.home)), 0.0, []
    for duty in plan:
        known = duty["hospital"] in model.home_ids and (duty.get("drone") in types or not types[1:])
        require(known, "its plan has an unknown hospital or type of drone")
        base = model.home_ids.index(duty["hospital"]) * len(types)
        base += types.index(duty["drone"]) if types[1:] else 0
        require(duty["trips"] and all(duty["trips"]), "its plan has an empty duty or trip")
        require(len(duty["trips"]) <= drone.max_trips[base], "a drone flies too many trips")
        drones[base], clock = drones[base] + 1, -model.turnaround[base]
        for trip in duty["trips"]:
            stops, energy = [model.site_ids[name] for name in trip], 0.0
            clock = max(clock + model.turnaround[base], site.release_s[stops].max())
            sent[base] += site.delivery_kg[stops].sum()
            for k, (origin, place) in enumerate(zip([0, *stops], [*stops, 0], strict=True)):
                load = site.pickup_kg[stops[:k]].sum() + site.delivery_kg[stops[k:]].sum()
                seconds = model.seconds[base, origin, place]
                require(model.flyable[base, origin, place], "a leg cannot be flown")
                require(model.may_serve[base, place], "a site is served from a barred hospital")
                require(load <= drone.payload_kg[base], "a load is over the payload")
                lifting = model.per_kg[base] * model.lift(load, base) * seconds
                energy += model.empty[base] * seconds + lifting
                cost += model.cost[base, origin, place] + model.per_kwh * lifting
                clock = max(clock + seconds, site.ready_s[place])
                require(clock <= site.deliver_by_s[place], "a delivery is late")
                clock += site.service_s[place]
            require(clock <= site.return_by_s[stops].min(), "a return is late")
            require(energy <= drone.battery_kwh[base], "a trip needs more than the battery")
        returns.append(clock)
    require(not (fault := model.broken_limit(drones, sent)), f"its plan breaks {fault}")
    return cost + model.fixed_cost(drones), max(returns) if model.by_latest else sum(returns)


# 2. What the front claims, given its curve --------------------------------------------------------
def check_front(model: Model, front: dict[str, Any], steps: Array) -> str:
    """``steps`` holds (time, cost) rows. Returns what the front says, in words."""
    given = front.get("run", {}).get("resolution", {})
    money, seconds = number(given.get("cost", 0.01)), number(given.get("time_s", 0.01))
    status, points, objective = front["status"], front["points"], front.get("objective", "both")
    known = status in ("exact", "partial", "heuristic", "infeasible", "unknown", "verified")
    require(known and objective in ("both", "cost", "time"), "unknown status", ValueError)

    def least_cost(within: float) -> float:
        return steps[steps[:, 0] >= within - INSTANT, 1].max(initial=0.0) if within >= 0 else inf

    def check_point(point: dict[str, Any]) -> None:
        cost, time_s = number(point["cost"], -inf), number(point["time_s"], -inf)
        stated = inf if point.get("none_so_fast") else point.get("cost_bound")
        # `verify` also reports on broken plans and bare pairs, and calls neither a plan.
        no_plan = point.get("plan") is None or (point.get("violations") and stated is None)
        if point.get("proven") or not (status == "verified" and no_plan):
            true = fly(model, point.get("plan") or [])
            same = np.allclose((cost, time_s), true, rtol=1e-10, atol=0)
            require(same, "its plan has a cost of {:.12g} and a time of {:.12g}".format(*true))
        require((stated or 0) <= least_cost(time_s), "its cost_bound is above the curve")
        unbeaten = least_cost(time_s) >= cost - money and least_cost(time_s - seconds) > cost
        require(unbeaten or not point.get("proven"), "the curve does not make it proven")

    for k, point in enumerate([*points, *front.get("better", [])], 1):
        try:
            check_point(point)
        except Refused as refusal:
            raise Refused(f"point {k}{', of `better`' * (k > len(points))}: {refusal}") from None
    proven, measure = sum(bool(p.get("proven")) for p in points), front.get("time_measure", "total")
    require(status != "infeasible" or least_cost(inf) == inf, "status: a plan is not ruled out")
    if status == "exact":
        ends = np.unique(np.append(steps[steps[:, 0] >= 0, 0], inf))
        for after, until in zip([0.0, *ends], ends, strict=False):
            cheap = [p["cost"] <= least_cost(until) + money * (1 + 1e-7) for p in points]
            fast = [p["time_s"] <= after + seconds + 2 * INSTANT for p in points]
            covers = {"cost": cheap, "time": fast, "both": np.logical_and(cheap, fast)}[objective]
            if not points or not (any(covers) or least_cost(until) == inf):
                raise Refused(f"status: not exact; a better plan may take just over {after:.10g} s")
        require(objective != "both" or proven == len(points), "status: a point is not proven")
    return (
        f"Status {status}, objective {objective}, time measure {measure}: {proven} of {len(points)}"
        f" points proven, to a resolution of {money:g} in cost and {seconds:g} s."
    )


# 3. Trips, and the rows that every plan obeys -----------------------------------------------------
class Relaxed(Model):
    """The model with what follows from it for every plan."""

    def __init__(self, certificate: dict[str, Any]) -> None:
        super().__init__(certificate, 1)
        site, drone, n, up = self.site, self.drone, self.n, 1 + self.error
        drone.max_trips = np.minimum(drone.max_trips, n)
        drone.payload_kg = np.minimum(drone.payload_kg, sum(site.delivery_kg + site.pickup_kg) + 1)
        most = np.minimum(self.hospital.max_drones[self.home], drone.available).clip(0, n)

        def worst(table: Array) -> float:  # a plan has a leg into each site, and at most one home
            return table[:, :, 1:].max(axis=(0, 1)).sum() + table[:, 1:, 0].max(axis=0).sum()

        def shortest(table: Array) -> Array:  # from place 0; a detour can beat the direct leg
            best = np.tile([0] + [inf] * n, (len(table), 1))
            while ((further := (best[:, :, None] + table).min(axis=1)) < best).any():
                best = np.minimum(best, further)
            return best / up

        # No drone is back after the horizon, and no plan is above either ceiling.
        waits = max(site.ready_s.max(), site.release_s.max())
        alone = waits + site.service_s.sum() + n * self.turnaround.max() + worst(self.seconds)
        due = site.deliver_by_s + site.service_s + self.seconds[:, :, 0].max(axis=0)
        self.horizon = up**2 * min(alone, np.minimum(due, site.return_by_s)[1:].max())
        self.time_ceiling = up * self.horizon * (1 if self.by_latest else n)
        full = self.per_kwh * self.per_kg * self.lift(drone.payload_kg, ...)
        fixed = self.hospital.opening_cost.sum() + n * drone.cost.max()
        self.cost_ceiling = up**2 * (fixed + worst(self.cost + full[:, None, None] * self.seconds))

        # A trip carries a site's delivery all the way there, and its pickup all the way back.
        seconds = np.where(self.flyable, self.seconds, inf)
        out, self.homeward = shortest(seconds), shortest(seconds.transpose(0, 2, 1))
        reached = self.may_serve & (out + self.homeward < inf) & (most * self.max_open > 0)[:, None]
        out, home = np.where(reached, out, 0), np.where(reached, self.homeward, 0)
        burden = self.lift(site.delivery_kg) * out + self.lift(site.pickup_kg) * home
        energy = self.empty[:, None] * (out + home) + self.per_kg[:, None] * burden
        start = np.maximum(site.release_s + out, site.ready_s)
        serves = reached & (energy <= drone.battery_kwh[:, None]) & (start <= site.deliver_by_s)
        serves &= np.maximum(site.delivery_kg, site.pickup_kg) <= drone.payload_kg[:, None]
        serves &= site.delivery_kg <= self.hospital.capacity_kg[self.home, None]
        serves &= (back := start + site.service_s + home) <= site.return_by_s
        self.legs = self.flyable & serves[:, :, None] & serves[:, None, :]
        self.legs &= (start + site.service_s)[:, :, None] + self.seconds <= site.deliver_by_s
        self.most_drones = most * serves[:, 1:].any(axis=1)
        # A drone retires a turnaround after its last return, and so no sooner than this.
        self.free = np.where(serves, (back + self.turnaround[:, None]) / up, inf)

        # The total time is a sum over trips and drones. With no waits: flights, services and
        # turnarounds. Else, if a drone has one trip, the trips' returns. Else the retirements.
        total, several = np.full(len(self.home), not self.by_latest), drone.max_trips > 1
        self.by_span, self.by_return = total & (waits == 0), total & (waits > 0) & ~several
        self.retires = total & (waits > 0) & several

    def scope(self, hospital: Any = None, kind: Any = None) -> Array:
        """The bases of a hospital and of a type. Null is any."""
        here = self.home == (self.home if hospital is None else whole(hospital, 0, self.home[-1]))
        return here & (kind is None or self.type == whole(kind, 0, self.type[-1]))

    def marks(self, *sites: Any) -> Array:
        return np.bincount([whole(site, 1, self.n) for site in sites], minlength=self.n + 1) > 0


class Paths(SimpleNamespace):
    """Trips, or beginnings of trips, as columns. Each row of ``stops`` begins with place 0.

    A drone that is ready at a time s, up to ``latest``, is done with the last stop at
    max(s, ``wake``) + ``taken``. It is due back by ``due``. ``burden`` is lift times flying time.
    """

    @classmethod
    def at_home(cls, bases: Array) -> "Paths":
        names = "flying", "taken", "release", "wake", "pickups", "peak", "burden", "latest", "due"
        values = {k: np.full(len(bases), inf if k in ("latest", "due") else 0.0) for k in names}
        return cls(base=bases, stops=np.zeros((len(bases), 1), np.int16), **values)

    def take(self, rows: Array) -> "Paths":
        rows = np.flatnonzero(rows) if rows.dtype == bool else rows
        return Paths(**{name: column.take(rows, axis=0) for name, column in vars(self).items()})

    def along(self, table: Array) -> Array:
        """Each path's sum of a table by base, origin and destination."""
        return table[self.base[:, None], self.stops[:, :-1], self.stops[:, 1:]].sum(axis=1)

    def extend(self: Any, model: Relaxed, to: Array) -> Array:
        """Add a stop to each path. Returns whether it can still become a feasible trip."""
        site, drone, base, home = model.site, model.drone, self.base, model.homeward[self.base, to]
        leg, delivery = model.seconds[base, self.stops[:, -1], to], site.delivery_kg[to]
        self.stops = np.column_stack((self.stops, to.astype(np.int16)))
        self.flying, arrival = self.flying + leg, self.taken + leg
        self.burden += self.pickups * leg + delivery * self.flying
        if model.curved:  # a delivery adds to each earlier leg, by an amount that depends on it
            bases, origins, ends = base[:, None], self.stops[:, :-1], self.stops[:, 1:]
            ahead = site.delivery_kg[ends][:, ::-1].cumsum(axis=1)[:, ::-1]
            lifts = model.lift(ahead + site.pickup_kg[origins].cumsum(axis=1), bases)
            self.burden = (lifts * model.seconds[bases, origins, ends]).sum(axis=1)
        self.pickups, self.taken = self.pickups + site.pickup_kg[to], arrival + site.service_s[to]
        self.peak = np.maximum(self.peak + delivery, self.pickups)
        self.release = np.maximum(self.release, site.release_s[to])
        self.wake = np.maximum(np.maximum(self.wake, self.release), site.ready_s[to] - arrival)
        self.latest = np.minimum(self.latest, site.deliver_by_s[to] - arrival)
        self.due = np.minimum(self.due, site.return_by_s[to])
        energy = model.empty[base] * (self.flying + home) + model.per_kg[base] * self.burden
        fits = (energy <= drone.battery_kwh[base]) & (self.peak <= drone.payload_kg[base])
        fits &= (self.release <= self.latest) & (self.wake + arrival <= site.deliver_by_s[to])
        return fits & (self.wake + self.taken + home <= self.due)


class Jobs:
    """Paths as a drone sees them, if they went home by the shortest way and before a deadline.

    A drone that is ready at s, up to ``latest``, is back at max(s + ``span``, ``back``). More
    stops can only raise ``span`` and ``back``, and lower ``latest``.
    """

    def __init__(self, model: Relaxed, paths: Paths, deadline: float) -> None:
        self.base, self.stops = paths.base, paths.stops
        self.visits = np.zeros((model.n + 1, len(paths.base)), np.int8)
        self.visits[paths.stops.T, np.arange(len(paths.base))] = 1
        taken = paths.taken + model.homeward[self.base, paths.stops[:, -1]]
        latest = np.minimum(paths.latest, np.minimum(paths.due, deadline) - taken)
        error, self.turnaround = model.error * (paths.wake + taken), model.turnaround[self.base]
        self.latest, self.back = latest * (1 + model.error) + error, paths.wake + taken - error
        self.span = np.maximum(taken + np.maximum(paths.wake - self.latest, 0) - error, 0)


class Row(NamedTuple):
    """A sum over the trips, drones and open hospitals of some bases is at most ``limit``."""

    limit: float
    bases: Array
    per_leg: Any = 0  # by origin and destination, or by destination alone
    per_job: Callable[[Jobs], Any] | None = None  # never negative, and never falls with a stop
    per_drone: float = 0
    after: float = -1  # only drones that retire later count
    per_open: float = 0
    interval: tuple[float, float, int] | None = None  # each drone then counts minus its `supply`
    sites: tuple[int, ...] = ()  # of a quantity: only a trip that visits all of them counts


def supply(retires: Array, begin: float, end: float, parts: int) -> Array:
    """The most that the ``work`` of one drone's trips adds up to, given when it retires."""
    return np.clip((retires - begin) / (end - begin) * (1 + 1 / parts if parts else 1), 0, 1)


def work(jobs: Jobs, begin: float, end: float, parts: int) -> Array:
    """The share of an interval that a trip and its turnaround take up, whenever it leaves.

    With k ``parts``, a share counts 1/k for each whole 1/(k + 1) that it exceeds.
    """
    busy = np.minimum(jobs.span, jobs.back - begin) + jobs.turnaround
    share = np.clip(np.minimum(busy, end - jobs.latest) - 8 * ULP * end, 0, None) / (end - begin)
    share = np.minimum(share, 1 - 8 * ULP)
    return np.floor(share * (parts + 1)) / parts if parts else share


def quantity(model: Relaxed, name: list[Any]) -> Row:
    """Something of which every plan has a whole number. Its ``limit`` is still to be set."""
    every, legs = model.scope(), np.zeros((model.n + 1,) * 2, bool)
    match name:
        case ["open", hospital]:
            return Row(0, model.scope(hospital), per_open=1)
        case ["drones", hospital, kind, after]:
            return Row(0, model.scope(hospital, kind), per_drone=1, after=number(after, -1))
        case ["trips", hospital, kind]:
            return Row(0, model.scope(hospital, kind), np.arange(model.n + 1) == 0)
        case ["visits", hospital, kind, site]:
            return Row(0, model.scope(hospital, kind), model.marks(site), sites=(site,))
        case ["leg" | "edge" as way, site, other]:  # an edge is a leg either way
            legs[whole(site, 1, model.n), whole(other, 0, model.n)] = True
            ends = (site, other) if other else (site,)
            return Row(0, every, legs | legs.T if way == "edge" else legs, sites=ends)
        case ["together", site, other]:
            i, j = whole(site, 1, model.n), whole(other, 1, model.n)
            return Row(0, every, per_job=lambda jobs: jobs.visits[i] * jobs.visits[j], sites=(i, j))
        case ["trip", hospital, kind, [_, *_] as stops]:  # whether exactly this trip is flown
            order = [whole(site, 1, model.n) for site in stops]
            row = Row(0, model.scope(hospital, kind), sites=tuple(order))
            return row._replace(per_job=lambda jobs: [[*s[s > 0]] == order for s in jobs.stops])
    raise ValueError(f"{name!r:.60} is no quantity")


def build_row(model: Relaxed, name: list[Any]) -> Row:
    """The row of this name. Decisions and conflicts hold only where ``require_valid`` says."""
    site, hospital, every, n = model.site, model.hospital, model.scope(), model.n
    homeward, down = np.arange(n + 1) == 0, 1 - 2 * model.error
    match name:
        case ["at most" | "at least" as side, counted, limit]:
            row, sign = quantity(model, counted), 1.0 if side == "at most" else -1.0
            require(row.per_job is None, "this quantity cannot be priced", ValueError)
            terms = {k: sign * getattr(row, k) for k in ("per_leg", "per_drone", "per_open")}
            return row._replace(limit=sign * whole(limit, 0, 10**6), **terms)
        case ["least open"]:  # the largest hospitals must hold all the deliveries
            held = np.sort(hospital.capacity_kg)[::-1].cumsum()
            return Row(-1 - np.sum(held < down * site.delivery_kg.sum()), every, per_open=-1)
        case ["most open"]:
            return Row(model.max_open, every, per_open=1)
        case ["must open", int(h)]:
            return Row(-min(hospital.min_drones[h], 1), model.scope(h), per_open=-1)
        case ["least drones", int(h)]:
            fewest = hospital.min_drones[h].clip(1, n + 1)
            return Row(0, model.scope(h), per_drone=-1, per_open=fewest)
        case ["most drones", int(h)]:
            return Row(0, model.scope(h), per_drone=1, per_open=-min(hospital.max_drones[h], n))
        case ["stock", int(h)]:
            return Row(0, model.scope(h), site.delivery_kg, per_open=-hospital.capacity_kg[h])
        case ["available", int(k)]:
            return Row(min(model.drone.available[k], n), model.scope(None, k), per_drone=1)
        case ["drones fly", h, k]:
            return Row(0, model.scope(h, k), -1.0 * homeward, per_drone=1)
        case ["most trips", h, k]:
            bases = model.scope(h, k)
            return Row(0, bases, homeward, per_drone=-model.drone.max_trips[bases].max())
        case ["open link", h, i]:  # a hospital that serves a site is open
            return Row(0, model.scope(h), model.marks(i), per_open=-1)
        case ["drone link", h, k, i, after]:  # and a drone is out until that trip is over
            bases, marks = model.scope(h, k), model.marks(i)
            require(number(after, -1) < model.free[bases, i].min(), "a drone link is too late")
            return Row(0, bases, marks, per_drone=-1, after=after)
        case ["capacity", [_, *_] as sites]:  # each trip that enters a set saves a leg inside it
            marks = model.marks(*sites)
            weight = max(marks @ site.delivery_kg, marks @ site.pickup_kg)
            trips = max(ceil(down * weight / model.drone.payload_kg.max()), 1)
            return Row(marks.sum() - trips, every, np.outer(marks, marks))
        case ["rank 1", parts, members] if len(members) <= 9:  # "each site once", rounded down
            pairs = [(whole(i, 1, n), whole(weight, 1, 9)) for i, weight in members]
            limit = sum(weight for _, weight in pairs) // whole(parts, 1, 9)
            return Row(limit, every, 0, lambda js: sum(w * js.visits[i] for i, w in pairs) // parts)
        case ["work", h, k, begin, end, parts] if number(begin) < number(end):
            span = begin, end, whole(parts, 0, 9)
            return Row(0, model.scope(h, k), 0, lambda jobs: work(jobs, *span), interval=span)
        case ["ending", h, k, i, begin, end] if number(begin) < number(end):

            def out(jobs: Jobs) -> Array:  # the drone of the site's trip retires no sooner
                share = supply(jobs.back + jobs.turnaround, begin, end, 0)
                return jobs.visits[whole(i, 1, n)] * share

            return Row(0, model.scope(h, k), per_job=out, interval=(begin, end, 0))
        case ["conflict", members]:  # jobs that cannot all be flown, each tied to a site

            def holds(jobs: Jobs) -> Iterator[Array]:
                for base, i, latest, span, back in members:
                    harder = (jobs.latest <= latest) & (jobs.span >= span) & (jobs.back >= back)
                    yield harder & (jobs.base == base) & (jobs.visits[whole(i, 1, n)] > 0)

            return Row(len(members) - 1, every, 0, lambda jobs: np.any([*holds(jobs)], axis=0))
    raise ValueError(f"{name!r:.60} is no row")


def require_valid(model: Relaxed, name: list[Any], node: "Node", until: float) -> None:
    if name[0] in ("at most", "at least"):
        require(name in node.decisions, f"{name!r:.60} was not decided on the way there")
    elif name[0] == "conflict":
        jobs = [(whole(b, 0, len(model.home) - 1), *map(number, job)) for b, _, *job in name[1]]
        soonest = least_time(model, jobs, np.zeros_like(node.most), node.most)
        require(soonest > min(until, model.time_ceiling), "a conflict's jobs can be flown in time")


def least_time(model: Relaxed, jobs: list[Any], fewest: Array, most: Array) -> float:
    """A bound on the time of any plan that holds these (base, latest, span, back)."""
    times = [0.0]
    for base in {job[0] for job in jobs}:
        own = tuple((job[1] * (1 + model.error), *job[2:]) for job in jobs if job[0] == base)
        backs, drones = [job[2] for job in own], int(min(most[base], len(own)))
        rules = float(model.turnaround[base]), float(model.drone.max_trips[base]), model.by_latest
        if len(own) > drones * rules[1]:
            return inf
        if fewest[base] >= len(own):
            times.append(max(backs) if model.by_latest else sum(backs))
        elif len(own) <= MOST_JOBS:
            times.append(scheduled(own, *rules, (int(fewest[base]), drones)))
    return (1 - model.error) * (max(times) if model.by_latest else sum(times))


def schedule(jobs: Array, turn: float, most_trips: float, by_latest: bool, drones: Any) -> float:
    """The least time of one base's jobs, over all ways to share them out. Sets are bit masks."""
    (fewest, most), count, size = drones, len(jobs), 1 << len(jobs)
    returns, trips = np.full(size, inf), np.zeros(size, np.int8)  # of one drone, for each set
    returns[0], best, steps = -turn, inf, 0
    for duty in range(1, size):
        trips[duty] = trips[duty >> 1] + (duty & 1)
        for last in range(count):
            ready = returns[duty ^ 1 << last] + turn
            if duty >> last & 1 and trips[duty] <= most_trips and ready <= jobs[last, 0]:
                returns[duty] = min(returns[duty], max(ready + jobs[last, 1], jobs[last, 2]))
    times = np.where(np.arange(size) == 0, 0.0, inf)  # for each set, with the drones so far
    for drone in range(1, most + 1):
        before, times = times, np.full(size, inf)
        for done in range(size - 1):
            if before[done] >= best:
                continue
            left = size - 1 - done  # drones are alike: this one takes the first job, or all if last
            duties = [(left & -left, 0) if drone < most else (left, count)]
            while duties:
                (duty, first), steps = duties.pop(), steps + 1
                time_s = before[done] + returns[duty]
                time_s = max(before[done], returns[duty]) if by_latest else time_s
                if time_s < best:  # or else no larger duty will do either
                    times[done | duty] = min(times[done | duty], time_s)
                    for job in range(first, count):
                        if (left ^ duty) >> job & 1:
                            duties.append((duty | 1 << job, job + 1))
            best = min(best, times[-1]) if drone >= fewest else best
            if steps > 2e9:
                return 0.0
    return best


compiled = numba.njit(schedule)  # when it is first called, which a few jobs are not worth
scheduled = lru_cache(9999)(lambda j, *x: (compiled if j[8:] else schedule)(np.array(j), *x))


# 4. Lines, and the search over trips --------------------------------------------------------------
class Line:
    """a * cost + b * time >= z + r * drones, for a node's plans with a time of up to ``until``.

    To the left side add each row's (sum - limit) and each site's (1 - visits), times their
    prices. That cannot raise it, and leaves a constant plus a reduced cost for each trip, drone
    and open hospital. z is the constant, less all that drones and hospitals could take off. So the
    line holds if no trip's reduced cost is negative, and a plan is above it by at least that of any
    one of its trips plus the ``surcharge`` of that trip's base.
    """

    def __init__(self, model: Relaxed, record: Any, rows: list[tuple[Row, float]], most: Array):
        self.model, n, turnaround = model, model.n, model.turnaround
        a, b, r = number(record["cost"]), number(record["time"]), number(record["drones"], -inf)
        self.a, self.b, self.r, self.until = a, b, r, bound(record["until"]) + INSTANT
        self.deadline = min(model.horizon, self.until * (1 + model.error))
        prizes = np.array([0.0, *(number(price, -inf) for price in record["sites"])])
        require(len(prizes) == n + 1, "there must be a price for each site", ValueError)
        timed = b * (model.by_span | model.by_return)[:, None, None]
        self.legs = a * model.cost + timed * (model.seconds + model.site.service_s) - prizes
        self.legs[:, :, 0] += (between := b * model.by_span * turnaround)[:, None]
        self.penalties = [(row.per_job, price * row.bases) for row, price in rows if row.per_job]

        # A drone's reduced cost is linear between these times, and does not fall after them. One
        # whose retirement is not part of the time counts as out for ever.
        kinks = [0.0, *(t for row, _ in rows for t in (row.after, nextafter(row.after, inf)))]
        for begin, end, parts in (row.interval for row, _ in rows if row.interval):
            kinks += [begin, begin + (end - begin) * (parts / (parts + 1) if parts else 1)]
        soonest = np.minimum(model.free[:, 1:].min(axis=1), model.horizon * 2 + turnaround)
        times = np.maximum(np.unique(kinks) if model.retires.any() else 0, soonest[:, None])
        returns = model.retires[:, None] * (times - turnaround[:, None])
        drones = (a * model.drone.cost - r - between)[:, None] + b * returns
        times[~model.retires] = 1e100
        opening, z = a * model.hospital.opening_cost, prizes.sum()
        size = 2 * np.abs(prizes).sum() + n * (abs(r) + 2 * b * turnaround.max())
        for row, price in rows:
            z, reach = z - price * row.limit, 1 + abs(row.per_drone) + abs(row.per_open)
            if np.ndim(row.per_leg):
                self.legs[row.bases] += price * row.per_leg
                reach += np.abs(row.per_leg).max()
            if row.per_drone:
                drones += price * row.per_drone * row.bases[:, None] * (times > row.after)
            if row.interval:
                drones -= price * row.bases[:, None] * supply(times, *row.interval)
                reach += row.interval[1] / (row.interval[1] - row.interval[0])
            if row.per_open:
                opening += price * row.per_open * (np.bincount(model.home, row.bases) > 0)
            size += price * (abs(row.limit) + n * reach)
        self.legs[:, 0, 0], drones = 0, drones.min(axis=1)  # short trips are padded with place 0
        gains = np.minimum(drones, 0) @ most + np.minimum(opening, 0).sum()
        self.surcharge = np.maximum(drones, 0) + np.maximum(opening, 0)[model.home]
        # `size` bounds the terms of all the sums for one plan, cost and time aside.
        self.error = model.error + ULP * (len(rows) + len(most))
        self.z = z + gains - self.error * (size + abs(gains)) - 1e-200

    def room(self, claims: Array) -> Array:
        """How far a plan that refutes each claim could be above the line. Below 0, none can."""
        worst = (self.a * claims["cost"] + self.b * claims["time"]) * (1 + 2 * self.error)
        room = worst - self.r * claims["drones"] - self.z
        return np.where(claims["time"] <= self.until, room, inf)

    def price(self, paths: Paths, limit: Any) -> Array:
        """Reduced costs. One that is at least ``limit`` may be understated, but not below that.

        The rest of a trip adds at least its ``legs`` to that of a beginning.
        """
        model, base = self.model, paths.base
        values = paths.along(self.legs) + self.a * model.per_kwh * model.per_kg[base] * paths.burden
        values += self.b * model.by_return[base] * paths.wake
        values[paths.wake + paths.taken > self.deadline] = inf
        if self.penalties and len(low := np.flatnonzero(values < limit)):
            jobs = Jobs(model, paths.take(low), self.deadline)
            values[low] += sum(count(jobs) * prices[jobs.base] for count, prices in self.penalties)
        return values


class Search:
    """Finds every trip over the allowed legs whose reduced cost is below its base's limit.

    It tries each next stop of each path, and drops only what is infeasible or cannot get so low.
    """

    def __init__(self, line: Line, allowed: Array, limits: Array) -> None:
        self.line, self.model, self.limits, site = line, line.model, limits, line.model.site
        self.legs = np.where(allowed, line.legs, inf)
        self.per_kg = LOAD_UNITS / self.model.drone.payload_kg.max()
        self.by_delivery, self.by_pickup = map(self.completions, (site.delivery_kg, site.pickup_kg))
        self.start = Paths.at_home(np.arange(len(limits))), np.zeros(len(limits))
        # A leg is worth at least `out` of its origin plus `into` of its destination. So the rest of
        # a trip gains at most the sum of the two at each site not yet visited where it is negative.
        into = np.nan_to_num(self.legs[:, 1:].min(axis=1), posinf=0)
        out = np.nan_to_num((self.legs - into[:, None]).min(axis=2), posinf=0)
        self.gains = np.minimum(into + out, 0) * (sites := np.arange(into.shape[1]) > 0)
        every = (self.gains - line.error * (abs(into) + abs(out))).sum(axis=1) + into[:, 0]
        self.by_sites = np.where(sites, out - self.gains + every[:, None], -inf)

    def completions(self, loads: Array) -> Array:
        """By units of payload left, base and next place: the least sum of legs from there to home.

        It is over all walks that fit this one load, rounded down, and never turn straight back.
        A site too light for a unit takes one, and every walk gets a spare unit to make up for it.
        """
        units = np.minimum(loads * self.per_kg, 2 * LOAD_UNITS).astype(int)
        spare, units, places = np.sum(units[1:] == 0), np.maximum(units, 1), np.arange(len(loads))
        # From each place: the best sum, the best with another next place, and the best next place.
        known = np.full((LOAD_UNITS + spare + 2, len(places), 3, len(self.legs)), inf)
        table = np.empty((len(known) - 1, *self.legs.shape[:2]))
        for room in range(len(table)):
            best, second, towards = known[np.maximum(room - units, -1), places].transpose(1, 2, 0)
            best[:, 0] = second[:, 0] = 0
            table[room], turns_back = best, towards[:, None] == places[:, None]
            ways = self.legs + np.where(turns_back, second[:, None], best[:, None])
            known[room, :, 2] = ways.argmin(axis=2).T
            known[room, :, :2] = np.partition(ways, 1)[:, :, :2].transpose(1, 2, 0)
        return table[spare:]

    def step(self, paths: Paths, values: Array) -> tuple[Paths, list[tuple[Paths, Array]]]:
        """The trips that end after these paths, and batches of the paths that go on."""
        base, payload = paths.base, self.model.drone.payload_kg[paths.base]
        left = ((payload - (paths.peak, paths.pickups)) * self.per_kg + 1e-6).astype(int)
        rest = self.by_sites[base] - self.gains[base[:, None], paths.stops].sum(axis=1)[:, None]
        rest = rest.clip(self.by_delivery[left[0], base]).clip(self.by_pickup[left[1], base])
        hopeful = self.legs[base, paths.stops[:, -1]] + rest < (self.limits[base] - values)[:, None]
        hopeful[np.arange(len(base))[:, None], paths.stops[:, 1:]] = False
        rows, to = np.nonzero(hopeful)
        fits = (longer := paths.take(rows)).extend(self.model, to)
        longer, limits = longer.take(fits), (self.limits[base[rows]] - rest[rows, to])[fits]
        values, ended = self.line.price(longer, limits), longer.stops[:, -1] == 0
        going = np.flatnonzero((values < limits) & ~ended)
        count = ceil(len(going) / BATCH)
        batches = [(longer.take(going[k::count]), values[going[k::count]]) for k in range(count)]
        return longer.take((values < limits) & ended), batches

    def trips(self) -> Iterator[Paths]:
        waiting = [self.start]
        while waiting:
            trips, batches = self.step(*waiting.pop())
            waiting += batches
            yield trips

    @classmethod
    def seconds(cls, *given: Any) -> float:
        """An estimate, from following one batch of each length as if the others were alike."""
        began, search, alike = time.process_time(), cls(*given), 1.0
        batches, seconds = [search.start], time.process_time() - began
        while batches:
            began, alike = time.process_time(), alike * len(batches)
            batches = search.step(*batches[0])[1]
            seconds += alike * (time.process_time() - began)
        return seconds


# 5. The tree --------------------------------------------------------------------------------------
CLAIM = np.dtype([(name, float) for name in ("step", "drones", "time", "cost")])
Find = Callable[[Line, Array, Array], Iterable[Paths]]


@dataclass
class Node:
    """The plans that obey some decisions, and the claims that one of them might still refute."""

    claims: Array
    decisions: list[Any]
    allowed: Array  # legs, by base
    fewest: Array  # drones, by base
    most: Array
    trips: Any = None  # once listed: all that such a plan could use
    useful: Any = None  # by claim and listed trip: whether a plan that refutes it could

    def only(self, claims: Array) -> "Node":
        node = replace(self, claims=self.claims[claims])
        return node.with_trips(self.useful[claims]) if self.trips else node

    def with_trips(self, useful: Array) -> "Node":
        kept = np.flatnonzero(useful.any(axis=0))
        return replace(self, trips=self.trips.take(kept), useful=useful.take(kept, axis=1))

    def narrowed(self, line: Line) -> "Node":
        """Without the trips that would lift a plan too far above the line."""
        room = line.room(self.claims)[:, None]
        excess = line.price(self.trips, room.max(initial=0.0)) + line.surcharge[self.trips.base]
        return self.with_trips(self.useful & ((excess < room) | (room == inf)))

    def listed(self, lines: list[Line], find: Find) -> "Node":
        """With the list of trips that these lines leave. Each claim is searched under one."""
        rooms = np.array([line.room(self.claims) for line in lines])
        require(rooms.min(axis=0).max() < inf, "no line limits the list of trips")
        best, found, count = rooms.argmin(axis=0), [Paths.at_home(np.zeros(0, int))], 0.0
        for k in np.unique(best):
            limits = rooms[k, best == k].max() - lines[k].surcharge
            for trips in find(lines[k], self.allowed, limits):
                found.append(trips)
                count += len(trips.base) * (1 + len(self.claims) / 200)
                require(count <= MOST_LISTED, "it needs too long a list of trips", Unreadable)
        width = max(part.stops.shape[1] for part in found)
        for part in found:
            part.stops = np.pad(part.stops, ((0, 0), (0, width - part.stops.shape[1])))
        trips = Paths(**{k: np.concatenate([vars(p)[k] for p in found]) for k in vars(found[0])})
        _, firsts = np.unique(np.column_stack((trips.base, trips.stops)), True, axis=0)
        useful = np.ones((len(self.claims), len(firsts)), bool)
        return reduce(Node.narrowed, lines, replace(self, trips=trips.take(firsts), useful=useful))

    def decided(self, model: Relaxed, side: str, name: list[Any], limit: int) -> "Node":
        """The node of the plans in which a quantity is at most, or at least, this limit."""
        row, allowed = quantity(model, name), self.allowed.copy()
        fewest, most, sites = self.fewest.copy(), self.most.copy(), list(row.sites)
        all_drones = row.per_drone and row.after < 0
        if side == "at least":  # the one trip that visits these sites must supply it all
            allowed[np.ix_(~row.bases, np.arange(model.n + 1), np.array(sites, int))] = False
            if name[0] == "leg" and len(sites) == 2:
                allowed[:, sites[0]] &= row.per_leg[sites[0]]
                allowed[:, :, sites[1]] &= row.per_leg[:, sites[1]]
            if all_drones and row.bases.sum() == 1:
                fewest[row.bases] = np.maximum(fewest[row.bases], limit)
        else:
            allowed[row.bases] &= row.per_leg <= limit
            if all_drones or name[0] == "trips" or (row.per_open and not limit):
                most[row.bases] = np.minimum(most[row.bases], limit)
        allowed[most == 0] = False
        decisions = [*self.decisions, [side, name, limit]]
        node = replace(self, decisions=decisions, allowed=allowed, fewest=fewest, most=most)
        if not (trips := self.trips):
            return node
        kept = most[trips.base] > 0
        if sites:
            jobs, legs = Jobs(model, trips, model.horizon), np.zeros(allowed.shape) + row.per_leg
            counts = row.per_job(jobs) if row.per_job else trips.along(legs)
            counts, elsewhere = row.bases[trips.base] * counts, ~jobs.visits[sites].any(axis=0)
            kept &= counts <= limit if side == "at most" else (counts >= limit) | elsewhere
        return node.with_trips(self.useful & kept)

    def exhausted(self, model: Relaxed) -> "Node":
        """Close claims by flying the one set of trips that is left, if there is even one."""
        deadline = min(model.horizon, self.claims["time"].max() * (1 + model.error))
        trips = self.trips.take(self.trips.wake + self.trips.taken <= deadline)
        jobs, flown = Jobs(model, trips, deadline), np.bincount(trips.base, None, len(self.most))
        visits = jobs.visits[1:].sum(axis=1)
        fewest, most = np.maximum(self.fewest, flown > 0), np.minimum(self.most, flown)
        sent = np.bincount(trips.base, model.site.delivery_kg @ jobs.visits, len(flown))
        settled = visits.max() == 1 and ((fewest > most).any() or (fewest == most).all())
        require(settled or not visits.all(), "it has more than one choice left")
        if not visits.all() or (fewest > most).any() or model.broken_limit(most, sent):
            return self.only(np.zeros(len(self.claims), bool))
        cost = trips.along(model.cost) + model.per_kwh * model.per_kg[trips.base] * trips.burden
        cost = (cost.sum() + model.fixed_cost(most)) * (1 - 2 * model.error)
        busy = jobs.span.sum() + (flown - most) @ model.turnaround
        time_s = 0.0 if model.by_latest else busy * (1 - model.error)
        left = (self.claims["cost"] >= cost) & (self.claims["time"] >= time_s)
        table = list(zip(trips.base, jobs.latest, jobs.span, jobs.back, strict=True))
        time_s = least_time(model, table, fewest, most) if left.any() else inf
        return self.only(left & (self.claims["time"] >= time_s))


def check_tree(model: Relaxed, proof: dict[str, Any], steps: Array, find: Find) -> set[int]:
    """Show each step for each number of drones, from node 0. Returns the nodes not needed."""
    claims: Array = np.zeros((len(steps), model.n), CLAIM)
    claims["step"], claims["drones"] = np.indices(claims.shape) + 1
    claims["time"] = np.minimum(steps[:, :1] + INSTANT, model.time_ceiling)
    claims["cost"] = np.minimum(steps[:, 1:], model.cost_ceiling)
    claims = claims[(steps[:, 1] > 0) & (steps[:, 0] >= -INSTANT)].ravel()
    row_of = lru_cache(5_000)(lambda k: build_row(model, proof["rows"][k]))

    def with_line(node: Node, record: dict[str, Any]) -> tuple[Node, Line]:
        rows = [(row_of(k), number(price)) for k, price in record["rows"]]
        line = Line(model, record, rows, node.most)
        for k, _ in record["rows"]:
            require_valid(model, proof["rows"][k], node, line.until)
        for trips in [node.trips] if node.trips else find(line, node.allowed, 0.0 * node.most):
            require((line.price(trips, 0.0) >= 0).all(), "a trip has a negative reduced cost")
        node = node.only(line.room(node.claims) >= 0)
        return node.narrowed(line) if node.trips and record.get("narrows") else node, line

    def visit(node: Node, entry: dict[str, Any]) -> Iterator[tuple[Any, Node]]:
        narrowing = []
        for record in entry.get("lines", []):
            if not len(node.claims):  # later lines may rest on a list that was not needed
                return
            node, line = with_line(node, record)
            narrowing += [line] if record.get("narrows") and not node.trips else []
            if record.get("lists") and len(node.claims):
                node, narrowing = node.listed(narrowing, find), []
        if entry.get("exhausted") and len(node.claims):
            node = node.exhausted(model)
        for part in entry.get("parts", []):  # these only share out the claims
            named = [step * (model.n + 1) + drones for step, drones in part["claims"]]
            mine = np.isin(node.claims["step"] * (model.n + 1) + node.claims["drones"], named)
            yield part["node"], node.only(mine)
            node = node.only(~mine)
        if "branch" in entry:  # both sides are made here, so they leave out no plan
            name, limit = entry["branch"]["on"], whole(entry["branch"]["at"], 0, 10**6)
            yield entry["branch"].get("below"), node.decided(model, "at most", name, limit)
            yield entry["branch"].get("above"), node.decided(model, "at least", name, limit + 1)
        elif len(node.claims):
            step, drones = int(node.claims[0]["step"]), int(node.claims[0]["drones"])
            claim = "no plan within {:.10g} s costs under {:.10g}".format(*steps[step - 1])
            raise Refused(f"step {step} of the curve ({claim}) is not shown for {drones} drones")

    entries = dict(enumerate(proof["nodes"]))
    waiting = [(0, Node(claims, [], model.legs, 0 * model.most_drones, model.most_drones))]
    while waiting:
        label, node = waiting.pop()
        try:
            waiting += visit(node, entries.pop(label, {})) if len(node.claims) else ()
        except (Refused, *MALFORMED) as error:
            raise Refused(f"lower_bound_curve: at node {label!r:.20}, {explained(error)}") from None
    return set(entries)


def explained(error: Exception) -> str:
    return f"{error!s:.40} is missing" if isinstance(error, KeyError) else str(error)


def rehearse(model: Relaxed, proof: dict[str, Any], steps: Array) -> float:
    """Check all but the trips, and estimate the seconds that the whole check takes."""
    estimates, began = [0.0], time.process_time()

    def estimate(line: Line, allowed: Array, limits: Array) -> list[Paths]:
        due = (limits.any() or len(estimates) % 3 == 1) and time.process_time() < began + 10
        estimates.append(Search.seconds(line, allowed, limits) if due else estimates[-1])
        return []

    check_tree(model, proof, steps, estimate)
    return time.process_time() - began + sum(estimates)


@np.errstate(over="raise", invalid="raise", divide="raise")
def check(path: str, say: Callable[[str], None], anyway: bool = False) -> list[str]:
    """What was confirmed, in words. Raises ``Refused`` or ``Unreadable``."""
    certificate = read(path)
    try:
        instance, front, proof = (dict(certificate[k]) for k in ("instance", "front", "proof"))
        curve = front.get("lower_bound_curve", [])
        steps = np.reshape([(bound(s["time_s"]), bound(s["cost_bound"])) for s in curve], (-1, 2))
        require(len(steps) <= MOST_STEPS, "its curve has too many steps", Unreadable)
        said, model = check_front(Model(certificate, -1), front, steps), Relaxed(certificate)
        seconds = rehearse(model, proof, steps)
        length = f"about {seconds / 60:.3g} minutes" if seconds > 90 else f"about {seconds:.0f} s"
        if seconds > MOST_SECONDS and not anyway:
            raise Unreadable(f"checking it would take {length}; --anyway does so")
        if seconds > LONG_SECONDS:
            say(f"Checking will take {length}.")
        check_tree(model, proof, steps, lambda *search: Search(*search).trips())
    except (MemoryError, *MALFORMED) as error:
        raise Unreadable(f"cannot be read: {explained(error) or 'it is too large'}") from None
    lines = [f"The certificate for {instance.get('name')!r:.80} holds.", said]
    if instance.get("distances_m") is not None or "segments" in certificate:
        lines.append("The geometry is taken as given: the file's distances, and any segments.")
    if skipped := front.get("skipped"):
        lines.append(f"It concerns only the served sites. Skipped: {skipped!r:.400}")
    return lines


def main(words: list[str]) -> int:
    paths = [word for word in words if word != "--anyway"]
    try:
        require(len(paths) == 1, "the usage is: checker.py CERTIFICATE [--anyway]", Unreadable)
        print(*check(paths[0], lambda line: print(line, flush=True), words != paths), sep="\n")
    except Refused as refusal:
        print(f"The certificate does not hold: {refusal}.")
        return 1
    except Unreadable as error:
        print("error", *paths, error, sep=": ", file=sys.stderr)
        return 2
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
