"""Complete searches. A team does a job for each of a node's bases, and none may be left out."""

from collections.abc import Callable

import numpy as np

from dlrp.instances.network import Floats
from dlrp.mip.trips.core import terms as of
from dlrp.mip.trips.core.columns import Columns, flyable, stack
from dlrp.mip.trips.core.pricing.labeller import Labeller, Overflow, Tactic
from dlrp.mip.trips.core.pricing.prices import Allowed, Tariff
from dlrp.mip.trips.core.problem import Problem
from dlrp.mip.trips.core.tolerances import ROUNDING

Job = Callable[[Labeller, int, Tactic], object]
Team = Callable[[Job, Tariff, Allowed], None]


def least_by_site(problem: Problem, tariff: Tariff, allowed: Allowed, team: Team) -> Floats | None:
    """The least reduced cost of the trips charged to each, or 0. None if the team gave up."""
    allowed, found = screened(problem, tariff, allowed, np.zeros(len(problem.bases))), {}

    def job(labeller: Labeller, base: int, tactic: Tactic) -> None:
        found[base] = labeller.price(base, tariff, allowed, tactic)

    team(job, tariff, allowed)
    is_complete = found.keys() >= {*allowed.bases}
    return np.min([np.zeros(problem.place_count), *found.values()], 0) if is_complete else None


def trips_below(
    problem: Problem, tariff: Tariff, allowed: Allowed, margins: Floats, team: Team, most: int
) -> Columns:
    """Those of each base below its margin. It raises ``Overflow`` if the team gives up."""
    allowed, found = screened(problem, tariff, allowed, margins), dict[int, Columns]()

    def job(labeller: Labeller, base: int, tactic: Tactic) -> None:
        room = max(most - sum(table.size for table in [*found.values()]), 0)
        found[base] = labeller.trips_below(base, tariff, allowed, tactic, margins[base], room)

    team(job, tariff, allowed)
    if not found.keys() >= {*allowed.bases}:
        raise Overflow
    return flyable(problem, stack([*found.values()]))


def screened(problem: Problem, tariff: Tariff, allowed: Allowed, margins: Floats) -> Allowed:
    """What is allowed, less the sites that are too far from a base for a trip below its margin.

    A trip flies at least to its farthest site and back, and earns no more than the best knapsack.
    The prices of the load's energy, of rank-1 cuts and of drone time would only add to that.
    """
    network, bases, rates, serves = problem.network, problem.bases, tariff.rates.T, allowed.serves
    loads = max(network.delivery, network.pickup, key=np.sum)
    shares = loads / network.payload[bases["drone_type"], None] * (1 - ROUNDING)
    rebates = -tariff.per_leg.min(axis=(0, 1), initial=0.0)  # the most on a leg into each place
    rewards = rebates - tariff.per_visit - np.outer(rates[of.LENGTH], network.service)
    fixed = rates[of.TRIP] + rates[of.LENGTH] * bases["turnaround"] - rebates[bases["hospital"]]
    per_second = rates[of.LENGTH] + rates[of.COST] * problem.cost_a_second[bases["drone_type"]]
    round_trips = np.where(serves, problem.outward + problem.homeward, 0.0)
    least = (fixed - margins)[:, None] + per_second[:, None] * round_trips
    for _ in range(3):
        most = _knapsack(np.maximum(rewards, 0) * serves, shares)
        serves = serves & (least <= most + ROUNDING * (most + np.abs(fixed[:, None])))
    return allowed._replace(serves=serves)


def _knapsack(rewards: Floats, shares: Floats) -> Floats:
    """By row, a bound on the rewards whose shares add up to 1. Any price of a share gives one."""
    densities = rewards / np.maximum(shares, ROUNDING)
    order = np.argsort(-densities, axis=1)
    last = (np.take_along_axis(shares, order, 1).cumsum(axis=1) <= 1)[:, :-1].sum(1, keepdims=True)
    price = np.take_along_axis(densities, np.take_along_axis(order, last, 1), 1)
    return price + np.maximum(rewards - price * shares, 0).sum(axis=1, keepdims=True)
