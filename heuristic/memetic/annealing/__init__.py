"""The compiled local search: annealed ruin and recreate, on a plan that is edited in place."""
