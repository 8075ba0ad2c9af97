"""Have numba compile the solvers, or load them from its cache, by solving tiny instances."""

import logging
import sys
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import wait
from contextlib import closing, contextmanager, suppress
from functools import cache
from importlib import import_module

from dlrp.bridge.background import in_background
from dlrp.instances.errors import SolverError
from dlrp.instances.generator import generate
from dlrp.instances.instance import Instance
from dlrp.instances.network import compile_network
from dlrp.instances.runtime.budget import CLOCK, Budget
from dlrp.instances.runtime.cores import usable_cores
from dlrp.instances.runtime.processes import Process

COMPILING_SECONDS = 300.0

log = logging.getLogger("dlrp")


@cache
def load_heuristic(algorithm: str, extended: bool) -> None:
    """Call each of an algorithm's kernels once. A failure is left for the real run to report."""
    try:
        _search(algorithm, extended)
    except Exception as failure:
        log.exception("The heuristic could not be loaded: %r", failure)


@cache
def load_remedies(extended: bool = False) -> None:
    """Load their search, which would otherwise use up its short turn."""
    from dlrp.heuristic.least_broken import least_broken

    instance = _tiny(extended)
    least_broken(instance, compile_network(instance), budget=Budget())


def _search(algorithm: str, extended: bool) -> None:
    from dlrp.heuristic import search

    search(_tiny(extended), algorithm=algorithm, generations=1, threads=1, budget=Budget())


def _tiny(extended: bool) -> Instance:
    return generate(3, shape="cold" if extended else None)


@contextmanager
def compiling_trips_aside() -> Iterator[None]:
    """numba compiles on one core, so on a first run a second process fills the proof's cache."""
    from dlrp.instances.runtime.compiler import has_empty_cache
    from dlrp.mip import trips
    from dlrp.mip.trips.master import dense

    if not has_empty_cache(trips.__name__) or getattr(sys, "frozen", False):
        yield
        return
    CLOCK.pause()
    try:
        with closing(Process([trips.__name__])) as helper:
            compiled = in_background(lambda: list(helper.stream(_trips, False)))
            dense.precompile()  # which evens out the two shares
            yield
            wait([compiled], COMPILING_SECONDS)
    finally:
        CLOCK.resume()


def _trips(whole: bool = True) -> Iterator[str]:
    from dlrp.mip import trips

    trips.precompile(whole)
    yield "the trips formulation"


def _memetic() -> Iterator[str]:
    _search("memetic", False)
    yield "the memetic heuristic"
    _search("memetic", True)
    yield "the memetic heuristic for orders and variants"


def _other_heuristics() -> Iterator[str]:
    from dlrp.heuristic.scorer import Scorer
    from dlrp.heuristic.search import ALGORITHMS

    for extended in (False, True):
        for algorithm in ALGORITHMS[1:]:
            _search(algorithm, extended)
        load_remedies(extended)
        Scorer(_tiny(extended)).score([[0]])
    yield "the paper's heuristics, the scorer and the search for remedies"


def _subsets() -> Iterator[str]:
    from dlrp.mip import subsets

    subsets.prove(generate(6, seed=1))
    yield "the subsets formulation"


PARTS = _trips, _memetic, _other_heuristics, _subsets


def compile_everything(say: Callable[[str], None]) -> None:
    """Fill the cache on all cores, so that no input needs more. ``say`` hears of each part."""
    from dlrp.instances.runtime.compiler import can_cache

    import_module("dlrp.instances.segments")  # any kernel's folder shows whether there can be one
    if not can_cache():
        raise SolverError("the cache folder cannot be written; name another in NUMBA_CACHE_DIR")
    parts, helpers = deque(PARTS), list[Process]()

    def work(helper: Process) -> None:
        with suppress(IndexError):
            while True:
                for name in helper.stream(parts.popleft()):
                    say(f"Compiled {name}")

    try:
        helpers += (Process(quiet=False) for _ in range(min(usable_cores(), len(parts))))
        for done in [in_background(work, helper) for helper in helpers]:
            done.result()
    except ChildProcessError as error:
        raise SolverError(f"the compilation failed: its {error}") from None
    finally:
        for helper in helpers:
            helper.close()
