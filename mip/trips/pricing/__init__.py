"""Heuristic pricing, and the tactics of the exact one in ``core.pricing``."""
