"""A plan as data for other programs."""
