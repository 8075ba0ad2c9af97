"""The rules that segments cannot join in constant time, such as power curves and riding limits."""

import math

from dlrp.instances.network import Ints, Network
from dlrp.instances.runtime.compiler import INNER, SMALL, kernel
from dlrp.instances.segments import most, positive

Moment = tuple[float, float]
"""When something happens on a trip that leaves as early as it can, and the seconds from take-off
to it if the trip never waited."""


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


@kernel(**INNER)
def follow_trip(
    network: Network, drone_type: int, home: int, trip: Ints, clock: float
) -> tuple[float, float, float, float]:
    """Fly a trip that is released at ``clock``. A forbidden leg takes no time.

    Returns its take-off, its energy beyond the linear, the seconds by which its rides are too
    long, and its waiting.
    """
    take_off, back = most(clock, network.from_s[drone_type]), (0.0, 0.0)
    battery_kg, exponent = network.battery_kg[drone_type], network.exponent[drone_type]
    load = energy = too_long = waited = 0.0
    for position in range(len(trip)):
        load += network.delivery[trip[position]]
    for lap in range(3):  # to find the return, then the take-off, and then the waits
        origin, clock, direct = home, take_off if lap == 2 else 0.0, 0.0
        for position in range(len(trip) + 1):
            place = trip[position] if position < len(trip) else home
            leg = drone_type, origin, place
            seconds = network.service[origin]
            seconds += network.seconds[leg] if network.seconds[leg] < math.inf else 0.0
            clock, direct = most(clock + seconds, network.ready[place]), direct + seconds
            if lap == 0 and exponent != 1.0:
                energy += network.energy_curve[leg] * burden(battery_kg, exponent, load)
                energy -= network.energy_per_kg[leg] * load
                load += network.pickup[place] - network.delivery[place]
            elif lap == 1:
                limits = network.delivery_ride[place], network.pickup_ride[place]
                leave, over = ride((clock, direct), back, limits[0], limits[1])
                take_off, too_long = most(take_off, leave), too_long + over
            elif lap == 2 and place != home:
                waited += network.priority[place] * (clock - network.release[place])
            origin = place
        back = clock, direct
    return take_off, energy, too_long, waited
