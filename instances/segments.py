"""Segments: what a run of consecutive stops amounts to, and how two runs join.

Every compiled solver builds its trips from these, after Vidal et al. (2013). A run has two
independent summaries, each a plain tuple so that it stays in registers.
"""

import math

from dlrp.instances.runtime.compiler import SMALL, kernel

Timing = tuple[float, float, float, float]
"""Earliest start, latest start, span and warp.

A drone that is late is put back to the deadline, and the seconds so gained are its *warp*: a run
is on time if it has none. Entered at ``clock``, the run is left at
``clamp(clock, earliest, latest) + span``, with ``warp + max(clock - latest, 0)`` seconds of warp.
"""

Cargo = tuple[float, float, float, float, float]
"""Deliveries, pickups, peak load, energy, and the energy that each further kilogram would take.

The load and the energy are those of the run alone, as if nothing else were on board.
"""


@kernel(**SMALL)
def least(first: float, second: float) -> float:
    """``min`` in one instruction: no value here is NaN."""
    return first if first < second else second


@kernel(**SMALL)
def most(first: float, second: float) -> float:
    return first if first > second else second


@kernel(**SMALL)
def positive(value: float) -> float:
    return value if value > 0.0 else 0.0


@kernel(**SMALL)
def lasting(seconds: float) -> Timing:
    """A leg or a turnaround, which can begin at any time."""
    return 0.0, math.inf, seconds, 0.0


@kernel(**SMALL)
def window(opens: float, closes: float, seconds: float) -> Timing:
    """Something that must begin in a window: a service, a take-off or a return."""
    return opens, closes, seconds, 0.0


@kernel(**SMALL)
def join_timing(first: Timing, second: Timing) -> Timing:
    """One run after the other."""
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
def advance(timing: Timing, clock: float, warp: float) -> tuple[float, float]:
    """The clock and the warp after a run."""
    start = most(clock, timing[0])
    return least(start, timing[1]) + timing[2], warp + timing[3] + positive(start - timing[1])


@kernel(**SMALL)
def flight(energy: float, energy_per_kg: float) -> Cargo:
    """A leg."""
    return 0.0, 0.0, 0.0, energy, energy_per_kg


@kernel(**SMALL)
def exchange(delivery: float, pickup: float) -> Cargo:
    """A visit."""
    return delivery, pickup, most(delivery, pickup), 0.0, 0.0


@kernel(**SMALL)
def join_cargo(first: Cargo, second: Cargo) -> Cargo:
    """One run after the other: the first carries the second's deliveries, and it the pickups."""
    return (
        first[0] + second[0],
        first[1] + second[1],
        most(first[2] + second[0], second[2] + first[1]),
        first[3] + second[3] + first[4] * second[0] + second[4] * first[1],
        first[4] + second[4],
    )
