"""A front's ``run``: what is needed to repeat it, and to know whether its proofs carry over."""

import platform
from dataclasses import asdict
from functools import cache
from importlib import metadata
from typing import Any

from dlrp.bridge.settings import Settings
from dlrp.instances.instance import Instance
from dlrp.instances.results.front import Front


def describe_run(instance: Instance, settings: Settings, **options: Any) -> dict[str, Any]:
    """The part of ``run`` that is known before solving."""
    chosen = asdict(settings)
    return {
        "instance_hash": instance.fingerprint,
        "method": chosen.pop("method"),
        "seed": chosen.pop("seed"),
        "options": {**chosen, "warm_start": settings.algorithm is not None, **options},
        "versions": dict(_versions()),
    }


def mismatch(front: Front, instance: Instance, resolution: float) -> str | None:
    """Why the front's proofs do not speak of this problem, or ``None`` if they do."""
    options = front.run.get("options")
    if front.run.get("edited"):
        return "it comes from an edited model"
    if front.run.get("instance_hash") != instance.fingerprint:
        return "it does not carry this instance's hash"
    if not isinstance(options, dict) or options.get("resolution") != resolution:
        return "it has another resolution"
    return None


@cache
def _versions() -> dict[str, str]:
    versions = {"python": platform.python_version()}
    for package in ("dlrp", "highspy", "numba", "numpy", "pyomo"):
        try:
            versions[package] = metadata.version(package)
        except metadata.PackageNotFoundError:
            versions[package] = "unknown"
    return versions
