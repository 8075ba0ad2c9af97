"""The core's allowances for rounding. Each is applied on the side that keeps a bound valid."""

NOISE = 1e-13
"""The share of its size by which one sum of doubles may be off."""

ROUNDING = 1e-9
"""The share by which two ways of adding up the same legs or loads may differ."""

TIE = 1e-10
"""Two labels whose values, or times, are this close count as equal."""

LATE = 1e-9
"""Seconds of lateness at one stop that are put down to rounding."""

TRIP_LATE = 100 * LATE
"""The same for a whole trip, or a schedule."""

HAIR = 1e-6
"""What is given away where a value is compared with a limit that it may exactly meet."""
