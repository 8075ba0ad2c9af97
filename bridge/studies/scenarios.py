"""The plan that eq. 37 picks, by service mode (the paper's Table 3) and by parameter."""

import math
import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from functools import partial
from typing import Any

import pandas as pd

from dlrp.bridge.arguments import Folder, listed
from dlrp.bridge.settings import AnyAlgorithm, Method
from dlrp.bridge.studies.batch import Batch, Done, Listener, row
from dlrp.bridge.studies.charts import Chart
from dlrp.bridge.studies.inputs import Instances, gather, seed_list
from dlrp.bridge.studies.jobs import Job, portable
from dlrp.bridge.studies.tables import MISSING, Column, Table, cell, distinct, table_of
from dlrp.instances.doubts import Accept
from dlrp.instances.editing import without_sites
from dlrp.instances.errors import InputError
from dlrp.instances.evaluator import evaluate
from dlrp.instances.instance import Instance
from dlrp.instances.overrides import override
from dlrp.instances.plan import TimeMeasure
from dlrp.instances.results.front import Front
from dlrp.instances.variants.sources import VariantSource, load
from dlrp.instances.variants.unmet import BUILT_IN

FIGURES = {
    "cost": Column("Cost", ",.1f"),
    "time_s": Column("Time (s)", ",.1f"),
    "objective_value": Column("Second objective", ",.2f"),
    "missed": Column("Missed", ".4g"),
    "drones": Column("Drones", ".4g"),
    "trips": Column("Trips", ".4g"),
    "hospitals": Column("Hospitals", ".4g"),
    "distance_m": Column("Distance (m)", ",.0f"),
    "energy_kwh": Column("Energy (kWh)", ".2f"),
    "mean_trip_s": Column("Mean trip (s)", ",.0f"),
    "gap": Column("Certified gap", ".2%"),
}
OPTIONAL = ("objective_value", "missed")
"""Shown only where some run has another second objective than time, or may miss a site."""
CHARTED = ("cost", "time_s", *OPTIONAL, "drones", "distance_m", "energy_kwh", "mean_trip_s")
COMPARED = ("cost", "time_s", *OPTIONAL, "drones", "distance_m", "energy_kwh")


def modes(
    instances: Instances = (),
    *,
    sizes: Iterable[int] | None = None,
    method: Method | None = None,
    algorithm: AnyAlgorithm | None = None,
    seeds: int | Iterable[int] = 1,
    time_measure: TimeMeasure = "total",
    versus: str | None = None,
    variant: VariantSource = None,
    time_limit: float | None = None,
    generations: int | None = None,
    cost_weight: float = 0.5,
    accept: Accept = None,
    out: Folder = None,
    force: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    on_progress: Listener = None,
) -> pd.DataFrame:
    """Solve each instance as it is, for its deliveries alone and for its pickups alone.

    Each row describes the plan that ``cost_weight`` picks. ``method``, ``algorithm``,
    ``versus``, ``variant``, ``time_limit`` and ``generations`` are those of ``solve``. Without
    instances or ``sizes``, one of 50 sites is generated.
    """
    batch = Batch(out, workers, scheduler, on_progress, force)
    _check_weight(cost_weight)
    options = {"method": method, "algorithm": portable(algorithm), "time_measure": time_measure}
    options |= {"time_limit": time_limit, "generations": generations}
    options |= {"versus": versus, "variant": load(variant)}
    seeds = seed_list(seeds)
    jobs = [
        Job("solve", part, {**options, "seed": seed}, {"mode": mode, "seed": seed})
        for instance in gather("modes", instances, sizes, accept)
        for mode, part in variants(instance).items()
        for seed in seeds
    ]
    runs = batch.run(jobs, partial(_chosen_plans, cost_weight))
    tables = [_mode_table(str(name), part) for name, part in runs.groupby("instance", sort=False)]
    shown = {name: FIGURES[name] for name in COMPARED if name in runs and name != "distance_m"}
    batch.publish(tables, {"modes": Chart(runs, "instance", "mode", shown)})
    return runs


def variants(instance: Instance) -> dict[str, Instance]:
    """The three modes. Flown apart, each service visits only the sites that need it.

    A site with no load at all is still owed a visit, and gets it with the deliveries.
    """
    no_pickup = [site.id for site in instance.sites if not site.pickup_kg]
    no_delivery = [site.id for site in instance.sites if site.pickup_kg and not site.delivery_kg]
    for kind, absent in (("pickups", no_pickup), ("deliveries", no_delivery)):
        if len(absent) == len(instance.sites):
            raise InputError(f"{instance.name} has no {kind}, so there are no modes to compare")
    deliveries = override(
        instance, {"sites.pickup_kg": 0, "sites.return_by_s": None, "sites.pickup_ride_s": None}
    )
    undelivered = {"sites.delivery_kg": 0, "sites.release_s": 0, "sites.deliver_by_s": None}
    pickups = override(instance, undelivered | {"sites.delivery_ride_s": None})
    return {
        "simultaneous": instance,
        "delivery": without_sites(deliveries, no_delivery),
        "pickup": without_sites(pickups, no_pickup),
    }


def _mode_table(name: str, runs: pd.DataFrame) -> Table:
    groups = runs.groupby("mode", sort=False)
    means = groups[list(_shown(runs))].mean()
    rows = [["", "Simultaneous", "Delivery only", "Pickup only", "Both apart", "Change"]]
    for figure in (name for name in COMPARED if name in runs):
        together, delivery, pickup = means[figure]
        heading, form = FIGURES[figure]
        apart = math.nan if figure == "objective_value" else delivery + pickup  # it may be a share
        values = (together, delivery, pickup, apart)
        change = cell((apart - together) / abs(together), "+.1%") if together else MISSING
        rows.append([heading, *(cell(value, form) for value in values), change])
    rows.append(["Status", *groups["status"].agg(distinct), "", ""])
    if means["gap"].notna().any():
        heading, form = FIGURES["gap"]
        rows.append([heading, *(cell(gap, form) for gap in means["gap"]), "", ""])
    return Table(f"Service modes on {name}: the plan of eq. 37, as a mean over the seeds.", rows, 1)


def sweep(
    instances: Instances = (),
    *,
    vary: Mapping[str, Iterable[Any]],
    sizes: Iterable[int] | None = None,
    method: Method | None = None,
    algorithm: AnyAlgorithm | None = None,
    seeds: int | Iterable[int] = 1,
    time_measure: TimeMeasure = "total",
    versus: str | None = None,
    variant: VariantSource = None,
    time_limit: float | None = None,
    generations: int | None = None,
    cost_weight: float = 0.5,
    accept: Accept = None,
    out: Folder = None,
    force: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    on_progress: Listener = None,
) -> pd.DataFrame:
    """Solve each instance at each value, as in ``vary={"drone.speed_m_s": [6, 12, 21]}``.

    Several keys are varied one at a time. A value that leaves no plan gets a row with its status.
    The other options are those of ``modes``.
    """
    batch = Batch(out, workers, scheduler, on_progress, force)
    _check_weight(cost_weight)
    given = vary.items() if isinstance(vary, Mapping) else ()
    ranges = {
        str(key): list({repr(v): v for v in listed(values)}.values()) for key, values in given
    }
    if not ranges or not all(ranges.values()) or "name" in ranges:
        raise InputError("a sweep needs a parameter and its values, as in drone.speed_m_s=6,12,21")
    options = {"method": method, "algorithm": portable(algorithm), "time_measure": time_measure}
    options |= {"time_limit": time_limit, "generations": generations}
    options |= {"versus": versus, "variant": load(variant)}
    seeds = seed_list(seeds)
    jobs = [
        Job(
            "solve",
            override(instance, {key: value}),
            {**options, "seed": seed},
            {"parameter": key, "value": _plain(value), "seed": seed},
        )
        for instance in gather("sweep", instances, sizes, accept)
        for key, values in ranges.items()
        for value in values
        for seed in seeds
    ]
    runs = batch.run(jobs, partial(_chosen_plans, cost_weight))
    parts = {key: runs[runs["parameter"] == key] for key in ranges}
    batch.publish(
        [_sweep_table(key, part) for key, part in parts.items()],
        {
            "sweep-" + re.sub(r"\W", "-", key): _sweep_chart(key, part)
            for key, part in parts.items()
        },
    )
    return runs


def _plain(value: Any) -> float | str:
    """A value as a number if it is a finite one, however it was typed."""
    with suppress(TypeError, ValueError):
        if abs(float(value)) < float("inf"):
            return float(value)
    return str(value).lower()


def _written(runs: pd.DataFrame) -> list[str]:
    return [value if isinstance(value, str) else f"{value:.12g}" for value in runs["value"]]


def _sweep_table(key: str, runs: pd.DataFrame) -> Table:
    groups = runs.assign(value=_written(runs)).groupby(["instance", "value"], sort=False)
    means = groups[list(_shown(runs))].mean().assign(status=groups["status"].agg(distinct))
    labels = {"instance": Column("Instance"), "value": Column(key), "status": Column("Status")}
    caption = f"The plan of eq. 37 as {key} varies, as a mean over the seeds."
    return table_of(caption, means.reset_index(), labels | _shown(runs))


def _sweep_chart(key: str, runs: pd.DataFrame) -> Chart:
    worded = any(isinstance(value, str) for value in runs["value"])
    values: Any = _written(runs) if worded else runs["value"].astype(float)
    shown = {name: FIGURES[name] for name in CHARTED if name in runs}
    return Chart(runs.assign(**{key: values}), key, "instance", shown)


def _check_weight(cost_weight: float) -> None:
    """Refuse a bad weight before the runs, not after them."""
    if not (isinstance(cost_weight, int | float) and 0 <= cost_weight <= 1):
        raise InputError(f"the cost weight is {cost_weight!r}; it must be from 0 to 1")


def _chosen_plans(cost_weight: float, done: Done) -> pd.DataFrame:
    """A row for each run. One without a plan has empty figures."""
    rows = (row(job, front, **_figures(job.instance, front, cost_weight)) for job, front in done)
    runs = pd.DataFrame(rows)
    return runs.drop(columns=[name for name in OPTIONAL if runs[name].isna().all()])


def _shown(runs: pd.DataFrame) -> dict[str, Column]:
    return {name: column for name, column in FIGURES.items() if name in runs}


def _figures(instance: Instance, front: Front, cost_weight: float) -> dict[str, float]:
    point = front.compromise(cost_weight) if front.points else None
    if point is None or point.plan is None:
        return dict.fromkeys(FIGURES, math.nan)
    plan, flown = point.plan, evaluate(instance, point.plan)
    may_miss = point.missed or any(site.miss_cost is not None for site in instance.sites)
    flying = sum(leg.leave_s - leg.depart_s for leg in flown.legs)
    return {
        "cost": point.cost,
        "time_s": point.time_s,
        "objective_value": math.nan if point.value is None else point.value,
        "missed": len(point.missed) if may_miss or front.versus in BUILT_IN else math.nan,
        "drones": len(plan),
        "trips": plan.trip_count,
        "hospitals": len(plan.hospitals),
        "distance_m": flown.distance_m,
        "energy_kwh": flown.energy_kwh,
        "mean_trip_s": flying / plan.trip_count if plan.trip_count else math.nan,
        "gap": math.nan if point.gap is None else point.gap,
    }
