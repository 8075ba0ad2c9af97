"""Hands questions to the workers, and files each answer: its plans, its cut and its line."""

import math
from collections import Counter, deque
from collections.abc import Callable, Iterable

from dlrp.bridge.design.cuts import Cuts
from dlrp.bridge.design.journal import Journal
from dlrp.bridge.design.plans import Plans
from dlrp.bridge.design.problem import Problem, Scenario
from dlrp.bridge.design.tasks import Answer, Question, Task, advise, appraise, perform
from dlrp.bridge.schedule import SECONDS_AT_100_SITES
from dlrp.bridge.studies.workers import Ticket, Workers
from dlrp.instances.errors import InputError
from dlrp.instances.plan import Plan
from dlrp.instances.runtime.budget import Budget

USUAL_SECONDS = 600.0
"""The default time limit. Without any, turns are as long as under this one."""
SEARCH_SHARE = 0.012
"""The most that one search takes of the time that there is for each day."""
SHORTEST_SEARCH, SHORTEST_PROOF, ADVICE_SECONDS = 0.05, 0.5, 10.0
STARTS, MOST_LOSSES = 4, 3


class Desk:
    """No solve begins once ``until``, a share of the time limit, has passed."""

    def __init__(
        self, problem: Problem, workers: Workers, limit: float, journal: Journal | None
    ) -> None:
        self.problem, self.workers, self._journal, self._limit = problem, workers, journal, limit
        days, space = len(problem.days), problem.space
        self.cuts, self.plans = Cuts(space, days), Plans(space, days)
        self.asked: dict[Question, Answer] = {}
        self.notes: dict[str, None] = {}
        self.on_answer: Callable[[], None] = lambda: None
        self.until, self.solves, self.resumed = 1.0, 0, 0
        self._clock, self._paused = Budget(), 0.0
        self._losses: Counter[Question] = Counter()
        for day, (free, variant) in enumerate(
            zip(problem.free_days, problem.variants, strict=True)
        ):
            # Without drones there is one plan at most.
            idle = tuple(appraise(free, variant, Plan(())))
            nothing = Scenario(day, None, 0.0, space.none).question(space)
            self._file(nothing, Answer(idle, idle[0].cost if idle else math.inf, final=True))
        for question, answer in journal.read() if journal else ():
            self._file(question, answer)
            self.resumed += 1

    @property
    def elapsed(self) -> float:
        """Seconds since the start, less those that the workers spent compiling."""
        return self._clock.elapsed - self._paused

    @property
    def remaining(self) -> float:
        return max(self.until * self._limit - self.elapsed, 0.0)

    def turn(self, share: float) -> float:
        """The seconds for each day's proof, if all together are to take this share of the limit."""
        return max(share * self._seconds_a_day, SHORTEST_PROOF)

    @property
    def _seconds_a_day(self) -> float:
        limit = self._limit if self._limit < math.inf else USUAL_SECONDS
        return limit * min(max(self.workers.size, 1) / len(self.problem.days), 1.0)

    def is_final(self, question: Question) -> bool:
        return question in self.asked and self.asked[question].final

    def ask(self, questions: Iterable[Question], proof_s: float = 0.0, again: bool = False) -> int:
        """Solve those that are new, and return how many. A proof is new after a mere search.

        With ``again``, a proof that ran out of time gets thrice as much.
        """
        waiting: deque[tuple[Question, float]] = deque()
        for question in dict.fromkeys(questions):
            before = self.asked.get(question)
            if not before or not (before.final or not proof_s or (before.proof_s and not again)):
                waiting.append((question, max(proof_s, 3 * before.proof_s if before else 0.0)))
        pending: dict[Ticket, tuple[Question, float]] = {}
        solved = self.solves
        while pending or (waiting and self.remaining):
            while waiting and self.remaining and len(pending) < max(self.workers.size, 1):
                entry = waiting.popleft()
                pending[self.workers.submit(perform, self._task(*entry))] = entry
            for ticket in self.workers.ended(pending):
                entry = pending.pop(ticket)
                if not self._receive(entry[0], ticket):
                    waiting.append(entry)
            if not (self.remaining or self.workers.size):
                break
        return self.solves - solved

    def advice(self, questions: Iterable[Question]) -> list[list[str]]:
        """For each question that has no plan, the reasons and the remedies."""
        tasks = (self._task(q, 0.0)._replace(proof_s=ADVICE_SECONDS) for q in questions)
        lines = []
        for ticket in [self.workers.submit(advise, task) for task in tasks]:
            while not self.workers.ended([ticket]):
                self.on_answer()
            try:
                lines.append(self.workers.result(ticket))
            except ChildProcessError as error:
                lines.append([f"The search for remedies failed: {error}"])
        return lines

    def _task(self, question: Question, proof_s: float) -> Task:
        problem, day = self.problem, self.problem.days[question.day]
        enough = SECONDS_AT_100_SITES * (len(day.sites) / 100) ** 2
        search_s = max(min(enough, SEARCH_SHARE * self._seconds_a_day), SHORTEST_SEARCH)
        start = tuple(self.plans.best(question, STARTS))
        shared = problem.space, problem.sources, problem.resolution
        return Task(question, day, *shared, start, search_s, min(proof_s, self.remaining))

    def _receive(self, question: Question, ticket: Ticket) -> bool:
        """False if the solve was lost with its worker, and is to be made again."""
        try:
            answer = self.workers.result(ticket)
        except ChildProcessError as error:
            self._losses[question] += 1
            if self._losses[question] < MOST_LOSSES:
                return False
            answer = Answer(final=True, failure=str(error))
        if isinstance(answer, InputError):
            raise answer
        if answer.failure:
            name = self.problem.names[question.day]
            self.notes[f"A solve of {name} failed: {answer.failure}"] = None
        elif self._journal:
            self._journal.write(question, answer)
        self._file(question, answer)
        self._paused += answer.paused_s / max(self.workers.size, 1)
        self.solves += 1
        self.on_answer()
        return True

    def _file(self, question: Question, answer: Answer) -> None:
        for found in answer.found:
            self.plans.add(question.day, found)
        self.cuts.add(question, answer.bound)
        self.asked[question] = answer._replace(found=())
