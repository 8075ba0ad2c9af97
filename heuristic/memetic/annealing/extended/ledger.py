"""The ledger: the sums of a variant's rows and objectives, kept up edit by edit.

Whatever a plan gains or loses is *posted* to the rows that count it. Rows that share own variables
form a *block*, and any other row is a block by itself. *Settling* a block chooses its variables
afresh, and brings its cost, second objective and breach into the plan's totals.
"""

from typing import Any, NamedTuple

import numpy as np

from dlrp.heuristic.memetic.annealing.routes import NONE, Record, Records, mixed
from dlrp.instances.runtime.compiler import INNER, SMALL, kernel
from dlrp.instances.runtime.records import record_type
from dlrp.instances.segments import least, most

TRIPS: Any = np.int64(0)
DRONES: Any = np.int64(1)
ENERGY: Any = np.int64(2)
PLACES = 3
"""The numbers of the quantities. Each hospital's opening and each site's visit follow, and then
the legs, if any row counts one."""

STATE = record_type("stale places first_leg by_gap", "least_second")
ENTRY = record_type("row hospital drone_type", "value")
ROW = record_type("block", "constant sum lower upper tolerance per_unit cost second low high")
VARIABLE = record_type("first end is_integer", "lower upper floor ceiling cost second low high")
BLOCK = record_type("first_row end_row first_variable end_variable stale", "cost second breach")
KNOWN = record_type("", "cost second breach", bits="key")
KNOWN_BITS = 13

_ANY_BREACH = 0.2
"""What a broken row counts on top of its excess, so that a slight one is not nearly free."""
_WHOLE = 1e-7
_SWEEPS = 4
_SMALL_BLOCK = 24
"""The most variables for which each choice is followed up in all the others."""


class Ledger(NamedTuple):
    """One thread's. From ``starts`` on, it is shared and never written."""

    state: Record  # ``by_gap``: whether it matters where in a trip a site goes
    rows: Records  # ``low`` and ``high``: what a row's variables may still add to its sum
    variables: Records  # ``floor`` and ``ceiling``: their limits in the present search
    blocks: Records
    stale: Any  # the blocks to settle
    known: Records  # what blocks have come to in this search, by a hash of their sums
    starts: Any  # where each quantity's entries begin
    entries: Records
    columns: Records  # the variables' entries

    def for_another_thread(self) -> "Ledger":
        shared = self._fields.index("starts")
        return Ledger._make([*(part.copy() for part in self[:shared]), *self[shared:]])


def clear(ledger: Ledger) -> None:
    """The ledger of an empty plan, none of which is in the totals yet."""
    state, rows, _, blocks, stale, known, *_ = ledger
    known["key"] = 0
    rows["sum"], stale[:], state["stale"] = rows["constant"], np.arange(len(blocks)), len(blocks)
    blocks["stale"], blocks["cost"], blocks["second"], blocks["breach"] = 1, 0.0, 0.0, 0.0


def cap_variables(ledger: Ledger, cap: float) -> None:
    """Hold the variables of the second objective to what keeps it within a cap.

    A maximum says nothing of a move that lowers one of several equal values. Under a cap each of
    them breaks a row, and every such move counts.
    """
    variables, room = ledger.variables, max(cap - ledger.state["least_second"], 0.0)
    lower, upper, second = variables["lower"], variables["upper"], variables["second"]
    reach = np.divide(room, abs(second), out=np.full(len(second), np.inf), where=second != 0)
    reach = np.where(variables["is_integer"], np.floor(reach + _WHOLE), reach)
    variables["ceiling"] = np.where(second > 0, np.minimum(upper, lower + reach), upper)
    variables["floor"] = np.where(second < 0, np.maximum(lower, upper - reach), lower)


@kernel(**INNER)
def post(ledger: Ledger, quantity: int, home: int, drone_type: int, amount: float) -> None:
    """Count so much more of a quantity, for a hospital and a type of drone."""
    for position in range(ledger.starts[quantity], ledger.starts[quantity + 1]):
        entry = ledger.entries[position]
        if entry.hospital in (NONE, home) and entry.drone_type in (NONE, drone_type):
            row = ledger.rows[entry.row]
            row.sum += amount * entry.value
            if not ledger.blocks[row.block].stale:
                ledger.blocks[row.block].stale, ledger.stale[ledger.state.stale] = 1, row.block
                ledger.state.stale += 1


@kernel(**INNER)
def post_leg(
    ledger: Ledger, origin: int, destination: int, home: int, drone_type: int, amount: float
) -> None:
    """Count a leg, and the visit at its end unless that is the hospital."""
    state = ledger.state
    if state.first_leg:
        leg = state.first_leg + origin * state.places + destination
        post(ledger, leg, home, drone_type, amount)
    if destination != home:
        post(ledger, PLACES + destination, home, drone_type, amount)


@kernel(**INNER)
def _confine(ledger: Ledger, variable: Record, low: float, high: float) -> None:
    """Give a variable a new range, and its rows what follows from that."""
    for position in range(variable.first, variable.end):
        value, row = ledger.columns[position].value, ledger.rows[ledger.columns[position].row]
        row.low -= least(value * variable.low, value * variable.high)
        row.high -= most(value * variable.low, value * variable.high)
        row.low += least(value * low, value * high)
        row.high += most(value * low, value * high)
    variable.low, variable.high = low, high


@kernel(**INNER)
def _allowed(ledger: Ledger, variable: Record) -> tuple[float, float]:
    """The part of its range that a variable's rows allow. Where they clash, the earlier wins."""
    low, high = variable.low, variable.high
    for position in range(variable.first, variable.end):
        value, row = ledger.columns[position].value, ledger.rows[ledger.columns[position].row]
        others_low = row.low - least(value * variable.low, value * variable.high)
        others_high = row.high - most(value * variable.low, value * variable.high)
        first = (row.lower - row.sum - others_high) / value
        last = (row.upper - row.sum - others_low) / value
        first, last = least(first, last), most(first, last)
        if variable.is_integer:
            first, last = np.ceil(first - _WHOLE), np.floor(last + _WHOLE)
        low = least(most(low, first), high)
        high = most(least(high, last), low)
    return low, high


@kernel(**INNER)
def _propagate(ledger: Ledger, first: int, end: int) -> None:
    """Narrow these variables by one another."""
    for _ in range(_SWEEPS):
        narrowed = False
        for number in range(first, end):
            variable = ledger.variables[number]
            if variable.low == variable.high:
                continue
            low, high = _allowed(ledger, variable)
            if low > variable.low or high < variable.high:
                _confine(ledger, variable, low, high)
                narrowed = True
        if not narrowed:
            break


@kernel(**SMALL)
def _choose_variables(ledger: Ledger, block: Record, weights: Record) -> None:
    """Fix and propagate: each variable in turn takes the cheapest value that is still allowed.

    That is best for a variable that the plan alone determines, such as a count or a maximum, and
    a good guess for others. A published plan has its variables chosen again, exactly.
    """
    first, end = block.first_variable, block.end_variable
    for number in range(first, end):
        variable = ledger.variables[number]
        variable.low = variable.high = 0.0
        _confine(ledger, variable, variable.floor, variable.ceiling)
    if end > first + 1:
        _propagate(ledger, first, end)
    for number in range(first, end):
        variable = ledger.variables[number]
        if variable.low == variable.high:
            continue
        low, high = _allowed(ledger, variable)
        price = weights.cost * variable.cost + weights.time * variable.second
        value = low if price > 0.0 else high if price < 0.0 else least(most(0.0, low), high)
        _confine(ledger, variable, value, value)
        if end - first <= _SMALL_BLOCK:
            _propagate(ledger, number + 1, end)


@kernel(**SMALL)
def _appraise(ledger: Ledger, block: Record, weights: Record, result: Record) -> None:
    """What a block adds to the cost, the second objective and the breach."""
    for number in range(block.first_row, block.end_row):
        ledger.rows[number].low = ledger.rows[number].high = 0.0
    _choose_variables(ledger, block, weights)
    cost = second = breach = 0.0
    for number in range(block.first_variable, block.end_variable):
        variable = ledger.variables[number]
        cost += variable.cost * variable.low
        second += variable.second * variable.low
    for number in range(block.first_row, block.end_row):
        row = ledger.rows[number]
        cost, second = cost + row.cost * row.sum, second + row.second * row.sum
        over = most(row.lower - row.sum - row.high, row.sum + row.low - row.upper)
        if over > row.tolerance:
            breach += _ANY_BREACH + row.per_unit * over
    result.cost, result.second, result.breach = cost, second, breach


@kernel(**INNER)
def settle(ledger: Ledger, weights: Record, totals: Record) -> None:
    """Bring all that has been posted into the totals.

    Linked variables take long to choose, and a search meets the same sums again and again.
    """
    for position in range(ledger.state.stale):
        block, key = ledger.blocks[ledger.stale[position]], np.uint64(0)
        if block.end_variable > block.first_variable + 1:
            key = mixed(np.uint64(1), np.uint64(block.first_variable))
            for number in range(block.first_row, block.end_row):
                key = mixed(key, np.float64(ledger.rows[number].sum).view(np.uint64))
        known = ledger.known[np.int64(key >> np.uint64(64 - KNOWN_BITS))]
        if not key or known.key != key:
            known.key = key
            _appraise(ledger, block, weights, known)
        totals.cost += known.cost - block.cost
        totals.time += known.second - block.second
        totals.breach += known.breach - block.breach
        totals.broken += int(known.breach > 0.0) - int(block.breach > 0.0)
        block.cost, block.second, block.breach = known.cost, known.second, known.breach
        block.stale = 0
    ledger.state.stale = 0
