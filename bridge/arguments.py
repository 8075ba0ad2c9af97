"""The instance and the front that ``solve`` and ``verify`` take, as objects or as files."""

from collections.abc import Iterable
from math import nan
from os import PathLike
from typing import Any

from dlrp.instances import read, read_front
from dlrp.instances.errors import InputError
from dlrp.instances.instance import Instance
from dlrp.instances.plan import Plan
from dlrp.instances.results.front import Front, Point

InstanceSource = Instance | str | PathLike[str]
FrontSource = Front | str | PathLike[str] | Iterable[Point | Plan | tuple[float, float]]


def as_instance(source: InstanceSource) -> Instance:
    """The instance itself, or the one in a file or bundled example."""
    return source if isinstance(source, Instance) else read(source)


def as_front(source: FrontSource) -> Front:
    """The front itself, the one in a file, or one made of points, plans or (cost, time) pairs."""
    if isinstance(source, Front):
        return source
    if isinstance(source, str | PathLike):
        return read_front(source)
    try:
        items = [source] if isinstance(source, Plan) else source
        return Front("", "heuristic", tuple(_as_point(item) for item in items))
    except (TypeError, ValueError):
        raise InputError(
            "a front must be a Front, a file, or a list of points, plans or (cost, time) pairs"
        ) from None


def _as_point(item: Point | Plan | tuple[float, float]) -> Point:
    if isinstance(item, Point):
        return item
    if isinstance(item, Plan):
        return Point(nan, nan, item)
    cost, time_s = item
    return Point(float(cost), float(time_s))


def listed(values: Any) -> list[Any]:
    """The values as a list, where one alone may stand for a list of one."""
    alone = isinstance(values, str | PathLike) or not isinstance(values, Iterable)
    return [values] if alone else list(values)
