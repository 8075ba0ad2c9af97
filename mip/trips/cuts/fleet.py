"""Cuts that tie the trips to the drones and hospitals that fly them."""

import numpy as np

from dlrp.instances.network import Floats
from dlrp.instances.runtime.compiler import ENTRY, kernel
from dlrp.mip.trips.master.columns import DRONE, OPENING, Columns, tally
from dlrp.mip.trips.master.program import Master
from dlrp.mip.trips.master.rows import ANY, ENDING, VISITS, WORK, Row, supply, workload
from dlrp.mip.trips.problem import Problem

MOST_ENDS = 24
"""The most beginnings, and the most ends, of the intervals tried for a base."""


def shares(problem: Problem, trips: Columns, weights: Floats) -> Floats:
    """By base and place, how much of the place the base serves."""
    places = problem.place_count
    cells = trips.facts["base"][:, None] * places + trips.stops
    shape = len(problem.bases), places
    served = tally(cells, weights, shape)
    served[:, 0] = 0
    return served


def link_cuts(master: Master, most: int) -> list[Row]:
    """To serve a site a hospital must be open, and a base have a drone out until the return."""
    problem = master.problem
    network, served = problem.network, shares(problem, *master.support())
    opened, weights = master.support(OPENING)
    openings = np.bincount(
        opened.facts["base"] // network.type_count, weights, network.hospital_count
    )
    over = served.reshape(len(openings), network.type_count, -1).sum(axis=1) - openings[:, None]
    found = [
        (over[home, site], Row(VISITS, home, ANY, site, is_cut=True, upper=0, per_open=-1))
        for home, site in np.argwhere(over > 0.02).tolist()
    ]
    if network.type_count > 1 or problem.bases["retires"].any():
        drones, weights = master.support(DRONE)
        bases = problem.bases
        busy = problem.earliest_return() + bases["turnaround"][:, None] - 1e-6
        busy[bases["retires"] == 0] = -1.0
        for drone, weight in zip(drones.facts, weights, strict=True):
            served[drone["base"]] -= weight * (drone["earliest"] > busy[drone["base"]])
        for base, site in np.argwhere(served > 0.02).tolist():
            home, craft = problem.hospital_and_type(base)
            row = Row(
                VISITS,
                home,
                craft,
                site,
                is_cut=True,
                upper=0,
                per_drone=-1,
                begin=busy[base, site],
            )
            found.append((served[base, site], row))
    return [row for _, row in sorted(found, key=lambda entry: -entry[0])[:most]]


def ending_cuts(master: Master, most: int) -> list[Row]:
    """The drone that serves a site retires no sooner than that trip can end.

    So over any interval, the drones still out outweigh the site's trips not yet over.
    """
    problem, found = master.problem, []
    if not problem.bases["retires"].any():
        return []
    (trips, weights), (drones, counts) = master.support(), master.support(DRONE)
    bases = trips.facts["base"]
    free = trips.facts["earliest"] + trips.facts["span"] + problem.bases["turnaround"][bases]
    shares = trips.visits(problem.place_count).T * weights
    for base in np.unique(bases).tolist():
        mine, flown_by = bases == base, drones.facts["base"] == base
        retired = drones.facts["earliest"][flown_by]
        times = np.unique(np.concatenate(([0.0], free[mine], retired)))
        excess = shares[:, mine] @ (free[mine, None] >= times[1:]) - counts[flown_by] @ (
            retired[:, None] >= times[1:]
        )
        # The worst interval for each site is the run of steps with the largest sum.
        area = np.pad((excess * np.diff(times)).cumsum(axis=1), ((0, 0), (1, 0)))
        gain = area - np.minimum.accumulate(area, axis=1)
        (home, craft), seen = problem.hospital_and_type(base), set()
        for site in np.flatnonzero(gain.max(axis=1) > 0.01 * problem.time_unit).tolist():
            last = int(gain[site].argmax())
            first = last - 1 - int(area[site, :last][::-1].argmin())
            if (key := (first, last, round(gain[site, last], 6))) not in seen:
                seen.add(key)
                row = Row(
                    ENDING,
                    home,
                    craft,
                    site,
                    is_cut=True,
                    upper=0,
                    begin=times[first],
                    end=times[last],
                )
                found.append((gain[site, last], row))
    return [row for _, row in sorted(found, key=lambda entry: -entry[0])[:most]]


def work_cuts(master: Master, least_violation: float) -> list[Row]:
    """In any interval, trips take up no more of the drones' time than there is.

    This is energetic reasoning. It is tried for each base, and for all of them together.
    """
    problem, rows = master.problem, []
    (trips, weights), (drones, counts) = master.support(), master.support(DRONE)
    facts, bases = trips.facts, trips.facts["base"]
    latest = np.minimum(facts["latest"], master.horizon - facts["span"])
    jobs = np.column_stack(
        (facts["earliest"], latest, facts["span"] + problem.bases["turnaround"][bases], weights)
    )
    fleet = np.column_stack((drones.facts["earliest"], counts))
    used = [base for base in np.unique(bases).tolist() if problem.bases[base]["max_trips"] > 1]
    for base in used + [ANY] * (len(used) > 1):
        mine, flown_by = (
            (jobs[bases == base], fleet[drones.facts["base"] == base])
            if base != ANY
            else (jobs, fleet)
        )
        all_day = flown_by[flown_by[:, 0] >= problem.day_end, 1].sum()
        if mine[:, 3].sum() < all_day + least_violation:  # each trip has a drone to itself
            continue
        begins = _spread(np.concatenate(([0.0], mine[:, 0], mine[:, 1])))
        ends = _spread(
            np.concatenate((mine[:, 0] + mine[:, 2], mine[:, 1] + mine[:, 2], flown_by[:, 0]))
        )
        found = np.zeros((len(begins), 4))
        _worst_intervals(mine, flown_by, begins, ends, 1e-4 * problem.time_unit, found)
        home, craft = problem.hospital_and_type(base)
        taken: list[tuple[float, float]] = []
        for k in np.argsort(-found[:, 0]).tolist():
            (_, violation, end, parts), begin = found[k].tolist(), float(begins[k])
            alike = (
                min(end, b) - max(begin, a) > 0.7 * (max(end, b) - min(begin, a)) for a, b in taken
            )
            if violation > least_violation and len(taken) < 3 and not any(alike):
                taken.append((begin, end))
                rows.append(
                    Row(
                        WORK,
                        home,
                        craft,
                        parts=int(parts),
                        is_cut=True,
                        upper=0,
                        begin=begin,
                        end=end,
                    )
                )
    return rows


def _spread(times: Floats) -> Floats:
    times = np.unique(times)
    return (
        times
        if len(times) <= MOST_ENDS
        else times[np.linspace(0, len(times) - 1, MOST_ENDS).astype(int)]
    )


@kernel(**ENTRY)
def _worst_intervals(
    jobs: Floats, fleet: Floats, begins: Floats, ends: Floats, shortest: float, found: Floats
) -> None:
    """For each beginning: the merit, violation, end and ``parts`` of its best cut."""
    for k in range(len(begins)):
        begin = begins[k]
        for end in ends:
            if end < begin + shortest:
                continue
            plain = halves = thirds = quarters = 0.0
            for job in jobs:
                share = workload(job[0], job[1], job[2], begin, end, 0)
                plain += job[3] * share
                halves += job[3] * np.floor(2 * share)
                thirds += job[3] * np.floor(3 * share) / 2
                quarters += job[3] * np.floor(4 * share) / 3
            for parts, violation in enumerate((plain, halves, thirds, quarters)):
                for drone in fleet:
                    violation -= drone[1] * supply(drone[0], begin, end, parts)
                # A long interval is harder for the next solution to dodge.
                merit = violation * (end - begin) ** 0.5
                if merit > found[k, 0]:
                    found[k, 0], found[k, 1], found[k, 2], found[k, 3] = (
                        merit,
                        violation,
                        end,
                        parts,
                    )
