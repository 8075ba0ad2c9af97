"""Reports of fronts with another second objective, or under a variant."""

import math
from dataclasses import replace
from itertools import pairwise
from types import SimpleNamespace

import pyomo.environ as pyo
import pytest
from typer.testing import CliRunner

from dlrp import generate, override, read_front, reports, solve, write_front
from dlrp.cli.app import app
from dlrp.instances.errors import InputError
from dlrp.instances.io.checksum import sealed
from dlrp.instances.results import claims
from dlrp.instances.results.curve import BoundCurve
from dlrp.instances.variants import compile_variant
from dlrp.reports.charts import PLAN_CHARTS
from dlrp.reports.charts.front import front_chart
from dlrp.reports.content.preparing import prepare
from dlrp.reports.content.summary import plain_words
from dlrp.reports.page.tables import purchase_rows
from support import ORDERS, REFERENCE_3, VARIANTS, reference, reference_plans, variant_of

HEADINGS = {
    "waiting": "Weighted wait (min)",
    "unmet": "Unmet need (%)",
    "worst-unmet": "Worst unmet need (%)",
    "latest": "Last return (min)",
}


def vouched(front, instance, **more):
    """The front with a checksum, as if this program had just found it."""
    run = {"assumed": [], "versions": {}, "instance_hash": instance.fingerprint}
    return sealed(replace(front, run=run | more))


def solved(name):
    instance, front = reference(name)[0], read_front(REFERENCE_3 / f"{name}.front.json")
    if name in VARIANTS:
        front = replace(front, variants=compile_variant(instance, variant_of(name)).signatures)
    return instance, vouched(front, instance)


def view_of(instance, fronts, variant=None):
    return prepare(instance, fronts, 0.5, None, variant)


def dots(view):
    marks = [m for each in front_chart(view).layers if each.name == "points" for m in each.marks]
    return [value for m in sorted(marks, key=lambda m: m.key) for value in (m.y[0], m.x[0])]


def flat(pairs):
    return pytest.approx([value for pair in pairs for value in pair], abs=1e-4)


@pytest.mark.parametrize("name", ORDERS)
def test_every_reference_is_drawn_by_its_second_objective_with_its_proofs(name):
    instance, front = solved(name)
    view = view_of(instance, front)
    assert [entry.verdict for entry in view.entries] == ["proven"] * len(front) and not view.notes
    assert dots(view) == flat(reference(name)[1])
    assert [e.point.missed for e in view.entries] == [point.missed for point in front]
    heading = HEADINGS.get(name.partition(".")[2], "Total time (min)")
    assert front_chart(view).x.title == (heading if front.points else "")
    for weight in (0, 0.3, 1) if front.points else ():
        assert view.compromise(weight).given is front.compromise(weight)
    if name.startswith("mixed-6-1"):
        assert "Launch list" in reports.interactive(instance, front).html


@pytest.mark.parametrize("name", VARIANTS)
def test_a_variants_front_is_drawn_as_saved_and_checked_by_its_variant(name):
    instance, front = solved(name)
    for variant in (None, variant_of(name)):
        view = view_of(instance, front, variant)
        assert {entry.verdict for entry in view.entries} == {"proven"} and not view.notes
        assert dots(view) == flat(reference(name)[1])
        assert ("as they were saved" in view.series[0].status) == (variant is None)
        bars = PLAN_CHARTS["costs"](view, view.shown).layers[:3]
        total = sum(mark.x[1] for each in bars for mark in each.marks)
        assert total == pytest.approx(view.shown.point.cost)


def test_what_each_further_sum_buys():
    instance, front = solved("mixed-6-1.unmet")
    view = prepare(instance, front, 0.5, front[1])
    rows = purchase_rows(view, view.series[0])
    assert [row["Extra cost"] for row in rows] == [
        f"{dear.cost - cheap.cost:,.2f}" for cheap, dear in pairwise(front)
    ]
    assert list(rows[0].values())[2:] == ["38.46 percentage points less unmet need", "53.25", "1"]
    words = " ".join(plain_words(view, view.shown))
    assert "point 1, saves 2,047.98, with 38.46 percentage points more unmet need" in words
    assert "point 3, costs 127.25 more, for 3.85 percentage points less unmet need" in words
    assert view.title(view.entries[0]) == "Point 1: cost 0.00, unmet need (%) 100.00, proven"


def test_a_variant_finds_untrue_figures_and_plans_that_it_forbids():
    instance, front = solved("variant-busiest")
    lie = vouched(replace(front, points=[replace(front[0], value=-7), *front[1:]]), instance)
    assert view_of(instance, lie).entries[0].point.value == -7
    entry = view_of(instance, lie, variant_of("busiest")).entries[0]
    assert entry.verdict == "untrue claim" and "value is stated as -7" in entry.faults[0]
    instance, front = solved("variant-keep-apart")
    view = view_of(instance, front, SimpleNamespace(trip_cost=lambda trip: math.inf))
    assert {entry.verdict for entry in view.entries} == {"breaks a rule"}


def test_fronts_of_different_problems_share_no_chart_or_no_bounds():
    instance, unmet = solved("mixed-6-1.unmet")
    with pytest.raises(InputError, match="total time and unmet need"):
        view_of(instance, [unmet, solved("mixed-6-1")[1]])
    instance, front = solved("variant-busiest")
    with pytest.raises(InputError, match="second objective is value"):
        view_of(instance, front, variant_of("pilots"))
    instance, front = solved("variant-half-empty")
    with pytest.raises(InputError, match="another variant"):
        view_of(instance, front, SimpleNamespace(trip_cost=lambda trip: 1234.0))
    cheaper = claims.score(instance, reference_plans("variant-half-empty"))
    standard = vouched(claims.conclude("", cheaper, None), instance)
    for variant in (None, variant_of("half-empty")):
        view = view_of(instance, [front, standard], variant)
        assert [{e.verdict for e in s.entries} for s in view.series] == [{"proven"}, {"feasible"}]
        assert not view.curve and not view.notes


def test_proofs_do_not_carry_over_to_another_variant():
    instance, front = solved("variant-keep-apart")
    view = view_of(instance, front, SimpleNamespace(trip_cost=lambda trip: 0.0))
    assert {entry.verdict for entry in view.entries} == {"claim unchecked"}
    assert "not solved under this variant" in view.notes[0]


def test_a_table_of_values_takes_the_second_objective_of_the_front_beside_it(tmp_path):
    (tmp_path / "both.csv").write_text("cost,time_s,value\n9000,2000,40\n")
    (tmp_path / "values.csv").write_text("cost,value\n9000,-4\n")
    both, values = read_front(tmp_path / "both.csv"), read_front(tmp_path / "values.csv")
    (instance, unmet), timed = solved("mixed-6-1.unmet"), solved("mixed-6-1")[1]
    assert dots(view_of(instance, [both, unmet]))[:2] == [9000, 40]
    assert (
        dots(view_of(instance, [both, timed]))[:2] == dots(view_of(instance, both)) == [9000, 2000]
    )
    assert dots(view_of(instance, values)) == [9000, -4]
    assert "nan" not in view_of(instance, values).summary(view_of(instance, values).shown).values()
    with pytest.raises(InputError, match="values in place of times"):
        view_of(instance, [values, timed])


@pytest.mark.parametrize("versus", [None, "unmet"])
def test_a_solved_front_keeps_its_claims_under_a_variant_that_names_a_skipped_site(versus):
    def edit(model):
        model.cost.expr += 7 * model.visited["S1"] + 9 * model.visited["S2"]

    instance = override(generate(3, seed=1), {"sites.S1.delivery_kg": 99})
    options = {"variant": SimpleNamespace(edit=edit), "versus": versus, "skip_unreachable": True}
    front = solve(instance, formulation="compact", warm_start=False, threads=1, **options)
    for variant in (None, options["variant"]):
        view = view_of(instance, front, variant)
        assert {entry.verdict for entry in view.entries} == {"proven"}
        assert all("S1" in view.particulars(entry)[-1] for entry in view.entries)


class Toll:
    def __init__(self, most_stops):
        self.most_stops = most_stops

    def trip_cost(self, trip):
        return 100.0 * (len(trip.sites) > self.most_stops)


def test_the_same_source_with_other_data_is_another_variant():
    instance = reference("variant-pilots")[0]
    variant = compile_variant(instance, Toll(8))
    points = claims.score(instance, reference_plans("variant-pilots"), variant=variant)
    front = claims.conclude("", points, BoundCurve([(math.inf, 7000)]), variant=variant)
    front = vouched(front, instance, variant_fingerprint=variant.fingerprint)
    assert view_of(instance, front, Toll(8)).curve and not view_of(instance, front, Toll(9)).curve


def rewarding(model):
    model.bonus = pyo.Var(bounds=(0, 1), domain=pyo.Integers)
    model.cost.expr += 1000 * model.o["H2"] - 20_000 * model.bonus
    model.versus = pyo.Expression(expr=1 - sum(model.drones_at[m] for m in model.hospitals))


def test_zero_and_negative_objectives_keep_their_values_gaps_and_choice(tmp_path):
    instance = reference("variant-pilots")[0]
    variant = compile_variant(instance, rules := SimpleNamespace(edit=rewarding))
    points = claims.score(instance, reference_plans("variant-pilots"), variant=variant)
    curve = BoundCurve([(math.inf, 1.25 * points[0].cost)])
    front = vouched(claims.conclude("", points, curve, variant=variant), instance)
    write_front(front, tmp_path / "front.json")
    for given in (None, rules):
        view = view_of(instance, read_front(tmp_path / "front.json"), given)
        assert dots(view) == flat([(7381.902152 - 20_000, 0), (8236.88982 - 20_000, -1)])
        assert view.entries[0].point.gap == pytest.approx(0.2) and not view.notes
        assert [view.compromise(weight).number for weight in (0.6, 0.4)] == [1, 2]
    assert "Variables that are not 0: bonus = 1." in view.preface(view.shown)
    chart = PLAN_CHARTS["costs"](view, view.entries[0])
    assert chart.rows[-1] == "Variant" and chart.x.low == pytest.approx(-20_000)
    assert "Lower value" in reports.interactive(instance, front).html
    (axes,) = reports.figure(instance, front, "front").axes
    assert axes.get_xlabel() == "Value" and axes.get_ylim()[0] < 1.25 * points[0].cost


def test_the_command_takes_a_variant(tmp_path):
    write_front(solved("variant-busiest")[1], saved := tmp_path / "front.json")
    out = tmp_path / "out.csv"
    command = ["report", str(REFERENCE_3 / "variant-busiest.json"), str(saved), "--out", str(out)]
    for extra in ([], ["--variant", str(variant_of("busiest"))]):
        assert CliRunner().invoke(app, command + extra).exit_code == 0
        assert ("as they were saved" in out.read_text()) == (not extra)
