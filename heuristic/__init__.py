"""M-NSGA-II and its relatives, compiled by numba."""
