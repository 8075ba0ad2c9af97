"""The paper's Table 2: algorithms at an equal budget, with their distance from the optimum."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from dlrp.bridge.arguments import Folder, distinct_names, listed
from dlrp.bridge.indicators import MARGIN, pairs
from dlrp.bridge.own_algorithm import OwnAlgorithm
from dlrp.bridge.settings import AnyAlgorithm, settle
from dlrp.bridge.studies.batch import Batch, Done, Listener, row
from dlrp.bridge.studies.charts import Chart
from dlrp.bridge.studies.inputs import Instances, choices, gather, seed_list
from dlrp.bridge.studies.jobs import Job, portable, status
from dlrp.bridge.studies.references import Reference, ReferenceFront, match
from dlrp.bridge.studies.tables import Column, Table, table_of
from dlrp.heuristic.request import Switches
from dlrp.heuristic.search import ALGORITHMS
from dlrp.instances.doubts import Accept
from dlrp.instances.errors import InputError
from dlrp.instances.instance import Instance
from dlrp.instances.io.output import write_table
from dlrp.instances.plan import TimeMeasure
from dlrp.instances.results.front import Front
from dlrp.instances.variants.sources import VariantSource, load

DEFAULT_SECONDS = 2.0
REFERENCE = "reference"

SWITCHED_OFF = {
    **{name.replace("_", "-"): Switches(**{name: False}) for name in Switches._fields},
    "all": Switches(*[False] * len(Switches._fields)),
}

MEASURES = {
    "best_cost": Column("Best cost", ",.1f"),
    "best_time_s": Column("Best time (s)", ",.1f"),
    "best_value": Column("Best value", ",.2f"),
    "points": Column("Points", ".1f"),
    "run_s": Column("Run time (s)", ".2f"),
    "hypervolume": Column("Hypervolume", ".3f"),
    "distance": Column("Distance", ".2%"),
}
CERTIFIED = {
    "distance_bound": Column("Distance at most", ".2%"),
    "gap": Column("Certified gap", ".2%"),
}
TRACED = {"gap": CERTIFIED["gap"], "distance": MEASURES["distance"]}


def algorithms(
    instances: Instances = (),
    *,
    sizes: Iterable[int] | None = None,
    algorithms: Iterable[AnyAlgorithm] | Mapping[str, AnyAlgorithm] | None = None,
    without: Iterable[str] = (),
    seeds: int | Iterable[int] = 5,
    time_measure: TimeMeasure = "total",
    versus: str | None = None,
    variant: VariantSource = None,
    time_limit: float | None = None,
    generations: int | None = None,
    proof_time: float = 30.0,
    references: Reference | Iterable[Reference] = (),
    accept: Accept = None,
    out: Folder = None,
    force: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    on_progress: Listener = None,
) -> pd.DataFrame:
    """Compare heuristics over instances and seeds.

    Args:
        instances: Instances, files or bundled examples.
        sizes: Numbers of sites to generate instances for; 10 to 80 if there is no instance.
        algorithms: Of ``paper``, ``moeadd``, ``idbea`` and ``memetic``, and your own as
            functions or ``MODULE:FUNCTION``. A mapping gives them names. The t-tests compare the
            first with each of the others. By default the first three, or ``memetic`` where only
            that can take a variant or leave out a site.
        without: Adds ``paper`` with each of these off: ``gaussian-mutation``,
            ``adaptive-mutation``, ``dynamic-crowding``, ``greedy-start``, or ``all`` at once.
        seeds: The seeds, or their number.
        time_measure: As for ``solve``.
        versus: As for ``solve``. The column ``best_value`` then replaces ``best_time_s``.
        variant: As for ``solve``. Every algorithm's plans are judged under it.
        time_limit: Seconds for each run; 2 unless ``generations`` is given.
        generations: Generations for each run, which makes the results repeatable.
        proof_time: Seconds for each instance's exact front or lower bound; 0 for none.
        references: Saved fronts, or folders of them. One with bounds replaces that proof.
    """
    batch = Batch(out, workers, scheduler, on_progress, force)
    problem: dict[str, Any] = {
        "time_measure": time_measure,
        "versus": versus,
        "variant": load(variant),
    }
    chosen, seeds = gather("algorithms", instances, sizes, accept), seed_list(seeds)
    if algorithms is None:
        may_miss = any(site.miss_cost is not None for each in chosen for site in each.sites)
        standard = versus is None and not (problem["variant"] or may_miss)
        algorithms = ("paper", "moeadd", "idbea") if standard else ("memetic",)
    contenders = {name: (algorithm, Switches()) for name, algorithm in _named(algorithms).items()}
    for name in choices("switch", without, list(SWITCHED_OFF)):
        contenders[f"paper without {name}"] = ("paper", SWITCHED_OFF[name])
    if not contenders:
        raise InputError("a comparison needs an algorithm")
    if not (isinstance(proof_time, int | float) and proof_time >= 0):
        raise InputError(f"the proof time is {proof_time!r}; it must be 0 or more seconds")
    if time_limit is None and generations is None:
        time_limit = DEFAULT_SECONDS
    budget: dict[str, Any] = {"time_limit": time_limit, "generations": generations}
    settings = settle(**problem, **budget)
    known = dict(zip(chosen, match(references, chosen, settings, batch.say), strict=True))
    # The proofs go first: they are the longest jobs, and would leave cores idle at the end.
    jobs = [
        _proof(instance, front, {"time_limit": proof_time, **problem})
        for instance, front in known.items()
        if proof_time and not front.lower_bound_curve
    ]
    jobs += [
        Job(
            "search",
            instance,
            {"algorithm": algorithm, "seed": seed, **problem, **budget}
            | (
                {"time_limit": time_limit or DEFAULT_SECONDS}
                if isinstance(algorithm, OwnAlgorithm)
                else {}
            ),
            {"algorithm": label, "seed": seed},
            switches,
        )
        for instance in chosen
        for label, (algorithm, switches) in contenders.items()
        for seed in seeds
    ]
    runs = batch.run(jobs, partial(_tabulate, known))
    course = _over_time(known, batch.done)
    searches = runs[runs["algorithm"] != REFERENCE]
    by_size = len(chosen) > 1 and searches["sites"].nunique() == len(chosen)
    shown = TRACED | {name: MEASURES[name] for name in ("hypervolume", "points")}
    batch.publish(
        [_summary(searches, budget, len(seeds)), *_paired_tests(searches)],
        {
            "algorithms": Chart(searches, "sites" if by_size else "instance", "algorithm", shown),
            "gap-over-time": Chart(course, "seconds", "algorithm", TRACED, over_time=True),
        },
    )
    if batch.out:
        write_table(course, batch.out / "gap-over-time.csv")
    return runs


def _named(algorithms: Any) -> dict[str, Any]:
    """Each algorithm under the name that heads its rows."""
    named = isinstance(algorithms, Mapping)
    chosen = [
        portable(algorithm) for algorithm in (algorithms.values() if named else listed(algorithms))
    ]
    choices(
        "algorithm",
        [a for a in chosen if not isinstance(a, OwnAlgorithm)],
        (*ALGORITHMS, "MODULE:FUNCTION"),
    )
    chosen = chosen if named else list(dict.fromkeys(chosen))
    _, *names = distinct_names(map(str, [REFERENCE, *(algorithms if named else chosen)]))
    return dict(zip(names, chosen, strict=True))


def _proof(instance: Instance, known: Front, options: Mapping[str, Any]) -> Job:
    start = tuple(point.plan for point in known if point.plan is not None)
    labels = {"algorithm": REFERENCE, "seed": None}
    return Job("solve", instance, options, labels, start=start)


def _references(known: dict[Instance, Front], done: Done) -> dict[Instance, ReferenceFront]:
    fronts = defaultdict(list)
    for job, front in done:
        fronts[job.instance].append(front)
    return {key: ReferenceFront.of(key, [known[key], *found]) for key, found in fronts.items()}


def _tabulate(known: dict[Instance, Front], done: Done) -> pd.DataFrame:
    references, rows = _references(known, done), []
    for job, front in done:
        reference = references[job.instance]
        measures = reference.measure(pairs(front))
        if status(front) == "failed":
            measures = dict.fromkeys(measures, math.nan)
        counts = {name: front.run.get(name) for name in ("generations", "evaluations")}
        rows.append(row(job, front, **measures, reference=reference.kind, **counts))
    by_value = any(front.versus for front in known.values())
    return pd.DataFrame(rows).rename(columns={"best_time_s": "best_value"} if by_value else {})


def _measures(runs: pd.DataFrame) -> dict[str, Column]:
    """Those that these runs have, which is one second objective."""
    return {name: column for name, column in MEASURES.items() if name in runs}


def _over_time(known: dict[Instance, Front], done: Done) -> pd.DataFrame:
    """Each algorithm's mean measures by the clock, once all its runs that find a plan have one."""
    references, traces = _references(known, done), defaultdict(list)
    searches = [
        (j, f) for j, f in done if j.task == "search" and f.points and status(f) != "failed"
    ]
    for job, front in searches:
        trace = [(at, own) for at, own in front.run.get("trace", ()) if own]
        trace.append((front.run["seconds"], pairs(front)))
        measures = [references[job.instance].measure(own) for _, own in trace]
        by_time = pd.DataFrame(
            measures, index=[max(at, 1e-3) for at, _ in trace], columns=list(TRACED)
        )
        traces[job.labels["algorithm"]].append(by_time.groupby(level=0).last())
    rows = []
    for algorithm, runs in traces.items():
        first, last = (max(run.index[end] for run in runs) for end in (0, -1))
        for seconds in np.unique(np.geomspace(first, last, 25).clip(first, last)):
            then = pd.DataFrame([run.loc[:seconds].iloc[-1] for run in runs]).mean(skipna=False)
            rows.append({"algorithm": algorithm, "seconds": seconds, **then})
    return pd.DataFrame(rows, columns=["algorithm", "seconds", *TRACED])


def _summary(runs: pd.DataFrame, budget: dict[str, Any], seeds: int) -> Table:
    measures = _measures(runs) | CERTIFIED
    runs = runs.astype(dict.fromkeys(measures, float))
    groups = runs.groupby(["instance", "algorithm", "reference"], sort=False)
    means = groups[list(measures)].mean().assign(found=groups["best_cost"].count()).reset_index()
    if runs["instance"].nunique() > 1:
        # No mean over some of the instances: it would favour whoever failed on the hard ones.
        overall = means.groupby("algorithm", sort=False)[list(measures)].mean(skipna=False)
        means = pd.concat([means, overall.reset_index().assign(instance="Mean")])
    columns = {"instance": Column("Instance"), "algorithm": Column("Algorithm")}
    columns |= {"reference": Column("Reference"), **measures}
    if runs["best_cost"].isna().any():
        columns["found"] = Column("Runs with a plan", ".0f")
    units = {"time_limit": "s", "generations": "generations"}
    limit = " or ".join(f"{value:g} {units[name]}" for name, value in budget.items() if value)
    caption = (
        f"Means over {seeds} seed{'s' * (seeds > 1)}, at {limit} on one core. Hypervolume is the "
        "share dominated of a box that all runs on an instance have in common: from their best "
        f"values, the reference's included, to {MARGIN:.0%} of the range past their worst. "
        "Distance is from the best known front, which is the true one where the reference is "
        "exact; the last columns are from its lower bound."
    )
    return table_of(caption, means, columns)


def _paired_tests(runs: pd.DataFrame) -> list[Table]:
    """Seeds on one instance are not independent trials, so instances pair by their means."""
    unit = "instance" if runs["instance"].nunique() > 1 else "seed"
    first, *others = runs["algorithm"].unique()
    measures = _measures(runs)
    means = runs.astype(dict.fromkeys(measures, float)).groupby(["algorithm", unit])
    values = means[list(measures)].mean()
    rows = [["Against", *(column.heading for column in measures.values())]]
    for other in others:
        differences = values.loc[first] - values.loc[other]
        rows.append([other, *(_t_test(differences[name].dropna().tolist()) for name in measures)])
    caption = f"Paired t-tests by {unit}, as t (two-sided p). A negative t: {first} is lower."
    return [Table(caption, rows, 1)] if others else []


def _t_test(differences: Sequence[float]) -> str:
    from scipy.stats import ttest_1samp

    if not all(map(math.isfinite, differences)) or len({round(d, 9) for d in differences}) < 2:
        return "-"
    result = ttest_1samp(differences, 0.0)
    return f"{result.statistic:.2f} ({result.pvalue:.2g})"
