"""For an instance without a plan: the plan that leaves out the fewest sites and breaks the least.

Each round takes a few sites out, and puts them and some unserved ones back where they add the least
penalty. Limits of the *eased* kinds may be passed, at a price far below that of a site left out.
The others hold. The search proves nothing, and the caller checks its plan with the evaluator.
"""

import math
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from dlrp.heuristic.request import is_extended
from dlrp.heuristic.rides import follow_trip
from dlrp.instances.instance import Instance
from dlrp.instances.network import Flags, Floats, Ints, Network, NumberedDuty, to_plan
from dlrp.instances.plan import Plan
from dlrp.instances.runtime.budget import Budget
from dlrp.instances.runtime.compiler import ENTRY, INNER, SMALL, kernel
from dlrp.instances.segments import exchange, flight, join_cargo, least, most

KINDS = ("drones", "capacity", "deadlines", "range", "payload")
DRONES, CAPACITY, DEADLINES, RANGE, PAYLOAD = range(5)

# The rows of a state. The first three are by site, and the others by duty.
NEXT, OPENS_TRIP, DUTY, FIRST, HOME, TYPE = range(6)
NONE = -1

_UNSERVED = 1e9
_BROKEN = 10 * _UNSERVED
"""For each site of a duty that passes a limit that holds, so that no such duty is worth keeping."""
_ONE_MORE = 200.0
"""For a drone, trip or hospital beyond an eased limit. A typical trip's time counts 1."""
_NEIGHBOURS = 20


class _Search(NamedTuple):
    eased: Flags
    wanted: Flags  # by place: the sites to try
    radius: Floats  # by place: the seconds within which another site is near
    typical_s: float
    stock_price: float  # a slight preference for light orders, where stocks are limited
    state: Ints
    accepted: Ints
    best: Ints
    values: Floats  # of the accepted state and of the best
    counters: Ints  # the random state, and the rounds since a real gain
    sent: Floats  # by hospital
    drones: Ints  # by hospital
    in_use: Ints  # by drone type
    loose: Ints
    trip: Ints | None  # room for one, if any of rules 14 to 18 applies


def least_broken(
    instance: Instance,
    network: Network,
    eased: Collection[str] = (),
    *,
    hopeless: Collection[str] = (),
    seed: int = 0,
    budget: Budget,
) -> Plan:
    """The best such plan found. ``eased`` is of ``KINDS``.

    Sites that are ``hopeless``, or that may be missed, are not tried.
    """
    first, size = network.hospital_count, len(instance.places)
    seconds = network.seconds.min(axis=0)
    nearest = seconds[:first, first:].min(axis=0)
    typical = np.median(np.append(2 * nearest[nearest < math.inf], 1.0)) + network.service.mean()
    near = min(_NEIGHBOURS, network.site_count - 1)
    search = _Search(
        np.array([kind in eased for kind in KINDS]),
        np.array([k >= first and p.id not in hopeless for k, p in enumerate(instance.places)])
        & np.isinf(network.miss_cost),
        np.ascontiguousarray(np.partition(seconds[:, first:], near, axis=1)[:, near]),
        float(typical) + 1.0,
        float(np.isfinite(network.capacity).any() / (network.delivery[first:].mean() + 1e-9)),
        np.full((6, size), NONE),
        np.full((6, size), NONE),
        np.full((6, size), NONE),
        np.full(2, math.inf),
        np.array([seed + 1, 0]),
        np.zeros(first),
        np.zeros(first, np.int64),
        np.zeros(network.type_count, np.int64),
        np.zeros(size, np.int64),
        np.zeros(size, np.int64) if is_extended(instance) else None,
    )
    rounds, patience = 1, 4000 + 100 * network.site_count
    while search.counters[1] < patience and not budget.spent:
        began = budget.elapsed
        if _improve(network, search, rounds, patience):
            break
        rounds = min(2 * rounds, math.ceil(0.03 * rounds / max(budget.elapsed - began, 1e-4)))
    return to_plan(
        instance, [_duty(search.best, int(d)) for d in np.flatnonzero(search.best[FIRST] >= 0)]
    )


def _duty(state: Ints, duty: int) -> NumberedDuty:
    trips: list[list[int]] = []
    site = state[FIRST, duty]
    while site != NONE:
        trips += [[]] if state[OPENS_TRIP, site] else []
        trips[-1].append(site)
        site = state[NEXT, site]
    return NumberedDuty(state[HOME, duty], trips, state[TYPE, duty])


@kernel(**SMALL)
def _below(search: _Search, limit: int) -> int:
    """A random whole number under the limit, from a linear congruential generator."""
    state = np.uint64(search.counters[0]) * np.uint64(6364136223846793005) + np.uint64(1)
    search.counters[0] = np.int64(state)
    return int(np.int64(state >> np.uint64(33))) % limit


@kernel(**SMALL)
def _excess(eased: bool, value: float, limit: float, scale: float) -> float:
    """The price of passing a limit: a fixed part for passing few, a square for passing little."""
    if value <= limit:
        return 0.0
    share = least((value - limit) / (limit + scale), 100.0)
    return 20.0 + 200.0 * share + 1000.0 * share * share if eased else math.inf


@kernel(**SMALL)
def _surplus(search: _Search, count: int, limit: int) -> float:
    if count <= limit:
        return 0.0
    return _ONE_MORE * (count - limit) if search.eased[DRONES] else math.inf


@kernel(**SMALL)
def _further_rules(
    trip: Ints | None, net: Network, state: Ints, start: int, end: int, clock: float
) -> tuple[float, float]:
    """A trip's take-off, or never if it rides too long, and its energy beyond the linear."""
    if trip is None:
        return clock, 0.0
    duty, length = state[DUTY, start], 0
    while start != end:
        trip[length], length, start = start, length + 1, state[NEXT, start]
    home, kind = state[HOME, duty], state[TYPE, duty]
    take_off, energy, too_long, _ = follow_trip(net, kind, home, trip[:length], clock)
    return math.inf if too_long else take_off, energy


@kernel(**INNER)
def _duty_value(net: Network, search: _Search, duty: int, time_price: float) -> float:
    """Fly one duty, and price what it breaks and the time that it takes."""
    state, eased = search.state, search.eased
    home, kind, start = state[HOME, duty], state[TYPE, duty], state[FIRST, duty]
    value, clock, trips, visits = 0.0, 0.0, 0, 0
    while start != NONE:
        clock += net.turnaround[home] if trips else 0.0
        end = start
        while end == start or (end != NONE and not state[OPENS_TRIP, end]):
            clock, end, visits = most(clock, net.release[end]), state[NEXT, end], visits + 1
        clock, energy = _further_rules(search.trip, net, state, start, end, clock)
        at, site, cargo = home, start, exchange(0.0, 0.0)
        while site != end:
            cargo = join_cargo(
                cargo, flight(net.energy[kind, at, site], net.energy_per_kg[kind, at, site])
            )
            cargo = join_cargo(cargo, exchange(net.delivery[site], net.pickup[site]))
            clock = most(clock + net.seconds[kind, at, site], net.ready[site])
            value += _excess(eased[DEADLINES], clock, net.deliver_by[site], search.typical_s)
            at, site, clock = site, state[NEXT, site], clock + net.service[site]
        cargo = join_cargo(
            cargo, flight(net.energy[kind, at, home], net.energy_per_kg[kind, at, home])
        )
        clock, trips = clock + net.seconds[kind, at, home], trips + 1
        value += _excess(eased[PAYLOAD], cargo[2], net.payload[kind], 1e-9)
        value += _excess(eased[RANGE], cargo[3] + energy, net.battery[kind], 1e-9)
        while start != end:
            value += _excess(eased[DEADLINES], clock, net.return_by[start], search.typical_s)
            start = state[NEXT, start]
    value += _surplus(search, trips, net.max_trips[kind])
    value += math.inf if clock > net.until_s[kind] else 0.0
    return value + time_price * clock if value + clock < math.inf else _BROKEN * visits


@kernel(**INNER)
def _shared_value(net: Network, search: _Search) -> float:
    """The price of the limits that duties share, given the tallies."""
    value, opened = 0.0, 0
    for home in range(net.hospital_count):
        drones = search.drones[home]
        value += _excess(search.eased[CAPACITY], search.sent[home], net.capacity[home], 1e-9)
        value += _surplus(search, drones, net.max_drones[home])
        lacking = max(net.min_drones[home] - drones, 0)
        value += lacking * (_ONE_MORE if search.eased[DRONES] else 3 * _UNSERVED)
        opened += drones > 0
    for kind in range(net.type_count):
        value += _surplus(search, search.in_use[kind], net.available[kind])
    return value + _surplus(search, opened, net.max_open)


@kernel(**INNER)
def _value(net: Network, search: _Search, with_ties: bool) -> float:
    """Renew the tallies, and price the whole state."""
    state, value = search.state, 0.0
    for home in range(net.hospital_count):
        search.sent[home], search.drones[home] = 0.0, 0
    for kind in range(net.type_count):
        search.in_use[kind] = 0
    for k in range(state.shape[1]):
        if state[DUTY, k] != NONE:
            search.sent[state[HOME, state[DUTY, k]]] += net.delivery[k]
            value += with_ties * search.stock_price * net.delivery[k]
        elif search.wanted[k]:
            value += _UNSERVED
        if state[FIRST, k] != NONE:
            search.drones[state[HOME, k]] += 1
            search.in_use[state[TYPE, k]] += 1
            value += _duty_value(net, search, k, with_ties / search.typical_s)
    return value + _shared_value(net, search)


@kernel(**SMALL)
def _link(state: Ints, site: int, duty: int, after: int, breaks: int) -> None:
    """Put a site after another, or first. The bits of ``breaks`` end a trip before and after."""
    row, column = (FIRST, duty) if after == NONE else (NEXT, after)
    following = state[row, column]
    state[row, column], state[NEXT, site], state[DUTY, site] = site, following, duty
    state[OPENS_TRIP, site] = breaks & 1
    if following != NONE:
        state[OPENS_TRIP, following] = breaks >> 1


@kernel(**INNER)
def _unlink(state: Ints, site: int) -> None:
    row, column = FIRST, state[DUTY, site]
    while state[row, column] != site:
        row, column = NEXT, state[row, column]
    following = state[NEXT, site]
    state[row, column], state[DUTY, site] = following, NONE
    if following != NONE:
        state[OPENS_TRIP, following] |= state[OPENS_TRIP, site]


@kernel(**SMALL)
def _tally(net: Network, search: _Search, site: int, duty: int, sign: int) -> None:
    """Count a site in, or out again, while it is not linked."""
    home = search.state[HOME, duty]
    search.sent[home] += sign * net.delivery[site]
    if search.state[FIRST, duty] == NONE:
        search.drones[home] += sign
        search.in_use[search.state[TYPE, duty]] += sign


@kernel(**INNER)
def _insert(net: Network, search: _Search, site: int, barred: int, worth: float) -> None:
    """Put a site where it adds least, if that is under ``worth``. One hospital may be barred."""
    state, size, time_price = search.state, search.state.shape[1], 1 / search.typical_s
    shared, spare, best = _shared_value(net, search), 0, (NONE, NONE, NONE, NONE, NONE)
    while state[FIRST, spare] != NONE:
        spare += 1
    for option in range(size + net.hospital_count * net.type_count):
        duty = option if option < size else spare
        if option >= size:
            state[HOME, duty], state[TYPE, duty] = divmod(option - size, net.type_count)
        elif state[FIRST, duty] == NONE:
            continue
        home, kind = state[HOME, duty], state[TYPE, duty]
        allowed = net.serves[home, site] and net.may_base[home, kind]
        if home == barred or not allowed or _below(search, 25) == 0:
            continue
        _tally(net, search, site, duty, 1)
        base = _shared_value(net, search) - shared - _duty_value(net, search, duty, time_price)
        _tally(net, search, site, duty, -1)
        after, following = NONE, state[FIRST, duty]
        while base < math.inf:
            opened = 1 if following == NONE else state[OPENS_TRIP, following]
            near = after != NONE and net.seconds[kind, site, after] <= search.radius[site]
            near |= following != NONE and net.seconds[kind, site, following] <= search.radius[site]
            near |= net.site_count <= 2 * _NEIGHBOURS
            for breaks in range(4):
                valid = (after != NONE or breaks & 1) and (following != NONE or breaks & 2)
                if valid and (near or (opened and breaks == 3)):
                    _link(state, site, duty, after, breaks)
                    added = base + _duty_value(net, search, duty, time_price)
                    _unlink(state, site)
                    if following != NONE:
                        state[OPENS_TRIP, following] = opened
                    if added < worth:
                        worth, best = added, (duty, after, breaks, home, kind)
            if following == NONE:
                break
            after, following = following, state[NEXT, following]
    duty, after, breaks, home, kind = best
    if duty != NONE:
        state[HOME, duty], state[TYPE, duty] = home, kind
        _tally(net, search, site, duty, 1)
        _link(state, site, duty, after, breaks)


@kernel(**INNER)
def _ruin(net: Network, search: _Search) -> tuple[int, int]:
    """Take out the sites near one, or of its duty, or of its hospital, or any.

    Returns how many went, and a hospital to do without.
    """
    state, first = search.state, net.hospital_count
    centre, way = first + _below(search, net.site_count), _below(search, 20)
    duty, count, removed = state[DUTY, centre], 1 + _below(search, 12), 0
    home = state[HOME, duty] if duty != NONE and way == 0 else NONE
    for site in range(first, state.shape[1]):
        if state[DUTY, site] == NONE or removed == 60:
            continue
        if way < 4:
            goes = state[DUTY, site] == duty or state[HOME, state[DUTY, site]] == home
        elif way < 14:
            near = net.seconds[0, centre, site] <= search.radius[centre]
            goes = near and _below(search, min(_NEIGHBOURS, net.site_count)) < count
        else:
            goes = _below(search, net.site_count) < count
        if goes:
            _unlink(state, site)
            search.loose[removed], removed = site, removed + 1
    return removed, home


@kernel(**INNER)
def _copy(source: Ints, target: Ints) -> None:
    for row in range(source.shape[0]):
        for column in range(source.shape[1]):
            target[row, column] = source[row, column]


@kernel(**ENTRY)
def _improve(net: Network, search: _Search, rounds: int, patience: int) -> bool:
    """Do some rounds. Returns whether the best plan serves all wanted sites and breaks nothing."""
    state, loose, size = search.state, search.loose, search.state.shape[1]
    for _ in range(min(rounds, patience - search.counters[1])):
        # The sites that were unserved before this round, from a random one on.
        count, barred = _ruin(net, search)
        most_loose, offset = count + 10, _below(search, size)
        for k in range(size):
            site = (k + offset) % size
            if search.wanted[site] and search.accepted[DUTY, site] == NONE and count < most_loose:
                loose[count], count = site, count + 1
        _value(net, search, False)
        for k in range(count):
            other = k + _below(search, count - k)
            loose[k], loose[other] = loose[other], loose[k]
            # A site that no direct leg reaches can only be served by first breaking a duty.
            forced = k == 0 and _below(search, 8) == 0
            _insert(net, search, loose[k], barred, 2 * _BROKEN if forced else _UNSERVED)
        value = _value(net, search, True)
        search.counters[1] = 0 if value < search.values[1] - 10 else search.counters[1] + 1
        if value < search.values[1]:
            search.values[1] = value
            _copy(state, search.best)
            if _value(net, search, False) == 0:
                return True
        if value < search.values[0] - 0.5 * math.log((1 + _below(search, 1000)) / 1000):
            search.values[0] = value
            _copy(state, search.accepted)
        else:
            _copy(search.accepted, state)
    return False
