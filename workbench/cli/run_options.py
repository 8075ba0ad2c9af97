"""The options that the commands which solve have in common."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from dlrp.cli.terminal import stdout_to_stderr

if TYPE_CHECKING:
    from dlrp.instances.instance import Instance
    from dlrp.instances.variants.sources import Source

ALGORITHMS = "memetic|paper|moeadd|idbea|MODULE:FUNCTION"

TimeMeasure = Annotated[
    str | None,
    typer.Option(
        "--time-measure",
        metavar="total|latest|waiting",
        help="Add up the drones' last returns, take the latest, or add up the sites' waits.  "
        "[default: that of a given front, or total]",
    ),
]
Versus = Annotated[
    str | None,
    typer.Option(
        "--versus",
        metavar="unmet|worst-unmet",
        help="In place of time, the missed share of all priority, or of the worst-off group's.",
    ),
]
Variants = Annotated[
    list[str] | None,
    typer.Option(
        "--variant",
        metavar="FILE",
        help="Python with rules of your own: edit(model), trip_cost(trip) or both. Repeatable.",
    ),
]
Network = Annotated[
    Path | None,
    typer.Option(
        "--network", metavar="FILE", help="Only this design's drones fly, with no fixed costs."
    ),
]
Threads = Annotated[
    int | None, typer.Option("--threads", metavar="N", help="Cores to use.  [default: all]")
]
Resolution = Annotated[
    float | None,
    typer.Option(
        "--resolution",
        metavar="R",
        help="Objective values this close count as equal.  [default: 0.01, scaled with prices]",
    ),
]
SkipUnreachable = Annotated[
    bool, typer.Option("--skip-unreachable", help="Leave out the sites that no plan can serve.")
]
Report = Annotated[
    Path | None,
    typer.Option("--report", metavar="FILE", help="Also write a report, such as an .html file."),
]
FrontOut = Annotated[
    Path | None,
    typer.Option("--out", metavar="FILE", help="Save the front as JSON whenever it improves."),
]
Certificate = Annotated[
    Path | None,
    typer.Option(
        "--certificate", metavar="FILE", help="Also write a proof for `dlrp check`; .gz zips it."
    ),
]
Json = Annotated[bool, typer.Option("--json", help="Print the result as JSON, not a table.")]
Verbose = Annotated[
    bool, typer.Option("--verbose", help="Print the solvers' log on standard error.")
]


def load_variants(given: list[str] | None) -> "tuple[Source, ...]":
    """Run the files of ``--variant``, once. What they print must not spoil ``--json``."""
    from dlrp.instances.variants.sources import load

    with stdout_to_stderr():
        return load(given)


def under(network: Path | None, day: "Instance") -> "tuple[Instance, list[Any]]":
    """The day as ``--network`` leaves it, and the variants that go with that.

    Tables and reports must show the day as it is solved, so the commands do this themselves.
    """
    from dlrp.bridge.networks.limiting import under_network

    if network is None:
        return day, []
    instance, limits = under_network(day, network)
    return instance.with_reading(sources=(*day.sources, network.resolve())), limits
