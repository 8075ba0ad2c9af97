"""Which families of cuts are sought, and when."""

from collections.abc import Callable, Iterable
from itertools import islice
from typing import NamedTuple

from dlrp.mip.trips.core.cuts import Cut
from dlrp.mip.trips.core.problem import Problem
from dlrp.mip.trips.master.solution import Solution
from dlrp.mip.trips.parameters import Parameters
from dlrp.mip.trips.separation.capacity import capacity_cuts
from dlrp.mip.trips.separation.covers import cover_cuts
from dlrp.mip.trips.separation.energetic import ending_cuts, energetic_cuts, overlap_cuts
from dlrp.mip.trips.separation.links import link_cuts
from dlrp.mip.trips.separation.rank1 import rank1_cuts
from dlrp.mip.trips.separation.round import Round


class Family(NamedTuple):
    """A ``costly`` one slows the labelling, and is sought only while its rounds pay."""

    name: str
    separate: Callable[[Solution, Round], Iterable[Cut]]
    share: float  # the most cuts of a round, for each site
    costly: bool = False


FAMILIES = (
    Family("link", link_cuts, 1),
    Family("energetic", energetic_cuts, 1),
    Family("overlap", overlap_cuts, 1),
    Family("ending", ending_cuts, 0.25),
    Family("capacity", capacity_cuts, 0.25),
    Family("cover", cover_cuts, 1),
    Family("rank-1", rank1_cuts, 0.5, costly=True),
)


def is_allowed(problem: Problem, parameters: Parameters, family: str) -> bool:
    """The cuts on drone time are for trips that may leave in a window, but for the overlaps."""
    known, on_windows = problem.reductions.cuts, ("energetic", "ending", "conflict")
    if family in (on_windows if problem.fixes_departures else ("overlap",)):
        return False
    return (known is None or family in known) and family not in parameters.without_cuts


def violated_cuts(solution: Solution, now: Round, costly: bool) -> list[Cut]:
    """Those of the costly families, or of the others."""
    problem, tuned, cuts = solution.problem, now.parameters, list[Cut]()
    for family in FAMILIES:
        is_sought = family.costly == costly and family.name not in now.without
        if is_sought and is_allowed(problem, tuned, family.name):
            most = int(family.share * max(problem.site_count, tuned.cuts_a_round))
            cuts += islice(family.separate(solution, now), most)
    return cuts
