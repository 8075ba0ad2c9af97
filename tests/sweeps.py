"""Seeded tiny cases of every kind, each proven by the tree and judged by independent truth."""

import random
from dataclasses import fields

from brute_force import random_instance, true_front
from dlrp.instances.runtime.budget import Budget
from dlrp.instances.variants import compile_variant, with_misses_allowed
from dlrp.mip import subsets, trips
from dlrp.mip.trips.parameters import DEFAULTS, Parameters
from support import assert_sound
from variant_truth import random_variant, true_variant_front

KINDS = "standard", "operations", "orders", "variants"
BRUTE_FORCE_SITES = 7


def random_parameters(seed):
    """Each number from its own range, or in half of the cases left as it is."""
    draw, drawn = random.Random(f"parameters {seed}"), {}
    for field in fields(Parameters):
        choices = field.metadata["drawn"]
        if len(choices) == 2 and type(field.default) in (int, float):
            value = (draw.randint if field.type is int else draw.uniform)(*choices)
        else:
            value = draw.choice(choices)
        drawn[field.name] = value if draw.random() < (0.5, 1)[seed % 2] else field.default
    return Parameters(**drawn)


def run_case(kind, seed, most_sites=6, seconds=10, parameters=DEFAULTS):
    """The front of one case, once it is found sound. One in eight has a warm start."""
    draw = random.Random(seed)
    sites = int(draw.triangular(2, most_sites + 1, min(5, most_sites)))
    with_orders = kind == "orders" or (kind == "variants" and seed % 4 == 0)
    instance = random_instance(seed, sites, kind != "standard", with_orders)
    measure = "total" if kind == "standard" else draw.choice(["total", "latest"])
    versus = drawn = None
    if kind == "orders":
        second = draw.choice(["total", "latest", "waiting", "unmet", "worst-unmet"])
        measure, versus = ("total", second) if "unmet" in second else (second, None)
    if kind == "variants":
        drawn = random_variant(seed, instance)
        measure = measure if drawn.versus is None else "total"
        truth = true_variant_front(instance, drawn, measure)
    elif sites <= BRUTE_FORCE_SITES:
        truth = true_front(instance, measure, versus)
    else:
        oracle = subsets.prove(instance, time_measure=measure, resolution=1e-5)
        truth = [(point.cost, point.time_s) for point in oracle]
    solved = with_misses_allowed(instance, versus)
    options = {"time_measure": measure, "variant": compile_variant(solved, drawn, versus)}
    start = trips.prove(solved, threads=1, budget=Budget(0.2), **options) if seed % 8 == 0 else ()
    front = trips.prove(
        solved,
        objective=draw.choice(["both", "both", "cost", "time"]),
        start=[point.plan for point in start][::2],
        threads=1,
        budget=Budget(seconds),
        parameters=parameters,
        **options,
    )
    assert_sound(instance, front, truth, drawn)
    return front
