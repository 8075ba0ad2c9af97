"""The mixed-fleet benchmarks of Golden et al. (1984) and Taillard (1999)."""

import re
from itertools import islice

from dlrp.instances.draft import Draft
from dlrp.instances.errors import InputError
from dlrp.instances.fields import MAX_TYPES, require_few_places
from dlrp.instances.io.benchmarks.common import add_place, count_of, number_lines, vehicle


def read_mixed_fleet(text: str, draft: Draft) -> str:
    """Fill the draft. Ids are the file's numbers, and the types are T1, T2 and so on."""
    source = draft.source
    places = count_of(text[:4000].split()[0], source) + 1
    require_few_places(places, source)
    after = next(islice(re.finditer(r"\S+", text), 1 + 4 * places, None), None)
    if not after or not 0 < (types := count_of(after[0], source)) <= MAX_TYPES:
        raise InputError(f"{source}: needs 1 to {MAX_TYPES} vehicle types; is it truncated?")
    _, depot, *lines = number_lines(text, [1] + [4] * places + [1] + [5] * types, source)
    if depot[3]:
        draft.faults.append("a depot with a demand is not modelled")
    add_place(draft, "hospitals", depot)
    for row in lines[: places - 1]:
        add_place(draft, "sites", row, delivery_kg=row[3])
    for number, (capacity, cost, per_m, least, most) in enumerate(lines[places:], 1):
        if least:
            draft.faults.append(f"type {number}: a least number of vehicles is not modelled")
        terms = {"id": f"T{number}", "cost": cost, "per_m": per_m, "available": most}
        draft.add("drones", f"type {number}", vehicle(capacity) | terms)
    draft.add("costs", "the vehicles", {"drone": 0, "per_m": 1, "per_kwh": 0})
    return "none"
