"""M-NSGA-II and its relatives, compiled by numba."""

from dlrp.heuristic.outcome import Outcome
from dlrp.heuristic.search import ALGORITHMS, search
from dlrp.heuristic.switches import Switches

__all__ = ["ALGORITHMS", "Outcome", "Switches", "search"]
