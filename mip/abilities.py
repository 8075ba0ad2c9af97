"""What a formulation, or the certificate's checker, does not know of a problem.

A method that would ignore a rule is refused, and the default passes it over.
"""

from dlrp.instances.errors import InputError
from dlrp.instances.instance import Instance
from dlrp.instances.plan import TimeMeasure
from dlrp.instances.variants.compiled import Variant

_CURVE = "rule 14 (power_exponent)"
_RIDES = "rule 15 (delivery_ride_s and pickup_ride_s)"
_PLACES = "rule 16 (several orders for one place)"
_MISSES = "rule 17 (miss_cost)"
_SHIFTS = "rule 18 (a drone's hospitals, from_s and until_s)"
_WAITING = "the time measure waiting"
_UNMET, _WORST = "--versus unmet", "--versus worst-unmet"
_EDIT, _TRIP_COST = "a variant", "a variant's trip_cost"

_KNOWN = {
    "paper": {_PLACES, _EDIT},
    "compact": {_RIDES, _PLACES, _MISSES, _SHIFTS, _WAITING, _UNMET, _WORST, _EDIT},
    "subsets": {_PLACES},
    "certificate": {_CURVE},
}
"""Beyond rules 1 to 13. The trips formulation knows everything."""


def lacks(
    method: str,
    instance: Instance,
    time_measure: TimeMeasure = "total",
    variant: Variant | None = None,
) -> list[str]:
    """In words, each thing here that a formulation, or else ``certificate``, does not know."""
    if method == "trips":
        return []
    sites, fleet, built_in = instance.sites, instance.fleet, variant and variant.built_in
    used = {
        _TRIP_COST: variant and variant.trip_cost,
        _EDIT: variant and not variant.trip_cost and (variant.signatures or not built_in),
        _UNMET: built_in == "unmet",
        _WORST: built_in == "worst-unmet",
        _WAITING: time_measure == "waiting",
        _CURVE: any(drone.power_exponent != 1 for drone in fleet),
        _RIDES: any((s.delivery_ride_s, s.pickup_ride_s) != (None, None) for s in sites),
        _PLACES: instance.orders_by_place,
        _MISSES: not built_in and any(site.miss_cost is not None for site in sites),
        _SHIFTS: any(d.hospitals or d.from_s or d.until_s is not None for d in fleet),
    }
    return [what for what, is_used in used.items() if is_used and what not in _KNOWN[method]]


def require_able(
    method: str,
    instance: Instance,
    time_measure: TimeMeasure = "total",
    variant: Variant | None = None,
) -> None:
    """Refuse by name whatever a formulation, or else ``certificate``, lacks."""
    if not (unknown := ", ".join(lacks(method, instance, time_measure, variant))):
        return
    if method == "certificate":
        raise InputError(
            f"{instance.name}: the certificate's checker does not know {unknown}; "
            "solve without --certificate"
        )
    able = (f for f in ("compact", "trips") if not lacks(f, instance, time_measure, variant))
    raise InputError(
        f"{instance.name}: the {method} formulation does not know {unknown}; "
        f"use the formulation {' or '.join(able)}"
    )
