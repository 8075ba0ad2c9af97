"""A plan: which drone flies which trips from which hospital."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

TimeMeasure = Literal["total", "latest"]
"""The time of a plan: the sum of its drones' last returns, or the latest of them."""


@dataclass(frozen=True)
class Duty:
    """One drone: its hospital and its trips in flying order, each a sequence of site ids."""

    hospital: str
    trips: tuple[tuple[str, ...], ...]
    drone: str | None = None  # the id of its type, where there are several

    def __post_init__(self) -> None:
        object.__setattr__(self, "trips", tuple(tuple(trip) for trip in self.trips))


@dataclass(frozen=True)
class Plan:
    """A sequence of duties, one for each drone."""

    duties: tuple[Duty, ...]

    def __post_init__(self) -> None:
        object.__setattr__(self, "duties", tuple(self.duties))

    def __iter__(self) -> Iterator[Duty]:
        return iter(self.duties)

    def __len__(self) -> int:
        return len(self.duties)

    def __getitem__(self, drone: int) -> Duty:
        return self.duties[drone]

    @property
    def hospitals(self) -> tuple[str, ...]:
        """The ids of the open hospitals."""
        return tuple(dict.fromkeys(duty.hospital for duty in self.duties))

    @property
    def trip_count(self) -> int:
        """The number of trips of all drones together."""
        return sum(len(duty.trips) for duty in self.duties)
