"""One run of a study: what identifies it, and how a worker performs it."""

import hashlib
import json
import math
import pickle
from collections.abc import Mapping
from contextlib import closing
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import Any, Literal

from dlrp.bridge.compiling import load_heuristic
from dlrp.bridge.indicators import Pair, pairs
from dlrp.bridge.own_algorithm import OwnAlgorithm
from dlrp.bridge.privacy import without_folders
from dlrp.bridge.record import Record
from dlrp.bridge.settings import Settings, as_algorithm, require_one_second, settle
from dlrp.bridge.solvers import Solvers, log
from dlrp.bridge.solving import solve
from dlrp.heuristic.request import Switches, is_extended
from dlrp.instances.doubts import require_settled
from dlrp.instances.errors import TooLargeError
from dlrp.instances.evaluator import require_measurable
from dlrp.instances.instance import Instance
from dlrp.instances.io.checksum import sealed
from dlrp.instances.plan import Plan
from dlrp.instances.results.claims import RESOLUTION
from dlrp.instances.results.front import Front
from dlrp.instances.runtime.budget import Budget
from dlrp.instances.variants.compiled import Variant, VariantError
from dlrp.instances.variants.compiling import compile_variant
from dlrp.instances.variants.sources import Source
from dlrp.instances.variants.unmet import with_misses_allowed

TRACE_STEP = 1.2
"""A search's trace keeps one front for each time that the clock grows by this factor."""

_IMPORTS = {
    "trips": ["dlrp.mip.trips", "dlrp.mip.subsets"],
    "subsets": ["dlrp.mip.subsets"],
    **dict.fromkeys(("paper", "compact"), ["dlrp.mip.relaxation"]),
}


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
        algorithm = portable(self.options.get("algorithm"))
        object.__setattr__(self, "options", {**self.options, "algorithm": algorithm})
        # A bad option, or a doubt that a varied value raises, is refused before any run starts.
        require_measurable(self.instance, self.settings.time_measure)
        require_settled(self.instance)
        if variant := self.variant:
            require_one_second(variant.versus, self.settings.time_measure)
            pickle.dumps(self.settings.variants)  # it must reach a worker

    @cached_property
    def settings(self) -> Settings:
        """What its options amount to."""
        return settle(**self.options)

    @property
    def variant(self) -> Variant | None:
        """Its variants and its ``versus``, compiled."""
        settings = self.settings
        plain = not (settings.variants or settings.versus)
        return None if plain else compiled(self.instance, settings.variants, settings.versus)

    @property
    def imports(self) -> list[str]:
        """The modules of its solvers."""
        heuristic = ["numba"] if isinstance(self.settings.algorithm, str) else []
        return heuristic + _IMPORTS.get(self.settings.formulation or "", [])

    @cached_property
    def key(self) -> str:
        """A hash of all that decides the result. Names and labels are no part of it.

        It names the run's file, so an option that saved studies lack counts only where it is used.
        """
        settings = {**vars(self.settings), "resolution": RESOLUTION}
        del settings["free_choice"], settings["variants"], settings["versus"]
        if variant := self.variant:
            settings["variant"] = [variant.signatures, variant.fingerprint]
        if settings["time_measure"] == "total":
            del settings["time_measure"]
        if isinstance(own := settings["algorithm"], OwnAlgorithm):
            settings["algorithm"] = [own.name, own.fingerprint]
        start = repr(self.start).replace(", drone=None", "")
        decisive = [self.task, self.instance.fingerprint, settings, self.switches, start]
        return hashlib.sha256(json.dumps(decisive).encode()).hexdigest()[:20]

    def __str__(self) -> str:
        labels = (f"{name} {value}" for name, value in self.labels.items() if value is not None)
        return ", ".join([self.instance.name, *labels])


@lru_cache(8)
def compiled(
    instance: Instance, variants: tuple[Source, ...], versus: str | None
) -> Variant | None:
    """``compile_variant``, once for all the runs on an instance."""
    return compile_variant(instance, variants, versus)


def portable(algorithm: Any) -> Any:
    """An algorithm in a form that reaches a worker."""
    algorithm = as_algorithm(algorithm)
    return algorithm.portable() if isinstance(algorithm, OwnAlgorithm) else algorithm


def perform(job: Job) -> Front:
    """The job's front. An error becomes a front too, so that the other runs go on."""
    try:
        return {"search": _search, "solve": _solve, "measure": _measure}[job.task](job)
    except TooLargeError as error:
        return Front(job.instance.name, "unknown", notes=error.faults, run={"state": "too large"})
    except VariantError as error:
        return replace(failure(job, str(error)), run={"state": "failed", "variant_error": True})
    except Exception as error:
        log.exception("The run %s failed: %r", job, error)
        return failure(job, f"{type(error).__name__}: {error}")


def failure(job: Job, reason: str) -> Front:
    """The record of a run that gave no result."""
    return Front(
        job.instance.name, "unknown", notes=(without_folders(reason),), run={"state": "failed"}
    )


def status(front: Front) -> str:
    """The front's status, or ``failed`` or ``too large`` for a run that did not go through."""
    state = front.run.get("state")
    return str(state) if state in ("failed", "too large") else front.status


def _search(job: Job) -> Front:
    """Run a heuristic alone, and trace its front against time."""
    record = Record(job.instance, replace(job.settings, threads=1), **job.switches._asdict())
    trace: list[tuple[float, list[Pair]]] = []

    def note(front: Front) -> None:
        if len(trace) > 1 and budget.elapsed < TRACE_STEP * trace[-2][0]:
            trace.pop()
        trace.append((budget.elapsed, pairs(front)))

    with closing(Solvers(record)) as solvers:
        solvers.load()
        budget = Budget(job.settings.time_limit, on_front=note)
        solvers.search(budget, 1, switches=job.switches)
    record.run |= {"seconds": budget.elapsed, "trace": trace[:]}
    return sealed(record.front("failed" if record.failed else "finished"))


def _solve(job: Job) -> Front:
    if isinstance(job.settings.algorithm, str):
        extended = is_extended(job.instance, job.settings.time_measure, job.variant)
        load_heuristic(job.settings.algorithm, extended)  # a worker's first run is not charged
    return solve(job.instance, threads=1, start=job.start or None, **job.options)


def _measure(job: Job) -> Front:
    """Solve with one formulation, and add its size and root bound to the facts of the run."""
    formulation = job.options["formulation"]
    if formulation == "subsets":  # a dynamic program has no rows and no relaxation
        return _solve(job)
    instance = with_misses_allowed(job.instance, job.settings.versus)
    own: dict[str, Any] = {"variant": job.variant} if job.variant else {}
    if formulation == "trips":
        from dlrp.mip import trips

        rows, columns, bound = trips.describe(instance, **own)
    else:
        from dlrp.mip import relaxation

        rows, columns, bound = relaxation.describe(instance, formulation, **own)
    front = _solve(job)
    root_bound = float(bound) if math.isfinite(bound) else None
    sizes = {"rows": int(rows), "columns": int(columns), "root_bound": root_bound}
    return sealed(replace(front, run={**front.run, **sizes}))
