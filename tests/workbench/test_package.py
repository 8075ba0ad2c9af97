"""The public names, and the wheel that users install."""

import ast
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

import dlrp

ROOT = Path(__file__).parents[2]
FOLDERS = {"workbench": "dlrp"} | {
    name: f"dlrp/{name}" for name in ("bridge", "heuristic", "instances", "mip")
}


@pytest.mark.parametrize("name", dlrp.__all__)
def test_each_public_name_loads_and_is_documented(name):
    assert getattr(dlrp, name).__doc__
    assert f"dlrp.{name}" in (ROOT / "docs" / "python.md").read_text(encoding="utf-8")


def test_type_checkers_see_the_same_names():
    tree = ast.parse(Path(dlrp.__file__).read_text(encoding="utf-8"))
    typed = next(node for node in tree.body if isinstance(node, ast.If))
    names = [node.asname or node.name for node in ast.walk(typed) if isinstance(node, ast.alias)]
    assert sorted(names) == sorted(dlrp.__all__)
    assert not hasattr(dlrp, "slove")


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
