"""From a search's transcript to the curve that it shows, and to the least proof of that curve.

A *claim* is a time, a cost and a number of drones. Arrays of bounds are by time and by drones.
"""

import json
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from dlrp.instances.network import Flags, Floats
from dlrp.instances.results.curve import ROUNDING, BoundCurve
from dlrp.mip.certificate import checker
from dlrp.mip.certificate import rows as names
from dlrp.mip.trips.core.region import Region
from dlrp.mip.trips.core.terms import DRONE, VARIABLE
from dlrp.mip.trips.transcript import Entry, Pricing, Transcript

EASING = 0.1
"""The share of the resolution that a bound gives up, as room for the checker's rounding."""

DRIFT = 2e-14
"""The share by which a nadir point can move later, when a plan is replaced by its equal."""


class _Frozen(NamedTuple):
    """An entry as it stood at one moment. A thread that overruns its limit may still add to it."""

    children: list[Entry]
    exhausted: bool
    pricings: list[Pricing]


class _Work(NamedTuple):
    """An entry, its record in the proof, its open claims, and whether its trips are listed."""

    entry: Entry
    record: dict[str, Any]
    claims: Flags
    listed: bool = False


class Forest:
    """The trees of a transcript. ``curve`` has a step at each of ``times`` where one is of use."""

    def __init__(self, transcript: Transcript, times: Sequence[float]) -> None:
        self._roots = list(transcript.roots)
        self._entries: dict[Entry, _Frozen] = {}
        for root in self._roots:
            self._freeze(root)
        regions = transcript.regions[: len(self._roots)]
        self._problem = problem = regions[0].problem
        corners = np.concatenate([region.nadirs[:, 1] for region in regions])
        marks = np.concatenate((times, corners, [math.inf]))
        marks = np.unique(np.where(marks < problem.second.ceiling, marks, math.inf).clip(0))
        self._times = np.minimum(marks, problem.second.ceiling)[:, None] * (1 - DRIFT / 2)
        self._fleets = np.arange(1.0, problem.site_count + 1)
        self._shown: dict[Entry, Floats] = {}  # for the entries that share claims out
        for root, region in zip(self._roots, regions, strict=True):
            self._bound(root, self._edge(region))
        bounds = np.max([self._shown[root] for root in self._roots], axis=0).min(axis=1).clip(0)
        self.curve = BoundCurve(zip(marks.tolist(), bounds.tolist(), strict=True))
        self._steps = marks.searchsorted([step.time_s for step in self.curve.steps])
        self._costs = bounds[self._steps, None]
        self._rows: dict[str, int] = {}

    def _freeze(self, root: Entry) -> None:
        waiting = [root]
        while waiting:
            entry = waiting.pop()
            children = list(entry.children) if len(entry.children) > 1 else []
            self._entries[entry] = _Frozen(children, entry.exhausted, list(entry.pricings))
            waiting += children

    def _edge(self, region: Region) -> Floats:
        """By time, the most that a tree can show: it left out the trips of dearer plans."""
        nadirs, costs = region.nadirs, np.array([point.cost for point in region.found])
        edge = np.append(nadirs[:, 0], 0.0)[nadirs[:, 1].searchsorted(self._times)]
        # A bound must stay above the cost of a slower point for that to be proven.
        above = np.where(edge > costs, edge - costs, math.inf).min(1, keepdims=True, initial=np.inf)
        eased = edge - np.minimum(EASING * region.resolution.cost, above / 2)
        return np.where(edge < self._problem.cost.ceiling, eased, math.inf)

    def _bound(self, root: Entry, edge: Floats) -> None:
        """Work out, from the leaves up, the costs that each entry shows."""
        order, bounds = [root], dict[Entry, Floats]()
        for entry in order:
            order += self._entries[entry].children
        for entry in reversed(order):
            (children, exhausted, pricings), cell = self._entries[entry], entry.cell
            shown = np.full((len(edge), len(self._fleets)), math.inf if exhausted else -math.inf)
            if children and children[0].decision is None:
                self._shown |= {child: bounds[child] for child in children}
                shown = np.maximum(*(bounds.pop(child) for child in children))
            elif children:
                shown = np.minimum(*(bounds.pop(child) for child in children))
            for pricing in pricings:
                np.maximum(shown, self._least_cost(pricing, self._times), out=shown)
            dearest = cell.dearest if cell.dearest < self._problem.cost.ceiling else math.inf
            shown = np.minimum(shown, np.minimum(edge, dearest))
            inside = (cell.after < self._times) & (self._times <= cell.until)
            inside = inside & (cell.fewest <= self._fleets) & (self._fleets <= cell.most)
            bounds[entry] = np.where(inside & (shown > cell.cheapest), shown, -math.inf)
        self._shown[root] = bounds[root]

    def _discount(self, pricing: Pricing) -> float:
        """What comes off each site's price, so that no reduced cost rounds to below zero."""
        heads, terms, (_, b, r, _) = pricing.rows.heads, pricing.rows.terms, pricing.line
        limits = np.nan_to_num(np.where(pricing.duals > 0, heads["lower"], heads["upper"]))
        per_second = (terms["end"] > 0) / np.maximum(terms["end"] - terms["begin"], 1e-300)
        sizes = np.abs(terms["value"]) * np.isin(terms["quantity"], (DRONE, VARIABLE))
        prices = np.abs(pricing.duals)
        error = checker.ULP * (2 * self._problem.site_count + len(heads) + 50)
        size = prices @ (1 + np.abs(limits)) + abs(r) + b * self._problem.day_end
        size += prices[terms["row"]] @ (sizes + per_second * terms["end"] / 2)
        return float(1e-8 + error * size)

    def _least_cost(self, pricing: Pricing, times: Floats) -> Floats:
        """What a line shows, with more allowed for rounding than the checker will."""
        (a, b, r, z), problem = pricing.line, self._problem
        z -= 4 * problem.site_count * self._discount(pricing)
        left = z + r * self._fleets - b * (times * (1 + 1e-12) + 2 * ROUNDING)
        cost = left * (1 - 1e-11) / a if a > 1e-200 else np.where(left > 1e-100, np.inf, -np.inf)
        cost[cost > problem.cost.ceiling] = math.inf
        return np.where(times <= pricing.until, cost, -math.inf)

    def proof(self) -> dict[str, Any]:
        """The rows and nodes that show the curve."""
        nodes: list[dict[str, Any]] = [{}]
        claims = (self._costs > 0).repeat(len(self._fleets), axis=1)
        waiting = self._share(self._roots, _Work(self._roots[0], nodes[0], claims), nodes)
        while waiting:
            work = self._with_lines(waiting.pop())
            children, exhausted, _ = self._entries[work.entry]
            if not work.claims.any():
                continue
            if exhausted:
                work.record["exhausted"] = True
            elif children[0].decision is None:
                waiting += self._share(children, work, nodes)
            else:
                waiting += self._branch(children, work, nodes)
        return {"rows": [json.loads(name) for name in self._rows], "nodes": nodes}

    def _share(self, parts: list[Entry], work: _Work, nodes: list[dict[str, Any]]) -> list[_Work]:
        claims, shared = work.claims, []
        for entry in parts:
            mine = claims & (self._shown[entry][self._steps] >= self._costs)
            if mine.any():
                part = {"node": len(nodes), "claims": (np.argwhere(mine) + 1).tolist()}
                work.record.setdefault("parts", []).append(part)
                nodes.append({})
                shared.append(work._replace(entry=entry, record=nodes[-1], claims=mine))
                claims = claims & ~mine
        return shared

    def _branch(self, sides: list[Entry], work: _Work, nodes: list[dict[str, Any]]) -> list[_Work]:
        branch, works = work.record.setdefault("branch", {}), []
        for entry in sides:
            assert entry.decision is not None
            side, branch["on"], limit = names.decision(self._problem, entry.decision)
            branch["below" if side == "at most" else "above"] = len(nodes)
            branch["at"] = limit - (side == "at least")
            nodes.append({})
            works.append(work._replace(entry=entry, record=nodes[-1]))
        return works

    def _with_lines(self, work: _Work) -> _Work:
        """Record the lines of an entry that are needed. Returns what is left to do."""
        pricings, claims, listed = self._entries[work.entry].pricings, work.claims, work.listed
        times = self._times[self._steps]
        closes = {p: self._least_cost(p, times) >= self._costs for p in pricings}
        first = (
            0
            if listed
            else next((k for k, p in enumerate(pricings) if p.by_inspection), len(closes))
        )
        searched, kept = pricings[:first], []
        # Each of these costs the checker a search, so a greedy few stand for all.
        while searched:
            best = max(searched, key=lambda pricing: (closes[pricing] & claims).sum())
            if not (closes[best] & claims).any():
                break
            kept.append(best)
            claims = claims & ~closes[best]
        lists = claims.any() and any(pricing.fixes for pricing in searched)
        kept += [p for p in searched if lists and p.fixes and p not in kept]
        lines = [self._line(pricing) for pricing in kept]
        if lists:
            lines[-1]["lists"] = listed = True
        # These keep their order: each may hold only on a list that those before it have thinned.
        for pricing in pricings[first:]:
            if (closes[pricing] & claims).any() or (pricing.fixes and claims.any()):
                lines.append(self._line(pricing))
                claims = claims & ~closes[pricing]
        if lines:
            work.record["lines"] = lines
        return work._replace(claims=claims, listed=listed)

    def _line(self, pricing: Pricing) -> dict[str, Any]:
        problem, rows, (a, b, r, _) = self._problem, pricing.rows, pricing.line.tolist()
        # Each trip is charged to one of its own sites, so these prices leave none negative.
        sites, priced = pricing.least - self._discount(pricing), []
        for name, dual, unit in zip(rows.names, pricing.duals, rows.heads["unit"], strict=True):
            match name:
                case ("site", int(site)):
                    sites[site] += dual
                case ("cost" | "second" | "fleet",):
                    pass
                case _:
                    sites += dual * (name == ("least trips",))
                    text = json.dumps(names.row(problem, name, dual > 0))
                    priced.append([self._rows.setdefault(text, len(self._rows)), abs(dual) / unit])
        return {
            "cost": a + 0.0,
            "time": b + 0.0,
            "drones": r,
            "until": pricing.until * (1 + DRIFT) if pricing.until < math.inf else None,
            "sites": sites[problem.first_site :].tolist(),
            "rows": priced,
        } | ({"narrows": True} if pricing.fixes else {})
