"""Hashes of a variant: of its source, which a front records, and of the data that it holds."""

import hashlib
import inspect
import os
import pickle
import site
import sysconfig
import uuid
from collections.abc import Iterator, Mapping, Sequence
from functools import cache, partial
from pathlib import Path
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

_LIBRARIES = (sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages())


@cache
def is_installed(file: str) -> bool:
    """Whether code is Python's, a library's or ours, and so not the user's."""
    folders = (*_LIBRARIES, os.path.dirname(os.path.dirname(__file__)))
    return file.startswith(("<frozen", *(folder + os.sep for folder in folders)))


def code_of(function: Any) -> CodeType | None:
    """The code behind a function, a method, a partial or a callable object."""
    function = inspect.unwrap(getattr(function, "func", function))
    called = function if hasattr(function, "__code__") else type(function).__call__
    return getattr(called, "__code__", None)


def source_hash(given: Any, functions: Sequence[Any], code: bytes | None) -> str:
    """Of a module's file, or else of the functions. The kind of line ending does not count."""
    file = getattr(given, "__file__", None) if isinstance(given, ModuleType) else None
    if code is None and file and os.path.isfile(file):
        code = Path(file).read_bytes()
    if code is None:
        code = "\n".join(_text_of(code_of(function)) for function in functions).encode()
    return hashlib.sha256(code.replace(b"\r\n", b"\n")).hexdigest()


def _text_of(code: CodeType | None) -> str:
    try:
        return inspect.getsource(code) if code else ""
    except OSError:  # it was typed at a prompt
        return state_hash(code)


def state_hash(thing: Any) -> str:
    """Of code and all that it refers to. One class with another limit is another variant."""
    digest = hashlib.sha256()
    try:
        for word in _words(thing, {}):
            digest.update(word if isinstance(word, bytes) else ascii(word).encode())
    except Exception:  # what cannot be looked into may have changed
        return uuid.uuid4().hex
    return digest.hexdigest()


def _words(thing: Any, seen: dict[int, Any]) -> Iterator[object]:
    if thing is None or isinstance(thing, str | bytes | int | float | complex):
        yield from (thing, ",")
    elif id(thing) not in seen:
        seen[id(thing)] = thing  # kept alive, so that its id is not used again
        yield type(thing).__name__
        for part in _parts(thing):
            yield from _words(part, seen)
        yield ")"


def _parts(thing: Any) -> Sequence[Any]:
    match thing:
        case list() | tuple():
            return thing
        case set() | frozenset():
            return sorted(map(state_hash, thing))
        case Mapping():
            return list(thing.items())
        case CodeType():
            return thing.co_code, thing.co_names, thing.co_consts
        case MethodType():
            return thing.__func__, thing.__self__
        case partial():
            return thing.func, thing.args, thing.keywords
        case staticmethod() | classmethod():
            return (thing.__func__,)
        case property():
            return (thing.fget,)
        case FunctionType() if not is_installed(thing.__code__.co_filename):
            used = inspect.getclosurevars(thing).nonlocals
            names = sorted(_names_in(thing.__code__) & thing.__globals__.keys())
            defaults = thing.__defaults__, thing.__kwdefaults__
            return thing.__code__, defaults, used, [thing.__globals__[name] for name in names]
        case ModuleType() if not is_installed(getattr(thing, "__file__", None) or "<frozen"):
            return _members(thing)
        case type() if any(_is_own(member) for member in vars(thing).values()):
            return thing.__bases__, _members(thing)
        case ModuleType() | FunctionType() | type():
            return (thing.__name__,)
    if hasattr(thing, "__wrapped__"):
        return (thing.__wrapped__,)
    if hasattr(thing, "__dict__") and any(map(_is_own, vars(type(thing)).values())):
        return type(thing), vars(thing)
    return (pickle.dumps(thing),)


def _members(thing: Any) -> list[tuple[str, Any]]:
    """Less what Python itself keeps there."""
    members = vars(thing).items()
    return [(name, v) for name, v in members if not name.startswith("__") or name == "__call__"]


def _is_own(member: Any) -> bool:
    code = getattr(getattr(member, "__func__", member), "__code__", None)
    return isinstance(code, CodeType) and not is_installed(code.co_filename)


def _names_in(code: CodeType) -> set[str]:
    inner = (each for each in code.co_consts if isinstance(each, CodeType))
    return set(code.co_names).union(*map(_names_in, inner))
