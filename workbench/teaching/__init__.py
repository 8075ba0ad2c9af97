"""The model explained, one equation at a time."""
