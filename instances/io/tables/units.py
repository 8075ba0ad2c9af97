"""The units that a header or a cell may name, and their size in the units of an instance."""

import math
from fractions import Fraction

_SIZES: dict[str, dict[str, str]] = {
    "mass": {
        "kg kgs kilo kilos kilogram kilograms": "1",
        "g gr gram grams": "0.001",
        "mg": "0.000001",
        "lb lbs pound pounds": "0.45359237",
        "oz ounce ounces": "0.028349523125",
    },
    "time": {
        "s sec secs second seconds": "1",
        "min mins minute minutes": "60",
        "h hr hrs hour hours": "3600",
        "ms": "0.001",
    },
    "length": {
        "m metre metres meter meters": "1",
        "km kilometre kilometres kilometer kilometers": "1000",
        "ft feet": "0.3048",
        "mi mile miles": "1609.344",
    },
    "speed": {"m_s mps": "1", "km_h kmh kph": "5/18", "mph": "0.44704", "kn knots": "463/900"},
    "energy": {"kwh": "1", "wh": "0.001"},
    "angle": {"deg degree degrees dd wgs84 wgs_84": "1"},
    "money": {"eur euro euros usd gbp chf cny rmb inr": "1"},
}
UNITS = {
    dimension: {name: Fraction(size) for names, size in sizes.items() for name in names.split()}
    for dimension, sizes in _SIZES.items()
}
"""For each dimension, the size of each unit. The first is the instance's own."""


def converted(value: float, size: Fraction) -> float:
    """A value times the size of its unit, rounded once, so that 700 g is exactly 0.7 kg."""
    if size == 1 or not math.isfinite(value) or abs(value) > 1e100:
        return value
    return float(Fraction(repr(value)) * size)
