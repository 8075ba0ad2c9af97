"""What the annealing needs for rules 14 to 18, for waiting and for a variant, and only for them."""
