"""The formulations side by side: size, root bound and time, with and without a warm start."""

import math
from collections.abc import Iterable
from typing import Any, get_args

import pandas as pd

from dlrp.bridge.arguments import Folder
from dlrp.bridge.settings import Formulation
from dlrp.bridge.studies.batch import Batch, Done, Listener, row
from dlrp.bridge.studies.charts import Chart
from dlrp.bridge.studies.inputs import Instances, choices, gather
from dlrp.bridge.studies.jobs import Job
from dlrp.bridge.studies.tables import Column, table_of
from dlrp.instances.doubts import Accept
from dlrp.instances.errors import InputError
from dlrp.instances.plan import TimeMeasure
from dlrp.instances.results.front import Objective
from dlrp.instances.variants.sources import VariantSource, load

COLUMNS = {
    "instance": Column("Instance"),
    "formulation": Column("Formulation"),
    "start": Column("Start"),
    "status": Column("Status"),
    "rows": Column("Rows", ",.0f"),
    "columns": Column("Columns", ",.0f"),
    "root_bound": Column("Root bound", ",.1f"),
    "root_gap": Column("Root gap", ".2%"),
    "points": Column("Points", ".0f"),
    "proven": Column("Proven", ".0f"),
    "run_s": Column("Run time (s)", ".2f"),
}

CAPTION = (
    "The formulations as solve builds them, on one core. The root bound is on the least cost, and "
    "its gap is to the cheapest plan of any run. A warm start's time includes the heuristic."
)


def formulations(
    instances: Instances = (),
    *,
    sizes: Iterable[int] | None = None,
    formulations: Iterable[str] = ("paper", "compact", "trips"),
    objective: Objective = "both",
    time_measure: TimeMeasure = "total",
    versus: str | None = None,
    variant: VariantSource = None,
    time_limit: float = 60.0,
    accept: Accept = None,
    out: Folder = None,
    force: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    on_progress: Listener = None,
) -> pd.DataFrame:
    """Solve each instance with each formulation, from the heuristic's plans and from nothing.

    Without instances or ``sizes``, those of 5, 6 and 8 sites are generated. A model that would not
    fit in memory gets the status ``too large``.
    """
    batch = Batch(out, workers, scheduler, on_progress, force)
    names = choices("formulation", formulations, get_args(Formulation))
    if not names:
        raise InputError("a comparison needs a formulation")
    shared: dict[str, Any] = {
        "objective": objective,
        "time_measure": time_measure,
        "time_limit": time_limit,
    }
    shared |= {"versus": versus, "variant": load(variant)}
    starts = [{"formulation": name, "warm_start": warm} for name in names for warm in (True, False)]
    jobs = [
        Job("measure", instance, {**start, **shared}, start)
        for instance in gather("formulations", instances, sizes, accept)
        for start in starts
    ]
    runs = batch.run(jobs, _tabulate)
    shown = runs.assign(start=runs["warm_start"].map({True: "warm", False: "cold"}))
    shown["variant"] = shown["formulation"] + ", " + shown["start"]
    batch.publish(
        [table_of(CAPTION, shown, COLUMNS)],
        {
            "run-times": Chart(shown, "instance", "variant", {"run_s": COLUMNS["run_s"]}, True),
            "root-gaps": Chart(shown, "instance", "formulation", {"root_gap": COLUMNS["root_gap"]}),
        },
    )
    return runs


def _tabulate(done: Done) -> pd.DataFrame:
    runs = pd.DataFrame(
        row(
            job,
            front,
            proven=sum(point.proven for point in front),
            best_cost=min((point.cost for point in front), default=math.nan),
            **{name: front.run.get(name) for name in ("rows", "columns", "root_bound")},
            root_gap=math.nan,
        )
        for job, front in done
    ).astype({"root_bound": float})
    cheapest = runs.groupby("instance")["best_cost"].transform("min")
    size = cheapest.abs().clip(lower=runs["root_bound"].abs())
    return runs.assign(root_gap=((cheapest - runs["root_bound"]) / size).clip(lower=0))
