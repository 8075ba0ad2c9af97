"""Exact methods: the formulations, the epsilon-constraint loop and lower bounds."""
