"""Ruin: take strings of sites or whole trips out of one neighbourhood, or recombine two duties.

String removal follows Christiaens and Vanden Berghe (2020).
"""

from dlrp.heuristic.memetic.annealing.editing import (
    add_duties,
    drop_touched,
    has_room,
    lift_trip,
    loosen,
    touch,
)
from dlrp.heuristic.memetic.annealing.routes import NONE, ZERO, Records, Routes, below, uniform
from dlrp.instances.runtime.compiler import INNER, SMALL, kernel
from dlrp.instances.segments import least, most

_MEAN_REMOVED = 9.0
_LONGEST_STRING = 10.0


@kernel(**INNER)
def remove_strings(routes: Routes, centre: int) -> None:
    """Loosen a run of sites from each of the trips nearest to a site. Its middle may stay."""
    stops, cursor = routes.stops, routes.cursor
    longest = least(_LONGEST_STRING, routes.rules.site_count / max(routes.totals.trips, 1))
    strings = 1 + int(uniform(cursor) * most(4.0 * _MEAN_REMOVED / (1.0 + longest) - 1.0, 2.0))
    for rank in range(routes.neighbours.shape[1]):
        site = ZERO + routes.neighbours[centre, rank]
        head = stops[site].trip
        if head == NONE or routes.trips[head].ruined == cursor.edit:
            continue
        size, routes.trips[head].ruined = routes.trips[head].size, cursor.edit
        removed = min(int(1.0 + uniform(cursor) * least(float(size), longest)), size)
        kept = ZERO
        if 1 < removed < size and uniform(cursor) < 0.5:
            kept = 1 + below(cursor, size - removed)
        position, stop = ZERO, stops[head].next
        while stop != site:
            position, stop = position + 1, stops[stop].next
        low, high = max(position - removed - kept + 1, 0), min(position, size - removed - kept)
        for _ in range(position - low - below(cursor, high - low + 1)):
            site = stops[site].previous
        split = 1 + below(cursor, removed - 1)
        for position in range(removed + kept):
            following = stops[site].next
            if not split <= position < split + kept:
                loosen(routes, site, site)
            site = following
        strings -= 1
        if not strings:
            break


@kernel(**INNER)
def lift_trips(routes: Routes, centre: int) -> None:
    """Loosen up to three whole trips near a site, some with the other trips of their drones."""
    cursor = routes.cursor
    count = 1 + below(cursor, ZERO + 3)
    for rank in range(routes.neighbours.shape[1]):
        head = routes.stops[routes.neighbours[centre, rank]].trip
        if head == NONE or (rank and uniform(cursor) < 0.7):
            continue
        duty = routes.duties[routes.trips[head].duty]
        for _ in range(min(duty.size, 5) if uniform(cursor) < 0.3 else 1):
            lift_trip(routes, head)
            head = duty.first
        count -= 1
        if not count:
            break


@kernel(**INNER)
def order_sites(routes: Routes, begin: int) -> None:
    """Sort the loose sites from ``begin`` on: at random, or by load, distance or deadline."""
    loose, cursor = routes.loose, routes.cursor
    rule = below(cursor, ZERO + (14 if routes.rules.timed else 11))
    for position in range(begin, cursor.loose):
        site = loose[position].site
        stop = routes.stops[site]
        if rule < 4:
            key = uniform(cursor)
        elif rule < 8:
            key = -most(stop.delivery, stop.pickup)
        elif rule < 11:
            key = routes.inward[site, routes.homes[site, 0]] * (1.0 if rule == 10 else -1.0)
        else:
            key = least(stop.deliver_by, stop.return_by)
        stop.load = key  # a loose stop carries nothing
        while position > begin and routes.stops[loose[position - 1].site].load > key:
            loose[position].site = loose[position].trip = loose[position - 1].site
            position -= 1
        loose[position].site = loose[position].trip = site


@kernel(**SMALL)
def _find(genes: Records, site: int) -> int:
    position = ZERO
    while genes[position].site != site:
        position += 1
    return position


@kernel(**INNER)
def _splice(
    routes: Routes, head: Records, tail: Records, joined: bool, drone: tuple[int, int]
) -> None:
    """Add a duty of two runs of genes. If ``joined``, the trips that meet become one."""
    genes = routes.loose[: len(head) + len(tail)]
    seam = head[len(head) - 1].trip if joined and len(head) else NONE
    for position in range(len(genes)):
        gene = genes[position]
        source = head[position] if position < len(head) else tail[position - len(head)]
        gene.site, gene.trip, gene.duty = source.site, source.trip, 0
        gene.hospital, gene.drone_type = drone
        if position >= len(head) and source.trip == tail[0].trip:
            gene.trip = seam
    add_duties(routes, genes)


@kernel(**INNER)
def exchange_tails(routes: Routes, site: int) -> None:
    """Cut a site's duty and another in two, and swap their ends. An edit must start with this.

    The cut is after the site, which then leads to a neighbour, or else between trips. The other
    duty may be an idle drone's, so this also splits a duty or changes its type or hospital.
    Where the neighbour is on the same duty, two trips are joined or one is split.
    """
    cursor, stops, trips, journal = routes.cursor, routes.stops, routes.trips, routes.journal
    rank = int(uniform(cursor) ** 2 * min(routes.neighbours.shape[1], 24))
    other, draw = ZERO + routes.neighbours[site, rank], uniform(cursor)
    if stops[site].trip == NONE or stops[other].trip == NONE:
        return
    trip, other_trip = trips[stops[site].trip], trips[stops[other].trip]
    ours, theirs = routes.duties[trip.duty], routes.duties[other_trip.duty]
    first, second = (ours.hospital, ours.drone_type), (theirs.hospital, theirs.drone_type)
    touch(routes, trip.duty)
    middle = cursor.journal
    cut, other_cut = _find(journal, stops[stops[site].trip].next), middle
    ends_trip = stops[site].next == stops[site].trip
    joined = other_joined = False
    alone = trip.duty == other_trip.duty
    if draw < 0.2 or (alone and routes.drone_types[ours.drone_type].max_trips == 1):
        near = ZERO + routes.homes[site, rank % len(routes.hospitals)]
        home = ours.hospital if draw < 0.12 or routes.hospitals[near].barred else near
        second = home, below(cursor, len(routes.drone_types))
        room = has_room(routes, routes.hospitals[home], routes.drone_types[second[1]])
        cut = cut if room and uniform(cursor) < 0.5 else ZERO
    elif alone:
        cut, joined = _find(journal, site) + 1, ends_trip
        other_cut = NONE
    else:
        touch(routes, other_trip.duty)
        if draw < 0.65:
            cut, other_cut = _find(journal, site) + 1, _find(journal, other)
            joined, other_joined = (
                True,
                not ends_trip and stops[other].previous != stops[other].trip,
            )
        else:
            head, when = theirs.first, trip.start + (uniform(cursor) - 0.7) * trip.alone.span
            while head != NONE and trips[head].start < when:
                other_cut, head = other_cut + trips[head].size, trips[head].next
    end = cursor.journal
    drop_touched(routes)
    if other_cut == NONE:
        _splice(routes, journal[:cut], journal[cut:end], joined, first)
    else:
        _splice(routes, journal[:cut], journal[other_cut:end], joined, first)
        _splice(routes, journal[middle:other_cut], journal[cut:middle], other_joined, second)
