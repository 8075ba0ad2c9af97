"""The paper's Figures 6 and 7: how the chosen plan answers to one parameter."""

import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from functools import partial
from typing import Any

import pandas as pd

from dlrp.bridge.settings import Algorithm, Method
from dlrp.bridge.studies.campaign import Campaign, Folder, Listener
from dlrp.bridge.studies.charts import Chart
from dlrp.bridge.studies.choice import FIGURES, check_weight, chosen_plans
from dlrp.bridge.studies.inputs import Instances, gather, listed, seed_list
from dlrp.bridge.studies.jobs import Job
from dlrp.bridge.studies.tables import Column, Table, distinct, table_of
from dlrp.instances import override
from dlrp.instances.errors import InputError

CHARTED = ("cost", "time_s", "drones", "distance_m", "energy_kwh", "mean_trip_s")


def sweep(
    instances: Instances = (),
    *,
    vary: Mapping[str, Iterable[Any]],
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
    """Solve each instance at each value, as in ``vary={"drone.speed_m_s": [6, 12, 21]}``.

    Several keys are varied one at a time. A value that leaves no plan gets a row with its status.
    The other options are those of ``modes``.
    """
    campaign = Campaign(out, workers, scheduler, on_progress)
    check_weight(cost_weight)
    given = vary.items() if isinstance(vary, Mapping) else ()
    ranges = {key: list(dict.fromkeys(listed(values))) for key, values in given}
    if not ranges or not all(ranges.values()) or "name" in ranges:
        raise InputError("a sweep needs a parameter and its values, as in drone.speed_m_s=6,12,21")
    options = {"method": method, "algorithm": algorithm}
    budget = {"time_limit": time_limit, "generations": generations}
    seeds = seed_list(seeds)
    jobs = [
        Job(
            "solve",
            override(instance, {key: value}),
            {**options, **budget, "seed": seed},
            {"parameter": key, "value": _plain(value), "seed": seed},
        )
        for instance in gather("sweep", instances, sizes)
        for key, values in ranges.items()
        for value in values
        for seed in seeds
    ]
    runs = campaign.conduct(jobs, partial(chosen_plans, cost_weight))
    parts = {key: runs[runs["parameter"] == key] for key in ranges}
    campaign.publish(
        [_table(key, part) for key, part in parts.items()],
        {"sweep-" + re.sub(r"\W", "-", key): _chart(key, part) for key, part in parts.items()},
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


def _table(key: str, runs: pd.DataFrame) -> Table:
    groups = runs.assign(value=_written(runs)).groupby(["instance", "value"], sort=False)
    means = groups[list(FIGURES)].mean().assign(status=groups["status"].agg(distinct))
    labels = {"instance": Column("Instance"), "value": Column(key), "status": Column("Status")}
    caption = f"The plan of eq. 37 as {key} varies, as a mean over the seeds."
    return table_of(caption, means.reset_index(), labels | FIGURES)


def _chart(key: str, runs: pd.DataFrame) -> Chart:
    worded = any(isinstance(value, str) for value in runs["value"])
    values: Any = _written(runs) if worded else runs["value"].astype(float)
    shown = {name: FIGURES[name] for name in CHARTED}
    return Chart(runs.assign(**{key: values}), key, "instance", shown)
