"""The ``trips`` formulation: set partitioning over trips, by branch, cut and price.

``docs/bounds.md`` gives the argument for each bound.
"""

from dlrp.mip.trips.proof import describe, precompile, prove

__all__ = ["describe", "precompile", "prove"]
