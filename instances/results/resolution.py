"""The resolution that suits an instance's prices, whether they are in millions or in cents."""

import math

import numpy as np

from dlrp.instances.editing import without_sites
from dlrp.instances.instance import Instance
from dlrp.instances.network import compile_network
from dlrp.instances.results.claims import RESOLUTION, Resolution

USUAL_COSTS = 100.0, 1e7
"""Where plans cost from the one to the other, the default resolution of cost is ``RESOLUTION``."""

VISIBLE_GAP = 5e-5
"""The least gap that does not print as 0.00%."""

_SAMPLE = 1200


def resolution_for(instance: Instance, given: float | Resolution | None = None) -> Resolution:
    """The default resolution, or the given one with its cost held below a visible gap.

    A proof may leave a resolution between a cost and its bound, so a coarser one would put
    ``proven`` beside a gap.
    """
    low, high = _cost_range(instance)
    default = RESOLUTION
    # The cheapest plan can cost far less than the high estimate, but seldom five times the low.
    if 0 < high < USUAL_COSTS[0] or 0 < 5 * low < USUAL_COSTS[0]:
        default = min(_power_of_ten(1e-5 * high), RESOLUTION)
    elif low > USUAL_COSTS[1]:
        default = _power_of_ten(1e-8 * low)  # as fine as a simplex basis can be trusted
    if given is None:
        return Resolution(default, RESOLUTION)
    asked = Resolution.of(given)
    coarsest = max(default, float(f"{VISIBLE_GAP * low:.1g}"))
    return Resolution(min(asked.cost, coarsest), asked.time_s)


def coarseness(given: float | Resolution | None, used: Resolution) -> tuple[str, ...]:
    """A notice if ``resolution_for`` had to refine the given resolution."""
    if given is None or (asked := Resolution.of(given).cost) == used.cost:
        return ()
    return (f"A resolution of {asked:g} is coarse for these costs, so they get {used.cost:g}.",)


def _cost_range(instance: Instance) -> tuple[float, float]:
    """Roughly what plans cost: with the cheapest leg into each site, and with a drone for each."""
    # A sample spares a large instance its whole network.
    step = 1 + len(instance.sites) // _SAMPLE
    others = [site.id for number, site in enumerate(instance.sites) if number % step]
    network = compile_network(without_sites(instance, others) if others else instance)
    first, sites = network.hospital_count, np.arange(network.site_count)
    legs = (network.cost + network.per_kwh * network.energy).min(axis=0)
    alone = (legs[:first, first:] + legs[first:, :first].T).min(axis=0)
    legs[first + sites, first + sites] = math.inf
    cheapest = legs[:, first:].min(axis=0)
    opening, drones = network.opening_cost, network.drone_cost
    low = opening.min() + drones.min() + math.sqrt(step) * cheapest[cheapest < math.inf].sum()
    high = np.median(opening) + step * (drones.mean() * len(sites) + alone[alone < math.inf].sum())
    return float(low), float(max(low, high))


def _power_of_ten(value: float) -> float:
    return float(f"1e{math.floor(math.log10(value))}")
