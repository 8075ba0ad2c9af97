"""Memetic M-NSGA-II: the paper's selection around crossover and local search on routes."""
