"""The coefficients that the terms of rows give to each column, as a linear program needs them."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from dlrp.instances.network import Floats, Ints
from dlrp.instances.runtime.compiler import ENTRY, SMALL, kernel
from dlrp.instances.runtime.records import Record, Records
from dlrp.mip.trips.core import terms as of
from dlrp.mip.trips.core.columns import DRONES, TRIPS, VARIABLES, Columns
from dlrp.mip.trips.core.presolve import ANY
from dlrp.mip.trips.core.pricing.prices import ONE, Bits, lowest_bit
from dlrp.mip.trips.core.problem import Problem
from dlrp.mip.trips.core.rows import Rows, in_scope, quantity, work
from dlrp.mip.trips.master.linear import Sparse

Scratch = tuple[Floats, Bits]


class _Index(NamedTuple):
    """Some rows' terms in groups: those of whole trips, drones and variables, then each place's."""

    terms: Records
    starts: Ints


def coefficients(problem: Problem, horizon: float, rows: Rows, columns: Columns) -> Sparse:
    """Trips end by ``horizon``."""
    room, index = rows.size * columns.size + 1, _index(rows, problem.place_count)
    found = Sparse(np.zeros(columns.size + 1, np.int32), np.empty(room, np.int32), np.empty(room))
    scratch = np.zeros((3, rows.size)), np.zeros(rows.size // 64 + 1, np.uint64)
    _fill(index, columns, problem.bases, horizon, scratch, found)
    return Sparse(found.starts, found.indices[: found.starts[-1]], found.values[: found.starts[-1]])


@lru_cache(8)
def _index(rows: Rows, places: int) -> _Index:
    quantity, site = rows.terms["quantity"], rows.terms["site"]
    keys = np.where(site == ANY, TRIPS, VARIABLES + 1 + site).astype(np.int16)
    keys[quantity >= of.DRONE], keys[quantity == of.VARIABLE] = DRONES, VARIABLES
    starts = np.bincount(keys + 1, minlength=VARIABLES + 2 + places).cumsum()
    return _Index(rows.terms.take(keys.argsort(kind="stable")), starts)


@kernel(**SMALL)
def _amount(term: Record, column: Record, base: Record, horizon: float) -> float:
    """A quantity that does not depend on the order of the stops."""
    length, back = column.span + base.turnaround, column.earliest + column.span
    if term.quantity <= of.WAIT:
        return (1.0, column.cost, column.energy, length, back, column.wait)[term.quantity]
    if term.quantity == of.WORK:
        return work(column.earliest, min(column.latest, horizon - column.span), length, term)
    return quantity(term, column, base, horizon)


@kernel(**SMALL)
def _add_stop(term: Record, state: Floats, first: int, step: int, following: int) -> None:
    """Add a term that depends on the order. Steps count on through all trips, from ``first``."""
    total, remainder, seen = state[0], state[1], state[2]
    follows = seen[term.row] == step - 1
    if term.quantity == of.LEG:
        total[term.row] += term.value * (term.other == following)
    elif term.quantity == of.INSIDE:
        total[term.row] += term.value * follows
    else:
        remembers = follows or (term.quantity == of.RANK1 and seen[term.row] >= first)
        carried = remainder[term.row] * remembers + term.value
        total[term.row] += carried >= term.parts
        remainder[term.row] = carried - term.parts * (carried >= term.parts)
    seen[term.row] = step


@kernel(**ENTRY)
def _fill(
    index: _Index, columns: Columns, bases: Records, horizon: float, scratch: Scratch, found: Sparse
) -> None:
    (state, touched), total, count = scratch, scratch[0][0], 0
    for number, column in enumerate(columns.facts):
        sites, first = columns.stops[number], (number + 1) * (columns.stops.shape[1] + 3)
        base = bases[0 if column.kind == VARIABLES else column.base]
        group, following = column.kind, base.hospital
        for position in range(len(sites) + 1):  # the whole column, its hospital, and each stop
            for term in index.terms[index.starts[group] : index.starts[group + 1]]:
                if not in_scope(term, base) or (group == VARIABLES and term.site != column.base):
                    continue
                touched[term.row >> 6] |= ONE << np.uint64(term.row & 63)
                if of.LEG <= term.quantity <= of.FORGETFUL_RANK1:
                    _add_stop(term, state, first, first + position, following)
                elif term.quantity != of.HOLDS or not total[term.row]:  # one job at most
                    total[term.row] += term.value * _amount(term, column, base, horizon)
            if column.kind != TRIPS or (position and following == base.hospital):
                break
            group = VARIABLES + 1 + following
            following = sites[position] if sites[position] else base.hospital
        for word in range(len(touched)):
            while touched[word]:
                row = 64 * word + lowest_bit(touched[word])
                found.indices[count], found.values[count] = row, total[row]
                count, total[row] = count + (total[row] != 0), 0.0
                touched[word] &= touched[word] - ONE
        found.starts[number + 1] = count
