"""Profile cuts: work cuts that look at several moments at once.

Give some moments weights that add up to 1. A drone flies one trip at a time, so the weights that
its trips cover add up to at most that of the moments before it retires. A trip can dodge one moment
by leaving earlier or later, but often not all of them. A small linear program finds the weights.
"""

import numpy as np

from dlrp.instances.network import Flags, Floats
from dlrp.mip.trips.master.columns import DRONE
from dlrp.mip.trips.master.highs import HighsProgram
from dlrp.mip.trips.master.linear import Sparse
from dlrp.mip.trips.master.program import Master
from dlrp.mip.trips.master.rows import ENDING, HAIR, JOB, PROFILE, WORK, Row, Rows, table

MOST_MOMENTS = 70
MOST_JOBS = 90


def busy_bases(master: Master) -> Flags:
    """Those whose drones' time has a price. Elsewhere a cut on it is likely to be dodged."""
    heads, busy = master.rows.heads, np.zeros(len(master.problem.bases), bool)
    priced = heads[np.isin(heads["quantity"], (WORK, ENDING, PROFILE)) & (master.duals != 0)]
    for scope in set(priced[["hospital", "drone_type"]].tolist()):
        busy |= master.problem.scope(*scope)
    return busy


def profile_cuts(master: Master, least_violation: float, bases: Flags | None = None) -> Rows:
    """At most one cut for each of these bases, or of all."""
    problem, cuts = master.problem, table(master.problem, [])
    (trips, weights), (drones, counts) = master.support(), master.support(DRONE)
    for base in np.unique(trips.facts["base"]).tolist():
        mine, flown_by = trips.facts["base"] == base, drones.facts["base"] == base
        spare = weights[mine].sum() < counts[flown_by].sum() + 0.3
        if spare or not (bases is None or bases[base]):
            continue
        heaviest = np.flatnonzero(mine)[np.argsort(-weights[mine])[:MOST_JOBS]]
        facts = trips.facts[heaviest]
        earliest, latest = (
            facts["earliest"],
            np.minimum(facts["latest"], master.horizon - facts["span"]),
        )
        length = facts["span"] + problem.bases[base]["turnaround"]
        moments = _moments(earliest, latest, length, weights[heaviest])
        out = counts[flown_by] @ (drones.facts["earliest"][flown_by, None] > moments)
        violation, shares = _best_weights(moments, out, earliest, latest, length, weights[heaviest])
        if violation > least_violation:
            jobs = np.zeros(np.count_nonzero(shares > 1e-6), JOB)
            jobs["earliest"], jobs["span"] = moments[shares > 1e-6], shares[shares > 1e-6]
            home, craft = problem.hospital_and_type(base)
            row = Row(PROFILE, home, craft, is_cut=True, upper=0)
            cuts = cuts.plus(table(problem, [row])._replace(jobs=jobs))
    return cuts


def _moments(earliest: Floats, latest: Floats, length: Floats, weights: Floats) -> Floats:
    """Just after each job's last start, and after its last start that lets another follow."""
    before = latest[:, None] - length
    possible = (before > earliest) & (before < latest) & ~np.eye(len(latest), dtype=bool)
    likeliest = np.argsort(
        -np.outer(weights, weights)[possible]
        * np.random.default_rng(0).uniform(0.5, 1, possible.sum())
    )
    moments = np.append(latest + 2 * HAIR, before[possible][likeliest] + 4 * HAIR)
    return np.unique(moments[:MOST_MOMENTS])


def _best_weights(
    moments: Floats, out: Floats, earliest: Floats, latest: Floats, length: Floats, weights: Floats
) -> tuple[float, Floats]:
    """The largest violation, and the moments' weights. ``out`` is the drones at each.

    The variables are the running sum of the weights, and each job's coefficient, which is at most
    what it covers from each start worth trying: its earliest, or just after a moment.
    """
    count = len(moments)
    jobs, after = np.nonzero(
        (moments >= earliest[:, None] + HAIR) & (moments <= latest[:, None] + HAIR)
    )
    starts, jobs = np.append(earliest, moments[after]), np.append(np.arange(len(earliest)), jobs)
    skipped = np.append(moments.searchsorted(earliest + HAIR), after + 1)
    reached = np.maximum(moments.searchsorted(starts + length[jobs] - HAIR), skipped)
    # Of the starts that reach equally far, the last covers least.
    kept = len(jobs) - 1 - np.unique((jobs * (count + 1) + reached)[::-1], return_index=True)[1]
    matrix = np.zeros((count + len(kept), count + 1 + len(earliest)))
    steps, rows = np.arange(count), count + np.arange(len(kept))
    matrix[steps, steps], matrix[steps, steps + 1] = 1, -1
    matrix[rows, count + 1 + jobs[kept]] = 1
    matrix[rows, skipped[kept]] += 1
    matrix[rows, reached[kept]] -= 1
    gains = np.concatenate((np.diff(out, prepend=0, append=0), weights))
    program, zeros = HighsProgram("separation"), np.zeros(len(matrix))
    program.add_rows(zeros - np.inf, zeros, Sparse.of(matrix[:, :0]))
    program.add_columns(-gains, 0 * gains, np.ones(len(gains)), Sparse.of(matrix))
    solution = program.solve(np.inf, np.inf)
    return -solution.objective, np.diff(solution.values[: count + 1])
