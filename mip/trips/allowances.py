"""Allowances tabulated on a grid, to judge millions of trips with one look-up each."""

from typing import NamedTuple

import numpy as np

from dlrp.instances.arrays import Floats, Ints
from dlrp.instances.runtime.compiler import kernel
from dlrp.mip.trips.chains import FREE_AT, NEW, VALUE, Chains, potential
from dlrp.mip.trips.pieces import DURATION, HOME, LATEST_START, Pool
from dlrp.mip.trips.prices import Prices, values
from dlrp.mip.trips.problem import Problem

CELLS = 96


class Allowances(NamedTuple):
    """Never below the true allowance: durations are rounded down, and latest starts up."""

    table: Floats  # by hospital, duration and latest start
    cell_s: float


def tabulate(problem: Problem, chains: Chains) -> Allowances:
    """The allowances of every hospital."""
    span = min(max(problem.last_start, problem.time_unit), 24 * problem.time_unit)
    allowances = Allowances(np.full((len(chains.duty), CELLS, CELLS), -np.inf), span / CELLS)
    _fill(chains, allowances)
    np.maximum.accumulate(allowances.table, axis=2, out=allowances.table)
    return allowances


@kernel(_nrt=False)
def _cell(seconds: float, cell_s: float) -> int:
    return int(min(max(seconds, 0.0) / cell_s, CELLS - 1))


@kernel(_nrt=False)
def look_up(allowances: Allowances, home: int, duration: float, latest: float) -> float:
    """At least the allowance of any trip that is this long or longer, and as urgent or more."""
    return allowances.table[
        home, _cell(duration, allowances.cell_s), _cell(latest, allowances.cell_s)
    ]


@kernel(_nrt=False)
def _fill(chains: Chains, allowances: Allowances) -> None:
    table, cell_s = allowances
    for home in range(len(table)):
        for layer in range(min(chains.layers[home] + 1, chains.longest)):
            for step in range(chains.sizes[home, layer]):
                start, before = (
                    chains.steps[home, layer, step, FREE_AT],
                    chains.steps[home, layer, step, VALUE],
                )
                column = _cell(start, cell_s)
                for row in range(CELLS if chains.steps[home, layer, step, NEW] else 0):
                    after = potential(chains, home, layer + 1, start + row * cell_s - 1e-9)
                    table[home, row, column] = max(table[home, row, column], after - before)


def excesses(prices: Prices, allowances: Allowances, pool: Pool, limits: Floats) -> Floats:
    """At most the excess of each piece; one at its hospital's limit may be far understated."""
    result = values(prices, pool, limits + allowances.table.max(axis=(1, 2)))
    _subtract(allowances, pool.table.facts, pool.rows, result)
    return result


@kernel(_nrt=False)
def _subtract(allowances: Allowances, facts: Floats, rows: Ints, out: Floats) -> None:
    for k in range(len(rows)):
        row = rows[k]
        out[k] -= look_up(
            allowances, int(facts[row, HOME]), facts[row, DURATION], facts[row, LATEST_START]
        )
