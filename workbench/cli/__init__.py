"""The ``dlrp`` command. Its modules import heavy libraries only once a command needs them."""

from dlrp.cli.process import main

__all__ = ["main"]
