"""Routing with time windows, in the format of Solomon (1987) and of Gehring and Homberger."""

import re

from dlrp.instances.draft import Draft
from dlrp.instances.errors import InputError
from dlrp.instances.fields import MAX_PLACES, require_few_places, shown
from dlrp.instances.io.benchmarks.common import add_place, add_vehicle, numbers

TOP = re.compile(r"^[ \t]*(?:VEHICLES?\s+)?NUMBER\s+CAPACITY\s", re.I | re.M)
_HEADER = re.compile(r"\s*(\S+)\s+(\S+)\s+(?:CUSTOMERS?\s+)?(CUST[^\r\n]*)", re.I)
_COLUMNS = "CUST NO. XCOORD. YCOORD. DEMAND READY TIME DUE DATE SERVICE TIME"


def read_solomon(text: str, draft: Draft) -> str:
    """Fill the draft. Ids are the file's numbers, and the first row is the depot."""
    source, top = draft.source, TOP.search(text)
    header = top and _HEADER.match(text, top.end())
    if not header:
        raise InputError(f"{source}: expected the vehicles and then a header; is it truncated?")
    if re.sub(r"\W", "", header[3][:200].upper()) != re.sub(r"\W", "", _COLUMNS):
        raise InputError(f"{source}: the columns must be {_COLUMNS}, not {shown(header[3])}")
    words = text[header.end() :].split(maxsplit=7 * MAX_PLACES)
    require_few_places(-(-len(words) // 7), source)
    if not words or len(words) % 7:
        raise InputError(f"{source}: each row needs 7 numbers; is the file truncated?")
    fleet, capacity = numbers([header[1], header[2]], f"{source}: the vehicles")
    depot, *customers = numbers(words, source).reshape(-1, 7).tolist()
    if depot[3] or depot[4] or depot[6]:
        draft.faults.append("a depot with a DEMAND, a READY TIME or a SERVICE TIME is not modelled")
    add_vehicle(draft, capacity)
    add_place(draft, "hospitals", depot, max_drones=fleet)
    for row in customers:
        demand, ready, due, service = row[3:]
        times = {"ready_s": ready, "deliver_by_s": due, "return_by_s": depot[5]}
        add_place(draft, "sites", row, delivery_kg=demand, service_s=service, **times)
    return "tenth"
