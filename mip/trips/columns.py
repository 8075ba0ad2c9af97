"""The master's columns: duties, each a run of pieces from one hospital."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from dlrp.instances.arrays import Arrays, Ints, NumberedDuty
from dlrp.mip.trips.pieces import HOME, Flags, Pieces, from_routes, join


class Columns(NamedTuple):
    """Column ``k`` flies the pieces from ``starts[k]`` up to ``starts[k + 1]``, in order."""

    pieces: Pieces
    starts: Ints

    @staticmethod
    def of(pieces: Pieces, lengths: Ints) -> "Columns":
        starts = np.zeros(len(lengths) + 1, np.int64)
        np.cumsum(lengths, out=starts[1:])
        return Columns(pieces, starts)

    @property
    def size(self) -> int:
        return len(self.starts) - 1

    @property
    def lengths(self) -> Ints:
        return self.starts[1:] - self.starts[:-1]

    def take(self, wanted: Flags) -> "Columns":
        lengths = self.lengths
        return Columns.of(self.pieces.take(np.repeat(wanted, lengths)), lengths[wanted])

    def plus(self, other: "Columns") -> "Columns":
        starts = np.concatenate((self.starts, other.starts[1:] + self.starts[-1]))
        return Columns(join((self.pieces, other.pieces)), starts)

    def all_of(self, good_pieces: Flags) -> Flags:
        """Which columns have only good pieces."""
        bad = np.concatenate(([0], np.cumsum(~good_pieces)))
        return bad[self.starts[1:]] == bad[self.starts[:-1]]

    def duties(self) -> list[NumberedDuty]:
        """Each column as its hospital and its trips."""
        duties: list[NumberedDuty] = []
        for first, end in zip(self.starts[:-1], self.starts[1:], strict=True):
            home = int(self.pieces.facts[first, HOME])
            trips: list[list[int]] = []
            for stops in self.pieces.stops[first:end].tolist():
                trips.append([])
                for place in stops:
                    if place == home:
                        trips.append([])
                    elif place >= 0:
                        trips[-1].append(place)
            duties.append((home, trips))
        return duties


def from_duties(data: Arrays, duties: Iterable[NumberedDuty], whole: bool = False) -> Columns:
    """A column for each distinct duty, with a piece for each trip or one for the ``whole``."""
    distinct = list(dict.fromkeys((home, tuple(map(tuple, trips))) for home, trips in duties))
    if whole:
        distinct = [
            (home, (tuple(place for trip in trips for place in (home, *trip))[1:],))
            for home, trips in distinct
        ]
    homes = [home for home, trips in distinct for _ in trips]
    routes = [trip for _, trips in distinct for trip in trips]
    lengths = np.array([len(trips) for _, trips in distinct], dtype=np.int64)
    return Columns.of(from_routes(data, homes, routes), lengths)
