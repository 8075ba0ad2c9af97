"""The options that the commands which solve have in common."""

from pathlib import Path
from typing import Annotated

import typer

ALGORITHMS = "memetic|paper|moeadd|idbea|MODULE:FUNCTION"

TimeMeasure = Annotated[
    str | None,
    typer.Option(
        "--time-measure",
        metavar="total|latest",
        help="Add up the drones' last returns, or take the latest.  "
        "[default: that of a given front, or total]",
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
