"""Trip pricing and listing: grow trips from a hospital one site at a time.

A label is the start of a trip. It is dropped when its completion bound shows that its excess
cannot fall below the margin, or when another label is as good in every resource. Pricing relaxes
trips to ng-routes, which forget sites far behind; listing keeps every site once.
"""

from typing import NamedTuple

import numpy as np

from dlrp.instances.arrays import Arrays, Floats, Ints
from dlrp.instances.runtime.compiler import kernel
from dlrp.mip.trips.allowances import Allowances, look_up
from dlrp.mip.trips.chains import Chains, allowance
from dlrp.mip.trips.completion import Weights
from dlrp.mip.trips.pieces import Stops
from dlrp.mip.trips.prices import Prices, penalties

# Less is better in every resource, so the two deadlines are stored negated.
VALUE, PEAK, PICKED, CEILING, FLIGHT, ENERGY, ELAPSED, CLOCK, URGENCY, RECALL, EXCESS = range(11)
AMOUNTS = 11
PLACE, PARENT, MEMORY, WATCHED, ODD_CUTS = range(5)
ROUNDING = 1e-9


class Labels(NamedTuple):
    """A row for each label. When listing, ``MEMORY`` holds the hash of the sites visited."""

    amounts: Floats
    marks: Ints


class Task(NamedTuple):
    """One search from one hospital."""

    home: int
    into: Floats  # by destination and origin, the value of a leg flown empty; infinite if barred
    completion: Floats
    homeward: Floats
    weights: Weights
    neighbours: Ints  # by site, those that it remembers
    slot: Ints  # by site and site, the second's position among the first's neighbours, or -1
    keys: Ints
    watch: Ints  # by site, its bit if a branching decision names it
    apart: Ints  # by site, the bits of those that may not share its trip
    together: Ints  # bit pairs that a trip holds both or neither of
    resources: Ints  # the amounts that dominance must compare
    margin: float
    listing: bool
    beam: int  # labels kept for each site and length
    scan: int  # rivals tried for each length
    stop: Ints  # set from outside to end the search


@kernel(_nrt=False)
def _extend(
    data: Arrays,
    prices: Prices,
    task: Task,
    allowances: Allowances,
    labels: Labels,
    first: int,
    end: int,
    site: int,
    fresh: Labels,
) -> int:
    """Write to ``fresh`` every promising extension to a site of the labels from first to end."""
    amounts, marks = labels
    delivery, pickup, payload = data.delivery[site], data.pickup[site], data.payload
    per_kg, spare, back = task.weights.per_kg, task.weights.spare, task.homeward[site]
    load_price = prices.cost_weight * data.per_kwh * data.load_kwh_s
    count = 0
    for label in range(first, end):
        picked = amounts[label, PICKED] + pickup
        peak = max(amounts[label, PEAK] + delivery, picked)
        if peak > payload:
            continue
        room = payload - (picked if task.weights.by_pickup else peak)
        ahead = task.completion[site, spare + (int(room * per_kg) if per_kg else 0)]
        origin = marks[label, PLACE]
        value = amounts[label, VALUE] + task.into[site, origin]
        if not value + ahead < amounts[label, CEILING]:
            continue
        seconds = data.seconds[origin, site]
        start = max(amounts[label, CLOCK] + seconds, data.ready[site])
        recall = max(amounts[label, RECALL], -data.return_by[site])
        clock = start + data.service[site]
        if start > data.deliver_by[site] + ROUNDING or clock + back > ROUNDING - recall:
            continue
        flight = amounts[label, FLIGHT] + seconds
        hauled = amounts[label, PICKED] * seconds + delivery * flight
        energy = amounts[label, ENERGY] + data.empty_kwh_s * seconds + data.load_kwh_s * hauled
        if energy + back * (data.empty_kwh_s + data.load_kwh_s * picked) > data.battery + 1e-12:
            continue
        if marks[label, WATCHED] & (task.apart[site] | task.watch[site]):
            continue
        value += load_price * hauled
        for word in range(prices.cuts_of.shape[1]):
            odd, cuts = marks[label, ODD_CUTS + word], prices.cuts_of[site, word]
            value += penalties(prices.penalty, word, odd & cuts)
            fresh.marks[count, ODD_CUTS + word] = odd ^ cuts
        urgency = max(
            amounts[label, URGENCY], amounts[label, ELAPSED] + seconds - data.deliver_by[site]
        )
        elapsed = amounts[label, ELAPSED] + seconds + data.service[site]
        latest = ROUNDING - max(urgency, recall + elapsed + back)
        allowed = look_up(allowances, task.home, elapsed + back, latest)
        excess = value + ahead + load_price * picked * back - allowed
        if excess >= task.margin:
            continue
        memory = _remember(task, marks, label, site)
        if memory < 0:
            continue
        out = fresh.amounts
        out[count, VALUE], out[count, PEAK], out[count, PICKED] = value, peak, picked
        out[count, CEILING], out[count, EXCESS] = allowed + task.margin, excess
        out[count, FLIGHT], out[count, ENERGY], out[count, ELAPSED] = flight, energy, elapsed
        out[count, CLOCK], out[count, URGENCY], out[count, RECALL] = clock, urgency, recall
        fresh.marks[count, PLACE], fresh.marks[count, PARENT] = site, label
        fresh.marks[count, MEMORY] = memory
        fresh.marks[count, WATCHED] = marks[label, WATCHED] | task.watch[site]
        count += 1
    return count


@kernel(_nrt=False)
def _remember(task: Task, marks: Ints, label: int, site: int) -> int:
    """The memory after flying on to a site, or -1 if the label remembers having been there."""
    memory, origin = marks[label, MEMORY], marks[label, PLACE]
    if task.listing:
        return -1 if _has_visited(marks, label, site) else memory + task.keys[site]
    kept = 1 << task.slot[site, site]
    for position in range(task.neighbours.shape[1] if label else 0):
        if memory >> position & 1:
            remembered = task.neighbours[origin, position]
            if remembered == site:
                return -1
            if task.slot[site, remembered] >= 0:
                kept |= 1 << task.slot[site, remembered]
    return kept


@kernel(_nrt=False)
def _has_visited(marks: Ints, label: int, site: int) -> bool:
    while label and marks[label, PLACE] != site:
        label = marks[label, PARENT]
    return label != 0


@kernel(_nrt=False)
def _dominated(
    prices: Prices, task: Task, labels: Labels, first: int, end: int, fresh: Labels, new: int
) -> bool:
    """Whether one of the labels from first to end, at the same site, is as good as a new one."""
    amounts, marks = labels
    value, memory = fresh.amounts[new, VALUE] + 1e-10, fresh.marks[new, MEMORY]
    for rival in range(first, min(end, first + task.scan)):
        if amounts[rival, VALUE] > value:
            if task.listing:
                continue
            break
        if (
            amounts[rival, PEAK] > fresh.amounts[new, PEAK] + 1e-12
            or marks[rival, MEMORY] & ~memory
        ):
            continue
        beaten = marks[rival, WATCHED] == fresh.marks[new, WATCHED]
        for k in range(len(task.resources)):
            resource = task.resources[k]
            if amounts[rival, resource] > fresh.amounts[new, resource] + 1e-12:
                beaten = False
                break
        if not beaten:
            continue
        handicap = amounts[rival, VALUE]
        for word in range(prices.cuts_of.shape[1]):
            owed = marks[rival, ODD_CUTS + word] & ~fresh.marks[new, ODD_CUTS + word]
            handicap += penalties(prices.penalty, word, owed)
        label = fresh.marks[new, PARENT] if task.listing else 0
        # Equal hashes are not proof that the two hold the same sites.
        while label and _has_visited(marks, rival, marks[label, PLACE]):
            label = marks[label, PARENT]
        if handicap <= value and not label:
            return True
    return False


@kernel(_nrt=False)
def _closing_excess(
    data: Arrays,
    prices: Prices,
    task: Task,
    chains: Chains,
    allowances: Allowances,
    labels: Labels,
    label: int,
) -> float:
    """The excess of the trip that flies straight home from a label; infinite if it may not."""
    amounts, marks = labels
    site, picked = marks[label, PLACE], amounts[label, PICKED]
    seconds = data.seconds[site, task.home]
    end = amounts[label, CLOCK] + seconds
    energy = amounts[label, ENERGY] + seconds * (data.empty_kwh_s + data.load_kwh_s * picked)
    if end > ROUNDING - amounts[label, RECALL] or energy > data.battery + 1e-12:
        return np.inf
    for k in range(len(task.together)):
        held = marks[label, WATCHED] & task.together[k]
        if held and held != task.together[k]:
            return np.inf
    value = amounts[label, VALUE] + task.into[task.home, site]
    value += prices.cost_weight * data.per_kwh * data.load_kwh_s * picked * seconds
    duration = amounts[label, ELAPSED] + seconds
    latest = max(-max(amounts[label, URGENCY], amounts[label, RECALL] + duration), 0.0) + ROUNDING
    excess = value - look_up(allowances, task.home, duration, latest)
    if task.listing or excess >= task.margin:
        return excess
    return value - allowance(chains, task.home, duration, latest - ROUNDING / 2, end)


@kernel
def grow(
    data: Arrays,
    prices: Prices,
    task: Task,
    chains: Chains,
    allowances: Allowances,
    labels: Labels,
    fresh: Labels,
    missed: Floats,
) -> int:
    """Fill ``labels`` from their first, and return their number. ``EXCESS`` is left as the trip's.

    ``missed[k]`` is lowered to the least excess that a trip through a dropped label of ``k`` sites
    could have. A listing that has to drop one is useless, so it stops.
    """
    places = len(task.into)
    blocks = np.zeros((len(missed), places + 1), np.int64)
    order_by = np.empty(len(fresh.amounts))
    first, end, count = 0, 1, 1
    for length in range(1, len(missed)):
        for site in range(data.hospital_count, places):
            blocks[length, site] = group = count
            if task.stop[0]:
                missed[length] = -np.inf
                return count
            extended = _extend(data, prices, task, allowances, labels, first, end, site, fresh)
            for new in range(extended):
                order_by[new] = fresh.amounts[new, EXCESS if extended > task.beam else VALUE]
                if task.listing:
                    order_by[new] = fresh.marks[new, MEMORY]
            for new in np.argsort(order_by[:extended]):
                if count - blocks[length, site] == task.beam or count == len(labels.amounts):
                    missed[length] = min(missed[length], fresh.amounts[new, EXCESS])
                    if task.listing:
                        return count
                    continue
                rivals = task.listing and group < count
                if rivals and labels.marks[group, MEMORY] != fresh.marks[new, MEMORY]:
                    group = count
                beaten = _dominated(prices, task, labels, group, count, fresh, new)
                for shorter in range(0 if task.listing else length - 1, 0, -1):
                    low, high = blocks[shorter, site], blocks[shorter, site + 1]
                    beaten = beaten or _dominated(prices, task, labels, low, high, fresh, new)
                if beaten:
                    continue
                for field in range(AMOUNTS):
                    labels.amounts[count, field] = fresh.amounts[new, field]
                for field in range(labels.marks.shape[1]):
                    labels.marks[count, field] = fresh.marks[new, field]
                labels.amounts[count, EXCESS] = _closing_excess(
                    data, prices, task, chains, allowances, labels, count
                )
                count += 1
        blocks[length, places] = count
        first, end = end, count
        if first == end:
            break
    return count


@kernel(_nrt=False)
def trace(marks: Ints, chosen: Ints, stops: Stops) -> None:
    """Write the sites of the chosen labels into rows padded with -1."""
    for row in range(len(chosen)):
        label, length = chosen[row], 0
        while label:
            label, length = marks[label, PARENT], length + 1
        label = chosen[row]
        for position in range(length - 1, -1, -1):
            stops[row, position] = marks[label, PLACE]
            label = marks[label, PARENT]
