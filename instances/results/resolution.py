"""The resolution that suits an instance's prices, whether they are in millions or in cents."""

import math
from typing import NamedTuple

import numpy as np

from dlrp.instances.editing import without_sites
from dlrp.instances.errors import InputError
from dlrp.instances.instance import Instance
from dlrp.instances.network import compile_network
from dlrp.instances.results.claims import RESOLUTION, Resolution

USUAL_COSTS = 100.0, 1e7
"""Where plans cost from the one to the other, the default resolution of cost is ``RESOLUTION``."""

VISIBLE_GAP = 5e-5
"""The least gap that does not print as 0.00%."""

_SAMPLE = 1200

_DWARFS = 1000
"""A part of the cost that is so many times the smaller parts together says nothing of them."""

_LAST_DIGITS, _CHECKED_DIGITS = 4, 1000
"""The doubles that must lie within a resolution of the dearest cost: to solve, and to certify."""


class _Part(NamedTuple):
    """Roughly what plans pay for one thing: at least, usually at most, and at the very most.

    ``field`` names the price that is behind the last of these.
    """

    low: float
    high: float
    dearest: float
    field: str


def resolution_for(instance: Instance, given: float | Resolution | None = None) -> Resolution:
    """The default resolution, or the given one with its cost held below a visible gap.

    A proof may leave a resolution between a cost and its bound, so a coarser one would put
    ``proven`` beside a gap. Raises ``InputError`` where doubles cannot tell such costs apart.
    """
    parts = _parts_of_cost(instance)
    used = Resolution(_default(parts), RESOLUTION)
    if given is not None:
        asked, low = Resolution.of(given), sum(part.low for part in parts)
        coarsest = max(used.cost, float(f"{VISIBLE_GAP * low:.1g}"))
        used = Resolution(min(asked.cost, coarsest), asked.time_s)
    _require_held(instance, parts, used, _LAST_DIGITS, "numbers so large cannot hold")
    return used


def require_certifiable(instance: Instance, resolution: Resolution) -> None:
    """Refuse prices at which the room that a certificate leaves for rounding would hide plans."""
    parts = _parts_of_cost(instance)
    _require_held(instance, parts, resolution, _CHECKED_DIGITS, "no certificate can then show")


def _require_held(
    instance: Instance, parts: list[_Part], resolution: Resolution, doubles: int, cannot: str
) -> None:
    dearest = sum(part.dearest for part in parts)
    if doubles * math.ulp(dearest) > resolution.cost:
        field = max(parts, key=lambda part: part.dearest).field
        raise InputError(
            f"{instance.name}: with {field} a plan may cost {dearest:.3g}, and {cannot} "
            f"differences of {resolution.cost:g}. Lower that price, or give a coarser "
            "--resolution. To rule out a hospital or a type of drone, set its max_drones or its "
            "available to 0"
        )


def default_for(low: float, high: float) -> float:
    """The default resolution of costs that lie roughly between these two."""
    # The cheapest plan can cost far less than the high estimate, but seldom five times the low.
    if 0 < high < USUAL_COSTS[0] or 0 < 5 * low < USUAL_COSTS[0]:
        return min(_power_of_ten(1e-5 * high), RESOLUTION)
    if low > USUAL_COSTS[1]:
        return _power_of_ten(1e-8 * low)  # as fine as a simplex basis can be trusted
    return RESOLUTION


def coarseness(given: float | Resolution | None, used: Resolution) -> tuple[str, ...]:
    """A notice if ``resolution_for`` had to refine the given resolution."""
    if given is None or (asked := Resolution.of(given).cost) == used.cost:
        return ()
    return (f"A resolution of {asked:g} is coarse for these costs, so they get {used.cost:g}.",)


def _default(parts: list[_Part]) -> float:
    """Plans that pay a huge price alike differ in the other parts, so those set the resolution."""
    paid, large = sorted(parts), sum(part.low for part in parts) > USUAL_COSTS[1]
    if large:
        for count, part in enumerate(paid):
            if part.low > _DWARFS * sum(smaller.low for smaller in paid[:count]) > 0:
                paid = paid[:count]
                break
    low, high = sum(part.low for part in paid), sum(part.high for part in paid)
    default = default_for(low, max(low, high))
    # A token price beside large ones is no reason to go below the usual resolution.
    return max(default, RESOLUTION) if large else default


def _parts_of_cost(instance: Instance) -> list[_Part]:
    """Opening, drones, flying and misses. Flying is by cheapest legs, or with a drone a site."""
    # A sample spares a large instance its whole network.
    step = 1 + len(instance.sites) // _SAMPLE
    others = [site.id for number, site in enumerate(instance.sites) if number % step]
    network = compile_network(without_sites(instance, others) if others else instance)
    first, sites = network.hospital_count, np.arange(network.site_count)
    legs = (network.cost + network.per_kwh * network.energy).min(axis=0)
    alone = (legs[:first, first:] + legs[first:, :first].T).min(axis=0)
    legs[first + sites, first + sites] = math.inf
    cheapest = legs[:, first:].min(axis=0)
    flying = math.sqrt(step) * float(cheapest[cheapest < math.inf].sum())
    by_energy = network.per_kwh * network.energy.sum() > network.cost[network.cost < math.inf].sum()

    opening, drones = network.opening_cost, network.drone_cost
    can_open = np.where(network.max_drones > 0, opening, 0.0)
    fleets = drones * np.minimum(network.available, network.max_drones.sum())
    return [
        _Part(
            float(opening.min()),
            float(np.median(opening)),
            float(np.sort(can_open)[::-1][: network.max_open].sum()),
            f"the opening_cost of {instance.hospitals[can_open.argmax()].id}",
        ),
        _Part(
            float(drones.min()),
            step * len(sites) * float(drones.mean()),
            step * float(fleets.max()),
            f"the cost of {instance.fleet[fleets.argmax()].id}"
            if instance.drones
            else "costs.drone",
        ),
        _Part(
            flying,
            step * float(alone[alone < math.inf].sum()),
            2 * flying,
            "costs.per_kwh" if by_energy else "per_m",
        ),
        _Part(0.0, 0.0, sum(site.miss_cost or 0.0 for site in instance.sites), "miss_cost"),
    ]


def _power_of_ten(value: float) -> float:
    return float(f"1e{math.floor(math.log10(value))}")
