"""Every tuned number of the solver. A bound holds whatever they are: the core never sees them.

A *gap* is in the units of ``gaps``, and a *step* is about one try at extending a label. Each
number has the range from which the tests draw it.
"""

from dataclasses import dataclass, field
from typing import Any


def tuned(default: Any, *drawn: Any) -> Any:
    """Two numbers are the ends of a range. Anything else is a choice beside the default."""
    return field(default=default, metadata={"drawn": drawn})


@dataclass(frozen=True)
class Parameters:
    """Each number has its unit and its reason beside it, or on the line above."""

    # The scale of the two objectives.
    fixed_share: float = tuned(0.25, 0, 1)  # of a drone, a hospital or a wait in a site's unit
    least_steepness: float = tuned(0.2, 0.02, 1)  # time weighs as its flight costs, or a plan that
    most_steepness: float = tuned(8.0, 1, 30)  # is just too slow would hide the progress of cuts

    # The master.
    dense_sites: int = tuned(50, 0, 12)  # up to which the dense simplex is quicker than HiGHS
    dense_pool_sites: int = tuned(150, 0, 12)  # the same in a pool, with fewer primal pivots
    dense_spare: int = tuned(8, 1, 10)  # idle columns a row: they cost less than finding them again
    highs_spare: int = tuned(2, 1, 10)
    crowding: float = tuned(2.0, 1, 3)  # times those, and so many more, before the worst are shed
    spare_columns: int = tuned(200, 10, 200)
    penalty: float = tuned(32.0, 2, 500)  # gaps that an artificial variable costs at first
    penalty_rise: float = tuned(4.0, 2, 10)  # factor, while one stays in the solution
    penalty_fall: float = tuned(0.5, 0.1, 0.9)  # factor, while it closes the target by far too much
    overkill: float = tuned(1.5, 0.1, 5)  # gaps that are too much: such duals swamp the labelling
    ample_excess: float = tuned(0.2, 0.01, 2)  # gaps at which the dual simplex may stop in a pool
    first_bases: int = tuned(2, 0, 3)  # nearest, from which the root has a trip to each site alone

    # Column generation.
    converged: float = tuned(0.03, 0.001, 0.3)  # share of the gap that is not worth more pricing
    wide_gap: float = tuned(5.0, 1, 10)  # beyond it cuts have most to give, so pricing stays quick
    roughest_gap: float = tuned(2.0, 0.5, 5)  # what a gap counts as where any cost will do,
    roughest_share: float = tuned(0.04, 0, 0.2)  # plus this for each site
    root_accuracy: float = tuned(0.1, 0.01, 1)  # share of the least cost that counts as its gap
    meagre: float = tuned(0.1, 0, 1)  # share of the gap; a search that gains less hands over
    narrow_gap: float = tuned(0.3, 0.05, 1)  # a narrower one counts as this for that
    few_columns: int = tuned(5, 1, 10)  # fewer from an enumeration are not worth a solve
    columns_a_round: int = tuned(60, 1, 100)  # or one for each site: more only slow the simplex
    outdating: int = tuned(4, 2, 8)  # times as many points as at the start make a target stale

    # What an exact search may take, in steps.
    instant_steps: float = tuned(5e4, 0, 2e3)  # below it there are few trips at any gap
    brisk_steps: float = tuned(2.5e5, 1, 2e3)  # some milliseconds; a slower one settles for less,
    most_slowness: float = tuned(10.0, 1, 10)  # up to so many times ``converged``
    opening_steps: float = tuned(2e6, 1, 2e3)  # beyond it an opening is settled before enumerating
    shared_steps: float = tuned(5e5, 0, 2e3)  # from which its bases are shared with idle cores
    slow_steps: float = tuned(7e5, 1, 2e3)  # beyond it branching is preferred, and memories stay
    routine_steps: float = tuned(3.5e6, 10, 1e4)  # up to it, it replaces the middling beam
    beam_steps: float = tuned(1500, 0, 100)  # if it also takes no more for each site and base
    first_try: float = tuned(4.0, 1, 8)  # times the last one's, before a wide beam has a turn
    heavy_steps: float = tuned(5e6, 10, 1e4)  # beyond it no rank-1 cuts are added,
    heavy_size: float = tuned(500, 1, 500)  # or more in proportion above so many sites x bases
    unbearable: float = tuned(10.0, 1, 20)  # times that, and the newer rank-1 cuts go again

    # Heuristic pricing.
    narrow_beam: int = tuned(2, 1, 4)  # labels a site
    middling_beam: int = tuned(12, 1, 20)
    wide_beam: int = tuned(150, 1, 200)
    narrow_fan: int = tuned(8, 1, 8)  # arcs a site
    middling_fan: int = tuned(24, 1, 24)
    near_bases: int = tuned(8, 1, 3)  # from which a beam tries a site: far ones seldom win
    pool_share: float = tuned(0.2, 0, 1)  # of the master's room that one round may fill from a pool
    long_trip: int = tuned(7, 0, 4)  # mean stops beyond which beams and extreme duals guess badly
    tabu_patience: tuple[int, int] = tuned((3, 30), (0, 5))  # moves without a better trip
    tabu_tries: int = tuned(30, 1, 30)  # moves priced in a step, the best guesses first
    tabu_tenure: int = tuned(4, 1, 8)  # moves for which a site may not come or go again
    tabu_error: float = tuned(0.2, 0, 1)  # share of a site's dual by which a guess may be too low
    true_share: float = tuned(0.3, 0, 2)  # of the gain that relaxed labels promise, or enumerate
    promise_shares: tuple[float, ...] = tuned((0.6, 0.3), (), (0.9,))  # of the best, before all
    tried_trips: int = tuned(300_000, 2000, 20_000)  # in one such enumeration: seconds of Python

    # The tactics of labelling.
    most_labels: int = tuned(1_000_000, 5000, 100_000)  # a direction: 300 MB. Huge ones get fewer
    most_arcs: float = tuned(4e6, 1e3, 1e4)  # of a base: 400 MB. More show that the duals are wild,
    reach_of_base: float = tuned(4.0, 4, 8)  # unless within so many times its share of the sites
    exact_levels: int = tuned(256, 1, 500)  # of position; within one, cheap labels go first
    beam_levels: int = tuned(32, 1, 100)
    neighbours: int = tuned(7, 0, 7)  # that a site remembers at first
    more_neighbours: int = tuned(8, 1, 8)  # that cycles of the solution may add
    longest_cycle: int = tuned(8, 1, 8)  # stops; to forbid longer ones costs more than it gains
    leaders: int = tuned(8, 0, 8)  # neighbours chosen by their duals, which completion bounds need
    leader_detour: float = tuned(0.5, 0, 2)  # share of the round trip that counts against a dual
    memory_depths: tuple[int, ...] = tuned((0, 0, 4, 6, 8, 8), (1, 2, 3), (5, 7))  # by level
    most_bounds: int = tuned(6_000_000, 100, 100_000)  # in a table: about 50 MB
    tolls: tuple[float, ...] = tuned((1.5, 4), (), (0.1, 1, 9))  # more tables prune no more
    slight_time_price: float = tuned(0.05, 0, 0.05)  # gaps for a whole day that are worth no toll
    imbalance: float = tuned(2.5, 1, 4)  # labels' to bounds' steps, which moves a level
    runaway: float = tuned(4.8, 1, 8)  # times that, and a search begins again a level deeper,
    least_patience: float = tuned(5e5, 0, 500)  # but not within so many steps
    middle: float = tuned(0.5, 0.1, 0.9)  # the position at which the two directions meet
    units_a_stop: float = tuned(10.0, 0.5, 20)  # of load in completion bounds; more cost time,
    most_units: int = tuned(200, 1, 200)  # so a payload has at most these,
    finest_units: int = tuned(600, 1, 600)  # or at the last level, for trips that must be full
    load_relevance: float = tuned(3.0, 0, 100)  # a load that allows more times the stops is idle
    typical_neighbour: int = tuned(3, 0, 5)  # the rank of the site that a trip usually goes on to
    window_stops: float = tuned(1.5, 0, 5)  # times the stops that fit a window, as labels feel it

    # Cuts.
    without_cuts: frozenset[str] = tuned(
        frozenset(), frozenset({"energetic", "link"}), frozenset({"conflict", "rank-1"})
    )
    violation: float = tuned(0.02, 0.005, 0.3)  # a lesser one hardly moves the bound,
    slight_violation: float = tuned(1e-4, 1e-5, 0.01)  # but is cut when nothing else is left,
    most_slight_rounds: int = tuned(50, 0, 50)  # up to so many rounds of a visit
    cuts_a_round: int = tuned(60, 4, 100)  # or the sites; each family has a share of that
    shedding_rounds: int = tuned(3, 1, 5)  # between two removals of idle cuts
    tailing_off: float = tuned(0.03, 0.005, 0.5)  # share of the gap that is as good as nothing
    cutting_patience: tuple[int, ...] = tuned((4, 2, 1), (1, 1, 1))  # rounds: root, below, pool
    cutting_time: float = tuned(0.3, 0, 1)  # share of the time left; then a bound comes first
    worthwhile_round: float = tuned(0.05, 0.01, 0.9)  # share of the gap that earns one more
    cut_preference: float = tuned(3.0, 0, 5)  # times a branch's share that a round's counts
    largest_set: int = tuned(5, 1, 10)  # sites of a capacity cut, in longest trips
    liking: float = tuned(0.5, 0, 2)  # in legs, for a whole payload, as such a set grows
    interval_ends: int = tuned(24, 2, 24)  # tried for a base, and as many beginnings
    intervals_a_base: int = tuned(3, 1, 5)  # in a round: more would say much the same
    tight_stock: float = tuned(0.9, 0, 1)  # share in use from which covers are sought
    cover_attempts: int = tuned(12, 1, 12)  # orders of the sites,
    cover_noise: float = tuned(0.6, 0, 2)  # mixed by up to this share of a visit
    covers_a_hospital: int = tuned(2, 1, 4)
    held_shares: tuple[float, float] = tuned((0.99, 0.59), (0.1, 0.5))  # served, to be lifted last
    most_points: int = tuned(127, 1, 127)  # of a cover's limit: the size of the lifting's table
    most_rank1: int = tuned(10, 0, 10)  # in a master, for each site
    rank1_violation: float = tuned(0.03, 0.005, 0.3)
    rank1_a_site: int = tuned(5, 1, 10)  # in a round, or they would all say much the same
    rank1_candidates: int = tuned(14, 3, 14)  # sites among which a first one's partners are sought,
    rank1_closeness: float = tuned(1.3, 1, 2)  # best those that share half of this with it,
    rank1_mixing: float = tuned(8.0, 0, 20)  # starting within so many places of that order
    conflict_sizes: tuple[int, ...] = tuned((5, 9, 13, 17), (2, 3))  # jobs: few are quick
    most_conflict_rounds: int = tuned(200, 0, 200)  # of a visit

    # Route enumeration.
    enumeration_gap: float = tuned(2.0, 0, 10)  # with a wider one, too many trips are left
    few_paths: float = tuned(2.5e5, 0, 3000)  # sets of sites x sites x bases: all can be enumerated
    narrower: float = tuned(0.8, 0.1, 0.95)  # share of its old gap at which a node fixes again
    large_pool: int = tuned(20_000, 0, 200)  # trips; a smaller one is always thinned
    most_trips: int = tuned(2_000_000, 2000, 20_000)  # about 200 MB
    least_enumeration_steps: float = tuned(2e7, 10, 1e5)  # that it may take, and more for:
    enumeration_searches: float = tuned(20.0, 0, 10)  # each of so many exact searches,
    enumeration_steps_a_trip: float = tuned(1e7, 0, 1e3)  # or each trip of the solution
    most_enumeration_steps: float = tuned(2e8, 1e4, 1e6)
    last_resort: float = tuned(4.0, 1, 10)  # times those, when nothing is fractional
    trial_margins: float = tuned(0.4, 0.1, 0.9)  # share that is enumerated first, to fail early
    trial_steps: float = tuned(0.1, 0.05, 1)  # share of the allowance that it may take
    after_overflow: float = tuned(0.7, 0.1, 1)  # share of the gap to wait for before a new try
    enumeration_growth: float = tuned(1.12, 1, 2)  # by which each split raises that gap

    # Targets and branching.
    same_gap: float = tuned(1.4, 1, 3)  # times the last target's, for a point to get its own solve
    far_fleet: float = tuned(1.5, 0, 3)  # drones from the last solution at which a line says little
    stretch_gap: float = tuned(0.5, 0, 1)  # share of a line's gap by which another is better
    stretch_points: int = tuned(5, 1, 5)  # such points earn a node of their own
    few_drones: int = tuned(3, 0, 5)  # in a target, up to which a lone drone gets its own node
    flat_weight: float = tuned(0.05, 0, 1)  # of cost in a line, below which probes show nothing
    decisive_share: float = tuned(0.25, 0, 1)  # of the gap, for a count to come before costly cuts
    preferred_share: float = tuned(0.1, 0, 1)  # the same for an opening, or where labelling is slow
    opening_fraction: float = tuned(0.1, 0, 0.5)  # from which an opening is preferred
    retirement_spread: float = tuned(0.1, 0.01, 1)  # units of time that a drone's mixture must span
    edge_candidates: tuple[int, int] = tuned((14, 8), (1, 1))  # without a pool, and with one
    pair_candidates: int = tuned(12, 0, 12)
    slot_candidates: int = tuned(20, 0, 20)
    # an interval has one slot more; with 0, the trips that reach into it are counted
    slot_parts: tuple[int, ...] = tuned((0, 1, 2, 3, 4, 5, 7, 10), (1,), (0, 20))
    visit_candidates: int = tuned(5, 1, 5)  # by hospital, and as many by type
    least_worth: float = tuned(0.1, 0.01, 1)  # of a site with no dual; the dearest has 1 more
    probes: int = tuned(36, 1, 36)  # candidates probed, in the order of their pseudocosts
    # open, counts, and sites or slots
    untried_shares: tuple[float, ...] = tuned((2.0, 1.0, 0.4), (0.1, 0.1, 2.0))
    least_fraction: float = tuned(0.15, 0, 1)  # added to a candidate's, as nearly whole ones may do
    branching_memory: int = tuned(6, 1, 10)  # last results that a pseudocost is the mean of
    probe_pivots: int = tuned(40, 1, 40)
    least_share: float = tuned(0.01, 0.001, 0.1)  # added to a side's, so that the other counts
    fleet_first: float = tuned(4.0, 1, 8)  # in a pool: a drone's sliver evades other branches

    # Scheduling.
    few_jobs: int = tuned(11, 0, 4)  # go straight to the dynamic program
    scheduling_steps: int = tuned(20_000_000, 10, 10_000)  # of that: tenths of a second
    annealing_moves: int = tuned(40, 1, 40)  # for each pair of jobs
    most_annealing_moves: int = tuned(1_000_000, 10, 1000)
    annealing_heat: float = tuned(0.3, 0.01, 1)  # share of a mean job, at first
    annealing_cooling: float = tuned(1e-3, 1e-4, 1)  # share of that, at last
    lateness_weight: float = tuned(4.0, 0.5, 10)  # seconds of time that one of lateness counts as
    fixes_departures: bool = tuned(False, True)  # even where no waiting counts: slow, but it tells
    stuck_branches: int = tuned(5, 0, 5)  # on whole values, after which a search for cost does so,
    stuck_seconds: float = tuned(2.0, 0, 2)  # if it has spent these, and half its time, on cuts
    kept_schedules: int = tuned(20_000, 0, 100)

    # The order of the nodes, and the workers.
    depth_decay: float = tuned(0.85, 0.3, 1.5)  # a level down, more peers hold up a bound
    beyond_weight: float = tuned(0.025, 0, 2)  # of plans dearer than the last, in no gap,
    most_beyond_urgency: float = tuned(0.5, 0, 10)  # up to this
    tie_seconds: float = tuned(2.0, 2, 5)  # that the ties of one objective get at least
    most_bytes: float = tuned(1e9, 0, 1e5)  # in waiting nodes; then depth first, and no new pools
    most_errors: int = tuned(3, 1, 3)  # before a node is left open
    most_effort: int = tuned(2**20, 2**20, 2**21)  # the same for one that keeps meeting its limits
    remote_seconds: float = tuned(1.5, 3, 5)  # of search before a process (0.5 s, 300 MB),
    remote_nodes: int = tuned(8, 1, 8)  # and the waiting nodes for each
    most_remotes: int = tuned(7, 0, 7)
    linked_parts: int = tuned(64, 1, 64)  # large ones that a process keeps between visits
    reporting_pause: float = tuned(30.0, 1, 30)  # times as long as a report took
    curve_steps: int = tuned(48, 1, 48)  # of an unfinished curve, besides those at its points

    # Large roots.
    summed_sites: int = tuned(150, 0, 30)  # from which the simplex needs too many rounds of columns
    most_sums: int = tuned(12, 1, 3)
    rounds_a_sum: int = tuned(60, 1, 20)
    rough_sum: float = tuned(0.02, 1e-3, 1)  # share of it that quick searches must gain
    sum_accuracy: float = tuned(8e-4, 1e-4, 0.1)  # the same for long trips, and for any one search
    first_sum_time: float = tuned(0.25, 0, 0.5)  # share of the time left: it bounds most points,
    sum_time: float = tuned(0.08, 0, 0.5)  # and the others start from its cuts
    fine_accuracy: float = tuned(1e-4, 1e-5, 0.1)  # share that its line may fall short, a round,
    sum_patience: float = tuned(0.015, 0.01, 1)  # which doubles with each such share of overtime
    gradient_columns: int = tuned(4, 1, 4)  # times the simplex's columns a round
    worthwhile_sum: float = tuned(1e-3, 0, 0.1)  # that one more must take off the mean gap
    second_alone: float = tuned(80.0, 1, 200)  # units of cost for one, at which cost hardly counts
    gradient_steps: int = tuned(300, 5, 600)  # of the first-order method, a solve
    closing_solves: int = tuned(3, 0, 3)  # more of them in a round that only sharpens the line
    gradient_balance: float = tuned(0.5, 0.05, 5)  # gaps that a dual moves for each unit of a value
    gradient_spare: int = tuned(3, 1, 8)  # idle columns a row,
    gradient_crowding: float = tuned(1.5, 1, 3)  # and times those before the worst are shed
    steeper: float = tuned(3.0, 1.5, 5)  # times the steepest slope so far, for the fast end
    dive_doubt: float = tuned(0.1, 0.01, 0.4)  # a dive takes a value so near 0 or 1 for that,
    dive_share: float = tuned(0.2, 0.05, 0.9)  # fixes this share of the others at a time,
    dive_depth: float = tuned(0.88, 0.5, 1)  # and ends at this share of the sites
    pinned_slopes: tuple[float, ...] = tuned((0.15, 5.0), ())  # times the first, at its fleet
    most_sites: int = tuned(1500, 100, 1500)  # beyond which no simplex can follow sums: no tree


DEFAULTS = Parameters()
