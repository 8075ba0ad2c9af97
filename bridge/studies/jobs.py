"""One run of a study: what identifies it, and how a worker performs it."""

import hashlib
import json
import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from typing import Any, Literal

from dlrp.bridge.provenance import describe_run
from dlrp.bridge.settings import settle
from dlrp.bridge.solving import solve
from dlrp.heuristic import Switches, search
from dlrp.instances import generate
from dlrp.instances.errors import TooLargeError
from dlrp.instances.instance import Instance
from dlrp.instances.plan import Plan
from dlrp.instances.results.front import Front
from dlrp.instances.runtime.budget import Budget


@dataclass(frozen=True)
class Job:
    """A task on an instance. ``options`` are those of ``solve``; ``labels`` head its row."""

    task: Literal["search", "solve", "measure"]
    instance: Instance
    options: Mapping[str, Any]
    labels: Mapping[str, Any] = field(default_factory=dict)
    switches: Switches = Switches()
    start: tuple[Plan, ...] = ()

    def __post_init__(self) -> None:
        settle(**self.options)  # a bad option is refused before any run starts

    @cached_property
    def key(self) -> str:
        """A hash of all that decides the result. Names and labels are no part of it."""
        settings = settle(**self.options)
        decisive = [self.task, self.instance.fingerprint, vars(settings), self.switches]
        return hashlib.sha256(json.dumps([*decisive, repr(self.start)]).encode()).hexdigest()[:20]

    def __str__(self) -> str:
        labels = (f"{name} {value}" for name, value in self.labels.items() if value is not None)
        return ", ".join([self.instance.name, *labels])


def perform(job: Job) -> Front:
    """The job's front. An error becomes a front too, so that the other runs go on."""
    try:
        return {"search": _search, "solve": _solve, "measure": _measure}[job.task](job)
    except TooLargeError as error:
        return Front(job.instance.name, "unknown", notes=error.faults, run={"state": "too large"})
    except Exception as error:
        return failure(job, f"{type(error).__name__}: {error}")


def failure(job: Job, reason: str) -> Front:
    """The record of a run that gave no result."""
    return Front(job.instance.name, "unknown", notes=(reason,), run={"state": "failed"})


def status(front: Front) -> str:
    """The front's status, or ``failed`` or ``too large`` for a run that did not go through."""
    state = front.run.get("state")
    return str(state) if state in ("failed", "too large") else front.status


def _search(job: Job) -> Front:
    settings = settle(**job.options, threads=1)
    algorithm = job.options["algorithm"]
    _load(algorithm)
    budget = Budget(settings.time_limit)
    outcome = search(
        job.instance,
        algorithm=algorithm,
        generations=settings.generations,
        seed=settings.seed,
        threads=1,
        budget=budget,
        switches=job.switches,
    )
    run = describe_run(job.instance, settings, **job.switches._asdict())
    counts = {"generations": outcome.generations, "evaluations": outcome.evaluations}
    return replace(
        outcome.front, run={**run, **counts, "state": "finished", "seconds": budget.elapsed}
    )


def _solve(job: Job) -> Front:
    if algorithm := settle(**job.options).algorithm:
        _load(algorithm)
    return solve(job.instance, threads=1, start=job.start or None, **job.options)


def _measure(job: Job) -> Front:
    """Solve with one formulation, and add its size and root bound to the facts of the run."""
    formulation = job.options["formulation"]
    if formulation == "trips":
        from dlrp.mip import trips

        rows, columns, bound = trips.describe(job.instance)
    else:
        from dlrp.mip import relaxation

        rows, columns, bound = relaxation.describe(job.instance, formulation)
    front = _solve(job)
    root_bound = float(bound) if math.isfinite(bound) else None
    sizes = {"rows": int(rows), "columns": int(columns), "root_bound": root_bound}
    return replace(front, run={**front.run, **sizes})


@cache
def _load(algorithm: str) -> None:
    """Load an algorithm's compiled code, so that a worker's first run is not charged for it."""
    search(generate(4), algorithm=algorithm, generations=1, threads=1, budget=Budget())
