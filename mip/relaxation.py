"""The size of a formulation and the strength of its linear relaxation."""

import math
from typing import NamedTuple

from dlrp.instances.errors import SolverError
from dlrp.instances.instance import Instance
from dlrp.instances.runtime.budget import Budget
from dlrp.mip.formulations import build
from dlrp.mip.highs import aim, load, run
from dlrp.mip.program import compile_model
from dlrp.mip.solvers import Ending


class ModelSize(NamedTuple):
    """Rows and columns before presolve, and the least cost of the linear relaxation."""

    rows: int
    columns: int
    root_bound: float


def describe(instance: Instance, formulation: str, strengthen: bool = True) -> ModelSize:
    """Build ``paper`` or ``compact`` and solve its relaxation. An infeasible one bounds at inf."""
    program, _ = compile_model(build(instance, formulation, strengthen))
    highs = load(program, relaxed=True)
    aim(highs, program.objective("cost"), math.inf, math.inf)
    budget = Budget()
    try:
        ending = run(highs, budget)
    finally:
        budget.stop()
    if ending not in (Ending.OPTIMAL, Ending.INFEASIBLE):
        raise SolverError(f"HiGHS could not solve the relaxation of {formulation}")
    bound = highs.getObjectiveValue() if ending is Ending.OPTIMAL else math.inf
    rows, columns = program.matrix.shape
    return ModelSize(rows - 2, columns - 1, bound)  # less the objectives' rows and their constant
