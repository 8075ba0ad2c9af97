"""From the master's solution to plans, and what to do about whole trips that make none."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from dlrp.instances.network import Ints, NumberedDuty, to_plan
from dlrp.mip.trips.cuts.conflicts import Shortage, conflict_cut, find_conflict
from dlrp.mip.trips.master.columns import DRONE, FACTS, Columns
from dlrp.mip.trips.master.linear import Unsolved
from dlrp.mip.trips.master.program import Master
from dlrp.mip.trips.master.rows import ANY, LEG, NOTHING, SAME, Row, Rows
from dlrp.mip.trips.problem import Problem
from dlrp.mip.trips.scheduling import Schedule, schedule
from dlrp.mip.trips.scheduling.partition import MOST_JOBS
from dlrp.mip.trips.tree.branching import WHOLE, Split
from dlrp.mip.trips.tree.node import Node
from dlrp.mip.trips.tree.region import Region


class Rounded(NamedTuple):
    """Trips that visit each site once, with a number of drones for each base."""

    trips: Columns
    drones: Ints
    is_whole: bool  # they are the master's solution, and not just near it


def rounded(master: Master, partly: bool = False) -> Rounded | None:
    """The heaviest trips of the solution that share no site, if they leave none out.

    With ``partly``, its whole trips instead, if it has any.
    """
    problem, (trips, weights) = master.problem, master.support()
    merged: dict[tuple[int, tuple[int, ...]], tuple[int, float]] = {}
    for row, (base, weight) in enumerate(
        zip(trips.facts["base"].tolist(), weights.tolist(), strict=True)
    ):
        key = base, trips.sites(row)
        merged[key] = row, weight + merged.get(key, (0, 0.0))[1]
    chosen, seen, is_whole = [], set[int](), True
    for (_, sites), (row, weight) in sorted(merged.items(), key=lambda entry: -entry[1][1]):
        whole = weight > 1 - 50 * WHOLE
        if seen.isdisjoint(sites) and len(set(sites)) == len(sites) and (whole or not partly):
            seen.update(sites)
            chosen.append(row)
            is_whole &= whole
    if len(seen) < (1 if partly else problem.site_count):
        return None
    trips, (drones, counts) = trips.take(np.array(chosen)), master.support(DRONE)
    flown = np.bincount(trips.facts["base"], minlength=len(problem.bases))
    fleet = np.ceil(np.bincount(drones.facts["base"], counts, len(flown)) - 0.01).astype(int)
    return Rounded(trips, np.clip(fleet, flown > 0, None if partly else flown), is_whole)


class Scheduler:
    """Schedules sets of trips, remembers the results, and offers the plans to the region."""

    def __init__(self, region: Region) -> None:
        self._region, self._problem = region, region.problem
        self._schedule = lru_cache(20_000)(self._solve)

    def _solve(self, base: int, facts: bytes, drones: int, or_fewer: bool, effort: int) -> Schedule:
        jobs = np.frombuffer(facts, FACTS)
        return schedule(self._problem, base, jobs, drones, or_fewer=or_fewer, effort=effort)

    def offer_solution(self, solution: Rounded, effort: int) -> None:
        self._offer_fleets(solution.trips, solution.drones, effort)
        if solution.is_whole and not self._problem.bases["by_span"].any():
            # Where drones wait, fewer of them can be both cheaper and done sooner.
            self.offer(solution.trips, solution.drones, effort, or_fewer=True)

    def _offer_fleets(self, trips: Columns, drones: Ints, effort: int) -> None:
        """Trips that improve the front often do so again with a drone more, or one fewer."""
        flown = np.bincount(trips.facts["base"], minlength=len(drones))
        most = np.minimum(flown, self._problem.bases["max_drones"])
        fleets, tried = [drones], set[bytes]()
        while fleets:
            fleet, before = fleets.pop(), self._region.found
            if fleet.tobytes() in tried:
                continue
            tried.add(fleet.tobytes())
            self.offer(trips, fleet, effort)
            if self._region.found is not before:
                steps = np.eye(len(fleet), dtype=fleet.dtype)
                fleets += [*(fleet + steps[fleet < most]), *(fleet - steps[fleet > 1])]

    def offer(self, trips: Columns, drones: Ints, effort: int, or_fewer: bool = False) -> bool:
        """Offer the best plan with these trips and drones. True if there is surely no better."""
        problem, network = self._problem, self._problem.network
        bases, facts = problem.bases[trips.facts["base"]], trips.facts
        cost = (
            facts["cost"].sum()
            + drones @ problem.bases["drone_cost"]
            + network.opening_cost[np.unique(bases["hospital"])].sum()
        )
        time_s = bases["by_span"] @ (facts["span"] + bases["turnaround"]) - drones @ (
            problem.bases["by_span"] * problem.bases["turnaround"]
        )
        if not or_fewer and not self._region.is_open(cost * (1 - 1e-12), time_s * (1 - 1e-12)):
            return True
        duties, optimal, times = [], True, []
        for base in np.union1d(facts["base"], np.flatnonzero(drones)).tolist():
            rows = np.flatnonzero(facts["base"] == base)
            rows = rows[facts["span"][rows].argsort()]
            found = self._schedule(base, facts[rows].tobytes(), int(drones[base]), or_fewer, effort)
            if found.time_s == math.inf:
                return found.optimal
            home, craft = problem.hospital_and_type(base)
            duties += [
                NumberedDuty(home, [trips.sites(rows[job]) for job in duty], craft)
                for duty in found.duties
            ]
            optimal &= found.optimal
            times.append(found.time_s)
        time_s = max(times) if problem.time_measure == "latest" else time_s
        if or_fewer or self._region.is_open(cost * (1 - 1e-12), time_s * (1 - 1e-12)):
            self._region.offer([to_plan(problem.instance, duties)])
        return optimal


def conflict(node: Node, master: Master, solution: Rounded, time_s: float) -> Rows | Split | None:
    """A cut against whole trips that cannot be flown by ``time_s``, or a split to make first."""
    assert node.pool is not None
    problem = master.problem
    is_short = Shortage(problem, solution.drones, time_s, node.effort)
    members = find_conflict(solution.trips, master.horizon, is_short)
    # A certificate's checker schedules by the dynamic program alone.
    if members is None or (node.entry and len(members) > MOST_JOBS):
        return None
    trips = solution.trips.take(members)
    for base in np.unique(trips.facts["base"]).tolist():
        if node.fleet[1, base] > solution.drones[base]:
            return _on_drones(problem, base, solution.drones[base] + 0.5)
    sample = node.pool.table.take(node.pool.rows[:: node.pool.size // 5000 + 1])
    return conflict_cut(problem, trips, master.horizon, is_short, sample)


def last_resort(node: Node, master: Master, scheduler: Scheduler) -> Split | None:
    """A split that makes progress though nothing is fractional. None if no plan is left."""
    problem, (trips, weights) = master.problem, master.support()
    rows = np.argsort(np.minimum(weights, 1 - WHOLE), kind="stable").tolist()
    if node.pool is None:
        legs, first = node.allowed.legs, problem.first_site
        for sites in map(trips.sites, rows):
            for site, other in zip(sites, (*sites[1:], ANY), strict=True):
                if other != ANY and legs[site, other] and legs[site].sum() > 1:
                    return Split(Row(LEG, site=site, other=other), 0.5)
                if legs[site, first:].any() and legs[site].sum() > 1:
                    return Split(
                        Row(LEG, site=site, other=first + int(legs[site, first:].argmax())), 0.5
                    )
        raise Unsolved
    pool = node.pool.trips()
    rivals = np.bincount(pool.stops.ravel(), minlength=problem.place_count)
    rivals[0] = 0
    if not rivals[problem.first_site :].all():
        return None
    if rivals.max() > 1:
        for table, row in (
            *((trips, row) for row in rows),
            *((pool, row) for row in range(pool.size)),
        ):
            sites, base = table.sites(row), int(table.facts["base"][row])
            if rivals[list(sites)].max() > 1 and (table is pool or _holds(pool, base, sites)):
                marks = np.zeros((1, problem.place_count), np.int8)
                marks[0, list(sites)] = np.arange(1, len(sites) + 1)
                home, craft = problem.hospital_and_type(base)
                return Split(
                    Row(SAME, home, craft, parts=len(sites)),
                    0.5,
                    marks,
                )
    # One set of trips is left, so only the number of drones at each base is still to decide.
    flown = np.bincount(pool.facts["base"], minlength=len(problem.bases))
    fewest, most = np.maximum(node.fleet[0], flown > 0), np.minimum(node.fleet[1], flown)
    if (fewest > most).any():
        return None
    for base in np.flatnonzero(fewest < most).tolist():
        return _on_drones(problem, base, (fewest[base] + most[base]) // 2 + 0.5)
    uncheckable = node.entry and ((flown > MOST_JOBS) & (most < flown)).any()
    if uncheckable or not scheduler.offer(pool, most, node.effort):
        raise Unsolved
    return None


def _holds(pool: Columns, base: int, sites: tuple[int, ...]) -> bool:
    rows = np.flatnonzero((pool.facts["base"] == base) & (pool.stops[:, 0] == sites[0]))
    return any(pool.sites(row) == sites for row in rows.tolist())


def _on_drones(problem: Problem, base: int, value: float) -> Split:
    home, craft = problem.hospital_and_type(base)
    return Split(Row(NOTHING, home, craft, per_drone=1), float(value))
