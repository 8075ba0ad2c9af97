"""The public names, and the wheel that users install."""

import inspect
import pkgutil
import re
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
import typer.main

import dlrp
from dlrp.cli.app import app

ROOT = Path(__file__).parents[2]
FOLDERS = {"workbench": "dlrp"} | {
    name: f"dlrp/{name}" for name in ("bridge", "heuristic", "instances", "mip")
}


@pytest.mark.parametrize("name", dlrp.__all__)
def test_each_public_name_loads_and_is_documented(name):
    # A dataclass without a docstring is given its signature as one.
    assert not (getattr(dlrp, name).__doc__ or f"{name}(").startswith(f"{name}(")
    manual = (ROOT / "docs" / "python.md").read_text(encoding="utf-8")
    assert re.search(rf"`dlrp\.{name}\b", manual)


def released(kind):
    lines = (Path(__file__).parent / "released.txt").read_text().splitlines()
    return [line.split()[1:] for line in lines if line.startswith(kind)]


def test_every_released_call_still_binds():
    for path, *parameters in released("python"):
        value = pkgutil.resolve_name(path)
        if not parameters:
            continue
        split = parameters.index("*") if "*" in parameters else len(parameters)
        names = [name.rstrip("?") for name in parameters]
        signature = inspect.signature(value)
        bound = signature.bind_partial(*names[:split], **{n: n for n in names[split + 1 :]})
        assert all(name == given for name, given in bound.arguments.items()), path
        signature.bind(**{name: 0 for name in parameters if name[-1] not in "?*"})


def test_every_released_flag_is_still_taken():
    for words in released("command"):
        command = typer.main.get_command(app)
        for word in words:
            if word.startswith("-"):
                assert any(word in option.opts for option in command.params), (words[0], word)
            else:
                command = command.commands[word]


def test_importing_dlrp_loads_none_of_it():
    code = "import sys, dlrp; sys.exit(any(n.startswith(('dlrp.', 'numpy')) for n in sys.modules))"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
    assert not hasattr(dlrp, "slove") and dlrp.__version__


def test_the_wheel_holds_every_source_and_data_file(tmp_path):
    source = tmp_path / "source"
    for folder in FOLDERS:
        shutil.copytree(
            ROOT / folder, source / folder, ignore=shutil.ignore_patterns("__*__", ".*")
        )
    expected = {
        f"{package}/{path.relative_to(source / folder).as_posix()}"
        for folder, package in FOLDERS.items()
        for path in (source / folder).rglob("*")
        if path.is_file()
    }
    for name in ("pyproject.toml", "setup.py", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, source)
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path]
    result = subprocess.run([*build, source], capture_output=True, text=True, cwd=tmp_path)
    assert result.returncode == 0, result.stdout + result.stderr
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        assert {name for name in wheel.namelist() if name.startswith("dlrp/")} == expected
        assert any(name.endswith("LICENSE") for name in wheel.namelist())
