"""Cost-time Pareto fronts for medical drone deliveries."""
