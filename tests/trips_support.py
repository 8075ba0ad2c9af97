"""What the tests of the tree share: tiny cases, forced paths, and a root to work on by hand."""

from dataclasses import replace
from functools import cache
from importlib import import_module
from itertools import permutations

import numpy as np

from brute_force import random_instance, true_front
from dlrp.instances.results.claims import Resolution
from dlrp.instances.results.curve import BoundCurve
from dlrp.mip.trips import prove
from dlrp.mip.trips.core.problem import Problem
from dlrp.mip.trips.core.region import Region
from dlrp.mip.trips.core.tree import Tree
from dlrp.mip.trips.log import Journal
from dlrp.mip.trips.master.coefficients import coefficients
from dlrp.mip.trips.master.linear import Sparse
from dlrp.mip.trips.master.trips import trips_of
from dlrp.mip.trips.parameters import DEFAULTS
from dlrp.mip.trips.policy.context import Context
from dlrp.mip.trips.policy.root import first_task
from support import assert_exact

MEASURES = ("total", "total", "latest")

LABELLING = {"few_paths": 0, "enumeration_gap": 0, "instant_steps": 0}
"""Tiny instances are otherwise enumerated at once."""


def tuned(**changes):
    return replace(DEFAULTS, **changes)


@cache
def tiny(seed, sites=5):
    """Odd seeds mix thirteen rules, and a third of the seeds go by the latest return."""
    instance, measure = random_instance(seed, sites, operations=seed % 2 == 1), MEASURES[seed % 3]
    return instance, true_front(instance, measure), measure


def paths_taken(seeds, **changes):
    """Prove tiny cases from no start, against brute force. Counts the events and the cuts."""
    counts = Journal().counts
    for seed in seeds:
        instance, truth, measure = tiny(seed)
        front = prove(instance, time_measure=measure, threads=1, parameters=tuned(**changes))
        assert_exact(instance, front, truth)
        assert not front.notes
        counts.update(front.run["statistics"]["events"] | front.run["statistics"]["cuts"])
        counts["nodes"] += front.run["nodes"]
    return counts


def root_of(problem, objective="cost", plans=(), **changes):
    """A tree, its context and its first task."""
    problem = problem if isinstance(problem, Problem) else Problem(problem)
    tree = Tree(Region(problem, objective, Resolution(), BoundCurve()))
    tree.region.offer(plans)
    context = Context(tree.region, tuned(**changes), np.zeros(1, np.int64), lambda: 60.0)
    return tree, context, first_task(context, tree.root)


def every_trip(problem):
    sites = (np.flatnonzero(serves).tolist() for serves in problem.serves)
    orders = [
        (base, order)
        for base, own in enumerate(sites)
        for size in range(1, len(own) + 1)
        for order in permutations(own, size)
    ]
    return trips_of(problem, orders)


def reduced_costs(problem, rows, columns, duals):
    """From the master's coefficients, and not from prices."""
    entries = coefficients(problem, problem.horizon, rows, columns)
    return -np.bincount(entries.owners, entries.values * duals[entries.indices], columns.size)


def spy(monkeypatch, module, name):
    """The results of each call of a function from now on."""
    results, real = [], getattr(import_module(module), name)

    def noted(*given):
        results.append(real(*given))
        return results[-1]

    monkeypatch.setattr(f"{module}.{name}", noted)
    return results


def sparse(matrix):
    columns, rows = np.nonzero(matrix.T)
    starts = columns.searchsorted(np.arange(matrix.shape[1] + 1))
    return Sparse(starts.astype(np.int32), rows.astype(np.int32), matrix[rows, columns])
