"""What the runs on an instance are measured against: the best known front and its lower bound."""

import math
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from functools import lru_cache, reduce
from operator import or_
from os import PathLike
from pathlib import Path
from typing import NamedTuple

from dlrp.bridge.arguments import as_front, listed
from dlrp.bridge.indicators import Box, Pair, box_around, epsilon_distance, hypervolume, pairs
from dlrp.bridge.provenance import mismatch
from dlrp.bridge.settings import Settings
from dlrp.bridge.studies.jobs import compiled
from dlrp.instances.errors import InputError
from dlrp.instances.instance import Instance
from dlrp.instances.results import claims
from dlrp.instances.results.curve import BoundCurve
from dlrp.instances.results.front import Front, Point
from dlrp.instances.results.resolution import resolution_for
from dlrp.instances.variants.unmet import with_misses_allowed

Reference = Front | str | PathLike[str]

_resolution = lru_cache(64)(resolution_for)


def match(
    references: Reference | Iterable[Reference],
    instances: Sequence[Instance],
    settings: Settings,
    say: Callable[[str], None],
) -> list[Front]:
    """For each instance, all that the references establish about it.

    A reference belongs to an instance by its hash, or else by its name. Its plans are scored
    afresh, and its bounds count only if they are of this very problem.
    A folder may also hold other instances' fronts.
    """
    belonging: list[list[Front]] = [[] for _ in instances]
    for source in listed(references):
        owned = [(front, k) for front in _fronts(source) for k in _owners(front, instances)]
        if not owned:
            name = f"the front of {source.instance}" if isinstance(source, Front) else source
            raise InputError(f"{name}: is a reference for none of this study's instances")
        for front, k in owned:
            belonging[k].append(front)
    return [_merge(*pair, settings, say) for pair in zip(instances, belonging, strict=True)]


def _fronts(source: Reference) -> list[Front]:
    if isinstance(source, str | PathLike) and Path(source).is_dir():
        fronts = []
        for path in sorted(Path(source).glob("*.json")):
            with suppress(InputError):  # instances often lie beside their fronts
                fronts.append(as_front(path))
        return fronts
    return [as_front(source)]


def _owners(front: Front, instances: Sequence[Instance]) -> list[int]:
    fingerprint = front.run.get("instance_hash")
    return [
        k
        for k, instance in enumerate(instances)
        if (fingerprint == instance.fingerprint if fingerprint else front.instance == instance.name)
    ]


def _merge(
    instance: Instance,
    fronts: Sequence[Front],
    settings: Settings,
    say: Callable[[str], None],
) -> Front:
    plans = [
        point.plan
        for front in fronts
        for point in (*front, *front.better)
        if point.plan is not None
    ]
    measure, variant = settings.time_measure, compiled(instance, settings.variants, settings.versus)
    bounded = [(f, mismatch(f, instance, measure, variant)) for f in fronts if f.lower_bound_curve]
    for reason in dict.fromkeys(reason for _, reason in bounded if reason):
        say(f"A reference for {instance.name} gives plans only, and no bounds: {reason}.")
    curve = _bounds(front for front, reason in bounded if not reason)
    points = claims.score(with_misses_allowed(instance, settings.versus), plans, measure, variant)
    return claims.conclude(
        instance.name, points, curve, resolution=_resolution(instance), variant=variant
    )


def _bounds(fronts: Iterable[Front]) -> BoundCurve:
    return reduce(or_, (front.lower_bound_curve for front in fronts), BoundCurve())


class ReferenceFront(NamedTuple):
    """The best of all fronts on one instance, and the box that their hypervolumes share."""

    best: Front
    box: Box

    @classmethod
    def of(cls, instance: Instance, fronts: Sequence[Front]) -> "ReferenceFront":
        """The reference front of these runs and references together."""
        points = [point for front in fronts for point in front]
        best = claims.conclude("", points, _bounds(fronts), resolution=_resolution(instance))
        return cls(best, box_around(pairs(points), resolution=_resolution(instance)))

    @property
    def kind(self) -> str:
        """``exact``, ``infeasible``, ``bounded`` or ``best known``."""
        if self.best.status in ("exact", "infeasible"):
            return self.best.status
        return "bounded" if self.best.lower_bound_curve else "best known"

    def measure(self, own: Sequence[Pair]) -> dict[str, float]:
        """The indicators of a front. The true distance lies from ``distance`` to its bound."""
        curve = self.best.lower_bound_curve
        measures = dict.fromkeys(("best_cost", "best_time_s", "distance"), math.nan)
        measures |= {"distance_bound": math.nan, "gap": math.nan}
        if own:
            distance = max(epsilon_distance(own, pairs(self.best)), 0.0)
            measures |= {"best_cost": own[0][0], "best_time_s": own[-1][1], "distance": distance}
        if own and curve:
            bound = distance if self.kind == "exact" else epsilon_distance(own, curve.corners())
            gaps = [claims.certify(Point(*pair), curve).gap or 0.0 for pair in own]
            measures |= {"distance_bound": max(bound, distance), "gap": sum(gaps) / len(gaps)}
        measures["hypervolume"] = hypervolume(own, self.box)
        return measures
