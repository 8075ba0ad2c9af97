"""The commands that make or describe files: generate, convert, export, examples and schema."""

import json
from pathlib import Path
from typing import Annotated, Literal

import typer

import dlrp
from dlrp.cli import options, run_options
from dlrp.cli.terminal import notify
from dlrp.text import aligned, count


def generate(
    sites: Annotated[int, typer.Option(metavar="N", help="The number of sites.")],
    hospitals: Annotated[
        int | None,
        typer.Option(metavar="N", help="Candidate hospitals.  [default: the paper's proportion]"),
    ] = None,
    shape: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="The kind of day: city, shifts, rural, samples, stocks, parcels, cold, "
            "orders or scarce.",
        ),
    ] = None,
    seed: options.SeedOption = 0,
    changes: options.SetOption = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help=".json, .csv or .xlsx.  [default: print JSON]"),
    ] = None,
    force: options.ForceOption = False,
) -> None:
    """Draw a random instance like the paper's, or of another shape."""
    from dlrp.instances.io.json.instance_json import instance_to_json

    instance = dlrp.generate(sites, hospitals, seed, shape)
    if changes:
        instance = dlrp.override(instance, options.assignments("--set", changes))
    if out:
        _write(instance, out, force)
    else:
        typer.echo(instance_to_json(instance).rstrip())


@options.reads_instance
def convert(
    source: options.InstanceArgument,
    reading: options.Reading,
    out: Annotated[Path, typer.Option(metavar="FILE", help=".json, .csv, .tsv or .xlsx.")],
    force: options.ForceOption = False,
) -> None:
    """Write an instance in another format."""
    _write(reading.load(source), out, force)


@options.reads_instance
def export(
    source: options.InstanceArgument,
    reading: options.Reading,
    out: Annotated[Path, typer.Option(metavar="FILE", help=".lp or .mps.")],
    formulation: Annotated[
        Literal["paper", "compact"], typer.Option(help="The model to write.")
    ] = "paper",
    objective: Annotated[Literal["cost", "time"], typer.Option(help="What to minimise.")] = "cost",
    time_measure: Annotated[
        Literal["total", "latest", "waiting"], typer.Option(help="As for solve.")
    ] = "total",
    versus: run_options.Versus = None,
    variant: run_options.Variants = None,
    strengthen: Annotated[
        bool, typer.Option("--strengthen", help="Add the rows that solve adds.")
    ] = False,
    force: options.ForceOption = False,
) -> None:
    """Write the MIP for another solver, with readable names."""
    from dlrp.bridge.settings import require_no_trip_cost, settle

    settings = settle(time_measure=time_measure, versus=versus, variant=variant)
    require_no_trip_cost(settings.variants, "export")
    instance = reading.load_settled(source)
    options.check_outputs([(out, "model")], [*instance.sources, *settings.code_files], force)
    dlrp.mip.export(
        instance,
        out,
        formulation,
        strengthen=strengthen,
        objective=objective,
        time_measure=time_measure,
        variant=settings.variants or None,
        versus=versus,
        force=force,
    )
    aim = "the second objective" if objective == "time" and (versus or variant) else objective
    notify(f"Wrote {out}: the {formulation} formulation, minimising {aim}.")


def examples() -> None:
    """List the bundled instances."""
    from dlrp.instances.examples import log_names

    rows = [("name", "sites", "hospitals", "positions")]
    for name in dlrp.example_names():
        instance = dlrp.read(name)
        positions = "x, y" if instance.places[0].lat is None else "lat, lon"
        rows.append((name, str(len(instance.sites)), str(len(instance.hospitals)), positions))
    typer.echo("\n".join(aligned(rows, left=[0, 3])))
    typer.echo(f"\nLogs for --orders: {', '.join(log_names())}")


def schema(
    kind: Annotated[
        Literal["instance", "front", "design"], typer.Argument(help="Which file.")
    ] = "instance",
) -> None:
    """Print the JSON Schema of instance, front or design files."""
    typer.echo(json.dumps(dlrp.schema(kind), indent=2))


def _write(instance: "dlrp.Instance", out: Path, force: bool) -> None:
    dlrp.write(instance, out, force=force)
    sites, hospitals = len(instance.sites), len(instance.hospitals)
    notify(f"Wrote {out}: {count(sites, 'site')} and {count(hospitals, 'candidate hospital')}.")
