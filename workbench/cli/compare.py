"""``dlrp compare``."""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

import typer

import dlrp
from dlrp.cli import options, run_options
from dlrp.cli.terminal import NO_RESULT, notify
from dlrp.text import aligned

_TABLES, _FIGURES = ("comparison.json", "comparison.csv"), ("fronts.png", "fronts.pdf")


@options.reads_instance
def compare(
    source: options.InstanceArgument,
    paths: Annotated[
        list[Path],
        typer.Argument(metavar="FRONT...", help="Fronts, in any form that verify takes."),
    ],
    reference: Annotated[
        Path | None,
        typer.Option(metavar="FRONT", help="The front to measure against.  [default: solve one]"),
    ] = None,
    time_limit: Annotated[
        float | None,
        typer.Option(metavar="SECONDS", help="Time to spend on the reference.  [default: 60]"),
    ] = None,
    time_measure: run_options.TimeMeasure = None,
    versus: run_options.Versus = None,
    variant: run_options.Variants = None,
    seed: options.SeedOption = 0,
    threads: run_options.Threads = None,
    resolution: run_options.Resolution = None,
    *,
    reading: options.Reading,
    out: Annotated[
        Path | None,
        typer.Option(metavar="FOLDER", help="Save the reference, the table and a figure."),
    ] = None,
    force: options.ForceOption = False,
    as_json: run_options.Json = False,
    verbose: run_options.Verbose = False,
) -> None:
    """Measure several fronts against one reference."""
    from dlrp.bridge.arguments import make_folder
    from dlrp.bridge.settings import settle
    from dlrp.cli import session

    choices: dict[str, Any] = {"time_limit": time_limit, "time_measure": time_measure}
    choices |= {"seed": seed, "threads": threads, "resolution": resolution}
    choices |= {"versus": versus, "variant": run_options.load_variants(variant)}
    settings = settle(**choices)
    limit, instance = settings.time_limit, reading.load_settled(source)
    solved = out / "reference.json" if out and not reference else None
    inputs = [*instance.sources, *settings.code_files, *paths, *([reference] if reference else [])]
    if out:
        make_folder(out)
        options.check_outputs([(solved, "front")], inputs, force)
        options.check_outputs([(out / name, "comparison") for name in _TABLES], inputs, force)
        options.check_outputs([(out / name, "report") for name in _FIGURES], inputs, force)
    choices |= {"reference": reference, "hidden": reading.hidden}
    made: list[dlrp.Comparison] = []

    def work(**listeners: Any) -> "dlrp.Front":
        made.append(dlrp.compare(instance, paths, **choices, **listeners))
        for note in made[0].notes:
            listeners["on_notice"](note)
        return made[0].reference

    def describe(_: object) -> Iterator[str]:
        """After Ctrl-C there is only the reference so far, and nothing to print."""
        for comparison in made:
            yield from comparison.to_json().split("\n") if as_json else _table(comparison)

    file = session.front_file(solved, inputs)
    _, status = session.run(
        work, describe, limit=limit, out=file, as_json=as_json, verbose=verbose, with_notes=False
    )
    if status:
        raise typer.Exit(status)
    if out:
        _save(instance, made[0], out)
    elif not reference:
        notify("To keep this reference for --reference, add --out FOLDER.")
    if not made[0].reference.points:
        raise typer.Exit(NO_RESULT)


def _table(comparison: "dlrp.Comparison") -> Iterator[str]:
    from dlrp.cli.tables import headline

    def percent(share: float | None) -> str:
        return "-" if share is None else f"{share:.2%}"

    yield f"Reference, {comparison.reference.status}: {headline(comparison.reference)}."
    yield ""
    rows = [["front", "points", "broken", "hypervolume", "epsilon", "mean gap"]]
    for row in comparison.measures:
        counts = row["name"], str(row["points"]), str(row["broken"]), f"{row['hypervolume']:.4f}"
        rows.append([*counts, percent(row["epsilon"]), percent(row["mean_gap"])])
    yield from aligned(rows, left=[0])


def _save(instance: "dlrp.Instance", comparison: "dlrp.Comparison", out: Path) -> None:
    from dlrp.bridge.arguments import distinct_names
    from dlrp.instances.io.output import replacing, write_table

    document, table = _TABLES
    with replacing(out / document) as path:
        path.write_text(comparison.to_json(), encoding="utf-8")
    write_table(comparison.measures, out / table)
    names = distinct_names(["reference", *comparison.fronts])
    fronts = zip(names, (comparison.reference, *comparison.fronts.values()), strict=True)
    if drawn := {name: front for name, front in fronts if front.points}:
        for name in _FIGURES:
            dlrp.report(instance, drawn, out / name, chart="front", force=True)
    notify(f"Saved the comparison and its figure in {out}")
