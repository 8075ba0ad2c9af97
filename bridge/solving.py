"""``solve``: from an instance to its cost-time front."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from dlrp.bridge.arguments import FrontSource, InstanceSource, as_front, as_instance
from dlrp.bridge.provenance import mismatch
from dlrp.bridge.record import Record
from dlrp.bridge.settings import Algorithm, Formulation, Method, settle
from dlrp.bridge.solvers import Solvers
from dlrp.bridge.supervisor import Listeners, supervise
from dlrp.instances.results import claims
from dlrp.instances.results.front import Front, Objective


def solve(
    instance: InstanceSource,
    *,
    method: Method | None = None,
    formulation: Formulation | None = None,
    algorithm: Algorithm | None = None,
    objective: Objective = "both",
    time_limit: float | None = None,
    generations: int | None = None,
    seed: int = 0,
    threads: int | None = None,
    start: FrontSource | None = None,
    warm_start: bool = True,
    solver: str = "highs",
    resolution: float = claims.RESOLUTION,
    skip_unreachable: bool = False,
    on_notice: Callable[[str], None] | None = None,
    on_progress: Callable[[str], None] | None = None,
    on_front: Callable[[Front], None] | None = None,
) -> Front:
    """Find the plans that trade cost against time, and prove as much as the time allows.

    Args:
        instance: An ``Instance``, a file or the name of a bundled example.
        method: ``auto`` searches and then proves, for 60 s; ``exact`` does so without a limit;
            ``heuristic`` only searches, for 10 s. A ``formulation`` implies ``exact``, an
            ``algorithm`` alone implies ``heuristic``, and otherwise it is ``auto``.
        formulation: The model of the proof: ``trips``, or ``compact`` with another ``solver``.
        algorithm: The heuristic, ``memetic`` by default.
        objective: ``cost`` or ``time`` asks for that end of the front alone.
        time_limit: Seconds, in place of the method's own limit. ``math.inf`` lifts it.
        generations: The heuristic's length. It lifts the default limit of ``heuristic``.
        seed: With ``generations``, it fixes the heuristic's result.
        threads: Cores to use; all by default.
        start: A front whose plans to begin from. Its proofs are kept if they are of this problem.
        warm_start: Whether the heuristic runs before the proof.
        solver: A MIP solver that Pyomo drives.
        resolution: Objective values this close count as equal.
        skip_unreachable: Plan for the other sites when some cannot be served.
        on_notice: Called with each line that the user should read.
        on_progress: Called with each line on what the solvers are doing.
        on_front: Called with the front so far, whenever it changes.

    Raises:
        InputError: An option, the instance or the starting front cannot be used.
        SolverError: The solver is not installed.
        Interrupted: Ctrl-C. It is a ``KeyboardInterrupt`` whose ``front`` is the result so far.
    """
    settings = settle(
        method=method,
        formulation=formulation,
        algorithm=algorithm,
        objective=objective,
        time_limit=time_limit,
        generations=generations,
        seed=seed,
        threads=threads,
        warm_start=warm_start,
        solver=solver,
        resolution=resolution,
    )
    instance = as_instance(instance)
    earlier = None if start is None else as_front(start)
    may_skip = instance.index if skip_unreachable else ()
    record = Record(instance, settings, may_skip, skip_unreachable=bool(skip_unreachable))
    if earlier is not None:
        _resume(record, earlier)
    listeners = Listeners.of(on_notice, on_progress, on_front)
    return supervise(Solvers(record), listeners, partial(_with_advice, record))


def _resume(record: Record, earlier: Front) -> None:
    """Take over the feasible plans of an earlier front, and its bounds if they still apply."""
    instance, settings = record.instance, record.settings
    plans = dict.fromkeys(p.plan for p in (*earlier.points, *earlier.better) if p.plan is not None)
    points = claims.score(instance, plans)
    record.add(points)
    record.run["starting_plans"] = len(points)
    if len(points) < len(plans):
        broken = f"{len(plans) - len(points)} of the {len(plans)} starting plans"
        record.note(f"Not used, because they break a rule of this instance: {broken}.")
    elif not plans:
        record.note("The starting front holds no plan to begin from.")
    if not (earlier.lower_bound_curve and settings.formulation):
        return
    if reason := mismatch(earlier, instance, settings.resolution):
        record.note(f"The starting front's proofs are not kept: {reason}.")
    else:
        record.add((), earlier.lower_bound_curve)


def _with_advice(record: Record, front: Front) -> Front:
    """The front, with what to try next if it has no plan."""
    if front.points or front.run["state"] == "interrupted":
        return front
    if front.status == "unknown":
        advice = (
            "No plan was found, and none is ruled out. Allow more time (--time-limit), or let "
            "--method exact settle it. Tight deadlines and fleet limits make plans hard to find."
        )
    elif 0 < len(record.blocking) < len(record.instance.sites):
        advice = "To plan for the other sites, add --skip-unreachable."
    else:
        advice = "Try a larger battery, payload or fleet, or later deadlines (--set)."
    return replace(front, notes=(*front.notes, advice))
