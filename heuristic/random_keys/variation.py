"""Simulated binary crossover and mutation, on keys from 0 to 1."""

import math
from typing import NamedTuple

from dlrp.heuristic.random_keys.random import Stream, normal, uniform
from dlrp.instances.network import Floats
from dlrp.instances.runtime.compiler import ENTRY, INNER, kernel

OBJECTIVES = 2


class Settings(NamedTuple):
    """The parameters that the paper leaves open. The last four are the switches."""

    seed: int = 0
    size: int = 200
    trip_room: float = 1.2  # R over the most trips in a greedy or given plan
    crossover_probability: float = 0.9
    crossover_index: float = 20.0
    mutation_constant: float = 1.0  # c in eq. 33
    mutation_width: float = 0.5
    polynomial_index: float = 20.0
    gaussian_mutation: bool = True
    adaptive_mutation: bool = True
    dynamic_crowding: bool = True
    greedy_start: bool = True


@kernel(**ENTRY)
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
    if uniform(stream) < settings.crossover_probability:
        _cross(child, father, settings.crossover_index, stream)
    probability = settings.mutation_constant / len(child)
    if settings.adaptive_mutation:
        probability *= 1 + (OBJECTIVES - 1) * progress  # eq. 33
    _mutate(child, probability, settings, stream)


@kernel(**INNER)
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


@kernel(**INNER)
def _mutate(child: Floats, probability: float, settings: Settings, stream: Stream) -> None:
    """The gaps between mutated keys are geometric, which saves a draw for every key."""
    if probability <= 0:
        return
    log_spared = math.log(1 - probability) if probability < 1 else -math.inf
    k = int(math.log(uniform(stream)) / log_spared)
    while k < len(child):
        if settings.gaussian_mutation:
            step = settings.mutation_width * normal(stream)
        else:
            step = 1 - uniform(stream) ** (1 / (settings.polynomial_index + 1))
            step = step if uniform(stream) < 0.5 else -step
        child[k] = _reflect(child[k] + step)
        k += 1 + int(math.log(uniform(stream)) / log_spared)


@kernel(**INNER)
def _reflect(key: float) -> float:
    """Fold a key back between 0 and 1. Clipping would pile up ties at the two ends."""
    return abs(key - 2 * math.floor(key / 2 + 0.5))
