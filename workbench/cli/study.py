"""``dlrp study``: the paper's experiments, on any instance."""

from pathlib import Path
from typing import Annotated, Any

import typer

from dlrp.cli.options import CostWeightOption, Reading, assignments, reads_instance
from dlrp.cli.run_options import ALGORITHMS, Variants, Versus
from dlrp.cli.terminal import NO_RESULT, notify
from dlrp.text import count, printable

app = typer.Typer(
    no_args_is_help=True,
    rich_markup_mode=None,
    help="Rerun the paper's experiments, and compare the formulations.",
)


def _option(flag: str, metavar: str, text: str) -> Any:
    return typer.Option(flag, metavar=metavar, help=text)


Sources = Annotated[
    list[str] | None,
    typer.Argument(metavar="[INSTANCE]...", help="Instance files, or names of bundled examples."),
]
Out = Annotated[
    Path, _option("--out", "FOLDER", "Where results go. Runs already there are not repeated.")
]
Force = Annotated[
    bool, typer.Option("--force", help="Move another study's tables in the folder aside.")
]
Sizes = Annotated[
    str | None, _option("--sizes", "N1,N2,...", "Generate instances with these numbers of sites.")
]
Seeds = Annotated[int, _option("--seeds", "N", "Run with each of the seeds 0 to N - 1.")]
TimeLimit = Annotated[float | None, _option("--time-limit", "SECONDS", "The limit of each run.")]
Generations = Annotated[
    int | None, _option("--generations", "N", "The heuristic's generations in each run.")
]
Method = Annotated[str | None, _option("--method", "auto|exact|heuristic", "As for solve.")]
Algorithm = Annotated[str | None, _option("--algorithm", ALGORITHMS, "As for solve.")]
TimeMeasure = Annotated[str, _option("--time-measure", "total|latest|waiting", "As for solve.")]
Workers = Annotated[
    int | None, _option("--workers", "N", "Local processes.  [default: one for each core]")
]
Scheduler = Annotated[
    str | None, _option("--scheduler", "ADDRESS", "Send the runs to this Dask scheduler.")
]


@app.command()
@reads_instance
def algorithms(
    out: Out,
    sources: Sources = None,
    sizes: Sizes = None,
    algorithms: Annotated[
        str | None,
        _option(
            "--algorithms",
            "A,B,...",
            "Of paper, moeadd, idbea, memetic and MODULE:FUNCTION.  "
            "[default: the first three; memetic with a variant or missed sites]",
        ),
    ] = None,
    without: Annotated[
        list[str] | None,
        _option(
            "--without",
            "A,B,...",
            "Add paper with each of these off: gaussian-mutation, adaptive-mutation, "
            "dynamic-crowding, greedy-start, all.",
        ),
    ] = None,
    seeds: Seeds = 5,
    time_measure: TimeMeasure = "total",
    versus: Versus = None,
    variant: Variants = None,
    time_limit: TimeLimit = None,
    generations: Generations = None,
    proof_time: Annotated[
        float,
        _option("--proof-time", "SECONDS", "For each instance's exact front or bound; 0 for none."),
    ] = 30,
    references: Annotated[
        list[Path] | None,
        _option("--reference", "FRONT", "A saved front, or a folder of them. Repeatable."),
    ] = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    force: Force = False,
    *,
    reading: Reading,
) -> None:
    """Table 2: heuristics at an equal budget, and their distance from the optimum.

    By default: 10 to 80 sites, and 2 s for each run.
    """
    options = dict(locals())
    options.update(algorithms=None if algorithms is None else _items(algorithms))
    options.update(without=_items(",".join(without or ())))
    options.update(references=references or ())
    _run("algorithms", **options)


@app.command()
@reads_instance
def modes(
    out: Out,
    sources: Sources = None,
    sizes: Sizes = None,
    method: Method = None,
    algorithm: Algorithm = None,
    seeds: Seeds = 1,
    time_measure: TimeMeasure = "total",
    versus: Versus = None,
    variant: Variants = None,
    time_limit: TimeLimit = None,
    generations: Generations = None,
    cost_weight: CostWeightOption = 0.5,
    workers: Workers = None,
    scheduler: Scheduler = None,
    force: Force = False,
    *,
    reading: Reading,
) -> None:
    """Table 3: simultaneous service against deliveries and pickups flown apart."""
    _run("modes", **locals())


@app.command()
@reads_instance
def sweep(
    out: Out,
    vary: Annotated[
        list[str],
        _option("--vary", "KEY=V1,V2,...", "A key of --set and its values. Repeatable."),
    ],
    sources: Sources = None,
    sizes: Sizes = None,
    method: Method = None,
    algorithm: Algorithm = None,
    seeds: Seeds = 1,
    time_measure: TimeMeasure = "total",
    versus: Versus = None,
    variant: Variants = None,
    time_limit: TimeLimit = None,
    generations: Generations = None,
    cost_weight: CostWeightOption = 0.5,
    workers: Workers = None,
    scheduler: Scheduler = None,
    force: Force = False,
    *,
    reading: Reading,
) -> None:
    """Figures 6 and 7: how the chosen plan answers to a parameter."""
    options = dict(locals())
    options["vary"] = {key: _items(text) for key, text in assignments("--vary", vary).items()}
    _run("sweep", **options)


@app.command()
@reads_instance
def formulations(
    out: Out,
    sources: Sources = None,
    sizes: Sizes = None,
    formulations: Annotated[
        str, _option("--formulations", "A,B,...", "Those to compare.")
    ] = "paper,compact,trips",
    objective: Annotated[str, _option("--objective", "both|cost|time", "As for solve.")] = "both",
    time_measure: TimeMeasure = "total",
    versus: Versus = None,
    variant: Variants = None,
    time_limit: TimeLimit = 60,
    workers: Workers = None,
    scheduler: Scheduler = None,
    force: Force = False,
    *,
    reading: Reading,
) -> None:
    """Size, root bound and time of each formulation, with and without the warm start."""
    options = dict(locals())
    options["formulations"] = _items(formulations)
    _run("formulations", **options)


def _run(
    study: str,
    *,
    out: Path,
    sources: list[str] | None,
    sizes: str | None,
    reading: Reading,
    **options: Any,
) -> None:
    """Run a study on a command's arguments, and print its tables."""
    from dlrp.bridge import studies
    from dlrp.bridge.studies.inputs import generated
    from dlrp.bridge.studies.workers import WORKER_DIED
    from dlrp.instances.errors import InputError
    from dlrp.instances.overrides import override
    from dlrp.instances.runtime.cores import usable_cores

    if not all(size.isdecimal() for size in _items(sizes or "")):
        raise InputError(f"--sizes {sizes}: write whole numbers, as in 10,20,30")
    numbers = None if sizes is None else [int(size) for size in _items(sizes)]
    instances = [reading.load_settled(source) for source in sources or ()]
    instances += [
        override(instance, assignments("--set", reading.overrides))
        for instance in generated(study, numbers, bool(instances))
    ]
    try:
        runs = getattr(studies, study)(
            instances, sizes=(), accept=reading.accept, out=out, on_progress=notify, **options
        )
    except KeyboardInterrupt:
        notify(f"Interrupted. The finished runs are in {out}; the same command resumes.")
        raise
    except studies.StudyError as error:
        notify(f"error: {error}. The finished runs are in {out}; the same command resumes.")
        raise typer.Exit(NO_RESULT) from None
    for line in (out / "table.md").read_text(encoding="utf-8").splitlines():
        typer.echo(printable(line))
    notify(f"Saved runs.csv, the tables and the charts in {out}")
    if failed := int((runs["status"] == "failed").sum()):
        notify(f"{count(failed, 'run')} failed: runs.csv says why, and the same command retries.")
    lost = sum(str(error).startswith(WORKER_DIED) for error in runs["error"])
    if failed == len(runs) or lost >= (options["workers"] or usable_cores()):
        raise typer.Exit(NO_RESULT)


def _items(text: str) -> list[str]:
    return [item.strip() for item in text.split(",") if item.strip()]
