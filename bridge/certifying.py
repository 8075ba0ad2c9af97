"""A run that ends in a certificate.

It solves as usual, and then proves the front again with a transcript. With the best plans known
from the start, that second tree is small. Only its bounds go into the result, unless the run is
interrupted.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from dlrp.bridge.record import INHERITED, SETTLED
from dlrp.bridge.settings import Settings
from dlrp.bridge.solvers import Solvers
from dlrp.bridge.supervisor import Interrupted, Listeners, supervise
from dlrp.instances.errors import InputError
from dlrp.instances.instance import Instance
from dlrp.instances.io.checksum import sealed
from dlrp.instances.io.output import PathLike, as_path, check_output
from dlrp.instances.results.front import Front
from dlrp.instances.results.resolution import require_certifiable
from dlrp.instances.runtime.budget import Budget
from dlrp.mip.abilities import require_able

if TYPE_CHECKING:
    from dlrp.mip.certificate.writer import Certificate

SOLVING_SHARE, WRITING_SHARE = 0.35, 0.05
"""The most of a time limit that goes into the first solve, and what is kept for the file."""

_UNFINISHED = (
    "The front was settled, but its certificate was not finished, so it claims only what that "
    "shows. Allow more time (--time-limit)."
)


def check_certificate(
    path: PathLike | None,
    instance: Instance,
    settings: Settings,
    inputs: Iterable[PathLike],
    force: bool,
) -> None:
    """Refuse, before any work, a certificate that cannot be made or may not be written there."""
    if path is not None:
        _require_trips(settings)
        check_output(path, "certificate", (*instance.sources, *settings.code_files, *inputs), force)


def supervise_and_certify(
    solvers: Solvers,
    work: Callable[[Budget], None],
    listeners: Listeners,
    present: Callable[[Front], Front],
    path: PathLike | None,
    focus: Sequence[float] = (),
) -> Front:
    """``supervise``, with a certificate written to ``path`` if there is one."""
    if path is None:
        return supervise(solvers, work, listeners, present)
    from dlrp.mip.certificate import writer

    record, settings = solvers.record, solvers.settings
    require_able("certificate", record.instance, settings.time_measure, record.variant)
    writer.require_checkable(record.instance)
    require_certifiable(record.instance, record.resolution)
    begun: list[Certificate] = []

    def certificate() -> "Certificate":
        """Made late, since ``work`` may still leave sites out."""
        problem = settings.objective, settings.time_measure, record.resolution
        return writer.Certificate(record.instance, *problem)

    def solve_and_prove(budget: Budget) -> None:
        work(budget.part(SOLVING_SHARE * budget.remaining))
        proving = budget.part((1 - WRITING_SHARE) * budget.remaining)
        proving.on_front = partial(record.update, "proof")
        record.keep("proof")
        begun.append(certificate())
        with solvers.surviving("The certificate's proof"):
            proving.say("Proving again, for the certificate")
            start = [point.plan for point in record.points if point.plan is not None]
            begun[0].prove(proving, start=start, focus=focus, threads=solvers.cores)
        record.cut_short = proving.spent

    def finish(state: str) -> Front:
        proof, found = begun[0] if begun else certificate(), record.front(state)
        shown = proof.conclude(record.points, focus)
        notes = [note for note in found.notes if not note.startswith(INHERITED)]
        if found.status in SETTLED and shown.status not in SETTLED:
            notes.append(_UNFINISHED)
            state = "timed out" if state == "finished" else state
        options = found.run["options"] | {"formulation": "trips"}
        run = {**found.run, "state": state, "options": options, "inherited_proofs": False}
        kept = {"skipped": found.skipped, "remedies": found.remedies}
        front = replace(shown, notes=(*notes, *shown.notes), run=run, **kept)  # type: ignore[arg-type]
        proof.write(front := sealed(present(front)), path)
        return front

    try:
        return finish(supervise(solvers, solve_and_prove, listeners, present).run["state"])
    except KeyboardInterrupt as stop:
        # Half a certificate must not replace a whole one.
        if isinstance(stop, Interrupted) and begun and not as_path(path).exists():
            finish("interrupted")
            record.note("The certificate is unfinished, and may show less than this front claims.")
        else:
            record.note("No certificate was written, since its proof was interrupted.")
        raise Interrupted(sealed(present(record.front("interrupted")))) from None


def _require_trips(settings: Settings) -> None:
    if settings.formulation is None:
        raise InputError(
            "the heuristic method proves nothing, so it has no certificate; choose the exact or "
            "the auto method"
        )
    if settings.formulation != "trips":
        raise InputError(
            f"only the trips formulation, on highs, writes a certificate; {settings.formulation} "
            "does not"
        )
