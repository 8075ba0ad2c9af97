"""An instance's own units, which make one set of temperatures and penalties fit every instance."""

from dataclasses import dataclass

import numpy as np

from dlrp.heuristic.memetic.draft import Draft
from dlrp.instances.arrays import Arrays

_NEAR = 8
_FIXED_SHARE = 0.02
"""Lets fixed costs and turnarounds set the scale where flying is free or instant."""


@dataclass(frozen=True)
class Scales:
    """The cost and the time of a leg to a near site, and the usual price of a unit of excess."""

    cost: float
    time_s: float
    penalties: tuple[float, float, float, float]


def scales_of(arrays: Arrays, draft: Draft) -> Scales:
    """Measure an instance."""
    homes, rules = arrays.hospital_count, draft.rules
    sites = np.arange(homes, homes + arrays.site_count)
    near = np.column_stack([draft.neighbours[sites, 1 : _NEAR + 1], draft.homes[sites, 0]])
    metres = float(np.median(arrays.metres[sites[:, None], near], axis=1).mean())
    metres = metres or float(arrays.metres.mean())
    kilograms = float(np.maximum(arrays.delivery, arrays.pickup)[sites].mean())
    kwh = metres * float(rules["empty_kwh_m"] + rules["load_kwh_m"] * kilograms)
    fixed_cost = arrays.drone_cost or float(arrays.opening_cost.min())
    cost = max(arrays.per_m * metres + arrays.per_kwh * kwh, _FIXED_SHARE * fixed_cost) or 1.0
    pause_s = float(arrays.turnaround.mean() + arrays.service[sites].mean())
    time_s = max(metres * float(rules["pace"]), _FIXED_SHARE * pause_s) or 1.0
    per_kg = 4 / (kilograms or 1.0)
    return Scales(cost, time_s, (per_kg, 2 / (kwh or 1.0), 2 / time_s, per_kg))
