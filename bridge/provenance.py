"""A front's ``run``: what is needed to repeat it, and to know whether its proofs carry over."""

import platform
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cache
from importlib import metadata
from typing import Any

from dlrp.bridge.settings import Settings, require_one_second
from dlrp.instances.assumptions import assumptions
from dlrp.instances.errors import InputError
from dlrp.instances.instance import Instance
from dlrp.instances.io.checksum import changed
from dlrp.instances.plan import TimeMeasure
from dlrp.instances.results.claims import RESOLUTION, Resolution
from dlrp.instances.results.front import Front
from dlrp.instances.variants.compiled import Variant
from dlrp.instances.variants.unmet import BUILT_IN


def describe_run(
    instance: Instance, settings: Settings, resolution: Resolution, variant: Variant | None
) -> dict[str, Any]:
    """The part of ``run`` that is known before solving."""
    options = {**vars(settings), "warm_start": settings.algorithm is not None}
    options["algorithm"] = settings.algorithm and str(settings.algorithm)
    if settings.resolution is None and resolution == Resolution():
        options["resolution"] = RESOLUTION
    del options["free_choice"], options["variants"]
    if not settings.versus:
        del options["versus"]
    return {
        "instance_hash": instance.fingerprint,
        **({"instance_version": 3} if instance.version == 3 else {}),
        **({"variant_fingerprint": variant.fingerprint} if variant else {}),
        "method": options.pop("method"),
        "seed": options.pop("seed"),
        "options": options,
        "resolution": resolution._asdict(),
        "assumed": assumptions(instance),
        "versions": dict(_versions()),
    }


def mismatch(
    front: Front, instance: Instance, time_measure: TimeMeasure, variant: Variant | None = None
) -> str | None:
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
    if front.versus != (variant and variant.versus):
        return f"its second objective is {front.versus or 'time'}"
    if front.run.get("variant_fingerprint") != (variant and variant.fingerprint):
        names = ", ".join(signature.name for signature in front.variants)
        if variant and variant.signatures:
            return (
                f"it is of {f'another variant, or other data: {names}' if names else 'no variant'}"
            )
        return f"it is of the variant {names}"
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


def versus_of(fronts: Iterable[Front], asked: str | None) -> str | None:
    """The one built-in second objective of these fronts, or else the one asked for."""
    stated = {str(front.versus) for front in fronts if front.versus in BUILT_IN}
    if len(chosen := stated | ({asked} if asked else set())) > 1:
        how = f"--versus is {asked}, but a front" if asked else "one front, unlike another,"
        raise InputError(f"{how} was solved versus {min(stated - {asked})}")
    return chosen.pop() if chosen else None


def settings_for(
    fronts: Sequence[Front], settings: Settings, asked: TimeMeasure | None
) -> Settings:
    """The settings with the second objective of these fronts. Each needs its variants given."""
    given = {source.signature.hash for source in settings.variants}
    for front in fronts:
        for name in (name for name, digest in front.variants if digest not in given):
            if any(source.signature.name == name for source in settings.variants):
                raise InputError(
                    f"the variant {name} has been changed since the front was solved. Give it as "
                    "it was, or carry the plans over with `dlrp solve --start`"
                )
            raise InputError(
                f"the front was solved with the variant {name}, and means nothing without it; "
                "give it with --variant (variant= in Python)"
            )
    measure, versus = time_measure_of(fronts, asked), versus_of(fronts, settings.versus)
    require_one_second(versus, measure)
    return replace(settings, time_measure=measure, versus=versus)


@cache
def _versions() -> dict[str, str]:
    versions = {"python": platform.python_version()}
    for package in ("dlrp", "highspy", "numba", "numpy", "pyomo"):
        try:
            versions[package] = metadata.version(package)
        except metadata.PackageNotFoundError:
            versions[package] = "unknown"
    return versions
