"""What the parts of heuristic.py share: one timed run, and its percentages."""

from typing import NamedTuple

from dlrp import generate
from dlrp.bridge.indicators import pairs
from dlrp.heuristic import search
from dlrp.instances.runtime.budget import Budget


class Run(NamedTuple):
    pairs: list
    seconds: float
    generations: int
    steps: int


def compile_first():
    search(generate(6), generations=1, budget=Budget())


def timed_run(instance, seconds, reached=lambda pairs: False, **options):
    """Search for ``seconds``, or until the front's (cost, time) pairs have ``reached`` a target."""
    budget = Budget(seconds, on_front=lambda front: reached(pairs(front)) and budget.stop())
    outcome = search(instance, budget=budget, **options)
    return Run(pairs(outcome.front), budget.elapsed, outcome.generations, outcome.evaluations)


def percent(share):
    return f"{round(100 * share, 3) + 0.0:.3f}%"
