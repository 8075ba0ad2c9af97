"""Bundled instances. Their places, loads and deadlines are invented."""

from pathlib import Path

_FOLDER = Path(__file__).parent


def example_names() -> tuple[str, ...]:
    """The names that ``read`` takes in place of a path, smallest first."""
    names = (path.stem for path in _FOLDER.glob("*.json"))
    return tuple(sorted(names, key=lambda name: int(name.rpartition("-")[2])))


def example_path(name: str) -> Path:
    """The file of a bundled example."""
    return _FOLDER / f"{name}.json"
