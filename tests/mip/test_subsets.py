"""The dynamic program, against brute force and the reference fronts, with no warm start."""

from dataclasses import replace

import pytest

from brute_force import random_instance, true_front
from dlrp import generate, override, read, read_front
from dlrp.instances.errors import TooLargeError
from dlrp.instances.results.claims import Resolution
from dlrp.instances.runtime.budget import Budget
from dlrp.mip.subsets import fits, labels, proof, prove
from support import (
    EDGE_CASES,
    OPERATIONS,
    SHARED,
    assert_exact,
    assert_sound,
    measure_of,
    needs_shared,
    reference,
    reference_plans,
)


class Polls(Budget):
    """A budget that is spent once it has been asked so often."""

    def __init__(self, count):
        super().__init__()
        self.count = count

    @property
    def spent(self):
        self.count -= 1
        return self.count < 0


@pytest.mark.parametrize("name", [*EDGE_CASES, *OPERATIONS, "epn-12-2", "epn-14-1"])
def test_it_gives_the_reference_fronts(name):
    instance, truth = reference(name)
    assert_exact(instance, prove(instance, time_measure=measure_of(name)), truth)


@pytest.mark.parametrize("measure", ["total", "latest"])
@pytest.mark.parametrize("excesses", [proof._EXCESSES, ()], ids=["bounded", "dominance alone"])
def test_it_agrees_with_brute_force(measure, excesses, monkeypatch):
    monkeypatch.setattr(proof, "_EXCESSES", excesses)
    for seed in range(60):
        instance = random_instance(seed + 100 * len(excesses), 2 + seed % 5, seed % 4 > 0)
        objective = ("both", "both", "both", "cost", "time", "both", "both")[seed % 7]
        front = prove(instance, time_measure=measure, objective=objective)
        assert_exact(instance, front, true_front(instance, measure))
        assert all(point.proven for point in front)


def test_a_trip_that_must_wait_is_not_lost_to_rounding():
    instance = random_instance(113, 6, operations=True)
    assert_exact(instance, prove(instance), true_front(instance))


@pytest.mark.parametrize("measure", ["total", "latest"])
def test_whenever_it_is_cut_short_its_claims_hold(measure):
    instance = random_instance(11, 6, operations=True)
    truth, counter, seen = true_front(instance, measure), Polls(10**6), set()
    prove(instance, time_measure=measure, budget=counter)
    for polls in range(0, 10**6 - counter.count, 5):
        front = prove(instance, time_measure=measure, budget=Polls(polls))
        assert_sound(instance, front, truth)
        seen.add(front.status)
    assert {"unknown", "partial"} <= seen


def test_plans_from_outside_change_nothing_but_are_kept_when_time_is_up():
    instance, truth = reference("epn-7-1")
    first, *_, last = reference_plans("epn-7-1")
    assert_exact(instance, prove(instance, start=[first], incoming=lambda: [last]), truth)
    front = prove(instance, start=[first], budget=Budget(0))
    assert (front.status, front[0].plan, front[0].proven) == ("partial", first, False)


@pytest.mark.parametrize("scale", [1e-6, 1e9])
def test_the_scale_of_the_prices_changes_no_plan(scale):
    instance, _ = reference("epn-7-1")
    prices = {f"costs.{name}": scale * price for name, price in vars(instance.costs).items()}
    scaled = override(instance, prices | {"hospitals.opening_cost": 500 * scale})
    front = prove(scaled, resolution=Resolution(scale / 100, 0.01))
    assert front.status == "exact"
    assert [point.plan for point in front] == [point.plan for point in prove(instance)]


def test_memory_is_bounded(monkeypatch):
    assert fits(generate(15)) and not fits(generate(16)) and not fits(generate(15, hospitals=40))
    light = {"sites.delivery_kg": 0.1, "sites.pickup_kg": 0.1}
    assert fits(override(generate(16), light)) and not fits(override(generate(18), light))
    with pytest.raises(TooLargeError, match="use trips"):
        prove(generate(25))
    monkeypatch.setattr(labels, "MOST_BYTES", 0)
    instance = generate(10)
    front = prove(replace(instance, drone=replace(instance.drone, payload_kg=None)))
    assert front.status == "unknown" and "out of memory" in front.notes[0]


@needs_shared
def test_a_day_of_ready_times():
    truth = read_front(SHARED / "shapes" / "ready-13.front.json")
    instance = read(SHARED / "shapes" / "ready-13.json")
    assert_exact(instance, prove(instance), [(point.cost, point.time_s) for point in truth])
