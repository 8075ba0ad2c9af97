"""``dlrp design``."""

import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated

import typer

import dlrp
from dlrp.cli import options, run_options
from dlrp.cli.terminal import INTERRUPTED, NO_RESULT, complain, notify, private, stdout_to_stderr
from dlrp.text import aligned, printable


@options.reads_instance
def design(
    sources: Annotated[
        list[str],
        typer.Argument(metavar="DAY...", help="An instance for each day, or places for --orders."),
    ],
    weight: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=W", help="That day counts W times. Repeatable."),
    ] = None,
    outage: Annotated[
        float, typer.Option(metavar="P", help="The share of days that each open hospital is out.")
    ] = 0.0,
    network: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Try this design's network on the days.")
    ] = None,
    variant: Annotated[
        list[str] | None,
        typer.Option(metavar="FILE", help="Python with your own trip_cost(trip). Repeatable."),
    ] = None,
    time_limit: Annotated[
        float, typer.Option(metavar="SECONDS", help="For the whole design.")
    ] = 600.0,
    threads: run_options.Threads = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Solve the days on this Dask cluster.")
    ] = None,
    *,
    reading: options.Reading,
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Save the design as JSON. A stopped run then resumes."),
    ] = None,
    report: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Also write an .html report.")
    ] = None,
    force: options.ForceOption = False,
    as_json: run_options.Json = False,
) -> None:
    """Choose one network of hospitals and drones for many days."""
    from dlrp.bridge.design.designing import DesignInterrupted
    from dlrp.bridge.studies.workers import StudyError
    from dlrp.cli.progress import showing_progress
    from dlrp.instances.io.json.design_json import design_to_json
    from dlrp.reports.design import check_design_report, report_design

    variants, days = run_options.load_variants(variant), _days(sources, reading)
    instances = days.values() if isinstance(days, dict) else days
    inputs = [source for day in instances for source in day.sources]
    inputs += filter(None, [network, *(source.path for source in variants)])
    options.check_outputs([(out, "design"), (report, "report")], inputs, force)
    if report:
        check_design_report(report, inputs, force)
    status, limit = 0, time_limit if 0 < time_limit < float("inf") else None
    try:
        with stdout_to_stderr(), showing_progress(sys.stderr, limit, False) as progress:
            result = dlrp.design(
                days,
                weights=_weights(weight),
                outage=outage,
                network=network,
                variant=variants,
                time_limit=time_limit,
                threads=threads,
                scheduler=scheduler,
                out=out,
                force=force,
                on_notice=progress.notice,
                on_progress=progress.activity,
            )
    except DesignInterrupted as stop:
        result, status = stop.design, INTERRUPTED
        notify(f"Interrupted.{' The same command resumes.' if out else ''}")
    except StudyError as error:
        complain(error)
        raise typer.Exit(NO_RESULT) from None
    for note in result.notes:
        notify(note)
    with private(sys.stdout, "utf-8" if as_json else None) as stream:
        lines = [design_to_json(result).rstrip()] if as_json else map(printable, _lines(result))
        print("\n".join(lines), file=stream)
    if report and not (report.is_file() and (status or result.cost is None)):
        report_design(result, report, force)
    elif report:
        notify(f"{report} is left as it was.")
    if status or result.cost is None:
        raise typer.Exit(status or NO_RESULT)


def _days(
    sources: list[str], reading: options.Reading
) -> "list[dlrp.Instance] | dict[str, dlrp.Instance]":
    from dlrp.instances.loading import read_days

    notices: list[str] = []
    keywords = {**reading.keywords(), "on_notice": notices.append}
    if reading.orders is not None and len(sources) > 1:
        raise dlrp.InputError("with --orders, the log has the days: give one instance of places")
    days = (
        [dlrp.read(source, **keywords) for source in sources]
        if reading.orders is None
        else read_days(sources[0], **keywords)
    )
    for notice in dict.fromkeys(notices):
        notify(notice)
    return days


def _weights(texts: list[str] | None) -> dict[str, float]:
    weights = {}
    for name, text in options.assignments("--weight", texts).items():
        try:
            weights[name] = float(text)
        except ValueError:
            raise dlrp.InputError(f"--weight {name}={text}: the weight is not a number") from None
    return weights


def _lines(result: "dlrp.Design") -> Iterator[str]:
    from dlrp.reports.design import content

    yield from content.summary(result)
    days = [content.day_table(result, with_outages=False)] if result.given else []
    for table in (*content.tables(result), *days):
        yield from ("", table.title)
        rows = [list(map(printable, row)) for row in table.rows]
        for number, line in enumerate(aligned(rows, left=table.words)):
            yield f"{'*' if number == table.marked else ' '} {line}"
