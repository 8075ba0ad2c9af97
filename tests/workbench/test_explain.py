"""``explain``, and the formulation page that comes from the same source."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pyomo.environ as pyo
import pytest
from typer.testing import CliRunner

import dlrp
from dlrp.cli.app import app
from dlrp.heuristic.ranking import survivors
from dlrp.mip.models.paper.witnesses import REDUNDANT, WITNESSES
from dlrp.teaching import symbols, worked
from dlrp.teaching.catalogue import CATALOGUE, SWITCHABLE, in_mip
from dlrp.teaching.experiment import tiny_instance
from dlrp.teaching.notation import plain, shapes_in, spelt_out
from dlrp.teaching.page import COMMAND, formulation_page
from dlrp.teaching.snippet import ready_to_run
from dlrp.teaching.topics import find
from support import REFERENCE_2


def run(*arguments, status=0):
    result = CliRunner().invoke(app, ["explain", *arguments], catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result


def test_the_formulation_page_is_current():
    page = Path(__file__).parents[2] / "docs" / "formulation.md"
    assert page.read_text(encoding="utf-8") == formulation_page(), f"stale; run {COMMAND}"


def test_the_list_has_every_equation_once():
    first_words = [line.split()[0] for line in run().stdout.splitlines() if line.startswith("  ")]
    assert sorted(int(word) for word in first_words if word.isdigit()) == list(range(1, 38))


@pytest.mark.parametrize("number", CATALOGUE)
def test_each_equation_is_stated_and_put_to_work(number):
    text = str(dlrp.explain(number))
    assert text.startswith((f"Equation {number}:", f"Row {number}:"))
    assert f"def {CATALOGUE[number].function}(" in text
    assert "\\" not in text.partition("Symbols")[0]
    if number in WITNESSES:
        assert "Legs flown" in text and "It breaks" in text.replace("it breaks", "It breaks")
    elif number in REDUNDANT:
        assert "changes no plan" in text and "Legs flown" not in text
    else:
        assert ("Written out" if in_mip(number) else "Worked out") in text


@pytest.mark.parametrize("number", CATALOGUE)
def test_every_symbol_is_defined(number):
    known = symbols.MODEL if in_mip(number) else symbols.SEARCH
    defined = set().union(*(symbol.shapes for symbol in known))
    assert set(shapes_in(CATALOGUE[number].latex)) <= defined


@pytest.mark.parametrize("key", sorted(SWITCHABLE, key=str))
def test_the_code_of_a_constraint_runs_as_shown_and_makes_the_same_rows(key, monkeypatch):
    monkeypatch.setattr(dlrp, "read", lambda name: tiny_instance(key))
    names = {}
    exec("\n".join(ready_to_run(CATALOGUE[key])), names)
    ours = names["model"].component(CATALOGUE[key].function)
    rows = [[str(row.expr) for row in each.values()] for each in (ours, names["model"].my_rows)]
    assert not ours.active and rows[0] and rows[0] == rows[1]


def test_a_copied_constraint_with_a_tighter_big_m_raises_the_bound():
    shown = dlrp.explain(21).markdown.partition("```python")[2].partition("```")[0]
    bounds = []
    for code in (
        shown,
        shown.replace('model.big_m["time"]', "max(data.return_by[s] for s in data.sites)"),
    ):
        exec(code, names := {})
        pyo.TransformationFactory("core.relax_integer_vars").apply_to(names["model"])
        bounds.append(dlrp.mip.epsilon_constraint(names["model"], objective="cost")[0].cost)
    assert bounds[0] + 1 < bounds[1] < dlrp.solve("town-4", objective="cost")[0].cost


def test_rows_hold_the_instances_numbers():
    text = run("24").stdout
    assert "T[S1] ≤ 250" in text and "t[S1] + 140 - 820 (1 - X[S1,S2])" in run("21").stdout
    assert "rule 4: the trip that serves S1 returns at 360.00 s, due by 250" in text


def test_an_instance_that_does_not_need_a_constraint_is_told_apart():
    roomy = dlrp.override(WITNESSES[27].instance, {"drone.battery_kwh": 5})
    text = str(dlrp.explain(27, roomy))
    assert "f[S1] + e[S1,H1] ≤ 5" in text
    assert text.index("the front stays as it was") < text.index("An instance that needs it")


def test_a_large_instance_is_cut_down_and_says_so():
    assert "excerpt" in run("2", "--instance", "region-80").stdout


def test_hostile_ids_stay_inside_listings():
    hostile = "</script><img src=x onerror=alert(1)>```"
    instance = WITNESSES[23].instance
    instance = replace(instance, sites=(replace(instance.sites[0], id=hostile), instance.sites[1]))
    markdown = dlrp.explain(23, instance).markdown
    assert hostile in markdown
    assert all("<img" not in outside for outside in markdown.split("\n````")[::2])


@pytest.mark.parametrize(
    "arguments",
    [["0"], ["38"], ["banana"], ["rule", "19"], ["--instance", "town-6"], ["8", "--set=a=1"]],
)
def test_bad_requests_are_refused(arguments):
    assert run(*arguments, status=2).stderr.strip()


@pytest.mark.parametrize(
    ("topic", "first"),
    [
        ("battery", 27),
        ("Batteries", 27),
        ("range_km", 27),
        ("wind", 4),
        ("deadlines", 23),
        ("c24", 24),
        ("eq. 16", 16),
        ("c16_payload", 16),
        ("rule 1", 8),
        ("rule 10", "rule10_release_time"),
        ("no-fly", "forbidden_legs"),
        ("crowding", 34),
    ],
)
def test_a_word_finds_its_equation(topic, first):
    assert find(topic)[0] == first


def test_every_name_leads_to_its_own_equation():
    for key, equation in CATALOGUE.items():
        assert find(equation.title)[0] == key
        assert key in find(equation.function)


def test_the_command_takes_words_and_suggests_the_nearest():
    text = run("return", "deadline").stdout
    assert text.startswith("Equation 24:")
    assert "did you mean 'battery'" in run("batery", status=2).stderr


@pytest.mark.parametrize("arguments", [(2.5,), (True,), ([27],), ("",), (27, 3), (27, [])])
def test_wrong_types_get_our_own_error(arguments):
    with pytest.raises(dlrp.InputError):
        dlrp.explain(*arguments)


def test_an_excerpt_keeps_the_types_and_a_hospital_for_each_site():
    base = dlrp.read(REFERENCE_2 / "mixed-7-5.json")
    sites = tuple(replace(s, hospitals=(f"H{k % 3 + 1}",)) for k, s in enumerate(base.sites))
    text = str(dlrp.explain(4, replace(base, sites=sites)))
    assert "excerpt" in text and "X[H1,S1,light]" in text and "hospitals=H3" in text


def test_latex_reads_as_plain_text():
    text = plain(r"\sum_{i \in L} X_{ij} \le \theta_i")
    assert text == "Σ(i ∈ L) X[i,j] ≤ θ[i]"
    assert spelt_out(text) == "sum(i in L) X[i,j] <= theta[i]"


def test_the_worked_crowding_distance_is_the_heuristics():
    pairs = np.array([(0.0, 9.0), (1.0, 5.0), (4.0, 4.0), (5.0, 1.0), (9.0, 0.0)])
    kept, _, distances = survivors(pairs, np.zeros(5), 5)
    points = [dlrp.Point(*pair) for pair in pairs]
    for position, distance in zip(kept, distances, strict=True):
        if 0 < position < 4:
            assert worked.crowding(points, position)[-1] == pytest.approx(distance)
