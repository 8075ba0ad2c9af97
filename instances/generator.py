"""Seeded random instances, with the distributions of the paper's experiments."""

import random
from dataclasses import replace
from numbers import Integral

from dlrp.instances.errors import InputError
from dlrp.instances.fields import MAX_PLACES, require_few_places, shown
from dlrp.instances.instance import Hospital, Instance, Site
from dlrp.instances.reach import unreachable

_SIDE_M = 5_000


def generate(sites: int, hospitals: int | None = None, seed: int = 0) -> Instance:
    """A feasible instance on a 5 km square. The same arguments give the same one everywhere.

    Without ``hospitals`` there is one more than a tenth of the sites, and at least two.
    """
    sites, seed = _whole("sites", sites, 1), _whole("seed", seed, 0)
    if hospitals is None:
        hospitals = max(min(sites // 10 + 1, MAX_PLACES - sites), 2)
    hospitals = _whole("hospitals", hospitals, 1)
    require_few_places(sites + hospitals, f"{sites:,} sites and {hospitals:,} hospitals")
    stream = random.Random(seed)
    bases = tuple(
        Hospital(id=f"H{k + 1}", x=_draw(stream, 0, _SIDE_M), y=_draw(stream, 0, _SIDE_M))
        for k in range(hospitals)
    )
    drawn = tuple(_site(stream, f"S{k + 1}") for k in range(sites))
    instance = Instance(name=f"generated-{sites}-{hospitals}-{seed}", hospitals=bases, sites=drawn)
    # The fleet is free, so a plan exists once a drone of its own can serve each site.
    while failing := unreachable(instance):
        drawn = tuple(_site(stream, s.id) if s.id in failing else s for s in instance.sites)
        instance = replace(instance, sites=drawn)
    return instance


def _site(stream: random.Random, name: str) -> Site:
    deliver_by = _draw(stream, 600, 1800)
    return Site(
        id=name,
        x=_draw(stream, 0, _SIDE_M),
        y=_draw(stream, 0, _SIDE_M),
        delivery_kg=_draw(stream, 0.5, 1.3 if stream.random() < 0.4 else 2.0, digits=2),
        pickup_kg=_draw(stream, 0.1, 0.7 if stream.random() < 0.6 else 1.5, digits=2),
        deliver_by_s=deliver_by,
        return_by_s=deliver_by + _draw(stream, 300, 900),
        service_s=_draw(stream, 20, 60),
    )


def _draw(stream: random.Random, low: float, high: float, digits: int = 0) -> float:
    # Only random() is promised to give the same values in every version of Python.
    return round(low + (high - low) * stream.random(), digits)


def _whole(name: str, value: object, least: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} is {shown(value)}; it must be a whole number, at least {least}")
    return int(value)
