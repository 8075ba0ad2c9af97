"""``dlrp compile``."""

import time

from dlrp.cli.terminal import notify


def compile() -> None:
    """Compile all the solvers now, so that no later run has to."""
    from dlrp.bridge.compiling import compile_everything

    began = time.monotonic()
    notify("Compiling the solvers for this machine. It takes a minute or two.")
    compile_everything(lambda done: notify(f"{time.monotonic() - began:.0f} s | {done}"))
