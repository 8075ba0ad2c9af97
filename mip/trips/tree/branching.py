"""Branching: find the quantities that every plan has whole, and the solution has not."""

import math
from typing import NamedTuple

import numpy as np

from dlrp.instances.network import Floats
from dlrp.mip.trips.cuts.capacity import leg_flows
from dlrp.mip.trips.cuts.fleet import shares
from dlrp.mip.trips.master.columns import DRONE, OPENING, TRIP
from dlrp.mip.trips.master.program import Master
from dlrp.mip.trips.master.rows import (
    ANY,
    EDGE,
    FIRST_SITE_ROW,
    NOTHING,
    PAIR,
    SLOTS,
    TRIPS,
    VISITS,
    WORK,
    Marks,
    Row,
    Rows,
    coefficients,
    table,
)
from dlrp.mip.trips.problem import Problem

WHOLE = 1e-4

PARTS, MOST_SLOTS = (0, 2, 3, 4, 5, 6, 8, 11), 20
"""The numbers of slots into which an interval is divided, and the most splits on them."""


class Split(NamedTuple):
    """A quantity is at most the floor of its value in the solution, or more."""

    quantity: Row
    value: float
    marks: Marks | None = None
    weight: float = 1.0  # how much its sites matter to the solution's value

    @property
    def fraction(self) -> float:
        return abs(self.value - round(self.value))

    def sides(self, problem: Problem) -> tuple[Rows, Rows]:
        below = math.floor(self.value)
        down, up = self.quantity._replace(upper=below), self.quantity._replace(lower=below + 1)
        return table(problem, [down], self.marks), table(problem, [up], self.marks)


def _counts(master: Master, kind: int, quantity: Row) -> list[Split]:
    """A count over all bases, and over each hospital, each type and each base."""
    network = master.problem.network
    columns, weights = master.support(kind)
    shape = network.hospital_count, network.type_count
    counts = np.bincount(columns.facts["base"], weights, math.prod(shape)).reshape(shape)
    found = {(ANY, ANY): counts.sum()}
    if shape[0] > 1:
        found |= {
            (home, ANY): count for home, count in enumerate(counts.sum(axis=1).tolist()) if count
        }
    if shape[1] > 1 and kind != OPENING:
        found |= {
            (ANY, craft): count for craft, count in enumerate(counts.sum(axis=0).tolist()) if count
        }
        if shape[0] > 1:
            found |= {
                (home, craft): counts[home, craft] for home, craft in np.argwhere(counts).tolist()
            }
    splits = (
        Split(quantity._replace(hospital=h, drone_type=k), float(v)) for (h, k), v in found.items()
    )
    return [split for split in splits if split.fraction > WHOLE]


def on_counts(master: Master) -> list[Split]:
    """Open hospitals, drones and trips."""
    splits = _counts(master, OPENING, Row(NOTHING, per_open=1)) + _counts(
        master, DRONE, Row(NOTHING, per_drone=1)
    )
    if master.problem.bases["max_trips"].max() > 1:
        splits += _counts(master, TRIP, Row(TRIPS))
    return splits


def on_retirements(master: Master) -> list[Split]:
    """The drones that are still out at some time, at a base or at all."""
    problem, splits = master.problem, []
    if not problem.bases["retires"].any():
        return []
    fleet, weights = master.support(DRONE)
    bases = np.unique(fleet.facts["base"]).tolist()
    for base in [ANY] * (len(bases) > 1) + bases:
        mine = (fleet.facts["base"] == base) | (base == ANY)
        order = np.argsort(-fleet.facts["earliest"][mine])
        times, out = fleet.facts["earliest"][mine][order], weights[mine][order].cumsum()
        home, craft = problem.hospital_and_type(base)
        # The solution's k-th last drone is a mixture of times. A split at their mean cuts it off
        # on both sides.
        before = np.append(0.0, out[:-1])
        for drone in range(math.ceil(out[-1] - 0.02)):
            mixture = np.clip(out, drone, drone + 1) - np.clip(before, drone, drone + 1)
            mean = float(mixture @ times)
            if mixture @ np.maximum(times - mean, 0) > 0.1 * problem.time_unit:
                begin = mean + 1e-3 * problem.time_unit
                splits.append(
                    Split(
                        Row(NOTHING, home, craft, per_drone=1, begin=begin),
                        float(out[times > begin][-1]),
                    )
                )
    return [split for split in splits if split.fraction > 0.02]


def on_slots(master: Master) -> list[Split]:
    """The slots that listed trips fill of an interval in which the drones' time has a price.

    The solution fits a fraction of a long trip into the time that is left. A split on its sites
    only brings in a similar trip, whereas this one meets all the trips of that length.
    """
    heads, (trips, weights) = master.rows.heads, master.support()
    priced = heads[(heads["quantity"] == WORK) & (master.duals != 0)]
    intervals = dict.fromkeys(priced[["hospital", "drone_type", "begin", "end"]].tolist())
    rows = [
        Row(SLOTS, home, craft, parts=parts, begin=begin, end=end, horizon=master.horizon)
        for home, craft, begin, end in intervals
        for parts in PARTS
    ]
    entries = coefficients(master.problem, master.horizon, table(master.problem, rows), trips)
    values = np.bincount(entries.indices, entries.values * weights[entries.owners], len(rows))
    away = np.abs(values - np.rint(values))
    return [
        Split(rows[k], float(values[k])) for k in np.argsort(-away)[:MOST_SLOTS] if away[k] > 0.05
    ]


def on_sites(master: Master, listed: bool) -> list[Split]:
    """Who serves a site, which legs are flown and, among listed trips, which sites share one."""
    problem, (trips, weights) = master.problem, master.support()
    network, flows = problem.network, leg_flows(problem, trips, weights)
    # Where only the last returns matter, the early sites have no price, and no split on them helps.
    prices = np.abs(master.duals[FIRST_SITE_ROW:][: problem.site_count])
    worth = np.append(np.zeros(problem.first_site), prices / max(prices.max(), 1e-9))
    pairs, alone = 0.1 + np.sqrt((worth + worth[:, None]) / 2), 0.1 + np.sqrt(worth)
    splits = [
        Split(Row(EDGE, site=j, other=i or ANY), value, weight=weight)
        for i, j, value, weight in _undecided(
            np.triu(flows + flows.T, 1), pairs, 8 if listed else 14
        )
    ]
    if listed:
        together = np.triu(trips.together(weights, problem.place_count), 1)
        splits += [
            Split(Row(PAIR, site=i, other=j), value, weight=weight)
            for i, j, value, weight in _undecided(together, pairs, 12)
        ]
    served = shares(problem, trips, weights).reshape(network.hospital_count, network.type_count, -1)
    splits += [
        Split(Row(VISITS, h, ANY, i), value, weight=weight)
        for h, i, value, weight in _undecided(served.sum(axis=1), alone, 5)
    ]
    splits += [
        Split(Row(VISITS, ANY, k, i), value, weight=weight)
        for k, i, value, weight in _undecided(served.sum(axis=0), alone, 4)
    ]
    return splits


def _undecided(values: Floats, weights: Floats, most: int) -> list[tuple[int, int, float, float]]:
    """Weighty entries far from whole, few of them in one row or column."""
    rows, columns = np.nonzero(np.abs(values - np.rint(values)) > WHOLE)
    values, weights = values[rows, columns], np.broadcast_to(weights, values.shape)[rows, columns]
    away, chosen = weights * np.abs(values - np.rint(values)), []
    for _ in range(min(most, len(away))):
        k = int(away.argmax())
        chosen.append((int(rows[k]), int(columns[k]), float(values[k]), float(weights[k])))
        away[
            (rows == rows[k])
            | (columns == columns[k])
            | (rows == columns[k])
            | (columns == rows[k])
        ] *= 0.7
        away[k] = -1
    return chosen
