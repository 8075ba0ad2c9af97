"""Prices on each day's drones that make the days agree on one network.

Left to itself, each day buys its own best network, and the mean of those costs is a weak bound.
Dual decomposition (Carøe and Schultz 1999) charges busy days more for a drone, quiet days less.
Any prices give true cuts, so nothing here bears on a claim.
"""

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from dlrp.bridge.design.plans import Plans
from dlrp.bridge.design.problem import Problem
from dlrp.instances.network import Floats, Ints

_PENALTY = (0.0, 0.05), (0.4, 0.25), (1.0, np.inf)
"""Beyond each share of a step, what more a price must gain to move on, in drones (du Merle et al.
1999). Without it, a few plans would send the prices from one extreme to the other."""


def next_prices(
    problem: Problem, plans: Plans, low: Ints, high: Ints, prices: Floats, step: float
) -> tuple[Floats, Floats] | None:
    """Prices by day and item within a step of these, and the fractional network that they favour.

    They are the duals of a linear program, in which each day mixes its plans so as to use no more
    than one network has. There are none while a day has no plan within ``high``.
    """
    space, shares = problem.space, problem.shares
    stocks = [plans.stock(day) for day in range(len(shares))]
    fitting = [(stock.used <= high).all(axis=1) for stock in stocks]
    if not all(fits.any() for fits in fitting):
        return None
    uses = [space.items(s.used[fits]).T for s, fits in zip(stocks, fitting, strict=True)]
    flying = [w * s.costs[fits] for w, s, fits in zip(shares, stocks, fitting, strict=True)]
    weights, each = shares.repeat(len(space.prices)), sparse.eye_array(prices.size)
    owned = sparse.vstack([sparse.eye_array(len(space.prices))] * len(shares))
    blocks, costs = [-owned, sparse.block_diag(uses)], [space.prices, *flying]
    bounds = [*zip(space.items(low), space.items(high), strict=True)]
    bounds += [(0.0, np.inf)] * blocks[1].shape[1]
    for reach, amount in _PENALTY:
        for sign in (1, -1):
            blocks.append(-sign * each)
            costs.append(sign * weights * np.maximum(prices.ravel() + sign * reach * step, 0.0))
            bounds += [(0.0, amount)] * prices.size
    links = sparse.hstack(blocks)
    limits = sparse.coo_array(space.rows)
    limits.resize(len(space.rows), links.shape[1])
    one_each = sparse.block_diag([np.ones((1, use.shape[1])) for use in uses])
    mixes = sparse.hstack([sparse.coo_array((len(shares), len(space.prices))), one_each]).tocoo()
    mixes.resize(len(shares), links.shape[1])
    upper = sparse.vstack([links, limits]), np.append(np.zeros(prices.size), space.limits)
    solved = linprog(np.concatenate(costs), *upper, mixes, np.ones(len(shares)), bounds)
    if not solved.success:
        return None
    duals = -solved.ineqlin.marginals[: prices.size] / weights
    moved = np.clip(duals.reshape(prices.shape), np.maximum(prices - step, 0.0), prices + step)
    return moved, solved.x[: len(space.bases)]
