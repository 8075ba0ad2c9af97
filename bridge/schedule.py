"""How a run divides its time and its cores between the heuristic and the proof.

The proof runs from the start to the end, on every core that the heuristic is not using. The
heuristic takes turns: on half the cores, or on the only one while the proof idles. Each turn ends
when it stalls, and the next comes after a rest, so its share falls as the proof drags on.
"""

import math
import threading
import time

from dlrp.bridge import remedies
from dlrp.bridge.background import in_background
from dlrp.bridge.compiling import load_remedies
from dlrp.bridge.own_algorithm import OwnAlgorithm
from dlrp.bridge.settings import DEFAULT_SECONDS, Formulation
from dlrp.bridge.solvers import HUGE_SITES, Solvers
from dlrp.instances.runtime.budget import Budget

SECONDS_AT_100_SITES = 1.5
"""The longest first turn, for one objective. It grows as the sites squared."""
WHOLE_FRONT_FACTOR = 4.0
SHORTEST_TURN, LONGEST_TURN = 0.2, 120.0
REST, LEAST_REST = 3.0, 2.0
"""How many times a turn's length the proof then has to itself, and the least in seconds."""
OPEN_SITES = 200
"""From this size no proof will close, and better plans narrow the gap as much as better bounds."""
HEAD_START, AMPLE_SECONDS = 1.0, 30.0
"""``subsets`` is likely to finish within the first, and sure to within the second. The heuristic
waits for that long beside it, or gives up its turn on one core, and so need not even be loaded."""


def run_or_find_remedies(solvers: Solvers, budget: Budget) -> None:
    """Run the solvers. While there is no plan, the last moments of the limit are for remedies."""
    record, solving = solvers.record, budget.part()
    wanted = min(2 + len(record.instance.sites) / 50, 10.0)
    own = isinstance(solvers.settings.algorithm, OwnAlgorithm)

    def stop_in_time() -> None:
        _pause(solving, budget.remaining - min(wanted, 0.15 * budget.remaining))
        if not (record.points or solving.spent):
            record.cut_short = True
            solving.stop()

    if budget.remaining < math.inf and not own:
        threading.Thread(target=stop_in_time, daemon=True).start()
    run(solvers, solving)
    solving.stop()
    if not (record.points or budget.spent or record.by_model or (own and not record.complete)):
        with solvers.surviving("The search for remedies"):
            load_remedies()
            remedies.find(record, budget.part(2 * wanted))
        if record.points and not (budget.spent or record.failed):
            run(solvers, budget)


def run(solvers: Solvers, budget: Budget) -> None:
    """Run each solver that the settings call for, while there is time and need."""
    record = solvers.record
    if not solvers.formulations and not record.complete:
        return solvers.search(budget, solvers.cores)
    for formulation in solvers.formulations:
        if not (budget.spent or record.complete):
            _prove_and_search(solvers, formulation, budget)
    settled = record.front().status in ("exact", "infeasible")  # a tie may be left open
    if budget.remaining < math.inf and _worth_a_turn(solvers, budget) and not settled:
        solvers.search(budget, solvers.cores, patience=_patience(solvers))


def _prove_and_search(solvers: Solvers, formulation: Formulation, budget: Budget) -> None:
    record, cores = solvers.record, solvers.cores
    beside = cores > 1 and formulation in ("trips", "subsets")
    share = cores // 2 if beside else cores
    searching = share if solvers.can_search else 0
    proving = budget.part()  # the heuristic's turns end with the proof

    def prove() -> None:
        try:
            solvers.prove(formulation, budget, lambda: cores - searching)
        finally:
            proving.stop()

    def search(seconds: float, patience: int | None) -> float:
        nonlocal searching
        searching, turn = share, proving.part(seconds)
        solvers.search(turn, share, patience=patience)
        searching = 0
        return turn.elapsed

    seconds, patience = _first_turn(solvers, budget.remaining, beside)
    quick = formulation == "subsets" and solvers.settings.algorithm == "memetic"
    proof, bound_first = None, bool(record.points or solvers.focus)
    if formulation == "trips" and bound_first and len(record.instance.sites) >= HUGE_SITES:
        # Two solvers that set up at once slow each other, and neither may get to a result.
        searching, proof = 0, in_background(prove)
        while not (proving.spent or record.bounded):
            _pause(proving, 0.05)
        seconds = seconds if _worth_a_turn(solvers, proving) else 0
    elif beside:
        proof = in_background(prove)
        _pause(proving, min(HEAD_START, 0.2 * budget.remaining) if quick else 0)
    elif quick and budget.remaining > AMPLE_SECONDS:
        seconds = 0
    taken, rest = search(seconds, patience), REST
    if proof is None:
        if budget.spent or record.complete:
            return
        proof = in_background(prove)
    # Only trips takes in later plans, and can idle meanwhile.
    while formulation == "trips" and solvers.can_search:
        urgent = not record.points or len(record.instance.sites) >= OPEN_SITES
        _pause(proving, max(taken, SHORTEST_TURN) if urgent else max(taken * rest, LEAST_REST))
        if not _worth_a_turn(solvers, proving):
            break
        before, seconds = record.front().points, min(2 * seconds, LONGEST_TURN)
        most = proving.remaining / (1 if beside else 2)
        taken = search(min(seconds, most), _patience(solvers) if record.points else None)
        gained = {point.plan for point in record.front()} - {point.plan for point in before}
        rest = REST if gained else 2 * rest
    proof.result()


def _first_turn(solvers: Solvers, remaining: float, beside: bool) -> tuple[float, int | None]:
    """Its seconds, and the generations without a better front that end it sooner."""
    settings, sites = solvers.settings, len(solvers.record.instance.sites)
    if isinstance(settings.algorithm, OwnAlgorithm):
        return min(DEFAULT_SECONDS["heuristic"], remaining / 2), None
    if settings.generations:
        return remaining * (1 if beside else 0.8), None
    if beside and sites >= OPEN_SITES and remaining < math.inf:
        return remaining, None
    enough = SECONDS_AT_100_SITES * (sites / 100) ** 2
    enough *= WHOLE_FRONT_FACTOR if settings.objective == "both" else 1
    share = 1 if beside else 0.5 if sites >= OPEN_SITES else 0.3
    return min(max(enough, SHORTEST_TURN), LONGEST_TURN, share * remaining), _patience(solvers)


def _patience(solvers: Solvers) -> int:
    # A generation on random keys does no local search, so it takes many more to show a stall.
    generations = 3 + len(solvers.record.instance.sites) ** 2 // 25
    return generations * (1 if solvers.settings.algorithm == "memetic" else 50)


def _worth_a_turn(solvers: Solvers, budget: Budget) -> bool:
    """On a large instance, a sliver of time would be overrun just in setting up."""
    return budget.remaining > len(solvers.record.instance.sites) / 500


def _pause(budget: Budget, seconds: float) -> None:
    """Wait for so long, compilation aside, or until the budget ends."""
    wait = budget.part(seconds)
    while not wait.spent:
        time.sleep(min(wait.remaining, 0.001 + wait.elapsed / 50, 0.02))
