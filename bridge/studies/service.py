"""The paper's Table 3: simultaneous service against deliveries and pickups flown apart."""

from collections.abc import Iterable
from functools import partial

import pandas as pd

from dlrp.bridge.settings import Algorithm, Method
from dlrp.bridge.studies.campaign import Campaign, Folder, Listener
from dlrp.bridge.studies.charts import Chart
from dlrp.bridge.studies.choice import FIGURES, check_weight, chosen_plans
from dlrp.bridge.studies.inputs import Instances, gather, seed_list
from dlrp.bridge.studies.jobs import Job
from dlrp.bridge.studies.tables import MISSING, Table, cell, distinct
from dlrp.instances import override, without_sites
from dlrp.instances.errors import InputError
from dlrp.instances.instance import Instance

COMPARED = ("cost", "time_s", "drones", "distance_m", "energy_kwh")


def modes(
    instances: Instances = (),
    *,
    sizes: Iterable[int] | None = None,
    method: Method | None = None,
    algorithm: Algorithm | None = None,
    seeds: int | Iterable[int] = 1,
    time_limit: float | None = None,
    generations: int | None = None,
    cost_weight: float = 0.5,
    out: Folder = None,
    workers: int | None = None,
    scheduler: str | None = None,
    on_progress: Listener = None,
) -> pd.DataFrame:
    """Solve each instance as it is, for its deliveries alone and for its pickups alone.

    Each row describes the plan that ``cost_weight`` picks. ``method``, ``algorithm``,
    ``time_limit`` and ``generations`` are those of ``solve``. Without instances or ``sizes``, one
    of 50 sites is generated.
    """
    campaign = Campaign(out, workers, scheduler, on_progress)
    check_weight(cost_weight)
    options = {"method": method, "algorithm": algorithm}
    budget = {"time_limit": time_limit, "generations": generations}
    seeds = seed_list(seeds)
    jobs = [
        Job("solve", variant, {**options, **budget, "seed": seed}, {"mode": mode, "seed": seed})
        for instance in gather("modes", instances, sizes)
        for mode, variant in variants(instance).items()
        for seed in seeds
    ]
    runs = campaign.conduct(jobs, partial(chosen_plans, cost_weight))
    tables = [_table(str(name), part) for name, part in runs.groupby("instance", sort=False)]
    shown = {name: FIGURES[name] for name in COMPARED if name != "distance_m"}
    campaign.publish(tables, {"modes": Chart(runs, "instance", "mode", shown)})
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
    deliveries = override(instance, {"sites.pickup_kg": 0, "sites.return_by_s": None})
    pickups = override(instance, {"sites.delivery_kg": 0, "sites.deliver_by_s": None})
    return {
        "simultaneous": instance,
        "delivery": without_sites(deliveries, no_delivery),
        "pickup": without_sites(pickups, no_pickup),
    }


def _table(name: str, runs: pd.DataFrame) -> Table:
    groups = runs.groupby("mode", sort=False)
    means = groups[list(FIGURES)].mean()
    rows = [["", "Simultaneous", "Delivery only", "Pickup only", "Both apart", "Change"]]
    for figure in COMPARED:
        together, delivery, pickup = means[figure]
        heading, form = FIGURES[figure]
        values = (together, delivery, pickup, delivery + pickup)
        change = cell((delivery + pickup) / together - 1, "+.1%") if together else MISSING
        rows.append([heading, *(cell(value, form) for value in values), change])
    rows.append(["Status", *groups["status"].agg(distinct), "", ""])
    if means["gap"].notna().any():
        heading, form = FIGURES["gap"]
        rows.append([heading, *(cell(gap, form) for gap in means["gap"]), "", ""])
    return Table(f"Service modes on {name}: the plan of eq. 37, as a mean over the seeds.", rows, 1)
