"""``dlrp solve``."""

from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

import dlrp
from dlrp.cli import options
from dlrp.cli.terminal import NO_RESULT


def _choice(names: str, meaning: str) -> Any:
    """An option that the library checks, so that the command and Python say the same."""
    return typer.Option(metavar=names, help=meaning)


@options.reads_instance
def solve(
    source: options.InstanceArgument,
    method: Annotated[
        str | None,
        _choice(
            "auto|exact|heuristic",
            "auto searches, then proves or bounds, for 60 s. exact does so without a limit. "
            "heuristic only searches, for 10 s.  [default: auto]",
        ),
    ] = None,
    formulation: Annotated[
        str | None,
        _choice("paper|compact|trips", "The proof's model. Implies exact.  [default: trips]"),
    ] = None,
    algorithm: Annotated[
        str | None,
        _choice(
            "memetic|paper|moeadd|idbea",
            "The heuristic. Alone, it implies --method heuristic.  [default: memetic]",
        ),
    ] = None,
    objective: Annotated[
        str, _choice("both|cost|time", "The whole front, or one end of it.")
    ] = "both",
    time_limit: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="In place of the method's own limit.")
    ] = None,
    generations: Annotated[
        int | None,
        typer.Option(metavar="N", help="The heuristic's length. Lifts its default time limit."),
    ] = None,
    seed: options.SeedOption = 0,
    threads: options.ThreadsOption = None,
    start: Annotated[
        Path | None,
        typer.Option(metavar="FRONT", help="Resume from this front's plans and proofs."),
    ] = None,
    no_warm_start: Annotated[
        bool, typer.Option("--no-warm-start", help="Prove without running the heuristic first.")
    ] = False,
    solver: Annotated[
        str, typer.Option(metavar="NAME", help="A MIP solver that Pyomo drives.")
    ] = "highs",
    resolution: options.ResolutionOption = 0.01,
    cost_weight: options.CostWeightOption = 0.5,
    skip_unreachable: options.SkipUnreachableOption = False,
    *,
    reading: options.Reading,
    out: options.FrontOutOption = None,
    report: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Also write a report, such as an .html file."),
    ] = None,
    as_json: options.JsonOption = False,
) -> None:
    """Find the cost-time front, and prove or bound it."""
    from dlrp.bridge.settings import settle
    from dlrp.cli import session, tables

    choices: dict[str, Any] = {
        "method": method,
        "formulation": formulation,
        "algorithm": algorithm,
        "objective": objective,
        "time_limit": time_limit,
        "generations": generations,
        "seed": seed,
        "threads": threads,
        "warm_start": not no_warm_start,
        "solver": solver,
        "resolution": resolution,
    }
    limit = settle(**choices).time_limit
    if not 0 <= cost_weight <= 1:
        raise dlrp.InputError(f"--cost-weight is {cost_weight}; it must be from 0 to 1")
    options.check_outputs(source, out, report)
    instance = reading.load(source)
    if report:
        from dlrp.reports import check_report

        check_report(instance, report)
    front = session.run(
        partial(dlrp.solve, instance, start=start, skip_unreachable=skip_unreachable, **choices),
        partial(tables.solution, instance, cost_weight=cost_weight),
        limit=limit,
        out=out,
        as_json=as_json,
    )
    if not front.points:
        raise typer.Exit(NO_RESULT)
    if report:
        dlrp.report(instance, front, report, cost_weight=cost_weight)
