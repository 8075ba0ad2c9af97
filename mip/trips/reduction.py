"""Reduced-cost fixing: list, and then thin, the pieces that an open plan could still use."""

from dataclasses import dataclass

import numpy as np

from dlrp.instances.arrays import Floats
from dlrp.mip.trips.allowances import excesses
from dlrp.mip.trips.columns import from_duties
from dlrp.mip.trips.duties import list_duties
from dlrp.mip.trips.labelling import Labeller
from dlrp.mip.trips.node import Node
from dlrp.mip.trips.pieces import HOME, Pool, join, repeats, undominated
from dlrp.mip.trips.region import slack
from dlrp.mip.trips.relaxation import Certificate

Cover = list[tuple[Certificate, Floats]]
"""Certificates with their margins: an open plan's pieces are all within the margins of one."""


def cover(certificates: list[Certificate], targets: Floats) -> tuple[Cover, float]:
    """Give each target the certificate that fits it best. Also returns the widest slack."""
    slacks = slack(np.array([certificate.line for certificate in certificates]), targets)
    best = slacks.argmin(axis=0)
    chosen = [
        (certificates[k], certificates[k].margins(targets[best == k])) for k in np.unique(best)
    ]
    return chosen, float(slacks.min(axis=0).max())


@dataclass
class Reach:
    """The slack up to which a listing is worth trying, learnt from those that overflowed."""

    slack: float = np.inf

    def learn(self, slack: float, filled: float | None) -> None:
        if filled is None:
            self.slack = min(self.slack, 0.75 * slack)
        elif filled < 0.3 and slack > 0.7 * self.slack:
            self.slack *= 1.2


def thin(node: Node, chosen: Cover) -> None:
    """Drop from the node's pool the pieces that are beyond every margin."""
    assert node.pool is not None
    homes = node.pool.table.facts[node.pool.rows, HOME].astype(int)
    needed = np.zeros(len(homes), dtype=bool)
    for certificate, margins in chosen:
        excess = excesses(certificate.duals.prices, certificate.allowances, node.pool, margins)
        needed |= excess < margins[homes]
    node.pool = node.pool.keep(needed)


def list_trips(node: Node, labeller: Labeller, chosen: Cover, most: int) -> bool:
    """Give the node a pool of trips, unless there are too many."""
    tables = []
    for certificate, margins in chosen:
        prices, chains = certificate.duals.prices, certificate.chains
        table = labeller.list_trips(
            prices, chains, certificate.allowances, node.rules, margins, most
        )
        if table is None:
            return False
        tables.append(table)
    data = labeller.problem.data
    node.pool = Pool.of(undominated(data, join(tables), chained=True) if tables[1:] else tables[0])
    real = ~repeats(node.columns.pieces, data.hospital_count)
    node.columns = node.columns.take(node.columns.all_of(real))
    known = node.known.table.take(node.known.rows)
    node.known = Pool.of(known.take(~repeats(known, data.hospital_count)))
    return True


def list_whole_duties(node: Node, chosen: Cover, most: int) -> bool:
    """Turn the node's pool of trips into one of duties, unless there are too many."""
    assert node.pool is not None
    problem, tables = chosen[0][0].problem, []
    for certificate, margins in chosen:
        table = list_duties(
            problem, certificate.duals.prices, certificate.chains, node.pool, margins, most
        )
        if table is None:
            return False
        tables.append(table)
    node.pool = Pool.of(undominated(problem.data, join(tables), chained=False))
    columns = from_duties(problem.data, node.columns.duties(), whole=True)
    node.columns = columns.take(~repeats(columns.pieces, problem.data.hospital_count))
    node.known, node.whole_duties = Pool.of(node.columns.pieces), True
    return True
