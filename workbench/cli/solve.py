"""``dlrp solve``."""

import shlex
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

import dlrp
from dlrp.cli import options, run_options
from dlrp.cli.terminal import INTERRUPTED, NO_RESULT, notify


def _choice(names: str, meaning: str) -> Any:
    """An option that the library checks, so that the command and Python say the same."""
    return typer.Option(metavar=names, help=meaning)


@options.reads_instance
def solve(
    context: typer.Context,
    source: options.InstanceArgument,
    method: Annotated[
        str | None,
        _choice(
            "auto|exact|heuristic",
            "auto searches and proves or bounds, for 60 s. exact does so without a limit. "
            "heuristic only searches, for 10 s.  [default: auto]",
        ),
    ] = None,
    formulation: Annotated[
        str | None,
        _choice(
            "paper|compact|trips|subsets",
            "The proof's model. Implies exact.  [default: subsets if small, else trips]",
        ),
    ] = None,
    algorithm: Annotated[
        str | None,
        _choice(
            run_options.ALGORITHMS,
            "The heuristic. Alone, it implies --method heuristic.  [default: memetic]",
        ),
    ] = None,
    objective: Annotated[
        str, _choice("both|cost|time", "The whole front, or one end of it.")
    ] = "both",
    time_measure: run_options.TimeMeasure = None,
    versus: run_options.Versus = None,
    variant: run_options.Variants = None,
    network: run_options.Network = None,
    time_limit: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="In place of the method's own limit.")
    ] = None,
    generations: Annotated[
        int | None,
        typer.Option(metavar="N", help="The heuristic's length. Lifts its default time limit."),
    ] = None,
    seed: options.SeedOption = 0,
    threads: run_options.Threads = None,
    start: Annotated[
        Path | None,
        typer.Option(metavar="FRONT", help="Resume from this front's plans and proofs."),
    ] = None,
    no_warm_start: Annotated[
        bool, typer.Option("--no-warm-start", help="Prove without running the heuristic.")
    ] = False,
    solver: Annotated[
        str, typer.Option(metavar="NAME", help="A MIP solver that Pyomo drives.")
    ] = "highs",
    resolution: run_options.Resolution = None,
    cost_weight: options.CostWeightOption = 0.5,
    skip_unreachable: run_options.SkipUnreachable = False,
    serve_most: Annotated[
        bool,
        typer.Option(
            "--serve-most", help="If not all can be served, leave out the least priority."
        ),
    ] = False,
    *,
    reading: options.Reading,
    out: run_options.FrontOut = None,
    report: run_options.Report = None,
    certificate: run_options.Certificate = None,
    force: options.ForceOption = False,
    as_json: run_options.Json = False,
    verbose: run_options.Verbose = False,
) -> None:
    """Find the cost-time front, and prove or bound it."""
    from dlrp.bridge.settings import settle
    from dlrp.cli import saving, session, tables

    choices: dict[str, Any] = {
        "method": method,
        "formulation": formulation,
        "algorithm": algorithm,
        "objective": objective,
        "time_measure": time_measure,
        "versus": versus,
        "variant": run_options.load_variants(variant),
        "time_limit": time_limit,
        "generations": generations,
        "seed": seed,
        "threads": threads,
        "warm_start": not no_warm_start,
        "solver": solver,
        "resolution": resolution,
    }
    settings = settle(**choices)
    if not 0 <= cost_weight <= 1:
        raise dlrp.InputError(f"--cost-weight is {cost_weight}; it must be from 0 to 1")
    instance, limits = run_options.under(network, reading.load_settled(source))
    choices["variant"] = [*choices["variant"], *limits]
    inputs = [*instance.sources, *settings.code_files]
    file = session.front_file(out, [*inputs, *([start] if start else [])])
    options.check_outputs(
        [(out, "front"), (report, "report"), (certificate, "certificate")], inputs, force
    )
    # Only --out may be the --start, since only it keeps what that holds.
    options.check_outputs([(report, "report"), (certificate, "certificate")], [start], force)
    if report:
        from dlrp.reports import check_report

        check_report(instance, report, force=force)
    choices |= {"start": start, "skip_unreachable": skip_unreachable, "serve_most": serve_most}

    def describe(front: "dlrp.Front") -> Iterator[str]:
        yield from tables.solution(instance, front, cost_weight)
        yield from _remedies(instance, front, context.meta["words"])

    work = partial(
        dlrp.solve, instance, certificate=certificate, hidden=reading.hidden, force=force, **choices
    )
    front, status = session.run(
        work,
        None if as_json else describe,
        limit=settings.time_limit,
        out=file,
        as_json=as_json,
        verbose=verbose,
    )
    for line in _remedies(instance, front, context.meta["words"]) if as_json else ():
        notify(line)
    for line in front.run["assumed"] if front.points else ():
        notify(line)
    if report and status != INTERRUPTED:
        with suppress(dlrp.NoPlanError):  # the file then says why there is no plan
            dlrp.report(instance, front, report, cost_weight=cost_weight, force=force)
    elif report and report.is_file():
        moved = report.rename(saving.free_previous(report))
        notify(f"No report was written. That of the earlier run is now in {moved}.")
    if status or not front.points:
        raise typer.Exit(status or NO_RESULT)


def _remedies(
    instance: "dlrp.Instance", front: "dlrp.Front", words: Sequence[str]
) -> Iterator[str]:
    """Each remedy as a sentence, and as the user's own command with the change added."""
    from dlrp.bridge.remedies import sentence

    if front.remedies:
        yield ""
        yield "Each of these gives a plan:"
    for remedy in front.remedies:
        command = ["dlrp"]
        for word in words:
            # A key may be set only once.
            if word.removeprefix("--set=").partition("=")[0].strip() not in remedy.overrides:
                command.append(word)
            elif command[-1] == "--set":
                command.pop()
        for key, value in remedy.overrides.items():
            command += ["--set", f"{key}={value}"]
        if set(remedy.skipped) - set(front.skipped) and "--serve-most" not in words:
            command.append("--serve-most")
        yield f"  {sentence(remedy, instance.start_time)}"
        # More drones take another network, which no --set gives.
        fleet = any(key.endswith(("max_drones", "available")) for key in remedy.overrides)
        if not (fleet and any(word.partition("=")[0] == "--network" for word in words)):
            yield f"    {shlex.join(command)}"
