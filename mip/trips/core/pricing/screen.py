"""The screen: the sites that are too far from a base for any trip to them to gain enough.

A trip flies at least to its farthest site and back, and earns no more than the best knapsack of the
sites that are left. The prices of the load's energy, of rank-1 cuts and of drone time are never
negative, and are left out.
"""

import numpy as np

from dlrp.instances.network import Floats
from dlrp.mip.trips.core import terms as of
from dlrp.mip.trips.core.pricing.prices import Allowed, Tariff
from dlrp.mip.trips.core.problem import Problem
from dlrp.mip.trips.core.tolerances import ROUNDING


def screened(problem: Problem, tariff: Tariff, allowed: Allowed, margins: Floats) -> Allowed:
    """What is allowed, less sites that are on none of a base's trips below its margin."""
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
    fitting = (np.take_along_axis(shares, order, 1).cumsum(axis=1) <= 1).sum(axis=1)
    rows = np.arange(len(order))
    price = densities[rows, order[rows, np.minimum(fitting, order.shape[1] - 1)], None]
    return price + np.maximum(rewards - price * shares, 0).sum(axis=1, keepdims=True)
