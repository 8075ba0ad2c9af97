"""The options of a run: checked all at once, with what each implies filled in."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from numbers import Integral, Real
from pathlib import Path
from typing import Any, Literal, get_args

from dlrp.bridge.arguments import require_flags
from dlrp.bridge.own_algorithm import Function, OwnAlgorithm
from dlrp.instances.errors import InputError
from dlrp.instances.plan import TimeMeasure
from dlrp.instances.results.claims import Resolution
from dlrp.instances.results.front import Objective
from dlrp.instances.variants.sources import Source, VariantSource, load
from dlrp.instances.variants.unmet import BUILT_IN

Method = Literal["auto", "exact", "heuristic"]
Formulation = Literal["paper", "compact", "trips", "subsets"]
Algorithm = Literal["memetic", "paper", "moeadd", "idbea"]
AnyAlgorithm = Algorithm | str | Function | OwnAlgorithm
"""One of ours, ``MODULE:FUNCTION``, or a function."""

DEFAULT_SECONDS = {"auto": 60.0, "exact": math.inf, "heuristic": 10.0}
FINEST_RESOLUTION = 1e-6
"""The rules themselves hold only to this, so no finer claim could be true."""


@dataclass(frozen=True)
class Settings:
    """What a run will do. ``None`` marks a stage that is left out, no limit, or the default.

    With ``free_choice`` the user named no formulation, so a quicker one may stand in for ``trips``.
    """

    method: Method
    formulation: Formulation | None
    algorithm: str | OwnAlgorithm | None
    objective: Objective
    time_limit: float | None
    generations: int | None
    seed: int
    threads: int | None
    solver: str
    resolution: float | Resolution | None
    time_measure: TimeMeasure
    free_choice: bool
    variants: tuple[Source, ...] = ()
    versus: str | None = None

    @property
    def code_files(self) -> list[Path]:
        """The files of the user's own code, which no output may replace."""
        own = self.algorithm.files if isinstance(self.algorithm, OwnAlgorithm) else ()
        return [*own, *(source.path for source in self.variants if source.path)]


def settle(
    *,
    method: Method | None = None,
    formulation: Formulation | None = None,
    algorithm: AnyAlgorithm | None = None,
    objective: Objective = "both",
    time_measure: TimeMeasure | None = None,
    time_limit: float | None = None,
    generations: int | None = None,
    seed: int = 0,
    threads: int | None = None,
    warm_start: bool = True,
    solver: str = "highs",
    resolution: float | Resolution | None = None,
    variant: VariantSource = None,
    versus: str | None = None,
) -> Settings:
    """The settings that the options of ``solve`` amount to. Raises one error for all faults."""
    require_flags(warm_start=warm_start)
    if not isinstance(solver, str):
        raise InputError(f"the solver is {solver!r}; it must be a name, such as highs or scip")
    solver, algorithm = solver.strip().lower(), as_algorithm(algorithm)
    if method is None:
        alone = algorithm is not None and solver == "highs" and warm_start
        method = "exact" if formulation is not None else "heuristic" if alone else "auto"
    own = isinstance(algorithm, OwnAlgorithm)
    faults = [
        *_choice("method", method, get_args(Method)),
        *_choice("objective", objective, get_args(Objective)),
        *_whole("the number of generations", 1 if generations is None else generations, 1, 10**12),
        *_whole("the number of threads", 1 if threads is None else threads, 1, 1024),
        *_whole("the seed", seed, 0, 2**32 - 1),
    ]
    for name, value, known in (
        ("formulation", formulation, get_args(Formulation)),
        ("algorithm", None if own else algorithm, (*get_args(Algorithm), "MODULE:FUNCTION")),
        ("time measure", time_measure, get_args(TimeMeasure)),
        ("second objective (versus)", versus, BUILT_IN),
    ):
        faults += () if value is None else _choice(name, value, known)
    faults += () if faults else _conflicts(method, formulation, solver, warm_start)
    if time_limit is not None and not (isinstance(time_limit, Real) and time_limit > 0):
        faults.append(f"the time limit is {time_limit!r}; it must be a number of seconds above 0")
    counted = generations is not None and not own  # a user's function knows only seconds
    if not faults and method == "heuristic" and time_limit == math.inf and not counted:
        faults.append("the heuristic needs a finite time limit or a number of generations")
    if resolution is not None and not _is_resolution(resolution):
        least = f"{FINEST_RESOLUTION:g}"
        faults.append(f"the resolution is {resolution!r}; it must be finite and at least {least}")
    if faults:
        raise InputError(*faults)

    if time_limit is None:
        time_limit = math.inf if method == "heuristic" and counted else DEFAULT_SECONDS[method]
    if free_choice := method != "heuristic" and not formulation:
        formulation = "trips" if solver == "highs" else "compact"
    require_one_second(versus, time_measure)
    variants = load(variant)
    if formulation in ("paper", "compact"):
        require_no_trip_cost(variants, f"the {formulation} formulation")
    return Settings(
        method=method,
        formulation=formulation,
        algorithm=(algorithm or "memetic") if warm_start else None,
        objective=objective,
        time_limit=float(time_limit) if time_limit < math.inf else None,
        generations=None if generations is None else int(generations),
        seed=int(seed),
        threads=None if threads is None else int(threads),
        solver=solver,
        resolution=_as_resolution(resolution),
        time_measure=time_measure or "total",
        free_choice=free_choice,
        variants=variants,
        versus=versus,
    )


def require_one_second(versus: str | None, time_measure: TimeMeasure | None) -> None:
    """Refuse another measure of time beside what takes the place of time."""
    if versus and time_measure not in (None, "total"):
        other = "the variant sets model.versus" if versus == "variant" else f"--versus is {versus}"
        raise InputError(
            f"there can be only one second objective, but {other} and --time-measure is "
            f"{time_measure}"
        )


def require_no_trip_cost(variants: Iterable[Source], user: str) -> None:
    """Refuse a rule about one trip, which no fixed model can hold."""
    for source in variants:
        if source.trip_cost:
            raise InputError(
                f"{source.where(source.trip_cost)}: {user} cannot hold a trip_cost; solve with "
                "the trips formulation, on highs, or with the heuristic"
            )


def as_algorithm(given: Any) -> Any:
    """An ``OwnAlgorithm`` for a function or ``MODULE:FUNCTION``, and anything else as it is."""
    own = callable(given) or (isinstance(given, str) and ":" in given)
    return OwnAlgorithm.of(given) if own else given


def _is_resolution(given: Any) -> bool:
    """Whether it is one number, or a pair for cost and time."""
    pair = given if isinstance(given, tuple | list) else (given, given)
    numbers = len(pair) == 2 and all(isinstance(v, Real) and 0 < float(v) < math.inf for v in pair)
    return numbers and pair[1] >= FINEST_RESOLUTION


def _as_resolution(given: Any) -> float | Resolution | None:
    return (
        Resolution(*map(float, given))
        if isinstance(given, tuple | list)
        else given and float(given)
    )


def _choice(name: str, value: object, choices: tuple[str, ...]) -> Iterator[str]:
    if not isinstance(value, str) or value not in choices:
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
    elif formulation in ("trips", "subsets") and solver != "highs":
        yield f"{formulation} takes no other solver; with {solver}, choose compact or paper"
