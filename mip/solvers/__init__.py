"""MIP solvers: HiGHS, and any other through Pyomo."""

from functools import partial

from dlrp.instances.errors import InputError
from dlrp.mip.solvers.interface import SolverMaker


def require_solver(name: str | SolverMaker) -> SolverMaker:
    """What makes the solver of this name. If it is not installed, say which ones are."""
    if callable(name):
        return name
    if not isinstance(name, str):
        raise InputError(f"solver must be a name such as 'scip', not {type(name).__name__}")
    if name.lower() == "highs":
        from dlrp.mip.solvers.highs import HighsSolver

        return HighsSolver
    from dlrp.mip.solvers.external import ExternalSolver
    from dlrp.mip.solvers.pyomo_solver import find_interface

    return partial(ExternalSolver, find_interface(name))
