"""The finished solves of a design, in a file of one line each, from which a stopped run resumes.

A line names its day by a hash of all that decides the answer, and has a checksum. So a line of
another problem, or one that was cut short or edited, is passed over.
"""

import hashlib
import json
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from dlrp.bridge.design.problem import Problem
from dlrp.bridge.design.tasks import Answer, Found, Question
from dlrp.instances.io.json.design_json import plan_from, plan_records
from dlrp.instances.io.output import check_output, replacing

_HEADER = b"dlrp-solves/1\n"


def journal_beside(out: Path) -> Path:
    """Where the solves of a design that is saved under this name are kept."""
    return out.with_name(f"{out.name.removesuffix('.json')}.solves")


class Journal:
    """Raises ``InputError`` if the file may not be written."""

    def __init__(self, path: Path, problem: Problem, inputs: Iterable[Path], force: bool) -> None:
        check_output(path, "solves", inputs, force)
        self._path, self._keys = path, []
        for day, variant in zip(problem.days, problem.variants, strict=True):
            rules = variant and (variant.signatures, variant.fingerprint)
            decisive = day.fingerprint, rules, problem.space.bases, problem.resolution
            self._keys.append(_digest(json.dumps(decisive).encode()).decode())
        self._held = path.read_bytes() if path.is_file() else b""
        self._is_begun = self._held.startswith(_HEADER)

    def read(self) -> Iterator[tuple[Question, Answer]]:
        """What earlier runs found out about these days."""
        days: dict[str, list[int]] = {}
        for day, key in enumerate(self._keys):
            days.setdefault(key, []).append(day)
        for line in self._held.splitlines() if self._is_begun else ():
            checksum, _, text = line.partition(b" ")
            if checksum == _digest(text):
                key, limits, prices, plans, *outcome = json.loads(text)
                found = tuple(Found(plan_from(p), cost, tuple(loss)) for p, cost, loss in plans)
                for day in days.get(key, ()):
                    yield Question(day, tuple(limits), tuple(prices)), Answer(found, *outcome)

    def write(self, question: Question, answer: Answer) -> None:
        if not self._is_begun:
            with replacing(self._path) as temporary:
                temporary.write_bytes(_HEADER)
            self._is_begun = True
        plans = [(plan_records(plan), *costs) for plan, *costs in answer.found]
        record: list[Any] = [self._keys[question.day], question.limits, question.prices, plans]
        text = json.dumps([*record, answer.bound, answer.final, answer.proof_s]).encode()
        with self._path.open("ab") as file:
            # The line break comes first, in case a killed run left half a line.
            file.write(b"\n" + _digest(text) + b" " + text)


def _digest(text: bytes) -> bytes:
    return hashlib.sha256(text).hexdigest()[:32].encode()
