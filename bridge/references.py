"""What the runs on an instance are measured against: the best known front and its lower bound."""

import math
from collections.abc import Iterable, Sequence
from contextlib import suppress
from os import PathLike
from pathlib import Path
from typing import NamedTuple

from dlrp.bridge.arguments import as_front, listed
from dlrp.bridge.indicators import Box, box_around, epsilon_distance, hypervolume, pairs
from dlrp.bridge.provenance import mismatch
from dlrp.instances.errors import InputError
from dlrp.instances.instance import Instance
from dlrp.instances.results import claims
from dlrp.instances.results.curve import BoundCurve
from dlrp.instances.results.front import Front

Reference = Front | str | PathLike[str]


def match(
    references: Reference | Iterable[Reference], instances: Sequence[Instance]
) -> list[Front]:
    """For each instance, all that the references establish about it.

    A reference belongs to an instance by its hash, or else by its name. Its plans are scored
    afresh, and its bounds count only with the hash. A folder may also hold other instances' fronts.
    """
    belonging: list[list[Front]] = [[] for _ in instances]
    for source in [references] if isinstance(references, Front) else listed(references):
        owned = [(front, k) for front in _fronts(source) for k in _owners(front, instances)]
        if not owned:
            name = f"the front of {source.instance}" if isinstance(source, Front) else source
            raise InputError(f"{name}: is a reference for none of this study's instances")
        for front, k in owned:
            belonging[k].append(front)
    return [_merge(*pair) for pair in zip(instances, belonging, strict=True)]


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


def _merge(instance: Instance, fronts: Sequence[Front]) -> Front:
    plans = [point.plan for front in fronts for point in (*front, *front.better) if point.plan]
    trusted = [front for front in fronts if not mismatch(front, instance, claims.RESOLUTION)]
    return claims.conclude(instance.name, claims.score(instance, plans), _bounds(trusted))


def _bounds(fronts: Iterable[Front]) -> BoundCurve:
    return BoundCurve(step for front in fronts for step in front.lower_bound_curve.steps)


class ReferenceFront(NamedTuple):
    """The best of all fronts on one instance, and the box that their hypervolumes share."""

    best: Front
    box: Box

    @classmethod
    def of(cls, fronts: Sequence[Front]) -> "ReferenceFront":
        """The reference front of these runs and references together."""
        points = [point for front in fronts for point in front]
        return cls(claims.conclude("", points, _bounds(fronts)), box_around(pairs(points)))

    @property
    def kind(self) -> str:
        """``exact``, ``infeasible``, ``bounded`` or ``best known``."""
        if self.best.status in ("exact", "infeasible"):
            return self.best.status
        return "bounded" if self.best.lower_bound_curve else "best known"

    def measure(self, front: Front) -> dict[str, float]:
        """The indicators of one run. The true distance lies from ``distance`` to its bound."""
        own, curve = pairs(front), self.best.lower_bound_curve
        measures = dict.fromkeys(("best_cost", "best_time_s", "distance"), math.nan)
        measures |= {"distance_bound": math.nan, "gap": math.nan}
        if own:
            distance = max(epsilon_distance(own, pairs(self.best)), 0.0)
            measures |= {"best_cost": own[0][0], "best_time_s": own[-1][1], "distance": distance}
        if own and curve:
            bound = distance if self.kind == "exact" else epsilon_distance(own, curve.corners())
            gaps = [claims.certify(point, curve).gap or 0.0 for point in front]
            measures |= {"distance_bound": max(bound, distance), "gap": sum(gaps) / len(gaps)}
        measures["hypervolume"] = hypervolume(own, self.box)
        return measures
