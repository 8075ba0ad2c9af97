"""The files that a user's algorithm is made of, found without importing any of them."""

import ast
import os
import site
import sys
import sysconfig
from collections.abc import Iterable, Iterator
from importlib.machinery import PathFinder
from pathlib import Path


def source_of(module: str, beside: Path | None = None) -> Path | None:
    """The file of a module in the folder ``beside``, in the current folder or on the path."""
    folders, spec = [str(beside or os.getcwd()), os.getcwd(), *map(str, sys.path)], None
    for part in module.split("."):
        spec = PathFinder.find_spec(part, folders)
        # The locations of a namespace package look for its parent, which is not imported.
        inside = [os.path.join(folder, part) for folder in folders]
        folders = list(filter(os.path.isdir, inside))
    return Path(spec.origin) if spec and spec.origin and spec.origin.endswith(".py") else None


def own_files(modules: Iterable[str], beside: Path | None = None) -> dict[Path, bytes]:
    """The code of these modules and of all that they import, installed packages aside."""
    installed = (sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages())
    waiting, seen, files = sorted(modules), {"__main__"}, {}
    while waiting:
        if (name := waiting.pop()) in seen or not name or name.partition(".")[0] == "dlrp":
            continue
        seen.add(name)
        waiting.append(package := name.rpartition(".")[0])
        path = source_of(name, beside)
        if path and not any(map(path.is_relative_to, installed)):
            files[path] = path.read_bytes()
            waiting += imports_in(files[path], name if path.stem == "__init__" else package)
    return files


def imports_in(code: bytes, package: str = "") -> Iterator[str]:
    """Each name that the code may import, at its top or within a function."""
    try:
        tree = ast.parse(code)
    except (SyntaxError, ValueError):
        return  # loading it will say what is wrong
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            above = package.rsplit(".", node.level - 1)[0] if node.level else ""
            yield from (".".join(filter(None, (above, node.module, a.name))) for a in node.names)
        elif isinstance(node, ast.Call) and ast.unparse(node.func).endswith("import_module"):
            yield from (str(given.value) for given in node.args if isinstance(given, ast.Constant))
