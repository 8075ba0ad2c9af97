"""One run of a key-based algorithm, advanced a stretch of generations at a time."""

from concurrent.futures import ThreadPoolExecutor
from typing import Any

from dlrp.heuristic.keys import idbea, moeadd, nsga
from dlrp.heuristic.keys.board import CLOSED, new_board
from dlrp.heuristic.keys.decoder import Problem, decode, duties_on, new_desk, score_rows
from dlrp.heuristic.keys.population import Stretch, new_archive, new_population, record
from dlrp.heuristic.keys.settings import Settings
from dlrp.instances.arrays import Floats, NumberedDuty

RULES: dict[str, Any] = {"paper": nsga, "moeadd": moeadd, "idbea": idbea}


class Evolution:
    """A population, scored on creation, and the rules that it evolves by."""

    def __init__(self, algorithm: str, problem: Problem, settings: Settings, keys: Floats) -> None:
        self.rules, self.problem, self.settings = RULES[algorithm], problem, settings
        self.population, self.archive = new_population(keys), new_archive(keys.shape[1])
        self.desk = new_desk(problem.arrays)
        score_rows(problem, keys, self.population.objectives, self.population.violation, self.desk)
        for member in range(settings.size):
            record(self.archive, self.population, member, 0)
        self.state = self.rules.prepare(self.population, settings)

    @property
    def improved(self) -> int:
        """The latest generation that gained anything."""
        return int(self.archive.improved[0])

    def advance(self, stretch: Stretch, threads: int) -> None:
        """Run these generations."""
        shared = (self.problem, self.population, self.state, self.archive, self.settings, stretch)
        if self.rules is not nsga:
            # The rivals breed each child from a population that holds the one before: one thread.
            self.rules.evolve(*shared, self.desk)
            return
        board, helpers = new_board(), min(threads, self.settings.size // nsga.LITTER) - 1
        with ThreadPoolExecutor(max(helpers, 1)) as pool:
            try:
                for _ in range(helpers):
                    pool.submit(nsga.evolve, *shared, new_desk(self.problem.arrays), board, False)
                nsga.evolve(*shared, self.desk, board, True)
            finally:
                board[CLOSED] = 1

    def best(self) -> list[list[NumberedDuty]]:
        """The plans in the archive."""
        return [self._duties(keys) for keys in self.archive.keys[: self.archive.held[0]]]

    def members(self) -> list[list[NumberedDuty]]:
        """The feasible plans in the population."""
        keys, rows, _, violation = self.population
        return [self._duties(keys[rows[k]]) for k in range(self.settings.size) if not violation[k]]

    def _duties(self, keys: Floats) -> list[NumberedDuty]:
        arrays, nearest = self.problem.arrays, self.problem.nearest
        trips = decode(keys, arrays.hospital_count, arrays.site_count, nearest, self.desk)
        return duties_on(self.desk, trips)
