"""LP and MPS files, read back by two solvers."""

import re
import shutil
import subprocess
import sys
from dataclasses import replace

import highspy
import pyomo.environ as pyo
import pyscipopt
import pytest

import dlrp
from brute_force import true_front
from dlrp.instances.errors import InputError
from dlrp.mip import build, export
from dlrp.mip.models.paper.witnesses import SAMPLE, WITNESSES


def optima(path):
    scip = pyscipopt.Model()
    scip.hideOutput()
    scip.readProblem(str(path))
    scip.optimize()
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.readModel(str(path))
    highs.run()
    return [scip.getObjVal(), highs.getObjectiveValue()]


@pytest.mark.parametrize("suffix", [".lp", ".mps"])
@pytest.mark.parametrize("formulation", ["paper", "compact"])
@pytest.mark.parametrize(("objective", "strengthen"), [("cost", False), ("time", True)])
def test_a_file_has_the_true_optimum(tmp_path, capfd, suffix, formulation, objective, strengthen):
    instance, path = WITNESSES[18].instance, tmp_path / f"model{suffix}"
    awkward = ("Sant Martí </script>", "Sant Marti __script_", "=1+1 中" + "x" * 300)
    sites = tuple(replace(s, id=name) for s, name in zip(instance.sites, awkward, strict=True))
    export(replace(instance, sites=sites), path, formulation, strengthen, objective)
    assert capfd.readouterr() == ("", "")
    truth = true_front(instance)
    assert optima(path) == pytest.approx([truth[0][0] if objective == "cost" else truth[-1][1]] * 2)
    assert max(map(len, path.read_text(encoding="ascii").split())) <= 101  # with a colon


@pytest.mark.parametrize("formulation", ["paper", "compact"])
def test_a_file_holds_drone_types_and_the_latest_return(tmp_path, formulation):
    base, path = WITNESSES["rule6_drones_per_hospital"].instance, tmp_path / "model.lp"
    instance = replace(
        base,
        hospitals=(replace(base.hospitals[0], max_drones=2),),
        drones=(replace(base.drones[0], id="lent 1"), replace(base.drones[1], available=1)),
    )
    export(instance, path, formulation, objective="time", time_measure="latest")
    assert optima(path) == pytest.approx([true_front(instance, "latest")[-1][1]] * 2)


def edited_with_awkward_names():
    """A model whose optimum is 7 more than the standard one's, and only if a drone can wait."""
    base = WITNESSES[12].instance
    places = {
        kind: tuple(
            replace(p, id=f"Centre_de_salut_{'x' * 50}_{p.id}") for p in getattr(base, kind)
        )
        for kind in ("hospitals", "sites")
    }
    model = build(replace(base, **places), strengthen=True)
    model.end = pyo.Var(bounds=(1, 2))
    model.add_component(
        "é " * 99, pyo.Var([-0.5, "a b", "a_b"], domain=pyo.Integers, bounds=(2, 9))
    )
    model.wait = pyo.Constraint(model.sites, rule=lambda m, i: (7000, m.t[i], 9000))
    model.cost.expr += model.end + sum(model.component("é " * 99).values())
    return model, true_front(base)[0][0] + 7


@pytest.mark.parametrize("suffix", [".lp", ".mps"])
@pytest.mark.parametrize("program", ["cbc", "glpsol"])
def test_other_programs_read_an_edited_model_with_its_names(tmp_path, program, suffix):
    if not shutil.which(program):
        pytest.skip(f"{program} is not installed")
    (model, optimum), path, out = (
        edited_with_awkward_names(),
        tmp_path / f"m{suffix}",
        tmp_path / "o",
    )
    export(model, path)
    assert model.strengthening.active and model.big_m["time"].value == model.data.horizon
    words = [path, "solve", "solution", out]
    if program == "glpsol":
        words = ["--lp" if suffix == ".lp" else "--freemps", path, "--output", out]
    subprocess.run([program, *words], check=True, capture_output=True)
    text = out.read_text()
    assert float(re.search(r"(?:value|cost =) +(\S+)", text)[1]) == pytest.approx(optimum)
    assert "x(Centre_de_salut" in text


def test_a_model_is_written_with_its_active_objective(tmp_path):
    model, path = build(WITNESSES[12].instance), tmp_path / "model.mps"
    model.fleet = pyo.Objective(expr=sum(model.u.values()), sense=pyo.maximize)
    with pytest.raises(InputError, match="activate just one"):
        export(model, path)
    export(model, path, objective="time")
    assert optima(path) == pytest.approx([440] * 2) and model.cost.active
    model.cost.deactivate()
    export(model, path)
    assert optima(path) == pytest.approx([2] * 2)
    with pytest.raises(InputError, match="already built"):
        export(model, path, "compact")


def test_a_file_of_another_kind_needs_force_and_an_input_is_never_replaced(tmp_path):
    path = tmp_path / "notes.lp"
    path.write_text("my own model")
    with pytest.raises(InputError, match="force"):
        export(build(SAMPLE), path)
    export(SAMPLE, path, force=True)
    dlrp.write(SAMPLE, source := tmp_path / "day.json")
    (link := tmp_path / "day.lp").symlink_to(source)
    with pytest.raises(InputError, match="an input"):
        export(build(dlrp.read(source)), link, force=True)


def test_a_path_of_the_wrong_type_is_refused():
    with pytest.raises(InputError, match="path"):
        export(SAMPLE, None)


def test_names_are_readable(tmp_path):
    export(SAMPLE, tmp_path / "model.lp")
    text = (tmp_path / "model.lp").read_text()
    assert "x(H1,S2,H1,1)" in text and "c27_battery(S1)" in text


@pytest.mark.parametrize(
    ("name", "options"),
    [("model.txt", {}), ("absent/model.lp", {}), ("model.lp", {"objective": "both"})],
)
def test_a_refusal_writes_nothing(tmp_path, name, options):
    with pytest.raises(InputError):
        export(SAMPLE, tmp_path / name, **options)
    assert not list(tmp_path.iterdir())


def test_pyomo_is_imported_only_when_a_model_is_wanted():
    code = "import sys, dlrp.mip.size, dlrp.mip.solvers; sys.exit('pyomo' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
