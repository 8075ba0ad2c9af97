"""What sets the paper's M-NSGA-II apart from NSGA-II, so that each part can be switched off."""

from typing import NamedTuple


class Switches(NamedTuple):
    """The paper's three changes to NSGA-II, and its greedy start.

    Off, they give polynomial mutation, a fixed mutation rate, plain crowding distance and a
    wholly random first population.
    """

    gaussian_mutation: bool = True
    adaptive_mutation: bool = True
    dynamic_crowding: bool = True
    greedy_start: bool = True


ALL_ON = Switches()
