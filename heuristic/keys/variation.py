"""Simulated binary crossover and mutation, on keys from 0 to 1."""

import math

from dlrp.heuristic.keys.chance import Stream, normal, uniform
from dlrp.heuristic.keys.settings import Settings
from dlrp.instances.arrays import Floats
from dlrp.instances.runtime.compiler import kernel

OBJECTIVES = 2


@kernel(_nrt=False)
def breed(
    mother: Floats,
    father: Floats,
    child: Floats,
    settings: Settings,
    progress: float,
    stream: Stream,
) -> None:
    """Write one child of two parents. ``progress`` runs from 0 to 1 over the search."""
    for k in range(len(child)):
        child[k] = mother[k]
    if uniform(stream) < settings.crossover_chance:
        _cross(child, father, settings.crossover_index, stream)
    chance = settings.mutation_constant / len(child)
    if settings.adaptive_mutation:
        chance *= 1 + (OBJECTIVES - 1) * progress  # eq. 33
    _mutate(child, chance, settings, stream)


@kernel(_nrt=False, no_cpython_wrapper=True)
def _cross(child: Floats, father: Floats, index: float, stream: Stream) -> None:
    """Half of the keys are crossed, and each of those lands near either parent's."""
    for k in range(len(child)):
        if child[k] == father[k]:
            continue
        draw = uniform(stream)
        if draw < 0.5:
            share = uniform(stream)
            spread = (2 * share if share < 0.5 else 0.5 / (1 - share)) ** (1 / (index + 1))
            step = spread * (child[k] - father[k]) / 2
            child[k] = _reflect((child[k] + father[k]) / 2 + (step if draw < 0.25 else -step))


@kernel(_nrt=False, no_cpython_wrapper=True)
def _mutate(child: Floats, chance: float, settings: Settings, stream: Stream) -> None:
    """The gaps between mutated keys are geometric, which saves a draw for every key."""
    if chance <= 0:
        return
    log_spared = math.log(1 - chance) if chance < 1 else -math.inf
    k = int(math.log(uniform(stream)) / log_spared)
    while k < len(child):
        if settings.gaussian_mutation:
            step = settings.mutation_width * normal(stream)
        else:
            step = 1 - uniform(stream) ** (1 / (settings.polynomial_index + 1))
            step = step if uniform(stream) < 0.5 else -step
        child[k] = _reflect(child[k] + step)
        k += 1 + int(math.log(uniform(stream)) / log_spared)


@kernel(_nrt=False, no_cpython_wrapper=True)
def _reflect(key: float) -> float:
    """Fold a key back between 0 and 1. Clipping would pile up ties at the two ends."""
    return abs(key - 2 * math.floor(key / 2 + 0.5))
