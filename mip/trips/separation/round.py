"""What a separation routine is given."""

from typing import NamedTuple

import numpy as np

from dlrp.mip.trips.parameters import Parameters


class Round(NamedTuple):
    """``violation`` is the least for which a cut is wanted. Cuts are returned best first."""

    parameters: Parameters
    number: int  # of this visit to the node
    has_pool: bool
    violation: float
    time_unit: float
    without: frozenset[str] = frozenset()  # families that this visit has given up

    @property
    def random(self) -> np.random.Generator:
        return np.random.default_rng(self.number)
