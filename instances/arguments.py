"""The arguments of public functions, checked and in one form."""

import os
from collections.abc import Iterable, Mapping
from typing import Any

from dlrp.instances.errors import InputError, require_type
from dlrp.instances.fields import is_number


def mapping(name: str, given: Any) -> dict[str, Any]:
    """An argument that maps names to values, or is ``None``."""
    if given is not None:
        require_type(name, given, Mapping)
    return {str(key).strip(): value for key, value in (given or {}).items()}


def texts(name: str, given: Any) -> tuple[str, ...]:
    """An argument that is one name or path, several, or ``None``."""
    alone = isinstance(given, str | bytes | Mapping) or not isinstance(given, Iterable)
    values = [] if given is None else [given] if alone else list(given)
    for value in values:
        if not (isinstance(value, str | os.PathLike) or is_number(value)):
            raise InputError(f"{name} must be text or a list of it, not {type(value).__name__}")
    return tuple(str(v).removesuffix(".0") if is_number(v) else str(v) for v in values)


def require_choice(option: str, given: Any, choices: tuple[str, ...]) -> None:
    """Refuse an argument that is neither one of these words nor ``None``."""
    if given is not None and not (isinstance(given, str) and given in choices):
        raise InputError(f"{option} is {given!r}; choose from {', '.join(choices)}")
