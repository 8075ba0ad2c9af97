"""The ``kernel`` decorator: numba compilation with a cache that is never stale.

numba checks only the file that defines a function, so it misses a change in a kernel or a
constant that the function takes from another file. Here each module's cache folder is named after
its source, its constants, and in turn every module whose kernels it imports.
"""

import hashlib
import os
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar, cast, overload

import numba
import numpy as np
from numba.core import config, event
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys

from dlrp.instances.runtime.budget import CLOCK
from dlrp.instances.runtime.folders import try_writing

Function = TypeVar("Function", bound=Callable[..., Any])

ENTRY = {"_nrt": False}
"""Options of a kernel that allocates nothing, and so need not count references."""
INNER = {**ENTRY, "no_cpython_wrapper": True}
"""Options of such a kernel that only kernels call."""
SMALL = {**INNER, "forceinline": True}

_kernel_modules: set[str] = set()


@overload
def kernel(function: Function, /) -> Function: ...
@overload
def kernel(**options: Any) -> Callable[[Function], Function]: ...
def kernel(function: Any = None, /, **options: Any) -> Any:
    """Compile a function that runs without the GIL. ``options`` go to ``numba.njit``."""

    def decorate(plain: Function) -> Function:
        _kernel_modules.add(plain.__module__)
        folder = _cache_folder(plain.__module__)
        settings = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, **options}
        compiled = numba.njit(**settings)(plain)
        if folder is not None:
            with suppress(RuntimeError):  # numba finds no room for its own subfolder
                compiled._cache = _Cache(plain, folder)
        return cast(Function, compiled)

    return decorate if function is None else decorate(function)


class _Cache(FunctionCache):
    """A kernel's files in our folder. Whatever is wrong with them only costs a compilation."""

    def __init__(self, function: Callable[..., Any], folder: str) -> None:
        previous = getattr(config, "CACHE_DIR", "")
        vars(config)["CACHE_DIR"] = folder
        try:
            super().__init__(function)
        finally:
            vars(config)["CACHE_DIR"] = previous

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        """numba would first import its whole compiler, which takes a third of a short run."""
        try:
            rtsys.initialize(target_context)
            return self._load_overload(sig, target_context)
        except Exception:  # unpickling a damaged file can raise anything
            return self._discard()

    def save_overload(self, sig: Any, data: Any) -> None:
        try:
            super().save_overload(sig, data)
        except Exception:  # a full disk, or a damaged index that could not be removed
            self._discard()

    def _discard(self) -> None:
        """Remove the index with all its code, so that a new index cannot name an old file."""
        with suppress(OSError):
            for file in Path(self.cache_path).glob(f"{self._impl.filename_base}.*nb[ci]"):
                file.unlink(missing_ok=True)


def can_cache() -> bool:
    """Whether another process will find the kernels that this one has compiled."""
    return all(map(_cache_folder, _kernel_modules))


def has_empty_cache(package: str) -> bool:
    """Whether the imported kernels of a package can be cached, and none is yet."""
    folders = [_cache_folder(name) for name in _kernel_modules if name.startswith(package)]
    return all(folder is not None and not any(Path(folder).rglob("*.nbi")) for folder in folders)


@cache
def _cache_folder(module: str) -> str | None:
    """A writable folder for this version of a module's kernels, or ``None``."""
    try:
        user_cache = os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache"
        root = Path(os.environ.get("NUMBA_CACHE_DIR") or user_cache, "dlrp")
        folder = root / f"{module.rpartition('.')[2]}-{_version(module)[:16]}"
        folder.mkdir(parents=True, exist_ok=True)
        try_writing(folder)
    except (OSError, RuntimeError, KeyError, TypeError):  # the last two: code without a file
        return None
    return str(folder)


@cache
def _version(module: str) -> str:
    """A hash of all that the module's kernels can reach, taken once its imports are done."""
    names = vars(sys.modules[module])
    source = Path(names["__file__"])
    # numba keeps each install's code apart too.
    digest = hashlib.sha256(os.fsencode(source) + source.read_bytes())
    for name, value in sorted(names.items()):
        if not name.startswith("__"):
            digest.update(f"{name}={_frozen(value, module)}".encode())
    return digest.hexdigest()


def _frozen(value: Any, user: str) -> Any:
    """What numba would build into a kernel of the module ``user`` that names this value."""
    if isinstance(value, tuple | dict):
        parts = value.items() if isinstance(value, dict) else value
        return [_frozen(part, user) for part in parts]
    if isinstance(value, int | float | str | np.generic | np.dtype | np.ndarray):
        return value.tolist() if isinstance(value, np.ndarray) else value
    if isinstance(value, type) and issubclass(value, tuple):
        return value.__module__, getattr(value, "_fields", None)
    if isinstance(value, ModuleType):
        home = value.__name__
        ours = home in _kernel_modules or home.startswith("dlrp.")
    else:
        home, ours = getattr(value, "__module__", user), hasattr(value, "py_func")
    return _version(home) if ours and home != user else None


class _PauseClock(event.Listener):
    def on_start(self, event: event.Event) -> None:
        CLOCK.pause()

    def on_end(self, event: event.Event) -> None:
        CLOCK.resume()


event.register("numba:compile", _PauseClock())
