"""M-NSGA-II and its relatives, compiled by numba, and a fast scorer for one's own heuristic."""

from dlrp.heuristic.scorer import Scorer
from dlrp.heuristic.search import search

__all__ = ["Scorer", "search"]
