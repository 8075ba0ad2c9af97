import errno
import importlib
import math
import sys
from types import SimpleNamespace

import pytest
from numba.core.caching import IndexDataCacheFile

from dlrp.instances.results.front import Front
from dlrp.instances.runtime import budget as budgets
from dlrp.instances.runtime import compiler
from dlrp.instances.runtime.budget import Budget


@pytest.fixture
def wall(monkeypatch):
    """A clock that moves only when ``now`` is set."""
    wall = SimpleNamespace(now=0.0, monotonic=lambda: wall.now)
    monkeypatch.setattr(budgets, "time", wall)
    monkeypatch.setattr(budgets, "CLOCK", budgets._WorkClock())
    return wall


def test_a_budget_runs_out_and_its_parts_no_later(wall):
    whole = Budget(10)
    wall.now = 4
    short, long = whole.part(1), whole.part(99)
    assert (whole.elapsed, short.elapsed, short.remaining, long.remaining) == (4, 0, 1, 6)
    wall.now = 11
    assert whole.spent and long.spent and whole.remaining == 0
    assert Budget().remaining == math.inf and Budget(0).spent


def test_stopping_reaches_parts_and_not_the_whole():
    whole = Budget()
    first, second = whole.part(), whole.part()
    first.stop()
    assert first.spent and not whole.spent and not second.spent
    whole.stop()
    assert second.spent and second.part().spent


def test_nested_compilation_is_not_charged(wall):
    budget = Budget(10)
    for wall.now, action in ((1, "pause"), (2, "pause"), (30, "resume"), (40, "resume")):
        getattr(budgets.CLOCK, action)()
        assert budget.elapsed == 1
    wall.now = 42
    assert budget.remaining == 7


def test_parts_share_the_listeners():
    heard, front = [], Front("a", "unknown")
    part = Budget(on_message=heard.append, on_front=heard.append).part(1)
    part.say("working")
    part.publish(front)
    assert heard == ["working", front]


@pytest.fixture
def kernels(tmp_path, monkeypatch):
    """Imports afresh a kernel that calls one in another folder, which imports a constant."""
    folder, other = tmp_path / "package", tmp_path / "elsewhere" / "deeper"
    top = "from dlrp.instances.runtime.compiler import kernel\n"
    folder.mkdir()
    other.mkdir(parents=True)
    monkeypatch.syspath_prepend(other)
    caller = "from inner_kernel import inner\n@kernel\ndef outer():\n    return inner()\n"
    (folder / "outer_kernel.py").write_text(top + caller)
    monkeypatch.syspath_prepend(folder)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))

    def forget():
        compiler._cache_folder.cache_clear()
        compiler._version.cache_clear()
        for name in ("inner_kernel", "outer_kernel", "constants"):
            sys.modules.pop(name, None)

    def load(value, constant=0):
        (other / "constants.py").write_text(f"OFFSET = {constant}\n")
        body = f"@kernel\ndef inner():\n    return {value} + OFFSET\n"
        (other / "inner_kernel.py").write_text(f"{top}from constants import OFFSET\n{body}")
        forget()
        importlib.invalidate_caches()
        return importlib.import_module("outer_kernel").outer

    yield load
    forget()


def test_the_cache_is_used_but_never_stale(kernels):
    assert kernels(1)() == 1
    again = kernels(1)
    assert again() == 1 and again.stats.cache_hits
    assert kernels(2)() == 2
    assert kernels(2, constant=5)() == 7
    assert not budgets.CLOCK.compiling


def test_kernels_run_when_the_cache_cannot_be_written(kernels, tmp_path):
    (tmp_path / "cache").write_text("a file where the folder should be")
    assert kernels(3)() == 3
    assert not list(tmp_path.rglob("*.nbi"))


def test_kernels_run_when_the_cache_folder_is_read_only(kernels, tmp_path, monkeypatch):
    # Permissions do not bind the superuser, so the refusal is simulated.
    def refuse(folder):
        raise PermissionError("Read-only file system")

    monkeypatch.setattr(compiler, "try_writing", refuse)
    assert kernels(4)() == 4
    assert not list(tmp_path.rglob("*.nbi"))


@pytest.mark.parametrize("suffix", ["nbc", "nbi"])
@pytest.mark.parametrize("kept", [0, 0.5])
def test_a_truncated_cache_file_is_compiled_again(kernels, tmp_path, suffix, kept):
    assert kernels(5)() == 5
    files = list(tmp_path.rglob(f"*.{suffix}"))
    assert len(files) == 2
    for file in files:
        file.write_bytes(file.read_bytes()[: int(kept * file.stat().st_size)])
    assert kernels(5)() == 5
    mended = kernels(5)
    assert mended() == 5 and mended.stats.cache_hits


@pytest.mark.parametrize("step", ["_save_index", "_save_data"])
def test_kernels_run_when_the_disk_is_full(kernels, tmp_path, monkeypatch, step):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(IndexDataCacheFile, step, full)
    assert kernels(6)() == 6
    assert not list(tmp_path.rglob("*.nb?"))
