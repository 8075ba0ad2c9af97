"""Room on the clock for the waiting that a user's rows can demand.

The horizon covers a day on which no drone waits but for the instance's own times. The latest that
rows can force a clock to be is a longest path, which passes each clock once. So it is enough to add
the latest moment that a row names, and for each clock the most that a row puts it after others.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import pyomo.environ as pyo
from pyomo.common.collections import ComponentMap, ComponentSet
from pyomo.repn import generate_standard_repn

from dlrp.mip.models.origin import origin_of, rewritten
from dlrp.mip.models.rules import Model

_CLOCKS = ("t", "T", "F", "takeoff", "last_return", "t_leg", "t_reuse", "t_last")


class _Demand(NamedTuple):
    """At worst, a row holds ``target`` at ``least`` plus a weighted sum of what it comes after."""

    target: Any
    least: float
    after: list[tuple[Any, float]]


@contextmanager
def room_to_wait(model: Model) -> Iterator[bool]:
    """Widen the horizon for the length of the block. Yields whether that was needed.

    A horizon that the user has set stays as it is.
    """
    before = model.big_m.extract_values()
    extra = _extra_seconds(model) if before["time"] == origin_of(model).big_ms["time"] else 0
    model.big_m.store_values({name: before[name] + extra for name in ("time", "release")})
    try:
        yield extra > 0
    finally:
        model.big_m.store_values(before)


def _extra_seconds(model: Model) -> int:
    origin = origin_of(model)
    families = (model.component(name) for name in _CLOCKS)
    clocks = ComponentSet(v for family in families if family is not None for v in family.values())
    built = ComponentSet(variable for variable, _ in origin.ranges)
    own = ComponentMap(
        (variable, variable.lb or 0.0)
        for variable in model.component_data_objects(pyo.Var)
        if variable not in built and not variable.is_binary()
    )
    rows = (part for part in rewritten(model) if part.ctype is pyo.Constraint)
    moving = ComponentSet([*clocks, *own])
    demands = [demand for row in rows for demand in _demands(model, row, moving)]

    # A variable of the user's own can pass a demand on, from a clock or from another such.
    for target, least, after in 2 * [demand for demand in demands if demand.target in own]:
        forced = least + sum(share * own.get(v, origin.data.horizon) for v, share in after)
        own[target] = min(max(own[target], forced), math.inf if target.ub is None else target.ub)

    moment = max((clock.value if clock.fixed else clock.lb) or 0.0 for clock in clocks)
    delays: dict[int, float] = defaultdict(float)
    for target, least, after in (demand for demand in demands if demand.target in clocks):
        least += sum(share * own[v] for v, share in after if v in own)
        earlier = [(v, share) for v, share in after if v in clocks]
        # A row such as t[j] >= 2 t[i] asks for more, the later the day already is.
        beyond_one = max(sum(share for _, share in earlier) - 1, 0.0)
        least += beyond_one * (origin.data.horizon + moment + sum(delays.values()))
        least -= _allowed_for(model, target, [v for v, _ in earlier])
        if after:
            delays[id(target)] = max(delays[id(target)], least)
        else:
            moment = max(moment, least)
    return math.ceil(round(moment + sum(delays.values()), 6))


def _demands(model: Model, row: Any, moving: ComponentSet) -> Iterator[_Demand]:
    """What a row asks of each moving variable that it holds from below."""
    lower, body, upper = row.to_bounded_expression(True)
    repn = generate_standard_repn(body, quadratic=False)
    for sign, limit in ((1, lower), (-1, upper)):
        if limit is None:
            continue
        terms = [(v, sign * a) for v, a in zip(repn.linear_vars, repn.linear_coefs, strict=True)]
        worst: dict[Any, float] = defaultdict(float)
        for variable, factor in terms:
            if variable not in moving:
                bound = (variable.lb if factor > 0 else variable.ub) or 0.0
                group = _one_of(model, variable)
                worst[group] = min(worst[group], factor * bound)
        need = sign * (limit - repn.constant) - sum(worst.values())
        after = [(v, -factor) for v, factor in terms if v in moving and factor < 0]
        for variable, factor in terms:
            if variable in moving and factor > 0:
                yield _Demand(variable, need / factor, [(v, a / factor) for v, a in after])


def _one_of(model: Model, variable: Any) -> Any:
    """A key that variables share if a plan uses at most one of them, as the legs into a site."""
    family = variable.parent_component()
    if family is not model.x and family is not model.r:
        return id(variable)
    origin, destination = variable.index()[:2]
    return family.name, destination if destination in model.sites else (origin, "home")


def _allowed_for(model: Model, clock: Any, earlier: list[Any]) -> float:
    """The seconds that the horizon already holds for the step from earlier clocks to this one."""
    data, site, family = origin_of(model).data, clock.index(), clock.parent_component()
    if family is model.t:
        legs = [data.seconds[i, site, v] for i in data.places for v in data.types]
        flight = max(legs) + max(data.turnaround.values())
    elif family is model.T:
        flight = max(data.seconds[site, m, v] for m, v in data.fleets)
    else:
        return 0.0
    services = (data.service[v.index()] for v in earlier if v.parent_component() is model.t)
    return float(flight + max(services, default=0.0))
