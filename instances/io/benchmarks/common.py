"""What the readers of published benchmarks share."""

import re
from collections.abc import Sequence
from itertools import islice
from typing import Any

import numpy as np

from dlrp.instances.draft import Draft
from dlrp.instances.errors import InputError
from dlrp.instances.fields import LARGEST, shown
from dlrp.instances.geometry import Floats, distances_between
from dlrp.instances.instance import DEFAULTS

# The small shifts keep a distance that is whole on paper from being pushed over the edge.
_ROUNDINGS = {
    "nearest": (1, 0.5, np.floor),
    "tenth": (10, 1e-9, np.floor),
    "down": (1, 0.0, np.floor),
    "up": (1, -1e-9, np.ceil),
}
_FREE = ("opening_cost", "turnaround_s", "delivery_kg", "pickup_kg", "service_s")


def vehicle(capacity: float | None, max_trips: int | None = 1) -> dict[str, Any]:
    """A vehicle as a drone, at speed 1 with no battery."""
    own = {"payload_kg": capacity, "speed_m_s": 1, "battery_kwh": None, "max_trips": max_trips}
    return DEFAULTS["drone"] | own


def add_vehicle(
    draft: Draft, capacity: float | None, route_cost: float = 0.0, max_trips: int | None = 1
) -> None:
    """The one type of vehicle, priced by its distance."""
    draft.add("drone", "the vehicle", vehicle(capacity, max_trips))
    draft.add("costs", "the vehicle", {"drone": route_cost, "per_m": 1, "per_kwh": 0})


def add_place(draft: Draft, group: str, node: Sequence[Any], **values: Any) -> None:
    """A depot or customer, from a row that starts with its id and then has x and y, if any.

    What a benchmark does not mention costs nothing and takes no time.
    """
    absent = {name: 0 for name in DEFAULTS[group] if name in _FREE}
    name = str(node[0]).removesuffix(".0")
    position = dict(zip("xy", node[1:3], strict=False))
    draft.add(group, f"node {name}", absent | {"id": name} | position | values)


def round_distances(draft: Draft, convention: str, chosen: str | None) -> None:
    """Round as the user chose, or else as the set does, unless that wipes out the short legs."""
    if (chosen or convention) == "none":
        return
    matrix, whole = draft.matrix, True
    if matrix is None:
        points = np.array([(p["x"], p["y"]) for p in draft.values("hospitals", "sites")])
        matrix, whole = distances_between(points, points, geographic=False), not (points % 1).any()
    # Plans are made of short legs, so the change is measured on each place's shortest.
    rows = np.arange(min(len(matrix), 500))
    legs = rows, np.where(matrix[rows] > 0, matrix[rows], np.inf).argmin(axis=1)
    exact = matrix[legs]
    scale, shift, rounded = _ROUNDINGS[chosen or convention]
    matrix *= scale
    matrix += shift
    np.abs(rounded(matrix, out=matrix), out=matrix)
    matrix /= scale
    change = np.abs(matrix[legs] - exact).sum() / (exact.sum() or 1)
    if not chosen and not whole and (change > 0.3 or (change > 0.1 and exact.mean() < 1)):
        draft.faults.append(
            f"the usual rounding would change the short legs by {change:.0%}; choose with "
            "--rounding none, which keeps them exact, or nearest or tenth"
        )
    elif not chosen and change > (0.1 if whole else 0.005):
        draft.notices.append("distances are rounded as the set does; --rounding none keeps them")
    draft.matrix = matrix


def number_lines(text: str, widths: Sequence[int], source: str) -> list[list[float]]:
    """Exactly one line for each width, with at least so many numbers, of which those are kept."""
    found = islice(re.finditer(r"\S[^\r\n]*", text), len(widths) + 1)
    lines = [line[0][:1000].split() for line in found]
    if len(lines) > len(widths):
        raise InputError(f"{source}: has data that is not modelled: {shown(' '.join(lines[-1]))}")
    rows = [words[:width] for words, width in zip(lines, widths, strict=False)]
    if list(map(len, rows)) != list(widths):
        raise InputError(f"{source}: is truncated, or one of its lines lacks a number")
    return [numbers(words, source).tolist() for words in rows]


def numbers(words: Sequence[str], where: str, most: float = LARGEST) -> Floats:
    """The words as numbers of a usable size."""
    try:
        values = np.array(words, dtype=np.float64)
        if (np.abs(values) <= most).all():
            return values
    except ValueError:
        pass
    if len(words) == 1:
        raise InputError(f"{where}: {shown(words[0])} is not a usable number")
    return np.concatenate([numbers([word], where, most) for word in words])


def count_of(word: str, where: str) -> int:
    """A word as a number of things."""
    (value,) = numbers([word], where)
    if value < 0 or value != int(value):
        raise InputError(f"{where}: {shown(word)} is not a count")
    return int(value)
