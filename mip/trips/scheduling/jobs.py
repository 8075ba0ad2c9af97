"""What the schedulers take and give."""

from typing import NamedTuple

from dlrp.instances.network import Floats


class Jobs(NamedTuple):
    """The trips of one base."""

    table: Floats  # a row a job: its earliest start, its latest start and its span
    turnaround: float
    max_trips: int
    by_latest: bool  # the time is that of the last return, and not the sum over the drones
    drones: int


class Schedule(NamedTuple):
    """The best time found, infinite if none, and the jobs of each drone in order."""

    time_s: float
    duties: list[list[int]]
    optimal: bool
