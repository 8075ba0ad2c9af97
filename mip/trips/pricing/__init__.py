"""Pricing: the search for trips of negative reduced cost, by labelling or in a pool."""
