"""The options of a run: checked all at once, with what each implies filled in."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Literal, get_args

from dlrp.instances.errors import InputError
from dlrp.instances.results.claims import RESOLUTION
from dlrp.instances.results.front import Objective

Method = Literal["auto", "exact", "heuristic"]
Formulation = Literal["paper", "compact", "trips"]
Algorithm = Literal["memetic", "paper", "moeadd", "idbea"]

DEFAULT_SECONDS = {"auto": 60.0, "exact": math.inf, "heuristic": 10.0}
FINEST_RESOLUTION = 1e-6
"""The rules themselves hold only to this, so no finer claim could be true."""


@dataclass(frozen=True)
class Settings:
    """What a run will do. ``None`` marks a stage that is left out, or the absence of a limit."""

    method: Method
    formulation: Formulation | None
    algorithm: Algorithm | None
    objective: Objective
    time_limit: float | None
    generations: int | None
    seed: int
    threads: int | None
    solver: str
    resolution: float


def settle(
    *,
    method: Method | None = None,
    formulation: Formulation | None = None,
    algorithm: Algorithm | None = None,
    objective: Objective = "both",
    time_limit: float | None = None,
    generations: int | None = None,
    seed: int = 0,
    threads: int | None = None,
    warm_start: bool = True,
    solver: str = "highs",
    resolution: float = RESOLUTION,
) -> Settings:
    """The settings that the options of ``solve`` amount to. Raises one error for all faults."""
    solver = str(solver).strip().lower()
    if method is None:
        alone = algorithm is not None and solver == "highs" and warm_start
        method = "exact" if formulation else "heuristic" if alone else "auto"
    faults = [
        *_choice("method", method, get_args(Method)),
        *_choice("formulation", formulation or "trips", get_args(Formulation)),
        *_choice("algorithm", algorithm or "memetic", get_args(Algorithm)),
        *_choice("objective", objective, get_args(Objective)),
        *_whole("the number of generations", 1 if generations is None else generations, 1, 10**12),
        *_whole("the number of threads", 1 if threads is None else threads, 1, 1024),
        *_whole("the seed", seed, 0, 2**32 - 1),
        *_conflicts(method, formulation, solver, warm_start),
    ]
    if time_limit is not None and not (isinstance(time_limit, Real) and time_limit > 0):
        faults.append(f"the time limit is {time_limit!r}; it must be a number of seconds above 0")
    if method == "heuristic" and time_limit == math.inf and generations is None:
        faults.append("the heuristic needs a finite time limit or a number of generations")
    if not (isinstance(resolution, Real) and FINEST_RESOLUTION <= resolution < math.inf):
        least = f"{FINEST_RESOLUTION:g}"
        faults.append(f"the resolution is {resolution!r}; it must be finite and at least {least}")
    if faults:
        raise InputError(*faults)

    if time_limit is None:
        time_limit = math.inf if method == "heuristic" and generations else DEFAULT_SECONDS[method]
    if method != "heuristic" and not formulation:
        formulation = "trips" if solver == "highs" else "compact"
    return Settings(
        method=method,
        formulation=formulation or None,
        algorithm=(algorithm or "memetic") if warm_start else None,
        objective=objective,
        time_limit=float(time_limit) if time_limit < math.inf else None,
        generations=None if generations is None else int(generations),
        seed=int(seed),
        threads=None if threads is None else int(threads),
        solver=solver,
        resolution=float(resolution),
    )


def _choice(name: str, value: object, choices: tuple[str, ...]) -> Iterator[str]:
    if value not in choices:
        yield f"the {name} is {value!r}; it must be {', '.join(choices[:-1])} or {choices[-1]}"


def _whole(name: str, value: object, least: int, most: int) -> Iterator[str]:
    if not (isinstance(value, Integral) and least <= int(value) <= most):
        yield f"{name} is {value!r}; it must be a whole number from {least} to {most:,}"


def _conflicts(
    method: Method, formulation: Formulation | None, solver: str, warm_start: bool
) -> Iterator[str]:
    if method == "heuristic" and (formulation or solver != "highs" or not warm_start):
        yield (
            "the heuristic method proves nothing, so a formulation, a solver and leaving out the "
            "warm start do not apply to it; choose the exact or the auto method"
        )
    elif formulation == "trips" and solver != "highs":
        yield f"the trips formulation runs on HiGHS only; with {solver}, choose compact or paper"
