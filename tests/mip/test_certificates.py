"""True certificates hold, false ones are refused, and so are those of a broken solver."""

import ast
import copy
import gzip
import itertools
import json
import math
import random
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

import dlrp
from brute_force import random_instance, true_front
from dlrp.instances.runtime.budget import Budget
from dlrp.mip.certificate import checker, checking
from dlrp.mip.trips.core import cuts
from dlrp.mip.trips.core.pricing import labeller, labelling
from dlrp.mip.trips.policy import processing, root
from forgeries import KINDS, SEEDS, certified, forgeries, genuine
from support import (
    EDGE_CASES,
    OPERATIONS,
    assert_exact,
    assert_sound,
    measure_of,
    reference,
    reference_plans,
)
from trips_support import LABELLING, tuned


@pytest.fixture
def check(tmp_path):
    def check(document, **options):
        (path := tmp_path / "certificate.json").write_text(json.dumps(document))
        return dlrp.check(path, **options)

    return check


def steps_of(document):
    """The kinds of argument that a proof uses."""
    proof = document["proof"]
    branches = (entry["branch"]["on"][0] for entry in proof["nodes"] if "branch" in entry)
    return {*(row[0] for row in proof["rows"]), *branches, *itertools.chain(*proof["nodes"])}


@pytest.mark.parametrize("name", [*EDGE_CASES, *OPERATIONS, "epn-1-1", "epn-16-3"])
def test_each_reference_front_is_certified(name, check):
    instance, truth = reference(name)
    front, document = certified(instance, "both", measure_of(name), start=reference_plans(name))
    assert_exact(instance, front, truth)
    assert check(document)


@pytest.mark.parametrize("objective", ["cost", "time"])
def test_one_end_of_a_front_is_certified(objective, check):
    instance, truth = reference("epn-7-1")
    front, document = certified(instance, objective)
    assert_exact(instance, front, truth)
    assert check(document)
    document["front"]["objective"] = "both"
    assert "not exact" in check(document).text


def test_a_line_after_the_last_claim_is_closed_is_not_searched(check):
    """The writer rounds more warily than the checker, and so may add lines that it never needs."""
    _, document = certified(reference("epn-7-1")[0], "cost")
    leaf = next(node for node in document["proof"]["nodes"] if set(node) == {"lines"})
    unfounded = leaf["lines"][-1] | {"sites": [1e6] * 7}
    leaf["lines"].append(unfounded)
    assert check(document)
    leaf["lines"].insert(0, unfounded)
    assert not check(document)


class Steps(Budget):
    """A budget that ends once the master has been solved so often."""

    def __init__(self, count, monkeypatch):
        super().__init__()
        solve, left = processing.Visit._solve, itertools.count(count, -1)

        def counted(*arguments, **options):
            solve(*arguments, **options)
            if next(left) <= 0:
                self.stop()

        monkeypatch.setattr(processing.Visit, "_solve", counted)


@pytest.mark.parametrize("solves", [1, 6])
def test_a_proof_that_is_cut_short_certifies_its_bounds(solves, monkeypatch, check):
    instance, truth = reference("epn-16-3")
    start = reference_plans("epn-16-3")[::2]
    front, document = certified(instance, budget=Steps(solves, monkeypatch), start=start)
    assert front.status == "partial" and front[0].gap < 0.2
    assert_sound(instance, front, truth)
    assert check(document)
    document["front"]["status"] = "exact"
    assert not check(document)


@pytest.mark.parametrize("factor", [1e-6, 1e9])
def test_prices_of_any_scale_are_certified(factor, tmp_path):
    prices = {"costs.drone": 500, "costs.per_m": 0.5, "costs.per_kwh": 360}
    prices["hospitals.opening_cost"] = 500
    instance, truth = reference("epn-7-1")
    scaled = dlrp.override(instance, {name: price * factor for name, price in prices.items()})
    front = dlrp.solve(scaled, formulation="trips", warm_start=False, certificate=tmp_path / "c")
    assert front.status == "exact" and len(front) == len(truth)
    assert dlrp.check(tmp_path / "c")


@pytest.mark.parametrize(
    ("wanted", "changes"),
    [
        ({"together"}, {}),
        ({"conflict"}, {"without_cuts": frozenset({"energetic"})}),
        ({"exhausted", "leg"}, {"without_cuts": frozenset({"conflict", "energetic"})}),
        ({"edge", "visits"}, LABELLING),
    ],
)
def test_the_rarer_arguments_are_certified(wanted, changes, check):
    for seed in (327, 341, 337, 320, 62, 68, 104, 158, 86, 70, 123, 71, 84, 113):
        instance = random_instance(seed, 3 + seed % (3 if seed > 300 else 6), seed % 4 > 0)
        front, document = certified(instance, budget=Budget(20), parameters=tuned(**changes))
        assert check(document)
        if not (wanted := wanted - steps_of(document)):
            return
    pytest.fail(f"no proof used {wanted}")


@pytest.mark.parametrize(
    ("seed", "sites"), [(406, 7), (807, 6)], ids=["instant trips", "equal plans"]
)
def test_exact_ties_are_certified(seed, sites, check):
    front, document = certified(random_instance(seed, sites, operations=True))
    assert front.status == "exact" and check(document)


@pytest.mark.parametrize("kind", KINDS)
def test_false_certificates_are_refused(kind, check, tmp_path):
    assert all(check(genuine(seed)) for seed in SEEDS[:6])
    assert not any(map(check, forgeries(kind, 12, tmp_path, SEEDS[:6])))


def invalid_cut(monkeypatch, plan, instance):
    """A capacity cut that keeps two neighbours of a best plan apart."""

    class Apart(cuts.Capacity):
        def inequality(self, problem, node):
            return super().inequality(problem, node)[0], 0

    trip, first_task = max(plan.duties[0].trips, key=len), root.first_task

    def with_cut(context, node):
        task, sites = (
            first_task(context, node),
            frozenset(instance.index[name] for name in trip[:2]),
        )
        cuts.add_cuts(context.problem, node, [Apart(sites)])
        node.rows.heads["is_cut"][-1] = 0
        return task

    monkeypatch.setattr("dlrp.mip.trips.search.first_task", with_cut)


def strong_dominance(monkeypatch, plan, instance):
    """A cheaper label beats any other at its site, whatever their loads and times."""
    run = labelling.run_sweep

    def by_cost_alone(*arguments):
        arguments[-1].state["beam"] = 1
        return run(*arguments)

    monkeypatch.setattr(labelling, "run_sweep", by_cost_alone)


def skipped_site(monkeypatch, plan, instance):
    """Pricing never goes to or from one site by way of another."""
    site, links = instance.index[max(plan.duties[0].trips, key=len)[0]], labeller.priced_graph

    def without_site(*given):
        return links(*given[:-1], given[-1].compress((given[-1] != site).all(axis=0), axis=1))

    monkeypatch.setattr(labeller, "priced_graph", without_site)


@pytest.mark.parametrize("fault", [invalid_cut, strong_dominance, skipped_site])
def test_a_broken_solvers_false_proof_is_refused(fault, monkeypatch, check):
    for name in ("epn-8-1", "epn-12-2", "epn-10-1", "epn-16-3", "epn-14-1", "epn-10-2"):
        instance, truth = reference(name)
        with monkeypatch.context() as broken:
            fault(broken, reference_plans(name)[0], instance)
            # An early pool would hide a fault of labelling.
            front, document = certified(instance, parameters=tuned(**LABELLING))
        missed = (all(p.cost > c + 0.01 or p.time_s > t + 0.01 for p in front) for c, t in truth)
        if front.status == "exact" and any(missed):
            assert "does not hold: lower_bound_curve" in check(document).text
            return
    pytest.fail("the fault led to no false proof")


def bare(instance, time_measure="total"):
    """A certificate with no claims."""
    instance = json.loads(dlrp.instances.io.json.instance_json.instance_to_json(instance))
    return {"instance": instance, "front": {"time_measure": time_measure}}


def random_plan(instance, rng):
    names = rng.sample([site.id for site in instance.sites], len(instance.sites))
    cuts = [0, *sorted(rng.sample(range(1, len(names)), rng.randrange(len(names)))), len(names)]
    duties = []
    for trip in (names[a:b] for a, b in itertools.pairwise(cuts)):
        if not duties or rng.random() < 0.6:
            drone = rng.choice(instance.drones).id if instance.drones else None
            duties.append(
                {"hospital": rng.choice(instance.hospitals).id, "drone": drone, "trips": []}
            )
        duties[-1]["trips"].append(trip)
    return duties


def test_plans_fly_as_in_the_evaluator():
    rng, broken = random.Random(1), set()
    for seed in range(120):
        instance, measure = random_instance(seed, 4, True), ("total", "latest")[seed % 2]
        model = checker.Model(bare(instance, measure), -1)
        for duties in (random_plan(instance, rng) for _ in range(12)):
            plan = [
                dlrp.Duty(d["hospital"], tuple(map(tuple, d["trips"])), d["drone"]) for d in duties
            ]
            true = dlrp.evaluate(instance, dlrp.Plan(tuple(plan)), measure)
            if true.feasible:
                assert checker.fly(model, duties) == pytest.approx((true.cost, true.time_s), 1e-11)
                continue
            with pytest.raises(checker.Refused):
                checker.fly(model, duties)
            if len(rules := {violation.rule for violation in true.violations}) == 1:
                broken |= rules
    assert broken >= {2, 3, 4, 5, 6, 8, 9, 11, 12, 13}


@pytest.mark.parametrize("seed", range(12))
def test_the_search_prunes_no_trip_that_is_low_enough(seed):
    """Against every order of every set of sites, flown alone and priced with no pruning."""
    rng, instance = random.Random(seed), random_instance(seed, 5, seed % 2 == 1)
    model = checker.Relaxed(bare(instance))
    names = [
        ["work", None, None, 100, 900, 0],
        ["work", 0, None, 0, 1500, 2],
        ["capacity", [1, 2, 3]],
    ]
    names += [["rank 1", 2, [[1, 1], [3, 1], [5, 1]]], ["ending", None, None, 2, 0, 2000]]
    priced = [(checker.build_row(model, name), rng.uniform(0, 400)) for name in names]
    record = {"cost": 1, "time": 0.5, "drones": 0, "until": None}
    record["sites"] = [rng.uniform(0, 1500) for _ in range(5)]
    line, values = checker.Line(model, record, priced, model.most_drones), {}
    for size in range(1, 6):
        orders = [(*order, 0) for order in itertools.permutations(range(1, 6), size)]
        for base in range(len(model.home)):
            paths, fits = checker.Paths.at_home(np.full(len(orders), base)), True
            for stops in np.transpose(orders):
                fits &= model.legs[base, paths.stops[:, -1], stops] & paths.extend(model, stops)
            kept = [(base, 0, *order) for order in itertools.compress(orders, fits)]
            values |= zip(kept, line.price(paths.take(fits), math.inf), strict=True)
    limit = np.median([0, *values.values()]) + 1e-6
    found = checker.Search(line, model.legs, np.full(len(model.home), limit)).trips()
    found = [(b, *stops) for part in found for b, stops in zip(part.base, part.stops, strict=True)]
    assert sorted(found) == sorted(trip for trip, value in values.items() if value < limit)


@pytest.mark.parametrize("by_latest", [False, True])
def test_schedules_match_every_way_to_share_the_jobs(by_latest):
    rng = random.Random(2)
    for _ in range(25):
        jobs = [
            (rng.uniform(0, 9), span := rng.uniform(1, 3), span + rng.uniform(0, 4))
            for _ in range(5)
        ]
        fewest, most = sorted(rng.choices(range(1, 5), k=2))
        best = math.inf
        for order in itertools.permutations(jobs):
            for breaks in (
                c
                for k in range(fewest, most + 1)
                for c in itertools.combinations(range(1, 5), k - 1)
            ):
                returns = []
                for first, last in itertools.pairwise([0, *breaks, 5]):
                    clock = -0.5 if last - first <= 3 else math.inf
                    for latest, span, back in order[first:last]:
                        clock = max(clock + 0.5 + span, back) if clock + 0.5 <= latest else math.inf
                    returns.append(clock)
                best = min(best, max(returns) if by_latest else sum(returns))
        found = checker.schedule(np.array(jobs), 0.5, 3, by_latest, (fewest, most))
        assert found == pytest.approx(best)


@pytest.mark.parametrize(
    ("row", "complaint"),
    [
        (["at most", ["trips", None, None], 0], "not decided"),
        (["drone link", 0, 0, 1, 1e6], "too late"),
        (["conflict", [[0, 1, 1e6, 1, 1]]], "can be flown"),
        (["no such row"], "is no row"),
    ],
)
def test_a_row_that_plans_need_not_obey_is_refused(row, complaint, check):
    _, document = certified(reference("epn-5-1")[0])
    proof = document["proof"]
    first = next(node for node in proof["nodes"] if "lines" in node)
    first["lines"][0]["rows"].append([len(proof["rows"]), 1e-9])
    proof["rows"].append(row)
    assert complaint in check(document).text


def test_no_edit_of_one_value_crashes_the_checker_or_passes_a_false_front(check):
    def places(value):
        members = value.items() if isinstance(value, dict) else enumerate(value)
        for key, member in members:
            yield value, key
            yield from places(member) if isinstance(member, dict | list) else ()

    rng, odd = random.Random(3), [None, -1, 10**40, 1e-320, math.nan, "x", [], {}, [[]], True, 0.5]
    false = copy.deepcopy(genuine(SEEDS[0]))
    false["front"]["lower_bound_curve"][-1]["cost_bound"] += 1
    for _ in range(150):
        document = copy.deepcopy(false)
        part = rng.choice(["proof", "proof", "instance", "front"])
        owner, key = rng.choice(list(places(document[part])))
        owner[key] = rng.choice(odd)
        try:
            assert not check(document) or part != "proof"
        except dlrp.InputError as error:
            assert len(str(error).splitlines()) == 1


@pytest.mark.parametrize(
    ("content", "complaint"),
    [
        (b"", "cannot be read"),
        (b"[" * 100_000, "cannot be read"),
        (gzip.compress(b'{"format": "dlrp-certificate/1"}')[:-9], "cannot be read"),
        (gzip.compress(b" " * 200_001), "over 200,000 bytes"),
        (b'{"format": "dlrp-certificate/2"}', "its format is"),
        (b'{"format": "dlrp-certificate/1", "format": 1}', "given twice"),
        (b'{"format": "dlrp-certificate/1"}', "'instance' is missing"),
    ],
    ids=range(7),
)
def test_an_unreadable_or_huge_file_is_bad_input(content, complaint, monkeypatch, tmp_path):
    monkeypatch.setattr(checker, "MOST_BYTES", 200_000)
    (path := tmp_path / "certificate").write_bytes(content)
    with pytest.raises(dlrp.InputError, match=complaint):
        dlrp.check(path)


def test_a_rule_that_the_checker_does_not_know_is_not_ignored(check):
    document = copy.deepcopy(genuine(SEEDS[0]))
    document["instance"]["sites"][0]["chilled"] = True
    with pytest.raises(dlrp.InputError, match="unknown field 'chilled'"):
        check(document)


def test_a_long_check_is_announced_and_a_hopeless_one_refused(monkeypatch, check):
    monkeypatch.setattr(checker.Search, "seconds", lambda *_: 7200.0)
    with pytest.raises(dlrp.InputError, match="would take about .* minutes; --anyway"):
        check(genuine(SEEDS[0]))
    notices = []
    assert check(genuine(SEEDS[0]), anyway=True, on_notice=notices.append)
    assert "will take about" in notices[0]


def test_the_checker_is_one_short_file_that_runs_without_dlrp(tmp_path):
    source = checking.source()
    assert len(source.splitlines()) <= 1000
    imported = {
        name.partition(".")[0]
        for statement in ast.walk(ast.parse(source))
        if isinstance(statement, ast.Import | ast.ImportFrom)
        for name in [getattr(statement, "module", None) or statement.names[0].name]
    }
    assert imported - sys.stdlib_module_names == {"numpy", "numba"}
    (tmp_path / "checker.py").write_text(source)
    (tmp_path / "dlrp.py").write_text("raise ImportError")
    (tmp_path / "true.json").write_text(json.dumps(document := copy.deepcopy(genuine(SEEDS[0]))))
    document["front"]["points"][0]["cost"] -= 1
    (tmp_path / "false.json").write_text(json.dumps(document))
    for status, (name, text) in enumerate(
        [("true", "holds"), ("false", "point 1"), ("no", "error")]
    ):
        command = [sys.executable, "checker.py", f"{name}.json"]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
        assert done.returncode == status and text in done.stdout + done.stderr


def test_plans_that_the_resolution_hides_do_not_spoil_a_certificate(check):
    """Reversed trips and twin hospitals give plans that differ by less than the resolution."""
    instance = reference("epn-6-1")[0]
    twin = replace(instance.hospitals[0], id="twin", x=instance.hospitals[0].x + 0.002)
    instance = replace(instance, hospitals=(*instance.hospitals, twin))
    front, document = certified(instance)
    assert_exact(instance, front, true_front(instance))
    assert check(document)
