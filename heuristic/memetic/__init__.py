"""Memetic M-NSGA-II: the paper's selection around crossover and local search on routes."""

from dlrp.heuristic.memetic.driver import run

__all__ = ["run"]
