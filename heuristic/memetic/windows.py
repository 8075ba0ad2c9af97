"""Time windows of whole stretches of flying, after Vidal et al. (2013).

A drone that is late is put back to the deadline, and the seconds so gained are its *warp*. A
stretch entered at ``clock`` is then left at ``clamp(clock, earliest, latest) + span``, with
``warp + max(clock - latest, 0)`` seconds of warp.
"""

import math

from dlrp.heuristic.memetic.draft import SMALL, Record
from dlrp.instances.runtime.compiler import kernel

Window = tuple[float, float, float, float]
"""Earliest, latest, span and warp."""


@kernel(**SMALL)
def positive(value: float) -> float:
    return value if value > 0.0 else 0.0


@kernel(**SMALL)
def least(first: float, second: float) -> float:
    """``min`` in one instruction: no value here is NaN."""
    return first if first < second else second


@kernel(**SMALL)
def most(first: float, second: float) -> float:
    return first if first > second else second


@kernel(**SMALL)
def lasting(seconds: float) -> Window:
    """A stretch that can be flown at any time."""
    return 0.0, math.inf, seconds, 0.0


@kernel(**SMALL)
def visit(stop: Record, then_s: float) -> Window:
    """The service at a site, and ``then_s`` of flying."""
    return stop.ready, stop.deliver_by, stop.service + then_s, 0.0


@kernel(**SMALL)
def join(first: Window, second: Window) -> Window:
    """One stretch after the other."""
    earliest, latest, span, warp = first
    wait = positive(second[0] - span - latest)
    late = positive(earliest + span - second[1])
    return (
        most(second[0] - span, earliest) - wait,
        least(second[1] - span, latest) + late,
        span + second[2] + wait - late,
        warp + second[3] + late,
    )


@kernel(**SMALL)
def fly(window: Window, clock: float, warp: float) -> tuple[float, float]:
    """The clock and the warp after a stretch."""
    start = most(clock, window[0])
    return least(start, window[1]) + window[2], warp + window[3] + positive(start - window[1])


@kernel(**SMALL)
def window_of(record: Record) -> Window:
    return record.earliest, record.latest, record.span, record.warp


@kernel(**SMALL)
def keep_window(record: Record, window: Window) -> None:
    record.earliest, record.latest, record.span, record.warp = window
