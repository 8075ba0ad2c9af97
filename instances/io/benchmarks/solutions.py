"""The routes of a CVRPLIB ``.sol`` file, or as PyVRP writes or prints them, as a plan."""

import math
import re

from dlrp.instances.errors import InputError
from dlrp.instances.fields import shown
from dlrp.instances.plan import Duty, Plan, trips_between
from dlrp.instances.results.front import Front, Point

_ROUTE = re.compile(r"^[ \t]*Route[ \t]*#?[ \t]*(\d{1,9})[ \t]*:([^\r\n]*)", re.I | re.M)
_COST = re.compile(r"^[ \t]*Cost[ \t:=]+(\d{1,15}(?:\.\d{0,20})?)[ \t]*\r?$", re.I | re.M)


def is_solution(text: str) -> bool:
    """Whether the text lists numbered routes."""
    return bool(_ROUTE.search(text[:4000]))


def read_solutions(text: str, source: str) -> list[Front]:
    """A front for each solution: another begins where the numbers of the routes start again."""
    routes = list(_ROUTE.finditer(text))
    starts = [route.start() for route in routes[1:] if route[1] == routes[0][1]]
    return [
        _solution(text[a:b], source) for a, b in zip([0, *starts], [*starts, None], strict=True)
    ]


def _solution(text: str, source: str) -> Front:
    """Location i is node i + 1, and C0 is PyVRP's first client. A 0 or a | starts another trip."""
    duties, vehicles = [], []
    for vehicle, route in _ROUTE.findall(text):
        stops = route.replace("|", " 0 ").split()
        if odd := [stop for stop in stops if not re.fullmatch("C?[0-9]{1,9}", stop)]:
            raise InputError(f"{source}: {shown(odd[0])} is not the number of a customer")
        if trips := trips_between([s if "C" in s else str(int(s) + 1) for s in stops], "1"):
            duties.append(Duty("1", trips))
            vehicles.append(0 if "C" in route else int(vehicle))  # a print numbers no vehicles
    cost = _COST.search(text)
    point = Point(float(cost[1]) if cost else math.nan, math.nan, Plan(tuple(duties)))
    return Front("", "heuristic", (point,), run={"sol_vehicles": vehicles})
