"""The rules that segments cannot join in constant time, such as power curves and riding limits."""

import numpy as np

from dlrp.instances.network import Network
from dlrp.instances.runtime.compiler import SMALL, kernel
from dlrp.instances.segments import most, positive

Moment = tuple[float, float]
"""When something happens on a trip that leaves as early as it can, and the seconds from take-off
to it if the trip never waited."""


def has_further_rules(network: Network) -> bool:
    """Whether any of rules 14 to 18 applies, but for rule 16, which is all in the tables."""
    limits = network.miss_cost, network.delivery_ride, network.pickup_ride, network.until_s
    shifts = network.from_s.any() or not network.may_base.all()
    return bool(shifts or network.energy_curve.size or np.isfinite(np.concatenate(limits)).any())


@kernel(**SMALL)
def burden(battery_kg: float, exponent: float, load: float) -> float:
    """What a leg's ``energy_curve`` is multiplied by."""
    return float((battery_kg + positive(load)) ** exponent - battery_kg**exponent)


@kernel(**SMALL)
def ride(
    served: Moment, back: Moment, delivery_ride: float, pickup_ride: float
) -> tuple[float, float]:
    """The earliest take-off that a site's limits allow, and the seconds too many that remain.

    Leaving later saves only the waiting on the way.
    """
    take_off = served[0] - delivery_ride
    if back[0] - served[0] > pickup_ride:
        take_off = most(take_off, back[0] - pickup_ride - served[1])
    over = positive(served[1] - delivery_ride) + positive(back[1] - served[1] - pickup_ride)
    return take_off, over
