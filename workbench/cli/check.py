"""``dlrp check``."""

from pathlib import Path
from typing import Annotated

import typer

from dlrp.cli.terminal import NO_RESULT, notify
from dlrp.text import printable


def check(
    certificate: Annotated[
        Path | None,
        typer.Argument(metavar="CERTIFICATE", help="A file that --certificate wrote."),
    ] = None,
    source: Annotated[
        bool, typer.Option("--source", help="Print the checker, a program that needs no dlrp.")
    ] = False,
    anyway: Annotated[
        bool, typer.Option("--anyway", help="Check even if that would take over an hour.")
    ] = False,
) -> None:
    """Confirm a certificate, with none of the solvers' code."""
    from dlrp.instances.errors import InputError
    from dlrp.mip.certificate import checking

    if source == (certificate is not None):
        raise InputError("give either a CERTIFICATE to check, or --source")
    if certificate is None:
        return typer.echo(checking.source(), nl=False)
    verdict = checking.check(certificate, anyway=anyway, on_notice=notify)
    print("\n".join(map(printable, verdict.text.splitlines())))
    if not verdict:
        raise typer.Exit(NO_RESULT)
