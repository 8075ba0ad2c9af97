"""Beam search: labelling with only a few labels and arcs a site. It proves nothing."""

import numpy as np

from dlrp.instances.network import Flags, Floats, Ints
from dlrp.instances.runtime.compiler import ENTRY, kernel
from dlrp.mip.trips.core.columns import Columns, stack
from dlrp.mip.trips.core.pricing.complete import screened
from dlrp.mip.trips.core.pricing.prices import Allowed, Tariff
from dlrp.mip.trips.pricing.pricer import Pricer
from dlrp.mip.trips.pricing.team import Team

Guesses = tuple[Floats, float, Floats, Floats]
"""The legs' seconds, the price of one, the legs' own prices, and half of each site's."""


def beam_search(
    pricer: Pricer, tariff: Tariff, allowed: Allowed, beam: int, fan: int, steps: float
) -> Columns:
    """Trips that are not yet measured. Without a ``fan`` it has all the arcs that may gain."""
    if fan:
        allowed = _narrowed(pricer, tariff, allowed, fan)
    else:
        allowed = screened(pricer.problem, tariff, allowed, np.zeros(len(allowed.serves)))
    team = Team(pricer, steps, beam)
    team(lambda own, base, tactic: own.price(base, tariff, allowed, tactic, beam), tariff, allowed)
    return stack(team.found)


def _narrowed(pricer: Pricer, tariff: Tariff, allowed: Allowed, fan: int) -> Allowed:
    """The most promising legs from each site and into each, and each site's cheapest bases."""
    problem, price, (serves, legs) = pricer.problem, pricer.flight_price(tariff), allowed
    if len(allowed.bases) >= 2 * (count := pricer.parameters.near_bases):
        seconds = problem.network.seconds[problem.bases["drone_type"], problem.bases["hospital"]]
        alone = 2 * price * np.minimum(seconds, 1e30) + tariff.per_visit
        alone = np.where(serves, alone + tariff.rates[:, :1], np.inf)
        serves = serves & (alone <= np.partition(alone, count - 1, axis=0)[count - 1])
    rewards = np.where(serves.any(axis=0), tariff.per_visit.min(axis=0) / 2, np.inf)
    guesses = problem.network.seconds[0], price, tariff.per_leg[0], rewards
    best, first = np.zeros((2, len(legs), fan), np.int64), problem.first_site
    _rank_legs(legs, guesses, np.full(best.shape, np.inf), best)
    kept, places = np.zeros_like(legs), np.arange(len(legs))[:, None]
    kept[:first] = kept[:, :first] = kept[places, best[0]] = kept[best[1], places] = True
    return Allowed(serves, kept & legs)


@kernel(**ENTRY)
def _rank_legs(legs: Flags, guesses: Guesses, values: Floats, best: Ints) -> None:
    """For each site, the other ends of the best legs from it and of the best into it."""
    (seconds, price, per_leg, rewards), last = guesses, best.shape[2] - 1
    for tail in range(len(legs)):
        for head in range(len(legs) if rewards[tail] < np.inf else 0):
            value = price * seconds[tail, head] + per_leg[tail, head]
            value += rewards[tail] + rewards[head]
            for way in range(2):
                site, other, rank = (head, tail, last) if way else (tail, head, last)
                if value < values[way, site, last] and legs[tail, head]:
                    ranked, ends = values[way, site], best[way, site]
                    while rank and ranked[rank - 1] > value:
                        ranked[rank], ends[rank], rank = ranked[rank - 1], ends[rank - 1], rank - 1
                    ranked[rank], ends[rank] = value, other
