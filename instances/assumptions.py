"""Which of an instance's prices and drones are still the paper's.

They were fitted to a five-kilometre town, and decide how many drones a plan flies.
"""

from dlrp.instances.fields import POWER
from dlrp.instances.instance import Costs, Drone, Hospital, Instance


def assumptions(instance: Instance) -> list[str]:
    """A sentence on the prices and one on the drone, where they are defaults."""
    usual, prices = Costs(), [instance.prices(drone) for drone in instance.fleet]
    kept = {
        f"costs.drone={usual.drone:g}": any(each.drone == usual.drone for each in prices),
        f"costs.per_m={usual.per_m:g}": any(each.per_m == usual.per_m for each in prices),
        f"costs.per_kwh={usual.per_kwh:g}": instance.costs.per_kwh == usual.per_kwh,
        f"hospitals.opening_cost={Hospital.opening_cost:g}": all(
            hospital.opening_cost == Hospital.opening_cost for hospital in instance.hospitals
        ),
    }
    notices = []
    if names := [name for name, unchanged in kept.items() if unchanged]:
        notices.append(
            f"{'The' if all(kept.values()) else 'Some'} prices are the paper's defaults "
            f"({', '.join(names)}). They decide how many drones fly: give your own with --set."
        )
    for drone in instance.fleet:
        same = {name for name, value in vars(Drone()).items() if getattr(drone, name) == value}
        if same >= {"range_km", "battery_kwh", *POWER}:
            what = f"drone {drone.id}" if drone.id else "the drone"
            whole = same >= {"payload_kg", "speed_m_s"}
            subject = what if whole else f"the range of {what}"
            fields = "payload_kg, speed_m_s and range_km" if whole else "range_km"
            values = ", ".join(
                f"{name}={getattr(drone, name):g}"
                for name in ("payload_kg", "speed_m_s", "battery_kwh", *POWER)
                if name in same
            )
            notices.append(
                f"{subject[0].upper()}{subject[1:]} is the paper's default ({values}): "
                f"set its {fields}."
            )
    return notices
