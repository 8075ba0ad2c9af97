"""Cost-time Pareto fronts for medical drone deliveries.

    instance = dlrp.read("clinics.csv")
    front = dlrp.solve(instance, time_limit=60)
    front.compromise().plan

Each name is imported when it is first used, so that ``import dlrp`` costs nothing.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from dlrp import mip
    from dlrp.bridge import Comparison, Interrupted, compare, solve, verify
    from dlrp.bridge import studies as study
    from dlrp.instances import (
        example_names,
        generate,
        override,
        read,
        read_front,
        schema,
        write,
        write_front,
    )
    from dlrp.instances.editing import split_heavy
    from dlrp.instances.errors import (
        DlrpError,
        InputError,
        NoPlanError,
        SolverError,
        TooLargeError,
    )
    from dlrp.instances.evaluator import Evaluation, evaluate
    from dlrp.instances.instance import Costs, Drone, Hospital, Instance, Site, Wind, Zone
    from dlrp.instances.plan import Duty, Plan
    from dlrp.instances.results.front import Front, Point, Remedy
    from dlrp.mip.certificate.checking import check
    from dlrp.reports import report
    from dlrp.teaching import explain

    __version__: str

__all__ = [
    "Comparison",
    "Costs",
    "DlrpError",
    "Drone",
    "Duty",
    "Evaluation",
    "Front",
    "Hospital",
    "InputError",
    "Instance",
    "Interrupted",
    "NoPlanError",
    "Plan",
    "Point",
    "Remedy",
    "Site",
    "SolverError",
    "TooLargeError",
    "Wind",
    "Zone",
    "check",
    "compare",
    "evaluate",
    "example_names",
    "explain",
    "generate",
    "mip",
    "override",
    "read",
    "read_front",
    "report",
    "schema",
    "solve",
    "split_heavy",
    "study",
    "verify",
    "write",
    "write_front",
]

_PACKAGES = {"mip": "mip", "study": "bridge.studies"}
_HOMES = {
    "bridge": "Comparison Interrupted compare solve verify",
    "instances": "example_names generate override read read_front schema write write_front",
    "instances.editing": "split_heavy",
    "instances.errors": "DlrpError InputError NoPlanError SolverError TooLargeError",
    "instances.evaluator": "Evaluation evaluate",
    "instances.results.front": "Front Point Remedy",
    "instances.instance": "Costs Drone Hospital Instance Site Wind Zone",
    "instances.plan": "Duty Plan",
    "mip.certificate.checking": "check",
    "reports": "report",
    "teaching": "explain",
}

# Hidden from type checkers, which would otherwise accept any misspelt name.
if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name == "__version__":
            return import_module("importlib.metadata").version(__name__)
        if name in _PACKAGES:
            return import_module(f"{__name__}.{_PACKAGES[name]}")
        for home, names in _HOMES.items():
            if name in names.split():
                return getattr(import_module(f"{__name__}.{home}"), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
