"""What ``solve``, ``verify`` and ``compare`` share: progress, saving and the result."""

import sys
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path

import typer

import dlrp
from dlrp import instances
from dlrp.cli.progress import showing_progress
from dlrp.cli.terminal import BAD_INPUT, INTERRUPTED, complain, private, stdout_to_stderr
from dlrp.instances.errors import DlrpError, InputError
from dlrp.instances.results.front import Front
from dlrp.text import printable

_NOT_JSON = (".csv", ".tsv", ".xlsx", ".html", ".png", ".svg", ".pdf", ".geojson")


def run(
    work: Callable[..., Front],
    describe: Callable[[Front], Iterable[str]] | None,
    *,
    limit: float | None,
    out: Path | None,
    as_json: bool,
    with_notes: bool = True,
) -> Front:
    """Run ``work`` with the three listeners, then save its front and print it.

    Without ``describe`` the front is printed as JSON.

    After Ctrl-C or a failed save it still prints, and then leaves with the status for that.
    """
    status = 0
    if out and out.suffix.lower() in _NOT_JSON:
        raise InputError(f"{out}: --out saves the front as JSON; `dlrp report` makes other files")
    encoding = "utf-8" if as_json else None
    with private(sys.stdout, encoding) as results, private(sys.stderr) as notices:
        with stdout_to_stderr(), showing_progress(notices, limit) as progress:

            def keep(front: Front) -> None:
                progress.found(front)
                # A pipe gets the last front only. A full disk is reported by the last save.
                if out and (out.is_file() or not out.exists()):
                    with suppress(DlrpError, OSError):
                        instances.write_front(front, out)

            try:
                front = work(
                    on_notice=progress.notice, on_progress=progress.activity, on_front=keep
                )
            except dlrp.Interrupted as stop:
                front, status = stop.front, INTERRUPTED
            for note in front.notes if with_notes else ():
                progress.notice(note)
        if status == INTERRUPTED and not front.points and out and out.exists():
            out = None  # An earlier result is worth more than none.
        try:
            _save(front, out)
        except (DlrpError, OSError) as error:
            complain(error, notices)
            status = BAD_INPUT
        if status == INTERRUPTED:
            saved = f" The result so far is in {out}." if out else ""
            print(printable(f"Interrupted.{saved}"), file=notices)
        notices.flush()
        if describe is None:
            print(instances.front_to_json(front).rstrip(), file=results)
        else:
            print("\n".join(map(str if as_json else printable, describe(front))), file=results)
    if status:
        raise typer.Exit(status)
    return front


def _save(front: Front, out: Path | None) -> None:
    """Write the result, even if Ctrl-C arrives just then."""
    if out:
        try:
            instances.write_front(front, out)
        except KeyboardInterrupt:
            instances.write_front(front, out)
            raise
