"""JSON Schemas of the file formats, for editors and for programs in other languages."""

from typing import Any, get_args

from dlrp.instances.errors import InputError
from dlrp.instances.fields import CLOCKED, GROUPS, MAX_PLACES, MAX_TYPES, shown
from dlrp.instances.instance import DEFAULTS
from dlrp.instances.io.json.design_json import design_schema
from dlrp.instances.io.json.json_text import FRONT_FORMAT, INSTANCE_FORMAT, LABELS
from dlrp.instances.plan import TimeMeasure
from dlrp.instances.results.front import Objective, Status
from dlrp.instances.variants.compiled import Versus

Schema = dict[str, Any]
_ID = {"type": "string", "minLength": 1}
_CLOCK = r"\d[:h]\d\d|[mM]\.?$"
_NO_NUMBERS: dict[str, tuple[list[str], Schema]] = {
    "ids": (["array"], {"items": _ID}),
    "text": (["string"], {"minLength": 1}),
    "clock": (["string"], {"pattern": _CLOCK}),
    "mapping": (["object"], {}),
}


def schema(kind: str) -> Schema:
    """The JSON Schema (draft 2020-12) of an ``"instance"``, a ``"front"`` or a ``"design"``."""
    bodies = {"instance": _instance, "front": _front, "design": design_schema}
    if not isinstance(kind, str) or kind not in bodies:
        raise InputError(f"there is no schema of {shown(kind)}; choose from {', '.join(bodies)}")
    body = bodies[kind]()
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **body}


def _object(properties: Schema, *required: str, **more: Any) -> Schema:
    return {"type": "object", "properties": properties, "required": list(required), **more}


def _list(items: Schema, **more: Any) -> Schema:
    return {"type": "array", "items": items, **more}


def _group(group: str) -> Schema:
    properties = {}
    for name, field in GROUPS[group].items():
        kinds = ["integer" if field.dimension == "count" else "number"]
        limits: Schema = {"minimum": field.least, "maximum": field.most}
        kinds, limits = _NO_NUMBERS.get(field.dimension, (kinds, limits))
        if name in CLOCKED:
            kinds, limits = [*kinds, "string"], limits | {"pattern": _CLOCK}
        nullable = field.optional or (DEFAULTS[group][name] == 0 and group != "wind")
        properties[name] = {
            "description": field.meaning,
            "type": [*kinds, "null"] if nullable else kinds[0],
            **limits,
            "default": DEFAULTS[group][name],
        }
    return properties


def _zone() -> Schema:
    point = _list({"type": "number"}, minItems=2, maxItems=2, description="[x, y] or [lon, lat]")
    radius = {"type": "number", "exclusiveMinimum": 0}
    return _object(
        {"id": _ID, "polygon": _list(point, minItems=3), "centre": point, "radius_m": radius},
        additionalProperties=False,
        oneOf=[{"required": ["polygon"]}, {"required": ["centre", "radius_m"]}],
    )


def _places(group: str) -> Schema:
    place = _object(
        {"id": _ID, **_group(group)},
        "id",
        additionalProperties=False,
        dependentRequired={"x": ["y"], "y": ["x"], "lat": ["lon"], "lon": ["lat"]},
    )
    return _list(place, minItems=1, maxItems=MAX_PLACES - 1)


def _instance() -> Schema:
    drone_type = _object({"id": _ID, **_group("drones")}, "id", additionalProperties=False)
    metres = {"type": ["number", "null"], "minimum": 0, "description": "null cannot be flown"}
    properties = {
        "$schema": {"type": "string"},
        "format": {"enum": LABELS[INSTANCE_FORMAT]},
        "name": {"type": "string", "minLength": 1},
        "drone": _object(_group("drone"), additionalProperties=False),
        "costs": _object(_group("costs"), additionalProperties=False),
        "hospitals": _places("hospitals"),
        "sites": _places("sites"),
        "distances_m": _list(_list(metres), type=["array", "null"]),
        "drones": _list(drone_type, maxItems=MAX_TYPES),
        "wind": _object(_group("wind"), "speed_m_s", additionalProperties=False),
        "no_fly": _list(_zone()),
        **_group("instance"),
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
    duty = _object(
        {"hospital": text, "drone": text, "trips": _list(_list(text))}, "hospital", "trips"
    )
    point = _object(
        {
            **dict.fromkeys(("cost", "time_s", "value", "cost_bound", "gap"), number),
            **dict.fromkeys(("proven", "checked", "none_so_fast"), flag),
            **dict.fromkeys(("violations", "missed"), _list(text)),
            "variables": {"type": "object", "additionalProperties": {"type": "number"}},
            "legs": _list(_list(text, minItems=2, maxItems=2)),
            "shares": _list({"type": "number"}),
            "plan": _list(duty, type=["array", "null"]),
        },
        anyOf=[{"required": keys} for keys in (["plan"], ["cost", "time_s"], ["cost", "value"])],
    )
    step = _object(
        {"time_s": number, "value": number, "cost_bound": number},
        "time_s",
        "cost_bound",
        description="No plan with a time of at most time_s costs less. Null is infinity.",
    )
    remedy = _object({"overrides": {"type": "object"}, "skipped": _list(text), "plan": _list(duty)})
    properties = {
        "format": {"enum": LABELS[FRONT_FORMAT]},
        "instance": text,
        "objective": {"enum": list(get_args(Objective))},
        "status": {"enum": list(get_args(Status))},
        "points": _list(point),
        "lower_bound_curve": _list(step),
        "better": _list(point),
        "skipped": _list(text),
        "time_measure": {"enum": list(get_args(TimeMeasure))},
        "versus": {"enum": list(get_args(Versus))},
        "variants": _list(_object({"name": text, "hash": text}, "name", "hash")),
        "floor": _object({"cost": number, "value": number}),
        "remedies": _list(remedy),
        "notes": _list(text),
        "indicators": {"type": "object"},
        "run": {"type": "object"},
    }
    return _object(properties, "points", title=FRONT_FORMAT)
