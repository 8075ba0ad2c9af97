"""The certificate's checker knows the power curve, and refuses the other rules of orders."""

import itertools
import json
import random
from dataclasses import replace

import numpy as np
import pytest

from brute_force import random_instance
from dlrp.instances.evaluator import evaluate
from dlrp.instances.io.json.instance_json import instance_to_json
from dlrp.instances.plan import Duty, Plan
from dlrp.mip.abilities import lacks
from dlrp.mip.certificate import checker, checking
from forgeries import certified
from support import assert_exact, reference, reference_plans


def bare(instance, **front):
    return {"instance": json.loads(instance_to_json(instance)), "front": front}


def curved(seed):
    """Each drone with no range gets a curve, and each record some data of its own."""
    rng, instance = random.Random(seed), random_instance(seed, 4, operations=seed % 2 == 1)
    fleet = [
        replace(d, power_exponent=1 if d.range_km else rng.choice([1.1, 1.5]), extra={"a": 1})
        for d in instance.fleet
    ]
    fleet = [replace(drone, alpha_kw_per_kg=0.1) for drone in fleet]
    return replace(
        instance,
        hospitals=[replace(h, extra={"b": "c"}) for h in instance.hospitals],
        sites=[replace(s, extra={"d": 2}, priority=2, place=s.id) for s in instance.sites],
        **({"drones": fleet} if instance.drones else {"drone": fleet[0]}),
    )


@pytest.mark.parametrize("seed", range(12))
def test_trips_under_a_curve_are_priced_and_barred_as_by_the_evaluator(seed):
    instance = curved(seed)
    assert not lacks("certificate", instance)
    model = checker.Relaxed(bare(instance))
    for size, base in itertools.product((1, 2, 3), range(len(model.home))):
        orders = list(itertools.permutations(range(1, 5), size))
        paths, fits = checker.Paths.at_home(np.full(len(orders), base)), True
        for stops in np.transpose([(*order, 0) for order in orders]):
            fits &= model.legs[base, paths.stops[:, -1], stops] & paths.extend(model, stops)
        energies = model.empty[base] * paths.flying + model.per_kg[base] * paths.burden
        home, drone = instance.hospitals[model.home[base]], instance.fleet[model.type[base]]
        for order, is_kept, kwh in zip(orders, fits, energies, strict=True):
            trip = tuple(instance.sites[k - 1].id for k in order)
            true = evaluate(instance, Plan((Duty(home.id, (trip,), drone.id),)))
            broken = {violation.rule for violation in true.violations} - {1, 12}
            assert is_kept or broken or not model.max_open
            if is_kept:
                assert 5 not in broken
                assert kwh == pytest.approx(sum(leg.energy_kwh for leg in true.legs), 1e-11)


def test_a_front_under_a_curve_is_certified(tmp_path):
    instance, truth = reference("power-curve")
    front, document = certified(instance, start=reference_plans("power-curve"))
    assert_exact(instance, front, truth)
    (path := tmp_path / "proof.json").write_text(json.dumps(document))
    assert checking.check(path)
    del document["instance"]["drone"]["power_exponent"]
    path.write_text(json.dumps(document))
    assert "its plan has a cost" in checking.check(path).text


def test_plans_under_a_curve_fly_to_their_reference_values():
    instance, truth = reference("power-curve")
    model = checker.Model(bare(instance), -1)
    for plan, pair in zip(reference_plans("power-curve"), truth, strict=True):
        assert checker.fly(model, [vars(duty) for duty in plan]) == pytest.approx(pair)


@pytest.mark.parametrize(
    ("name", "front", "word"),
    [
        ("ride-limits", {}, "ride_s"),
        ("shared-places", {}, "share a place"),
        ("may-miss", {}, "miss_cost"),
        ("drone-shifts", {}, "from_s|hospitals|until_s"),
        ("power-curve", {"time_measure": "waiting"}, "waiting"),
        ("power-curve", {"versus": "unmet"}, "versus"),
        ("power-curve", {"variants": [{"name": "pilots"}]}, "variants"),
    ],
)
def test_other_rules_and_objectives_are_refused_by_name(name, front, word, tmp_path):
    document = bare(reference(name)[0], **front) | {"format": checker.FORMAT, "proof": {}}
    (path := tmp_path / "proof.json").write_text(json.dumps(document))
    with pytest.raises(checker.Unreadable, match=word):
        checker.check(str(path), print)
