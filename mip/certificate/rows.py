"""The master's rows and decisions, under the names by which the checker builds them."""

from collections.abc import Hashable
from typing import Any

from dlrp.mip.trips.core import cuts
from dlrp.mip.trips.core.decisions import Decision, Quantity
from dlrp.mip.trips.core.presolve import ANY
from dlrp.mip.trips.core.problem import Problem

Name = list[Any]


def _scope(hospital: int, drone_type: int) -> list[int | None]:
    return [None if number == ANY else number for number in (hospital, drone_type)]


def _site(problem: Problem, place: int) -> int:
    """The checker counts sites from 1, and calls any hospital 0."""
    return place - problem.first_site + 1


def quantity(problem: Problem, counted: Quantity) -> Name:
    """What a decision is about."""
    scope = _scope(counted.hospital, counted.drone_type)
    sites = [_site(problem, site) for site in counted.sites]
    match counted.kind:
        case "open":
            return ["open", scope[0]]
        case "drones":
            return ["drones", *scope, counted.after]
        case "trips" | "visits":
            return [counted.kind, *scope, *sites]
    return [counted.kind, *sites, 0][:3]


def decision(problem: Problem, made: Decision) -> Name:
    side, limit = ("at least", made.lower) if made.lower > 0 else ("at most", made.upper)
    return [side, quantity(problem, made.quantity), int(limit)]


def row(problem: Problem, name: Hashable, from_below: bool) -> Name:
    """``from_below`` says that its lower limit is the priced one."""
    match name:
        case Decision():
            return decision(problem, name)
        case cuts.Cut():
            return _cut(problem, name)
        case ("least trips",):  # the trips are the sites less the legs between them
            return ["capacity", list(range(1, problem.site_count + 1))]
        case ("open",):
            return ["least open" if from_below else "most open"]
        case ("trips", hospital, drone_type):
            return ["drones fly" if from_below else "most trips", hospital, drone_type]
    assert isinstance(name, tuple)
    return list(name)


def _cut(problem: Problem, cut: cuts.Cut) -> Name:
    scope = _scope(*problem.hospital_and_type(getattr(cut, "base", ANY)))
    match cut:
        case cuts.OpenLink(hospital, site):
            return ["open link", hospital, _site(problem, site)]
        case cuts.DroneLink(base, site):
            return ["drone link", *scope, _site(problem, site), cut.busy(problem, base)[site]]
        case cuts.Capacity(sites):
            return ["capacity", sorted(_site(problem, site) for site in sites)]
        case cuts.Rank1(parts, numerators):
            return ["rank 1", parts, sorted([_site(problem, site), k] for site, k in numerators)]
        case cuts.Energetic(_, begin, end, parts):
            return ["work", *scope, begin, end, parts]
        case cuts.Conflict(jobs):
            return ["conflict", [_job(problem, *job) for job in jobs]]
    raise ValueError(f"the checker knows no cut like {cut}")


def _job(
    problem: Problem, base: int, site: int, earliest: float, latest: float, span: float
) -> Name:
    """A job, eased so that the trips which hold it still do after the checker's rounding."""
    ease = 5e-9 + 4e-15 * (problem.site_count + 10) * problem.horizon
    times = latest + ease, span - ease, earliest + span - ease
    return [base, _site(problem, site), *(max(time_s, 0.0) for time_s in times)]
