"""One huge price must not hide the differences that the others make."""

import pytest

import dlrp
from brute_force import true_front
from dlrp.instances.errors import InputError
from dlrp.instances.network import compile_network, with_moderate_prices
from dlrp.instances.results.claims import Resolution
from dlrp.instances.results.resolution import require_certifiable, resolution_for

BASE = dlrp.override(dlrp.generate(sites=3, hospitals=2, seed=76), {"drone.payload_kg": 2.5})
PRICES = ["hospitals.opening_cost", "hospitals.H2.opening_cost", "costs.drone"]


@pytest.mark.parametrize("field", PRICES)
@pytest.mark.parametrize("solver", ["subsets", "trips", "compact", "heuristic"])
def test_no_point_is_lost(field, solver):
    how = {"formulation": solver, "warm_start": False}
    if solver == "heuristic":
        how = {"method": solver, "generations": 10}
    front = dlrp.solve(dlrp.override(BASE, {field: 1e12}), threads=1, **how)
    # A million already outweighs all else, so it has the same plans.
    truth = true_front(dlrp.override(BASE, {field: 1e6}))
    assert len(truth) > 2 and front.status == ("heuristic" if solver == "heuristic" else "exact")
    assert [(*divmod(p.cost, 1e12), p.time_s) for p in front] == [
        pytest.approx((*divmod(cost, 1e6), time_s), abs=0.01) for cost, time_s in truth
    ]


@pytest.mark.parametrize(
    ("prices", "named"),
    [
        ({"costs.drone": 1e12}, "costs.drone"),
        ({"costs.per_m": 1e12}, "per_m"),
        ({"hospitals.opening_cost": 1e12}, "opening_cost"),
    ],
)
def test_what_doubles_cannot_hold_is_refused(prices, named):
    instance = dlrp.override(dlrp.generate(sites=30, hospitals=30, seed=1), prices)
    with pytest.raises(InputError, match=named):
        dlrp.solve(instance)
    assert resolution_for(instance, Resolution(1e4, 0.01)).cost == 1e4


def test_a_certificate_needs_more_digits():
    require_certifiable(dlrp.override(BASE, {PRICES[0]: 1e10}), Resolution())
    with pytest.raises(InputError, match="opening_cost"):
        require_certifiable(dlrp.override(BASE, {PRICES[0]: 1e12}), Resolution())


def test_moderate_prices_keep_small_differences_and_leave_usual_ones_alone():
    usual = compile_network(BASE)
    assert with_moderate_prices(usual) is usual
    prices = {"hospitals.H1.opening_cost": 1e12, "hospitals.H2.opening_cost": 1e12 - 70}
    network = with_moderate_prices(compile_network(dlrp.override(BASE, prices)))
    first, second = network.opening_cost
    assert 1e3 < second < 1e5 and first - second == pytest.approx(70)
    assert network.drone_cost.tolist() == [500]
