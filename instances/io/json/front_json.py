"""The ``dlrp-front`` format, and the looser JSON fronts of other solvers."""

import math
from collections.abc import Callable
from typing import Any, get_args

from dlrp.instances.draft import faults_in
from dlrp.instances.errors import InputError, require_type
from dlrp.instances.fields import is_number, shown
from dlrp.instances.io.json import json_text
from dlrp.instances.plan import Duty, Plan, TimeMeasure
from dlrp.instances.results.curve import BoundCurve
from dlrp.instances.results.front import Front, Objective, Point, Remedy, Status
from dlrp.instances.variants.compiled import Signature, Versus

_KINDS = {str: "text", list: "a list", dict: "an object", bool: "true or false"}


def front_to_json(front: Front) -> str:
    """The front as a ``dlrp-front`` document, in strict JSON and at full precision."""
    require_type("front", front, Front)
    steps = [step for step in front.lower_bound_curve.steps if min(step) > -math.inf]
    floor = dict(zip(("cost", "value"), front.lower_bound_curve.floor, strict=True))
    extras = {
        "lower_bound_curve": [
            step._asdict() | ({"value": step.time_s} if front.versus else {}) for step in steps
        ],
        "floor": floor if any(floor.values()) else None,
        "better": [_point_record(point) for point in front.better],
        "skipped": list(front.skipped),
        "remedies": [vars(r) | {"plan": _plan_record(r.plan)} for r in front.remedies],
        "notes": list(front.notes),
        "indicators": front.indicators,
        "run": front.run,
    }
    always = ("better",) if front.status == "verified" else ()
    plans = [point.plan for point in (*front.points, *front.better)]
    plans += [remedy.plan for remedy in front.remedies]
    second = front.time_measure != "total" or any(d.drone for plan in plans for d in plan or ())
    third = _needs_third_format(front)
    return json_text.dump(
        {
            "format": f"dlrp-front/{3 if third else 2 if second else 1}",
            "instance": front.instance,
            "objective": front.objective,
            **({"time_measure": front.time_measure} if second or third else {}),
            **({"versus": front.versus} if front.versus else {}),
            **({"variants": [v._asdict() for v in front.variants]} if front.variants else {}),
            "status": front.status,
            "points": [_point_record(point) for point in front.points],
            **{key: value for key, value in extras.items() if value or key in always},
        }
    )


def _needs_third_format(front: Front) -> bool:
    return bool(
        front.status == "relaxed"
        or front.time_measure == "waiting"
        or front.versus
        or front.variants
        or front.run.get("instance_version") == 3
        or any(p.shares or p.missed or p.variables for p in (*front.points, *front.better))
    )


def frame_in(document: Any, source: str) -> Any:
    """The DataFrame that ``to_json`` saved as this document, in any orientation, or ``None``."""
    given = document.get("data", document) if isinstance(document, dict) else document
    members = list(given.values()) if isinstance(given, dict) else given
    columns = None if given is document else document.get("columns")
    kinds = dict if isinstance(given, list) and not columns else dict | list
    if not (isinstance(members, list) and members and all(isinstance(m, kinds) for m in members)):
        return None
    if "points" in document or "sites" in document or any("plan" in m for m in (given, *members)):
        return None
    if len({len(member) for member in members if isinstance(member, list)}) > 1:
        raise InputError(f"{source}: is neither a front nor a table: its lists differ in length")
    import pandas as pd

    try:
        frame = pd.DataFrame(given, columns=columns, dtype=object)
    except (TypeError, ValueError) as error:
        raise InputError(f"{source}: is neither a front nor a table: {error}") from None
    return frame if all(str(label).isdigit() for label in frame.index) else frame.T


def front_from_document(document: Any, source: str) -> Front:
    """A front from a whole document, or from a bare list of points or of (cost, time) pairs."""
    if not isinstance(document, dict):
        document = {"points": document}
    ours = str(document.get("format")).startswith("dlrp-")
    if ours or "points" not in document:
        json_text.require_format(document, json_text.FRONT_FORMAT, source)
    if "points" not in document:
        if "plan" not in document and "cost" not in document:
            raise InputError(f"{source}: is not a front: it has no 'points'")
        document = {"points": [document]}
    try:
        return _front(document, source)
    except InputError:
        if ours or not isinstance(document["points"], list):
            raise
    # Another solver may use our other names for things of its own, so keep only what verify needs.
    stated = ["time_measure", *(["versus"] if document.get("versus") in get_args(Versus) else [])]
    needed = ("cost", "time_s", "time", "plan", *(["value"] if "versus" in stated else []))
    points = [
        {key: point[key] for key in needed if key in point} if isinstance(point, dict) else point
        for point in document["points"]
    ]
    return _front({"points": points} | {key: document.get(key) for key in stated}, source)


def _front(document: dict[str, Any], source: str) -> Front:
    faults: list[str] = []

    def member(key: str, kind: type) -> Any:
        try:
            return _member(document, key, kind) or kind()
        except InputError as error:
            faults.append(str(error))
            return kind()

    def each(key: str, parse: Callable[[Any], Any]) -> tuple[Any, ...]:
        items = []
        for number, item in enumerate(member(key, list), 1):
            try:
                items.append(parse(item))
            except InputError as error:
                faults.append(f"{key} row {number}: {error}")
        return tuple(items)

    # Another solver's word for its status or objective claims nothing here.
    status, objective = document.get("status", ""), document.get("objective", "")
    measure: Any = member("time_measure", str) or "total"
    if measure not in get_args(TimeMeasure):
        faults.append(f"time_measure: {shown(measure)} is not 'total', 'latest' or 'waiting'")
        measure = "total"
    versus: Any = member("versus", str) or None
    if versus not in (None, *get_args(Versus)):
        faults.append(f"versus: {shown(versus)} is not 'variant', 'unmet' or 'worst-unmet'")
        versus = None
    front = Front(
        instance=member("instance", str),
        status=status if status in get_args(Status) else "heuristic",
        objective=objective if objective in get_args(Objective) else "both",
        points=each("points", _point),
        lower_bound_curve=BoundCurve(
            each("lower_bound_curve", _step), _floor(member("floor", dict))
        ),
        better=each("better", _point),
        skipped=each("skipped", _text),
        notes=each("notes", _text),
        indicators=member("indicators", dict),
        run=member("run", dict),
        time_measure=measure,
        remedies=each("remedies", _remedy),
        versus=versus,
        variants=each("variants", _signature),
    )
    if faults:
        raise faults_in(source, faults)
    return front


def _point_record(point: Point) -> dict[str, Any]:
    record: dict[str, Any] = {
        "cost": point.cost,
        "time_s": point.time_s,
        **({} if point.value is None else {"value": point.value}),
        "proven": point.proven,
        "cost_bound": point.cost_bound,
        "gap": point.gap,
    }
    if point.cost_bound == math.inf:
        record["none_so_fast"] = True
    if point.checked is not None:
        record["checked"] = point.checked
    if point.checked is not None or point.violations:
        record["violations"] = point.violations
    if point.legs:
        record["legs"] = point.legs
    if point.shares:
        record["shares"] = point.shares
    if point.variables:
        record["variables"] = dict(point.variables)
    if point.missed:
        record["missed"] = point.missed
    record["plan"] = None if point.plan is None else _plan_record(point.plan)
    return record


def _plan_record(plan: Plan) -> list[dict[str, Any]]:
    return [
        {"hospital": d.hospital, **({"drone": d.drone} if d.drone else {}), "trips": d.trips}
        for d in plan
    ]


def _remedy(record: Any) -> Remedy:
    if not isinstance(record, dict):
        raise InputError(f"must be an object, not {shown(record)}")
    return Remedy(
        overrides=_member(record, "overrides", dict) or {},
        skipped=tuple(map(_text, _member(record, "skipped", list) or ())),
        plan=Plan(tuple(map(_duty, _member(record, "plan", list) or ()))),
    )


def _point(record: Any) -> Point:
    if isinstance(record, list) and len(record) == 2 and not isinstance(record[0], dict):
        record = {"cost": record[0], "time_s": record[1]}
    if not isinstance(record, dict):
        raise InputError(f"must be an object or a [cost, time_s] pair, not {shown(record)}")
    cost = _number(record, "cost")
    time_s = _number(record, "time" if "time" in record and "time_s" not in record else "time_s")
    duties = _member(record, "plan", list)
    value, variables = _number(record, "value"), _member(record, "variables", dict) or {}
    if duties is None and (cost is None or (time_s is None and value is None)):
        raise InputError("needs a 'plan', or both 'cost' and 'time_s'")
    none_so_fast = _member(record, "none_so_fast", bool)
    shares = _member(record, "shares", list) or ()
    return Point(
        cost=math.nan if cost is None else cost,
        time_s=math.nan if time_s is None else time_s,
        plan=None if duties is None else Plan(tuple(map(_duty, duties))),
        proven=bool(_member(record, "proven", bool)),
        cost_bound=math.inf if none_so_fast else _number(record, "cost_bound"),
        checked=_member(record, "checked", bool),
        violations=tuple(map(_text, _member(record, "violations", list) or ())),
        legs=tuple(map(_leg, _member(record, "legs", list) or ())),
        shares=tuple(_number({"shares": s}, "shares") or 0.0 for s in shares),
        value=value,
        variables={name: _number(variables, name) or 0.0 for name in variables},
        missed=tuple(map(_text, _member(record, "missed", list) or ())),
    )


def _signature(record: Any) -> Signature:
    if not isinstance(record, dict) or not {"name", "hash"} <= record.keys():
        raise InputError("must be an object with 'name' and 'hash'")
    return Signature(_text(record["name"]), _text(record["hash"]))


def _floor(record: dict[str, Any]) -> tuple[float, float]:
    """Null is no floor at all."""
    cost, value = (record.get(key, 0.0) for key in ("cost", "value"))
    return (cost if is_number(cost) else -math.inf, value if is_number(value) else -math.inf)


def _duty(record: Any) -> Duty:
    trips = record.get("trips") if isinstance(record, dict) else None
    if not isinstance(trips, list) or "hospital" not in record:
        raise InputError("plan: each drone must be an object with 'hospital' and a list of 'trips'")
    if not all(isinstance(trip, list) for trip in trips):
        raise InputError('plan: each trip must be a list of ids, as in "trips": [["S1", "S2"]]')
    drone = None if record.get("drone") is None else _text(record["drone"])
    return Duty(_text(record["hospital"]), tuple(tuple(map(_text, t)) for t in trips), drone)


def _leg(ends: Any) -> tuple[str, str]:
    if not isinstance(ends, list) or len(ends) != 2:
        raise InputError("legs: each must be a pair of ids")
    return _text(ends[0]), _text(ends[1])


def _step(record: Any) -> tuple[float, float]:
    # Null is infinity, a strong claim, so a field that is merely absent must not pass for it.
    if not isinstance(record, dict) or not {"time_s", "cost_bound"} <= record.keys():
        raise InputError("must be an object with 'time_s' and 'cost_bound'")
    time_s, bound = _number(record, "time_s"), _number(record, "cost_bound")
    return math.inf if time_s is None else time_s, math.inf if bound is None else bound


def _text(value: Any) -> str:
    if type(value) not in (str, int):
        raise InputError(f"{shown(value)} must be text")
    return str(value).encode("utf-8", "replace").decode()


def _number(record: dict[str, Any], key: str) -> float | None:
    value = record.get(key)
    if value is None:
        return None
    if not is_number(value) or not abs(value) < 1e300:
        raise InputError(f"{key}: {shown(value)} is not a finite number")
    return float(value)


def _member(record: dict[str, Any], key: str, kind: type) -> Any:
    value = record.get(key)
    if value is not None and not isinstance(value, kind):
        raise InputError(f"{key}: must be {_KINDS[kind]}, not {shown(value)}")
    return value
