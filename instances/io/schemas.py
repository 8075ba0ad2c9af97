"""JSON Schemas of the two file formats, for editors and for programs in other languages."""

from typing import Any, get_args

from dlrp.instances.errors import InputError
from dlrp.instances.fields import GROUPS, MAX_PLACES, shown
from dlrp.instances.io.draft import DEFAULTS
from dlrp.instances.io.json_text import FRONT_FORMAT, INSTANCE_FORMAT
from dlrp.instances.results.front import Objective, Status

Schema = dict[str, Any]


def schema(kind: str) -> Schema:
    """The JSON Schema (draft 2020-12) of an ``"instance"`` or a ``"front"``."""
    if kind not in ("instance", "front"):
        raise InputError(f"there is no schema of {shown(kind)}; choose from instance, front")
    body = _instance() if kind == "instance" else _front()
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **body}


def _object(properties: Schema, *required: str, **more: Any) -> Schema:
    return {"type": "object", "properties": properties, "required": list(required), **more}


def _list(items: Schema, **more: Any) -> Schema:
    return {"type": "array", "items": items, **more}


def _group(group: str) -> Schema:
    properties = {}
    for name, field in GROUPS[group].items():
        kind = "integer" if field.dimension == "count" else "number"
        properties[name] = {
            "description": field.meaning,
            "type": [kind, "null"] if field.optional or group == "sites" else kind,
            "minimum": field.least,
            "maximum": field.most,
            "default": DEFAULTS[group][name],
        }
    return properties


def _places(group: str) -> Schema:
    place = _object(
        {"id": {"type": "string", "minLength": 1}, **_group(group)},
        "id",
        additionalProperties=False,
        dependentRequired={"x": ["y"], "y": ["x"], "lat": ["lon"], "lon": ["lat"]},
    )
    return _list(place, minItems=1, maxItems=MAX_PLACES - 1)


def _instance() -> Schema:
    properties = {
        "$schema": {"type": "string"},
        "format": {"const": INSTANCE_FORMAT},
        "name": {"type": "string", "minLength": 1},
        "drone": _object(_group("drone"), additionalProperties=False),
        "costs": _object(_group("costs"), additionalProperties=False),
        "hospitals": _places("hospitals"),
        "sites": _places("sites"),
        "distances_m": _list(_list({"type": "number", "minimum": 0}), type=["array", "null"]),
    }
    located = [
        {"properties": {group: {"items": {"required": pair}} for group in ("hospitals", "sites")}}
        for pair in (["x", "y"], ["lat", "lon"])
    ]
    return _object(
        properties,
        "hospitals",
        "sites",
        title=INSTANCE_FORMAT,
        additionalProperties=False,
        anyOf=[*located, {"required": ["distances_m"]}],
    )


def _front() -> Schema:
    text, flag, number = {"type": "string"}, {"type": "boolean"}, {"type": ["number", "null"]}
    duty = _object({"hospital": text, "trips": _list(_list(text))}, "hospital", "trips")
    point = _object(
        {
            **dict.fromkeys(("cost", "time_s", "cost_bound", "gap"), number),
            **dict.fromkeys(("proven", "checked", "none_so_fast"), flag),
            "violations": _list(text),
            "legs": _list(_list(text, minItems=2, maxItems=2)),
            "plan": _list(duty, type=["array", "null"]),
        },
        anyOf=[{"required": ["plan"]}, {"required": ["cost", "time_s"]}],
    )
    step = _object(
        {"time_s": number, "cost_bound": number},
        "time_s",
        "cost_bound",
        description="No plan with a time of at most time_s costs less. Null is infinity.",
    )
    properties = {
        "format": {"const": FRONT_FORMAT},
        "instance": text,
        "objective": {"enum": list(get_args(Objective))},
        "status": {"enum": list(get_args(Status))},
        "points": _list(point),
        "lower_bound_curve": _list(step),
        "better": _list(point),
        "skipped": _list(text),
        "notes": _list(text),
        "indicators": {"type": "object"},
        "run": {"type": "object"},
    }
    return _object(properties, "points", title=FRONT_FORMAT)
