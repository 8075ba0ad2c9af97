"""Set partitioning over trips."""
