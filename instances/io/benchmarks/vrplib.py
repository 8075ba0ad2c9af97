"""VRPLIB files: capacities, time windows, several trips, and pickups with deliveries."""

import re
from typing import Any

import numpy as np

from dlrp.instances.draft import Draft
from dlrp.instances.errors import InputError, TooLargeError
from dlrp.instances.fields import LARGEST, require_few_places, shown
from dlrp.instances.geometry import Floats
from dlrp.instances.io.benchmarks.common import add_place, add_vehicle, count_of, numbers

_PAIRED = ("VRPSPD", "MVRPB", "VRPSPDTW")
_TIMED = ("VRPTW", "CVRPTW", "MTVRPTW", "MTVRPTWR", "MDVRPTW")
"""The types whose published values cut each distance down to one decimal."""
_TYPES = ("CVRP", "ACVRP", "DCVRP", "MDVRP", *_PAIRED, *_TIMED)
KEYWORDS = (
    *("NAME", "COMMENT", "TYPE", "DIMENSION", "CAPACITY", "VEHICLES", "DISTANCE", "SERVICE_TIME"),
    *("EDGE_WEIGHT_TYPE", "EDGE_WEIGHT_FORMAT", "NODE_COORD_TYPE", "DISPLAY_DATA_TYPE", "SCALE"),
)
_NODE_SECTIONS = {
    "NODE_COORD": ("x", "y"),
    "DEMAND": ("delivery_kg",),
    "PICKUP_AND_DELIVERY": (
        *("unused", "ready_s", "deliver_by_s", "service_s", "pickup_kg", "delivery_kg"),
    ),
    "SERVICE_TIME": ("service_s",),
    "RELEASE_TIME": ("release_s",),
    "TIME_WINDOW": ("ready_s", "deliver_by_s"),
}
_OF_VEHICLES = ("VEHICLES_DEPOT", "VEHICLES_RELOAD_DEPOT")
_SECTIONS = (*_NODE_SECTIONS, *_OF_VEHICLES, "EDGE_WEIGHT", "DEPOT", "DISPLAY_DATA")
_ROUNDINGS = {
    "EUC_2D": "nearest",
    "FLOOR_2D": "down",
    "CEIL_2D": "up",
    "EXACT_2D": "none",
    "EXPLICIT": "none",
}
_TRIANGLES = {"LOWER_ROW": 0, "UPPER_ROW": 0, "LOWER_DIAG_ROW": 1, "UPPER_DIAG_ROW": 1}
"""The formats that give half of the matrix, and whether each has the diagonal."""
_NEVER = 10_000_000
"""The latest time that LKH-3 files give to a node without a deadline."""


def read_vrplib(text: str, draft: Draft) -> str:
    """Fill the draft. Ids are the file's node numbers."""
    source = draft.source
    if size := re.search(r"^\s*DIMENSION\s*:\s*(\d{1,18})", text[:4000], re.M | re.I):
        require_few_places(int(size[1]), source)
    keywords, sections = _split(text, draft)
    _refuse_unmodelled(keywords, sections, draft)
    count = count_of(keywords["DIMENSION"], f"{source}: DIMENSION")
    require_few_places(count, source)

    def keyword(name: str) -> float | None:
        return numbers([keywords[name]], f"{source}: {name}")[0] if name in keywords else None

    fleets = _fleets(sections, count, keyword("VEHICLES"), draft)
    depots = list(fleets)
    columns = {"service_s": np.full(count, keyword("SERVICE_TIME") or 0.0)}
    columns["service_s"][depots] = 0
    for name, held in _NODE_SECTIONS.items():
        if name in sections:
            table = _node_table(sections[name], count, len(held), f"{source}: {name}_SECTION")
            given = zip(held, table.T, strict=True)
            columns |= {key: c for key, c in given if c.any() or key not in columns}
    if "PICKUP_AND_DELIVERY" in sections:
        columns["service_s"][depots] = 0  # these sets repeat the customers' time, and do not use it
    order = [*depots, *(node for node in range(count) if node not in fleets)]
    if keywords["EDGE_WEIGHT_TYPE"] == "EXPLICIT":
        matrix = _matrix(keywords.get("EDGE_WEIGHT_FORMAT"), sections["EDGE_WEIGHT"], count, source)
        draft.matrix = matrix[np.ix_(order, order)] if order != sorted(order) else matrix
    draft.name = keywords.get("NAME") or draft.name
    kind, reloads = keywords.get("TYPE", ""), sections.get("VEHICLES_RELOAD_DEPOT")
    if reloads is not None and len({line.split()[0] for line in reloads}) != keyword("VEHICLES"):
        draft.faults.append("a fleet of which only some vehicles reload is not modelled")
    if reloads is not None and len(depots) > 1:
        draft.faults.append("reloading beside several depots is not modelled")
    one_trip = reloads is None and not kind.startswith("MT")
    add_vehicle(draft, keyword("CAPACITY"), max_trips=1 if one_trip else None)
    position = [columns.pop(axis) for axis in "xy" if axis in columns]
    fields = _site_fields(columns, depots, keyword("DISTANCE"), one_trip, draft)
    for node in order:
        row = (node + 1, *(axis[node] for axis in position))
        if node in fleets:
            add_place(draft, "hospitals", row, max_drones=fleets[node])
        else:
            add_place(draft, "sites", row, **{name: c[node] for name, c in fields.items()})
    rounding = _ROUNDINGS[keywords["EDGE_WEIGHT_TYPE"]]
    return "tenth" if rounding == "nearest" and kind in _TIMED else rounding


def _split(text: str, draft: Draft) -> tuple[dict[str, str], dict[str, list[str]]]:
    """The keywords, wherever they stand, and the lines of each section."""
    if text.count("\n") > 3_000_000:
        raise TooLargeError(f"{draft.source}: has more than 3,000,000 lines")
    keywords: dict[str, str] = {}
    sections: dict[str, list[str]] = {}
    block = None
    for line in filter(None, map(str.strip, text.splitlines())):
        if line == "EOF":
            break
        if heading := re.match(r"([A-Za-z]\w*?)(?:(_SECTION)\b\s*:?|\s*:)(.*)", line[:1000]):
            name, value = heading[1].upper(), heading[3].strip()
            if name in (sections if heading[2] else keywords) and name != "COMMENT":
                draft.faults.append(f"{name}{heading[2] or ''} is given twice")
            if heading[2]:
                block = sections[name] = [value] if value else []
            else:
                block, keywords[name] = None, value
        elif line[0] != "#":
            if block is None:
                raise InputError(f"{draft.source}: is damaged: {shown(line)} is in no section")
            block.append(line)
    return keywords, sections


def _refuse_unmodelled(keywords: dict[str, str], sections: dict[str, Any], draft: Draft) -> None:
    features = [shown(key) for key in keywords if key not in KEYWORDS]
    features += [shown(f"{name}_SECTION") for name in sections if name not in _SECTIONS]
    choices = {
        "TYPE": _TYPES,
        "EDGE_WEIGHT_TYPE": tuple(_ROUNDINGS),
        "EDGE_WEIGHT_FORMAT": (*_TRIANGLES, "FULL_MATRIX", "FUNCTION"),
    }
    for key, known in choices.items():
        if keywords.get(key, known[0]) not in known:
            features.append(f"{key} {shown(keywords[key])} (only {', '.join(known)})")
    explicit = keywords.get("EDGE_WEIGHT_TYPE", "EXPLICIT") == "EXPLICIT"
    if "EDGE_WEIGHT" in sections and not explicit:
        features.append("EDGE_WEIGHT_SECTION without EDGE_WEIGHT_TYPE EXPLICIT")
    if {"DEMAND", "PICKUP_AND_DELIVERY"} <= sections.keys():
        features.append("DEMAND_SECTION beside PICKUP_AND_DELIVERY_SECTION")
    draft.faults += [f"{feature} is not modelled" for feature in features]
    draft.stop_on_faults()
    paired = keywords.get("TYPE") in _PAIRED or "PICKUP_AND_DELIVERY" in sections
    loads = "PICKUP_AND_DELIVERY" if paired else "DEMAND"
    needed = ["EDGE_WEIGHT" if "EDGE_WEIGHT_TYPE" in keywords and explicit else "NODE_COORD"]
    needed += [loads, "DEPOT", *(["TIME_WINDOW"] if keywords.get("TYPE") in _TIMED else [])]
    missing = [key for key in ("DIMENSION", "CAPACITY", "EDGE_WEIGHT_TYPE") if key not in keywords]
    missing += [f"{name}_SECTION" for name in needed if name not in sections]
    if missing:
        raise InputError(f"{draft.source}: is truncated, or lacks {', '.join(missing)}")


def _stream(lines: list[str], size: int, where: str, most: float = np.inf) -> Floats:
    """Exactly so many numbers, whatever the line breaks."""
    values, filled = np.empty(size), 0
    for line in lines:
        words = line.split(maxsplit=size - filled)
        if filled + len(words) > size:
            raise InputError(f"{where}: has more than the {size:,} numbers that DIMENSION implies")
        values[filled : filled + len(words)] = numbers(words, where, most)
        filled += len(words)
    if filled < size:
        raise InputError(f"{where}: is truncated: it has {filled:,} of {size:,} numbers")
    return values


def _node_table(lines: list[str], count: int, width: int, where: str) -> Floats:
    """A row for each node, in the order of their numbers."""
    table = _stream(lines, count * (width + 1), where, LARGEST).reshape(count, width + 1)
    table = table[np.argsort(table[:, 0])]
    if not np.array_equal(table[:, 0], np.arange(1, count + 1)):
        raise InputError(f"{where}: must list each of the nodes 1 to {count} once")
    return table[:, 1:]


def _fleets(
    sections: dict[str, list[str]], count: int, vehicles: float | None, draft: Draft
) -> dict[int, float | None]:
    """The position of each depot among the nodes, and its number of vehicles."""
    where = f"{draft.source}: DEPOT_SECTION"
    words = " ".join(sections["DEPOT"][:count]).split(maxsplit=count)[:count]
    depots = [node for node in numbers(words, where) if node != -1]
    if not depots or not set(depots) <= set(range(1, count + 1)):
        raise InputError(f"{where}: must name one of the nodes 1 to {count}; is it truncated?")
    if "VEHICLES_DEPOT" not in sections:
        if vehicles and len(depots) > 1:
            raise InputError(f"{where}: more than one depot needs a VEHICLES_DEPOT_SECTION")
        return {int(node) - 1: vehicles for node in depots}
    lines, where = sections["VEHICLES_DEPOT"], f"{draft.source}: VEHICLES_DEPOT_SECTION"
    homes = _node_table(lines, len(lines), 1, where)[:, 0].tolist()
    if not set(homes) <= set(depots) or vehicles not in (None, len(homes)):
        raise InputError(f"{where}: must give each of the VEHICLES one of the depots")
    draft.vehicles = tuple(f"{node:.0f}" for node in homes)
    return {int(node) - 1: homes.count(node) for node in depots}


def _matrix(layout: str | None, lines: list[str], count: int, source: str) -> Floats:
    where = f"{source}: EDGE_WEIGHT_SECTION"
    if layout == "FULL_MATRIX":
        return _stream(lines, count * count, where).reshape(count, count)
    if layout not in _TRIANGLES:
        raise InputError(f"{where}: needs an EDGE_WEIGHT_FORMAT")
    half = np.tri(count, k=_TRIANGLES[layout] - 1, dtype=bool)
    half = half if layout.startswith("LOWER") else half.T
    matrix = np.zeros((count, count))
    matrix[half] = matrix.T[half] = _stream(lines, int(half.sum()), where)
    return matrix


def _site_fields(
    columns: dict[str, Floats],
    depots: list[int],
    longest: float | None,
    one_trip: bool,
    draft: Draft,
) -> dict[str, Floats]:
    """The fields of the sites, by node. The depot's deadline and ``longest`` limit each return."""
    fields = {name: column for name, column in columns.items() if name != "unused"}
    closing = np.inf
    if (latest := fields.pop("deliver_by_s", None)) is not None and {*latest} - {0, _NEVER}:
        fields["deliver_by_s"], closing = latest, latest[depots[0]]
        if (latest[depots] != closing).any():
            draft.faults.append("depots that close at different times are not modelled")
    if longest and longest < closing:
        # Without waiting, a route's length and its return are one.
        if not one_trip or any(fields[name].any() for name in {"ready_s", "release_s"} & {*fields}):
            draft.faults.append("DISTANCE beside ready times or several trips is not modelled")
        closing = longest
    if closing < np.inf:
        fields["return_by_s"] = np.full(len(fields["service_s"]), closing)
    own = (name for name, column in fields.items() if column[depots].any() and "_by_" not in name)
    draft.faults += [f"a depot with its own {name} is not modelled" for name in own]
    return fields
