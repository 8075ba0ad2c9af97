"""The multi-trip drone benchmark of Cheng, Adulyasak and Rousseau (2020)."""

import re

from dlrp.instances.draft import Draft
from dlrp.instances.errors import InputError
from dlrp.instances.fields import require_few_places, shown
from dlrp.instances.instance import DEFAULTS
from dlrp.instances.io.benchmarks.common import add_place, count_of, numbers

_DRONE = {"payload_kg": 1.5, "speed_m_s": 1, "battery_kg": 1.5, "battery_kwh": 0.27}
_COLUMNS = ["node", "x_coor", "y_coor", "demand", "readytime", "duetime"]


def read_cheng(text: str, draft: Draft) -> str:
    """Fill the draft. Ids are the file's node numbers."""
    source = draft.source
    top = re.match(r"\s*CustNum\s+(\S+)\s+DroneNum\s+(\S+)\s+([^\r\n]*)", text, re.I)
    if not top:
        raise InputError(f"{source}: expected CustNum, DroneNum and a header; is it truncated?")
    count = count_of(top[1], f"{source}: CustNum")
    require_few_places(count + 1, source)
    if top[3][:200].lstrip("# ").lower().split() != _COLUMNS:
        raise InputError(f"{source}: the columns must be {' '.join(_COLUMNS)}, not {shown(top[3])}")
    wanted = (count + 2) * len(_COLUMNS)
    words = text[top.end() :].split(maxsplit=wanted)
    if len(words) != wanted:
        problem = "is truncated" if len(words) < wanted else "has too many values"
        raise InputError(f"{source}: {problem}: CustNum {count} needs {count + 2} rows of 6")
    depot, *customers, last = numbers(words, source).reshape(-1, len(_COLUMNS)).tolist()
    if depot[1:] != last[1:]:
        draft.faults.append("the last row must repeat the depot; is the file truncated?")
    if depot[3] or depot[4]:
        draft.faults.append("a depot with a Demand or a ReadyTime is not modelled")
    draft.add("drone", "the drone", DEFAULTS["drone"] | _DRONE)
    draft.add("costs", "the costs", {"drone": 0, "per_m": 1, "per_kwh": 360})
    fleet = count_of(top[2], f"{source}: DroneNum")
    add_place(draft, "hospitals", depot, max_drones=fleet)
    for row in customers:
        times = {"ready_s": row[4], "deliver_by_s": row[5], "return_by_s": depot[5]}
        add_place(draft, "sites", row, delivery_kg=row[3], **times)
    return "none"
