"""Cover cuts on the hospitals' stocks, against every set of sites and against brute force."""

import itertools

import numpy as np
import pytest

from brute_force import random_instance, true_front
from dlrp.instances import generate, override
from dlrp.mip import subsets
from dlrp.mip.trips import prove
from dlrp.mip.trips.cuts import covers, separator
from dlrp.mip.trips.tree import visit
from support import assert_exact


def covers_of(parts, loads, stock):
    given = np.array(parts, float), np.array(loads, float), float(stock)
    return covers._covers(*given, np.arange(len(parts)), np.random.default_rng(0))


@pytest.mark.parametrize("seed", range(30))
def test_a_limit_is_the_best_score_of_any_set_that_fits(seed):
    random = np.random.default_rng(seed)
    loads = random.integers(0, 9, 10)  # whole, so that many sets fit exactly
    parts = np.clip(random.uniform(-0.5, 1.8, 10), 0, 1)
    stock = max(round(parts @ loads), 1)
    sets = np.array(list(itertools.product((0, 1), repeat=10)))
    points, limits = covers_of(parts, loads, stock)
    assert points.min() >= 0 < points.max()
    assert ((sets[sets @ loads <= stock] @ points.T).max(axis=0) == limits).all()


def test_half_of_a_site_too_many_is_cut_off_and_a_heavier_site_counts_double():
    points, limits = covers_of([1, 1, 0.5, 0, 0], [4, 4, 4, 7, 1], 10)
    assert ([1, 1, 1, 2, 0], 2) in zip(points.tolist(), limits.tolist(), strict=True)


def test_a_limit_too_large_to_be_known_gives_no_cut():
    points, _ = covers_of(np.full(300, 0.5), np.ones(300), 150.5)
    assert not points.any()


@pytest.fixture
def cuts(monkeypatch):
    """The number found by each search."""
    sizes = []

    def counted(*given):
        sizes.append((rows := covers.cover_cuts(*given)).size)
        return rows

    monkeypatch.setattr(separator, "cover_cuts", counted)
    return sizes


@pytest.mark.parametrize("labelling", [False, True])
def test_tight_stocks_agree_with_brute_force(labelling, cuts, monkeypatch):
    if labelling:
        reduce = visit.Visit._reduce
        monkeypatch.setattr(visit.Visit, "_reduce", lambda self, insist: insist and reduce(self, 1))
    for seed in (1, 2, 5, 10, 14, 16, 19, 21):  # on which the stocks bind
        instance = random_instance(seed, 5, operations=seed % 2 == 1)
        share = sum(site.delivery_kg for site in instance.sites) / len(instance.hospitals)
        instance = override(instance, {"hospitals.capacity_kg": round(1.25 * share, 1)})
        assert_exact(instance, prove(instance, threads=1), true_front(instance))
    assert sum(cuts) > 20


@pytest.mark.parametrize("seed", range(3))
def test_a_day_of_tight_stocks_agrees_with_subsets(seed, cuts):
    instance = generate(12, seed=seed, shape="stocks")
    truth = [(point.cost, point.time_s) for point in subsets.prove(instance)]
    assert_exact(instance, prove(instance, threads=1), truth)
    assert sum(cuts)
