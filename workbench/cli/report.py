"""``dlrp report``: fronts as a web page, charts, a schedule or routes."""

from pathlib import Path
from typing import Annotated

import typer

from dlrp.cli import options, run_options
from dlrp.cli.terminal import notify


@options.reads_instance
def report(
    source: options.InstanceArgument,
    paths: Annotated[
        list[Path],
        typer.Argument(metavar="FRONT...", help="A front file, or several to overlay."),
    ],
    out: Annotated[
        Path,
        typer.Option(
            metavar="FILE",
            help="A page (.html), charts (.png, .svg, .pdf), the schedule (.csv, .xlsx) "
            "or the routes (.geojson).",
        ),
    ],
    cost_weight: options.CostWeightOption = 0.5,
    point: Annotated[
        int | None,
        typer.Option(metavar="N", help="Show this point, counted from 1, not the eq. 37 choice."),
    ] = None,
    chart: Annotated[
        str | None,
        typer.Option(
            metavar="NAME", help="Draw only one chart: front, map, timeline, load, battery, costs."
        ),
    ] = None,
    labels: Annotated[
        list[str] | None,
        typer.Option("--label", metavar="TEXT", help="Name the fronts, in order. Repeatable."),
    ] = None,
    variant: run_options.Variants = None,
    network: run_options.Network = None,
    force: options.ForceOption = False,
    *,
    reading: options.Reading,
) -> None:
    """Show a front and its plans: an offline web page, charts, a schedule or routes."""
    from dlrp import reports
    from dlrp.bridge.privacy import front_names
    from dlrp.instances.errors import InputError
    from dlrp.instances.io.front_files import read_front

    names = labels or front_names(paths)
    if len(names) != len(paths) or (labels and len(set(labels)) < len(labels)):
        raise InputError("give a different --label for each front, or none")
    instance, limits = run_options.under(network, reading.load(source))
    options.check_outputs([(out, "report")], [*instance.sources, *paths], force)
    reports.check_report(instance, out, chart, force=force)
    fronts = {
        name: read_front(path, instance, hidden=reading.hidden)
        for name, path in zip(names, paths, strict=True)
    }
    points = [each for front in fronts.values() for each in (*front.points, *front.better)]
    if point is not None and not 1 <= point <= len(points):
        raise InputError(f"--point {point}: there is no such point among the {len(points)} given")
    shown = None if point is None else points[point - 1]
    reports.report(
        instance,
        fronts,
        out,
        cost_weight,
        point=shown,
        chart=chart,
        force=force,
        variant=[*run_options.load_variants(variant), *limits],
    )
    notify(f"Wrote {out}")
