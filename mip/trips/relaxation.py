"""Column generation at one node for one target, and the lines that it proves."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dlrp.instances.arrays import Floats
from dlrp.instances.runtime.budget import Budget
from dlrp.mip.trips import cuts
from dlrp.mip.trips.allowances import Allowances, excesses, tabulate
from dlrp.mip.trips.chains import Chains, chain
from dlrp.mip.trips.columns import Columns
from dlrp.mip.trips.labelling import MOST_LABELS, Labeller
from dlrp.mip.trips.master import Duals, Master, Unsolved
from dlrp.mip.trips.node import Node
from dlrp.mip.trips.pieces import Pool, join
from dlrp.mip.trips.problem import Problem
from dlrp.mip.trips.region import slack
from dlrp.mip.trips.rows import ALL_DRONES, ALL_TRIPS

BEAMS = (4, 40, MOST_LABELS)
KNOWN_PER_SITE = 60
"""Pieces that are priced in every iteration, before the whole pool or the label search."""


@dataclass(frozen=True)
class Certificate:
    """Duals, and the line (a, b, z) that pricing them proved."""

    problem: Problem
    duals: Duals
    chains: Chains
    line: Floats

    @cached_property
    def allowances(self) -> Allowances:
        return tabulate(self.problem, self.chains)

    def margins(self, targets: Floats) -> Floats:
        """By hospital, an excess that no piece of a plan under these targets reaches."""
        room = float((targets * self.line[:2]).sum(axis=1).max()) - self.line[2]
        return room + 1e-6 + 1e-11 * abs(self.line[2]) - self.duals.surcharge


class Relaxation:
    """A node's master with its pricing. Every line is added to the node as soon as it is proven."""

    def __init__(self, node: Node, labeller: Labeller, budget: Budget) -> None:
        self.node, self.problem = node, labeller.problem
        self._labeller, self._budget = labeller, budget
        self.master = Master(self.problem, node.lower, node.upper, node.added, node.columns)
        self.target = np.zeros(2)
        self.certificates: dict[tuple[float, ...], Certificate] = {}  # the best for each target
        self.complete = True  # the last pricing saw every trip
        self._most_known = KNOWN_PER_SITE * self.problem.data.site_count

    @property
    def slack(self) -> float:
        """How open the node's lines leave the target. Below zero it is closed."""
        return float(slack(self.node.lines, self.target[None]).min())

    def solve(self, target: Floats) -> None:
        """Generate columns until none improves or the target is closed."""
        master, self.target = self.master, target
        master.aim(*target)
        idle = 0
        while not self._budget.spent:
            master.solve(self._budget.remaining)
            idle = 0 if master.pivots else idle + 1
            # Columns that the simplex keeps refusing are improving only by its rounding.
            columns = self._price(master.duals(), last=idle > 3)
            if self.slack < 0:
                return
            rows = master.layout.fixed + len(master.added)
            if columns.size and master.columns.size > 3 * rows + 200:
                master.shed_columns(3 * rows // 2)
            linked = self._link()
            if columns.size and idle <= 3:
                master.add_columns(columns)
            elif not linked and not (
                master.artificial and self.complete and master.raise_penalty()
            ):
                return
            else:
                idle = 0
        raise Unsolved

    def _price(self, duals: Duals, last: bool) -> Columns:
        """Improving duties, from the cheapest source that has any."""
        node, problem = self.node, self.problem
        longest = node.longest_chain(problem)
        large = node.pool is None or len(node.pool.rows) > 1.5 * self._most_known
        if large:
            chains, columns = chain(problem, duals.prices, node.known, longest)
            if columns.size and not last:
                return columns
        if node.pool is None:
            return self._label(duals, chains, columns)
        chains, columns = chain(problem, duals.prices, node.pool, longest)
        self._certify(duals, chains, 0.0)
        if large:
            node.known = self._best_of(node.pool, duals, chains)
        return columns

    def _label(self, duals: Duals, chains: Chains, columns: Columns) -> Columns:
        node, problem = self.node, self.problem
        if len(node.known.rows) > 2 * self._most_known:
            node.known = self._best_of(node.known, duals, chains)
            chains, columns = chain(problem, duals.prices, node.known, chains.longest)
        for beam in BEAMS:
            # A new trip may lower the potentials without making an improving duty; then try again.
            for _ in range(8 if beam == BEAMS[-1] else 2):
                priced = self._labeller.price(
                    duals.prices, chains, tabulate(problem, chains), node.rules, beam
                )
                by_trips = node.upper[ALL_TRIPS] * priced.per_trip
                self._certify(
                    duals, chains, max(by_trips, problem.data.site_count * priced.per_stop)
                )
                self.complete = priced.complete
                if (
                    self.slack < 0
                    or self._budget.spent
                    or (priced.complete and not priced.trips.size)
                ):
                    return columns
                if not priced.trips.size:
                    break
                node.known = Pool.of(join((node.known.table.take(node.known.rows), priced.trips)))
                chains, columns = chain(problem, duals.prices, node.known, chains.longest)
                if columns.size:
                    return columns
        return columns

    def _best_of(self, pool: Pool, duals: Duals, chains: Chains) -> Pool:
        limits = np.full(len(chains.duty), self.problem.cost_unit)
        excess = excesses(duals.prices, tabulate(self.problem, chains), pool, limits)
        rows = pool.rows[np.argpartition(excess, self._most_known)[: self._most_known]]
        return Pool.of(pool.table.take(rows))

    def _certify(self, duals: Duals, chains: Chains, excess: float) -> None:
        """Record the Lagrangian bound: the duals' constant, less the most that duties gain."""
        node, prices = self.node, duals.prices
        bound = duals.constant + node.upper[ALL_DRONES] * float(chains.least.min()) + excess
        if not np.isfinite(bound):
            return
        line = np.array([prices.cost_weight, prices.time_weight + prices.end_weight, bound])
        key = tuple(self.target)
        rival = self.certificates.get(key)
        if rival is not None:
            old, new = slack(np.array([rival.line, line]), self.target[None])
            if old <= new:
                return
        self.certificates[key] = Certificate(self.problem, duals, chains, line)
        node.lines = np.vstack((node.lines, line))

    def _link(self) -> bool:
        """Add the violated rows that tie a hospital's sites to its being open."""
        master, first = self.master, self.problem.data.hospital_count
        opened = master.counts[-first:]
        if opened[opened > 1e-6].min(initial=1.0) > 1 - 1e-6:
            return False
        over = master.served() - opened[:, None]
        homes, sites = np.nonzero(over > 0.02)
        worst = np.argsort(-over[homes, sites])[: max(20, self.problem.data.site_count // 4)]
        if len(worst):
            rows = np.full((len(worst), cuts.WIDTH), -1, np.int64)
            rows[:, 0], rows[:, 1] = homes[worst], sites[worst]
            master.add_rows(rows)
        return bool(len(worst))

    def cut(self) -> bool:
        """Swap the slack added rows for violated subset-row cuts, if there are any."""
        master, data = self.master, self.problem.data
        binding = master.binding()
        listed = self.node.pool is not None
        in_force = int((master.added[binding, 0] >= data.hospital_count).sum())
        most = min(max(25, data.site_count // 2), (6 if listed else 2) * data.site_count - in_force)
        if most <= 0:
            return False
        _, weights, counts = master.usage()
        rows = cuts.separate(counts, weights, data.hospital_count, most, fives=listed)
        if len(rows):
            master.shed_rows(binding)
            master.add_rows(rows)
        return bool(len(rows))
