"""False certificates, made by editing true ones: false by construction, or by brute force."""

import copy
import json
import math
import random
from collections.abc import Iterator
from functools import cache

import numpy as np

import dlrp
from brute_force import random_instance, true_front
from dlrp.instances.runtime.budget import Budget
from dlrp.mip.certificate import checker
from dlrp.mip.certificate.writer import Certificate

SEEDS = 62, 69, 78, 84, 89, 95, 97, 103, 104, 118, 122, 123, 139, 143
"""Of random instances that have plans, and whose proofs branch."""


def certified(instance, objective="both", time_measure="total", budget=None, **options):
    """A front from the solver alone, and its certificate as a document."""
    certificate = Certificate(instance, objective, time_measure)
    certificate.prove(budget or Budget(), threads=1, **options)
    front = certificate.conclude()
    return front, certificate.document(front)


@cache
def genuine(seed):
    instance = random_instance(seed, 4 + seed % 2, operations=seed % 4 > 0)
    return certified(instance, time_measure="total" if seed % 3 else "latest")[1]


def _finite(value):
    return math.inf if value is None else value


def drop_point(document, rng, folder):
    """Half the time the curve is raised to hide the gap, so that only the tree can tell."""
    front = document["front"]
    if front["status"] != "exact":
        return False
    gone = front["points"].pop(rng.randrange(len(front["points"])))
    if any(
        p["cost"] <= gone["cost"] + 0.011 and p["time_s"] <= gone["time_s"] + 0.011
        for p in front["points"]
    ):
        return False
    if rng.random() < 0.5:
        faster = [p["cost"] for p in front["points"] if p["time_s"] < gone["time_s"]]
        for step in front["lower_bound_curve"]:
            if abs(_finite(step["cost_bound"]) - gone["cost"]) < 0.01:
                step["cost_bound"] = min(faster) - 0.003 if faster else None
        front["status"] = "exact" if front["points"] else "infeasible"
    return True


def raise_bound(document, rng, folder):
    """A point's own bound, or a step of the curve, comes to exclude that point's plan."""
    front, by = document["front"], 10 ** rng.uniform(-5, 2)
    if not front["points"]:
        return False
    point, steps = rng.choice(front["points"]), front["lower_bound_curve"]
    first = next(k for k, step in enumerate(steps) if _finite(step["time_s"]) >= point["time_s"])
    way = rng.randrange(3)
    if way == 0:
        point["cost_bound"] = point["cost"] + by
    elif way == 1 or not first:
        steps[first]["cost_bound"] = point["cost"] + by
    else:
        steps[first - 1]["time_s"] = point["time_s"] + by / 100
    return True


def remove_branch(document, rng, folder):
    """One side goes missing, or is left with no proof, or takes the place of the whole."""
    nodes = document["proof"]["nodes"]
    if not (branching := [node for node in nodes if "branch" in node]):
        return False
    node, side, way = rng.choice(branching), rng.choice(["below", "above"]), rng.randrange(3)
    if way == 0:
        del node["branch"][side]
    elif way == 1:
        nodes[node["branch"][side]] = {}
    else:
        del node["branch"]
    return True


def change_prices(document, rng, folder):
    """The first line is lifted just past a feasible plan, or those of a leaf sink out of use."""
    nodes, points = document["proof"]["nodes"], document["front"]["points"]
    site = rng.randrange(len(document["instance"]["sites"]))
    if rng.random() < 0.5:
        leaves = [n for n in nodes if n.get("lines") and not n.keys() - {"lines"}]
        for line in rng.choice(leaves)["lines"]:
            line["sites"][site] -= 1e3 * (1 + sum(map(abs, line["sites"])))
        return True
    line = next(iter(nodes[1].get("lines", [])), None)
    points = [p for p in points if line and p["time_s"] <= _finite(line["until"])]
    if not points:
        return False
    model = checker.Relaxed(document)
    rows = [(checker.build_row(model, document["proof"]["rows"][k]), p) for k, p in line["rows"]]
    z = checker.Line(model, line, rows, model.most_drones).z
    above = min(
        line["cost"] * p["cost"] + line["time"] * p["time_s"] - line["drones"] * len(p["plan"]) - z
        for p in points
    )
    line["sites"][site] += above + 10 ** rng.uniform(-3, 1)
    return True


def loosen_instance(document, rng, folder):
    """A limit is eased or an unused leg shortened, so the front's own plans stay as they were."""
    instance, front = document["instance"], document["front"]
    drones = instance.get("drones") or [instance["drone"]]
    limits = [
        (record, name)
        for records, names in (
            (drones, ("payload_kg", "battery_kwh", "max_trips", "available")),
            (instance["hospitals"], ("max_drones", "capacity_kg")),
            (instance["sites"], ("deliver_by_s", "return_by_s")),
            ([instance], ("max_open_hospitals",)),
        )
        for record in records
        for name in names
        if record.get(name) and "range_km" not in record
    ]
    for record, name in rng.sample(limits, min(len(limits), rng.randint(1, 4))):
        record[name] = math.ceil(record[name] * rng.choice([1.1, 1.5, 3]))
    rng.choice(instance["sites"]).pop("hospitals", None)
    rng.choice(instance["hospitals"]).pop("min_drones", None)
    if matrix := instance.get("distances_m"):
        origin, destination = rng.sample(range(len(matrix)), 2)
        ids = [place["id"] for place in instance["hospitals"] + instance["sites"]]
        walks = [
            [duty["hospital"], *trip, duty["hospital"]]
            for point in front["points"]
            for duty in point["plan"]
            for trip in duty["trips"]
        ]
        if all((ids[origin], ids[destination]) not in zip(w, w[1:], strict=False) for w in walks):
            matrix[origin][destination] = 10
    (path := folder / "loosened.json").write_text(json.dumps(instance))
    known = np.reshape([(p["cost"], p["time_s"]) for p in front["points"]], (-1, 2))
    truth = true_front(dlrp.read(path), front.get("time_measure", "total"))
    return any(not (known <= np.add(pair, 0.011)).all(axis=1).any() for pair in truth)


KINDS = drop_point, raise_bound, remove_branch, change_prices, loosen_instance


def forgeries(kind, count, folder, seeds=SEEDS) -> Iterator[dict]:
    """So many different false certificates of a kind."""
    rng, seen = random.Random(kind.__name__), set()
    for _ in range(200 * count):
        document = copy.deepcopy(genuine(rng.choice(seeds)))
        if kind(document, rng, folder) and (text := json.dumps(document)) not in seen:
            seen.add(text)
            yield document
        if len(seen) == count:
            return
    raise AssertionError(f"only {len(seen)} of {count} came of {kind.__name__}")
