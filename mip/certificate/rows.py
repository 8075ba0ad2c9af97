"""The master's rows and decisions, under the names by which the checker builds them."""

from typing import Any, SupportsInt

import numpy as np

from dlrp.mip.trips.master import rows as master
from dlrp.mip.trips.master.rows import ANY, Marks, Row, Rows
from dlrp.mip.trips.problem import Problem, Records

Name = list[Any]


def head_of(rows: Rows, number: int = 0) -> Row:
    return Row(*rows.heads[number].tolist())


def _scope(row: Row) -> tuple[int | None, int | None]:
    hospital, drone_type = (None if k == ANY else k for k in (row.hospital, row.drone_type))
    return hospital, drone_type


def _site(problem: Problem, place: SupportsInt) -> int:
    """The checker counts sites from 1, and calls any hospital 0."""
    return 0 if place == ANY else int(place) - problem.first_site + 1


def quantity(problem: Problem, row: Row, marks: Marks) -> Name:
    """What a decision is about."""
    site, other = _site(problem, row.site), _site(problem, row.other)
    if row.quantity == master.NOTHING:
        return ["open", _scope(row)[0]] if row.per_open else ["drones", *_scope(row), row.begin]
    stops = sorted(np.flatnonzero(marks), key=marks.__getitem__)
    names: dict[int, Name] = {
        master.TRIPS: ["trips", *_scope(row)],
        master.VISITS: ["visits", *_scope(row), site],
        master.EDGE: ["edge", site, other],
        master.LEG: ["leg", site, other],
        master.PAIR: ["together", site, other],
        master.SAME: ["trip", *_scope(row), [_site(problem, stop) for stop in stops]],
    }
    return names[row.quantity]


def decision(problem: Problem, row: Row, marks: Marks) -> Name:
    side, limit = ("at least", row.lower) if row.lower > 0 else ("at most", row.upper)
    return [side, quantity(problem, row, marks), int(limit)]


def rule(problem: Problem, row: Row, marks: Marks, jobs: Records, from_below: bool) -> Name:
    """A row that no decision made. ``from_below`` says that its lower limit is the priced one."""
    (hospital, drone_type), site = _scope(row), _site(problem, row.site)
    match row.quantity:
        case master.NOTHING if drone_type is not None:
            return ["available", drone_type]
        case master.NOTHING if hospital is None:
            return ["least open" if from_below else "most open"]
        case master.NOTHING if row.per_drone:
            return ["least drones" if from_below else "most drones", hospital]
        case master.NOTHING:
            return ["must open", hospital]
        case master.TRIPS if row.per_drone:
            return ["drones fly" if from_below else "most trips", hospital, drone_type]
        case master.TRIPS:  # the trips are the sites less the legs between them
            return ["capacity", list(range(1, problem.site_count + 1))]
        case master.LOAD:
            return ["stock", hospital]
        case master.VISITS if row.per_open:
            return ["open link", hospital, site]
        case master.VISITS:
            return ["drone link", hospital, drone_type, site, row.begin]
        case master.INSIDE:
            return ["capacity", [_site(problem, place) for place in np.flatnonzero(marks)]]
        case master.RANK1:
            members = np.flatnonzero(marks > 1)
            return ["rank 1", row.parts, [[_site(problem, k), int(marks[k]) - 1] for k in members]]
        case master.WORK:
            return ["work", hospital, drone_type, row.begin, row.end, row.parts]
        case master.ENDING:
            return ["ending", hospital, drone_type, site, row.begin, row.end]
        case master.CONFLICT:
            return ["conflict", [_job(problem, job) for job in jobs]]
    raise ValueError(f"the checker knows no row like {row}")


def _job(problem: Problem, job: Any) -> Name:
    """A job, eased so that the trips which hold it still do after the checker's rounding."""
    ease = 5e-9 + 4e-15 * (problem.site_count + 10) * problem.horizon
    times = job["latest"] + ease, job["span"] - ease, job["earliest"] + job["span"] - ease
    return [int(job["base"]), _site(problem, job["site"]), *(max(float(t), 0.0) for t in times)]
