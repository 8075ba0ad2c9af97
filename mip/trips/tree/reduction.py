"""Reduced-cost fixing: rule out legs, list the trips that are left, and thin the list.

A plan below a nadir point has only so much room above a line, and none of its trips can have a
larger reduced cost than that.
"""

import math

import numpy as np

from dlrp.instances.network import Flags, Floats
from dlrp.mip.trips.master.columns import TRIP, Columns, stack
from dlrp.mip.trips.master.program import Master, Start
from dlrp.mip.trips.master.rows import RANK1
from dlrp.mip.trips.pricing.pool import Pool, undominated
from dlrp.mip.trips.pricing.pricer import Allowed, Pricer
from dlrp.mip.trips.pricing.prices import price_of_a_second
from dlrp.mip.trips.pricing.workspace import Overflow
from dlrp.mip.trips.problem import Problem
from dlrp.mip.trips.tree.node import Bound, Node
from dlrp.mip.trips.tree.region import Region, room_above

MOST_TRIPS = 2_000_000
"""What the bounds of one node may list together."""

RUNGS = (0.1, 0.3, 0.55)
"""Tries with these shares of the margins foretell the work of a listing."""

GROWTH, BEND = 3.5, 2.2
"""Trips grow about as this power of the margins. It rises by so much along the rungs."""

AFTER_OVERFLOW = 0.7
"""If the forecast proves wrong, this share of the margins is the next to try."""

NOVELTY = 0.3
"""Bounds have many trips in common. Only about this share of a further one's are new."""

Cover = list[tuple[Bound, Floats]]
"""Bounds with a margin for each base: an open plan's trips are all within the margins of one.

That which leaves room for most trips comes first.
"""


def cover(region: Region, node: Node, bounds: list[Bound], novelty: float) -> tuple[Cover, float]:
    """Give each open nadir point a bound that fits it well. Also returns the widest slack.

    A margin is widened if that adds fewer trips than ``novelty`` times those of a further bound.
    """
    (nadirs, slack), lines = node.open_points(region), np.array([bound.line for bound in bounds])
    given, is_open = (lines, nadirs, node.cell.fleets), slack >= 0
    widest = float(region.slack(*given)[:, is_open].min(axis=0).max(initial=0.0))
    # A steeper line may leave more slack and yet fewer trips, since it charges more for a detour.
    rooms = room_above(*given)[:, is_open]
    own = rooms / [[_second(region.problem, bound)] for bound in bounds]
    tightest, reach = own.min(axis=0), np.full(len(bounds), -np.inf)
    while (left := (own > reach[:, None]).all(axis=0)).any():
        needed = own[:, np.where(left, tightest, -np.inf).argmax()]
        trips, held = np.clip([needed, reach], 0, 1e30) ** GROWTH
        k = np.where(reach > -np.inf, trips - held, novelty * trips).argmin()
        reach[k] = needed[k]
    chosen = []
    for k in np.flatnonzero(reach > -np.inf).tolist():
        room, z = rooms[k, own[k] <= reach[k]].max(), lines[k, 3]
        # A certificate's checker rounds otherwise, and must find no trip that is missing here.
        room += 1e-2 + 1e-9 * abs(z) if bounds[k].record else 1e-6 + 1e-11 * abs(z)
        chosen.append((bounds[k], room - bounds[k].surcharge))
    chosen.sort(key=lambda each: -_detour(region.problem, *each))
    return chosen, widest


def _note_use(chosen: Cover) -> None:
    """Tell the transcript that trips were left out because of these bounds."""
    for bound, _ in chosen:
        if bound.record:
            bound.record.reduces = True


def _is_needed(problem: Problem, chosen: Cover, pool: Pool) -> Flags:
    """Which of these trips are within the margins."""
    needed, left = np.ones(pool.size, bool), np.arange(pool.size)
    for bound, margins in chosen:
        rest = Pool(pool.table, pool.rows[left])
        values = rest.reduced_costs(problem, bound.prices, float(margins.max()))
        left = left[~(values < margins[rest.bases()])]
    needed[left] = False
    return needed


def thin(node: Node, master: Master, chosen: Cover) -> None:
    """Drop from the pool and the master the trips that are beyond every margin."""
    assert node.pool is not None
    _note_use(chosen)
    node.pool = node.pool.keep(_is_needed(master.problem, chosen, node.pool))
    _bar_unused(master, _is_needed(master.problem, chosen, Pool.of(master.columns)))


def _bar_unused(master: Master, needed: Flags) -> None:
    """Those in the solution stay, so that it need not be solved again."""
    master.bar(~needed & (master.columns.facts["kind"] == TRIP) & (master.weights < 1e-9))


def prune_legs(node: Node, master: Master, pricer: Pricer, chosen: Cover, steps: float) -> None:
    """Allow only the sites and legs of trips within the margins."""
    parts = [pricer.useful(bound.prices, node.allowed, margins, steps) for bound, margins in chosen]
    node.allowed = Allowed(*(np.any(masks, axis=0) for masks in zip(*parts, strict=True)))
    _bar_unused(master, _flies_only(node.allowed, master.problem, master.columns))


def list_trips(node: Node, pricer: Pricer, chosen: Cover, steps: float) -> float:
    """Give the node a pool, and a master to start from that has only trips of it.

    If that would take too many steps, the result is about the share of the margins that would not.
    """
    problem, tables = pricer.problem, list[Columns]()
    try:
        if (share := _affordable(pricer, node.allowed, chosen, steps)) < 1:
            return share
        steps *= 2  # a listing that has come so far had better end
        for bound, margins in chosen:
            most = MOST_TRIPS - sum(table.size for table in tables)
            tables.append(pricer.list_trips(bound.prices, node.allowed, margins, steps, most))
            steps -= pricer.last_steps
    except Overflow:
        return AFTER_OVERFLOW
    trips = undominated(problem, stack(tables), pricer.keeps_ties)
    _note_use(chosen)
    rows, columns = node.start.rows, node.start.columns
    # A pool is priced by a scan, so the cuts can remember every site.
    rows = rows._replace(marks=np.maximum(rows.marks, (rows.heads["quantity"] == RANK1)[:, None]))
    flown = columns.facts["kind"] == TRIP
    keys, known = trips.set_keys(), columns.set_keys()[flown]
    columns = stack((columns.take(~flown), trips.take(np.isin(keys, known))))
    node.pool, node.start = Pool.of(trips), Start(rows, columns, np.zeros(columns.size, bool))
    node.reduced_at = math.inf
    return 1.0


def _affordable(pricer: Pricer, allowed: Allowed, chosen: Cover, steps: float) -> float:
    """About the share of the margins that can be listed in so many steps, by tries on the first."""
    detours = np.array([max(_detour(pricer.problem, *each), 1e-30) for each in chosen])
    steps /= ((detours / detours[0]) ** GROWTH).sum()
    (bound, margins), taken = chosen[0], []
    for rung, share in enumerate(RUNGS):
        try:
            pricer.list_trips(bound.prices, allowed, share * margins, steps / 4, MOST_TRIPS)
        except Overflow:
            return share
        taken.append(max(pricer.last_steps, 1))
        if rung:
            power = math.log(taken[-1] / taken[-2], share / RUNGS[rung - 1])
            power = max(power, 0) + BEND * (1 - share)
            fitting = share * (steps / taken[-1]) ** (1 / power)
            if not 0.9 < fitting < 2:  # no closer look would change the answer
                break
    return fitting


def _detour(problem: Problem, bound: Bound, margins: Floats) -> float:
    """The seconds of needless flight for which these margins have room."""
    return float(margins.max()) / _second(problem, bound)


def _second(problem: Problem, bound: Bound) -> float:
    return max(price_of_a_second(problem, bound.prices), 1e-30)


def _flies_only(allowed: Allowed, problem: Problem, columns: Columns) -> Flags:
    """Which columns use no site or leg but these."""
    bases, stops = columns.facts["base"], columns.stops
    places = np.where(stops > 0, stops, problem.bases["hospital"][bases, None])
    origins = np.roll(places, 1, axis=1)
    legs = allowed.legs[origins, places] | (origins == places)
    return (legs & (allowed.serves[bases[:, None], stops] | (stops == 0))).all(axis=1)
