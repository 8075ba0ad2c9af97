"""A CVRPLIB ``.sol`` file, as a front of one plan."""

import math
import re
from dataclasses import replace

from dlrp.instances.errors import InputError
from dlrp.instances.evaluator import evaluate
from dlrp.instances.fields import shown
from dlrp.instances.instance import Instance
from dlrp.instances.plan import Duty, Plan
from dlrp.instances.results.front import Front, Point

_ROUTE = re.compile(r"^[ \t]*Route[ \t]*#?[ \t]*\d+[ \t]*:([^\r\n]*)", re.I | re.M)
_COST = re.compile(r"^[ \t]*Cost[ \t:=]+(\d{1,15}(?:\.\d{0,20})?)[ \t]*\r?$", re.I | re.M)
_UNFITTED = {"method": "read from a .sol file"}


def is_solution(text: str) -> bool:
    """Whether the text lists numbered routes."""
    return bool(_ROUTE.search(text[:4000]))


def read_solution(text: str, source: str) -> Front:
    """The routes by CVRPLIB's numbering: the depot is node 1, and customer i is node i + 1.

    A 0 within a route starts another trip.
    """
    duties = []
    for route in _ROUTE.findall(text):
        if odd := [word for word in route.split() if not re.fullmatch("[0-9]{1,9}", word)]:
            raise InputError(f"{source}: {shown(odd[0])} is not the number of a customer")
        trips = [trip.split() for trip in re.split(r"\b0\b", route) if trip.strip()]
        if trips:
            duties.append(Duty("1", tuple(tuple(str(int(k) + 1) for k in t) for t in trips)))
    cost = _COST.search(text)
    point = Point(float(cost[1]) if cost else math.nan, math.nan, Plan(tuple(duties)))
    return Front("", "heuristic", (point,), run=_UNFITTED)


def fitted(front: Front, instance: Instance) -> Front:
    """The front of a ``.sol`` file in the instance's ids and unit of cost. Others are unchanged."""
    if front.run != _UNFITTED or not front.points or (plan := front[0].plan) is None:
        return front
    if len(instance.hospitals) > 1 or len(instance.fleet) > 1:
        raise InputError("a .sol file names no depot and no type of vehicle; give the plan as JSON")
    home, count = instance.hospitals[0].id, len(instance.sites)
    ids = {str(k): site.id for k, site in enumerate(instance.sites, 2)}

    def renamed(trip: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(ids.get(node, f"customer {int(node) - 1} of {count}") for node in trip)

    plan = Plan(tuple(Duty(home, tuple(map(renamed, duty.trips))) for duty in plan))
    cost, true = front[0].cost, evaluate(instance, plan).cost
    # A cost is printed rounded, and some sets give it in tenths or finer, as a whole number.
    decimals = len(repr(cost).removesuffix(".0").partition(".")[2])
    scaled = any(abs(cost - scale * true) < 1e-6 * scale for scale in (10, 100, 1000))
    if scaled or abs(cost - true) <= 0.5 * 10**-decimals:
        cost = true
    return replace(front, points=(Point(cost, math.nan, plan),), run={})
