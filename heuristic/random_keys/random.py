"""Random numbers (SplitMix64), in one stream for each child, whichever thread breeds it."""

import math

import numpy as np
from numpy.typing import NDArray

from dlrp.instances.runtime.compiler import ENTRY, INNER, SMALL, kernel

Stream = NDArray[np.uint64]
"""The generator's state, in the first element."""


@kernel(**ENTRY)
def restart(stream: Stream, seed: int, number: int) -> None:
    """Move to the start of a seed's numbered stream."""
    stream[0] = seed
    stream[0] = bits(stream) + np.uint64(number)
    stream[0] = bits(stream)


@kernel(**SMALL)
def bits(stream: Stream) -> np.uint64:
    """64 random bits."""
    stream[0] += np.uint64(0x9E3779B97F4A7C15)
    mixed = (stream[0] ^ (stream[0] >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    mixed = (mixed ^ (mixed >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return mixed ^ (mixed >> np.uint64(31))


@kernel(**SMALL)
def uniform(stream: Stream) -> float:
    """A number strictly between 0 and 1."""
    return (float(np.int64(bits(stream) >> np.uint64(12))) + 0.5) / 4503599627370496.0


@kernel(**SMALL)
def below(stream: Stream, count: int) -> int:
    """A whole number from 0 to ``count - 1``."""
    return int(uniform(stream) * count)


@kernel(**INNER)
def normal(stream: Stream) -> float:
    """A standard normal number, by the Box-Muller transform."""
    return math.sqrt(-2 * math.log(uniform(stream))) * math.cos(2 * math.pi * uniform(stream))
