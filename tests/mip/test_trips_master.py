"""The dense simplex and the probes, against HiGHS."""

import numpy as np
import pytest

from dlrp.instances import generate
from dlrp.instances.results.claims import Resolution
from dlrp.instances.results.curve import BoundCurve
from dlrp.mip.trips import proof
from dlrp.mip.trips.master import dense, program, tableau
from dlrp.mip.trips.master.columns import trips_of
from dlrp.mip.trips.master.dense import DenseProgram
from dlrp.mip.trips.master.highs import HighsProgram
from dlrp.mip.trips.master.linear import Sparse, Unsolved
from dlrp.mip.trips.master.program import Master
from dlrp.mip.trips.master.rows import COST, SLOTS, TIME, Row, table, weighted_sums
from dlrp.mip.trips.pricing.pricer import Pricer
from dlrp.mip.trips.pricing.prices import prices_of, reduced_costs
from dlrp.mip.trips.problem import prepare
from dlrp.mip.trips.tree import branching
from dlrp.mip.trips.tree.region import Cell, Region
from dlrp.mip.trips.tree.relaxation import Relaxation
from dlrp.mip.trips.tree.targets import Target

SITES = 12


class Partition:
    """A random, degenerate set partitioning problem that is changed in both solvers alike."""

    def __init__(self, seed):
        self.random = np.random.default_rng(seed)
        self.solvers = [DenseProgram(), HighsProgram("test")]
        self.matrix, ones = np.eye(SITES), np.ones(SITES)
        self.each("add_rows", ones, ones, Sparse.of(self.matrix[:, :0]))
        self.each("add_columns", 50 * ones, 0 * ones, np.inf * ones, Sparse.of(self.matrix))
        self.add_columns()

    def each(self, method, *arguments):
        return [getattr(solver, method)(*arguments) for solver in self.solvers]

    def some(self, count, fixed):
        return (self.random.random(count) < 0.2) & (np.arange(count) >= fixed)

    def add_columns(self):
        block = 1.0 * (self.random.random((len(self.matrix), 25)) < 0.25)
        costs, upper = self.random.integers(0, 6, 25) * 1.0, self.random.choice([0.5, np.inf], 25)
        self.each("add_columns", costs, 0 * costs, upper, Sparse.of(block))
        self.matrix = np.hstack((self.matrix, block))

    def add_rows(self):
        block = self.random.choice([0, 0, 0, 1, 0.37, -1], (4, self.matrix.shape[1]))
        block[:, :SITES] = 0
        limits = self.random.choice([-np.inf, -1], 4), self.random.choice([0, 1.0], 4)
        self.each("add_rows", *limits, Sparse.of(block))
        self.matrix = np.vstack((self.matrix, block))

    def delete_columns(self):
        self.each("delete_columns", dropped := self.some(self.matrix.shape[1], SITES))
        self.matrix = self.matrix[:, ~dropped]

    def delete_rows(self):
        self.each("delete_rows", dropped := self.some(len(self.matrix), SITES))
        self.matrix = self.matrix[~dropped]

    def fix(self):
        self.each("fix_at_zero", np.flatnonzero(self.some(self.matrix.shape[1], SITES)))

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
            product = solver.inverse() @ whole[:, solver.basic()]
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
def test_a_probe_run_to_its_end_agrees_with_highs(shape, dense_sites, monkeypatch):
    monkeypatch.setattr(program, "DENSE_SITES", dense_sites)
    monkeypatch.setattr(tableau, "PROBED_COLUMNS", 100)
    problem = prepare(generate(24, seed=2, shape=shape))
    region = Region(problem, "cost", Resolution(), BoundCurve())
    node = proof._root(problem, Cell(1, 24), proof.NO_LINES, [])
    given = region, Pricer(problem, np.zeros(1, np.int64)), problem.horizon, lambda: 60.0
    relaxation = Relaxation(node, *given)
    master, target = relaxation.master, Target(problem.cost_ceiling, problem.time_ceiling, 1, 24)
    for _ in range(2):
        relaxation.aim(target)
        relaxation.generate(exact=True)
        target = target._replace(cost=target.cost + (master.shortfall + 3) * problem.cost_unit)
    master.aim(*target)
    master.solve(60)
    splits = branching.on_counts(master) + branching.on_sites(master, listed=True)
    prober, shares = (
        tableau.Prober(master, table(problem, [split.quantity for split in splits])),
        [],
    )
    for number, split in enumerate(splits):
        for side in split.sides(problem):
            child = Master(problem, problem.horizon, master.snapshot(), HighsProgram("test"))
            child.add_rows(side)
            child.aim(*target)
            child.solve(60)
            shares.append(prober.share(number, *side.heads[["lower", "upper"]][0].tolist(), 500))
            if not child.artificial:
                truth = min(1 - child.shortfall / master.shortfall, 1)
                assert shares[-1] == pytest.approx(truth, abs=0.003)
    assert sum(0.001 < share < 0.99 for share in shares) > 5


@pytest.fixture
def slots():
    """A problem, its trips to single sites, and a row that counts their slots late in the day."""
    problem = prepare(generate(12, seed=1, shape="rural"), "latest")
    trips = trips_of(
        problem, [(0, [site]) for site in range(problem.first_site, problem.place_count)]
    )
    end = 1.5 * trips.facts["span"].max()
    return problem, trips, Row(SLOTS, parts=8, lower=1, begin=end / 10, end=end, horizon=end)


def test_a_trip_fills_the_same_slots_whatever_the_horizon_of_the_master(slots):
    problem, trips, row = slots
    counts = [
        weighted_sums(problem, horizon, table(problem, [row]), np.ones(1), trips).tolist()
        for horizon in (problem.horizon, row.end, 0.7 * row.end)
    ]
    assert counts[0] == counts[1] == counts[2] and max(counts[0]) > 1


def test_a_scan_counts_what_a_split_pays_for_slots(slots):
    problem, trips, row = slots
    rows = table(problem, [Row(COST, scale=1 / problem.cost_unit), Row(TIME), row])
    duals = np.array([-1.0, 0.0, 10.0])
    truth = -weighted_sums(problem, problem.horizon, rows, duals, trips)
    prices = prices_of(problem, problem.horizon, rows, duals)
    found = reduced_costs(problem, prices, trips, np.arange(trips.size), 0.0)
    assert (truth < 0).any() and np.minimum(found, 0) == pytest.approx(np.minimum(truth, 0))
