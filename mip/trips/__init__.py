"""The ``trips`` formulation: set partitioning over trips, by branch, cut and price.

``core`` alone makes bounds, and the rest steers it. ``docs/bounds.md`` says why they hold.
"""

from dlrp.mip.trips.precompiling import precompile
from dlrp.mip.trips.solving import describe, prove

__all__ = ["describe", "precompile", "prove"]
