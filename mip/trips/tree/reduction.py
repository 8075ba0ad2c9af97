"""Reduced-cost fixing: rule out legs, list the trips that are left, and thin the list.

A plan below a nadir point has only so much room above a line, and none of its trips can have a
larger reduced cost than that.
"""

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
from dlrp.mip.trips.tree.region import Region

MOST_TRIPS = 500_000
"""What one bound may list."""

RUNGS, GROWTH = (0.1, 0.3, 0.55, 1.0), 4.6
"""Trips grow about as this power of the margins, so tries with these shares foretell overflows."""

NOVELTY = 0.3
"""Bounds have many trips in common. Each further one is expected to add this share of the first."""

LEEWAY = 0.08
"""A margin may be this share wider if that spares a second bound, with much the same trips."""

Cover = list[tuple[Bound, Floats]]
"""Bounds with a margin for each base: an open plan's trips are all within the margins of one."""


def cover(region: Region, node: Node, bounds: list[Bound]) -> tuple[Cover, float]:
    """Give each open nadir point a bound that fits it well. Also returns the widest slack."""
    nadirs, slack = node.open_points(region)
    points, fleets = np.nonzero(slack >= 0)
    lines = np.array([bound.line for bound in bounds])
    own = region.slack(lines, nadirs, node.cell.fleets)[:, points, fleets]
    tightest, left, chosen = own.min(axis=0), np.ones(len(points), bool), []
    while left.any():
        widest = np.where(left, tightest, -np.inf).argmax()
        k = own[:, widest].argmin()
        mine = left & (own[k] <= tightest[widest] + LEEWAY * abs(tightest[widest]))
        (a, b, r, z), left = lines[k], left & ~mine
        room = (nadirs[points[mine]] @ (a, b) - r * node.cell.fleets[fleets[mine]]).max() - z
        # A certificate's checker rounds otherwise, and must find no trip that is missing here.
        room += 1e-2 + 1e-9 * abs(z) if bounds[k].record else 1e-6 + 1e-11 * abs(z)
        chosen.append((bounds[k], room - bounds[k].surcharge))
    return chosen, float(tightest.max(initial=0.0))


def _note_use(chosen: Cover) -> None:
    """Tell the transcript that trips were left out because of these bounds."""
    for bound, _ in chosen:
        if bound.record:
            bound.record.reduces = True


def _is_needed(problem: Problem, chosen: Cover, pool: Pool) -> Flags:
    """Which of these trips are within the margins."""
    bases, needed = pool.bases(), np.zeros(pool.size, bool)
    for bound, margins in chosen:
        needed |= pool.reduced_costs(problem, bound.prices, float(margins.max())) < margins[bases]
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

    If there are too many, the result is the share of the margins at which that showed.
    """
    problem, before = pricer.problem, MOST_TRIPS // 50
    chosen = sorted(chosen, key=lambda each: -_detour(problem, *each))
    bound, margins = chosen[0]
    most = int(MOST_TRIPS / (1 + NOVELTY * (len(chosen) - 1)))
    try:
        for share in RUNGS:  # the first bound leaves most room, so it is tried for all
            # Degenerate prices leave many trips at any margin, and few more at a wider one.
            limit = min(int(most * share**GROWTH) + 3 * before + 100, most)
            allowance = steps * (2 if share == 1 else max(share**2, 0.1))
            found = pricer.list_trips(bound.prices, node.allowed, share * margins, allowance, limit)
            tables, before = [found], found.size
        for bound, margins in chosen[1:]:
            limit = min(MOST_TRIPS, 4 * MOST_TRIPS - sum(table.size for table in tables))
            tables.append(pricer.list_trips(bound.prices, node.allowed, margins, 4 * steps, limit))
    except Overflow:
        return share
    trips = undominated(problem, stack(tables), pricer.keeps_ties)
    _note_use(chosen)
    rows, columns = node.start.rows, node.start.columns
    # A pool is priced by a scan, so the cuts can remember every site.
    rows = rows._replace(marks=np.maximum(rows.marks, (rows.heads["quantity"] == RANK1)[:, None]))
    flown = columns.facts["kind"] == TRIP
    keys, known = trips.set_keys(), columns.set_keys()[flown]
    columns = stack((columns.take(~flown), trips.take(np.isin(keys, known))))
    node.pool, node.start = Pool.of(trips), Start(rows, columns, np.zeros(columns.size, bool))
    return 1.0


def _detour(problem: Problem, bound: Bound, margins: Floats) -> float:
    """The seconds of needless flight for which these margins have room."""
    return float(margins.max()) / max(price_of_a_second(problem, bound.prices), 1e-30)


def _flies_only(allowed: Allowed, problem: Problem, columns: Columns) -> Flags:
    """Which columns use no site or leg but these."""
    bases, stops = columns.facts["base"], columns.stops
    places = np.where(stops > 0, stops, problem.bases["hospital"][bases, None])
    origins = np.roll(places, 1, axis=1)
    legs = allowed.legs[origins, places] | (origins == places)
    return (legs & (allowed.serves[bases[:, None], stops] | (stops == 0))).all(axis=1)
