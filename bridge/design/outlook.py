"""What people choose by: other sizes of fleet, designs for one day, and the loss of a hospital."""

import math

import numpy as np

from dlrp.bridge.design.search import Search
from dlrp.instances.network import Ints

MOST_ALTERNATIVES = 10
"""Only so many designs for one day are planned on every day, or time would grow as days squared."""
SHORT_PROOF = 0.02
"""The most that one proof of every day takes of the time limit."""


def look_around(search: Search) -> None:
    """Plan the networks that the result compares, the most telling first, with short proofs."""
    if search.best is None or (search.cost == math.inf and not search.given):
        return
    desk, space = search.desk, search.space
    search.stage = "Comparing with other networks"
    search.plan(search.best, desk.turn(SHORT_PROOF))
    free = np.zeros((len(search.problem.days), len(space.prices)))
    lefts = [space.without(search.best, h) for h in space.open_hospitals(search.best)]
    losses = [question for left in lefts for question in search.questions(left, free)]
    desk.ask(losses, desk.turn(SHORT_PROOF))
    if search.given:
        return
    alone = [network for network, _ in single_days(search)][:MOST_ALTERNATIVES]
    for network in alone[:1]:
        search.plan(network, desk.turn(SHORT_PROOF))
    _plan_sizes(search)
    near = [n for size, n in best_by_size(search).items() if abs(size - search.best.sum()) <= 2]
    for proof_s in (0.0, desk.turn(SHORT_PROOF)):
        for network in (*alone, *near):
            search.plan(network, proof_s)


def single_days(search: Search) -> list[tuple[Ints, list[int]]]:
    """The best network found for each day alone, with its days. The cheapest overall is first."""
    space = search.space
    networks: dict[bytes, tuple[Ints, list[int]]] = {}
    for day in range(len(search.problem.days)):
        _, used, costs, _ = search.desk.plans.stock(day)
        options = np.array([space.completed(network) for network in used]).reshape(used.shape)
        totals = np.where(space.admits(options), costs + space.fixed(options), math.inf)
        if totals.min(initial=math.inf) < math.inf:
            best = options[totals.argmin()]
            networks.setdefault(best.tobytes(), (best, []))[1].append(day)
    pairs = list(networks.values())
    ranks = search.ranks(np.array([network for network, _ in pairs])) if pairs else np.empty(0)
    return [pairs[k] for k in ranks.argsort(kind="stable")]


def best_by_size(search: Search) -> dict[int, Ints]:
    """For each size of fleet, the best network with the plans in hand.

    The sizes end at the second that is larger than the best network's and saves no flying.
    """
    assert search.best is not None
    size = int(search.best.sum())
    found = {size: search.best}
    for direction in (-1, 1):
        network, idle = search.best, 0
        while idle < 2 and (beside := _beside(search, network, direction)) is not None:
            pair = np.array([network, beside])
            before, after = search.ranks(pair) - search.space.fixed(pair)
            idle += direction > 0 and after > before - search.problem.resolution
            found[int(beside.sum())] = network = beside
    return dict(sorted(found.items()))


def _plan_sizes(search: Search) -> None:
    """Outwards from the best, so that each starts from the plans of the one before."""
    assert search.best is not None
    ends: dict[int, Ints | None] = {-1: search.best, 1: search.best}
    for step in range(int(search.best.sum()) + 3):
        for direction, network in ends.items():
            if network is not None and search.desk.remaining and (direction < 0 or step < 3):
                ends[direction] = beside = _beside(search, network, direction)
                if beside is not None:
                    search.plan(beside)
    for network in best_by_size(search).values():
        search.plan(network)


def _beside(search: Search, network: Ints, direction: int) -> Ints | None:
    """The best network that descent finds with one drone more, or one fewer."""
    size, best, seen = network.sum() + direction, None, set()
    options = np.array([network, *search.space.neighbours(network), *search.tried.values()])
    while len(options := options[options.sum(axis=1) == size]):
        if (best := options[search.ranks(options).argmin()]).tobytes() in seen:
            break
        seen.add(best.tobytes())
        options = np.array([best, *search.space.neighbours(best)])
    return best
