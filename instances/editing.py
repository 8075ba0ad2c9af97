"""Copies of an instance with other sites: fewer, or heavy ones in several visits."""

import math
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace

import numpy as np

from dlrp.instances.errors import InputError, require_type
from dlrp.instances.evaluator import TOLERANCE
from dlrp.instances.fields import MAX_PLACES, Field, number_fault, require_few_places, shown
from dlrp.instances.geometry import Floats
from dlrp.instances.instance import Instance, Site

_PARCEL = Field("the most that a parcel weighs", "mass", least=0.001)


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


def split_heavy(instance: Instance, *, keep: Collection[str] = ()) -> Instance:
    """A copy in which each order that no drone can lift is the fewest equal visits that one can.

    They are named ``ID#1``, ``ID#2`` and so on, and each keeps the site's times and service. In
    an instance that has any field of orders, they are parcels as ``split_parcels`` makes them.
    The sites of ``keep`` stay whole.
    """
    require_type("instance", instance, Instance)
    payloads = [drone.payload_kg for drone in instance.fleet if drone.available != 0]
    payload = max((math.inf if kg is None else kg for kg in payloads), default=0.0)
    return _split(instance, payload, instance.version > 2, keep) if payload else instance


def split_parcels(instance: Instance, parcel_kg: float, *, keep: Collection[str] = ()) -> Instance:
    """A copy in which each order is the fewest equal parcels of at most this weight.

    They are orders for one place, and share the whole order's ``priority`` and ``miss_cost``.
    Each has the order's id as ``extra["order"]``. The sites of ``keep`` stay whole.
    """
    require_type("instance", instance, Instance)
    if fault := number_fault("delivery_kg", parcel_kg, _PARCEL):
        raise InputError(f"--parcel-kg: {fault}")
    return _split(instance, float(parcel_kg), as_parcels=True, keep=keep)


def distances_at(instance: Instance, spots: Sequence[int]) -> Floats | None:
    """The instance's matrix for its hospitals and for sites at the places of these numbers."""
    if instance.distances_m is None:
        return None
    sources = np.array([*range(len(instance.hospitals)), *spots])
    matrix = instance.distances_m[np.ix_(sources, sources)]
    matrix[(sources[:, None] == sources) & ~np.eye(len(sources), dtype=bool)] = 0.0
    return matrix


def _split(instance: Instance, most_kg: float, as_parcels: bool, keep: Collection[str]) -> Instance:
    loads = (0 if s.id in keep else max(s.delivery_kg, s.pickup_kg) for s in instance.sites)
    counts = [max(math.ceil(min(kg / (most_kg + TOLERANCE), MAX_PLACES)), 1) for kg in loads]
    require_few_places(len(instance.hospitals) + sum(counts), f"{instance.name}, once split")
    pairs = zip(instance.sites, counts, strict=True)
    return _with_visits(instance, [_shares(site, count, as_parcels) for site, count in pairs])


def _shares(site: Site, count: int, as_parcels: bool) -> list[Site]:
    if count == 1:
        return [site]
    share = replace(site, delivery_kg=site.delivery_kg / count, pickup_kg=site.pickup_kg / count)
    if as_parcels:
        price, place = site.miss_cost and site.miss_cost / count, site.place or site.id
        share = replace(share, place=place, priority=site.priority / count, miss_cost=price)
        share = replace(share, extra={"order": site.id, **site.extra})
    return [replace(share, id=f"{site.id}#{number}") for number in range(1, count + 1)]


def _with_visits(instance: Instance, visits: Sequence[Sequence[Site]]) -> Instance:
    """A copy in which each site gives way to any number of others at its position."""
    spots = [k for k, group in enumerate(visits, len(instance.hospitals)) for _ in group]
    sites = tuple(site for group in visits for site in group)
    return replace(instance, sites=sites, distances_m=distances_at(instance, spots))
