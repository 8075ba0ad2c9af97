"""What the public functions take, in any of its forms. A wrong type is an ``InputError``."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from math import isnan, nan
from os import PathLike
from pathlib import Path
from reprlib import repr as brief
from typing import Any, TypeGuard

import numpy as np

from dlrp.instances import doubts
from dlrp.instances.errors import InputError
from dlrp.instances.instance import Instance
from dlrp.instances.io.output import as_path
from dlrp.instances.loading import read
from dlrp.instances.numbering import fitted
from dlrp.instances.plan import Duty, Plan
from dlrp.instances.results.front import Front, Point

InstanceSource = Instance | str | PathLike[str]
FrontSource = Front | str | PathLike[str] | Iterable[Point | Plan | tuple[float, float]]
Folder = str | PathLike[str] | None


def as_instance(
    source: InstanceSource, accept: doubts.Accept = None, hidden: str | None = None
) -> Instance:
    """The instance itself, or the one in a file or bundled example, with no doubt left open."""
    instance = source if isinstance(source, Instance) else read(source, hidden=hidden)
    instance = instance if accept is None else doubts.settle(instance, accept)
    doubts.require_settled(instance)
    return instance


def files_among(*given: Any) -> list[Path]:
    """The arguments that name a file, which no output may then replace."""
    return [as_path(each) for each in given if isinstance(each, str | PathLike)]


def as_front(
    source: FrontSource, instance: Instance | None = None, hidden: str | None = None
) -> Front:
    """The front itself, the one in a file or DataFrame, or one made of points, plans or pairs."""
    if isinstance(source, Front):
        return source if instance is None else fitted(source, instance)
    if _is_read(source):
        from dlrp.instances.io.front_files import read_front

        return read_front(source, instance, hidden=hidden)
    try:
        items: Any = [source] if isinstance(source, Plan | Point) else source
        return Front("", "heuristic", tuple(_as_point(item) for item in items))
    except (TypeError, ValueError):
        raise InputError(
            "a front must be a Front, a file, or a list of points, plans or (cost, time) pairs"
        ) from None


def as_runs(source: FrontSource, instance: Instance, hidden: str | None) -> list[Front]:
    """As ``as_front``, but a file or DataFrame may hold several runs."""
    from dlrp.instances.io.front_files import read_runs

    if _is_read(source):
        return read_runs(source, instance, hidden=hidden)
    return [as_front(source, instance)]


def by_time(front: Front) -> Front:
    """The front without the values of another objective, where time is the second."""
    if any(p.plan is None and p.value is not None and isnan(p.time_s) for p in front):
        raise InputError(
            "the front has a value in place of time_s; say what it is with --versus or --variant"
        )
    return replace(front, points=tuple(replace(point, value=None) for point in front))


def as_plans(given: Any) -> list[Plan]:
    """The plans in a plan, a front, or a list of plans or points."""
    try:
        return [_as_plan(item) for item in ([given] if isinstance(given, Plan | Point) else given)]
    except (TypeError, ValueError, KeyError):
        raise InputError(f"expected a list of dlrp.Plan, not {brief(given)}") from None


def as_folder(given: Folder) -> Path | None:
    """The path of a folder for results, if there is to be one."""
    if given is not None and not isinstance(given, str | PathLike):
        raise InputError(f"out must be the path of a folder, not {brief(given)}")
    return None if given is None else as_path(given)


def make_folder(path: Path) -> None:
    """Create a folder unless it is there."""
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from error


def as_listener(name: str, given: Any) -> Any:
    """The callback, or one that does nothing."""
    if given is not None and not callable(given):
        raise InputError(f"{name} must be a function, not {brief(given)}")
    return given or (lambda _: None)


def require_flags(**flags: Any) -> None:
    """Refuse what is neither true nor false: the text "no" would count as yes."""
    if wrong := [
        n for n, v in flags.items() if v is not None and not isinstance(v, int | np.bool_)
    ]:
        raise InputError(*(f"{n} is {brief(flags[n])}; it must be True or False" for n in wrong))


def listed(values: Any) -> list[Any]:
    """The values as a list, where one alone may stand for a list of one."""
    alone = isinstance(values, str | bytes | PathLike | Front) or hasattr(values, "columns")
    return list(values) if isinstance(values, Iterable) and not alone else [values]


def distinct_names(names: Iterable[str]) -> list[str]:
    """The names, with a number after each that has come before."""
    taken: dict[str, None] = {}
    for name in names:
        free, number = name, 1
        while free in taken:
            number += 1
            free = f"{name} ({number})"
        taken[free] = None
    return list(taken)


def _is_read(source: object) -> TypeGuard[PathLike[str]]:
    return isinstance(source, str | PathLike) or hasattr(source, "itertuples")


def _as_point(item: Any) -> Point:
    if isinstance(item, Point):
        return item
    if isinstance(item, Plan):
        return Point(nan, nan, _as_plan(item))
    if isinstance(item, str):
        raise TypeError
    cost, time_s = item
    return Point(float(cost), float(time_s))


def _as_plan(item: Any) -> Plan:
    """A plan, a point's plan, or a list of duties, which may be written as in a front's JSON."""
    given: Any = item.plan if isinstance(item, Point) else item
    duties = [Duty(**duty) if isinstance(duty, Mapping) else duty for duty in given]
    if not all(isinstance(duty, Duty) for duty in duties):
        raise TypeError
    ids = [name for duty in duties for trip in ([duty.hospital], *duty.trips) for name in trip]
    if not all(isinstance(name, str) for name in ids):
        raise TypeError
    return Plan(tuple(duties))
