"""Rows that speed up the solver and cut off no plan."""
