"""The second objective, and the words that a report has for it."""

from dataclasses import dataclass
from typing import NamedTuple

from dlrp.instances.plan import TimeMeasure
from dlrp.instances.variants.compiled import Versus


class Words(NamedTuple):
    """``short`` ends "Cost against", and ``better`` is the far end from "Cheaper".

    ``less`` and ``more`` word a difference.
    """

    name: str
    short: str
    better: str
    less: str
    more: str
    meaning: str


WORDS = {
    "total": Words(
        "total time",
        "time",
        "Faster",
        "{} minutes less total time",
        "{} minutes more total time",
        "Total time adds up, over the drones, the minutes until each is back for good.",
    ),
    "latest": Words(
        "last return",
        "time",
        "Faster",
        "a last return {} minutes earlier",
        "a last return {} minutes later",
        "The last return is when every drone is back for good.",
    ),
    "waiting": Words(
        "weighted wait",
        "waiting",
        "Less waiting",
        "{} minutes less weighted wait",
        "{} minutes more weighted wait",
        "The weighted wait adds up the minutes that each order waits, times its priority.",
    ),
    "unmet": Words(
        "unmet need",
        "unmet need",
        "More need met",
        "{} percentage points less unmet need",
        "{} percentage points more unmet need",
        "Unmet need is the share of the orders that is not served, each counted by its priority.",
    ),
    "worst-unmet": Words(
        "worst unmet need",
        "the worst unmet need",
        "Fairer",
        "{} percentage points less unmet need in the group that fares worst",
        "{} percentage points more unmet need in the group that fares worst",
        "The worst unmet need is the largest share of any group's orders that is not served, each "
        "counted by its priority.",
    ),
    "variant": Words(
        "value",
        "the variant's value",
        "Lower value",
        "a value lower by {}",
        "a value higher by {}",
        "The value is the variant's own second objective, and lower is better.",
    ),
}


@dataclass(frozen=True)
class Second:
    """What cost is traded against: ``versus``, or else time by its ``measure``."""

    measure: TimeMeasure = "total"
    versus: Versus | None = None

    @property
    def words(self) -> Words:
        """How a report speaks of it."""
        return WORDS[self.versus or self.measure]

    def aim(self, objective: str) -> str:
        """A front's ``objective``, whose "time" stands for whatever comes second."""
        renamed = objective == "time" and self.words.short != "time"
        return self.words.name if renamed else objective

    @property
    def is_moment(self) -> bool:
        """Whether a clock can show it."""
        return self.versus is None and self.measure == "latest"

    @property
    def unit(self) -> str:
        """The unit that it is shown in, if it has one."""
        return "min" if self.versus is None else "" if self.versus == "variant" else "%"

    @property
    def scale(self) -> float:
        """How much of a point's ``second`` makes one such unit."""
        return 1 if self.versus else 60
