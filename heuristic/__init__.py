"""M-NSGA-II and its relatives, compiled by numba, and a fast scorer for one's own heuristic."""

from dlrp.heuristic.request import Outcome, Switches
from dlrp.heuristic.scorer import Scorer, Scores
from dlrp.heuristic.search import ALGORITHMS, search

__all__ = ["ALGORITHMS", "Outcome", "Scorer", "Scores", "Switches", "search"]
