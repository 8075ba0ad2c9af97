"""What ``solve``, ``verify`` and ``compare`` share: progress, saving and the result."""

import json
import logging
import sys
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path
from typing import TextIO

import dlrp
from dlrp.cli.progress import Progress, showing_progress
from dlrp.cli.saving import FrontFile
from dlrp.cli.terminal import BAD_INPUT, INTERRUPTED, complain, notify, private, stdout_to_stderr
from dlrp.instances.errors import DlrpError, InputError
from dlrp.instances.io.json.front_json import front_to_json
from dlrp.instances.io.output import as_path
from dlrp.instances.results.front import Front
from dlrp.text import printable

_NOT_JSON = (".csv", ".tsv", ".xlsx", ".html", ".png", ".svg", ".pdf", ".geojson")


def run(
    work: Callable[..., Front],
    describe: Callable[[Front], Iterable[str]] | None,
    *,
    limit: float | None,
    out: FrontFile | None,
    as_json: bool,
    verbose: bool,
    with_notes: bool = True,
) -> tuple[Front, int]:
    """Run ``work`` with the three listeners, then save its front and print it.

    Without ``describe`` the front is printed as JSON. It is printed after Ctrl-C or a failed save
    too. Returns the front, and the exit status for those or else 0.
    """
    encoding = "utf-8" if as_json else None
    with private(sys.stdout, encoding) as results, private(sys.stderr) as notices:
        try:
            with stdout_to_stderr(), showing_progress(notices, limit, verbose) as progress:
                front, status = _watch(work, progress, out)
                for note in front.notes if with_notes else ():
                    progress.notice(note)
            status = _finish(front, status, out, notices)
        finally:
            for line in out.whereabouts() if out else ():
                with suppress(OSError):  # the terminal may have hung up
                    notify(line, notices)
        notices.flush()
        if describe is None:
            print(front_to_json(front).rstrip(), file=results)
        else:
            print("\n".join(map(str if as_json else printable, describe(front))), file=results)
    return front, status


def front_file(out: Path | None, inputs: Iterable[Path]) -> FrontFile | None:
    """The file that ``--out`` names, if it is given."""
    if out and out.suffix.lower() in _NOT_JSON:
        raise InputError(f"{out}: --out saves the front as JSON; `dlrp report` makes other files")
    return FrontFile(as_path(out), inputs) if out else None


def _watch(
    work: Callable[..., Front], progress: Progress, out: FrontFile | None
) -> tuple[Front, int]:
    def keep(front: Front) -> None:
        progress.found(front)
        # A pipe gets the last front only. A full disk is reported by the last save.
        if out and (out.path.is_file() or not out.path.exists()):
            with suppress(DlrpError, OSError):
                out.save(front)

    try:
        front = work(on_notice=progress.notice, on_progress=progress.activity, on_front=keep)
        status = 0
    except dlrp.Interrupted as stop:
        front, status = stop.front, INTERRUPTED
    for name, value in front.run.get("statistics", {}).items():
        logging.getLogger("dlrp").info("Statistics, %s: %s", name, json.dumps(value))
    return front, status


def _finish(front: Front, status: int, out: FrontFile | None, notices: TextIO) -> int:
    """Save the last front, and say how the run ended. Returns the exit status."""
    if status == INTERRUPTED and not front.points and out and out.holds_earlier:
        out = None  # An earlier result is worth more than none.
    if out:
        sound = bool(front.points) and not any(point.violations for point in front)
        try:
            _save(front, out)
            out.settle(front, sound and not status and front.run.get("state") != "failed")
        except (DlrpError, OSError) as error:
            complain(error, notices)
            return BAD_INPUT
    if status == INTERRUPTED:
        saved = f" The result so far is in {out.path}." if out else ""
        notify(f"Interrupted.{saved}", notices)
    return status


def _save(front: Front, out: FrontFile) -> None:
    """Write the result, even if Ctrl-C arrives just then."""
    try:
        out.save(front)
    except KeyboardInterrupt:
        out.save(front)
        raise
