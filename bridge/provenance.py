"""A front's ``run``: what is needed to repeat it, and to know whether its proofs carry over."""

import hashlib
import json
import platform
from collections.abc import Iterable
from dataclasses import replace
from functools import cache
from importlib import metadata
from typing import Any

from dlrp.bridge.settings import Settings
from dlrp.instances import front_to_json
from dlrp.instances.assumptions import assumptions
from dlrp.instances.errors import InputError
from dlrp.instances.instance import Instance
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


def sealed(front: Front) -> Front:
    """The front with a checksum, which shows up an edit. It is no defence against forgery."""
    return replace(front, run={**front.run, "checksum": _checksum(front)})


def changed(front: Front) -> bool:
    """Whether the front no longer fits its checksum."""
    return "checksum" in front.run and front.run["checksum"] != _checksum(front)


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
    if front.time_measure != time_measure:
        return f"its time measure is {front.time_measure}"
    return None


def time_measure_of(fronts: Iterable[Front], asked: TimeMeasure | None) -> TimeMeasure:
    """The one measure of these fronts' times. A front of another solver has the one asked for."""
    stated = {f.time_measure for f in fronts if f.time_measure != "total" or "versions" in f.run}
    if len(measures := stated | ({asked} if asked else set())) > 1:
        how = f"--time-measure is {asked}, but a front" if asked else "one front, unlike another,"
        raise InputError(f"{how} was solved for the time measure {min(stated - {asked})}")
    return measures.pop() if measures else "total"


def _checksum(front: Front) -> str:
    document = json.loads(front_to_json(front), parse_int=float)
    document.get("run", {}).pop("checksum", None)
    return hashlib.sha256(json.dumps(document, sort_keys=True).encode()).hexdigest()


@cache
def _versions() -> dict[str, str]:
    versions = {"python": platform.python_version()}
    for package in ("dlrp", "highspy", "numba", "numpy", "pyomo"):
        try:
            versions[package] = metadata.version(package)
        except metadata.PackageNotFoundError:
            versions[package] = "unknown"
    return versions
