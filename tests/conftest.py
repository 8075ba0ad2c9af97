"""Settings for the whole suite.

The compiled kernels are cached under a hash of their source, so no test meets a stale one. Tests
that start a process pass the environment on, and with it the cache: nothing compiles twice.
"""

import signal

import pytest
from crashes import crashes_are_raised, surviving  # noqa: F401
from hypothesis import settings

pytest.register_assert_rewrite("support")

# The first example of a property may wait for numba, so examples have no deadline.
settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

# Under nohup or in the background, processes would inherit ignoring the signals that tests send.
# A handler is not inherited.
if signal.getsignal(signal.SIGINT) == signal.SIG_IGN:
    signal.signal(signal.SIGINT, signal.default_int_handler)
if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) == signal.SIG_IGN:
    signal.signal(signal.SIGHUP, lambda *_: None)
