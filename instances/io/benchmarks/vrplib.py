"""VRPLIB files: capacitated routing (CVRP), and simultaneous pickup and delivery (VRPSPD)."""

import re
from typing import Any

import numpy as np

from dlrp.instances.errors import InputError, TooLargeError
from dlrp.instances.fields import require_few_places, shown
from dlrp.instances.geometry import Floats, distances_between
from dlrp.instances.io.benchmarks.common import add_place, add_vehicle, count_of, numbers
from dlrp.instances.io.draft import Draft

_TYPES = ("CVRP", "ACVRP", "VRPSPD")
_KEYWORDS = (
    *("NAME", "COMMENT", "TYPE", "DIMENSION", "CAPACITY", "VEHICLES", "DISTANCE", "SERVICE_TIME"),
    *("EDGE_WEIGHT_TYPE", "EDGE_WEIGHT_FORMAT", "NODE_COORD_TYPE", "DISPLAY_DATA_TYPE"),
)
_WIDTHS = {"NODE_COORD": 2, "DEMAND": 1, "SERVICE_TIME": 1, "PICKUP_AND_DELIVERY": 6}
_SECTIONS = (*_WIDTHS, "EDGE_WEIGHT", "DEPOT", "DISPLAY_DATA")
_ROUNDINGS = {"EUC_2D": (0.5, np.floor), "FLOOR_2D": (0.0, np.floor), "CEIL_2D": (0.0, np.ceil)}
_TRIANGLES = {"LOWER_ROW": 0, "UPPER_ROW": 0, "LOWER_DIAG_ROW": 1, "UPPER_DIAG_ROW": 1}
"""The formats that give half of the matrix, and whether each has the diagonal."""
_NEVER = 10_000_000
"""The latest time that LKH-3 files give to a node without a deadline."""


def is_vrplib(text: str) -> bool:
    """Whether the text starts with VRPLIB's keywords."""
    found = re.findall(rf"^[ \t]*({'|'.join(_KEYWORDS)})[ \t]*:", text[:4000], re.M | re.I)
    return len(found) > 1 or bool(re.match(r"\s*NAME\s*:", text))


def read_vrplib(text: str, draft: Draft) -> None:
    """Fill the draft. Ids are the file's node numbers."""
    source = draft.source
    if size := re.search(r"^\s*DIMENSION\s*:\s*(\d{1,18})", text[:4000], re.M | re.I):
        require_few_places(int(size[1]), source)
    keywords, sections = _split(text, draft)
    _refuse_unmodelled(keywords, sections, draft)
    count = count_of(keywords["DIMENSION"], f"{source}: DIMENSION")
    require_few_places(count, source)
    tables = {
        name: _node_table(sections[name], count, width, f"{source}: {name}_SECTION")
        for name, width in _WIDTHS.items()
        if name in sections
    }
    depot = _depot(sections["DEPOT"], count, source)
    order = [depot, *(node for node in range(count) if node != depot)]
    matrix = _matrix(keywords, sections, tables, count, source)
    draft.matrix = matrix[np.ix_(order, order)] if depot else matrix
    draft.name = keywords.get("NAME") or draft.name

    def keyword(name: str) -> float | None:
        return numbers([keywords[name]], f"{source}: {name}")[0] if name in keywords else None

    add_vehicle(draft, keyword("CAPACITY"))
    columns = _columns(tables, depot, np.full(count, keyword("SERVICE_TIME") or 0.0), draft)
    for node in order:
        values: dict[str, Any] = {"id": str(node + 1)}
        if "NODE_COORD" in tables:
            values["x"], values["y"] = tables["NODE_COORD"][node]
        if node == depot:
            add_place(draft, "hospitals", "the depot", max_drones=keyword("VEHICLES"), **values)
        else:
            values |= {name: column[node] for name, column in columns.items()}
            add_place(draft, "sites", f"node {node + 1}", **values)


def _split(text: str, draft: Draft) -> tuple[dict[str, str], dict[str, list[str]]]:
    """The keywords, and the lines of each section.

    The rest of vrplib's parser drops node numbers and depends on the line breaks in a matrix.
    """
    from vrplib.parse.parse_utils import text2lines
    from vrplib.parse.parse_vrplib import group_specifications_and_sections

    if text.count("\n") > 3_000_000:
        raise TooLargeError(f"{draft.source}: has more than 3,000,000 lines")
    lines = text2lines(text)
    # vrplib would take a name or comment that holds "EOF" for the end of the file.
    free = [line for line in lines[:20] if re.match(r"(NAME|COMMENT)\s*:", line, re.I)]
    try:
        specifications, blocks = group_specifications_and_sections(
            [line for line in lines if line not in free]
        )
    except (ValueError, RuntimeError) as error:
        raise InputError(f"{draft.source}: is truncated or damaged: {error}") from None
    keywords: dict[str, str] = {}
    for key, _, value in (line.partition(":") for line in free + specifications):
        key = key.strip().upper()
        if key in keywords and key != "COMMENT":
            draft.faults.append(f"{key} is given twice")
        keywords[key] = value.strip()
    sections = {block[0].strip(" \t:").removesuffix("_SECTION"): block[1:] for block in blocks}
    if len(sections) < len(blocks):
        draft.faults.append("a section is given twice")
    return keywords, sections


def _refuse_unmodelled(keywords: dict[str, str], sections: dict[str, Any], draft: Draft) -> None:
    features = [shown(key) for key in keywords if key not in _KEYWORDS]
    features += [shown(f"{name}_SECTION") for name in sections if name not in _SECTIONS]
    choices = {
        "TYPE": _TYPES,
        "EDGE_WEIGHT_TYPE": (*_ROUNDINGS, "EXPLICIT"),
        "EDGE_WEIGHT_FORMAT": (*_TRIANGLES, "FULL_MATRIX", "FUNCTION"),
    }
    for key, known in choices.items():
        if keywords.get(key, known[0]) not in known:
            features.append(f"{key} {shown(keywords[key])} (only {', '.join(known)})")
    if numbers([keywords.get("DISTANCE", "0")], f"{draft.source}: DISTANCE")[0]:
        features.append("DISTANCE, a limit on the length of a route,")
    if {"DEMAND", "PICKUP_AND_DELIVERY"} <= sections.keys():
        features.append("DEMAND_SECTION beside PICKUP_AND_DELIVERY_SECTION")
    draft.faults += [f"{feature} is not modelled" for feature in features]
    draft.stop_on_faults()
    explicit = keywords.get("EDGE_WEIGHT_TYPE") == "EXPLICIT"
    paired = keywords.get("TYPE") == "VRPSPD" or "PICKUP_AND_DELIVERY" in sections
    loads = "PICKUP_AND_DELIVERY" if paired else "DEMAND"
    needed = ("EDGE_WEIGHT" if explicit else "NODE_COORD", loads, "DEPOT")
    missing = [key for key in ("DIMENSION", "CAPACITY", "EDGE_WEIGHT_TYPE") if key not in keywords]
    missing += [f"{name}_SECTION" for name in needed if name not in sections]
    if missing:
        raise InputError(f"{draft.source}: is truncated, or lacks {', '.join(missing)}")


def _stream(lines: list[str], size: int, where: str) -> Floats:
    """Exactly so many numbers, whatever the line breaks."""
    values, filled = np.empty(size), 0
    for line in lines:
        words = line.split(maxsplit=size - filled)
        if filled + len(words) > size:
            raise InputError(f"{where}: has more than the {size:,} numbers that DIMENSION implies")
        values[filled : filled + len(words)] = numbers(words, where)
        filled += len(words)
    if filled < size:
        raise InputError(f"{where}: is truncated: it has {filled:,} of {size:,} numbers")
    return values


def _node_table(lines: list[str], count: int, width: int, where: str) -> Floats:
    """A row for each node, in the order of their numbers."""
    table = _stream(lines, count * (width + 1), where).reshape(count, width + 1)
    table = table[np.argsort(table[:, 0])]
    if not np.array_equal(table[:, 0], np.arange(1, count + 1)):
        raise InputError(f"{where}: must list each of the nodes 1 to {count} once")
    return table[:, 1:]


def _depot(lines: list[str], count: int, source: str) -> int:
    where = f"{source}: DEPOT_SECTION"
    depots = [k for k in numbers(" ".join(lines[:99]).split(maxsplit=99)[:99], where) if k != -1]
    if len(depots) > 1:
        raise InputError(f"{where}: more than one depot is not modelled in VRPLIB files")
    if not depots or depots[0] not in range(1, count + 1):
        raise InputError(f"{where}: must name one of the nodes 1 to {count}; is it truncated?")
    return int(depots[0]) - 1


def _matrix(
    keywords: dict[str, str],
    sections: dict[str, list[str]],
    tables: dict[str, Floats],
    count: int,
    source: str,
) -> Floats:
    kind, layout = keywords["EDGE_WEIGHT_TYPE"], keywords.get("EDGE_WEIGHT_FORMAT", "")
    where = f"{source}: EDGE_WEIGHT_SECTION"
    if kind in _ROUNDINGS:
        if "EDGE_WEIGHT" in sections:
            raise InputError(f"{where}: needs EDGE_WEIGHT_TYPE EXPLICIT, not {kind}")
        shift, rounded = _ROUNDINGS[kind]
        matrix = distances_between(tables["NODE_COORD"], tables["NODE_COORD"], geographic=False)
        matrix += shift
        return rounded(matrix, out=matrix)
    if layout == "FULL_MATRIX":
        return _stream(sections["EDGE_WEIGHT"], count * count, where).reshape(count, count)
    if layout not in _TRIANGLES:
        raise InputError(f"{where}: needs an EDGE_WEIGHT_FORMAT")
    half = np.tri(count, k=_TRIANGLES[layout] - 1, dtype=bool)
    half = half if layout.startswith("LOWER") else half.T
    matrix = np.zeros((count, count))
    matrix[half] = matrix.T[half] = _stream(sections["EDGE_WEIGHT"], int(half.sum()), where)
    return matrix


def _columns(
    tables: dict[str, Floats], depot: int, service: Floats, draft: Draft
) -> dict[str, Floats]:
    """The fields of the sites, by node."""
    service[depot] = 0.0
    columns = {"service_s": tables["SERVICE_TIME"][:, 0] if "SERVICE_TIME" in tables else service}
    if "DEMAND" in tables:
        columns["delivery_kg"] = tables["DEMAND"][:, 0]
    else:
        _, earliest, latest, visit, pickup, delivery = tables["PICKUP_AND_DELIVERY"].T
        columns |= {"delivery_kg": delivery, "pickup_kg": pickup, "ready_s": earliest}
        if visit.any():
            columns["service_s"] = visit
        if latest.any() and (latest != _NEVER).any():
            columns["deliver_by_s"] = latest
            columns["return_by_s"] = np.full(len(latest), latest[depot])
    at_depot = [name for name in columns if "_by_" not in name and columns[name][depot]]
    draft.faults += [f"a depot with its own {name} is not modelled" for name in at_depot]
    return columns
