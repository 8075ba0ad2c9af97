"""A user's own heuristic, ``function(instance, seed, time_limit)``: found, shipped and run."""

import hashlib
import math
import os
import pickle
import pickletools
import pkgutil
import sys
import sysconfig
import traceback
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import wait
from dataclasses import dataclass, field, replace
from functools import partial, reduce
from pathlib import Path
from types import ModuleType
from typing import Any

from dlrp.bridge.arguments import as_plans
from dlrp.bridge.background import in_background
from dlrp.bridge.own_modules import imports_in, own_files, source_of
from dlrp.instances.errors import InputError, SolverError
from dlrp.instances.generator import generate
from dlrp.instances.instance import Instance
from dlrp.instances.plan import Plan
from dlrp.instances.runtime.budget import Budget
from dlrp.instances.runtime.processes import Process

Function = Callable[[Instance, int, float], Any]

IMPORT_SECONDS = 120.0
OVERRUN_SECONDS, OVERRUN_SHARE = 1.0, 0.025
"""A function may return this long after its time limit, plus this share of the limit."""


@dataclass(frozen=True)
class OwnAlgorithm:
    """A function, or how another process can ``load`` it.

    ``files`` holds the code of the user's own modules that it needs.
    """

    name: str
    load: Callable[[], Function] = field(compare=False, repr=False)
    code: bytes | None = field(default=None, repr=False)
    files: Mapping[Path, bytes] = field(default_factory=dict, hash=False, repr=False)

    def __str__(self) -> str:
        return self.name

    @property
    def fingerprint(self) -> str:
        """A hash that changes when it is edited, or a module that it imports."""
        imported = sorted(code for code in self.files.values() if code != self.code)
        return hashlib.sha256(b"\0".join([self.code or b"", *imported])).hexdigest()

    @classmethod
    def of(cls, given: str | Function) -> "OwnAlgorithm":
        """The algorithm that a function or ``MODULE:FUNCTION`` stands for. Nothing is imported."""
        if not isinstance(given, str):
            name = getattr(getattr(given, "func", given), "__name__", type(given).__name__)
            return cls(name, lambda: given)
        module, _, function = given.rpartition(":")
        path = Path(module).expanduser() if module.endswith(".py") else source_of(module)
        try:
            code = path.read_bytes() if path else b""
            if path and (module.endswith(".py") or path.stem == module):
                name = f"{path.name}:{function}" if module.endswith(".py") else given
                files = own_files(imports_in(code), path.resolve().parent) | {path: code}
                return cls(name, partial(_from_source, path.resolve(), code, function), code, files)
            return cls(given, partial(_from_module, os.getcwd(), given), code, own_files([module]))
        except OSError as error:
            raise InputError(f"{error.filename}: cannot be read: {error.strerror}") from None

    def portable(self) -> "OwnAlgorithm":
        """The algorithm in a form that reaches another process or machine."""
        if self.code is not None:
            return self
        import cloudpickle

        function = self.load()
        home = sys.modules.get(getattr(getattr(function, "func", function), "__module__", ""))
        source = getattr(home, "__file__", None) or ""
        # A module of the user's own may be missing there, or edited later, so its code travels.
        own = source.endswith(".py") and not source.startswith(sysconfig.get_path("purelib"))
        try:
            if own:
                cloudpickle.register_pickle_by_value(home)
            code = cloudpickle.dumps(function)
        except Exception as error:
            raise InputError(f"{self} cannot be sent to a worker process: {error}") from error
        finally:
            if own:
                cloudpickle.unregister_pickle_by_value(home)
        # Other modules travel by name, whether it uses them as globals or imports them as it runs.
        words = {word for _, word, _ in pickletools.genops(code) if isinstance(word, str)}
        names = {word for word in words if all(map(str.isidentifier, word.split(".")))}
        files = own_files(names - {getattr(home, "__name__", "")})
        return replace(self, load=partial(pickle.loads, code), code=code, files=files)


class OwnSolver:
    """An algorithm made ready to run: in a process of its own, unless it is a plain function."""

    def __init__(self, algorithm: OwnAlgorithm) -> None:
        self._algorithm = algorithm
        self._process = None if algorithm.code is None else Process([__name__], quiet=False)

    def load(self) -> None:
        """Import the function, which is not charged to its time limit."""
        try:
            if self._process:
                loading = self._process.stream(_load, self._algorithm)
                in_background(lambda: [*map(_unless_fault, loading)]).result(IMPORT_SECONDS)
        except (SolverError, ChildProcessError, TimeoutError) as error:
            self.close()
            reason = str(error) or f"it takes over {IMPORT_SECONDS:g} s"
            raise InputError(
                f"the algorithm {self._algorithm} cannot be loaded: {reason}"
            ) from None

    def run(
        self, instance: Instance, seed: int, budget: Budget, take: Callable[[list[Plan]], None]
    ) -> None:
        """Hand ``take`` the plans as they come. Raises ``SolverError`` if it fails or overruns."""
        limit = math.ceil(budget.remaining * 20) / 20
        late = Budget(limit + OVERRUN_SECONDS + OVERRUN_SHARE * limit)
        if self._process:
            answers = self._process.stream(_call, None, instance, seed, limit)
        else:
            answers = _call(self._algorithm.load(), instance, seed, limit)

        def collect() -> None:
            for answer in answers:
                if not late.spent:
                    take(_unless_fault(answer))
                if budget.spent:
                    break

        done = in_background(collect)
        try:
            while wait([done], 0.02).not_done:
                if budget.spent and budget.elapsed < limit - 0.1:
                    return  # stopped from outside
                if late.spent:
                    raise SolverError(f"it overran its time limit of {limit:g} s")
            done.result()
        except ChildProcessError as error:
            raise SolverError(f"its {error}") from None
        finally:
            late.stop()
            self.close()

    def close(self) -> None:
        """End its process."""
        if self._process:
            self._process.close()


def _unless_fault(answer: list[Plan] | str) -> list[Plan]:
    if isinstance(answer, str):
        raise SolverError(answer)
    return answer


_loaded: list[Function] = []
"""In an algorithm's own process, its function."""


def _load(algorithm: OwnAlgorithm) -> Iterator[str]:
    try:
        _loaded.append(algorithm.load())
        if not callable(_loaded[0]):
            yield "it is not a function"
        elif heuristic := sys.modules.get("dlrp.heuristic"):
            heuristic.Scorer(generate(1)).score([[0]])  # its first call loads or compiles kernels
    except (Exception, SystemExit) as error:
        yield _described(error)


def _call(function: Function | None, *arguments: Any) -> Iterator[list[Plan] | str]:
    """The plans that the function returns, or each lot that it yields; then its error, if any."""
    try:
        result = (function or _loaded[0])(*arguments)
        yield from map(as_plans, result if isinstance(result, Iterator) else [result])
    except (Exception, SystemExit) as error:
        yield _described(error)


def _described(error: BaseException) -> str:
    """The error, and the last line of the user's code that it passed through."""
    ours = os.path.dirname(__file__), "<"
    frames = [
        f for f in traceback.extract_tb(error.__traceback__) if not f.filename.startswith(ours)
    ]
    where = f" ({Path(frames[-1].filename).name}, line {frames[-1].lineno})" if frames else ""
    return f"{type(error).__name__}: {error}{where}"


def _from_source(path: Path, code: bytes, function: str) -> Any:
    module = ModuleType(path.stem)
    module.__file__ = str(path)
    sys.modules.setdefault(path.stem, module)
    sys.path.append(str(path.parent))
    exec(compile(code, path, "exec"), vars(module))
    return reduce(getattr, function.split("."), module)


def _from_module(folder: str, name: str) -> Any:
    sys.path.append(folder)
    return pkgutil.resolve_name(name)
