"""Ruin: take strings of sites, or whole trips, out of one neighbourhood of the draft.

String removal follows Christiaens and Vanden Berghe (2020).
"""

from dlrp.heuristic.memetic.chance import below, uniform
from dlrp.heuristic.memetic.draft import INNER, NONE, SMALL, ZERO, Draft
from dlrp.heuristic.memetic.editing import lift_trip, loosen, mend
from dlrp.heuristic.memetic.windows import least, most
from dlrp.instances.runtime.compiler import kernel

_MEAN_REMOVED = 10.0
_LONGEST_STRING = 10.0


@kernel(**SMALL)
def _remove_string(draft: Draft, site: int, longest: float) -> None:
    """Loosen a run of sites through ``site``. Half the time, its middle stays."""
    stops, cursor, head = draft.stops, draft.cursor, draft.stops[site].trip
    size = draft.trips[head].size
    removed = min(int(1.0 + uniform(cursor) * least(float(size), longest)), size)
    kept = 0
    if 1 < removed < size and uniform(cursor) < 0.5:
        kept = 1 + below(cursor, size - removed)
    position, stop = 0, stops[head].next
    while stop != site:
        position, stop = position + 1, stops[stop].next
    low, high = max(position - removed - kept + 1, 0), min(position, size - removed - kept)
    for _ in range(position - low - below(cursor, high - low + 1)):
        site = stops[site].previous
    split = 1 + below(cursor, removed - 1)
    for position in range(removed + kept):
        following = stops[site].next
        if not split <= position < split + kept:
            loosen(draft, site, site)
        site = following
    draft.trips[head].ruined = cursor.edit
    mend(draft, head)


@kernel(**INNER)
def remove_strings(draft: Draft, centre: int) -> None:
    """Loosen a string from each of the trips nearest to a site."""
    longest = least(_LONGEST_STRING, draft.rules.site_count / max(draft.totals.trips, 1))
    strings = 1 + int(
        uniform(draft.cursor) * most(4.0 * _MEAN_REMOVED / (1.0 + longest) - 1.0, 2.0)
    )
    for rank in range(draft.neighbours.shape[1]):
        site = ZERO + draft.neighbours[centre, rank]
        head = draft.stops[site].trip
        if head != NONE and draft.trips[head].ruined != draft.cursor.edit:
            _remove_string(draft, site, longest)
            strings -= 1
            if not strings:
                break


@kernel(**INNER)
def lift_trips(draft: Draft, centre: int, count: int) -> None:
    """Loosen whole trips near a site, some with the other trips of their drones."""
    cursor = draft.cursor
    for rank in range(draft.neighbours.shape[1]):
        head = draft.stops[draft.neighbours[centre, rank]].trip
        if head == NONE or (rank and uniform(cursor) < 0.7):
            continue
        duty = draft.duties[draft.trips[head].duty]
        lift_trip(draft, head)
        if uniform(cursor) < 0.3:
            for _ in range(min(duty.size, 4)):
                lift_trip(draft, duty.first)
        count -= 1
        if not count:
            break


@kernel(**INNER)
def order_sites(draft: Draft, begin: int) -> None:
    """Sort the loose sites from ``begin`` on: at random, or by load, distance or deadline."""
    loose, cursor = draft.loose, draft.cursor
    rule = below(cursor, 14 if draft.rules.timed else 11)
    for position in range(begin, cursor.loose):
        site = loose[position].site
        stop = draft.stops[site]
        if rule < 4:
            key = uniform(cursor)
        elif rule < 8:
            key = -most(stop.delivery, stop.pickup)
        elif rule < 11:
            key = draft.inward[site, draft.homes[site, 0]] * (1.0 if rule == 10 else -1.0)
        else:
            key = least(stop.deliver_by, stop.return_by)
        stop.leave = key  # a loose stop has no clock
        while position > begin and draft.stops[loose[position - 1].site].leave > key:
            loose[position].site = loose[position].trip = loose[position - 1].site
            position -= 1
        loose[position].site = loose[position].trip = site
