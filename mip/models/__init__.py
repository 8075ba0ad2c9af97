"""The two Pyomo formulations, and what they share."""
