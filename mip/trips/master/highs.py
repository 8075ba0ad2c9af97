"""Linear programs on HiGHS."""

import copyreg
from typing import Any

import highspy
import numpy as np

from dlrp.instances.network import Flags, Floats, Ints
from dlrp.mip.trips.master.linear import LinearProgram, OutOfTime, Result, Sparse, Unsolved

_OPTIONS: dict[str, bool | float | str] = {
    "output_flag": False,
    "presolve": "off",
    "solver": "simplex",
    "threads": 1,
    "simplex_strategy": 0,
    "dual_simplex_cost_perturbation_multiplier": 0.0,
    "primal_simplex_bound_perturbation_multiplier": 0.0,
}
_SCALINGS = 0, 0, 4, 2  # none, by the largest entry, and equilibration


class HighsProgram(LinearProgram):
    def __init__(self, spare: int) -> None:
        super().__init__(spare)
        self._highs: Any = highspy.Highs()
        for name, value in _OPTIONS.items():
            self._highs.setOptionValue(name, value)

    def add_columns(self, costs: Floats, lower: Floats, upper: Floats, entries: Sparse) -> None:
        starts, rows, values = entries
        self._highs.addCols(len(costs), costs, lower, upper, len(values), starts[:-1], rows, values)

    def add_rows(self, lower: Floats, upper: Floats, entries: Sparse) -> None:
        order = entries.indices.argsort(kind="stable")
        starts = entries.indices[order].searchsorted(np.arange(len(lower))).astype(np.int32)
        by_row = starts, entries.owners[order], entries.values[order]
        self._highs.addRows(len(lower), lower, upper, len(order), *by_row)

    def delete(self, columns: Flags, rows: Flags) -> None:
        self._highs.deleteCols(*_counted(np.flatnonzero(columns)))
        self._highs.deleteRows(*_counted(np.flatnonzero(rows)))

    def fix(self, columns: Ints, value: float) -> None:
        self._highs.changeColsBounds(*_counted(columns), *np.full((2, len(columns)), value))

    def set_costs(self, columns: Ints, costs: Floats) -> None:
        self._highs.changeColsCost(*_counted(columns), costs)

    def set_limits(self, row: int, lower: float, upper: float) -> None:
        self._highs.changeRowBounds(row, lower, upper)

    def solve(self, seconds: float, enough: float) -> Result:
        """From the last basis if that works. If not, afresh and then scaled, for huge prices."""
        highs, statuses = self._highs, highspy.HighsModelStatus
        for scaling in _SCALINGS:
            highs.setOptionValue("simplex_scale_strategy", scaling)
            highs.setOptionValue("time_limit", highs.getRunTime() + seconds)
            highs.run()
            status = highs.getModelStatus()
            if status in (statuses.kOptimal, statuses.kTimeLimit):
                break
            highs.clearSolver()
        found = highs.getSolution()
        if status == statuses.kTimeLimit or not found.dual_valid:
            raise OutOfTime if status == statuses.kTimeLimit else Unsolved(status.name)
        parts = found.col_value, found.col_dual, found.row_value, found.row_dual
        pivots = int(highs.getInfoValue("simplex_iteration_count")[1])
        return Result(highs.getObjectiveValue(), pivots, *map(np.array, parts))

    def probe(self, row: int, lower: float, upper: float, pivots: int, enough: float) -> float:
        highs, basis = self._highs, self._highs.getBasis()
        highs.changeRowBounds(row, lower, upper)
        highs.setOptionValue("simplex_iteration_limit", pivots)
        highs.run()
        objective = highs.getObjectiveValue()
        highs.setOptionValue("simplex_iteration_limit", 2**31 - 1)
        highs.changeRowBounds(row, -np.inf, np.inf)
        highs.setBasis(basis)
        return float(objective)

    def basic(self) -> Ints:
        basic = self._highs.getBasicVariables()[1].astype(np.int64)
        return np.where(basic < 0, self._highs.getNumCol() - 1 - basic, basic)

    def basis(self) -> Any:
        basis = self._highs.getBasis()
        return basis if basis.valid else None

    def resume(self, basis: Any) -> None:
        if isinstance(basis, highspy.HighsBasis):
            self._highs.setBasis(basis)


def _counted(numbers: Ints) -> tuple[int, Any]:
    return len(numbers), numbers.astype(np.int32)


def _basis(columns: bytes, rows: bytes) -> Any:
    basis, statuses = highspy.HighsBasis(), [*map(highspy.HighsBasisStatus, range(5))]
    basis.col_status, basis.row_status = ([statuses[k] for k in part] for part in (columns, rows))
    basis.valid, basis.alien = True, False
    return basis


def _reduce_basis(basis: Any) -> tuple[Any, ...]:
    return _basis, (bytes(map(int, basis.col_status)), bytes(map(int, basis.row_status)))


copyreg.pickle(highspy.HighsBasis, _reduce_basis)  # so that a basis can go to another process
