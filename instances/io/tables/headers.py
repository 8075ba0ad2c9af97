"""What a header means: its field, its unit, or the field that it nearly names."""

import difflib
import re
import unicodedata
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

from dlrp.instances.fields import FIELDS, GROUPS
from dlrp.instances.io.tables.units import UNITS

_NAMES = {
    "kind": "kind type role category place_type facility_type node_type site_type tipo",
    "id": "id place_id site_id facility_id node_id name place_name site_name facility_name "
    "clinic_name hospital_name nombre nom label place site facility clinic node hospital",
    "x": "x easting x_coord x_coordinate",
    "y": "y northing y_coord y_coordinate",
    "lat": "lat latitude latitud",
    "lon": "lon lng long longitude longitud",
    "position": "position lat_lon lat_lng lat_long latitude_longitude coordinates coords "
    "geo_point gps location",
    "lon_lat": "lon_lat lng_lat long_lat longitude_latitude",
    "delivery_kg": "delivery deliveries delivery_weight demand",
    "pickup_kg": "pickup pickups pickup_weight",
    "ready_s": "ready ready_time ready_at",
    "deliver_by_s": "deliver_by delivery_by delivery_deadline",
    "return_by_s": "return_by return_deadline",
    "service_s": "service service_time",
    "opening_cost": "opening_cost",
    "turnaround_s": "turnaround turnaround_time",
    "max_drones": "max_drones",
    "capacity_kg": "capacity",
    "instance.name": "instance_name",
    "drone.payload_kg": "payload drone_payload",
    "drone.speed_m_s": "speed drone_speed",
    "drone.battery_kwh": "battery drone_battery",
    "drone.battery_kg": "battery drone_battery",
    "costs.drone": "costs_drone drone_cost",
    "costs.per_m": "per_m costs_per_m cost_per_m",
    "costs.per_kwh": "per_kwh costs_per_kwh cost_per_kwh",
    **{
        f"drone.{name}": f"{name} drone_{name}"
        for name in ("alpha_kw_per_kg", "beta_kw", "max_trips")
    },
}
"""The names of each field, without units. Of two for a label or a position, the earlier wins."""
TABLE_FIELDS = tuple(_NAMES)
SETTINGS = tuple(f"{group}.{name}" for group in ("drone", "costs") for name in GROUPS[group])

_HINTS = {
    "deliver_by_s": r"deadline|\bdue\b|latest|deliver\w* (by|before|time)",
    "return_by_s": r"\breturn|back by",
    "delivery_kg": r"deliver|demand|\bdrop|weight|\bload|quantity|\bqty",
    "pickup_kg": r"pick ?up|collect",
    "ready_s": r"\bready|earliest",
    "service_s": r"\bservice|dwell",
    "opening_cost": r"\bcosts?\b",
    "turnaround_s": r"turn ?a?round",
    "max_drones": r"\bdrones\b|fleet",
    "capacity_kg": r"capacity",
}


class Meaning(NamedTuple):
    """A field, the size of its unit if one is stated, and how early its name is listed."""

    field: str
    size: Fraction | None = None
    rank: int = 0


def words(header: str) -> str:
    """A header in lower case with no accents, and single spaces between its words."""
    text = unicodedata.normalize("NFKD", re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", header[:200]))
    bare = "".join(char for char in text if not unicodedata.combining(char))
    return " ".join(re.findall(r"[^\W_]+", bare.casefold()))


def dimension_of(field: str) -> str:
    """What a table's field measures, or nothing if it is not a number."""
    known = FIELDS.get(field.rpartition(".")[2])
    return known.dimension if known else ""


def _spellings() -> dict[str, Meaning]:
    spellings = {}
    for field, names in _NAMES.items():
        units = UNITS.get(dimension_of(field), {})
        for rank, name in enumerate(names.replace("_", "").split()):
            for unit, size in units.items():
                for joint in ("", "in"):
                    spellings[name + joint + unit.replace("_", "")] = Meaning(field, size, rank)
            spellings.setdefault(name, Meaning(field, None, rank))
    return spellings


_SPELLINGS = _spellings()


@lru_cache(maxsize=4096)
def recognised(header: str) -> Meaning | None:
    """The meaning of a header, whatever its case, spaces and brackets."""
    return _SPELLINGS.get(words(header).replace(" ", ""))


def unit_in(header: str, field: str) -> Fraction | None:
    """The size of the unit that ends any header, if it is one of this field's."""
    ending = words(header).split()[-2:]
    units = UNITS.get(dimension_of(field), {})
    return units.get("_".join(ending)) or units.get("".join(ending[-1:]))


def near_misses(header: str) -> tuple[str | None, list[str]]:
    """The field that an unknown header misspells, and those that its words hint at."""
    text = words(header)
    close = difflib.get_close_matches(text.replace(" ", ""), _SPELLINGS, 1, 0.82)
    spelled = _SPELLINGS[close[0]].field if close and len(close[0]) > 3 else None
    return spelled, [field for field, hint in _HINTS.items() if re.search(hint, text)]
