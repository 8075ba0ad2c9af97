"""The JSON formats of instances and fronts."""
