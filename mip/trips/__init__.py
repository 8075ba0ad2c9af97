"""The ``trips`` formulation: set partitioning over duties, by branch, cut and price.

``docs/bounds.md`` gives the argument for each bound.
"""

from dlrp.mip.trips.proof import describe, prove

__all__ = ["describe", "prove"]
