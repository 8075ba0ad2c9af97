"""Random numbers from a state in the draft, so that no result depends on which thread drew them."""

import numpy as np

from dlrp.heuristic.memetic.draft import SMALL, Record
from dlrp.instances.runtime.compiler import kernel


@kernel(**SMALL)
def uniform(cursor: Record) -> float:
    """A number in [0, 1): the high bits of a 64-bit linear congruential generator."""
    state = np.uint64(cursor.random) * np.uint64(6364136223846793005) + np.uint64(1)
    cursor.random = np.int64(state)
    return float(np.int64(state >> np.uint64(11))) * 2.0**-53


@kernel(**SMALL)
def below(cursor: Record, limit: int) -> int:
    """A whole number from 0 to ``limit - 1``."""
    return int(uniform(cursor) * limit)
