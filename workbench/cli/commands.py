"""The list of commands, and the one place where an error becomes a message and an exit status."""

from collections.abc import Sequence
from copy import copy
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

import dlrp
from dlrp.cli import (
    check,
    compare,
    compile,
    design,
    explain,
    files,
    options,
    replan,
    report,
    solve,
    study,
    verify,
)
from dlrp.cli.terminal import BAD_INPUT, NO_RESULT, complain


class _Commands(TyperGroup):
    def resolve_command(self, ctx: Any, args: list[str]) -> Any:
        options.refuse_repeats(self, ctx, args)
        ctx.meta["words"] = list(args)
        return super().resolve_command(ctx, args)

    def invoke(self, ctx: Any) -> Any:
        try:
            return super().invoke(ctx)
        except (typer.Exit, BrokenPipeError):
            raise
        except Exception as error:
            if not isinstance(error, OSError | dlrp.DlrpError):
                raise
            complain(error)
            status = NO_RESULT if isinstance(error, dlrp.NoPlanError) else BAD_INPUT
            raise typer.Exit(status) from None


app = typer.Typer(
    cls=_Commands,
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    epilog="To begin:  dlrp solve town-10",
)


def _print_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"dlrp {dlrp.__version__}")
        raise typer.Exit()


@app.callback()
def _dlrp(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Plan medical drone deliveries: cost-time Pareto fronts, with proofs or certified gaps."""


app.command()(solve.solve)
app.command()(replan.replan)
app.command()(design.design)
app.command()(verify.verify)
app.command()(compare.compare)
app.command()(check.check)
app.command(short_help="Show a front as a web page, charts, a schedule or routes.")(report.report)
app.command()(explain.explain)
app.command()(files.generate)
app.command()(files.convert)
app.command()(files.export)
app.command()(files.examples)
app.command()(files.schema)
app.command()(compile.compile)
app.add_typer(study.app, name="study")


def app_for(words: Sequence[str]) -> typer.Typer:
    """Only the command that these words begin with, if any. Setting up all takes 30 ms."""
    narrow = copy(app)
    named = (c for c in app.registered_commands if c.callback and c.callback.__name__ in words[:1])
    if commands := list(named):
        narrow.registered_commands, narrow.registered_groups = commands, []
    return narrow
