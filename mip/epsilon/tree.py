"""The front of a ``trips`` model: its edits are read as a variant, and the tree proves that."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from dlrp.instances.assumptions import assumptions
from dlrp.instances.doubts import require_settled
from dlrp.instances.errors import InputError
from dlrp.instances.io.checksum import sealed
from dlrp.instances.plan import Plan
from dlrp.instances.results.claims import Resolution
from dlrp.instances.results.curve import BoundCurve
from dlrp.instances.results.front import Front, Objective
from dlrp.instances.results.resolution import coarseness, resolution_for
from dlrp.instances.runtime.budget import Budget
from dlrp.instances.variants.model import PlanModel
from dlrp.mip.models.trips import variant_in


def prove_model(
    model: PlanModel,
    objective: Objective,
    resolution: float | Resolution | None,
    start: Sequence[Plan],
    known_bounds: BoundCurve,
    threads: int | None,
    budget: Budget,
) -> Front:
    """The arguments are those of ``epsilon_constraint``."""
    from dlrp.mip import trips  # its kernels are slow to load, and the other models do without

    instance, variant, measure = model.instance, variant_in(model), model.built.time_measure
    if variant and variant.second and measure == "waiting":
        raise InputError("there can be only one second objective: waiting, or model.versus")
    edited, steps = variant is not model.built.variant, resolution_for(instance, resolution)
    front = trips.prove(
        instance,
        objective=objective,
        time_measure=measure,
        resolution=steps,
        start=start,
        known_bounds=BoundCurve() if edited else known_bounds,
        threads=threads,
        budget=budget,
        variant=variant,
    )
    run: dict[str, Any] = {
        **front.run,
        "instance_hash": instance.fingerprint,
        "formulation": "trips",
        "edited": edited,
        "resolution": steps._asdict(),
        "assumed": assumptions(instance),
    }
    if accepted := require_settled(instance):
        run["accepted"] = list(accepted)
    return sealed(replace(front, notes=(*front.notes, *coarseness(resolution, steps)), run=run))
