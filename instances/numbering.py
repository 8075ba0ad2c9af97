"""A plan that another solver numbered by location, in the ids and the prices of its instance."""

import math
from dataclasses import replace

from dlrp.instances.errors import InputError
from dlrp.instances.evaluator import evaluate
from dlrp.instances.instance import Instance
from dlrp.instances.plan import Duty, Plan, trips_between
from dlrp.instances.results.front import Front, Point


def fitted(front: Front, instance: Instance) -> Front:
    """The front of a ``.sol`` file in the instance's ids and unit of cost. Others are unchanged."""
    if "sol_vehicles" not in front.run or not front.points or (plan := front[0].plan) is None:
        return front
    ids = {str(k): place.id for k, place in enumerate(instance.places, 1)}
    ids |= {f"C{k}": site.id for k, site in enumerate(instance.sites)}
    depots, duties = dict(enumerate(instance.reading.vehicles, 1)), []
    for vehicle, duty in zip(front.run["sol_vehicles"], plan, strict=False):
        home = depots.get(vehicle) if len(instance.hospitals) > 1 else instance.hospitals[0].id
        if home is None or len(instance.fleet) > 1:
            raise InputError(
                "a .sol file names no depot and no type of vehicle, and the instance's file does "
                "not list them for its routes; give the plan as JSON"
            )
        strangers = (n for trip in duty.trips for n in trip if n not in ids and "C" not in n)
        ids |= {n: f"customer {int(n) - 1} of {len(instance.sites)}" for n in strangers}
        stops = [stop for trip in duty.trips for stop in (home, *(ids.get(n, n) for n in trip))]
        duties.append(Duty(home, trips_between(stops, home)))
    plan, cost = Plan(tuple(duties)), front[0].cost
    true = evaluate(instance, plan)
    # A cost is printed rounded. Some solvers count in tenths or finer, and round each leg to that.
    decimals = len(repr(cost).removesuffix(".0").partition(".")[2])
    scaled = [scale * true.cost for scale in (10, 100, 1000)]
    scaled += [sum(round(s * leg.distance_m) for leg in true.legs) for s in (10, 100, 1000)]
    if abs(cost - true.cost) <= 0.5 * 10**-decimals or any(abs(cost - c) < 1e-3 for c in scaled):
        cost = true.cost
    return replace(front, points=(Point(cost, math.nan, plan),), run={})
