"""``dlrp verify``."""

from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

import dlrp
from dlrp.cli import options, run_options
from dlrp.cli.terminal import NO_RESULT


@options.reads_instance
def verify(
    source: options.InstanceArgument,
    given: Annotated[
        Path, typer.Argument(metavar="FRONT", help="Plans or (cost, time_s) pairs, or a .sol file.")
    ],
    check_only: Annotated[
        bool, typer.Option("--check-only", help="Re-score the plans, and look for no bounds.")
    ] = False,
    reference: Annotated[
        Path | None,
        typer.Option(metavar="FRONT", help="Reuse this saved front's proof, and solve nothing."),
    ] = None,
    time_measure: run_options.TimeMeasure = None,
    versus: run_options.Versus = None,
    variant: run_options.Variants = None,
    network: run_options.Network = None,
    time_limit: Annotated[
        float | None,
        typer.Option(metavar="SECONDS", help="Time to spend on bounds.  [default: 60]"),
    ] = None,
    seed: options.SeedOption = 0,
    threads: run_options.Threads = None,
    resolution: run_options.Resolution = None,
    skip_unreachable: run_options.SkipUnreachable = False,
    serve_most: Annotated[
        bool, typer.Option("--serve-most", help="Accept the front's choice of sites to skip.")
    ] = False,
    *,
    reading: options.Reading,
    out: run_options.FrontOut = None,
    certificate: run_options.Certificate = None,
    force: options.ForceOption = False,
    as_json: run_options.Json = False,
    verbose: run_options.Verbose = False,
) -> None:
    """Check any solver's front, and bound its gaps."""
    from dlrp.bridge.settings import settle
    from dlrp.cli import session, tables

    choices: dict[str, Any] = {
        "time_measure": time_measure,
        "versus": versus,
        "variant": run_options.load_variants(variant),
        "time_limit": time_limit,
        "seed": seed,
        "threads": threads,
        "resolution": resolution,
    }
    settings = settle(**choices)
    instance, limits = run_options.under(network, reading.load_settled(source))
    choices["variant"] = [*choices["variant"], *limits]
    inputs = [*instance.sources, *settings.code_files, given, *([reference] if reference else [])]
    options.check_outputs([(out, "front"), (certificate, "certificate")], inputs, force)
    choices |= {"check_only": check_only, "skip_unreachable": skip_unreachable}
    choices |= {"reference": reference, "serve_most": serve_most, "certificate": certificate}
    front, status = session.run(
        partial(dlrp.verify, instance, given, hidden=reading.hidden, force=force, **choices),
        None if as_json else partial(tables.verdict, instance),
        limit=settings.time_limit,
        out=session.front_file(out, inputs),
        as_json=as_json,
        verbose=verbose,
    )
    if status or not front.points or any(point.violations for point in front):
        raise typer.Exit(status or NO_RESULT)
