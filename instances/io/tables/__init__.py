"""Tables: text, workbooks, DataFrames and points on a map, all read as sheets of cells."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
