"""What variants and orders add to the core. The standard problem runs none of it."""
