"""The tables and working memory that a plan under edit gains with the further rules.

A site that may be missed is simply on no trip. The totals of an empty plan hold the price and the
wait of missing every such site, and a visit earns its own back.
"""

from typing import Any, NamedTuple

import numpy as np

from dlrp.heuristic.memetic.annealing.extended import ledger
from dlrp.heuristic.memetic.annealing.extended.fees import Fees
from dlrp.heuristic.memetic.annealing.routes import NEIGHBOURS, Record, Records, Routes
from dlrp.instances.network import Network
from dlrp.instances.runtime.records import record_type
from dlrp.instances.variants.compiled import Variant

_RULES = record_type("waiting curved rides optional counted monotone")
_STOP = record_type(
    "optional", "priority miss_cost miss_wait delivery_ride pickup_ride priority_so_far"
)
_TRIP = record_type("forbidden", "fee priority back")
_DUTY = record_type("", "waiting")
_DRONE_TYPE = record_type("", "from_s until_s exponent battery_kg")
_OPTION = record_type("gap hospital drone_type duty after turn step", "price")
_CURSOR = record_type("options hopeful")


class Extension(NamedTuple):
    """One thread's. Its lists run beside those of the same names in ``Routes``."""

    rules: Record  # ``counted``: whether the ledger has anything to count
    cursor: Record  # ``hopeful``: whether this step expects an insertion to waive a trip's fee
    stops: Records  # ``miss_wait`` is weighted, and 0 unless waiting is the second objective
    trips: Records
    duties: Records
    drone_types: Records
    options: Records  # for the insertion at hand
    booked: Any  # by hospital, the duties that the ledger counts
    base_prices: Any  # by hospital and type, the ledger's price of the insertion at hand
    may_base: Any
    energy_curve: Any
    ledger: ledger.Ledger
    fees: Fees


def new_extension(
    network: Network, waiting: bool, variant: Variant, books: ledger.Ledger, fees: Fees
) -> Extension:
    """The extension of one thread's ``Routes``, which takes the ledger and the fees as its own."""
    homes, count = network.hospital_count, network.site_count
    stops, optional = np.zeros(homes + 2 * count + 1, _STOP), np.isfinite(network.miss_cost)
    sites = stops[: homes + count]
    for name in ("priority", "delivery_ride", "pickup_ride"):
        sites[name] = getattr(network, name)
    sites["optional"], sites["miss_cost"] = optional, np.where(optional, network.miss_cost, 0.0)
    sites["miss_wait"] = (waiting & optional) * network.priority * network.miss_wait
    drone_types, rules = np.zeros(network.type_count, _DRONE_TYPE), np.zeros(1, _RULES)[0]
    for name in ("from_s", "until_s", "exponent", "battery_kg"):
        drone_types[name] = getattr(network, name)
    rules["waiting"], rules["optional"] = waiting, optional.any()
    rules["curved"] = network.energy_curve.size > 0
    rules["rides"] = np.isfinite([network.delivery_ride, network.pickup_ride]).any()
    rules["counted"], rules["monotone"] = len(books.entries) > 0, variant.is_monotone
    return Extension(
        rules=rules,
        cursor=np.zeros(1, _CURSOR)[0],
        stops=stops,
        trips=np.zeros(len(stops), _TRIP),
        duties=np.zeros(count + 1, _DUTY),
        drone_types=drone_types,
        options=np.zeros(4 * (NEIGHBOURS + network.may_base.size), _OPTION),
        booked=np.zeros(homes, np.int64),
        base_prices=np.zeros(network.may_base.shape),
        may_base=np.ascontiguousarray(network.may_base),
        energy_curve=network.energy_curve,
        ledger=books,
        fees=fees,
    )


def clear_extension(routes: Routes) -> None:
    """Go on from ``editing.clear``."""
    extension = routes.extension
    routes.totals["cost"] = extension.stops["miss_cost"].sum()
    routes.totals["time"] = extension.stops["miss_wait"].sum()
    extension.booked[:] = extension.fees.state["halted"] = 0
    ledger.clear(extension.ledger)
