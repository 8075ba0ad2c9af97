"""Results are shared, so they name files without saying where on this machine those lie."""

import re
from collections.abc import Sequence
from pathlib import Path

from dlrp.bridge.arguments import distinct_names

_ROOT = r"(?:~|[A-Za-z]:)?[\\/]+"
# Only quotation marks show where a path with spaces ends.
_FOLDERS = re.compile(
    rf"""(?<=['"]){_ROOT}[^'"\n]*[\\/]|(?<![\w.:/\\]){_ROOT}[^\s'"]+[\\/](?=[^\s'"])"""
)


def without_folders(text: str) -> str:
    """An error's words, with each absolute path cut down to its last name."""
    home = Path.home()
    return _FOLDERS.sub("", text.replace(str(home), "~") if home.name else text)


def front_names(paths: Sequence[Path]) -> list[str]:
    """A different name for each file: its own, with that of its folder where two would clash."""
    names = [path.stem.removesuffix(".front") for path in paths]
    if len(set(names)) < len(set(paths)):
        folders = ["" if path.parent == Path.home() else path.parent.name for path in paths]
        names = [Path(f, path.name).as_posix() for f, path in zip(folders, paths, strict=True)]
    return distinct_names(names)
