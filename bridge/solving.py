"""``solve``: from an instance to its cost-time front."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from dlrp.bridge import remedies, schedule, serving
from dlrp.bridge.arguments import (
    FrontSource,
    InstanceSource,
    as_front,
    as_instance,
    files_among,
    require_flags,
)
from dlrp.bridge.certifying import check_certificate, supervise_and_certify
from dlrp.bridge.networks.limiting import under_network
from dlrp.bridge.networks.space import NetworkSource
from dlrp.bridge.own_algorithm import OwnAlgorithm
from dlrp.bridge.record import Record
from dlrp.bridge.settings import AnyAlgorithm, Formulation, Method, settle
from dlrp.bridge.solvers import Solvers
from dlrp.bridge.supervisor import Listeners
from dlrp.instances.doubts import Accept
from dlrp.instances.errors import InputError
from dlrp.instances.io.output import PathLike
from dlrp.instances.plan import TimeMeasure
from dlrp.instances.results import claims
from dlrp.instances.results.front import Front, Objective
from dlrp.instances.runtime.budget import Budget
from dlrp.instances.variants.sources import VariantSource
from dlrp.instances.variants.unmet import BUILT_IN

_MAYBE_MORE = (
    "It is not proven that no larger set of sites, by priority, can be served, so the front is not "
    "exact. Its bounds and proofs concern the served sites."
)


def solve(
    instance: InstanceSource,
    *,
    method: Method | None = None,
    formulation: Formulation | None = None,
    algorithm: AnyAlgorithm | None = None,
    objective: Objective = "both",
    time_measure: TimeMeasure | None = None,
    versus: str | None = None,
    variant: VariantSource = None,
    network: NetworkSource | None = None,
    time_limit: float | None = None,
    generations: int | None = None,
    seed: int = 0,
    threads: int | None = None,
    start: FrontSource | None = None,
    warm_start: bool = True,
    solver: str = "highs",
    resolution: float | claims.Resolution | None = None,
    skip_unreachable: bool = False,
    serve_most: bool = False,
    certificate: PathLike | None = None,
    hidden: str | None = None,
    accept: Accept = None,
    force: bool = False,
    on_notice: Callable[[str], None] | None = None,
    on_progress: Callable[[str], None] | None = None,
    on_front: Callable[[Front], None] | None = None,
) -> Front:
    """Find the plans that trade cost against time, and prove as much as the time allows.

    Args:
        instance: An ``Instance``, a file or the name of a bundled example.
        method: ``auto`` searches and proves, for 60 s; ``exact`` does so without a limit;
            ``heuristic`` only searches, for 10 s. A ``formulation`` implies ``exact``, an
            ``algorithm`` alone implies ``heuristic``, and otherwise it is ``auto``.
        formulation: The model of the proof. By default ``subsets`` for a small instance, else
            ``trips``, or ``compact`` with another ``solver``.
        algorithm: The heuristic, ``memetic`` by default. Your own is a function
            ``(instance, seed, time_limit)`` that returns plans, or ``MODULE:FUNCTION``.
        objective: ``cost`` or ``time`` asks for that end of the front alone.
        time_measure: ``total`` adds up the drones' last returns, ``latest`` takes the last, and
            ``waiting`` adds up the sites' waits by priority. By default that of ``start``, or else
            ``total``.
        versus: ``unmet`` or ``worst-unmet`` takes the place of time, and lets any site be missed.
        variant: Rules of your own: a file, a module or any object with ``edit(model)``,
            ``trip_cost(trip)`` or both. Those of a list add up.
        network: A design or its file. Only its drones fly, and fixed costs are left out.
        time_limit: Seconds, in place of the method's own limit. ``math.inf`` lifts it.
        generations: The heuristic's length. It lifts the default limit of ``heuristic``.
        seed: With ``generations``, it fixes the heuristic's result.
        threads: Cores to use; all by default.
        start: A front whose plans to begin from. Its proofs are kept if they are of this problem.
        warm_start: Whether the heuristic runs beside the proof.
        solver: A MIP solver that Pyomo drives.
        resolution: Objective values this close count as equal: one number, or one for cost and
            one for time. By default 0.01, scaled for cost if prices are very large or small.
        skip_unreachable: Plan for the other sites when some cannot be served.
        serve_most: Leave out the least priority that lets the other sites be served. The front is
            ``exact`` only if that is proven to be the least.
        certificate: A file for a proof that ``check`` confirms. The front claims no more than it.
        hidden: ``read`` or ``skip``, for hidden rows and sheets in the files given here.
        accept: The names of the doubts about the instance that are meant.
        force: Let the certificate replace a file of another kind.
        on_notice: Called with each line that the user should read.
        on_progress: Called with each line on what the solvers are doing.
        on_front: Called with the front so far, whenever it changes.

    Raises:
        InputError: An option, the instance, a variant or the starting front cannot be used.
        SolverError: The solver is not installed.
        Interrupted: Ctrl-C. It is a ``KeyboardInterrupt`` whose ``front`` is the result so far.
    """
    require_flags(skip_unreachable=skip_unreachable, serve_most=serve_most, force=force)
    listeners = Listeners(on_notice, on_progress, on_front)
    instance = as_instance(instance, accept, hidden)
    if network is not None:
        instance, limits = under_network(instance, network)
        variant = [variant, *limits] if limits else variant
    earlier = None if start is None else as_front(start, instance, hidden)
    if time_measure is None and versus is None and earlier is not None:
        time_measure = earlier.time_measure
        versus = earlier.versus if earlier.versus in BUILT_IN and not serve_most else None
    settings = settle(
        method=method,
        formulation=formulation,
        algorithm=algorithm,
        objective=objective,
        time_measure=time_measure,
        time_limit=time_limit,
        generations=generations,
        seed=seed,
        threads=threads,
        warm_start=warm_start,
        solver=solver,
        resolution=resolution,
        variant=variant,
        versus=versus,
    )
    if serve_most and versus:
        raise InputError(
            f"under --versus {versus} any site may be missed, so --serve-most does not apply; for "
            "the plan that misses the least, add --objective time"
        )
    check_certificate(certificate, instance, settings, files_among(start, network), force)
    may_skip = instance.index if skip_unreachable or serve_most else ()
    flags: dict[str, Any] = {
        "skip_unreachable": bool(skip_unreachable),
        "serve_most": bool(serve_most),
    }
    record = Record(instance, settings, may_skip, **flags)
    solvers = Solvers(record)
    if earlier is not None and not serve_most:
        _resume(solvers, earlier)

    def work(budget: Budget) -> None:
        if serve_most:
            serving.leave_out_least(solvers, earlier, budget)
            if earlier is not None:
                _resume(solvers, earlier)
        schedule.run_or_find_remedies(solvers, budget)

    return supervise_and_certify(
        solvers, work, listeners, partial(_with_advice, record), certificate
    )


def _resume(solvers: Solvers, earlier: Front) -> None:
    """Take over the feasible plans of an earlier front, and its bounds if they still apply."""
    record = solvers.record
    if record.by_model:
        return record.note("The starting front is not used: only the model can judge a plan.")
    given = (*earlier.points, *earlier.better)
    plans = dict.fromkeys(point.plan for point in given if point.plan is not None)
    points, remedied = record.score(plans), record.score(r.plan for r in earlier.remedies)
    record.add([*points, *remedied])
    record.run["starting_plans"] = len(points) + len(remedied)
    if unfit := plans.keys() - {point.plan for point in points}:
        broken = f"{len(unfit)} of the {len(plans)} starting plans"
        record.note(f"Not used, because they break a rule of this instance: {broken}.")
    elif not plans and not remedied:
        record.note("The starting front holds no plan to begin from.")
    claimed = earlier.lower_bound_curve or any(point.proven for point in earlier)
    if not (claimed and solvers.formulations):
        return
    options = earlier.run.get("options")
    formulation = options.get("formulation") if isinstance(options, dict) else None
    reason = record.mismatch(earlier)
    if not reason and earlier.run.get("resolution") != record.run["resolution"]:
        reason = "it has another resolution"
    if not reason and formulation not in solvers.formulations:
        reason = f"they are by another formulation, {formulation}"
    if reason:
        record.note(f"The starting front gives plans only, and no proofs: {reason}.")
    else:
        solvers.formulations = solvers.formulations[solvers.formulations.index(formulation) :]
        record.inherit(earlier.lower_bound_curve, "the starting front")
        record.run["options"]["formulation"] = formulation


def _with_advice(record: Record, front: Front) -> Front:
    """The front, with what ``serve_most`` left open, or why it has no plan and what to try."""
    if not front.run.get("largest_set_proven", True):
        status = "partial" if front.status == "exact" else front.status
        front = replace(front, status=status, notes=(*front.notes, _MAYBE_MORE))
    own_fault = record.failed and isinstance(record.settings.algorithm, OwnAlgorithm)
    if front.points or own_fault or front.run["state"] == "interrupted":
        return front
    advice = []
    if (limits := remedies.at_fault(front.remedies)) and not record.obstacles:
        advice.append(f"What stands in the way of serving every site: {limits}.")
    if front.status == "unknown":
        advice.append(
            "No plan was found, and none is ruled out. Allow more time (--time-limit), or let "
            "--method exact settle it. Tight deadlines and fleet limits make plans hard to find."
        )
    elif 0 < len(record.unreachable) < len(record.instance.sites):
        advice.append("To plan for the other sites, add --skip-unreachable.")
    elif front.variants and not record.obstacles:
        names = ", ".join(signature.name for signature in front.variants)
        advice.append(f"No plan keeps the standard rules together with those of {names}.")
    elif not front.remedies:
        advice.append("Try a larger battery, payload or fleet, or later deadlines (--set).")
    return replace(front, notes=(*front.notes, *advice))
