"""Studies: many runs, their tables and their charts, kept in a folder."""

from dlrp.bridge.studies import *  # noqa: F403
from dlrp.bridge.studies import __all__ as __all__
from dlrp.bridge.studies import __doc__ as __doc__
