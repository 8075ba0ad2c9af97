"""The dense simplex and the probes, against HiGHS."""

import numpy as np
import pytest

from dlrp import generate
from dlrp.mip.trips.core.cuts import OpenLink
from dlrp.mip.trips.core.decisions import Decision, rows_of
from dlrp.mip.trips.master import dense
from dlrp.mip.trips.master.dense import DenseProgram
from dlrp.mip.trips.master.highs import HighsProgram
from dlrp.mip.trips.master.linear import Unsolved
from dlrp.mip.trips.master.program import Master
from dlrp.mip.trips.master.trips import repeat_a_site
from dlrp.mip.trips.policy import candidates
from dlrp.mip.trips.policy.column_generation import ColumnGeneration
from dlrp.mip.trips.policy.targets import Target
from trips_support import root_of, sparse

SITES = 12


class Partition:
    """A random, degenerate set partitioning problem that is changed in both solvers alike."""

    def __init__(self, seed):
        self.random = np.random.default_rng(seed)
        self.solvers = [DenseProgram(8), HighsProgram(2)]
        self.matrix, ones = np.eye(SITES), np.ones(SITES)
        self.each("add_rows", ones, ones, sparse(self.matrix[:, :0]))
        self.each("add_columns", 50 * ones, 0 * ones, np.inf * ones, sparse(self.matrix))
        self.add_columns()

    def each(self, method, *arguments):
        return [getattr(solver, method)(*arguments) for solver in self.solvers]

    def some(self, count, fixed):
        return (self.random.random(count) < 0.2) & (np.arange(count) >= fixed)

    def add_columns(self):
        block = 1.0 * (self.random.random((len(self.matrix), 25)) < 0.25)
        costs, upper = self.random.integers(0, 6, 25) * 1.0, self.random.choice([0.5, np.inf], 25)
        self.each("add_columns", costs, 0 * costs, upper, sparse(block))
        self.matrix = np.hstack((self.matrix, block))

    def add_rows(self):
        block = self.random.choice([0, 0, 0, 1, 0.37, -1], (4, self.matrix.shape[1]))
        block[:, :SITES] = 0
        limits = self.random.choice([-np.inf, -1], 4), self.random.choice([0, 1.0], 4)
        self.each("add_rows", *limits, sparse(block))
        self.matrix = np.vstack((self.matrix, block))

    def delete_columns(self):
        dropped = self.some(self.matrix.shape[1], SITES)
        self.each("delete", dropped, np.zeros(len(self.matrix), bool))
        self.matrix = self.matrix[:, ~dropped]

    def delete_rows(self):
        dropped = self.some(len(self.matrix), SITES)
        self.each("delete", np.zeros(self.matrix.shape[1], bool), dropped)
        self.matrix = self.matrix[~dropped]

    def fix(self):
        self.each("fix", np.flatnonzero(self.some(self.matrix.shape[1], SITES)), 0.0)

    def set_costs(self):
        self.each("set_costs", np.arange(SITES), self.random.uniform(1, 50, SITES))

    def set_limits(self):
        self.each(
            "set_limits",
            int(self.random.integers(SITES)),
            *self.random.choice([1.0, 2], 2).cumsum() - 1,
        )

    def resume(self):
        self.solvers[0].resume(self.solvers[0].basis())


CHANGES = ["add_columns", "add_rows", "delete_columns", "delete_rows"]
CHANGES += ["fix", "set_costs", "set_limits", "resume"]


@pytest.mark.parametrize("seed", range(12))
def test_the_dense_simplex_agrees_with_highs_through_every_change(seed, monkeypatch):
    monkeypatch.setattr(dense, "PIVOTS", (400, 9)[seed % 2])
    case = Partition(seed)
    for _ in range(40):
        for change in case.random.choice(CHANGES, case.random.integers(1, 4)):
            getattr(case, change)()
        ours, truth = case.each("solve", 60, np.inf)
        assert ours.objective == pytest.approx(truth.objective, abs=1e-5)
        assert ours.sums == pytest.approx(case.matrix @ ours.values, abs=1e-7)
        whole = np.hstack((case.matrix, -np.eye(len(case.matrix))))
        for solver in case.solvers:
            assert np.linalg.matrix_rank(whole[:, solver.basic()]) == len(whole)
        product = case.solvers[0]._inverse @ whole[:, case.solvers[0].basic()]
        assert product == pytest.approx(np.eye(len(whole)), abs=1e-7)


def test_the_dual_simplex_stops_at_a_bound_that_is_enough():
    case = Partition(1)
    case.add_columns()
    ours, optimum = case.solvers[0], case.solvers[1].solve(60, np.inf).objective
    early = ours.solve(60, optimum / 4)
    assert optimum / 4 < early.objective < optimum - 0.01
    assert ours.solve(60, np.inf).objective == pytest.approx(optimum)


def test_the_dense_simplex_gives_up_on_an_infeasible_program():
    case = Partition(0)
    case.each("set_limits", 0, -2.0, -1.0)
    with pytest.raises(Unsolved):
        case.solvers[0].solve(60, np.inf)


@pytest.mark.parametrize("shape", ["city", "shifts", "stocks"])
@pytest.mark.parametrize("dense_sites", [0, 150])
def test_a_probe_run_to_its_end_agrees_with_highs(shape, dense_sites):
    _, context, task = root_of(generate(26, seed=2, shape=shape), dense_sites=dense_sites)
    problem, generation = context.problem, ColumnGeneration(context, task)
    master, target = generation.master, Target(problem.cost.ceiling, problem.second.ceiling, 1, 24)
    for _ in range(2):
        generation.aim(target)
        generation.generate(exact=True)
        target = target._replace(cost=target.cost + (3 - master.gap) * context.gaps.cost_unit)
    master.aim(*target)
    master.bar(repeat_a_site(master.columns))  # a branch on an edge bars more of them than its row
    master.solve(60)
    found = candidates.on_counts(master.solution)
    found += [each for each in candidates.on_sites(master, context.parameters) if each.value < 1][
        :9
    ]
    sums = rows_of(problem, [Decision(each.quantity, -np.inf, np.inf) for each in found])
    sides = [(k, side) for k, each in enumerate(found) for side in task.node.sides(*each.branch)]
    with master.probing(sums, 60) as probe:
        shares = [probe(k, *side.pending[0][1:], 500) for k, side in sides]
    master.solve(60)
    assert not master.pivots
    for share, (_, side) in zip(shares, sides, strict=True):
        child = Master(context.gaps, context.parameters, side, master.snapshot(), HighsProgram(2))
        child.aim(*target)
        child.solve(60)
        if not child.is_artificial:
            assert share == pytest.approx(min(1 - child.gap / master.gap, 1), abs=0.003)
    assert sum(0.001 < share < 0.99 for share in shares) > 5


def test_columns_and_cuts_added_since_the_last_solve_do_not_upset_the_master():
    _, context, task = root_of(generate(12, seed=2))
    problem, generation = context.problem, ColumnGeneration(context, task)
    generation.aim(Target(problem.cost.ceiling, problem.second.ceiling, 1, 12))
    generation.generate(exact=True)
    master, weights = generation.master, generation.master.solution.weights
    master.add_columns(master.solution.trips)
    master.bar_unless_used(np.ones(master.columns.size, bool))
    master.add_cuts([OpenLink(0, problem.first_site)])
    master.shed_cuts()
    master.shed_columns()
    assert len(master.duals) == task.node.rows.size
    assert master.values.sum() > weights.sum() and len(master.values) == master.columns.size
