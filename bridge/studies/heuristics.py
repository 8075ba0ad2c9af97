"""The paper's Table 2: algorithms at an equal budget, with their distance from the optimum."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import partial
from typing import Any

import pandas as pd

from dlrp.bridge.indicators import MARGIN
from dlrp.bridge.references import Reference, ReferenceFront, match
from dlrp.bridge.studies.batch import Batch, Done, Folder, Listener, row
from dlrp.bridge.studies.charts import Chart
from dlrp.bridge.studies.inputs import Instances, choices, gather, seed_list
from dlrp.bridge.studies.jobs import Job, status
from dlrp.bridge.studies.tables import Column, Table, table_of
from dlrp.heuristic import ALGORITHMS, Switches
from dlrp.instances.errors import InputError
from dlrp.instances.instance import Instance
from dlrp.instances.results.front import Front

DEFAULT_SECONDS = 2.0
REFERENCE = "reference"

SWITCHED_OFF = {
    **{name.replace("_", "-"): Switches(**{name: False}) for name in Switches._fields},
    "all": Switches(*[False] * len(Switches._fields)),
}

MEASURES = {
    "best_cost": Column("Best cost", ",.1f"),
    "best_time_s": Column("Best time (s)", ",.1f"),
    "points": Column("Points", ".1f"),
    "run_s": Column("Run time (s)", ".2f"),
    "hypervolume": Column("Hypervolume", ".3f"),
    "distance": Column("Distance", ".2%"),
}
CERTIFIED = {
    "distance_bound": Column("Distance at most", ".2%"),
    "gap": Column("Certified gap", ".2%"),
}


def algorithms(
    instances: Instances = (),
    *,
    sizes: Iterable[int] | None = None,
    algorithms: Iterable[str] = ("paper", "moeadd", "idbea"),
    without: Iterable[str] = (),
    seeds: int | Iterable[int] = 5,
    time_limit: float | None = None,
    generations: int | None = None,
    proof_time: float = 30.0,
    references: Reference | Iterable[Reference] = (),
    out: Folder = None,
    workers: int | None = None,
    scheduler: str | None = None,
    on_progress: Listener = None,
) -> pd.DataFrame:
    """Compare heuristics over instances and seeds.

    Args:
        instances: Instances, files or bundled examples.
        sizes: Numbers of sites to generate instances for; 10 to 80 if there is no instance.
        algorithms: Of ``paper``, ``moeadd``, ``idbea`` and ``memetic``. The t-tests compare the
            first with each of the others.
        without: Adds ``paper`` with each of these off: ``gaussian-mutation``,
            ``adaptive-mutation``, ``dynamic-crowding``, ``greedy-start``, or ``all`` at once.
        seeds: The seeds, or their number.
        time_limit: Seconds for each run; 2 unless ``generations`` is given.
        generations: Generations for each run, which makes the results repeatable.
        proof_time: Seconds for each instance's exact front or lower bound; 0 for none.
        references: Saved fronts, or folders of them. One with bounds replaces that proof.
    """
    batch = Batch(out, workers, scheduler, on_progress)
    names = choices("algorithm", algorithms, ALGORITHMS)
    variants = {name: (name, Switches()) for name in names}
    for name in choices("switch", without, list(SWITCHED_OFF)):
        variants[f"paper without {name}"] = ("paper", SWITCHED_OFF[name])
    if not variants:
        raise InputError("a comparison needs an algorithm")
    if not (isinstance(proof_time, int | float) and proof_time >= 0):
        raise InputError(f"the proof time is {proof_time!r}; it must be 0 or more seconds")
    if time_limit is None and generations is None:
        time_limit = DEFAULT_SECONDS
    budget = {"time_limit": time_limit, "generations": generations}
    chosen, seeds = gather("algorithms", instances, sizes), seed_list(seeds)
    known = dict(zip(chosen, match(references, chosen), strict=True))
    # The proofs go first: they are the longest jobs, and would leave cores idle at the end.
    jobs = [
        _proof(instance, front, proof_time)
        for instance, front in known.items()
        if proof_time and not front.lower_bound_curve
    ]
    jobs += [
        Job(
            "search",
            instance,
            {"algorithm": algorithm, "seed": seed, **budget},
            {"algorithm": label, "seed": seed},
            switches,
        )
        for instance in chosen
        for label, (algorithm, switches) in variants.items()
        for seed in seeds
    ]
    runs = batch.run(jobs, partial(_tabulate, known))
    searches = runs[runs["algorithm"] != REFERENCE]
    by_size = len(chosen) > 1 and searches["sites"].nunique() == len(chosen)
    shown = {name: MEASURES[name] for name in ("distance", "hypervolume", "points", "run_s")}
    batch.publish(
        [_summary(searches, budget, len(seeds)), *_paired_tests(searches)],
        {"algorithms": Chart(searches, "sites" if by_size else "instance", "algorithm", shown)},
    )
    return runs


def _proof(instance: Instance, known: Front, seconds: float) -> Job:
    start = tuple(point.plan for point in known if point.plan)
    labels = {"algorithm": REFERENCE, "seed": None}
    return Job("solve", instance, {"time_limit": seconds}, labels, start=start)


def _tabulate(known: dict[Instance, Front], done: Done) -> pd.DataFrame:
    fronts = defaultdict(list)
    for job, front in done:
        fronts[job.instance].append(front)
    references = {key: ReferenceFront.of([known[key], *found]) for key, found in fronts.items()}
    rows = []
    for job, front in done:
        reference = references[job.instance]
        measures = reference.measure(front)
        if status(front) == "failed":
            measures = dict.fromkeys(measures, math.nan)
        counts = {name: front.run.get(name) for name in ("generations", "evaluations")}
        rows.append(row(job, front, **measures, reference=reference.kind, **counts))
    return pd.DataFrame(rows)


def _summary(runs: pd.DataFrame, budget: dict[str, Any], seeds: int) -> Table:
    measures = MEASURES | CERTIFIED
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
    means = runs.astype(dict.fromkeys(MEASURES, float)).groupby(["algorithm", unit])
    values = means[list(MEASURES)].mean()
    rows = [["Against", *(column.heading for column in MEASURES.values())]]
    for other in others:
        differences = values.loc[first] - values.loc[other]
        rows.append([other, *(_t_test(differences[name].dropna().tolist()) for name in MEASURES)])
    caption = f"Paired t-tests by {unit}, as t (two-sided p). A negative t: {first} is lower."
    return [Table(caption, rows, 1)] if others else []


def _t_test(differences: Sequence[float]) -> str:
    from scipy.stats import ttest_1samp

    if not all(map(math.isfinite, differences)) or len({round(d, 9) for d in differences}) < 2:
        return "-"
    result = ttest_1samp(differences, 0.0)
    return f"{result.statistic:.2f} ({result.pvalue:.2g})"
