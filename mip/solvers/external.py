"""A Pyomo solver in a process of its own, the one sure way to stop it and keep it quiet."""

import contextlib
import os
import pickle
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor, wait
from functools import partial
from pathlib import Path
from subprocess import DEVNULL, PIPE
from typing import Any

from dlrp.instances.runtime.budget import Budget
from dlrp.mip.solvers.interface import Answer, Program, Request, Termination

Process = subprocess.Popen[bytes]

_GRACE_S = 0.7
"""How long after the budget's end a solver may still hand in its bound."""


class ExternalSolver:
    """Sends requests to ``pyomo_solver``, which starts at the first of them, beside its guard."""

    def __init__(self, interface: str, program: Program) -> None:
        self._interface, self._program = interface, program
        self._processes: tuple[Process, Process] | None = None

    def solve(self, request: Request, budget: Budget) -> Answer:
        """Answer a request, or return within about a second of the budget's end."""
        fresh = self._processes is None
        solver, guard = self._processes = self._processes or _start()
        with ThreadPoolExecutor(1) as pool:
            exchange = pool.submit(self._exchange, solver, fresh, request, budget)
            try:
                while not exchange.done() and not budget.spent:
                    wait([exchange], 0.05)
                wait([exchange], _GRACE_S)
            finally:
                if not exchange.done():
                    _kill(solver, guard)
        if exchange.exception() is None:
            return exchange.result()
        self.close()
        if budget.spent:
            return Answer(Termination.STOPPED)
        return Answer(Termination.FAILED, message=f"the process of {self._interface} ended early")

    def close(self) -> None:
        """End the processes."""
        processes, self._processes = self._processes, None
        if processes:
            _kill(*processes)
            with contextlib.suppress(OSError, ValueError), processes[0]:
                pass  # leaving the block closes the pipes and collects the process

    def _exchange(self, solver: Process, fresh: bool, request: Request, budget: Budget) -> Answer:
        assert solver.stdin and solver.stdout
        if fresh:
            pickle.dump((self._interface, self._program), solver.stdin)
        pickle.dump((request, budget.remaining), solver.stdin)
        solver.stdin.flush()
        answer: Answer = pickle.load(solver.stdout)
        return answer


def _start() -> tuple[Process, Process]:
    """The solver and its guard, each in a session of its own, so that no signal parts them."""
    start: Any = partial(subprocess.Popen, stdin=PIPE, stderr=DEVNULL, start_new_session=True)
    folder = tempfile.mkdtemp(prefix="dlrp-")
    command = [sys.executable, "-P", "-m", "dlrp.mip.solvers.pyomo_solver"]
    solver = start(command, stdout=PIPE, env={**os.environ, "TMPDIR": folder})
    command = [sys.executable, "-I", "-S", str(Path(__file__).with_name("guard.py"))]
    return solver, start([*command, str(solver.pid), folder], stdout=DEVNULL)


def _kill(solver: Process, guard: Process) -> None:
    if guard.returncode is None:
        guard.communicate(b"\n")
    solver.kill()  # in case the guard was killed first
