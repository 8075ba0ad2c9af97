"""Whether a formulation fits in memory, judged before anything is built."""

import os
from pathlib import Path

from dlrp.instances.errors import InputError, TooLargeError
from dlrp.instances.instance import Instance

FORMULATIONS = ("paper", "compact", "trips", "subsets")

_BYTES_PER_LEG = {"paper": 28_000, "compact": 22_000}
"""Peak memory for each leg variable: its share of the Pyomo model, the matrix and the solver."""

_CEILING = 4 * 2**30
"""No larger model is built on any machine: its first relaxation would take hours."""


def require_fits(instance: Instance, formulation: str) -> None:
    """Refuse an unknown formulation, or one too large for this instance."""
    if not (isinstance(formulation, str) and formulation in FORMULATIONS):
        raise InputError(f"unknown formulation {formulation!r}; use {', '.join(FORMULATIONS)}")
    allowed = min(_CEILING, _memory() * 3 // 4)
    if (needed := _bytes_needed(instance, formulation)) > allowed:
        fitting = [
            name for name in ("compact", "trips") if _bytes_needed(instance, name) <= allowed
        ]
        raise TooLargeError(
            f"the {formulation} formulation of {len(instance.sites)} sites needs about "
            f"{needed / 2**30:,.1f} GB of memory, and {allowed / 2**30:.1f} GB is allowed; "
            f"use the formulation {' or '.join(fitting)}"
        )


def _bytes_needed(instance: Instance, formulation: str) -> int:
    sites, types = len(instance.sites), len(instance.fleet)
    if formulation == "paper":
        limits = (hospital.max_drones for hospital in instance.hospitals)
        drones = sum(sites if limit is None else min(limit, sites) for limit in limits)
        legs = len(instance.places) ** 2 * drones * types
        return legs * _BYTES_PER_LEG["paper"] + _bytes_needed(instance, "compact")
    if formulation == "compact":
        return (sites + 1) ** 2 * (len(instance.hospitals) + 1) * types * _BYTES_PER_LEG["compact"]
    return 0  # the others have no fixed model


def _memory() -> int:
    """The machine's memory, or its container's if that is less."""
    limits = [2 * _CEILING]
    if hasattr(os, "sysconf"):
        limits.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    container = Path("/sys/fs/cgroup/memory.max")
    if os.access(container, os.R_OK) and (text := container.read_text().strip()).isdigit():
        limits.append(int(text))
    return min(limits)
