"""Loading a variant from a file, a module or an object, and saying where its code goes wrong."""

import importlib
import os
import pickle
import sys
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from types import FrameType, ModuleType
from typing import Any

from dlrp.instances.errors import InputError
from dlrp.instances.variants.compiled import Signature, VariantError
from dlrp.instances.variants.identity import code_of, is_installed, source_hash, state_hash

VariantSource = Any
"""A file, a module or its name, any object with ``edit`` or ``trip_cost``, or a list of those."""

_HOOKS = "edit", "trip_cost"


@dataclass(frozen=True, eq=False)
class Source:
    """One variant, loaded. ``state`` is a hash of its code together with the data that it holds.

    ``path`` is the file that holds it, and ``code`` the text of one that was run to load it.
    """

    signature: Signature
    state: str
    edit: Callable[[Any], object] | None
    trip_cost: Callable[[Any], Any] | None
    is_monotone: bool
    path: Path | None = None
    code: bytes | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        """Its code travels with it, since the file may be missing there, or edited later."""
        if self.code is not None:
            return _from_code, (self.path, self.code)
        hooks = _pickled_by_value(self)
        return _from_pickle, (self.signature, self.state, hooks, self.is_monotone, self.path)

    def where(self, hook: Any) -> str:
        """The file and the line at which one of its functions begins."""
        code = code_of(hook)
        if code is None:
            return self.signature.name
        return self._named(place(code.co_filename, code.co_firstlineno))

    def where_it_returns(self, hook: Any, argument: Any) -> str:
        """Call one of its functions again, to see which line gives the answer."""
        code, lines, before = code_of(hook), [self.where(hook)], sys.getprofile()

        def watch(frame: FrameType, event: str, _: Any) -> None:
            if event == "return" and frame.f_code is code:
                lines.append(place(frame.f_code.co_filename, frame.f_lineno))

        sys.setprofile(watch)
        with suppress(Exception):
            hook(argument)
        sys.setprofile(before)
        return self._named(lines[-1])

    def blame(self, error: BaseException, hook: Any, context: str = "") -> VariantError:
        """An exception that one of its functions raised, as the error to report."""
        code = code_of(hook)
        fault = _blamed(error, code.co_filename if code else "", self.where(hook), context)
        return type(fault)(self._named(str(fault)))

    def _named(self, message: str) -> str:
        """cloudpickle takes the file's name off the code that it sends to another process."""
        name = self.path.name if self.path else self.signature.name
        return message.replace("<dynamic-code>", name)


def load(given: VariantSource) -> tuple[Source, ...]:
    """The variants that the argument ``variant`` stands for."""
    if isinstance(given, list | tuple) and not any(hasattr(given, hook) for hook in _HOOKS):
        return tuple(source for each in given for source in load(each))
    if given is None or isinstance(given, Source):
        return () if given is None else (given,)
    if not isinstance(given, str | os.PathLike):
        return (_from_object(given),)
    path = Path(os.path.expanduser(given))
    is_name = isinstance(given, str) and all(map(str.isidentifier, given.split(".")))
    if is_name and path.suffix != ".py" and not path.is_file():
        return (_from_object(_imported(str(given))),)
    try:
        code = path.read_bytes()
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", error)
        raise InputError(f"{path}: the variant cannot be read: {reason}") from None
    return (_from_code(path.resolve(), code),)


def place(file: str, line: int | None) -> str:
    """A line of the user's code, as messages name it."""
    return f"{Path(file).name}, line {line}"


def _blamed(error: BaseException, file: str, otherwise: str, context: str = "") -> VariantError:
    """The error at the last line of the variant's file, and of any file of the user's after it."""
    if isinstance(error, VariantError):
        return error
    frames = traceback.extract_tb(error.__traceback__)
    own = [f for f in frames if f.filename == file or not is_installed(f.filename)]
    lines = [place(f.filename, f.lineno) for f in own if f.filename == file][-1:]
    lines += [place(f.filename, f.lineno) for f in own[-1:] if f.filename != file]
    words = " ".join(str(error).split())
    if isinstance(error, SyntaxError) and error.filename:
        lines, words = [*lines, place(error.filename, error.lineno)], error.msg
    return VariantError(
        f"{': '.join(lines) or otherwise}: {type(error).__name__}: {words}{context}"
    )


def _imported(name: str) -> ModuleType:
    _search_in(os.getcwd())
    try:
        return importlib.import_module(name)
    except (Exception, SystemExit) as error:
        if isinstance(error, ModuleNotFoundError) and f"{name}.".startswith(f"{error.name}."):
            raise InputError(f"{name}: the variant is neither a file nor a module") from None
        raise _blamed(error, "", name) from error


def _search_in(folder: str) -> None:
    if folder not in sys.path:
        sys.path.append(folder)


def _from_code(path: Path, code: bytes) -> Source:
    module = ModuleType(f"<variant {path.stem}>")
    module.__file__ = str(path)
    _search_in(str(path.parent))
    try:
        with _registered(module):
            exec(compile(code, path, "exec", dont_inherit=True), vars(module))
    except (Exception, SystemExit) as error:
        raise _blamed(error, str(path), path.name) from error
    return _from_object(module, code)


@contextmanager
def _registered(module: ModuleType) -> Iterator[None]:
    """A dataclass looks its module up while it is being defined."""
    sys.modules[module.__name__] = module
    try:
        yield
    finally:
        sys.modules.pop(module.__name__, None)


def _from_object(given: Any, code: bytes | None = None) -> Source:
    name = getattr(given, "__name__", type(given).__name__)
    file = getattr(given, "__file__", None) if isinstance(given, ModuleType) else None
    hooks = {hook: getattr(given, hook, None) for hook in _HOOKS}
    if name in _HOOKS and callable(given):
        hooks[name] = given
    label = Path(file).name if file else name
    if all(hook is None for hook in hooks.values()):
        raise VariantError(f"{label}: a variant needs edit(model), trip_cost(trip) or both")
    for hook, function in hooks.items():
        if function is not None and not callable(function):
            raise VariantError(f"{label}: {hook} must be a function")
    if (is_monotone := getattr(given, "MONOTONE", False)) not in (True, False, None):
        raise VariantError(f"{label}: MONOTONE must be True or False")
    if file and Path(file).stem != "__init__":
        name = Path(file).stem
    functions = [function for function in hooks.values() if function is not None]
    signature = Signature(name, source_hash(given, functions, code))
    state = state_hash([signature.hash, bool(is_monotone), *functions])
    file = file or getattr(code_of(functions[-1]), "co_filename", "")
    path = Path(file) if os.path.isfile(file) else None
    return Source(
        signature, state, hooks["edit"], hooks["trip_cost"], bool(is_monotone), path, code
    )


def _pickled_by_value(source: Source) -> bytes:
    import cloudpickle

    hooks = source.edit, source.trip_cost
    modules = {sys.modules.get(getattr(hook, "__module__", "")) for hook in hooks}
    own = [m for m in modules if (file := getattr(m, "__file__", "")) and not is_installed(file)]
    try:
        for module in own:
            cloudpickle.register_pickle_by_value(module)
        return bytes(cloudpickle.dumps(hooks))
    except Exception as error:
        raise VariantError(
            f"the variant {source.signature.name} cannot be sent to a worker process: {error}. "
            "Give it as a file"
        ) from error
    finally:
        for module in own:
            cloudpickle.unregister_pickle_by_value(module)


def _from_pickle(signature: Signature, state: str, hooks: bytes, *others: Any) -> Source:
    return Source(signature, state, *pickle.loads(hooks), *others)
