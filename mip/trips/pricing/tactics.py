"""How each base is best searched, as learnt from its earlier searches.

No choice here changes what an exact search finds, only how soon.
"""

import math
from dataclasses import dataclass

DEPTHS = (0, 0, 4, 6, 8)
"""By level, the neighbours that the completion bounds remember. Level 0 labels from one end."""

IMBALANCE = 2.5
"""The level moves when the labels take this many times the work of their bounds, or the reverse."""

RUNAWAY, LEAST_PATIENCE = 12, 500_000
"""Labels that take so many times the work of their bounds, and so many steps, are begun again."""


@dataclass
class Tactics:
    """Those of one base."""

    level: int = 1
    middle: float = 0.5  # the position at which the two directions meet

    @property
    def both_ways(self) -> bool:
        return self.level > 0

    def depth_for(self, beam: int) -> int:
        """A beam of a few labels a site cannot repay costly bounds."""
        return min(DEPTHS[self.level], 0 if beam < 10 else 4 if beam < 100 else beam)

    def patience(self, bound_steps: int) -> float:
        """The steps of labelling after which a search had better start afresh, a level deeper."""
        deepest = self.level == len(DEPTHS) - 1
        return math.inf if deepest else max(RUNAWAY * bound_steps, LEAST_PATIENCE)

    def weigh(self, label_steps: float, bound_steps: int) -> None:
        """Spend more on the bounds if the labels take far longer, and less if they do not."""
        if label_steps > IMBALANCE * bound_steps:
            self.level = min(self.level + 1, len(DEPTHS) - 1)
        elif IMBALANCE * label_steps < bound_steps:
            self.level = max(self.level - 1, 0)

    def balance(self, ahead: int, behind: int) -> None:
        """Move the middle away from the direction that had more labels."""
        if max(ahead, behind) > max(1.3 * min(ahead, behind), 500):
            self.middle = min(max(self.middle + (0.02 if behind > ahead else -0.02), 0.1), 0.9)
