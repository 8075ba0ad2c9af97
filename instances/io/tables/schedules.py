"""Our own flight schedule, perhaps edited or sorted, as the plan that it shows."""

from dlrp.instances.errors import InputError
from dlrp.instances.io.tables.cells import label
from dlrp.instances.io.tables.headers import words
from dlrp.instances.io.tables.sheets import Sheet
from dlrp.instances.plan import Flight, Plan, plan_of

_NEEDED = ("drone", "trip", "hospital", "destination")


def plan_in(sheet: Sheet, position: int, source: str) -> Plan | None:
    """The plan below the row at this position, if that is the header of a schedule."""
    names = [words(str(cell)) for cell in sheet.rows[position].cells]
    if not set(_NEEDED) <= set(names):
        return None
    flights = []
    for row in sheet.rows[position + 1 :]:
        given = dict(zip(names, map(label, row.cells), strict=False))
        drone, trip, hospital, destination = (given.get(name, "") for name in _NEEDED)
        origin, kind = given.get("origin", ""), given.get("drone type") or None
        if drone and trip.isdecimal() and destination:
            flights.append(Flight(drone, int(trip[:9]), hospital, origin, destination, kind))
        elif origin or destination:
            needs = "a drone, the number of a trip and a destination"
            raise InputError(f"{source}: {sheet.where(row)}: a flight needs {needs}")
    try:  # a plan that misses every site has no flight
        return plan_of(flights) if flights or "missed" not in names else Plan(())
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
