"""``replan``: from a plan under way, and what has happened, to a front for the rest of the day."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Any

from dlrp.bridge.arguments import (
    FrontSource,
    InstanceSource,
    as_front,
    as_instance,
    listed,
    require_flags,
)
from dlrp.bridge.replanning import events, flying
from dlrp.bridge.replanning.day import Day
from dlrp.bridge.replanning.rest import eased, rest_of
from dlrp.bridge.replanning.result import Presenter, Replan
from dlrp.bridge.replanning.triage import triage
from dlrp.bridge.settings import Formulation, Method, Settings, settle
from dlrp.bridge.solving import solve
from dlrp.bridge.supervisor import Interrupted, Listeners
from dlrp.instances import editing
from dlrp.instances.doubts import Accept, require_settled
from dlrp.instances.errors import InputError
from dlrp.instances.evaluator import require_measurable
from dlrp.instances.fields import shown
from dlrp.instances.instance import Instance
from dlrp.instances.orders.book import add_orders
from dlrp.instances.plan import Plan, TimeMeasure
from dlrp.instances.results.front import Front, Objective, Point, require_cost_weight
from dlrp.instances.runtime.budget import Budget
from dlrp.instances.variants.unmet import with_misses_allowed

TRIAGE_SECONDS, TRIAGE_SHARE = 2.0, 0.35
"""The most that goes into what is late or left out: by default, and of a stated time limit."""

_LONGEST_TRIAGE = 60.0
_OF_NEW_ORDERS = ("day", "classes", "columns", "encoding", "parcel_kg", "split_heavy")


def replan(
    instance: InstanceSource,
    front: FrontSource,
    *,
    at: Any,
    point: int | None = None,
    lose: int | Iterable[int] = (),
    close: str | Iterable[str] = (),
    spare: str | Iterable[str] = (),
    pending: str | Iterable[str] = (),
    add: Any = (),
    drop_late: bool = False,
    add_options: Mapping[str, Any] | None = None,
    cost_weight: float = 0.5,
    method: Method | None = None,
    formulation: Formulation | None = None,
    objective: Objective = "both",
    time_measure: TimeMeasure | None = None,
    time_limit: float | None = None,
    seed: int = 0,
    threads: int | None = None,
    hidden: str | None = None,
    accept: Accept = None,
    on_notice: Callable[[str], None] | None = None,
    on_progress: Callable[[str], None] | None = None,
    on_front: Callable[[Replan], None] | None = None,
) -> Replan:
    """Plan again all that has not taken off. The keywords not described are those of ``solve``.

    Args:
        instance: What the front was solved for. For an earlier re-plan, its ``rest`` or the day's.
        front: The front whose plan is being flown. The new one has its second objective.
        at: The moment: a clock time, or seconds since the start.
        point: Which plan is being flown, from 1. By default the compromise at ``cost_weight``.
        lose: The numbers of the drones that fly no more.
        close: The hospitals that nothing more leaves.
        spare: A hospital for each further drone, or ``HOSPITAL:TYPE``.
        pending: Sites whose trips have not left after all.
        add: A file or DataFrame of new orders, read as an order log, or several.
        drop_late: Leave out an order that cannot be on time, rather than fly it late.
        add_options: How to read the new orders: ``day``, ``columns``, ``encoding``, ``parcel_kg``
            and ``split_heavy`` as for ``read``, and ``classes`` with the keys of ``overrides``.
        cost_weight: The weight of cost in the choice of one plan.

    Raises:
        InputError: An unknown drone, site or hospital, a time before the start, a front of another
            instance or of a variant, or an option that cannot be used.
        Interrupted: Ctrl-C. Its ``front`` is the result so far.
    """
    require_flags(drop_late=drop_late)
    require_cost_weight(cost_weight)
    listeners = Listeners(on_notice, on_progress, on_front)
    instance = as_instance(instance, accept, hidden)
    front = as_front(front, instance, hidden)
    plan = flying.chosen_plan(front, point, cost_weight)
    options: dict[str, Any] = {
        "method": method,
        "formulation": formulation,
        "objective": objective,
        "time_measure": time_measure or front.time_measure,
        "versus": None if time_measure else front.versus,
        "seed": seed,
        "threads": threads,
    }
    settings = settle(time_limit=time_limit, **options)

    day, schedule = flying.under_way(instance, front, plan)
    on_trips = [trip.sites for drone in day.drones for trip in drone.flown]
    on_trips += [trip.sites for trips in schedule.values() for trip in trips]
    passed_over = day.sites.keys() - {site for trip in on_trips for site in trip}
    events.require_known("--pending", "site", pending := _each(pending), day.sites)
    day = flying.advanced(day, schedule, events.seconds_of(at, day), pending)
    day = events.with_closures(events.with_losses(day, _each(lose)), _each(close))
    day = events.with_spares(day, _each(spare))
    for orders in _each(add):
        day = _with_orders(day, orders, add_options or {}, hidden, listeners.notice)

    if (rest := rest_of(day)) is None:
        return Presenter(day, None, cost_weight)(_nothing_left(day, settings))
    require_measurable(rest, settings.time_measure)
    listeners.progress("Finding what must be late or left out")
    seconds = TRIAGE_SECONDS if time_limit is None else TRIAGE_SHARE * time_limit
    budget = Budget(min(seconds, _LONGEST_TRIAGE))
    rest, start = _triaged(day, rest, passed_over, drop_late, settings, budget)
    present = Presenter(day, rest, cost_weight)
    if limit := settings.time_limit:
        time_limit = max(limit - budget.elapsed, (1 - TRIAGE_SHARE) * limit)
    try:
        return present(
            solve(
                rest,
                start=[start],
                time_limit=time_limit,
                on_notice=on_notice,
                on_progress=on_progress,
                on_front=(lambda found: listeners.front(present(found))) if on_front else None,
                **options,
            )
        )
    except Interrupted as stop:
        raise Interrupted(present(stop.front)) from None


def _each(given: Any) -> list[Any]:
    return [] if given is None else listed(given)


def _with_orders(
    day: Day,
    orders: Any,
    options: Mapping[str, Any],
    hidden: str | None,
    on_notice: Callable[[str], None],
) -> Day:
    if not isinstance(options, Mapping):
        raise InputError(f"add_options must map names to values, not be {shown(options)}")
    events.require_known("add_options", "option", options, _OF_NEW_ORDERS)
    keywords = dict(options)
    parcel_kg, split_heavy = keywords.pop("parcel_kg", None), keywords.pop("split_heavy", False)
    grown = add_orders(
        day.instance, orders, at_s=day.at_s, hidden=hidden, on_notice=on_notice, **keywords
    )
    if parcel_kg is not None:
        grown = editing.split_parcels(grown, parcel_kg, keep=day.sites)
    if split_heavy:
        grown = editing.split_heavy(grown, keep=day.sites)
    require_settled(grown)
    return replace(day, instance=grown)


def _triaged(
    day: Day,
    rest: Instance,
    passed_over: set[str],
    drop_late: bool,
    settings: Settings,
    budget: Budget,
) -> tuple[Instance, Plan]:
    """The rest, eased until it has a plan, and that plan.

    No deadline moves for an order that may be missed at a price if the old plan missed it already,
    or if late orders are dropped: its price then decides.
    """
    priced = with_misses_allowed(rest, settings.versus)
    wanted = {
        site.id
        for site in priced.sites
        if site.miss_cost is None or not (drop_late or site.id in passed_over)
    }
    planned = {drone.number: drone.planned for drone in day.drones}
    found = triage(priced, planned, wanted, not drop_late, settings.seed, settings.threads, budget)
    return eased(rest, found.deadlines, found.left_out), found.plan


def _nothing_left(day: Day, settings: Settings) -> Front:
    nothing = Point(0.0, 0.0, Plan(()), True, 0.0, value=0.0 if settings.versus else None)
    return Front(
        day.instance.name,
        "exact",
        (nothing,),
        settings.objective,
        notes=("Every order has taken off, so nothing is left to plan.",),
        run={"seconds": 0.0, "state": "finished"},
        time_measure=settings.time_measure,
        versus=settings.versus,  # type: ignore[arg-type]
    )
