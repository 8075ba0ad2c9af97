"""What a solver returns: fronts, lower-bound curves and the claims that they justify."""
