"""What to do next at a node. No choice made here can make a bound false."""
