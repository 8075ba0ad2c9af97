"""Where each column leaves at a fixed time: the times that pricing has to try.

Until it passes the moment of an overlap cut, a trip that leaves later waits and flies no shorter,
and so is no cheaper. Its best time is therefore its first, or one of those moments.
"""

import numpy as np

from dlrp.instances.network import Floats, Network
from dlrp.instances.runtime.compiler import ENTRY, kernel
from dlrp.instances.runtime.records import Records
from dlrp.mip.trips.core import terms as of
from dlrp.mip.trips.core.columns import Columns, Stops, flyable
from dlrp.mip.trips.core.decisions import Decision
from dlrp.mip.trips.core.extensions.flights import follow_clock
from dlrp.mip.trips.core.pricing.prices import Tariff, work_price
from dlrp.mip.trips.core.problem import Problem
from dlrp.mip.trips.core.tolerances import LATE, TRIP_LATE


def departure_windows(problem: Problem, tariff: Tariff, base: int) -> Floats:
    """Those from which labels start: no order is released within one, so its waits are exact.

    A riding time may put a departure off into the sliver between two. The label then flies longer
    than the trip by less than the labelling allows.
    """
    releases, priced = problem.release[base, problem.serves[base]], tariff.intervals[base]
    opens = np.union1d(releases, priced["end"][priced["end"] > releases.min()])
    return np.column_stack((opens, np.maximum(np.append(opens[1:] - 3 * LATE, np.inf), opens)))


def best_departures(problem: Problem, tariff: Tariff, trips: Columns) -> Floats:
    """Each trip's best time, and what that adds to the reduced cost of its whole window."""
    best = np.empty((2, trips.size))
    _try_moments(problem.network, tariff, *trips, trips.facts[:1].copy(), best)
    return best


def leaving(problem: Problem, trips: Columns, opens: Floats, latest: Floats) -> Columns:
    """Those of these trips that can leave between these times, and then do."""
    facts = trips.facts.copy()
    facts["opens"] = np.maximum(facts["opens"], opens)
    facts["latest"] = np.minimum(facts["latest"], latest)
    trips = Columns(trips.stops, facts).take(facts["opens"] <= facts["latest"] + TRIP_LATE)
    return flyable(problem, trips)


def obeying(problem: Problem, trips: Columns, decision: Decision) -> Columns:
    """These trips, with the windows that a decision on when a site's trip leaves gives them."""
    mine, time = (trips.stops == decision.quantity.sites[0]).any(axis=1), decision.quantity.after
    opens = np.where(mine & (decision.lower > 0), np.nextafter(time, np.inf), 0.0)
    return leaving(problem, trips, opens, np.where(mine & (decision.upper < 1), time, np.inf))


@kernel(**ENTRY)
def _try_moments(
    network: Network, tariff: Tariff, stops: Stops, facts: Records, copies: Records, best: Floats
) -> None:
    for row, trip in enumerate(facts):
        moments, rates = tariff.intervals[trip.base], tariff.rates[trip.base]
        length = trip.span + network.turnaround[trip.base // network.type_count]
        latest, best[1, row] = min(trip.latest, tariff.horizon - trip.span), np.inf
        unavoidable, copies[0] = work_price(moments, trip.earliest, latest, length), trip
        for slot in range(-1, len(moments)):
            if slot >= 0 and not moments[slot].price:
                break
            time = trip.opens if slot < 0 else moments[slot].end
            if slot >= 0 and not trip.opens < time <= latest + TRIP_LATE:
                continue
            copies[0].opens, delay = time, max(time - trip.earliest, 0.0)
            follow_clock(network, stops[row], copies[0])
            price = rates[of.WAIT] * (copies[0].wait - trip.wait) - unavoidable
            price += rates[of.RETURN] * delay
            if price + unavoidable < best[1, row]:
                price += work_price(moments, trip.earliest + delay, time, length)
                if price < best[1, row]:
                    best[0, row], best[1, row] = time, price
