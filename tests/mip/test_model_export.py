"""LP and MPS files, read back by two solvers."""

import subprocess
import sys
from dataclasses import replace

import highspy
import pyscipopt
import pytest

from brute_force import true_front
from dlrp.instances.errors import InputError
from dlrp.mip import export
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
    assert max(map(len, path.read_text(encoding="ascii").split())) <= 255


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
