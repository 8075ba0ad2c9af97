"""Reports of a front: an offline web page, charts for print, the flight schedule and the routes."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
