"""From the state of a search to a ``Design``. Every plan in it has passed the evaluator again."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

from dlrp.bridge.design import outlook
from dlrp.bridge.design.problem import Scenario
from dlrp.bridge.design.search import Search
from dlrp.instances.fields import listed
from dlrp.instances.network import Ints
from dlrp.instances.results import claims
from dlrp.instances.results.design import Alternative, DayPlan, Design, DesignStatus, Loss

MOST_ADVISED = 4
"""The days without a plan for which remedies are sought."""
_MISSES = "To let orders be missed at a price, add --set sites.miss_cost=PRICE."


def conclude(search: Search, run: dict[str, Any], notes: Sequence[str] = ()) -> Design:
    """The design that the plans and the cuts justify."""
    problem, desk, space = search.problem, search.desk, search.space
    search.consider(space.none[None])
    search.lowest(1.0)
    notes, bound = [*desk.notes, *notes], search.frontier.bound
    gap = claims.GAP_SHARE * problem.resolution
    if not (trusted := not desk.plans.contradict(desk.cuts.table, gap)):
        notes, bound = [*notes, "A solver's bound contradicted a plan; nothing is claimed."], 0.0
    status: DesignStatus = "infeasible" if bound == math.inf else "unknown"
    shared: dict[str, Any] = {"outage": problem.outage, "given": search.given, "run": run}
    if (best := search.best) is None or (search.cost == math.inf and not search.given):
        return Design(status, notes=tuple(notes), **shared)
    days, fixed = _days(search, best, trusted), float(space.fixed(best))
    if (cost := _total(fixed, days)) is not None:
        status = "exact" if trusted and cost - bound <= problem.tolerance(cost) else "partial"
    sizes = [best] if search.given else outlook.best_by_size(search).values()
    return Design(
        status,
        cost,
        None if cost is None or not trusted else min(bound, cost),
        space.stations(best),
        tuple(days),
        fixed,
        sizes=tuple(_alternative(search, network, trusted) for network in sizes),
        single_days=() if search.given else tuple(_single_days(search, trusted)),
        losses=tuple(_loss(search, best, out, trusted) for out in space.open_hospitals(best)),
        notes=tuple(notes),
        **shared,
    )


def explain(search: Search) -> list[str]:
    """Why there is no design: the days that cannot be served, and their remedies."""
    problem, space = search.problem, search.space
    largest = search.best if search.given and search.best is not None else space.most
    search.desk.ask(search.unsettled(largest), search.desk.turn(outlook.SHORT_PROOF))
    hopeless: dict[int, Scenario] = {}
    for scenario in problem.scenarios(largest):
        if search.desk.cuts.by_day(scenario.left[None])[0, scenario.day] == math.inf:
            hopeless.setdefault(scenario.day, scenario)
    if not hopeless and search.frontier.bound < math.inf:
        return ["No plan was found for every day, and none is ruled out. Allow more --time-limit."]
    if not hopeless:
        return [
            "No one network serves all the days within max_drones, min_drones, available and "
            "max_open_hospitals. Raise one of them.",
            _MISSES,
        ]
    search.stage = "Looking for remedies"
    names = [
        problem.names[s.day] + ("" if s.out is None else f" while {space.hospitals[s.out]} is out")
        for s in hopeless.values()
    ]
    subject = "This network cannot" if search.given else "No network can"
    advised = [scenario.question(space) for scenario in hopeless.values()][:MOST_ADVISED]
    advice = zip(names, search.desk.advice(advised), strict=False)
    return [
        f"{subject} serve {listed(names, 100)}.",
        *(f"{name}: {line}" for name, lines in advice for line in lines),
        _MISSES,
    ]


def _day(search: Search, scenario: Scenario, bound: float | None) -> DayPlan:
    problem, day = search.problem, scenario.day
    free, out = problem.free_days[day], scenario.out
    lost = None if out is None else search.space.hospitals[out]
    row = DayPlan(problem.names[day], lost, scenario.weight, None, bound, len(free.sites))
    plans = search.desk.plans.best(scenario.question(search.space))
    for point in claims.score(free, plans, variant=problem.variants[day]):
        bound = None if bound is None else min(bound, point.cost)
        return row._replace(cost=point.cost, cost_bound=bound, missed=point.missed, plan=point.plan)
    return row


def _days(search: Search, network: Ints, trusted: bool) -> list[DayPlan]:
    scenarios = list(search.problem.scenarios(network))
    lefts = {scenario.out: scenario.left for scenario in scenarios}
    bounds = {out: search.desk.cuts.by_day(left[None])[0].tolist() for out, left in lefts.items()}
    return [_day(search, s, bounds[s.out][s.day] if trusted else None) for s in scenarios]


def _total(fixed: float, days: Sequence[DayPlan]) -> float | None:
    costs = [day.weight * day.cost for day in days if day.cost is not None]
    return fixed + math.fsum(costs) if len(costs) == len(days) else None


def _served(days: Sequence[DayPlan]) -> float:
    missed = sum(day.weight * len(day.missed) for day in days)
    return 1 - missed / sum(day.weight * day.orders for day in days)


def _alternative(search: Search, network: Ints, trusted: bool) -> Alternative:
    days, stations = _days(search, network, trusted), search.space.stations(network)
    bound = float(search.frontier.bounds(network[None])[0]) if trusted else None
    if (cost := _total(float(search.space.fixed(network)), days)) is None:
        unserved = max(days, key=lambda day: (day.cost is None, day.cost_bound == math.inf))
        name = unserved.name if unserved.out is None else f"{unserved.name}, {unserved.out} out"
        return Alternative(stations, None, bound, worst_day=name)
    whole = (day for day in days if day.out is None)
    worst = max(whole, key=lambda day: (len(day.missed) / day.orders, day.cost))
    share = 1 - len(worst.missed) / worst.orders
    bound = None if bound is None else min(bound, cost)
    return Alternative(stations, cost, bound, _served(days), worst.name, share, worst.cost)


def _single_days(search: Search, trusted: bool) -> Iterator[Alternative]:
    """Beyond the first few, the costs of the plans in hand are only added up."""
    for rank, (network, days) in enumerate(outlook.single_days(search)):
        cost = float(search.costs(network[None])[0])
        if rank < outlook.MOST_ALTERNATIVES:
            each = _alternative(search, network, trusted)
        else:
            bound = min(float(search.frontier.bounds(network[None])[0]), cost) if trusted else None
            each = Alternative(
                search.space.stations(network), cost if cost < math.inf else None, bound
            )
        yield each._replace(days=tuple(search.problem.names[day] for day in days))


def _loss(search: Search, network: Ints, out: int, trusted: bool) -> Loss:
    space, shares = search.space, search.problem.shares.tolist()
    whole, left = (
        [_day(search, Scenario(day, None, share, drones), None) for day, share in enumerate(shares)]
        for drones in (network, space.without(network, out))
    )
    before, after = _total(0.0, whole), _total(0.0, left)
    if before is None or after is None:
        return Loss(space.hospitals[out], None, None, tuple(d.name for d in left if d.cost is None))
    least = float(search.desk.cuts.by_day(space.without(network, out)[None])[0] @ shares)
    bound = max(min(least, after) - before, 0.0) if trusted else None
    return Loss(space.hospitals[out], after - before, _served(left), (), bound)
