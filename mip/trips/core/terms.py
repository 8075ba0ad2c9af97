"""The one kind of row: limits on a sparse sum of terms, each a quantity of a column.

Objectives, the formulation, cuts and branching decisions are all written so. A row's coefficients
(``rows``) and its share of a reduced cost (``pricing.prices``) both follow from its terms.
"""

import math
from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np

from dlrp.mip.trips.core.presolve import ANY

# Of a whole trip. Labelling needs all but the first to have a price of at least 0.
TRIP = 0  # one for each trip
COST = 1  # of its flight, with a variant's own
ENERGY = 2
LENGTH = 3  # its span and a turnaround
RETURN = 4  # the soonest that it can be back
WAIT = 5  # the least that its sites wait, times their priorities
WORK = 6  # the share of the interval from ``begin`` to ``end`` for which it needs a drone
# Of a trip's visits to ``site``.
VISIT = 7
LEG = 8  # from there to ``other``; either may be a hospital
INSIDE = 9  # a visit that comes straight after one to another site of the row
RANK1 = 10  # the row's values along the trip, added up, over ``parts``, rounded down
FORGETFUL_RANK1 = 11  # the same, but the remainder is lost at a site that is not in the row
# Labelling leaves these out, which only lowers a reduced cost.
HOLDS = 12  # whether it is no easier to fit than a job that leaves from ``begin`` to ``end``
LEAVES = 13  # whether it may leave only after ``begin``
# Only where the trips are enumerated, and at a price of either sign.
SLOTS = 14  # its ``WORK`` times the ``parts``, which is whole; with no parts, whether it has any
# Of the other columns.
DRONE = 15  # one for each drone that retires after ``begin``
LAST_RETURN = 16  # a turnaround before it retires
SUPPLY = 17  # the most ``WORK`` that it can do
VARIABLE = 18  # the one numbered ``site``


class Term(NamedTuple):
    """``value`` times a quantity, for the trips or drones of a hospital and a type of drone."""

    quantity: int
    value: float = 1.0
    site: int = ANY
    other: int = ANY
    hospital: int = ANY
    drone_type: int = ANY
    parts: int = 0
    begin: float = -1.0
    end: float = 0.0
    span: float = 0.0


TERM = np.dtype({"names": ("row", *Term._fields), "formats": [*"iidihhhhddd"]})


class Row(NamedTuple):
    """``name`` says what the row is. The master sees its terms and limits divided by ``unit``."""

    name: Hashable
    terms: Sequence[Term]
    lower: float = -math.inf
    upper: float = math.inf
    unit: float = 1.0
