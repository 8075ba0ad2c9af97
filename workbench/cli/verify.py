"""``dlrp verify``."""

from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

import dlrp
from dlrp.cli import options
from dlrp.cli.terminal import NO_RESULT


@options.reads_instance
def verify(
    source: options.InstanceArgument,
    given: Annotated[
        Path, typer.Argument(metavar="FRONT", help="Plans or (cost, time_s) pairs, as JSON or CSV.")
    ],
    check_only: Annotated[
        bool, typer.Option("--check-only", help="Re-score the plans, and look for no bounds.")
    ] = False,
    time_limit: Annotated[
        float | None,
        typer.Option(metavar="SECONDS", help="Time to spend on bounds.  [default: 60]"),
    ] = None,
    seed: options.SeedOption = 0,
    threads: options.ThreadsOption = None,
    resolution: options.ResolutionOption = 0.01,
    skip_unreachable: options.SkipUnreachableOption = False,
    *,
    reading: options.Reading,
    out: options.FrontOutOption = None,
    as_json: options.JsonOption = False,
) -> None:
    """Check any solver's front, and bound its gaps."""
    from dlrp.bridge.settings import settle
    from dlrp.cli import session, tables

    choices: dict[str, Any] = {
        "time_limit": time_limit,
        "seed": seed,
        "threads": threads,
        "resolution": resolution,
    }
    limit = settle(**choices).time_limit
    options.check_outputs(source, out)
    instance = reading.load(source)
    choices |= {"check_only": check_only, "skip_unreachable": skip_unreachable}
    front = session.run(
        partial(dlrp.verify, instance, given, **choices),
        partial(tables.verdict, instance),
        limit=limit,
        out=out,
        as_json=as_json,
    )
    if not front.points or any(point.violations for point in front):
        raise typer.Exit(NO_RESULT)
