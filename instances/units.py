"""The units that a header or a cell may name, and their size in the units of an instance."""

import math
from fractions import Fraction

_SIZES: dict[str, dict[str, str]] = {
    "mass": {
        "kg kgs kilo kilos kilogram kilograms 公斤 千克": "1",
        "g gr gram grams 克": "0.001",
        "tonne tonnes": "1000",
        "mg": "0.000001",
        "lb lbs pound pounds": "0.45359237",
        "oz ounce ounces": "0.028349523125",
    },
    "time": {
        "s sec secs second seconds 秒": "1",
        "min mins minute minutes 分 分钟": "60",
        "h hr hrs hour hours 時間 小时": "3600",
        "day days": "86400",
        "ms": "0.001",
    },
    "length": {
        "m metre metres meter meters 米": "1",
        "km kilometre kilometres kilometer kilometers 公里": "1000",
        "cm": "0.01",
        "ft feet": "0.3048",
        "yd yard yards": "0.9144",
        "mi mile miles": "1609.344",
        "nmi": "1852",
    },
    "speed": {
        "m_s mps": "1",
        "km_h kmh kph": "5/18",
        "mph": "0.44704",
        "kn kt kts knot knots": "463/900",
    },
    "energy": {"kwh": "1", "wh": "0.001"},
    "angle": {"deg degree degrees dd wgs84 wgs_84": "1"},
    "bearing": {"deg degree degrees": "1"},
    "share": {"share": "1", "percent pct": "0.01"},
    "money": {"eur euro euros usd gbp chf cny rmb inr": "1"},
}
UNITS = {
    dimension: {name: Fraction(size) for names, size in sizes.items() for name in names.split()}
    for dimension, sizes in _SIZES.items()
}
"""For each dimension, the size of each unit. The first is the instance's own."""
UNITS["range"] = {name: UNITS["length"][name] / 1000 for name in ("km", *UNITS["length"])}


def converted(value: float, size: Fraction) -> float:
    """A value times the size of its unit, rounded once, so that 700 g is exactly 0.7 kg."""
    if size == 1 or not math.isfinite(value) or abs(value) > 1e100:
        return value
    return float(Fraction(repr(value)) * size)
