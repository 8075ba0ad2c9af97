"""Prove a front while keeping a transcript, and write the certificate."""

import gzip
import json
import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from dlrp.instances.errors import TooLargeError
from dlrp.instances.instance import Instance
from dlrp.instances.io.json.front_json import front_to_json
from dlrp.instances.io.json.instance_json import instance_to_json
from dlrp.instances.io.output import PathLike, replacing
from dlrp.instances.plan import TimeMeasure
from dlrp.instances.reach import unreachable
from dlrp.instances.results.claims import Resolution, conclude
from dlrp.instances.results.curve import BoundCurve
from dlrp.instances.results.front import Front, Objective, Point
from dlrp.instances.runtime.budget import Budget
from dlrp.mip import trips
from dlrp.mip.certificate import checker
from dlrp.mip.certificate.trees import Forest
from dlrp.mip.trips.core.problem import Problem
from dlrp.mip.trips.transcript import Transcript

MOST_TRIMMED = 400
"""A tree of more nodes is written whole, since trimming it would overrun a time limit."""


def require_checkable(instance: Instance) -> None:
    """Refuse an instance whose certificate the checker would."""
    bases = len(instance.hospitals) * len(instance.fleet)
    if bases * len(instance.places) ** 2 > checker.MOST_LEGS:
        raise TooLargeError(f"{instance.name}: has too many places for a certificate")


class Certificate:
    """Call ``prove``, then ``conclude``, which need not wait for it to end, and then ``write``."""

    def __init__(
        self,
        instance: Instance,
        objective: Objective = "both",
        time_measure: TimeMeasure = "total",
        resolution: Resolution = Resolution(),  # noqa: B008
    ) -> None:
        self._instance, self._transcript = instance, Transcript()
        self._problem: dict[str, Any] = {
            "objective": objective,
            "time_measure": time_measure,
            "resolution": resolution,
        }
        self._latest = Front(instance.name, "unknown")
        self._proof: dict[str, Any] = {"rows": [], "nodes": []}

    def prove(self, budget: Budget, **options: Any) -> Front:
        """Search with a transcript. ``options`` go to ``trips.prove``."""
        if unreachable(self._instance):
            return self._latest
        budget, tell = budget.part(), budget.on_front or (lambda front: None)

        def publish(front: Front) -> None:
            self._latest = front
            tell(front)

        budget.on_front, options = publish, self._problem | options
        publish(trips.prove(self._instance, budget=budget, transcript=self._transcript, **options))
        return self._latest

    def conclude(self, points: Sequence[Point] = (), focus: Sequence[float] = ()) -> Front:
        """The front that the proof so far shows. ``points`` are feasible plans from elsewhere."""
        curve, found = BoundCurve(), list(points)
        if self._transcript.roots:
            found = [*self._transcript.regions[-1].found]
            times = [step.time_s for step in self._latest.lower_bound_curve.steps]
            forest = Forest(self._transcript, [*focus, *times, *(point.time_s for point in found)])
            curve, self._proof = forest.curve, forest.proof()
        elif not points and any(prices := self._hopeless()):
            # No trip collects these prices, and yet every plan would have to.
            line = {"cost": 0, "time": 0, "drones": 0, "until": None, "sites": prices, "rows": []}
            curve, self._proof["nodes"] = BoundCurve([(math.inf, math.inf)]), [{"lines": [line]}]
        return conclude(self._instance.name, found, curve, **self._problem)

    def _hopeless(self) -> list[int]:
        """For each site, 1 if no trip can serve it."""
        if named := unreachable(self._instance):
            return [int(site.id in named) for site in self._instance.sites]
        problem = Problem(self._instance)
        return [int(not bases.any()) for bases in problem.serves.T[problem.first_site :]]

    def document(self, front: Front) -> dict[str, Any]:
        """The certificate of a front that claims no more than ``conclude`` gave."""
        instance, geometry = self._instance, {}
        if instance.no_fly or instance.places[0].x is None:
            if instance.wind:
                ids = [place.id for place in instance.places]
                geometry["segments"] = [[_segments(instance, a, b) for b in ids] for a in ids]
            instance = replace(instance, distances_m=instance.distances, no_fly=())
        run = {"resolution": self._problem["resolution"]._asdict(), **front.run}
        document = {
            "format": checker.FORMAT,
            "instance": json.loads(instance_to_json(instance)),
            "front": json.loads(front_to_json(replace(front, run=run))),
            **geometry,
        }
        return document | {"proof": _trimmed(document, self._proof, front.lower_bound_curve)}

    def write(self, front: Front, path: PathLike) -> None:
        """Save ``document``, gzipped if the name ends in ``.gz``."""
        text = json.dumps(self.document(front), allow_nan=False, separators=(",", ":")).encode()
        with replacing(path) as temporary:
            zipped = temporary.suffix.lower() == ".gz"
            temporary.write_bytes(gzip.compress(text, 6, mtime=0) if zipped else text)


def _trimmed(document: dict[str, Any], proof: dict[str, Any], curve: BoundCurve) -> dict[str, Any]:
    """Without the subtrees that the checker does not need: some of its rows are tighter."""
    unused: set[int] = set()
    if 2 < len(proof["nodes"]) <= MOST_TRIMMED:
        with suppress(checker.Refused):  # that is for the check to report
            model, steps = checker.Relaxed(document), np.array(curve.steps)
            unused = checker.check_tree(model, proof, steps, lambda *search: [])
    kept = [k for k in range(len(proof["nodes"])) if k not in unused]
    number, nodes = {old: new for new, old in enumerate(kept)}, []
    for node in (dict(proof["nodes"][k]) for k in kept):
        branch, parts = node.pop("branch", {}), node.pop("parts", [])
        if branch.get("below") in number:
            node["branch"] = branch | {side: number[branch[side]] for side in ("below", "above")}
        if parts := [p | {"node": number[p["node"]]} for p in parts if p["node"] in number]:
            node["parts"] = parts
        nodes.append(node)
    return proof | {"nodes": nodes}


def _segments(instance: Instance, origin: str, destination: str) -> list[tuple[float, float]]:
    metres = instance.distances[instance.index[origin], instance.index[destination]]
    return instance.segments(origin, destination) if 0 < metres < math.inf else []
