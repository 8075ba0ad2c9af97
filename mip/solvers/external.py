"""A Pyomo solver in a process of its own, the one sure way to stop it and keep it quiet."""

import contextlib
import os
import pickle
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor, wait

from dlrp.instances.runtime.budget import Budget
from dlrp.mip.solvers.interface import Answer, Program, Request, Termination

_GRACE_S = 0.7
"""How long after the budget's end a solver may still hand in its bound."""


class ExternalSolver:
    """Sends requests to ``dlrp.mip.solvers.pyomo_solver``, which starts at the first of them."""

    def __init__(self, interface: str, program: Program) -> None:
        self._interface, self._program = interface, program
        self._process: subprocess.Popen[bytes] | None = None

    def solve(self, request: Request, budget: Budget) -> Answer:
        """Answer a request, or return within about a second of the budget's end."""
        fresh = self._process is None
        process = self._process = self._process or subprocess.Popen(
            [sys.executable, "-P", "-m", "dlrp.mip.solvers.pyomo_solver"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
        )
        with ThreadPoolExecutor(1) as pool:
            exchange = pool.submit(self._exchange, process, fresh, request, budget)
            while not exchange.done() and not budget.spent:
                wait([exchange], 0.05)
            if wait([exchange], _GRACE_S).not_done:
                _kill(process)
        if exchange.exception() is None:
            return exchange.result()
        self.close()
        if budget.spent:
            return Answer(Termination.STOPPED)
        return Answer(Termination.FAILED, message=f"the process of {self._interface} ended early")

    def close(self) -> None:
        """End the process."""
        process, self._process = self._process, None
        if process is not None:
            _kill(process)
            with contextlib.suppress(OSError, ValueError), process:
                pass  # leaving the block closes the pipes and collects the process

    def _exchange(
        self, process: "subprocess.Popen[bytes]", fresh: bool, request: Request, budget: Budget
    ) -> Answer:
        assert process.stdin and process.stdout
        if fresh:
            pickle.dump((self._interface, self._program), process.stdin)
        pickle.dump((request, budget.remaining), process.stdin)
        process.stdin.flush()
        answer: Answer = pickle.load(process.stdout)
        return answer


def _kill(process: "subprocess.Popen[bytes]") -> None:
    """End a process that we started, with any solver executable that it started in turn."""
    if process.poll() is None:
        with contextlib.suppress(ProcessLookupError):
            if hasattr(os, "killpg"):
                os.killpg(process.pid, signal.SIGKILL)
            else:
                process.kill()
