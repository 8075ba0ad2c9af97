"""Copies of an instance with other sites: fewer, or heavy ones in several visits."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from dlrp.instances.errors import InputError, require_type
from dlrp.instances.evaluator import TOLERANCE
from dlrp.instances.fields import MAX_PLACES, require_few_places, shown
from dlrp.instances.instance import Instance, Site


def without_sites(instance: Instance, ids: Iterable[str]) -> Instance:
    """A copy that lacks these sites."""
    require_type("instance", instance, Instance)
    require_type("ids", ids, Iterable)
    known = {site.id for site in instance.sites}
    dropped = [ids] if isinstance(ids, str) else list(ids)
    if unknown := {shown(n) for n in dropped if not isinstance(n, str) or n not in known}:
        raise InputError(*(f"{name} is not a site" for name in sorted(unknown)))
    if not (kept := known.difference(dropped)):
        raise InputError(f"{instance.name}: no site would be left")
    return _with_visits(instance, [[site] if site.id in kept else [] for site in instance.sites])


def split_heavy(instance: Instance) -> Instance:
    """A copy in which each order that no drone can lift is the fewest equal visits that one can.

    They are named ``ID#1``, ``ID#2`` and so on, and each keeps the site's times and service.
    """
    require_type("instance", instance, Instance)
    payloads = [drone.payload_kg for drone in instance.fleet if drone.available != 0]
    payload = max((math.inf if kg is None else kg for kg in payloads), default=0.0)
    if payload == 0:
        return instance
    loads = (max(site.delivery_kg, site.pickup_kg) for site in instance.sites)
    counts = [max(math.ceil(min(kg / (payload + TOLERANCE), MAX_PLACES)), 1) for kg in loads]
    require_few_places(len(instance.hospitals) + sum(counts), f"{instance.name}, once split")
    return _with_visits(instance, list(map(_shares, instance.sites, counts)))


def _shares(site: Site, count: int) -> list[Site]:
    if count == 1:
        return [site]
    share = replace(site, delivery_kg=site.delivery_kg / count, pickup_kg=site.pickup_kg / count)
    return [replace(share, id=f"{site.id}#{number}") for number in range(1, count + 1)]


def _with_visits(instance: Instance, visits: Sequence[Sequence[Site]]) -> Instance:
    """A copy in which each site gives way to any number of others at its position."""
    matrix = instance.distances_m
    if matrix is not None:
        copies = [1] * len(instance.hospitals) + [len(group) for group in visits]
        sources = np.repeat(np.arange(len(copies)), copies)
        matrix = matrix[np.ix_(sources, sources)]
        matrix[(sources[:, None] == sources) & ~np.eye(len(sources), dtype=bool)] = 0.0
    sites = tuple(site for group in visits for site in group)
    return replace(instance, sites=sites, distances_m=matrix)
