"""Branching decisions: limits on a quantity that is whole in every plan."""

from dataclasses import dataclass
from typing import NamedTuple

from dlrp.mip.trips.core import terms as of
from dlrp.mip.trips.core.presolve import ANY
from dlrp.mip.trips.core.problem import Problem
from dlrp.mip.trips.core.rows import Rows
from dlrp.mip.trips.core.terms import Row, Term


@dataclass(frozen=True)
class Quantity:
    """A count over the bases of a hospital and a type, or over the one trip with ``sites``.

    | ``kind``   | Counts                                                                |
    |------------|-----------------------------------------------------------------------|
    | open       | the hospitals that are open                                           |
    | drones     | those that retire after ``after``                                     |
    | trips      |                                                                       |
    | variable   | a variant's whole variable, whose number stands as ``hospital``       |
    | row        | the whole part of a variant's row, whose number stands likewise       |
    | visits     | to one site                                                           |
    | leg        | flights from the first of two sites to the second                     |
    | edge       | flights either way between two sites, or one site and its hospital    |
    | together   | the trips that visit two sites; only where the trips are enumerated   |
    | leaves     | the trips to one site that leave after ``after``; likewise            |
    | slots      | those that the trips fill of an ``interval``; likewise                |
    """

    kind: str
    hospital: int = ANY
    drone_type: int = ANY
    sites: tuple[int, ...] = ()
    after: float = -1.0
    interval: tuple[int, float, float] | None = None  # its parts, begin and end


class Decision(NamedTuple):
    """The plans in which a quantity is within these limits."""

    quantity: Quantity
    lower: float
    upper: float


def rows_of(problem: Problem, decisions: list[Decision]) -> Rows:
    return Rows.of([Row(each, _terms(problem, each.quantity), *each[1:]) for each in decisions])


def _terms(problem: Problem, quantity: Quantity) -> list[Term]:
    home, craft, homes = quantity.hospital, quantity.drone_type, range(problem.first_site)
    match quantity.kind, quantity.sites:
        case "open", ():
            return [Term(of.VARIABLE, site=h) for h in homes if home in (h, ANY)]
        case "drones" | "trips", ():
            counted = of.DRONE if quantity.kind == "drones" else of.TRIP
            return [Term(counted, hospital=home, drone_type=craft, begin=quantity.after)]
        case "variable", () if problem.linear.is_integer[home]:
            return [Term(of.VARIABLE, site=home)]
        case "row", ():
            return problem.linear.whole_part(home)
        case "slots", () if quantity.interval and not problem.fixes_departures:
            return [Term(of.SLOTS, 1, ANY, ANY, home, craft, *quantity.interval)]
        case "visits", (site,):
            return [Term(of.VISIT, site=site, hospital=home, drone_type=craft)]
        case "leaves", (site,):
            return [Term(of.LEAVES, site=site, begin=quantity.after)]
        case "leg", (site, other):
            return [Term(of.LEG, 1, site, other)]
        case "edge", (site, *others):
            legs = (leg for end in others or homes for leg in ((site, end), (end, site)))
            return [Term(of.LEG, 1, *leg) for leg in legs]
        case "together", (site, other):
            return [Term(of.RANK1, site=site, parts=2), Term(of.RANK1, site=other, parts=2)]
    raise ValueError(f"{quantity} is no quantity")
