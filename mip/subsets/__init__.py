"""The ``subsets`` formulation: the whole front of a small case, by dynamic programming."""

from dlrp.mip.subsets.proof import fits, prove

__all__ = ["fits", "prove"]
