"""Exact methods: the formulations, the epsilon-constraint loop and lower bounds."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from dlrp.mip.epsilon.loading import load
    from dlrp.mip.epsilon.loop import epsilon_constraint, epsilon_steps
    from dlrp.mip.epsilon.step import EpsilonStep
    from dlrp.mip.models.building import build
    from dlrp.mip.models.exporting import export

__all__ = ["EpsilonStep", "build", "epsilon_constraint", "epsilon_steps", "export", "load"]

_HOMES = {
    "EpsilonStep": "epsilon.step",
    "build": "models.building",
    "epsilon_constraint": "epsilon.loop",
    "epsilon_steps": "epsilon.loop",
    "export": "models.exporting",
    "load": "epsilon.loading",
}


def __getattr__(name: str) -> Any:
    # Pyomo is slow to import, and the trips solver does without it.
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
