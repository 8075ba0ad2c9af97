"""Tiny runs that make numba load or compile the solvers before the clock starts.

numba compiles on one core. On a first run a second process therefore fills the cache with the
proof's kernels while this one compiles the heuristic's. Whatever fails here is left for the real
run to do, and to report.
"""

import os
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache

from dlrp.instances import generate
from dlrp.instances.runtime.budget import CLOCK, Budget

PATIENCE_S = 300.0


@cache
def load_heuristic(algorithm: str) -> None:
    """Call each of an algorithm's kernels once."""
    with suppress(Exception):
        from dlrp.heuristic import search

        search(generate(3), algorithm=algorithm, generations=1, threads=1, budget=Budget())


@contextmanager
def proof_compiling_aside() -> Iterator[None]:
    """Compile the trips solver in another process meanwhile, unless the cache has it."""
    helper = None
    with suppress(Exception):
        from dlrp.instances.runtime.compiler import has_empty_cache
        from dlrp.mip import trips

        if has_empty_cache(trips.__name__) and not getattr(sys, "frozen", False):
            command, silent = [sys.executable, "-P", "-m", __name__], subprocess.DEVNULL
            helper = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=silent, stderr=silent)
    if helper is None:
        yield
        return
    CLOCK.pause()
    try:
        with helper, suppress(subprocess.TimeoutExpired):
            yield
            helper.wait(PATIENCE_S)
    finally:
        CLOCK.resume()


def _end_with_the_parent() -> None:
    """The parent holds the other end of standard input, so this returns however it ends."""
    os.read(0, 1)
    os._exit(0)


if __name__ == "__main__":
    from dlrp.mip.trips import ascent, problem, prove

    threading.Thread(target=_end_with_the_parent, daemon=True).start()
    instance = generate(16, seed=1)  # large enough to need cuts and branching
    prove(instance, threads=1, budget=Budget(5))
    next(ascent.flight_bounds(problem.prepare(instance), Budget()))
