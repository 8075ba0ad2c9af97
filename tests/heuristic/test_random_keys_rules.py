"""The operators and selection rules alone, and together on ZDT1, whose front is known."""

import numpy as np
import pytest

from dlrp.heuristic.random_keys import idbea, moeadd, nsga
from dlrp.heuristic.random_keys.population import ARCHIVE_ROOM, new_archive, new_population, record
from dlrp.heuristic.random_keys.variation import Settings, breed


def new_stream(seed=1):
    return np.full(1, seed, np.uint64)


def population_of(points, violation=None):
    """Members at all points but the last, which is the child."""
    population = new_population(np.zeros((len(points) - 1, 1)))
    population.objectives[: len(points)] = points
    population.violation[: len(points)] = 0 if violation is None else violation
    return population


def child_of(mother, father, progress=0.0, **settings):
    child, parents = np.empty(40_000), (np.full(40_000, mother), np.full(40_000, father))
    breed(*parents, child, Settings(**settings), progress, new_stream())
    return child


@pytest.mark.parametrize(
    ("adaptive", "progress", "share"), [(True, 0.0, 0.1), (True, 1.0, 0.2), (False, 1.0, 0.1)]
)
def test_the_mutation_rate_follows_equation_33(adaptive, progress, share):
    child = child_of(0.5, 0.5, progress, mutation_constant=4000.0, adaptive_mutation=adaptive)
    assert (child != 0.5).mean() == pytest.approx(share, rel=0.06)


def test_mutation_is_gaussian_or_else_polynomial():
    every_key = {"mutation_constant": 40_000.0, "mutation_width": 0.1}
    steps = child_of(0.5, 0.5, **every_key) - 0.5
    assert steps.std() == pytest.approx(0.1, rel=0.02)
    assert (abs(steps) < 0.1).mean() == pytest.approx(0.683, abs=0.01)
    steps = child_of(0.5, 0.5, gaussian_mutation=False, **every_key) - 0.5
    assert abs(steps).mean() == pytest.approx(1 / 22, rel=0.03)


def test_keys_stay_between_zero_and_one():
    child = child_of(0.01, 0.99, mutation_constant=20_000.0, mutation_width=3.0)
    assert child.min() > 0 and child.max() < 1


def test_crossover_has_the_spread_of_sbx():
    child = child_of(
        0.49, 0.51, mutation_constant=0.0, crossover_probability=1.0, crossover_index=2.0
    )
    spread = abs(child[child != 0.49] - 0.5) / 0.01
    assert len(spread) == pytest.approx(20_000, rel=0.03)
    for limit, share in ((0.5, 0.5**4), (1, 0.5), (2, 1 - 0.5**4)):
        assert (spread < limit).mean() == pytest.approx(share, abs=0.01)


def test_a_tournament_prefers_the_lower_rank_and_then_the_larger_distance():
    standing, stream = nsga.Standing(np.array([1, 0, 0]), np.array([9.0, 1, 2])), new_stream()
    wins = np.bincount([nsga.tournament(standing, stream) for _ in range(4000)]) / 4000
    assert wins == pytest.approx([1 / 9, 3 / 9, 5 / 9], abs=0.03)


def test_a_full_archive_stays_undominated():
    count = ARCHIVE_ROOM + 200
    costs = np.random.default_rng(0).random(count)
    population, archive = population_of(np.column_stack([costs, 1 - costs])), new_archive(1)
    for position in range(count):
        record(archive, population, position, position)
    assert len(set(archive.objectives[:, 0])) == archive.held[0] == ARCHIVE_ROOM
    population.objectives[0] = 0
    record(archive, population, 0, count)
    assert (archive.held[0], archive.improved[0]) == (1, count)


def moeadd_loser(points, region, pbi=(1, 1, 1, 1, 1), violation=(0, 0, 0, 0, 0)):
    regions = moeadd.prepare(None, Settings(size=4))
    regions.region[:], regions.pbi[:] = region, pbi
    return moeadd.loser(np.array(points, float), np.array(violation, float), regions)


ONE_RANK = [(0, 9), (1, 7), (3, 5), (5, 3), (9, 0)]
LAST_IS_BEATEN = [(0, 9), (1, 7), (3, 5), (5, 3), (9, 4)]
TWO_ARE_BEATEN = [(0, 9), (1, 10), (3, 5), (5, 3), (9, 4)]


def test_moeadd_thins_the_most_crowded_region_by_pbi():
    assert moeadd_loser(ONE_RANK, [0, 0, 0, 3, 3], [1, 3, 2, 9, 8]) == 1
    assert moeadd_loser(ONE_RANK, [0, 0, 1, 3, 3], [1, 9, 2, 6, 5]) == 3  # a tie: the total decides


def test_moeadd_drops_a_dominated_point_unless_it_is_alone_in_its_region():
    assert moeadd_loser(LAST_IS_BEATEN, [0, 0, 0, 3, 3], [1, 3, 2, 9, 1]) == 4
    assert moeadd_loser(LAST_IS_BEATEN, [0, 0, 0, 2, 3], [1, 3, 2, 9, 9]) == 1


def test_moeadd_takes_from_the_last_ranks_most_crowded_region():
    assert moeadd_loser(TWO_ARE_BEATEN, [0, 0, 3, 3, 3], [5, 9, 1, 1, 2]) == 4
    assert moeadd_loser(TWO_ARE_BEATEN, [0, 0, 0, 3, 3], [1, 2, 1, 5, 9]) == 1


def test_moeadd_gives_an_isolated_infeasible_point_a_second_chance():
    assert moeadd_loser(ONE_RANK, [0, 0, 1, 2, 3], violation=[0, 1, 0, 5, 0]) == 1
    assert moeadd_loser(ONE_RANK, [0, 0, 1, 2, 3], violation=[0, 0, 2, 5, 0]) == 3


def test_moeadd_puts_each_member_on_the_direction_at_the_least_angle():
    points = np.random.default_rng(0).random((31, 2)) * (900, 4) + 50
    regions = moeadd.prepare(None, Settings(size=30))
    moeadd.survey(population_of(points), regions)
    scaled = (points[:30] - points[:30].min(axis=0)) / np.ptp(points[:30], axis=0)
    along = scaled @ regions.frame.directions.T
    across = np.sqrt(abs((scaled**2).sum(axis=1) - along.max(axis=1) ** 2))
    assert list(regions.region[:30]) == list(along.argmax(axis=1))
    assert regions.pbi[:30] == pytest.approx(along.max(axis=1) + 5 * across, abs=1e-6)


def test_moeadd_mates_mostly_within_the_neighbourhood():
    regions, stream = moeadd.prepare(None, Settings(size=100)), new_stream()
    regions.region[:100] = range(100)
    population = population_of(np.zeros((101, 2)))
    parents = np.array([moeadd.choose_parents(population, regions, 0, stream) for _ in range(900)])
    assert (parents < 20).mean() == pytest.approx(0.9 + 0.1 * 0.2, abs=0.03)


def idbea_replaces(points, violation=None):
    """The members that the child replaces, over many orders of meeting them."""
    return {
        idbea.admit(
            population_of(points, violation),
            idbea.prepare(None, Settings(size=len(points) - 1)),
            new_stream(seed),
        )
        for seed in range(20)
    }


def test_idbea_refuses_a_dominated_child_however_well_it_lies():
    assert idbea_replaces([(0, 1), (0.2, 0.5), (1, 0), (0.6, 0.6)]) == {-1}


def test_idbea_puts_closeness_to_the_direction_before_progress_along_it():
    assert idbea_replaces([(0, 1), (0.1, 0.7), (1, 0), (0.6, 0.6)]) == {1}
    assert idbea_replaces([(0, 1), (0.6, 0.6), (1, 0), (0.1, 0.2)]) == {-1}
    assert idbea_replaces([(0, 1), (0.6, 0.6), (1, 0), (0.5, 0.5)]) == {1}


def test_idbea_scales_by_the_corners_and_not_by_the_worst_member():
    assert idbea_replaces([(0, 9), (0.4, 5), (1, 0), (0.45, 4.05)]) == {1}
    points = [(0, 1), (0.2, 0.5), (0.7, 0.3), (1, 0), (50, 0.1), (0.25, 0.4)]
    contest = idbea.prepare(None, Settings(size=5))
    idbea.admit(population_of(points), contest, new_stream())
    assert list(contest.frame.span) == [1, 1]


def test_idbea_overlooks_only_violations_below_its_allowance():
    points = [(0, 1), (0.1, 0.7), (0.8, 0.4), (1, 0), (0.3, 0.6)]
    assert idbea_replaces(points, [0, 0, 0, 0, 0.1]) == {-1}
    assert idbea_replaces(points, [0, 0, 16, 0, 3.1]) == {2}  # the allowance is 4 * 3/4
    assert idbea_replaces(points, [0, 0, 16, 0, 2.9]) == {1, 2}


def zdt1(keys):
    distance = 1 + 9 * keys[1:].mean()
    return keys[0], distance * (1 - np.sqrt(keys[0] / distance))


@pytest.mark.parametrize("rules", [nsga, moeadd, idbea])
def test_each_algorithm_converges_on_zdt1(rules):
    size, generations, stream = 40, 250, new_stream()
    settings = Settings(size=size, mutation_width=0.1)
    generator = np.random.default_rng(0)
    population = keys, rows, objectives, _ = new_population(generator.random((size, 10)))
    objectives[:size] = [zdt1(member) for member in keys[:size]]
    state = rules.prepare(population, settings)

    def give_birth(parents, position, progress):
        mother, father, child = (keys[rows[k]] for k in (*parents, position))
        breed(mother, father, child, settings, progress, stream)
        objectives[position] = zdt1(child)

    for progress in np.linspace(0, 1, generations):
        if rules is nsga:
            for child in range(size, 2 * size):
                give_birth([nsga.tournament(state, stream) for _ in "12"], child, progress)
            nsga.select(population, state, 2 * size, True)
        elif rules is moeadd:
            moeadd.survey(population, state)
            for k in range(size):
                give_birth(moeadd.choose_parents(population, state, k, stream), size, progress)
                moeadd.admit(population, state)
        else:
            for k in range(size):
                give_birth((k, generator.integers(size)), size, progress)
                idbea.admit(population, state, stream)
    found = np.array([zdt1(keys[row]) for row in rows[:size]])
    along = np.linspace(0, 1, 200)
    truth = np.column_stack([along**2, 1 - along])
    inverted_distance = np.linalg.norm(truth[:, None] - found, axis=2).min(axis=1).mean()
    assert inverted_distance < 0.025  # 40 ideal points would leave about 0.01
