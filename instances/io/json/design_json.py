"""A design as JSON: writing it, reading it, and its schema."""

import math
from collections.abc import Callable, Mapping
from typing import Any, get_args

from dlrp.instances.errors import InputError, require_type
from dlrp.instances.fields import is_number, shown
from dlrp.instances.io.json import json_text
from dlrp.instances.io.output import PathLike, as_path, check_output, replacing
from dlrp.instances.io.source import decode, load
from dlrp.instances.plan import Duty, Plan
from dlrp.instances.results.design import (
    Alternative,
    DayPlan,
    Design,
    DesignStatus,
    Loss,
    Station,
)

DESIGN_FORMAT = "dlrp-design/1"
Record = Mapping[str, Any]


def design_to_json(design: Design) -> str:
    """The text of a design's file."""
    return json_text.dump(
        {
            "format": DESIGN_FORMAT,
            "status": design.status,
            "cost": design.cost,
            "cost_bound": design.cost_bound,
            "gap": design.gap,
            "fixed_cost": design.fixed_cost,
            "outage": design.outage,
            "given": design.given,
            "network": _network_records(design.network),
            "days": [_row_record(day) for day in design.days],
            "sizes": [_row_record(each) for each in design.sizes],
            "single_days": [_row_record(each) for each in design.single_days],
            "losses": [loss._asdict() for loss in design.losses],
            "notes": list(design.notes),
            "run": design.run,
        }
    )


def write_design(design: Design, path: PathLike, force: bool = False) -> None:
    """Save a design as JSON. Only with ``force`` does it replace a file of another kind."""
    require_type("design", design, Design)
    check_output(path, "design", force=force)
    with replacing(path) as temporary:
        temporary.write_text(design_to_json(design), encoding="utf-8")


def read_design(path: PathLike) -> Design:
    """The design in a file. One that is written by hand needs only its ``network``."""
    source = str(path)
    document = json_text.parse(decode(load(as_path(path)), source, []), source, 6_000_000)
    tag = document.get("format", DESIGN_FORMAT) if isinstance(document, dict) else DESIGN_FORMAT
    if tag != DESIGN_FORMAT:
        raise InputError(f"{source}: its format is {shown(tag)}, not {DESIGN_FORMAT!r}")
    try:
        return _design(_checked("the file", document, dict))
    except InputError as error:
        raise InputError(*(f"{source}: {fault}" for fault in error.faults)) from None


def plan_records(plan: Plan) -> list[dict[str, Any]]:
    """A plan as files hold it. ``plan_from`` is the inverse."""
    return [{k: v for k, v in vars(duty).items() if v is not None} for duty in plan]


def plan_from(records: Any) -> Plan:
    """The plan of these records."""
    duties = [_checked("a drone of a plan", each, dict) for each in _checked("plan", records, list)]
    return Plan(tuple(Duty(d.get("hospital"), d.get("trips"), d.get("drone")) for d in duties))


def station_from(record: Record) -> Station:
    """A row of a network."""
    if unknown := sorted(map(str, record.keys() - set(Station._fields))):
        raise InputError(f"network: a row has hospital, drones and drone, but no {unknown[0]!r}")
    hospital = _checked("hospital", record.get("hospital"), str)
    drones: Any = record.get("drones")
    if not (is_number(drones) and 0 <= drones < 1e9 and drones == int(drones)):
        raise InputError(f"network: {hospital} has {shown(drones)} drones; give a whole number")
    return Station(hospital, int(drones), _optional(record, "drone", str))


def _network_records(network: tuple[Station, ...]) -> list[dict[str, Any]]:
    return [{k: v for k, v in row._asdict().items() if v is not None} for row in network]


def _row_record(row: DayPlan | Alternative) -> dict[str, Any]:
    record = row._asdict() | ({"infeasible": True} if row.cost_bound == math.inf else {})
    if isinstance(row, Alternative):
        return record | {"network": _network_records(row.network)}
    return record | {"plan": None if row.plan is None else plan_records(row.plan)}


def _design(document: Record) -> Design:
    if "network" not in document:
        raise InputError("has no 'network', so it is not a design")
    if (status := document.get("status", "partial")) not in get_args(DesignStatus):
        raise InputError(f"status: {shown(status)} is none of {', '.join(get_args(DesignStatus))}")
    return Design(
        status,
        _number(document, "cost"),
        _number(document, "cost_bound"),
        _rows(document, "network", station_from),
        _rows(document, "days", _day),
        _number(document, "fixed_cost"),
        _number(document, "outage") or 0.0,
        bool(_optional(document, "given", bool)),
        _rows(document, "sizes", _alternative),
        _rows(document, "single_days", _alternative),
        _rows(document, "losses", _loss),
        _texts(document, "notes"),
        _optional(document, "run", dict) or {},
    )


def _day(record: Record) -> DayPlan:
    return DayPlan(
        _checked("name", record.get("name"), str),
        _optional(record, "out", str),
        _number(record, "weight") or 0.0,
        _number(record, "cost"),
        _bound(record),
        _optional(record, "orders", int) or 0,
        _texts(record, "missed"),
        None if record.get("plan") is None else plan_from(record["plan"]),
    )


def _alternative(record: Record) -> Alternative:
    return Alternative(
        _rows(record, "network", station_from),
        _number(record, "cost"),
        _bound(record),
        _number(record, "served"),
        _optional(record, "worst_day", str),
        _number(record, "worst_served"),
        _number(record, "worst_cost"),
        _texts(record, "days"),
    )


def _loss(record: Record) -> Loss:
    hospital = _checked("hospital", record.get("hospital"), str)
    numbers = _number(record, "extra_cost"), _number(record, "served")
    return Loss(hospital, *numbers, _texts(record, "unserved"), _number(record, "extra_cost_bound"))


def _bound(record: Record) -> float | None:
    return math.inf if _optional(record, "infeasible", bool) else _number(record, "cost_bound")


def _checked(name: str, value: Any, kind: type) -> Any:
    if not isinstance(value, kind):
        words = {dict: "an object", list: "a list", str: "text", bool: "true or false"}
        raise InputError(f"{name} must be {words.get(kind, 'a whole number')}, not {shown(value)}")
    return value


def _optional(record: Record, key: str, kind: type) -> Any:
    return None if record.get(key) is None else _checked(key, record[key], kind)


def _number(record: Record, key: str) -> float | None:
    if (value := record.get(key)) is not None and not (is_number(value) and abs(value) < 1e300):
        raise InputError(f"{key} must be a finite number, not {shown(value)}")
    return None if value is None else float(value)


def _texts(record: Record, key: str) -> tuple[str, ...]:
    return tuple(_checked(f"each of {key}", x, str) for x in _optional(record, key, list) or ())


def _rows(record: Record, key: str, read: Callable[[Record], Any]) -> tuple[Any, ...]:
    rows = _optional(record, key, list) or ()
    return tuple(read(_checked(f"each row of {key}", row, dict)) for row in rows)


def design_schema() -> dict[str, Any]:
    """The body of the JSON Schema."""

    def rows(properties: dict[str, Any], *required: str) -> dict[str, Any]:
        item = {"type": "object", "properties": properties, "required": list(required)}
        return {"type": "array", "items": item}

    def numbers(*names: str) -> dict[str, Any]:
        return {name: {"type": ["number", "null"]} for name in names}

    text, flag, name = {"type": "string"}, {"type": "boolean"}, {"type": ["string", "null"]}
    texts, count = {"type": "array", "items": text}, {"type": "integer", "minimum": 0}
    network = rows({"hospital": text, "drones": count, "drone": text}, "hospital", "drones")
    duty = {"hospital": text, "drone": text, "trips": {"type": "array", "items": texts}}
    plan = rows(duty, "hospital", "trips") | {"type": ["array", "null"]}
    costs = numbers("cost", "cost_bound") | {"infeasible": flag}
    day = {"name": text, "out": name, "orders": count, "missed": texts, "plan": plan}
    other = {"network": network, "worst_day": name, "days": texts}
    others = rows(other | costs | numbers("served", "worst_served", "worst_cost"), "network")
    loss = {"hospital": text, "unserved": texts} | numbers(
        "extra_cost", "extra_cost_bound", "served"
    )
    properties = {
        "format": {"const": DESIGN_FORMAT},
        "status": {"enum": list(get_args(DesignStatus))},
        **numbers("cost", "cost_bound", "gap", "fixed_cost", "outage"),
        "given": flag,
        "network": network,
        "days": rows(day | costs | numbers("weight"), "name"),
        "sizes": others,
        "single_days": others,
        "losses": rows(loss, "hospital"),
        "notes": texts,
        "run": {"type": "object"},
    }
    return rows(properties, "network")["items"] | {"title": DESIGN_FORMAT}
