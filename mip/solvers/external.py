"""A Pyomo solver in a process of its own, the one sure way to stop it and keep it quiet."""

from concurrent.futures import ThreadPoolExecutor, wait

from dlrp.instances.runtime.budget import Budget
from dlrp.instances.runtime.processes import Process
from dlrp.mip.solvers import pyomo_solver
from dlrp.mip.solvers.interface import Answer, Program, Request, Termination

_GRACE_S = 0.7
"""How long after the budget's end a solver may still hand in its bound."""


class ExternalSolver:
    """Sends requests to ``pyomo_solver``, in a process that starts at the first of them."""

    def __init__(self, interface: str, program: Program) -> None:
        self._interface, self._program = interface, program
        self._uses_files = pyomo_solver.is_program(interface)
        self._process: Process | None = None

    def solve(self, request: Request, budget: Budget) -> Answer:
        """Answer a request, or return within about a second of the budget's end."""
        fresh = self._process is None
        self._process = self._process or Process([pyomo_solver.__name__], scratch=self._uses_files)
        with ThreadPoolExecutor(1) as pool:
            exchange = pool.submit(self._exchange, self._process, fresh, request, budget)
            try:
                while not exchange.done() and not budget.spent:
                    wait([exchange], 0.05)
                wait([exchange], _GRACE_S)
            finally:
                if not exchange.done():
                    self.close()
        if exchange.exception() is None:
            return exchange.result()
        self.close()
        if budget.spent:
            return Answer(Termination.STOPPED)
        return Answer(Termination.FAILED, message=f"the process of {self._interface} ended early")

    def close(self) -> None:
        """End the process."""
        process, self._process = self._process, None
        if process:
            process.close()

    def _exchange(self, process: Process, fresh: bool, request: Request, budget: Budget) -> Answer:
        if fresh:
            list(process.stream(pyomo_solver.hold, self._interface, self._program))
        (answer,) = process.stream(pyomo_solver.answer, request, budget.remaining)
        return answer
