"""The paper's three changes to NSGA-II, each of which can be switched off."""

from typing import NamedTuple


class Switches(NamedTuple):
    """With all three off, M-NSGA-II is plain NSGA-II on the same keys and operators."""

    greedy_start: bool = True
    adaptive_mutation: bool = True
    dynamic_crowding: bool = True


ALL_ON = Switches()
