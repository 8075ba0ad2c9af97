"""Plans as arrays of genes: to and from the model's plans, and how far two of them differ."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby
from typing import Any

import numpy as np

from dlrp.heuristic.memetic.annealing.routes import EXCESSES, GENE, NONE, Records
from dlrp.instances.instance import Instance
from dlrp.instances.network import Floats, Ints, NumberedDuty, to_numbers, to_plan
from dlrp.instances.plan import Plan


@dataclass(eq=False)
class Member:
    """A plan with its scores. ``excess`` is 0 if it is feasible, and ``time_s`` is its second
    objective, whichever that is.

    ``penalties`` are those that its search ended with, as multiples of the usual ones.
    """

    genes: Records
    cost: float
    time_s: float
    excess: float = 0.0
    penalties: tuple[float, ...] = (3.0,) * len(EXCESSES)

    @cached_property
    def drones(self) -> int:
        return int(starts(self.genes["duty"]).sum())

    @cached_property
    def links(self) -> Ints:
        """The places before and after each site, as two rows by place. A missed site has none."""
        sites, homes, first = self.genes["site"], self.genes["hospital"], starts(self.genes["trip"])
        links = np.full((2, sites.max(initial=0) + 1), NONE)
        links[0, sites] = np.where(first, homes, np.roll(sites, 1))
        links[1, sites] = np.where(np.roll(first, -1), homes, np.roll(sites, -1))
        return links


def objectives_of(members: list[Member]) -> Floats:
    """A row of cost and time for each member."""
    return np.array([(member.cost, member.time_s) for member in members]).reshape(-1, 2)


def starts(labels: Ints) -> Any:
    """Whether each gene is the first with its label."""
    first = np.ones(len(labels), np.bool_)
    np.not_equal(labels[1:], labels[:-1], out=first[1:])
    return first


def links_of(members: list[Member]) -> Ints:
    """Each member's ``links``, all of one width."""
    table = np.full((len(members), 2, max(member.links.shape[1] for member in members)), NONE)
    for row, member in zip(table, members, strict=True):
        row[:, : member.links.shape[1]] = member.links
    return table


def broken_links(links: Ints, others: Ints) -> Ints:
    """For each of the other plans, how many legs of the first it flies in neither direction."""
    onward = links[1]
    return np.count_nonzero((others[:, 0] != onward) & (others[:, 1] != onward), axis=1)


def genes_of(instance: Instance, plan: Plan) -> Records:
    """The genes of a plan that visits no site twice."""
    return numbered_genes(to_numbers(instance, plan))


def numbered_genes(duties: Iterable[NumberedDuty]) -> Records:
    rows = [
        (site, trip[0], trips[0][0], home, drone_type)
        for home, trips, drone_type in duties
        for trip in trips
        for site in trip
    ]
    return np.array(rows, GENE)


def written(genes: Records) -> Records:
    """The genes that a kernel wrote to a row with room for every site."""
    ends = np.flatnonzero(genes["site"] == NONE)
    return genes[: ends[0] if len(ends) else None].copy()


def plan_of(instance: Instance, genes: Records) -> Plan:
    """The plan that these genes describe."""
    duties = []
    for (_, home, drone_type), visits in groupby(genes.tolist(), key=lambda gene: gene[2:]):
        trips = groupby(visits, key=lambda gene: gene[1])
        sites = [[gene[0] for gene in trip] for _, trip in trips]
        duties.append(NumberedDuty(home, sites, drone_type))
    return to_plan(instance, duties)
