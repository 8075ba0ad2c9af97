"""Subset-row cuts: an odd set of sites holds no more pairs than half its size, rounded down."""

import numpy as np

from dlrp.instances.arrays import Floats, Ints
from dlrp.instances.runtime.compiler import kernel

WIDTH = 5
"""Sites in the largest set. A smaller one is padded with -1."""

VIOLATED = 0.03


def separate(counts: Ints, weights: Floats, first_site: int, most: int, fives: bool) -> Ints:
    """Violated sets, spread over the sites, given each used piece's visits by place."""
    held = np.ascontiguousarray(counts.T)
    shared = np.einsum("ip,jp->ij", held * weights, held)
    sets, violations = np.full((20_000, WIDTH), -1, np.int64), np.zeros(20_000)
    found = _triples(held, weights, shared, first_site, sets, violations)
    if fives and found < 2 * most and len(held) - first_site >= WIDTH:
        seeds = _seeds(shared, first_site)
        tally = np.zeros(len(weights), np.int64)
        excess = np.array([_climb(held, weights, first_site, seed, tally) for seed in seeds]) - 2
        seeds, distinct = np.unique(np.sort(seeds, axis=1), axis=0, return_index=True)
        sets = np.concatenate((sets[:found], seeds))
        # A set of five makes a denser row, so it has to be violated by more.
        violations = np.concatenate((violations[:found], 0.7 * excess[distinct]))
    chosen, used = [], [0] * len(held)
    limit = max(2, 4 * most // len(held))
    order = np.flatnonzero(violations > VIOLATED)
    for k in order[np.argsort(-violations[order], kind="stable")][: 40 * most].tolist():
        sites = [site for site in sets[k].tolist() if site >= 0]
        if all(used[site] < limit for site in sites):
            chosen.append(k)
            for site in sites:
                used[site] += 1
            if len(chosen) == most:
                break
    return sets[chosen]


def _seeds(shared: Floats, first_site: int) -> Ints:
    """For each site, two sets drawn from those that fractionally share its pieces."""
    split = shared[first_site:, first_site:]
    split = np.minimum(split, 1 - split)
    noise = np.random.default_rng(0).uniform(0.2, 1.0, (2, *split.shape))
    strength = (split + 1e-3) * noise + np.eye(len(split))
    return np.argsort(-strength, axis=2)[:, :, :WIDTH].reshape(-1, WIDTH) + first_site


@kernel(_nrt=False)
def _triples(
    held: Ints, weights: Floats, shared: Floats, first: int, sets: Ints, violations: Floats
) -> int:
    found = 0
    for one in range(first, len(held)):
        for two in range(one + 1, len(held)):
            for three in range(two + 1, len(held)):
                if shared[one, two] + shared[one, three] + shared[two, three] <= 1 + VIOLATED:
                    continue
                total = -1.0
                for piece in range(len(weights)):
                    total += weights[piece] * (
                        held[one, piece] + held[two, piece] + held[three, piece] >> 1
                    )
                if total > VIOLATED and found < len(sets):
                    sets[found, 0], sets[found, 1], sets[found, 2] = one, two, three
                    violations[found] = total
                    found += 1
    return found


@kernel(_nrt=False)
def _climb(held: Ints, weights: Floats, first: int, chosen: Ints, tally: Ints) -> float:
    """Swap sites of a set while that raises its left-hand side, and return that."""
    best, unchanged, position = -1.0, 0, 0
    while unchanged < WIDTH:
        for piece in range(len(weights)):
            tally[piece] = -held[chosen[position], piece]
            for k in range(WIDTH):
                tally[piece] += held[chosen[k], piece]
        unchanged += 1
        for site in range(first, len(held)):
            total, repeated = 0.0, False
            for k in range(WIDTH):
                repeated = repeated or (k != position and chosen[k] == site)
            for piece in range(0 if repeated else len(weights)):
                total += weights[piece] * (tally[piece] + held[site, piece] >> 1)
            if not repeated and total > best + 1e-9:
                best, chosen[position], unchanged = total, site, 1
        position = (position + 1) % WIDTH
    return best
