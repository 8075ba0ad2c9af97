"""The size of a formulation and the strength of its linear relaxation."""

import math
from typing import NamedTuple

from dlrp.instances.errors import SolverError
from dlrp.instances.instance import Instance
from dlrp.instances.runtime.budget import Budget
from dlrp.instances.variants.sources import VariantSource
from dlrp.mip.models.building import build
from dlrp.mip.models.matrix import compile_model
from dlrp.mip.models.origin import versus_of
from dlrp.mip.solvers.highs import relaxed_minimum


class ModelSize(NamedTuple):
    """Rows and columns before presolve, and the least cost of the linear relaxation."""

    rows: int
    columns: int
    root_bound: float


def describe(
    instance: Instance, formulation: str, strengthen: bool = True, variant: VariantSource = None
) -> ModelSize:
    """Build ``paper`` or ``compact`` and solve its relaxation. An infeasible one bounds at inf."""
    model = build(instance, formulation, strengthen, variant=variant)
    program, _ = compile_model(model)
    bound = relaxed_minimum(program, program.objective("cost"), Budget())
    if math.isnan(bound):
        raise SolverError(f"HiGHS could not solve the relaxation of {formulation}")
    rows, columns = program.matrix.shape
    objectives = 2 + (versus_of(model) is not None)
    return ModelSize(rows - objectives, columns - 1, bound)  # a column holds their constants
