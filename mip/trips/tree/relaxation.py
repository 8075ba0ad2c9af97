"""Column generation at one node, and the bounding lines that it proves."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from dlrp.instances.network import Floats
from dlrp.instances.results.front import Point
from dlrp.mip.trips.master.columns import (
    NO_COLUMNS,
    Columns,
    drones,
    openings,
    stack,
    trips_of_points,
)
from dlrp.mip.trips.master.linear import LinearProgram
from dlrp.mip.trips.master.program import UNIT, Anchor, Master, new_program
from dlrp.mip.trips.master.rows import (
    ANY,
    FIRST_SITE_ROW,
    FLEET_ROW,
    PROFILE,
    Rows,
    weighted_sums,
)
from dlrp.mip.trips.pricing.pricer import Pricer
from dlrp.mip.trips.pricing.prices import Prices, prices_of
from dlrp.mip.trips.pricing.sources import (
    ALL,
    GAIN,
    QUICK_SOURCES,
    QUICK_STEPS,
    Source,
    Sources,
)
from dlrp.mip.trips.problem import Problem
from dlrp.mip.trips.tree.node import Bound, Node
from dlrp.mip.trips.tree.region import Region
from dlrp.mip.trips.tree.targets import Target
from dlrp.mip.trips.tree.transcript import Pricing

SMOOTHING = 0.7
"""The weight of the last prices in the next ones, which damps their swings."""

CONVERGED = 0.02
"""Pricing stops when it can take no more than this share off the slack."""

WIDE = 5.0
"""Beyond this slack cuts have most to give, so only quick pricing comes between their rounds."""

MEAGRE = 0.1
"""A beam search that gains less than this share of the slack hands over to a wider one."""

GROWTH_STEPS = 8 * QUICK_STEPS
"""The neighbourhoods grow no more once an exact search takes so many steps."""

AMPLE = 0.2
"""A shortfall that closes a target with room for the trips that pricing may yet find."""

TRIAL_ROUNDS = 5

ROUNDS_A_PLAN = 8
"""Rounds of pricing between two looks at the plans in hand."""

ANCHORS = 4
"""A master keeps the prices of so many open targets."""

MARGIN = 0.3
"""The most by which milder prices overshoot a target, to allow for trips that gain at them."""


def _new_program(node: Node, problem: Problem, purpose: str) -> LinearProgram:
    return new_program(problem, purpose, node.pool is not None, plain=node.effort > 1)


class Relaxation:
    """A node's master with its pricing. Each line goes to the node as soon as it is proven."""

    def __init__(
        self,
        node: Node,
        region: Region,
        pricer: Pricer,
        horizon: float,
        seconds_left: Callable[[], float],
        program: LinearProgram | None = None,
    ) -> None:
        """The node's pending decision is made here. A ``program`` is empty."""
        self.node, self.problem = node, region.problem
        self._region, self._pricer, self._seconds_left = region, pricer, seconds_left
        barred, row = node.apply(self.problem, horizon)
        program = program or _new_program(node, self.problem, "master")
        self.master = Master(self.problem, horizon, node.start, program)
        self.master.bar(barred)
        if row is not None:
            self.master.add_rows(row)
        self.sources = Sources(pricer, self.master)
        self.target = Target(0.0, 0.0, 0, 0)
        self.bounds: dict[Target, Bound] = {}  # the best for each
        self._last_plan: Point | None = None
        self.closed = False
        self.is_exact = False  # the last pricing left no trip out
        self._openings, self._plans_at_aim = openings(self.problem), len(region.points)

    @property
    def is_outdated(self) -> bool:
        """Whether most plans have come since it was aimed, and left its target far behind."""
        return len(self._region.points) > 4 * self._plans_at_aim

    def aim(self, target: Target) -> None:
        self._plans_at_aim = len(self._region.points)
        if target != self.target:
            self.target, self.closed = target, False
            self.master.aim(*target)

    def generate(self, exact: bool) -> None:
        """Add columns until the target is closed or none helps. ``exact`` ensures a line."""
        master, labelling = self.master, self.node.pool is None
        idle, rounds, centre, raised = 0, 0, None, False
        while not self.is_outdated:
            if labelling and rounds % ROUNDS_A_PLAN == ROUNDS_A_PLAN - 1:
                self._add_plan()
            master.solve(self._seconds_left(), np.inf if labelling else AMPLE)
            idle, rounds, columns = 0 if master.pivots else idle + 1, rounds + 1, NO_COLUMNS
            if labelling and idle < 3 and (milder := self._milder_duals()) is not None:
                columns, centre = self._improving(milder, self.sources.in_turn(exact=True)), None
                if self.closed:
                    return
                if columns.size:
                    self._add(columns)
                    continue
            # Prices that show a target to be far out of reach dwarf the legs' own, which swamps the
            # labelling. Milder ones close it too. If it proves to be in reach, they have to go.
            overkill = labelling and master.artificial and master.shortfall > 1.5 and not raised
            lenient = master.artificial and master.shortfall < -WIDE and master.is_lenient
            if (overkill or lenient) and master.scale_penalty(4 if lenient else 0.5):
                idle, centre, raised = 0, None, raised or lenient
                continue
            if labelling and centre is not None and rounds > 4:
                centre = SMOOTHING * centre + (1 - SMOOTHING) * master.duals
                columns = self._improving(centre, QUICK_SOURCES)
            if columns.size < 5:
                # Columns that the simplex keeps refusing are improving only by its rounding.
                centre = master.duals
                sources = self.sources.in_turn(exact) if idle < 3 else [ALL, ALL]
                if not exact and (master.shortfall < -WIDE if labelling else idle < 3):
                    sources = list(QUICK_SOURCES)
                elif exact and rounds == idle == 1 and labelling and master.shortfall > -WIDE:
                    # The others have just failed at these prices.
                    sources = sources[sources.index(ALL) :]
                columns = self._price(centre, sources)
            if self.closed:
                return
            stuck = master.artificial and (self.is_exact or master.shortfall < 0)
            if columns.size and idle <= 3:
                self._add(columns)
            elif stuck and master.scale_penalty(4):
                idle, centre, raised = 0, None, True
            else:
                return

    def _improving(self, duals: Floats, sources: Sequence[Source]) -> Columns:
        """Those columns found at other prices that gain at the master's."""
        columns = self._price(duals, sources)
        return columns.take(self._reduced_costs(self.master.duals, columns) < -GAIN)

    def _add(self, columns: Columns) -> None:
        master = self.master
        if master.columns.size > 2 * master.room + 200:
            master.shed_columns()
        master.add_columns(columns)

    def _add_plan(self) -> None:
        """Add the trips of the plan nearest to the target, if the node still allows every trip.

        On a large instance the heuristic finds good trips long before the pricing would.
        """
        node, points = self.node, self._region.found
        restricted = node.has_decisions or node.reduced_at < np.inf
        if points and not restricted and self.master.horizon == self.problem.horizon:
            nearest = min(points, key=lambda point: abs(point.time_s - self.target.time_s))
            if nearest is not self._last_plan:
                self._last_plan = nearest
                self.master.add_columns(trips_of_points(self.problem, [nearest]))

    def _milder_duals(self) -> Floats | None:
        """If the master's prices would more than close the target, ones that would just close it.

        They lie on the way to an anchor. Far fewer trips gain at them, so labelling is quicker,
        and the columns that would only widen the margin are never sought.
        """
        master = self.master
        if not master.anchors or master.shortfall <= 0:
            return None
        slacks = [self.target.slack(self._region, anchor.line[None]) for anchor in master.anchors]
        anchor, slack = master.anchors[np.argmin(slacks)], max(min(slacks), 0.0)
        margin = min(master.shortfall / 4 + 0.02, MARGIN)
        share = (slack + margin) / (slack + master.shortfall)
        return anchor.duals + share * (master.duals - anchor.duals) if share < 0.9 else None

    def trial(self, decision: Rows) -> float:
        """The share of the slack that a decision may close, from a few rounds of quick pricing."""
        node = replace(self.node, start=self.master.snapshot(), pending=decision, entry=None)
        given = self._region, self._pricer, self.master.horizon, self._seconds_left
        side = Relaxation(node, *given, program=_new_program(node, self.problem, "trial"))
        side.aim(self.target)
        side.sources.fruitful = np.intersect1d(
            self.master.support()[0].facts["base"], node.allowed.bases
        )
        master, slack, last = side.master, -self.master.shortfall, np.inf
        for _ in range(TRIAL_ROUNDS):
            master.solve(self._seconds_left())
            rise = master.shortfall + slack
            if min(last - rise, rise) < 0.01 * slack:
                break
            last, columns = rise, side._price(master.duals, QUICK_SOURCES)
            if not columns.size:
                break
            master.add_columns(columns)
        return min(max(rise / max(slack, 1e-9), 0.0), 1.0)

    def forbid_cycles(self) -> bool:
        """Grow the neighbourhoods against the solution's cycles. True if that cuts it off."""
        master, pricer = self.master, self._pricer
        cyclic = master.columns.repeat_a_site() & ~master.barred
        used = cyclic & (master.weights > 1e-9)
        if used.any() and pricer.steps < GROWTH_STEPS:
            pricer.neighbourhoods = pricer.neighbourhoods.forbidding(master.columns.take(used))
        for row in np.flatnonzero(cyclic).tolist():
            cyclic[row] = pricer.neighbourhoods.forbid(master.columns.sites(row))
        master.bar(cyclic)
        return bool((cyclic & used).any())

    def _reduced_costs(self, duals: Floats, columns: Columns) -> Floats:
        return -weighted_sums(self.problem, self.master.horizon, self.master.rows, duals, columns)

    def _price(self, duals: Floats, sources: Sequence[Source]) -> Columns:
        slack = -self.master.shortfall
        if self.target.cost > self._region.unpriced:
            # Any cost will do, so the slack is vast. Prices that rough would swamp the labelling.
            slack = min(slack, 2 + self.problem.site_count / 25)
        return self.price(duals, sources, slack)

    def price(self, duals: Floats, sources: Sequence[Source], slack: float) -> Columns:
        """Improving trips and drones. The last of the ``sources`` is the most thorough.

        Gains that are small beside the ``slack`` are not pursued.
        """
        master, node = self.master, self.node
        prices = prices_of(self.problem, master.horizon, master.rows, duals)
        enough = max(
            CONVERGED * UNIT * min(slack, WIDE + slack / 5) * (not master.artificial), GAIN
        )
        if node.pool is not None:
            trips, least = self.sources.scan(node.pool, prices, sources, enough)
        else:
            meagre = MEAGRE * UNIT * max(abs(slack), 0.3)
            trips, least = self.sources.label(node.allowed, prices, sources, enough, meagre)
        fleet, values, opening = self._best_drones(duals)
        self.is_exact = least is not None
        if least is not None:
            self._prove(duals, prices, least, values, opening)
        return stack((trips, fleet.take(values < -GAIN)))

    def feasible_duals(self) -> Floats:
        """The master's, with the price of the fleet lowered until no drone gains.

        A line would otherwise count such a gain for as many drones as each base may have.
        """
        duals = self.master.duals.copy()
        duals[FLEET_ROW] += self._best_drones(duals)[1].min(initial=0.0)
        return duals

    def _best_drones(self, duals: Floats) -> tuple[Columns, Floats, Floats]:
        """Each base's best drone, its reduced cost, and that of opening each hospital.

        A drone's reduced cost is linear between the times of the rows that concern its base.
        """
        problem, (heads, _, jobs) = self.problem, self.master.rows
        count, priced = len(problem.bases), duals != 0
        bases, times = np.arange(count), np.full(count, problem.day_end)
        if len(retiring := np.flatnonzero(problem.bases["retires"] * self.node.fleet[1])):
            moments = jobs[(priced & (heads["quantity"] == PROFILE))[jobs["row"]]]
            steps = np.flatnonzero(priced & (heads["begin"] >= 0))
            work = np.flatnonzero(priced & (heads["end"] > 0))
            begin, end, parts = (heads[name][work] for name in ("begin", "end", "parts"))
            full = begin + np.where(parts, parts / (parts + 1), 1.0) * (end - begin)
            jumps = np.append(heads["begin"][steps], moments["earliest"])
            bends = np.concatenate(([0.0], jumps, np.nextafter(jumps, np.inf), full))
            owners = np.concatenate(([FLEET_ROW], *[steps, moments["row"]] * 2, work))
            homes = heads["hospital"][owners]
            base, bend = np.nonzero(
                (homes == ANY) | (homes == problem.bases["hospital"][retiring, None])
            )
            bases = np.append(bases, retiring[base])
            times = np.append(times, np.maximum(bends[bend], problem.first_free[retiring[base]]))
        candidates = drones(problem, bases, times)
        concerned = duals * self.master.rows.count_drones_or_hospitals()
        values = self._reduced_costs(concerned, stack((candidates, self._openings)))
        order = np.lexsort((times, values[: len(bases)], bases))
        best = order[bases[order].searchsorted(np.arange(count))]
        return candidates.take(best), values[best], values[len(bases) :]

    def _prove(
        self, duals: Floats, prices: Prices, trips: Floats, fleet: Floats, opening: Floats
    ) -> None:
        """Weak duality: the prices times the rows' limits, less the most that columns can gain."""
        problem, master, node, target = self.problem, self.master, self.node, self.target
        heads, used = master.rows.heads[FIRST_SITE_ROW:], duals[FIRST_SITE_ROW:]
        terms = used * np.where(used > 0, heads["lower"], np.where(used < 0, heads["upper"], 0.0))
        gains = trips.sum() + np.minimum(opening, 0).sum() + np.minimum(fleet, 0) @ node.fleet[1]
        rounding = 1e-13 * (np.abs(terms).sum() + np.abs(duals).sum()) + 1e-8 * problem.site_count
        weights = prices.cost_weight, prices.time_weight, duals[FLEET_ROW]
        line, rival = np.array([*weights, terms.sum() + gains - rounding]), self.bounds.get(target)
        slack = target.slack(self._region, line[None])
        if not np.isfinite(line).all() or (
            rival and slack >= target.slack(self._region, rival.line[None])
        ):
            return
        record = None
        if node.entry:
            rows, listed = master.rows.take(duals != 0), node.pool is not None
            record = Pricing(
                line, rows, duals[duals != 0], master.horizon, node.cell.until, listed, trips
            )
            node.entry.pricings.append(record)
        surcharge = np.maximum(opening, 0)[problem.bases["hospital"]] + np.maximum(fleet, 0)
        self.bounds[target], node.lines = (
            Bound(line, prices, surcharge, record),
            np.vstack((node.lines, line)),
        )
        self.closed = slack < 0 or target.slack(self._region, node.lines) < 0
        if node.pool is None and not self.closed and duals is master.duals:
            others = (anchor for anchor in master.anchors if anchor.target != target)
            master.anchors = (Anchor(duals, line, target), *others)[:ANCHORS]
