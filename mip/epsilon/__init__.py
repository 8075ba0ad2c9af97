"""The epsilon-constraint method: the front of a Pyomo model, by one MIP solve for each point."""
