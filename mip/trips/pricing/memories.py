"""Choosing the ng-neighbourhoods: by distance at first, then by cycles and by price."""

import numpy as np

from dlrp.instances.network import Floats, Ints
from dlrp.mip.trips.core.columns import Columns
from dlrp.mip.trips.core.pricing.neighbourhoods import Neighbourhoods
from dlrp.mip.trips.core.problem import Problem
from dlrp.mip.trips.parameters import Parameters


def nearest(problem: Problem, parameters: Parameters) -> Neighbourhoods:
    first, count = problem.first_site, min(parameters.neighbours, problem.site_count - 1)
    width = parameters.neighbours + parameters.more_neighbours
    others = np.zeros((problem.place_count, width), int)
    seconds = problem.network.seconds
    for site in range(first, problem.place_count):
        apart = np.minimum(seconds[:, site, first:], seconds[:, first:, site]).min(axis=0)
        apart[site - first] = -1.0
        others[site, :count] = first + apart.argpartition(range(count + 1))[1 : count + 1]
    return Neighbourhoods.of(others)


def forbidding(near: Neighbourhoods, walks: Columns, longest: int) -> Neighbourhoods:
    """The sites on each short cycle of these walks remember its first, if they have room."""
    sites = near.sites.copy()
    for row in range(walks.size):
        for site, between in _cycles(walks.sites(row)):
            strangers = [place for place in set(between) if site not in sites[place]]
            if len(between) <= longest and not sites[strangers, -1].any():
                sites[strangers, np.count_nonzero(sites[strangers], axis=1)] = site
    return Neighbourhoods.of(sites[:, 1:])


def forbid(near: Neighbourhoods, walk: tuple[int, ...]) -> bool:
    """Whether this walk returns to a site that it still remembers."""
    return any((near.ranks[list(between), site] >= 0).all() for site, between in _cycles(walk))


def led_by(near: Neighbourhoods, sites: Ints, loss: Floats, count: int) -> Neighbourhoods:
    """These neighbours, after the sites to which a walk would lose least by coming back.

    Completion bounds remember only the first few, and a site with a high dual tempts from afar.
    """
    np.fill_diagonal(loss, np.inf)
    leaders, own = np.zeros((len(near.sites), min(count, len(sites) - 1)), int), near.sites[:, 1:]
    leaders[sites] = sites[loss.argsort(axis=1)[:, : leaders.shape[1]]]
    is_other = (own[:, :, None] != leaders[:, None]).all(axis=2)
    return Neighbourhoods.of(np.hstack((leaders, -np.sort(-(own * is_other), axis=1))))


def _cycles(walk: tuple[int, ...]) -> list[tuple[int, tuple[int, ...]]]:
    """Each site that a walk returns to, with the stops in between."""
    cycles, last = [], dict[int, int]()
    for position, site in enumerate(walk):
        if site in last:
            cycles.append((site, walk[last[site] + 1 : position]))
        last[site] = position
    return cycles
