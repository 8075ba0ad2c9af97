"""What a header means: its field, its unit, or the field that it nearly names."""

import difflib
import re
import unicodedata
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

from dlrp.instances.fields import FIELDS, GROUPS, parted, stem
from dlrp.instances.units import UNITS

_NAMES = {
    "kind": "kind type role category place_type facility_type node_type site_type tipo",
    "id": "id place_id site_id facility_id node_id name place_name site_name facility_name "
    "clinic_name hospital_name nombre nom label site facility clinic node hospital "
    "feature_id",
    "x": "x easting x_coord x_coordinate coord_x point_x",
    "y": "y northing y_coord y_coordinate coord_y point_y",
    "lat": "lat latitude latitud",
    "lon": "lon lng long longitude longitud",
    "position": "position coordinates coords geo_point gps location geometry geom wkt",
    "lat_lon": "lat_lon lat_lng lat_long latitude_longitude",
    "lon_lat": "lon_lat lng_lat long_lat longitude_latitude",
    "delivery_kg": "delivery deliveries delivery_weight demand",
    "pickup_kg": "pickup pickups pickup_weight",
    "ready_s": "ready ready_time ready_at",
    "deliver_by_s": "deliver_by delivery_by delivery_deadline",
    "return_by_s": "return_by return_deadline",
    "service_s": "service service_time",
    "release_s": "release release_time released_at",
    "hospitals": "hospitals allowed_hospitals",
    "delivery_ride_s": "delivery_ride delivery_ride_time",
    "pickup_ride_s": "pickup_ride pickup_ride_time",
    "miss_wait_s": "miss_wait",
    **{name: name for name in ("place", "group", "priority", "miss_cost")},
    **{name: name for name in ("min_drones", "max_drones", "opening_cost")},
    "turnaround_s": "turnaround turnaround_time",
    "capacity_kg": "capacity",
    "instance.name": "instance_name",
    "instance.start_time": "start_time instance_start_time",
    "instance.max_open_hospitals": "max_open_hospitals instance_max_open_hospitals",
    "wind.speed_m_s": "wind_speed",
    "wind.from_deg": "wind_from wind_direction",
    "drone.range_km": "drone_range",
    "drone.loaded_range_km": "loaded_range drone_loaded_range",
    "drone.reserve": "drone_reserve",
    "drone.takeoff_s": "drone_takeoff",
    "drone.available": "drone_available drones_available",
    "drone.hospitals": "drone_hospitals",
    "drone.from_s": "drone_from",
    "drone.until_s": "drone_until",
    "drone.payload_kg": "payload drone_payload",
    "drone.speed_m_s": "speed drone_speed",
    "drone.battery_kwh": "battery drone_battery",
    "drone.battery_kg": "battery drone_battery",
    "costs.drone": "costs_drone drone_cost",
    "costs.per_m": "per_m costs_per_m cost_per_m drone_per_m",
    "costs.per_kwh": "per_kwh costs_per_kwh cost_per_kwh",
    **{
        f"drone.{name}": f"{name} drone_{name}"
        for name in ("alpha_kw_per_kg", "beta_kw", "max_trips", "power_exponent")
    },
}
"""The names of each field, without units. Of two for a label or a position, the earlier wins."""
TABLE_FIELDS = tuple(_NAMES)

_EXACT = re.compile(
    rf"(?s)drone\.(cost|per_m)|drones\..+\.({'|'.join(GROUPS['drones'])})|(drone\.|drones\..+\.)?"
    r"extra\..+"
)
"""The keys that count only as they are spelt."""
_WHEN = r"^(?!.*\b(date|year|valid|dist|distance|km)\b).*\b"
_HINTS = {
    "deliver_by_s": r"dead ?line|\bdue|\blate(st)?\b|deliver\w* (by|before|time)|window|\btw|slot"
    r"|cut ?off|\bsla\b|\beta\b|arriv|(need|requir)\w* (by|at)|time limit|max\w* time|plazo|delai"
    rf"|frist|{_WHEN}(clos(e|es|ing)|end|until|before|to time|time to$)\b",
    "return_by_s": r"\breturn|back by|expir|shelf life|viab",
    "ready_s": rf"\bready|\bearl(y|iest)|{_WHEN}(opens?|opening (time|hours?)|start|after|from)\b",
    "release_s": r"releas|\bpack(ed|ing)|dispatch|depart(s?\b|ure)",
    "delivery_kg": r"deliver|demand|\bdrop|weight|\bload|quantity|\bqty|\bpeso|poids|gewicht",
    "pickup_kg": r"pick ?up|collect|backhaul",
    "service_s": r"\bservice|dwell|unload|handling|duration|(stop|visit) time",
    "delivery_ride_s": r"\brid(e|ing)\b|cold chain",
    "priority": r"priorit|urgency",
    "miss_cost": r"penalt|courier|\bmiss(ed)?\b",
    "opening_cost": r"\bcosts?\b",
    "turnaround_s": r"turn ?a?round|reload|recharg|swap",
    "max_drones": r"\bdrones\b|fleet|vehicles",
    "capacity_kg": r"capacity|\bstock\b",
    "drone.payload_kg": r"payload",
    "drone.speed_m_s": r"(?<!wind )speed",
    "drone.battery_kwh": r"batter",
    "drone.range_km": r"(^|(max|flight|drone) )range",
    "wind.speed_m_s": r"\bwind\b",
    "hospitals": r"hospital|depot|\bhub|\bbase|(serve|supplie)d (by|from)",
}
"""Words by which a header that is not known may still state a rule."""
_SYNONYMS = {
    "deliver_by_s": r"(deadline|due|latest|tw (late|end))( time| date)?",
    "ready_s": r"(earliest|opens|tw (early|start))( time)?",
    "opening_cost": r"(fixed|setup) cost",
}

_CAMEL = r"(?<=[a-z]{2})(?=[A-Z])|(?<=[A-Z][a-z])(?=[A-Z]$)"


class Meaning(NamedTuple):
    """A field, the size of its unit if one is stated, and how early its name is listed."""

    field: str
    size: Fraction | None = None
    rank: int = 0


def words(header: str) -> str:
    """A header in lower case with no accents, and single spaces between its words."""
    text = unicodedata.normalize("NFKD", re.sub(_CAMEL, " ", header[:200]))
    text = re.sub(r"['’]s\b", "s", text).replace("%", " pct")
    bare = "".join(char for char in text if not unicodedata.combining(char))
    return " ".join(re.findall(r"[^\W_]+", bare.casefold()))


def dimension_of(field: str) -> str:
    """What a table's field measures, or nothing if it is not a number."""
    known = FIELDS.get(stem(parted(field)[1]))
    return known.dimension if known and known.dimension != "text" else ""


def _key(text: str) -> str:
    """Words run together, but for a last letter: ``service s`` has a unit, ``services`` has not."""
    return re.sub(r"[ _](?!.$)", "", text).replace("_", " ")


def _spellings() -> dict[str, Meaning]:
    spellings = {}
    for field, names in _NAMES.items():
        units = UNITS.get(dimension_of(field), {})
        for rank, name in enumerate(names.split()):
            for unit, size in units.items():
                for joint in ("_", "_in_"):
                    spellings[_key(name + joint + unit)] = Meaning(field, size, rank)
            spellings.setdefault(_key(name), Meaning(field, None, rank))
    return spellings


_SPELLINGS = _spellings()


@lru_cache(maxsize=4096)
def recognised(header: str) -> Meaning | None:
    """The meaning of a header, whatever its case, spaces and brackets."""
    if _EXACT.fullmatch(header):
        return Meaning(header, Fraction(1))
    return _SPELLINGS.get(_key(words(header)))


def unit_in(header: str, dimension: str) -> Fraction | None:
    """The size of a unit of this dimension that ends a header, or stands in brackets in it."""
    units = UNITS.get(dimension, {})
    for text in (header, *re.findall(r"[(\[](.*?)[)\]]", header[:200])):
        ending = words(text).split()[-2:]
        if size := units.get("_".join(ending)) or units.get("".join(ending[-1:])):
            return size
    return None


def meant(header: str) -> str | None:
    """The field that an unknown header misspells, or names in other words."""
    text = words(re.sub(r"[(\[].*", "", header[:200]))
    close = difflib.get_close_matches(_key(text), _SPELLINGS, 1, 0.82)
    close = [name for name in close if "ride" not in name or "rid" in text]  # not "pickup time"
    named = [field for field, synonyms in _SYNONYMS.items() if re.fullmatch(synonyms, text)]
    return next(iter(named + [_SPELLINGS[name].field for name in close if len(name) > 3]), None)


def resembled(header: str) -> list[str]:
    """The field that an unknown header may mean, and those that its words hint at."""
    hinted = [field for field, hint in _HINTS.items() if re.search(hint, words(header))]
    return [*filter(None, [meant(header)]), *hinted]
