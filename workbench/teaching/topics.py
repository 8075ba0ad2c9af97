"""From what a reader types to an equation: a number, a row's name, a rule, a field or a word."""

import re
from numbers import Integral

from dlrp.instances.errors import InputError
from dlrp.instances.fields import shown, suggestion
from dlrp.teaching.catalogue import CATALOGUE, Key

_NAMES: dict[Key, str] = {
    1: "opening_cost, drone cost",
    2: "per_m, per_kwh, distance",
    3: "cost, price",
    4: "energy, rule 14, power_exponent, power, wind, takeoff, take-off, takeoff_s, "
    "battery_kg, alpha_kw_per_kg, beta_kw",
    5: "time, total, time measure",
    6: "rule 6, hospital, location",
    8: "rule 1, rule 17, miss_cost, visit, site, route",
    9: "flow, flow conservation",
    14: "delivery, delivery_kg",
    15: "pickup, pickup_kg, sample",
    16: "rule 2, load, weight, payload_kg",
    20: "drone, fleet, reuse, duty",
    21: "rule 3, rule 16, place, speed, speed_m_s, service, service_s, clock, big-M, trip",
    22: "turnaround_s",
    23: "rule 4, deadline, deliver_by_s, time window, due",
    24: "return, return_by_s",
    27: "rule 5, battery_kwh, range, range_km, loaded_range_km, reserve",
    28: "binary",
    31: "objective, front, Pareto, epsilon",
    37: "cost_weight",
    "rule6_drones_per_hospital": "max_drones",
    "rule7_ready_time": "ready_s, wait, waiting",
    "rule8_hospital_capacity": "capacity_kg, stock",
    "rule9_trips_per_drone": "max_trips",
    "no_instant_cycles": "subtour",
    "rule10_release_time": "release_s",
    "rule11_drones_available": "type, drone type, mixed fleet",
    "rule12_least_drones": "min_drones",
    "rule12_open_hospitals": "max_open_hospitals",
    "rule13_allowed_hospitals": "district",
    "forbidden_legs": "no_fly, no-fly zone, zone, airspace",
    "latest_return": "makespan, last return",
    "rule15_delivery_ride": "delivery_ride_s, cold chain",
    "rule15_pickup_ride": "pickup_ride_s",
    "rule18_drone_shifts": "from_s, until_s",
}
"""Other names for an equation, beside the words of its title and of its meaning."""


def find(topic: object) -> list[Key]:
    """The equations on a topic, the most fitting first."""
    if isinstance(topic, str) and (number := re.fullmatch(r"\D{0,11}?(-?\d{1,9})", topic.strip())):
        topic = topic if "rule" in topic.lower() else int(number[1])
    if isinstance(topic, Integral) and not isinstance(topic, bool) and topic in CATALOGUE:
        return [int(topic)]
    if not isinstance(topic, str) or not re.search(r"\w", topic):
        advice = "give a whole number from 1 to 37, or a word such as battery"
        raise InputError(f"there is no equation {shown(topic)}; {advice}")
    names = {key: [*_NAMES.get(key, "").split(", "), e.title] for key, e in CATALOGUE.items()}
    wanted = _words(topic)
    found = [key for key in CATALOGUE if topic.lower() in names[key]]
    found += [key for key in CATALOGUE if wanted in map(_words, names[key])]
    found += [key for key, each in CATALOGUE.items() if wanted in _words(each.function)]
    found += [key for key, each in CATALOGUE.items() if wanted in _words(each.paragraphs[0])]
    if not found:
        known = [name for group in names.values() for name in group if name]
        raise InputError(f"no equation is about {shown(topic)}; {suggestion(topic, known)}")
    return list(dict.fromkeys(found))


def _words(text: str) -> str:
    """The words and numbers of a text, in the singular and each between spaces."""
    words = re.findall(r"[^\W\d_]+|\d+", text.lower())
    return f" {' '.join(re.sub('ies$', 'y', word).removesuffix('s') for word in words)} "
