"""The plan that eq. 37 picks from each run's front, as the figures that a planner compares."""

import math

import pandas as pd

from dlrp.bridge.studies.campaign import Done, row
from dlrp.bridge.studies.tables import Column
from dlrp.instances.errors import InputError
from dlrp.instances.evaluator import evaluate
from dlrp.instances.instance import Instance
from dlrp.instances.results.front import Front

FIGURES = {
    "cost": Column("Cost", ",.1f"),
    "time_s": Column("Time (s)", ",.1f"),
    "drones": Column("Drones", ".4g"),
    "trips": Column("Trips", ".4g"),
    "hospitals": Column("Hospitals", ".4g"),
    "distance_m": Column("Distance (m)", ",.0f"),
    "energy_kwh": Column("Energy (kWh)", ".2f"),
    "mean_trip_s": Column("Mean trip (s)", ",.0f"),
    "gap": Column("Certified gap", ".2%"),
}


def check_weight(cost_weight: float) -> None:
    """Refuse a bad weight before the runs, not after them."""
    if not (isinstance(cost_weight, int | float) and 0 <= cost_weight <= 1):
        raise InputError(f"the cost weight is {cost_weight!r}; it must be from 0 to 1")


def chosen_plans(cost_weight: float, done: Done) -> pd.DataFrame:
    """A row for each run. One without a plan has empty figures."""
    rows = (row(job, front, **_figures(job.instance, front, cost_weight)) for job, front in done)
    return pd.DataFrame(rows)


def _figures(instance: Instance, front: Front, cost_weight: float) -> dict[str, float]:
    point = front.compromise(cost_weight) if front.points else None
    if point is None or point.plan is None:
        return dict.fromkeys(FIGURES, math.nan)
    plan, flown = point.plan, evaluate(instance, point.plan)
    return {
        "cost": point.cost,
        "time_s": point.time_s,
        "drones": len(plan),
        "trips": plan.trip_count,
        "hospitals": len(plan.hospitals),
        "distance_m": flown.distance_m,
        "energy_kwh": flown.energy_kwh,
        "mean_trip_s": sum(leg.leave_s - leg.depart_s for leg in flown.legs) / plan.trip_count,
        "gap": math.nan if point.gap is None else point.gap,
    }
