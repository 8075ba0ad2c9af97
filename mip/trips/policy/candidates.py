"""Branching candidates: the quantities that every plan has whole, and the solution has not."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from dlrp.instances.network import Floats, Ints
from dlrp.mip.trips.core.cuts import Energetic
from dlrp.mip.trips.core.decisions import Decision, Quantity, rows_of
from dlrp.mip.trips.core.exhaustion import fleets_left
from dlrp.mip.trips.core.node import Node
from dlrp.mip.trips.core.presolve import ANY
from dlrp.mip.trips.core.problem import Problem
from dlrp.mip.trips.core.rows import FIRST_SITE_ROW
from dlrp.mip.trips.core.tolerances import HAIR
from dlrp.mip.trips.core.tree import Branch
from dlrp.mip.trips.master.program import Master
from dlrp.mip.trips.master.solution import WHOLE, Solution
from dlrp.mip.trips.parameters import Parameters
from dlrp.mip.trips.policy.context import Context, Task
from dlrp.mip.trips.policy.plans import Rounded


class Candidate(NamedTuple):
    """A quantity, and its value in the solution."""

    quantity: Quantity
    value: float
    weight: float = 1.0  # how much its sites matter to the solution's value

    @property
    def fraction(self) -> float:
        return abs(self.value - round(self.value))

    @property
    def branch(self) -> Branch:
        return Branch(self.quantity, math.floor(self.value))


def on_counts(solution: Solution) -> list[Candidate]:
    """Open hospitals, drones and trips."""
    problem, found = solution.problem, list[Candidate]()
    shape = problem.first_site, problem.network.type_count
    found += _by_scope("open", solution.variables[: shape[0], None])
    whole = (shape[0] + 1 + k for k, own in enumerate(problem.own.variables) if own.is_integer)
    found += [Candidate(Quantity("variable", k), float(solution.variables[k])) for k in whole]
    counted = [("drones", solution.drones["base"], solution.counts)]
    if problem.bases["max_trips"].max() > 1:
        counted.append(("trips", solution.trips.facts["base"], solution.weights))
    for kind, bases, weights in counted:
        totals = np.asarray(np.bincount(bases, weights, len(problem.bases)), float)
        found += _by_scope(kind, totals.reshape(shape))
    return [candidate for candidate in found if candidate.fraction > WHOLE]


def _by_scope(kind: str, counts: Floats) -> Iterator[Candidate]:
    """A count over all bases, and over each hospital, each type and each base."""
    homes, types = ([ANY, *range(size)] if size > 1 else [ANY] for size in counts.shape)
    totals = np.vstack((counts, counts.sum(axis=0)))  # so that ANY, which is -1, finds the sums
    totals = np.column_stack((totals, totals.sum(axis=1))).tolist()
    return (
        Candidate(Quantity(kind, h, k), totals[h][k]) for k in types for h in homes if totals[h][k]
    )


def on_rows(master: Master) -> list[Candidate]:
    """The whole part of each of a variant's rows that binds. A real variable hides its steps."""
    names = (master.node.rows.names[k] for k in np.flatnonzero(master.duals).tolist())
    own = (name for name in names if isinstance(name, tuple) and name[0] == "variant")
    rows = [Quantity("row", name[1]) for name in own]
    return _fractional(master, rows)


def on_slots(master: Master, parameters: Parameters) -> list[Candidate]:
    """The slots that a pool's trips fill of each interval in which drone time has a price.

    The solution fits a fraction of a long trip into the time that is left. A branch on its sites
    would only bring in a like trip, whereas this one meets all the trips of that length.
    """
    problem, names = master.problem, master.node.rows.names
    if master.node.pool is None or not problem.reductions.slot_counts:
        return []
    priced = (names[k] for k in np.flatnonzero(master.duals).tolist())
    intervals = dict.fromkeys((c.base, c.begin, c.end) for c in priced if isinstance(c, Energetic))
    counts = [
        Quantity("slots", *problem.hospital_and_type(base), interval=(parts, begin, end))
        for base, begin, end in intervals
        for parts in parameters.slot_parts
    ]
    found = sorted(_fractional(master, counts), key=lambda each: -each.fraction)
    return found[: parameters.slot_candidates]


def _fractional(master: Master, rows: list[Quantity]) -> list[Candidate]:
    if not rows:
        return []
    sums = rows_of(master.problem, [Decision(row, 0, 0) for row in rows])
    entries = master.entries(sums, master.columns.take(used := np.flatnonzero(master.values)))
    weighted = entries.values * master.values[used][entries.owners]
    values = np.bincount(entries.indices, weighted, len(rows))
    return [each for each in map(Candidate, rows, values.tolist()) if each.fraction > WHOLE]


def on_retirements(solution: Solution, parameters: Parameters, time_unit: float) -> list[Candidate]:
    """The drones that are still out at some time, at a base or at all."""
    problem, drones, found, least = solution.problem, solution.drones, [], parameters.violation
    bases = np.unique(drones["base"]).tolist() if problem.retires.any() else []
    for base in [ANY] * (len(bases) > 1) + bases:
        mine = (drones["base"] == base) | (base == ANY)
        order = np.argsort(-drones["earliest"][mine])
        times, out = drones["earliest"][mine][order], solution.counts[mine][order].cumsum()
        # The solution's k-th last drone is a mixture of times. A branch at their mean cuts it off
        # on both sides.
        for drone in range(math.ceil(out[-1] - least)):
            mixture = np.diff(np.clip(out, drone, drone + 1), prepend=drone)
            mean, spread = float(mixture @ times), parameters.retirement_spread * time_unit
            if mixture @ np.maximum(times - mean, 0) > spread:
                home, craft = problem.hospital_and_type(base)
                quantity = Quantity("drones", home, craft, after=mean + spread / 100)
                found.append(Candidate(quantity, float(out[times > quantity.after][-1])))
    return [candidate for candidate in found if candidate.fraction > least]


def on_sites(master: Master, parameters: Parameters) -> Iterator[Candidate]:
    """Who serves a site, which legs are flown and, in a pool, which sites share a trip."""
    problem, solution, has_pool = master.problem, master.solution, master.node.pool is not None
    # Where only the last returns matter, the early sites have no dual, and no branch on them helps.
    duals = np.abs(master.duals[FIRST_SITE_ROW:][: problem.site_count])
    worth = np.append(np.zeros(problem.first_site), duals / (duals.max() or 1.0))
    alone = parameters.least_worth + np.sqrt(worth)
    pairs = parameters.least_worth + np.sqrt((worth + worth[:, None]) / 2)
    served, most = solution.served, parameters.visit_candidates

    def among(
        values: Floats, weights: Floats, most: int, name: Callable[[int, int], Quantity]
    ) -> Iterator[Candidate]:
        """The entries that are weightiest and furthest from whole."""
        away, weights = np.abs(values - np.rint(values)), np.broadcast_to(weights, values.shape)
        cells = np.argwhere(is_split := away > WHOLE)
        for i, j in cells[np.argsort(-(weights * away)[is_split])[:most]].tolist():
            yield Candidate(name(i, j), float(values[i, j]), float(weights[i, j]))

    yield from among(served.sum(axis=(0, 1))[None], 1 + alone, most, lambda _, i: _visits(i))
    yield from among(served.sum(axis=1), alone, most, lambda home, i: _visits(i, home))
    if problem.network.type_count > 1:
        yield from among(served.sum(axis=0), alone, most, lambda craft, i: _visits(i, ANY, craft))
    edges = np.triu(solution.flows + solution.flows.T, 1)
    most = parameters.edge_candidates[has_pool]
    yield from among(edges, pairs, most, lambda i, j: Quantity("edge", sites=(j, i) if i else (j,)))
    if has_pool:
        together, most = np.triu(solution.together(solution.weights), 1), parameters.pair_candidates
        yield from among(together, pairs, most, lambda i, j: Quantity("together", sites=(i, j)))
    if has_pool and problem.fixes_departures:  # by site, its trips that leave later than on average
        opens, flown = solution.trips.facts["opens"], solution.visits.T * solution.weights
        mean = flown @ opens / np.maximum(flown.sum(axis=1), WHOLE)
        delays = np.maximum(opens - mean[:, None], 0)
        spread = (flown * delays).sum(axis=1) > 100 * HAIR  # or they differ only by rounding
        late = (spread * (flown * (delays > 0)).sum(axis=1))[None]
        # Just before the first of them: at the mean, the early ones would only creep later.
        after = np.maximum(np.where(flown * delays > 0, opens, np.inf).min(axis=1) - HAIR, mean)
        yield from among(
            late, alone, most, lambda _, i: Quantity("leaves", ANY, ANY, (i,), after[i])
        )


def _visits(site: int, hospital: int = ANY, drone_type: int = ANY) -> Quantity:
    return Quantity("visits", hospital, drone_type, (site,))


def without_fraction(solution: Solution, node: Node) -> Branch | None:
    """A branch that leaves less to choose on both sides, though nothing is fractional.

    A trip is known by its base and its legs. Those of the solution are settled first.
    """
    problem, first = solution.problem, solution.problem.first_site
    if node.pool is None:
        legs = node.allowed.legs & (node.allowed.legs.sum(axis=1) > 1)[:, None]
        return _on_leg(legs & (np.arange(len(legs)) >= first), solution, first)
    trips, places = node.pool.trips(), problem.place_count
    served, flown = np.zeros((len(problem.bases), places), int), np.zeros((places, places), int)
    np.add.at(served, (trips.facts["base"][:, None], trips.stops), 1)
    np.add.at(flown, (trips.stops[:, :-1], trips.stops[:, 1:]), 1)
    served[:, 0], rivals = 0, served.sum(axis=0)
    for site in np.flatnonzero(served.any(axis=0) & ~node.required).tolist():
        return Branch(_visits(site), 0)
    if branch := _on_leg((flown > 0) & (flown < np.maximum.outer(rivals, rivals)), solution, first):
        return branch
    for base, site in np.argwhere((served > 0) & (served < rivals)).tolist():
        return Branch(_visits(site, *problem.hospital_and_type(base)), 0)
    return on_fleet(problem, *fleets_left(node))


def _on_leg(undecided: np.ndarray, solution: Solution, first: int) -> Branch | None:
    flows = solution.flows  # a trip and its reverse may share all else
    merits = (undecided * (1 + (flows > WHOLE) + flows * (1 - flows)))[first:, first:]
    site, other = divmod(int(merits.argmax()), len(merits))
    return Branch(Quantity("leg", sites=(first + site, first + other)), 0) if merits.any() else None


def on_fleet(problem: Problem, fewest: Ints, most: Ints, at: Ints | None = None) -> Branch | None:
    """On the drones of the first base where these differ: halfway, or ``at`` so many."""
    for base in np.flatnonzero(fewest < most).tolist():
        threshold = (fewest[base] + most[base]) // 2 if at is None else at[base]
        return Branch(Quantity("drones", *problem.hospital_and_type(base)), int(threshold))
    return None


def on_take_off(context: Context, task: Task) -> Branch | None:
    """The last branch where waiting counts, just before a take-off of some schedule.

    One side loses that schedule, and on the other the trip waits.
    """
    if not (context.problem.counts_waiting and task.node.pool):
        return None
    trips, drones = task.node.pool.trips(), fleets_left(task.node)[1]
    context.scheduler.offer(Rounded(trips, drones, True), task.effort)
    facts, times = trips.facts, np.zeros(trips.size)
    for duty in context.scheduler.duties(trips, drones, task.effort, False) or ():
        free, rest = 0.0, context.problem.bases["turnaround"][facts["base"][duty[0]]]
        for row in duty:
            times[row] = max(free, facts["opens"][row])
            free = max(free, facts["earliest"][row]) + facts["span"][row] + rest
    if (delays := times - facts["opens"]).max(initial=0) < 2 * HAIR:
        return None
    row = int(delays.argmax())
    return Branch(Quantity("leaves", sites=trips.sites(row)[:1], after=times[row] - HAIR), 0)
