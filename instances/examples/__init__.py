"""Bundled instances. Their places, loads and deadlines are invented."""

import os
from pathlib import Path

from dlrp.instances.errors import InputError
from dlrp.instances.fields import suggestion

_FOLDER = Path(__file__).parent


def example_names() -> tuple[str, ...]:
    """The names that ``read`` takes in place of a path, smallest first."""
    names = (path.stem for path in _FOLDER.glob("*.json"))
    return tuple(sorted(names, key=lambda name: int(name.rpartition("-")[2])))


def log_names() -> tuple[str, ...]:
    """The names that ``--orders`` takes in place of a path."""
    return tuple(sorted(path.stem for path in _FOLDER.glob("*.csv")))


def is_bundled(path: Path) -> bool:
    return path.parent == _FOLDER


def file_or_example(path: Path, given: str, suffix: str) -> Path:
    """The bundled file of this kind and name, unless a file of that name exists."""
    names = example_names() if suffix == ".json" else log_names()
    if given in names and not os.path.isfile(path):
        return _FOLDER / f"{given}{suffix}"
    if not os.path.lexists(path) and not path.suffix and len(path.parts) == 1:
        raise InputError(f"{given}: there is no such file or example; {suggestion(given, names)}")
    return path
