"""A user's own rules, costs and second objective."""
