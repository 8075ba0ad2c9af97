"""A front's ``run``: what is needed to repeat it, and to know whether its proofs carry over."""

import platform
from collections.abc import Iterable
from functools import cache
from importlib import metadata
from typing import Any

from dlrp.bridge.settings import Settings
from dlrp.instances.assumptions import assumptions
from dlrp.instances.errors import InputError
from dlrp.instances.instance import Instance
from dlrp.instances.io.checksum import changed
from dlrp.instances.plan import TimeMeasure
from dlrp.instances.results.claims import RESOLUTION, Resolution
from dlrp.instances.results.front import Front


def describe_run(instance: Instance, settings: Settings, resolution: Resolution) -> dict[str, Any]:
    """The part of ``run`` that is known before solving."""
    options = {**vars(settings), "warm_start": settings.algorithm is not None}
    options["algorithm"] = settings.algorithm and str(settings.algorithm)
    if settings.resolution is None and resolution == Resolution():
        options["resolution"] = RESOLUTION
    del options["free_choice"]
    return {
        "instance_hash": instance.fingerprint,
        "method": options.pop("method"),
        "seed": options.pop("seed"),
        "options": options,
        "resolution": resolution._asdict(),
        "assumed": assumptions(instance),
        "versions": dict(_versions()),
    }


def mismatch(front: Front, instance: Instance, time_measure: TimeMeasure) -> str | None:
    """Why the front's bounds cannot be taken as true of this problem, or ``None`` if they can."""
    if front.run.get("edited"):
        return "it comes from an edited model"
    if "checksum" not in front.run:
        return "it has no checksum"
    if changed(front):
        return "it has been changed since it was written"
    if front.run.get("instance_hash") != instance.fingerprint:
        return "it does not carry this instance's hash"
    if of_other_airspace(front, instance):
        return "it is from a release that flew around polygon zones differently"
    if front.time_measure != time_measure:
        return f"its time measure is {front.time_measure}"
    return None


def of_other_airspace(front: Front, instance: Instance) -> bool:
    """Whether the front dates from when a leg could pass between zones, which no hash shows."""
    return "assumed" not in front.run and any(zone.polygon for zone in instance.no_fly)


def time_measure_of(fronts: Iterable[Front], asked: TimeMeasure | None) -> TimeMeasure:
    """The one measure of these fronts' times. A front of another solver has the one asked for."""
    stated = {f.time_measure for f in fronts if f.time_measure != "total" or "versions" in f.run}
    if len(measures := stated | ({asked} if asked else set())) > 1:
        how = f"--time-measure is {asked}, but a front" if asked else "one front, unlike another,"
        raise InputError(f"{how} was solved for the time measure {min(stated - {asked})}")
    return measures.pop() if measures else "total"


@cache
def _versions() -> dict[str, str]:
    versions = {"python": platform.python_version()}
    for package in ("dlrp", "highspy", "numba", "numpy", "pyomo"):
        try:
            versions[package] = metadata.version(package)
        except metadata.PackageNotFoundError:
            versions[package] = "unknown"
    return versions
