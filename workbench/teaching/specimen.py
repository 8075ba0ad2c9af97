"""The instance that an explanation works on: small enough to answer in seconds, and described."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from dlrp.instances.instance import Instance, Place
from dlrp.teaching.document import Block, Prose, folded
from dlrp.text import count

SOLVING_SECONDS = 3.5
"""For all the solves on a user's instance together."""

_MOST_LEG_VARIABLES = 3000
_EXCERPT_SITES, _EXCERPT_HOSPITALS = 3, 2


def within_reach(instance: Instance) -> Instance:
    """The instance, or if its model is slow to build, its first sites and the hospitals nearest."""
    sites, hospitals = len(instance.sites), len(instance.hospitals)
    limits = [hospital.max_drones for hospital in instance.hospitals]
    drones = sum(sites if limit is None else min(limit, sites) for limit in limits)
    if len(instance.places) ** 2 * max(drones, hospitals) <= _MOST_LEG_VARIABLES:
        return instance
    first = range(hospitals, hospitals + min(sites, _EXCERPT_SITES))
    metres = instance.distances_between(slice(hospitals), slice(first.start, first.stop)).sum(1)
    ranked = sorted(range(hospitals), key=lambda m: (limits[m] == 0, metres[m]))
    nearest = sorted(ranked[:_EXCERPT_HOSPITALS])
    kept, matrix = [*nearest, *first], instance.distances_m
    return replace(
        instance,
        hospitals=tuple(instance.hospitals[m] for m in nearest),
        sites=instance.sites[: len(first)],
        distances_m=None if matrix is None else matrix[np.ix_(kept, kept)],
    )


def introduce(instance: Instance, whole: Instance) -> Iterator[Block]:
    """The instance's numbers, after a warning if it is only a part of the whole."""
    if instance is not whole:
        yield Prose(
            f"With {_size(whole)}, the instance given is too large to write out and solve in "
            f"seconds. What follows is about an excerpt, {_size(instance)}: the first sites and "
            "the hospitals nearest to them. It may not hold for the whole."
        )
    lines = [
        f"{instance.name}: {_size(instance)}",
        *(f"{part.id}: {_fields(part)}" for part in instance.places),
        f"drone: {_fields(instance.drone)}",
        f"costs: {_fields(instance.costs)}",
    ]
    yield folded(lines)


def _size(instance: Instance) -> str:
    return f"{count(len(instance.sites), 'site')} and {count(len(instance.hospitals), 'hospital')}"


def _fields(part: object) -> str:
    """The fields that say something: a place's zeros are left out, but for positions and limits."""
    telling = ("x", "y", "lat", "lon", "deliver_by_s", "return_by_s", "max_drones", "capacity_kg")
    return ", ".join(
        f"{name}={value:g}"
        for name, value in vars(part).items()
        if name != "id" and value is not None
        if value or name in telling or not isinstance(part, Place)
    )
