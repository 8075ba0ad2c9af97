"""A variant's cost of each trip: a compiled table, which asks Python about a trip that it lacks."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from dlrp.heuristic import callbacks
from dlrp.heuristic.memetic.annealing.routes import Record, Records, mixed
from dlrp.instances.runtime.budget import Budget
from dlrp.instances.runtime.compiler import INNER, kernel
from dlrp.instances.runtime.records import record_type

_BITS = 18
"""Of a trip's hash, to choose its one place in the table. The newer of two trips keeps it."""
_STATE = record_type("address halted")
_FEE = record_type("", "fee", bits="key")


class Fees(NamedTuple):
    state: Record  # ``address`` is 0 if there is nobody to ask
    asked: Any  # the hospital, the type and the sites
    table: Records


class Asker:
    """Python's end of one thread's table.

    It halts the annealing once ``budget`` is spent, since a user's function may be slow. An
    exception cannot pass through a kernel, so it halts it too, and is kept for ``raise_failure``.
    """

    def __init__(
        self, trip_cost: Callable[[int, int, tuple[int, ...]], float] | None, sites: int
    ) -> None:
        self.budget = Budget()
        self._failures: list[BaseException] = []
        table = np.zeros(2**_BITS if trip_cost else 0, _FEE)
        self.fees = Fees(np.zeros(1, _STATE)[0], np.zeros(sites + 2, np.int64), table)
        state, asked, _ = self.fees

        def answer(length: int) -> float:
            try:
                if trip_cost and not self._failures:
                    state["halted"] = self.budget.spent
                    home, drone_type, *trip = asked[:length].tolist()
                    return float(trip_cost(home, drone_type, tuple(trip)))
            except BaseException as failure:
                self._failures.append(failure)
            state["halted"] = True
            return math.inf

        self._callback = callbacks.Callback(answer)
        state["address"] = callbacks.address_of(self._callback) if trip_cost else 0

    def raise_failure(self) -> None:
        """Raise what the variant raised, if it did."""
        if self._failures:
            raise self._failures[0]


@kernel(**INNER)
def fee_of(fees: Fees, stops: Records, duty: Record, head: int) -> float:
    """What the variant adds to a trip's cost; infinite if it forbids the trip."""
    asked, length, site = fees.asked, 2, stops[head].next
    asked[0], asked[1] = duty.hospital, duty.drone_type
    while site != head:
        asked[length], length, site = site, length + 1, stops[site].next
    key = np.uint64(1)
    for position in range(length):
        key = mixed(key, np.uint64(asked[position]))
    known = fees.table[np.int64(key >> np.uint64(64 - _BITS))]
    if known.key != key:
        known.key, known.fee = key, callbacks.call(fees.state.address, length)
    return float(known.fee)
