"""The list of commands, and the one place where an error becomes a message and an exit status."""

from collections.abc import Sequence
from importlib import import_module
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

import dlrp
from dlrp.cli import options
from dlrp.cli.terminal import BAD_INPUT, NO_RESULT, complain

_MODULES = {
    **{name: name for name in ("solve", "replan", "design", "verify", "compare", "check")},
    **{name: name for name in ("report", "explain")},
    **dict.fromkeys(("generate", "convert", "export", "examples", "schema"), "files"),
    "compile": "compile",
}
"""Each command is the function of its name in a module of this folder."""

_SHORT_HELP = {"report": "Show a front as a web page, charts, a schedule or routes."}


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


def _print_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"dlrp {dlrp.__version__}")
        raise typer.Exit()


def _dlrp(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Plan medical drone deliveries: cost-time Pareto fronts, with proofs or certified gaps."""


def app_for(words: Sequence[str] = ()) -> typer.Typer:
    """With only the command that these words begin with, if any: all take 40 ms to set up."""
    app = typer.Typer(
        cls=_Commands,
        callback=_dlrp,
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
        epilog="To begin:  dlrp solve town-10",
    )
    named = [word for word in words[:1] if word in _MODULES]
    for name in named or _MODULES:
        module = import_module(f"dlrp.cli.{_MODULES[name]}")
        app.command(short_help=_SHORT_HELP.get(name))(getattr(module, name))
    if not named:
        app.add_typer(import_module("dlrp.cli.study").app, name="study")
    return app
