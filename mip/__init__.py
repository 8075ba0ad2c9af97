"""Exact methods: the formulations, the epsilon-constraint loop and lower bounds."""

import lazy_loader

# Pyomo is slow to import, and the trips solver does without it. The names are in __init__.pyi.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
