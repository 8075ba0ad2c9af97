"""Each fault in a variant ends the run as bad input, and names the user's file and line."""

import json
import pickle
import textwrap
from types import SimpleNamespace

import pytest
from typer.testing import CliRunner

import dlrp
from dlrp.cli.app import app
from dlrp.instances.results import claims
from dlrp.instances.variants import VariantError, compile_variant
from support import REFERENCE_3, reference, reference_plans, variant_of

TOWN, PLANS = reference("variant-pilots")[0], reference_plans("variant-pilots")
FILE = REFERENCE_3 / "variant-pilots.json"
HEAD = "import math\nimport pyomo.environ as pyo\n"

EDITS = {
    "the row both is nonlinear": """
        model.both = pyo.Constraint(expr=model.o["H1"] * model.o["H2"] <= 0)  # here
        """,
    r"the row rows\[2\] is nonlinear": """
        model.rows = pyo.ConstraintList()
        model.rows.add(model.o["H1"] <= 1)
        model.rows.add(model.drones_at["H1"] ** 2 <= 4)  # here
        """,
    "model.cost is nonlinear": """
        model.cost.expr += model.o["H1"]
        model.cost.expr += pyo.sqrt(model.drones_at["H1"])  # here
        model.cost.expr += model.o["H2"]
        """,
    "model.versus is nonlinear": """
        model.versus = pyo.Expression(expr=abs(model.o["H1"] - model.o["H2"]))  # here
        """,
    "unbounded: nothing stops gift from lowering the cost": """
        model.gift = pyo.Var(domain=pyo.NonNegativeIntegers)  # here
        model.cost.expr -= model.gift
        """,
    "unbounded: nothing stops a from lowering the second": """
        model.a = pyo.Var()  # here
        model.b = pyo.Var()
        model.tied = pyo.Constraint(expr=model.a >= model.b + model.o["H1"])
        model.versus = pyo.Expression(expr=model.a)
        """,
    "not a finite number": """
        model.cost.expr += math.nan * model.o["H1"]  # here
        """,
    "ZeroDivisionError": """
        model.rule = pyo.Constraint(
            model.hospitals,
            rule=lambda model, m: model.o[m] <= 1 / 0,  # here
        )
        """,
    "KeyError": """
        model.o["H9"].fix(0)  # here
        """,
    "SystemExit": """
        raise SystemExit(0)  # here
        """,
    "has no t.*paper or compact": """
        model.soon = pyo.Constraint(expr=model.t["S1"] <= 300)  # here
        """,
    "energy_kwh can stand only where less is better": """
        model.waste = pyo.Constraint(expr=model.energy_kwh >= 1)  # here
        """,
    "in model.cost, energy_kwh": """
        model.cost.expr -= model.energy_kwh  # here
        """,
    "must keep the standard cost": """
        model.cost.expr = model.o["H1"]  # here
        """,
    "objective mine would be ignored": """
        model.mine = pyo.Objective(expr=model.o["H1"])  # here
        """,
    "whole cost or time": """
        model.budget = pyo.Constraint(expr=model.cost.expr <= 9000)  # here
        """,
    "SOSConstraint": """
        model.one = pyo.SOSConstraint(var=model.o, sos=1)  # here
        """,
    "model.X is taken": """
        model.X = pyo.Var()  # here
        """,
    "only one second objective": """
        model.versus = pyo.Expression(expr=model.o["H1"])
        model.versus = pyo.Expression(expr=model.o["H2"])  # here
        """,
}
TRIP_COSTS = {
    "gives -1 for the trip H": "\nif not trip.sites:\n    return 0\nreturn -1  # here",
    "gives nan": "\nreturn math.nan  # here",
    "gives None": "\ntrip.legs  # here",
    "gives False": "\nreturn len(trip.sites) > 99  # here",
    "Return math.inf": "\nreturn 1e30  # here",
    "KeyError: 'colour' .for the trip H": "\nreturn trip.sites[0].extra['colour']  # here",
}


def written(folder, head, body=""):
    """The variant's file, and the place that its error must name."""
    text = HEAD + head + textwrap.indent(textwrap.dedent(body), "    ")
    (path := folder / "mine.py").write_text(text)
    line = next(n for n, words in enumerate(text.splitlines(), 1) if "# here" in words)
    return path, f"mine.py, line {line}:"


def refusal(*words):
    done = CliRunner().invoke(app, list(map(str, words)))
    assert done.exit_code == 2, done.output
    assert not done.stdout
    return done.stderr


@pytest.mark.parametrize("words", EDITS)
def test_a_faulty_edit_is_named_by_its_line(words, tmp_path, capsys):
    path, place = written(tmp_path, "def edit(model):", EDITS[words])
    with pytest.raises(VariantError, match=f"^{place} .*{words}"):
        dlrp.solve(TOWN, variant=path)
    assert capsys.readouterr() == ("", "")


@pytest.mark.parametrize("words", TRIP_COSTS)
def test_a_faulty_trip_cost_is_named_by_its_line(words, tmp_path):
    path, place = written(tmp_path, "def trip_cost(trip):", TRIP_COSTS[words])
    with pytest.raises(VariantError, match=f"^{place} .*{words}"):
        dlrp.verify(TOWN, PLANS, variant=path, check_only=True)


@pytest.mark.parametrize("line", ["def edit(model)  # here", "import no_such_thing  # here"])
def test_a_file_that_does_not_load_is_named_by_its_line(line, tmp_path):
    path, place = written(tmp_path, line)
    assert place in refusal("solve", FILE, "--variant", path)


@pytest.mark.parametrize(
    "options", [(), ("--no-warm-start",), ("--method", "heuristic"), ("--threads", "1")]
)
def test_an_error_on_a_solvers_thread_ends_the_run(options, tmp_path):
    body = "\nreturn 0 if len(trip.sites) != 2 else 1 / 0  # here"
    path, place = written(tmp_path, "def trip_cost(trip):", body)
    assert f"{place} ZeroDivisionError" in refusal("solve", FILE, "--variant", path, *options)


@pytest.mark.slow
def test_an_error_in_a_studys_worker_ends_the_study(tmp_path):
    path, place = written(tmp_path, "def trip_cost(trip):", "\nreturn -5  # here")
    with pytest.raises(VariantError, match=place):
        dlrp.study.sweep(TOWN, vary={"costs.drone": [1]}, variant=path, workers=1)


def test_a_function_sent_to_a_worker_is_still_named_by_its_file():
    sent = pickle.loads(
        pickle.dumps(compile_variant(TOWN, SimpleNamespace(trip_cost=lambda t: 1 / 0)))
    )
    with pytest.raises(VariantError, match=r"^test_variant_errors.py, line \d+: ZeroDivisionError"):
        claims.score(TOWN, PLANS, variant=sent)


def test_a_false_promise_shows_both_trips(tmp_path):
    head = "MONOTONE = True\ndef trip_cost(trip):  # here"
    path, place = written(tmp_path, head, "\nreturn 900 / len(trip.sites)")
    with pytest.raises(
        VariantError, match=f"{place} MONOTONE .* H. → .* costs .* and H. → .* costs"
    ):
        claims.score(TOWN, PLANS, variant=compile_variant(TOWN, path))


@pytest.mark.parametrize(
    ("variants", "options", "words"),
    [
        ("busiest ground_risk", "", "ground_risk.py, line 17: there can be only one second"),
        ("busiest", "--versus unmet", "busiest.py, line 12: there can be only one second"),
        ("busiest", "--time-measure waiting", "only one second objective"),
        ("", "--versus unmet --time-measure latest", "only one second objective"),
        ("", "--versus unmet --serve-most", "--serve-most does not apply"),
        ("", "--versus most", "unmet or worst-unmet"),
        ("pilots", "--certificate p.json", "does not know a variant"),
        ("", "--versus unmet --certificate p.json", "does not know --versus unmet"),
        (
            "",
            "--time-measure waiting --certificate p.json",
            "does not know the time measure waiting",
        ),
        ("", "--set sites.miss_cost=5 --certificate p.json", "does not know rule 17"),
        ("", "--set sites.miss_cost=5 --time-measure waiting", "needs a miss_wait_s"),
        ("gust", "--formulation paper", "gust.py, line 6: the paper formulation cannot hold"),
        ("gust", "--formulation compact", "compact formulation cannot hold a trip_cost"),
        ("rivals", "--formulation subsets", "does not know a variant"),
        ("", "--set drone.power_exponent=1.5 --formulation subsets", "does not know rule 14"),
        ("", "--set sites.pickup_ride_s=900 --formulation subsets", "does not know rule 15"),
        ("", "--set drone.until_s=9000 --formulation subsets", "does not know rule 18"),
        ("absent", "", "absent.py: the variant cannot be read"),
    ],
)
def test_what_cannot_be_done_is_refused_by_name(variants, options, words, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    given = [word for name in variants.split() for word in ("--variant", variant_of(name))]
    assert words in refusal("solve", FILE, *given, *options.split())
    assert not list(tmp_path.iterdir())


def test_a_trip_cost_cannot_be_exported(tmp_path):
    words = refusal("export", FILE, "--variant", variant_of("gust"), "--out", tmp_path / "m.lp")
    assert "gust.py, line 6: export cannot hold a trip_cost" in words


@pytest.mark.parametrize("given", [object(), 5, "no_such_module", {"edit": print}])
def test_what_is_no_variant_is_refused(given):
    with pytest.raises(dlrp.InputError, match="needs edit|neither a file nor a module"):
        dlrp.solve(TOWN, variant=given)


def test_no_output_replaces_a_variant(tmp_path):
    (path := tmp_path / "rules").write_bytes(variant_of("rivals").read_bytes())
    assert "an input" in refusal("solve", FILE, "--variant", path, "--out", path, "--force")


@pytest.mark.parametrize("command", ["verify", "compare"])
def test_a_front_needs_its_variant_and_never_loads_it(command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    code = "open('loaded', 'w').close()\ndef trip_cost(trip):\n    return 0\n"
    (path := tmp_path / "mine.py").write_text(code)
    dlrp.write_front(dlrp.verify(TOWN, PLANS, variant=path, check_only=True), "front.json")
    (tmp_path / "loaded").unlink()
    document = json.loads((tmp_path / "front.json").read_text())
    assert (document["format"], document["variants"][0]["name"]) == ("dlrp-front/3", "mine")
    assert "with the variant mine" in refusal(command, FILE, "front.json")
    assert (
        CliRunner().invoke(app, ["report", str(FILE), "front.json", "--out", "p.csv"]).exit_code
        == 0
    )
    assert not (tmp_path / "loaded").exists()
    path.write_text(code.replace("0", "1"))
    assert "has been changed" in refusal(command, FILE, "front.json", "--variant", path)


def test_a_front_with_an_own_second_objective_needs_one():
    with pytest.raises(dlrp.InputError, match="--variant"):
        dlrp.verify(TOWN, REFERENCE_3 / "variant-busiest.front.json", check_only=True)
