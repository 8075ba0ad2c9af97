"""Cost-time Pareto fronts for medical drone deliveries.

    instance = dlrp.read("clinics.csv")
    front = dlrp.solve(instance, time_limit=60)
    front.compromise().plan

Each name is imported when it is first used, so that ``import dlrp`` costs nothing. They are listed
in ``__init__.pyi``, which type checkers and editors read too.
"""

import logging

import lazy_loader

_load, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

logging.getLogger(__name__).addHandler(logging.NullHandler())


def __getattr__(name: str) -> object:
    if name == "__version__":
        from importlib.metadata import version

        return version(__name__)
    return _load(name)
