"""The arguments and options that several commands share, and the loader for them."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from dlrp.cli.terminal import notify

if TYPE_CHECKING:
    from dlrp.instances.instance import Instance

InstanceArgument = Annotated[
    str,
    typer.Argument(metavar="INSTANCE", help="An instance file, or the name of a bundled example."),
]
SetOption = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="KEY=VALUE",
        help="Change the instance, as in drone.speed_m_s=15 or sites.pickup_kg=0. Repeatable.",
    ),
]
ColumnOption = Annotated[
    list[str] | None,
    typer.Option(
        "--column", metavar="FIELD=HEADER", help="Read a field from this column. Repeatable."
    ),
]
HospitalKindOption = Annotated[
    str | None,
    typer.Option(
        "--hospital-kind", metavar="VALUE", help="The kind that marks a table's hospitals."
    ),
]
CostWeightOption = Annotated[
    float,
    typer.Option(
        "--cost-weight", metavar="W", help="The weight of cost, 0 to 1, in the choice of one plan."
    ),
]
SeedOption = Annotated[int, typer.Option("--seed", metavar="N", help="The random seed.")]
ThreadsOption = Annotated[
    int | None, typer.Option("--threads", metavar="N", help="Cores to use.  [default: all]")
]
ResolutionOption = Annotated[
    float,
    typer.Option("--resolution", metavar="R", help="Objective values this close count as equal."),
]
SkipUnreachableOption = Annotated[
    bool, typer.Option("--skip-unreachable", help="Leave out the sites that no plan can serve.")
]
FrontOutOption = Annotated[
    Path | None,
    typer.Option("--out", metavar="FILE", help="Save the front as JSON whenever it improves."),
]
JsonOption = Annotated[bool, typer.Option("--json", help="Print the front as JSON, not a table.")]


def load_instance(
    source: str,
    changes: list[str] | None = None,
    columns: list[str] | None = None,
    hospital_kind: str | None = None,
) -> "Instance":
    """The instance that ``INSTANCE``, ``--set``, ``--column`` and ``--hospital-kind`` describe."""
    from dlrp.instances import read

    return read(
        source,
        overrides=assignments("--set", changes) or None,
        columns=assignments("--column", columns) or None,
        hospital_kind=hospital_kind,
        on_notice=notify,
    )


def assignments(option: str, texts: list[str] | None) -> dict[str, str]:
    """The values of a repeated ``KEY=VALUE`` option, by key. The last of a key wins."""
    from dlrp.instances.errors import InputError

    parts = [text.partition("=") for text in texts or ()]
    malformed = ["".join(part) for part in parts if not (part[0].strip() and part[1])]
    if malformed:
        raise InputError(*(f"{option} {text}: write it as NAME=VALUE" for text in malformed))
    return {key.strip(): value.strip() for key, _, value in parts}


def check_outputs(source: str, *outputs: Path | None) -> None:
    """Refuse, before any work, a file that cannot be written or that another argument names."""
    from dlrp.instances.errors import InputError
    from dlrp.instances.io.output import check_writable

    taken = {Path(source).resolve(): "the instance"} if Path(source).exists() else {}
    for path in filter(None, outputs):
        check_writable(path)
        if path.resolve() in taken:
            raise InputError(f"{path}: writing it would overwrite {taken[path.resolve()]}")
        taken[path.resolve()] = "another result of this command"
