"""``dlrp compile`` leaves nothing for any input to compile."""

import os
import subprocess
import sys

import pytest

pytestmark = pytest.mark.slow

AFTER_COMPILING = """
import sys
import dlrp
from dlrp.bridge.compiling import PARTS
from dlrp.heuristic.scorer import Scorer
from dlrp.instances.generator import SHAPES
from dlrp.instances.runtime.compiler import _kernel_modules

def signatures():
    values = (each for name in _kernel_modules for each in vars(sys.modules[name]).values())
    kernels = (each for each in values if hasattr(each, "py_func"))
    entries = (each for each in kernels if not each.targetoptions.get("no_cpython_wrapper"))
    return {f"{each.__module__}.{each.__name__}": len(each.signatures) for each in entries}

for part in PARTS:
    list(part())
before = signatures()
assert not [name for name, count in before.items() if not count and name.startswith("dlrp.mip")]
for shape in SHAPES:
    for sites, measure in ((5, "total"), (20, "latest"), (30, "waiting"), (200, "total")):
        dlrp.solve(dlrp.generate(sites, shape=shape), time_measure=measure, time_limit=0.7)
    dlrp.solve(dlrp.generate(9, shape=shape), versus="unmet", time_limit=0.7)
town = dlrp.read("town-10")
for algorithm in ("paper", "moeadd", "idbea"):
    dlrp.solve(town, method="heuristic", algorithm=algorithm, generations=3)
dlrp.solve(dlrp.override(town, {"hospitals.max_drones": 0}))
Scorer(town).score([[0, 2, 3]])
assert signatures() == before, signatures().items() - before.items()
"""


def python(*arguments, **variables):
    command = [sys.executable, *arguments]
    return subprocess.run(command, capture_output=True, text=True, env=os.environ | variables)


def test_no_input_needs_a_kernel_that_the_command_leaves_out():
    done = python("-m", "dlrp", "compile")
    assert (done.returncode, done.stderr.count("| Compiled the ")) == (0, 5), done.stderr
    done = python("-c", AFTER_COMPILING)
    assert done.returncode == 0, done.stderr


def test_a_cache_that_cannot_be_written_is_named(tmp_path):
    (blocked := tmp_path / "a file").touch()
    done = python("-m", "dlrp", "compile", NUMBA_CACHE_DIR=str(blocked))
    assert done.returncode == 2 and "cannot be written" in done.stderr
