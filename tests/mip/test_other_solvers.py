"""Solvers that Pyomo drives, each in a process of its own."""

import importlib
import os
import shutil
import signal
import subprocess
import sys
import threading
import time
from contextlib import closing
from types import SimpleNamespace

import psutil
import pyomo.environ as pyo
import pytest

from brute_force import true_front
from dlrp.instances.errors import SolverError
from dlrp.instances.runtime.processes import Process
from dlrp.mip import build, epsilon_constraint
from dlrp.mip.models.matrix import compile_model
from dlrp.mip.models.paper.witnesses import WITNESSES
from dlrp.mip.solvers import require_solver
from dlrp.mip.solvers.interface import Request, Termination
from dlrp.mip.solvers.pyomo_solver import PyomoSolver
from support import REFERENCE, assert_exact

needs_cbc = pytest.mark.skipif(not shutil.which("cbc"), reason="cbc is not installed")
LONG_SOLVE = """
import signal, sys, dlrp
signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job inherits it ignored
dlrp.mip.epsilon_constraint(dlrp.mip.build(dlrp.read(sys.argv[1])), solver=sys.argv[2], threads=1)
"""


@pytest.mark.parametrize("solver", ["scip", pytest.param("cbc", marks=needs_cbc)])
def test_another_solver_proves_the_front_in_silence(solver, capfd):
    instance = WITNESSES["rule12_least_drones"].instance
    model = build(instance, "paper", strengthen=True)
    before = set(psutil.Process().children())
    # Under this objective the last solve has no solution, which the solver must say too.
    front = epsilon_constraint(model, solver=solver, objective="cost", threads=1)
    assert_exact(instance, front, true_front(instance))
    assert front[0].proven and capfd.readouterr() == ("", "")
    assert set(psutil.Process().children()) <= before


def test_a_path_in_sys_path_reaches_the_process(tmp_path, monkeypatch):
    (tmp_path / "far_away.py").write_text("def numbers():\n    yield 7\n")
    monkeypatch.syspath_prepend(tmp_path)
    numbers = importlib.import_module("far_away").numbers
    sys.path[0] = tmp_path
    with closing(Process()) as process:
        assert list(process.stream(numbers)) == [7]


def test_the_scip_program_stopping_at_its_gap_is_an_optimum(monkeypatch):
    def solve(model, options, **_):
        """HiGHS's solution, in the words that Pyomo has for that stop."""
        results = real("appsi_highs").solve(model, load_solutions=False)
        results.solver.termination_condition = pyo.TerminationCondition.other
        results.solver.message = "gap limit reached"
        return results

    real, instance = pyo.SolverFactory, WITNESSES[6].instance
    monkeypatch.setattr(pyo, "SolverFactory", lambda name: SimpleNamespace(solve=solve))
    answer = PyomoSolver("scip", compile_model(build(instance))[0]).solve(Request("cost", 0.5), 60)
    assert answer.termination is Termination.OPTIMAL
    assert answer.bound == pytest.approx(true_front(instance)[0][0] - 0.5)


def wait_for(condition):
    for _ in range(2400):
        if found := condition():
            return found
        time.sleep(0.05)
    raise AssertionError("it never came true")


def is_running(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


@pytest.mark.skipif(os.name != "posix", reason="these signals are POSIX's")
@pytest.mark.parametrize(
    ("solver", "name"), [("scip", "SIGINT"), pytest.param("cbc", "SIGKILL", marks=needs_cbc)]
)
def test_no_process_or_file_outlives_a_signal(solver, name, tmp_path):
    command = [sys.executable, "-c", LONG_SOLVE, REFERENCE / "epn-7-1.json", solver]
    environment = {**os.environ, "TMPDIR": str(tmp_path)}
    parent = psutil.Popen(command, env=environment, stderr=subprocess.DEVNULL)
    family = []

    def solving():
        family[:] = parent.children(recursive=True)  # the solver, and cbc's own program
        return len(family) >= 2 and any(tmp_path.glob("*/*")) if solver == "cbc" else family

    try:
        wait_for(solving)
        parent.send_signal(getattr(signal, name))
        wait_for(lambda: not any(map(is_running, (parent, *family))))
        assert not list(tmp_path.iterdir())
    finally:
        for process in filter(is_running, (parent, *family)):
            process.kill()
        parent.wait()


@pytest.mark.skipif(os.name != "posix", reason="needs to signal one thread")
def test_a_signal_that_another_thread_takes_still_ends_the_loop(monkeypatch):
    stopped = []

    def solve(compiled, solver, subproblem, cautious, budget):
        time.sleep(0.2)  # until the main thread sleeps
        signal.pthread_kill(threading.get_ident(), signal.SIGUSR1)
        stopped.append(wait_for(lambda: budget.spent))

    monkeypatch.setattr("dlrp.mip.epsilon.loop.solve_and_check", solve)
    before = signal.signal(signal.SIGUSR1, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            epsilon_constraint(build(WITNESSES["rule12_least_drones"].instance), threads=1)
    finally:
        signal.signal(signal.SIGUSR1, before)
    assert stopped == [True]


@pytest.mark.parametrize("name", ["gurobo", "ipopt", ""])
def test_a_missing_solver_lists_the_installed_ones(name, capfd):
    with pytest.raises(SolverError, match="installed: highs, scip"):
        require_solver(name)
    assert capfd.readouterr() == ("", "")
