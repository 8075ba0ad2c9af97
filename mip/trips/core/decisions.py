"""Branching decisions: limits on a quantity that is whole in every plan."""

from dataclasses import dataclass
from typing import NamedTuple

from dlrp.mip.trips.core.presolve import ANY
from dlrp.mip.trips.core.problem import Problem
from dlrp.mip.trips.core.rows import Rows
from dlrp.mip.trips.core.terms import DRONE, LEAVES, LEG, RANK1, TRIP, VARIABLE, VISIT, Row, Term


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
    """

    kind: str
    hospital: int = ANY
    drone_type: int = ANY
    sites: tuple[int, ...] = ()
    after: float = -1.0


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
            return [Term(VARIABLE, site=h) for h in homes if home in (h, ANY)]
        case "drones" | "trips", ():
            counted = DRONE if quantity.kind == "drones" else TRIP
            return [Term(counted, hospital=home, drone_type=craft, begin=quantity.after)]
        case "variable", () if problem.linear.is_integer[home]:
            return [Term(VARIABLE, site=home)]
        case "row", ():
            return problem.linear.whole_part(home)
        case "visits", (site,):
            return [Term(VISIT, site=site, hospital=home, drone_type=craft)]
        case "leaves", (site,):
            return [Term(LEAVES, site=site, begin=quantity.after)]
        case "leg", (site, other):
            return [Term(LEG, 1, site, other)]
        case "edge", (site, *others):
            return [Term(LEG, 1, *leg) for o in others or homes for leg in ((site, o), (o, site))]
        case "together", (site, other):
            return [Term(RANK1, site=site, parts=2), Term(RANK1, site=other, parts=2)]
    raise ValueError(f"{quantity} is no quantity")
