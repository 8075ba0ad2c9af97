"""``dlrp explain``: the model's equations, and what breaks without each constraint."""

import sys
from typing import Annotated

import typer

import dlrp
from dlrp.cli import options


@options.reads_instance
def explain(
    words: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[NUMBER | WORD]",
            help="An equation, 1 to 37, or a word such as battery. Without it, list them.",
        ),
    ] = None,
    source: Annotated[
        str | None,
        typer.Option(
            "--instance",
            metavar="INSTANCE",
            help="A file or bundled example, in place of the equation's own tiny instance.",
        ),
    ] = None,
    *,
    reading: options.Reading,
) -> None:
    """Show an equation of the model, and what breaks without it."""
    from dlrp.instances.errors import InputError
    from dlrp.teaching.notation import spelt_out

    instance = None
    if source is not None:
        instance = reading.load(source)
    elif given := reading.arguments():
        raise InputError(f"{given[0]} needs --instance")
    text = str(dlrp.explain(" ".join(words) if words else None, instance))
    has_signs = (sys.stdout.encoding or "utf").lower().startswith("utf")
    print(text if has_signs else spelt_out(text))
