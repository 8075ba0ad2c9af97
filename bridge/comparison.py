"""``compare``: several fronts of one instance, measured against one reference and in one box."""

import json
import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from statistics import fmean
from typing import TYPE_CHECKING, Any

from dlrp.bridge.arguments import (
    FrontSource,
    InstanceSource,
    as_front,
    as_instance,
    as_runs,
    distinct_names,
    listed,
)
from dlrp.bridge.indicators import Box, box_around, epsilon_distance, hypervolume, pairs
from dlrp.bridge.privacy import front_names
from dlrp.bridge.provenance import settings_for
from dlrp.bridge.record import Record
from dlrp.bridge.settings import settle
from dlrp.bridge.supervisor import Listeners
from dlrp.bridge.verification import SWAPPED, Checked, bound, take_reference
from dlrp.instances.doubts import Accept
from dlrp.instances.errors import InputError
from dlrp.instances.instance import Instance
from dlrp.instances.io.checksum import sealed
from dlrp.instances.io.json.front_json import front_to_json
from dlrp.instances.plan import TimeMeasure
from dlrp.instances.results import claims
from dlrp.instances.results.curve import BoundCurve
from dlrp.instances.results.front import Front
from dlrp.instances.variants.sources import VariantSource

if TYPE_CHECKING:
    import pandas as pd

BOUNDING_SECONDS = 2.0
"""The default time for bounds when the given reference brings none."""


@dataclass(frozen=True)
class Comparison:
    """The result of ``compare``.

    ``fronts`` holds each front's valid points with their bounds, by name. ``measures`` has a row
    for each, in order: ``name``, ``points``, ``hypervolume``, ``epsilon``, ``mean_gap`` and
    ``broken``. A figure that cannot be given is ``None``. All hypervolumes are within ``box``.
    """

    reference: Front
    fronts: Mapping[str, Front]
    measures: tuple[Mapping[str, Any], ...]
    box: Box
    notes: tuple[str, ...] = ()

    def to_frame(self) -> "pd.DataFrame":
        """A table with a row for each front."""
        import pandas as pd

        return pd.DataFrame(self.measures).astype({"epsilon": float, "mean_gap": float})

    def to_json(self) -> str:
        """The reference, the measures, the box and what was assumed, as one JSON document."""
        measured = next(iter(self.fronts.values()))
        document = {
            "reference": json.loads(front_to_json(self.reference)),
            "fronts": self.measures,
            "ideal_point": self.box.ideal,
            "reference_point": self.box.reference_point,
            "assumed": measured.run["assumed"],
            "accepted": measured.run["accepted"],
            "skipped": measured.skipped,
            "notes": self.notes,
        }
        return json.dumps(document, indent=1, ensure_ascii=False)


def compare(
    instance: InstanceSource,
    fronts: Iterable[FrontSource] | Mapping[str, FrontSource],
    *,
    reference: FrontSource | None = None,
    time_measure: TimeMeasure | None = None,
    versus: str | None = None,
    variant: VariantSource = None,
    time_limit: float | None = None,
    seed: int = 0,
    threads: int | None = None,
    resolution: float | claims.Resolution | None = None,
    hidden: str | None = None,
    accept: Accept = None,
    on_notice: Callable[[str], None] | None = None,
    on_progress: Callable[[str], None] | None = None,
    on_front: Callable[[Front], None] | None = None,
) -> Comparison:
    """Check several fronts as ``verify`` does, and measure them all against one reference.

    ``fronts`` is a list, or a mapping from names. Without a ``reference`` the instance is solved
    for one, from the fronts' plans and for ``time_limit``, 60 s by default; ``on_front`` hears of
    it as it improves. A given reference brings its proof, or else bounds are sought for 2 s.
    """
    listeners = Listeners(on_notice, on_progress, on_front)
    if reference is not None and time_limit is None:
        time_limit = BOUNDING_SECONDS
    settings = settle(
        time_measure=time_measure,
        time_limit=time_limit,
        seed=seed,
        threads=threads,
        resolution=resolution,
        variant=variant,
        versus=versus,
    )
    instance = as_instance(instance, accept, hidden)
    given = _named(fronts, instance, hidden)
    saved = None if reference is None else as_front(reference, instance, hidden)
    every = [*given.values(), *([] if saved is None else [saved])]
    settings = settings_for(every, settings, time_measure)
    record = Record(instance, settings, {site for front in every for site in front.skipped})
    checked = {name: Checked(record, front) for name, front in given.items()}
    for name, front in checked.items():
        record.add(front.feasible)
        record.note(*(f"{name}: {note}" for note in front.notes))
    if saved is not None and take_reference(record, saved):
        found, chosen = record.front("finished"), saved
    elif saved is not None:
        unproven = Checked(record, saved)
        if not unproven.standing(unproven.points):
            raise InputError(f"the reference has no point that is valid for {instance.name}")
        found = bound(record, list(checked.values()), listeners, lambda front: front)
        chosen = sealed(_valid(unproven, found))
    else:
        found = chosen = bound(record, list(checked.values()), listeners, lambda front: front)
    valid = {
        name: sealed(replace(_valid(front, found), lower_bound_curve=BoundCurve()))
        for name, front in checked.items()
    }
    swapped = [f"{name}: {SWAPPED}" for name, front in valid.items() if front.notes]
    # Dominated points are left out of the box, so that adding one changes no indicator.
    box = box_around(
        *(pairs(claims.efficient(f, record.resolution)) for f in (chosen, *valid.values())),
        resolution=record.resolution,
    )
    measures = tuple(_measure(n, front, len(given[n]), chosen, box) for n, front in valid.items())
    untrue = [
        f"{name}: some stated objectives are untrue, and the plans' own are used."
        for name, front in valid.items()
        if any(point.violations for point in front)
    ]
    return Comparison(chosen, valid, measures, box, (*found.notes, *swapped, *untrue))


def _named(fronts: Any, instance: Instance, hidden: str | None) -> dict[str, Front]:
    """Each front under its given name, its file's name or its number. A file's runs are apart."""
    if isinstance(fronts, Mapping):
        names, sources = list(map(str, fronts)), list(fronts.values())
    else:
        sources = listed(fronts)
        paths = [
            Path(s) if isinstance(s, str | PathLike) else Path(f"front {k}")
            for k, s in enumerate(sources, 1)
        ]
        names = front_names(paths)
    if not sources:
        raise InputError("a comparison needs a front")
    files = zip(names, (as_runs(source, instance, hidden) for source in sources), strict=True)
    runs = [
        (name if len(held) == 1 else f"{name} run {number}", run)
        for name, held in files
        for number, run in enumerate(held, 1)
    ]
    labels = distinct_names(name for name, _ in runs)
    return {label: run for label, (_, run) in zip(labels, runs, strict=True)}


def _valid(front: Checked, found: Front) -> Front:
    verdict = front.verdict(found)
    points = tuple(front.standing(verdict.points))
    notes = verdict.notes[len(found.notes) :]
    return replace(verdict, points=points, better=(), indicators={}, notes=notes)


def _measure(name: str, front: Front, given: int, reference: Front, box: Box) -> dict[str, Any]:
    distance = epsilon_distance(pairs(front), pairs(reference))
    gaps = [point.gap for point in front if point.gap is not None]
    return {
        "name": name,
        "points": len(front),
        "hypervolume": hypervolume(pairs(front), box),
        "epsilon": distance if distance < math.inf and reference.points else None,
        "mean_gap": fmean(gaps) if gaps else None,
        "broken": given - len(front),
    }
