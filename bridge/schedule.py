"""How a run divides its time between the heuristic and the proof."""

import math
from typing import NamedTuple

from dlrp.bridge.settings import Settings

LONGEST_SECONDS = 120.0
"""The most that a warm-up takes of its own accord."""


class Round(NamedTuple):
    """One call of the heuristic. It ends after ``patience`` generations without improvement."""

    seconds: float
    patience: int | None = None


def warm_up(sites: int, remaining: float, settings: Settings) -> Round:
    """The heuristic's turn before the proof, given the seconds that remain of the limit."""
    if settings.generations is not None:
        return Round(0.8 * remaining)
    # The effort to reach a good front grows about with the square of the sites. Past a hundred of
    # them no proof will close, and better plans narrow the gap as much as better bounds do.
    enough = min(max(sites**2 / 250, 1.5), LONGEST_SECONDS)
    share = 0.3 if sites <= 100 else 0.5
    return Round(min(enough, share * remaining), _patience(sites, settings))


def second_try(sites: int, remaining: float) -> Round | None:
    """A further turn after a warm-up without a plan, unless the proof will soon settle it."""
    if sites <= 20:
        return None
    return Round(0.5 * remaining if remaining < math.inf else min(sites / 2, LONGEST_SECONDS))


def after_proof(sites: int, remaining: float, settings: Settings) -> Round | None:
    """A last turn, with the time that a proof left over when it could go no further."""
    # On a large instance, a sliver of time would be overrun just in setting up.
    if settings.generations is not None or not sites / 500 < remaining < math.inf:
        return None
    return Round(remaining, _patience(sites, settings))


def _patience(sites: int, settings: Settings) -> int:
    # A generation on random keys does no local search, so it takes many more to show a stall.
    return (3 + sites**2 // 25) * (1 if settings.algorithm == "memetic" else 50)
