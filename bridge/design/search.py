"""Which solve comes next. The choice decides how soon the gap closes, and never what is claimed.

Prices bound all networks at once. Then the network of the least bound is taken up, again and again:
first by prices for all that open the same hospitals, and then by itself, a few days at a time.
"""

import math
from collections.abc import Iterable

import numpy as np

from dlrp.bridge.design.desk import Desk
from dlrp.bridge.design.frontier import Frontier
from dlrp.bridge.design.prices import next_prices
from dlrp.bridge.design.tasks import Question
from dlrp.instances.network import Floats, Ints
from dlrp.instances.runtime.budget import Budget

FIRST_PROOF, PRICED_PROOF, OWN_PROOF = 0.05, 0.2, 0.1
"""The most that one proof of every day takes of the time limit: at the true prices or none, at
those that were searched for, and in one network."""
ROUNDS, LATER_ROUNDS = 10, 3
"""The searches of every day that go into the prices: for all networks, and for some."""
FEW_NETWORKS = 30
"""So many are sooner solved one by one than priced."""
BRANCHING_SECONDS = 5.0
_NO_PLAN = 1e30
"""What a day without a plan costs while networks are compared, so that fewer such days win."""


class Search:
    """``best`` is the cheapest network found, and ``cost`` what it costs with the plans in hand."""

    def __init__(self, desk: Desk, given: Ints | None = None) -> None:
        self.desk, self.problem, self.space = desk, desk.problem, desk.problem.space
        self.given, self.best, self.cost = given is not None, given, math.inf
        low, high = (self.space.none, self.space.most) if given is None else (given, given)
        self.frontier = Frontier(self.problem, desk.cuts, low, high)
        self.stage = "Starting"
        self.tried: dict[bytes, Ints] = {}
        self._priced: set[bytes] = set()
        self._prices = np.tile(self.space.prices, (len(self.problem.days), 1))

    @property
    def cutoff(self) -> float:
        """A network whose bound is not below this cannot win."""
        return self.cost - self.problem.tolerance(self.cost)

    def run(self) -> None:
        """Go on until the best network is proven, or none can serve, or the time is up."""
        if not self.given:
            self.consider(np.unique([question.limits for question in self.desk.asked], axis=0))
            for step in (self._begin, self._price_all, self._prove_best):
                if self._is_open():
                    step()
        while self._is_open():
            self._take_up_lowest()

    def costs(self, networks: Ints) -> Floats:
        """What each costs with the plans in hand."""
        return self.space.fixed(networks) + self.problem.mean(networks, self.desk.plans.by_day)

    def ranks(self, networks: Ints) -> Floats:
        """The same, but finite."""
        by_day = self.desk.plans.by_day
        flying = self.problem.mean(networks, lambda left: np.minimum(by_day(left), _NO_PLAN))
        return self.space.fixed(networks) + flying

    def consider(self, networks: Ints) -> None:
        """Make the best of these the best so far, if it is, and go on to better neighbours."""
        held = [] if self.best is None else [self.best]
        options = np.array([*held, *([] if self.given else networks[self.space.admits(networks)])])
        seen = set()  # rounding could send the descent round and round among ties
        while len(options):
            # Of equally cheap networks, the smallest has no idle drone.
            best = options[np.lexsort((options.sum(axis=1), self.ranks(options)))[0]]
            self.best, self.cost = best, float(self.costs(best[None])[0])
            if self.given or best.tobytes() in seen:
                break
            seen.add(best.tobytes())
            options = np.array([best, *self.space.neighbours(best)])

    def plan(self, network: Ints, proof_s: float = 0.0) -> None:
        """Solve each scenario of a network, unless that has been done or is not needed."""
        self.tried[network.tobytes()] = network
        self.desk.ask(self.unsettled(network), proof_s)
        self.consider(network[None])

    def unsettled(self, network: Ints) -> list[Question]:
        """Its scenarios whose cost is not yet known, with those first that leave the most open."""
        scenarios, desk = list(self.problem.scenarios(network)), self.desk
        lefts = {scenario.out: scenario.left[None] for scenario in scenarios}
        known = {k: (desk.cuts.by_day(n)[0], desk.plans.by_day(n)[0]) for k, n in lefts.items()}
        gaps = {}
        for scenario in scenarios:
            bound, cost = (float(values[scenario.day]) for values in known[scenario.out])
            question = scenario.question(self.space)
            if bound < cost - self.problem.tolerance(cost) / 2 and not desk.is_final(question):
                gaps[question] = min(cost - bound, _NO_PLAN) * scenario.weight
        return sorted(gaps, key=gaps.__getitem__, reverse=True)

    def questions(self, limits: Ints, prices: Iterable[Floats]) -> list[Question]:
        """One for each day, at its own prices."""
        within = tuple(limits.tolist())
        return [Question(day, within, tuple(own.tolist())) for day, own in enumerate(prices)]

    def each_alone(self) -> list[Question]:
        """Each day's own design."""
        return self.questions(self.space.most, [self.space.prices] * len(self.problem.days))

    def lowest(self, seconds: float = BRANCHING_SECONDS) -> Ints | None:
        """Renew the bound, and give the network that holds it down if that is found in time."""
        return self.frontier.lowest(self.cutoff, Budget(seconds))

    def _is_open(self) -> bool:
        if self.desk.remaining:
            self.lowest(0.1)
        return bool(self.desk.remaining) and self.frontier.has_below(self.cutoff)

    def _begin(self) -> None:
        desk, most = self.desk, self.space.most
        self.stage = "Designing for each day alone"
        desk.ask(self.each_alone())
        self._consider_plans_of(self.each_alone())
        desk.ask(self.each_alone(), self._fair_turn(FIRST_PROOF))
        self._consider_plans_of(self.each_alone())
        self.lowest(0.1)
        self._improve(1)
        self.stage = "Bounding each day with every drone"
        if self._is_open():
            # A loss that leaves a day with no plan even so would rule out every network.
            wanted = self.unsettled(most)
            optional = all(s.miss_cost is not None for day in self.problem.days for s in day.sites)
            whole = self.questions(most, 0 * self._prices)
            desk.ask(whole if optional else wanted, desk.turn(FIRST_PROOF))
            self._consider_plans_of(whole)

    def _price_all(self) -> None:
        self._prices = self._price(self.space.none, self.space.most, ROUNDS)
        self._improve(4)

    def _prove_best(self) -> None:
        if self.best is not None:
            self.stage = "Planning each day in the best network"
            self.plan(self.best, self.desk.turn(OWN_PROOF))

    def _take_up_lowest(self) -> None:
        desk, space = self.desk, self.space
        if (network := self.lowest(min(BRANCHING_SECONDS, desk.remaining))) is None:
            return self._improve(1)
        self.consider(network[None])
        high = space.most * space.opened(network)[space.home]
        if not self.given and high.tobytes() not in self._priced:
            self._priced.add(high.tobytes())
            self._price(
                np.minimum(network, 1) if len(space.types) == 1 else space.none, high, LATER_ROUNDS
            )
            return self._improve(1)
        self.stage = "Planning each day" if self.given else "Ruling out other networks"
        if not (questions := self.unsettled(network)):
            if self.frontier.bound < self.cutoff:
                self.frontier.give_up()
            return None
        if self.given:
            desk.ask(questions)
        # Those that have had the least time go first, so that a hard day holds up no other.
        questions.sort(key=lambda q: desk.asked[q].proof_s if q in desk.asked else 0.0)
        few = max(2 * desk.workers.size, len(self.problem.days) // 3, 1)
        desk.ask(questions[:few], desk.turn(OWN_PROOF), again=True)
        self.tried[network.tobytes()] = network
        return self.consider(network[None])

    def _price(self, low: Ints, high: Ints, rounds: int) -> Floats:
        """Find prices for the networks between these two by searches alone, and prove the last."""
        desk, space, prices = self.desk, self.space, self._prices
        if math.prod((high - low + 1).tolist()) <= FEW_NETWORKS:
            return prices
        self.stage = "Pricing the drones of each day"
        paid = (space.items(high) == 0) | (space.items(low) == space.items(high))
        prices, favoured = np.where(paid, 0.0, prices), low.astype(float)
        desk.ask(self.questions(high, prices))
        flying = desk.plans.by_day(high[None])[0] @ self.problem.shares
        step = 0.6 * max(space.prices[: len(high)].mean(), flying / 100 if flying < math.inf else 0)
        for turn in range(rounds + 1):
            moved = next_prices(self.problem, desk.plans, low, high, prices, step * 0.85**turn)
            if moved is None or not desk.remaining:
                break
            prices, favoured = np.where(paid, 0.0, moved[0]), moved[1]
            self.consider(np.floor(favoured + np.array([[0.2], [0.5], [0.8]])).astype(int))
            if turn < rounds:
                desk.ask(self.questions(high, prices))
        self.stage = "Bounding many networks at once"
        if self._is_open():
            desk.ask(questions := self.questions(high, prices), self._fair_turn(PRICED_PROOF))
            self._consider_plans_of(questions)
        # Where no order may be missed, the plans in hand say little of a network not yet tried.
        network = np.rint(favoured).astype(int)
        if space.admits(network) and self.frontier.bounds(network[None])[0] < self.cutoff:
            self.plan(network)
        return prices

    def _fair_turn(self, share: float) -> float:
        """A bound needs every day, so the last of them must not be left without time."""
        desk = self.desk
        left = desk.remaining * max(desk.workers.size, 1) / len(self.problem.days)
        return min(desk.turn(share), max(0.6 * left, 0.01))

    def _consider_plans_of(self, questions: list[Question]) -> None:
        """The networks that the best plans use, and those that hold some share of them."""
        plans = (plan for question in questions for plan in self.desk.plans.best(question))
        if used := [self.space.completed(self.space.used_by(plan)) for plan in plans]:
            holding = np.quantile(used, [0.5, 0.75, 1.0], axis=0, method="higher")
            self.consider(np.unique([*holding, *used[:FEW_NETWORKS]], axis=0))

    def _improve(self, count: int) -> None:
        """Search in the most promising of the best network and its neighbours."""
        for _ in range(count):
            if self.best is None or self.given or not self.desk.remaining:
                return
            near = np.array([self.best, *self.space.neighbours(self.best)])
            fresh = np.array([network.tobytes() not in self.tried for network in near])
            near = near[fresh & (self.frontier.bounds(near) < self.cutoff)]
            if len(near):
                self.stage = "Searching for a better network"
                self.plan(near[self.ranks(near).argmin()])
