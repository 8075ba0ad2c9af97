"""The primal and the dual simplex method on an explicit inverse.

The equations are ``matrix @ values == 0``: each row's sum is a variable too, with the row's limits.
A variable's *sense* is 1 at its lower limit, -1 at its upper one, and 0 if it is fixed or basic.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dlrp.instances.network import Floats, Ints
from dlrp.instances.runtime.compiler import ENTRY, INNER, kernel
from dlrp.instances.segments import least, most
from dlrp.mip.trips.master.linear import COST, LOWER, UPPER, VALUE

Unsigned = NDArray[np.uint32]
Compressed = tuple[Unsigned, Unsigned, Floats]
"""Where each column or row starts, and its entries."""

TOLERANCE = 1e-7
"""By how much a value may miss its limits, and a reduced cost its sign."""

LEAST_PIVOT, NOISE = 1e-7, 1e-13

JITTER = 1e-6
"""About so much is added to each reduced cost, so that the dual method meets no ties."""

SENSE, REDUCED, RATE, WEIGHT = range(VALUE + 1, VALUE + 5)
"""The further quantities of ``variables``."""
DUAL, IMAGE, NORM, SPARE = range(4)
"""Those of ``rows``."""

VECTORISED = {"reassoc", "contract"}


class State(NamedTuple):
    by_column: Compressed
    by_row: Compressed
    variables: Floats
    rows: Floats
    basic: Ints
    inverse: Floats


@kernel(**ENTRY, fastmath=VECTORISED)
def add_products(rows: Ints, columns: Ints, values: Floats, dense: Floats) -> None:
    """Add to a dense matrix a sparse one, given by its entries, times that dense one."""
    for entry in range(len(values)):
        source, target, value = dense[columns[entry]], dense[rows[entry]], values[entry]
        for k in range(len(target)):
            target[k] += value * source[k]


def compressed(count: int, owners: Unsigned, others: Unsigned, values: Floats) -> Compressed:
    """Entries sorted by their owners."""
    matrix = np.zeros(count + 2, np.uint32), np.empty_like(others), np.empty_like(values)
    _sort(owners, others, values, matrix)
    return matrix


@kernel(**ENTRY)
def _sort(owners: Unsigned, others: Unsigned, values: Floats, into: Compressed) -> None:
    starts, indices, sorted_values = into
    for entry in range(len(owners)):
        starts[owners[entry] + np.uint32(2)] += 1
    for owner in range(2, len(starts)):
        starts[owner] += starts[owner - 1]
    for entry in range(len(owners)):
        after = owners[entry] + np.uint32(1)
        indices[starts[after]], sorted_values[starts[after]] = others[entry], values[entry]
        starts[after] += 1


@kernel(**INNER)
def _times_column(by_column: Compressed, vector: Floats, variable: int) -> float:
    starts, rows, values = by_column
    total = 0.0
    for entry in range(np.uint64(starts[variable]), np.uint64(starts[variable + 1])):
        total += vector[rows[entry]] * values[entry]
    return total


@kernel(**INNER)
def _combine(matrix: Compressed, factors: Floats, total: Floats) -> None:
    """Add up the columns or the rows of a matrix, each times its factor."""
    starts, indices, values = matrix
    for k in range(len(total)):
        total[k] = 0.0
    for k in range(len(factors)):
        factor = factors[k]
        if abs(factor) > NOISE:
            for entry in range(np.uint64(starts[k]), np.uint64(starts[k + 1])):
                total[indices[entry]] += factor * values[entry]


@kernel(**INNER, fastmath=VECTORISED)
def _add(vector: Floats, factor: float, other: Floats) -> float:
    """Add a multiple of another vector, and return the squared length."""
    length = 0.0
    for k in range(len(vector)):
        vector[k] += factor * other[k]
        length += vector[k] * vector[k]
    return length


@kernel(**INNER, fastmath=VECTORISED)
def _image(by_column: Compressed, inverse: Floats, variable: int, image: Floats) -> float:
    """Work out how fast each basic variable falls as this one rises. Returns the edge's weight."""
    (starts, rows, values), weight = by_column, 1.0
    for row in range(len(image)):
        image[row] = 0.0
    for entry in range(np.uint64(starts[variable]), np.uint64(starts[variable + 1])):
        other, value = rows[entry], values[entry]
        for row in range(len(image)):
            image[row] += value * inverse[row, other]
    for row in range(len(image)):
        weight += image[row] * image[row]
    return weight


@kernel(**INNER)
def _exchange(inverse: Floats, image: Floats, norms: Floats, row: int) -> None:
    """Give a row's place in the basis to the variable with this image."""
    scale = 1 / image[row]
    for other in range(len(image)):
        if other != row and abs(image[other]) > NOISE:
            norms[other] = _add(inverse[other], -image[other] * scale, inverse[row])
    for other in range(len(image)):
        inverse[row, other] *= scale
    norms[row] *= scale * scale


@kernel(**ENTRY)
def enter(state: State, wanted: Ints, ease: Floats) -> None:
    """Make these columns basic, as far as they are independent.

    Each replaces the variable whose pivot, times the ``ease`` of its row, is largest.
    """
    by_column, _, _, rows, basic, inverse = state
    for column in wanted:
        _image(by_column, inverse, column, rows[IMAGE])
        chosen, largest = -1, LEAST_PIVOT
        for row in range(len(basic)):
            size = abs(rows[IMAGE, row]) * ease[row]
            if size > largest:
                chosen, largest = row, size
        if chosen >= 0:
            _exchange(inverse, rows[IMAGE], rows[NORM], chosen)
            basic[chosen], ease[chosen] = column, 0.0


@kernel(**INNER)
def _rest(variables: Floats, variable: int, sense: float) -> None:
    """Put a variable at the limit of this sense, or at its only one."""
    lower, upper = variables[LOWER, variable], variables[UPPER, variable]
    high = upper < np.inf and (sense < 0 or lower == -np.inf)
    variables[VALUE, variable] = upper if high else lower
    variables[SENSE, variable] = 0.0 if lower == upper else -1.0 if high else 1.0


@kernel(**INNER)
def _miss(variables: Floats, variable: int) -> float:
    """By how much a variable must rise to be within its limits."""
    value = variables[VALUE, variable]
    return least(most(value, variables[LOWER, variable]), variables[UPPER, variable]) - value


@kernel(**ENTRY, fastmath=VECTORISED)
def evaluate(state: State) -> tuple[float, float, float, float]:
    """Work out the basic solution and its prices, and refine them once.

    Returns the objective, the worst miss of a limit, the best gain of a variable, and the share by
    which the values had to be refined.
    """
    by_column, by_row, variables, rows, basic, inverse = state
    values, reduced, duals, sums = variables[VALUE], variables[REDUCED], rows[DUAL], rows[SPARE]
    for variable in range(len(values)):
        _rest(variables, variable, variables[SENSE, variable] or reduced[variable])
    for row, variable in enumerate(basic):
        values[variable] = variables[SENSE, variable] = duals[row] = 0.0
    for _ in range(2):
        objective = miss = gain = error = 0.0
        _combine(by_column, values, sums)
        for row, variable in enumerate(basic):
            change = 0.0
            for other in range(len(basic)):
                change += inverse[row, other] * sums[other]
            values[variable] -= change
            error = most(abs(change) / (1 + abs(values[variable])), error)
            miss = most(miss, abs(_miss(variables, variable)))
            excess = variables[COST, variable] - _times_column(by_column, duals, variable)
            if abs(excess) > 1e-11:
                _add(duals, excess, inverse[row])
    _combine(by_row, duals, reduced)
    for variable in range(len(values)):
        reduced[variable] = variables[COST, variable] - reduced[variable]
        objective += variables[COST, variable] * values[variable]
        gain = most(gain, -variables[SENSE, variable] * reduced[variable])
    return objective, miss, gain, error


@kernel(**INNER)
def _worst_row(variables: Floats, norms: Floats, basic: Ints) -> int:
    """The row furthest out of its limits for its length, or -1."""
    chosen, worst = -1, 0.0
    for row, variable in enumerate(basic):
        miss = _miss(variables, variable)
        if abs(miss) > TOLERANCE and miss * miss > worst * norms[row]:
            chosen, worst = row, miss * miss / norms[row]
    return chosen


@kernel(**INNER)
def _dual_ratio(variables: Floats, sign: float, shortlist: Unsigned) -> int:
    """Harris's test: of the variables that mend the row, the fastest among the nearly cheapest."""
    sense, reduced, rates = variables[SENSE], variables[REDUCED], variables[RATE]
    limit, count, chosen, largest = 1e200, 0, -1, LEAST_PIVOT
    for variable in range(len(rates)):
        rate = -sign * sense[variable] * rates[variable]
        if abs(reduced[variable]) < limit * (rate - LEAST_PIVOT):  # one branch, and seldom taken
            price = most(sense[variable] * reduced[variable], 0.0)
            limit = least(limit, (price + TOLERANCE / 2) / (rate - LEAST_PIVOT))
            shortlist[count], count = variable, count + 1
    for variable in shortlist[:count]:
        rate = abs(rates[variable])
        if rate > largest and sense[variable] * reduced[variable] <= limit * rate:
            chosen, largest = int(variable), rate
    return chosen


@kernel(**INNER)
def _steepest(by_column: Compressed, variables: Floats, inverse: Floats, image: Floats) -> int:
    """The variable that gains most for its edge's length.

    A length is worked out once in a run of pivots, and only if half that of the best would win.
    """
    weights, chosen, best, guess = variables[WEIGHT], -1, 0.0, 1.0
    for variable in range(len(weights)):
        gain = -variables[SENSE, variable] * variables[REDUCED, variable]
        if gain > TOLERANCE and gain * gain > best * (weights[variable] or guess):
            weights[variable] = weights[variable] or _image(by_column, inverse, variable, image)
            if gain * gain > best * weights[variable]:
                chosen, best = variable, gain * gain / weights[variable]
                guess = weights[variable] / 2
    return chosen


@kernel(**INNER)
def _primal_ratio(variables: Floats, rows: Floats, basic: Ints, entering: int) -> tuple[int, float]:
    """Harris's test: the row that stops a variable, or -1 for its own limit, and how far it is."""
    image, room, chosen, largest = rows[IMAGE], rows[SPARE], -1, LEAST_PIVOT
    limit = distance = variables[UPPER, entering] - variables[LOWER, entering]
    for row, variable in enumerate(basic):
        falls = variables[SENSE, entering] * image[row] > 0
        to_limit = variables[LOWER if falls else UPPER, variable] - variables[VALUE, variable]
        room[row] = most(-to_limit if falls else to_limit, 0.0)
        if abs(image[row]) > LEAST_PIVOT:
            limit = least(limit, (room[row] + TOLERANCE / 2) / abs(image[row]))
    for row in range(len(image)):
        rate = abs(image[row])
        if rate > largest and room[row] <= limit * rate and room[row] < np.inf:
            chosen, largest, distance = row, rate, room[row] / rate
    return chosen, distance


@kernel(**ENTRY)
def pivot(state: State, shortlist: Unsigned, dual: bool, room: float, pivots: int) -> int:
    """Run a method from an evaluated basis. Counts the pivots, or returns -1 if it is stuck.

    The dual method ends early when the objective has risen by ``room``. It forces the signs of the
    reduced costs, so the primal one may have work left after it.
    """
    (by_column, by_row, variables, rows, basic, inverse), image = state, state.rows[IMAGE]
    sense, reduced, rates = variables[SENSE], variables[REDUCED], variables[RATE]
    for variable in range(len(sense)):
        variables[WEIGHT, variable] = 0.0
        if dual:
            jitter = JITTER * (1 + (variable * 40503 & 1023) / 1024)
            price = most(sense[variable] * reduced[variable], 0.0)
            reduced[variable] = sense[variable] * (price + jitter)
    for done in range(pivots):
        if dual:
            row = _worst_row(variables, rows[NORM], basic)
            if row < 0 or room < 0:
                return done
            towards = _miss(variables, basic[row])
            _combine(by_row, inverse[row], rates)
            entering = _dual_ratio(variables, np.sign(towards), shortlist)
        else:
            entering = _steepest(by_column, variables, inverse, image)
        if entering < 0:
            return -1 if dual else done
        _image(by_column, inverse, entering, image)
        if dual:
            reduced[entering] *= sense[entering] * reduced[entering] > 0
            step = -towards / image[row]
            room -= step * reduced[entering]
        else:
            row, distance = _primal_ratio(variables, rows, basic, entering)
            if distance == np.inf:
                return -1
            step, towards = sense[entering] * distance, sense[entering] * image[row]
        for other, variable in enumerate(basic):
            variables[VALUE, variable] -= step * image[other]
        if row < 0:
            _rest(variables, entering, -sense[entering])
            continue
        if not dual:
            _combine(by_row, inverse[row], rates)
        variables[VALUE, entering] += step
        _add(reduced, -reduced[entering] / rates[entering], rates)
        _rest(variables, basic[row], towards)
        _exchange(inverse, image, rows[NORM], row)
        basic[row], sense[entering], variables[WEIGHT, entering] = entering, 0.0, 0.0
    return pivots
