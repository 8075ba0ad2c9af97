"""What all studies do alike: skip finished runs, hand out the others and save each as it ends."""

import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import closing, suppress
from typing import Any

import pandas as pd

from dlrp.bridge.arguments import Folder, as_folder, as_listener, require_flags
from dlrp.bridge.own_algorithm import OwnAlgorithm, OwnSolver
from dlrp.bridge.provenance import of_other_airspace
from dlrp.bridge.studies.charts import Chart, save_chart
from dlrp.bridge.studies.folder import RUNS_FILE, front_file, prepare
from dlrp.bridge.studies.inputs import whole
from dlrp.bridge.studies.jobs import Job, status
from dlrp.bridge.studies.tables import Table, save_tables
from dlrp.bridge.studies.workers import Results, StudyError, run_locally, run_on_cluster
from dlrp.instances.errors import InputError
from dlrp.instances.io.checksum import changed
from dlrp.instances.io.files import write_front
from dlrp.instances.io.front_files import read_front
from dlrp.instances.io.output import write_table
from dlrp.instances.results.claims import RESOLUTION
from dlrp.instances.results.front import Front
from dlrp.instances.results.resolution import resolution_for
from dlrp.instances.runtime.cores import usable_cores
from dlrp.instances.variants.compiled import VariantError

Listener = Callable[[str], None] | None
Done = Sequence[tuple[Job, Front]]


class Batch:
    """Where a study's runs are performed and kept."""

    def __init__(
        self,
        out: Folder,
        workers: int | None,
        scheduler: str | None,
        on_progress: Listener,
        force: bool,
    ) -> None:
        require_flags(force=force)
        if scheduler is not None and not (isinstance(scheduler, str) and scheduler.strip()):
            raise InputError("the scheduler must be an address, such as tcp://127.0.0.1:8786")
        if scheduler is not None and workers is not None:
            raise InputError("workers counts local processes; a scheduler brings its own")
        self.out = as_folder(out)
        self.say = as_listener("on_progress", on_progress)
        self._workers = usable_cores() if workers is None else whole("workers", workers, 1)
        self._scheduler, self._force = scheduler, force
        self.done: Done = []

    def run(self, jobs: Sequence[Job], tabulate: Callable[[Done], pd.DataFrame]) -> pd.DataFrame:
        """Perform the jobs. ``tabulate`` makes rows of those done, in the jobs' order."""
        for algorithm in {job.settings.algorithm for job in jobs}:
            if isinstance(algorithm, OwnAlgorithm):  # a misspelt name is said before any run
                with closing(OwnSolver(algorithm)) as solver:
                    solver.load()
        if self.out and (aside := prepare(self.out, jobs, self._force)):
            self.say(f"The earlier tables and charts are now in {aside}")
        fronts = {job.key: front for job in jobs if (front := self._saved(job)) is not None}
        waiting = list({job.key: job for job in jobs if job.key not in fronts}.values())
        total = len(fronts) + len(waiting)
        self.say(f"{total} runs, of which {len(fronts)} are already done")

        def save_rows() -> pd.DataFrame:
            self.done = [(job, fronts[job.key]) for job in jobs if job.key in fronts]
            rows = tabulate(self.done)
            if self.out:
                write_table(rows, self.out / RUNS_FILE)
            return rows

        next_save = 0.0
        try:
            with closing(self._perform(waiting)) as results:
                for job, front in results:
                    if front.run.get("variant_error"):
                        raise VariantError(*front.notes)
                    if self.out:
                        write_front(front, self.out / front_file(job), force=True)
                    fronts[job.key] = front
                    # Each front is safe by now, so a long table need not be rewritten every time.
                    if self.out and (began := time.monotonic()) >= next_save:
                        save_rows()
                        next_save = began + 20 * (time.monotonic() - began)
                    self.say(f"[{len(fronts)}/{total}] {job}: {_outcome(front)}")
        except (KeyboardInterrupt, StudyError, VariantError):
            if fronts:
                save_rows()
            raise
        return save_rows()

    def publish(self, tables: Sequence[Table], charts: Mapping[str, Chart]) -> None:
        """Write the tables, and each chart under its name."""
        if self.out:
            save_tables(tables, self.out)
            for name, chart in charts.items():
                save_chart(chart, self.out / name)

    def _saved(self, job: Job) -> Front | None:
        """The front of an earlier run of this job, unless it failed or no longer holds."""
        if self.out and (path := self.out / front_file(job)).is_file():
            with suppress(InputError):
                front = read_front(path)
                ended = front.run.get("state") not in (None, "failed")
                if ended and not changed(front) and not _outdated(front, job):
                    return front
        return None

    def _perform(self, jobs: Sequence[Job]) -> Results:
        if jobs and self._scheduler:
            yield from run_on_cluster(jobs, self._scheduler, self.say)
        elif jobs:
            yield from run_locally(jobs, min(self._workers, len(jobs)))


def row(job: Job, front: Front, **measures: Any) -> dict[str, Any]:
    """A run's row: what it was, how it ended, the study's own measures and where its front is."""
    stopped = status(front) != front.status
    reported = stopped or front.run.get("broken_plans")
    return {
        "instance": job.instance.name,
        "sites": len(job.instance.sites),
        **job.labels,
        "status": status(front),
        "points": None if stopped else len(front),
        **measures,
        "run_s": front.run.get("seconds", float("nan")),
        "error": " ".join(front.notes) if reported else "",
        "front": front_file(job),
    }


def _outdated(front: Front, job: Job) -> bool:
    """Whether an earlier release solved another problem under the same key."""
    if status(front) != front.status:  # it never got as far as solving
        return False
    if of_other_airspace(front, job.instance):
        return True
    # Only a finer step can show more points. The first release did not record its own.
    step = front.run.get("resolution", {}).get("cost", RESOLUTION)
    return bool(step > resolution_for(job.instance).cost)


def _outcome(front: Front) -> str:
    if status(front) != front.status:
        return f"{status(front)}: {' '.join(front.notes)}"
    broken = f"; {front.notes[-1]}" if front.run.get("broken_plans") else ""
    return f"{front.status}, {len(front)} point{'' if len(front) == 1 else 's'}{broken}"
