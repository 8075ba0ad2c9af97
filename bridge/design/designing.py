"""``design``: from many days to the one network that serves them at the least cost."""

import math
from collections.abc import Callable, Iterable, Mapping
from contextlib import closing
from importlib.metadata import version
from pathlib import Path
from typing import Any

from dlrp.bridge.arguments import InstanceSource, as_listener, files_among, require_flags
from dlrp.bridge.design.days import as_days, require_outage, shares_of
from dlrp.bridge.design.desk import USUAL_SECONDS, Desk
from dlrp.bridge.design.journal import Journal, journal_beside
from dlrp.bridge.design.outlook import look_around
from dlrp.bridge.design.problem import Problem
from dlrp.bridge.design.result import conclude, explain
from dlrp.bridge.design.search import Search
from dlrp.bridge.design.tasks import IMPORTS
from dlrp.bridge.networks.space import NetworkSource, as_stations, space_for
from dlrp.bridge.settings import Settings, settle
from dlrp.bridge.studies.workers import ClusterWorkers, LocalWorkers, Workers
from dlrp.instances.doubts import Accept
from dlrp.instances.errors import InputError
from dlrp.instances.io.json.design_json import read_design, write_design
from dlrp.instances.io.output import PathLike, as_path, check_output
from dlrp.instances.results.design import Design
from dlrp.instances.runtime.cores import usable_cores
from dlrp.instances.variants.sources import VariantSource

SEARCH_UNTIL, COMPARE_UNTIL = 0.75, 0.97
"""The shares of the time limit at which the search, and then the comparisons, end."""


class DesignInterrupted(KeyboardInterrupt):
    """Ctrl-C during ``design``. ``design`` holds the result so far."""

    def __init__(self, design: Design) -> None:
        super().__init__("the result so far is in this exception's `design`")
        self.design = design


def design(
    days: InstanceSource | Iterable[InstanceSource] | Mapping[str, InstanceSource],
    *,
    weights: Mapping[str, float] | None = None,
    outage: float = 0.0,
    network: NetworkSource | None = None,
    variant: VariantSource = None,
    time_limit: float | None = None,
    threads: int | None = None,
    scheduler: str | None = None,
    out: PathLike | None = None,
    hidden: str | None = None,
    accept: Accept = None,
    force: bool = False,
    on_notice: Callable[[str], None] | None = None,
    on_progress: Callable[[str], None] | None = None,
) -> Design:
    """Find the network of least cost over many days, and prove it or give the gap.

    Args:
        days: Instances or files, or a mapping from names to them, as ``read_days`` gives.
        weights: How much each of the named days counts. The others count 1.
        outage: The share of days on which each open hospital is out, one at a time.
        network: A design, its file or its rows. That network is then tried, and none is chosen.
        variant: As for ``solve``, but with ``trip_cost`` alone.
        time_limit: Seconds, 600 by default. ``math.inf`` lifts it.
        threads: Local processes to use; one for each core by default.
        scheduler: The address of a Dask scheduler, whose workers are used instead.
        out: A file for the design. Finished solves are kept beside it, and a later run resumes.
        hidden: ``read`` or ``skip``, for hidden rows and sheets in the files given here.
        accept: The names of the doubts about the days that are meant.
        force: Let ``out`` replace a file of another kind.
        on_notice: Called with each line that the user should read.
        on_progress: Called with a line on the search after each solve.

    Raises:
        InputError: An option, a day, the network or a variant cannot be used.
        StudyError: The scheduler or all of its workers were lost.
        KeyboardInterrupt: Ctrl-C. Its ``design`` is the result so far, which is also saved.
    """
    require_flags(force=force)
    notice, progress = as_listener("on_notice", on_notice), as_listener("on_progress", on_progress)
    limit = USUAL_SECONDS if time_limit is None else time_limit
    settings = _settings(limit, threads, scheduler, variant)
    named = as_days(days, accept, hidden)
    first, orders = next(iter(named.values())), max(len(day.sites) for day in named.values())
    require_outage(outage, len(first.hospitals))
    stations = () if network is None else as_stations(network)
    space = space_for(first, orders, stations)
    given = None if network is None else space.network_of(stations)
    shares = shares_of(list(named), weights)
    problem = Problem(named, space, shares, float(outage), settings.variants)
    inputs = [source for day in problem.days for source in day.sources]
    inputs += [*settings.code_files, *files_among(network)]
    path = None if out is None else as_path(out)
    journal = _journal(path, problem, inputs, force) if path else None

    with closing(_workers(settings, scheduler, notice)) as workers:
        desk = Desk(problem, workers, float(limit), journal)
        search = Search(desk, given)
        desk.on_answer = lambda: progress(_status(search))
        if desk.resumed:
            notice(f"Resuming: {desk.resumed:,} solves are already done.")
        try:
            notes, state = _work(search), "finished" if desk.remaining else "timed out"
        except KeyboardInterrupt:
            notes, state = [], "interrupted"
    result = conclude(search, _run(search, settings, state), notes)
    if path and _holds_more(path, result):
        notice(f"{out} still holds its earlier design.")
    elif path:
        write_design(result, path, force=True)
    if state == "interrupted":
        raise DesignInterrupted(result)
    return result


def _work(search: Search) -> list[str]:
    """Search and compare. Returns the reasons if there is no design."""
    desk = search.desk
    desk.until = SEARCH_UNTIL
    search.run()
    desk.until = COMPARE_UNTIL
    look_around(search)
    search.run()  # with any time that is left
    if search.cost < math.inf:
        return []
    search.lowest()
    return explain(search)


def _settings(limit: float, threads: int | None, scheduler: Any, variant: Any) -> Settings:
    settings = settle(time_limit=limit, threads=threads, variant=variant)
    if scheduler is not None and not (isinstance(scheduler, str) and scheduler.strip()):
        raise InputError("the scheduler must be an address, such as tcp://127.0.0.1:8786")
    if scheduler is not None and threads is not None:
        raise InputError("--threads counts local processes; a scheduler brings its own")
    for source in settings.variants:
        if source.edit:
            raise InputError(
                f"{source.where(source.edit)}: design takes a variant's trip_cost, but no edit, "
                "under which more drones could make a day dearer"
            )
    return settings


def _journal(out: Path, problem: Problem, inputs: list[Path], force: bool) -> Journal | None:
    """The solves that go with an output file, once both are known to be safe to write."""
    if out.suffix.lower() in (".csv", ".tsv", ".xlsx", ".html", ".png", ".svg", ".pdf"):
        raise InputError(f"{out}: --out saves the design as JSON; --report makes a page")
    check_output(out, "design", inputs, force)
    if out.exists() and not out.is_file():  # a pipe has no folder to resume from
        return None
    return Journal(journal_beside(out), problem, inputs, force)


def _holds_more(path: Path, result: Design) -> bool:
    """Whether the file has a network that a failed or interrupted run must not replace."""
    try:
        earlier = read_design(path) if path.is_file() else Design("unknown")
    except InputError:
        return False
    cut_short = result.run["state"] == "interrupted" != earlier.run.get("state")
    return bool(earlier.network) and (result.cost is None or cut_short)


def _workers(settings: Settings, scheduler: str | None, say: Callable[[str], None]) -> Workers:
    if scheduler:
        return ClusterWorkers(scheduler, say)
    return LocalWorkers(settings.threads or usable_cores(), IMPORTS)


def _status(search: Search) -> str:
    parts = [f"{search.desk.solves:,} solves", search.stage]
    if 0 < search.cost < math.inf:
        gap = max(1 - search.frontier.bound / search.cost, 0.0)
        parts.insert(0, f"cost {search.cost:,.2f}, gap {gap:.2%}")
    return " | ".join(parts)


def _run(search: Search, settings: Settings, state: str) -> dict[str, Any]:
    problem, desk = search.problem, search.desk
    return {
        "state": state,
        "seconds": desk.elapsed,
        "solves": desk.solves,
        "resumed_solves": desk.resumed,
        "time_limit": settings.time_limit,
        "resolution": problem.resolution,
        "day_hashes": dict(zip(problem.names, (d.fingerprint for d in problem.days), strict=True)),
        "variants": [source.signature._asdict() for source in problem.sources],
        "versions": {"dlrp": version("dlrp")},
    }
