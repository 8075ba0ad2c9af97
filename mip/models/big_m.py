"""The big-Ms, as one parameter of the model that a user can read and change."""

import pyomo.environ as pyo

from dlrp.mip.models.data import Data
from dlrp.mip.models.rules import Model

BIG_MS = {
    "time": "the longest conceivable day, s",
    "deliveries": "all deliveries together, kg",
    "pickups": "all pickups together, kg",
    "load": "all deliveries and pickups together, kg",
    "energy": "the energy of the longest conceivable trip, kWh",
    "release": "the last release time, or with a limit on a delivery's ride the longest day, s",
    "order": "one more than the number of sites",
}
"""What each key of ``model.big_m`` starts as."""


def add_big_ms(model: Model, data: Data) -> None:
    """Add ``big_m``. Rows and bounds refer to it, so a new value changes them all."""
    values = {
        "time": data.horizon,
        "deliveries": data.all_deliveries,
        "pickups": data.all_pickups,
        "load": data.most_load,
        "energy": data.most_energy,
        "release": data.horizon if data.times_deliveries else max(data.release.values()),
        "order": len(data.sites) + 1,
    }
    meaning = "the big-Ms, which also bound the continuous variables"
    model.big_m = pyo.Param(list(BIG_MS), initialize=values, mutable=True, doc=meaning)
