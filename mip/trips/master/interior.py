"""Well-centred duals for a solved master, by a primal-dual interior-point method.

A master of long trips is degenerate, and the duals at its vertex are extreme. Each round of columns
corrects only a few of them, and they tempt the labelling with gains that the optimal duals do not
offer. Duals from the middle of the nearly optimal ones do neither (Gondzio et al. 2013).
"""

import numpy as np

from dlrp.instances.network import Floats
from dlrp.instances.runtime.compiler import ENTRY, kernel
from dlrp.mip.trips.master.linear import Sparse
from dlrp.mip.trips.master.simplex import VECTORISED

MOST_STEPS, TO_BOUNDARY = 30, 0.9


def central_duals(
    matrix: Sparse, costs: Floats, values: Floats, bounds: Floats, near: Floats, loss: float
) -> tuple[Floats, Floats] | None:
    """Duals that fall short of the optimum by at most ``loss``, and their reduced costs.

    The optimal ``values`` minimise the ``costs`` of the first few, subject to ``bounds`` and
    ``matrix @ values == 0``. The duals start ``near`` some, and stay as far as columns let them.
    """
    sides, owners = np.nonzero(np.isfinite(bounds) & (bounds[0] < bounds[1]))
    signs, limits = 1.0 - 2 * sides, bounds[sides, owners]
    rows, count, duals, sums = len(near), len(values), near, np.zeros(len(near))
    least = loss / rows  # the product of each slack and its price

    reduced, fall = np.pad(costs, (0, count - len(costs))), np.empty(count)
    reduced = reduced - np.bincount(matrix.owners, matrix.values * near[matrix.indices], count)
    error = min(max(-0.3 * (signs * reduced[owners]).min(), 10 * least), 1.0)
    optimal = np.maximum(signs * (values[owners] - limits), 0)
    prices = np.maximum(signs * reduced[owners], 0) + error / (1 + optimal)
    slacks = optimal + 0.2 * error / (prices + error)
    for _ in range(MOST_STEPS):
        weights = np.bincount(owners, prices / slacks, count).astype(float)
        np.divide(1, weights, out=weights, where=weights > 0)
        _add_products(matrix, weights, factor := least * np.eye(rows))
        _factorise(factor)
        missed = signs * (values[owners] - limits) - slacks
        unmet, aim = sums + least * (duals - near), np.full(len(slacks), least)
        for _ in range(2):  # Mehrotra's predictor and corrector
            drift = np.bincount(owners, signs * (aim - prices * missed) / slacks, count) - reduced
            _solve(matrix, factor, weights * drift, move := -unmet, fall)
            change = weights * (fall + drift)
            widening = signs * change[owners] + missed
            rise = (aim - prices * widening) / slacks - prices
            primal, dual = _step(slacks, widening), _step(prices, rise)
            before, after = prices @ slacks, (prices + dual * rise) @ (slacks + primal * widening)
            centre = max(float(before / len(slacks) * min(after / before, 1) ** 3), least)
            aim = centre - primal * dual * rise * widening
        values, slacks = values + primal * change, slacks + primal * widening
        duals, reduced, prices = duals + dual * move, reduced - dual * fall, prices + dual * rise
        sums, error = sums - primal * (unmet + least * move), (1 - dual) * error
        if after < 3 * least * len(slacks):
            if (lost := prices @ optimal) > loss:
                least *= 0.8 * loss / lost
            elif error < least / 10:
                return duals, reduced
    return None


def _step(positive: Floats, change: Floats) -> float:
    return 1 / max(float((-change / positive).max()) / TO_BOUNDARY, 1)


@kernel(**ENTRY)
def _add_products(matrix: Sparse, weights: Floats, sums: Floats) -> None:
    """Add matrix x weights x its transpose to a lower triangle."""
    starts, indices, values = matrix
    for column in range(len(weights)):
        first = np.uint64(starts[column])
        for entry in range(first, np.uint64(starts[column + 1])):
            row, value = sums[np.uint32(indices[entry])], weights[column] * values[entry]
            for before in range(first, entry + np.uint64(1)):
                row[np.uint32(indices[before])] += value * values[before]


@kernel(**ENTRY, fastmath=VECTORISED)
def _factorise(factor: Floats) -> None:
    """Cholesky's method. The diagonal is stored inverted, and is 0 for a row that others span."""
    for row, own in enumerate(factor):
        for other in range(np.uint64(row + 1)):
            above, rest = factor[other], own[other]
            for k in range(other):
                rest -= own[k] * above[k]
            if other < row:
                own[other] = rest * above[other]
            else:
                own[other] = 1 / np.sqrt(rest) if rest > 1e-14 * own[other] else 0.0


@kernel(**ENTRY, fastmath=VECTORISED)
def _solve(matrix: Sparse, factor: Floats, less: Floats, vector: Floats, image: Floats) -> None:
    """Solve for ``vector - matrix @ less`` in place, and write the solution times the matrix."""
    starts, indices, values = matrix
    for column in range(len(less)):
        for entry in range(np.uint64(starts[column]), np.uint64(starts[column + 1])):
            vector[np.uint32(indices[entry])] -= values[entry] * less[column]
    for row in range(len(vector)):
        rest = vector[row]
        for k in range(np.uint64(row)):
            rest -= factor[row, k] * vector[k]
        vector[row] = rest * factor[row, row]
    for row in range(len(vector) - 1, -1, -1):
        vector[row] = solved = vector[row] * factor[row, row]
        for k in range(np.uint64(row)):
            vector[k] -= factor[row, k] * solved
    for column in range(len(image)):
        total = 0.0
        for entry in range(np.uint64(starts[column]), np.uint64(starts[column + 1])):
            total += vector[np.uint32(indices[entry])] * values[entry]
        image[column] = total
