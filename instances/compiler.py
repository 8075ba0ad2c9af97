"""The ``kernel`` decorator: numba compilation with a cache that is never stale.

numba checks only the file that defines a function, so it misses a change in a function that it
calls from another file. Here the cache folder is named after all the kernels of a package and
of its parent.
"""

import hashlib
import os
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast, overload

import numba
from numba.core import config, event

from dlrp.instances.budget import CLOCK

Function = TypeVar("Function", bound=Callable[..., Any])


@overload
def kernel(function: Function, /) -> Function: ...
@overload
def kernel(**options: Any) -> Callable[[Function], Function]: ...
def kernel(function: Any = None, /, **options: Any) -> Any:
    """Compile a function that runs without the GIL. ``options`` go to ``numba.njit``."""

    def decorate(plain: Function) -> Function:
        folder = _cache_folder(Path(plain.__code__.co_filename).parent)
        settings = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, **options}
        previous = getattr(config, "CACHE_DIR", "")
        vars(config)["CACHE_DIR"] = folder or previous
        try:
            return cast(Function, numba.njit(cache=folder is not None, **settings)(plain))
        finally:
            vars(config)["CACHE_DIR"] = previous

    return decorate if function is None else decorate(function)


def has_empty_cache(package: Path) -> bool:
    """Whether a package's kernels can be cached, and none is yet."""
    folder = _cache_folder(package)
    return folder is not None and not any(Path(folder).rglob("*.nbi"))


@cache
def _cache_folder(package: Path) -> str | None:
    """A writable folder for this version of the package's kernels, or ``None``."""
    digest = hashlib.sha256(os.fsencode(package))  # numba keeps each install's code apart too
    here = Path(__file__).parent
    try:
        sources = sorted((*package.glob("*.py"), *package.parent.glob("*.py")))
        for source in (*sources, here / "arrays.py", here / "compiler.py"):
            text = source.read_bytes()
            if b"@kernel" in text or (b"NamedTuple" in text and source.parent != package.parent):
                digest.update(text)
        user_cache = os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache"
        root = Path(os.environ.get("NUMBA_CACHE_DIR") or user_cache, "dlrp")
        folder = root / f"{package.name}-{digest.hexdigest()[:16]}"
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except (OSError, RuntimeError):
        return None
    return str(folder)


class _PauseClock(event.Listener):
    def on_start(self, event: event.Event) -> None:
        CLOCK.pause()

    def on_end(self, event: event.Event) -> None:
        CLOCK.resume()


event.register("numba:compile", _PauseClock())
