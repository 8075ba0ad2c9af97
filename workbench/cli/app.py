"""The whole command line, for those who inspect it or call it in their own process."""

from dlrp.cli.commands import app_for

app = app_for()
