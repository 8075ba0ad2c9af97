"""Studies on real processes, some of which are killed."""

import importlib
import json
import re
import socket
import subprocess
import sys
import time
from contextlib import closing
from pathlib import Path

import pandas as pd
import pytest
from typer.testing import CliRunner

import dlrp
from dlrp.bridge.studies import workers as processes
from dlrp.bridge.studies.jobs import Job
from dlrp.cli.app import app

STUDY = {"sizes": [10, 20], "algorithms": ["paper"], "seeds": 5, "generations": 150}
COMMAND = "study algorithms --sizes 10,20 --algorithms paper --seeds 5 --generations 150"


def study(**options):
    return dlrp.study.algorithms(**STUDY, proof_time=0, **options).drop(columns="run_s")


@pytest.fixture(scope="module")
def local_table():
    dlrp.solve(dlrp.generate(4), algorithm="paper", generations=1)  # compile once, for all workers
    return study(workers=2)


@pytest.fixture
def launch():
    started = []

    def start(*arguments, stderr=subprocess.DEVNULL):
        command = [sys.executable, *map(str, arguments)]
        started.append(subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=stderr))
        return started[-1]

    yield start
    for process in started:
        with process:
            process.kill()


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not (result := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return result


@pytest.fixture
def cluster(launch, tmp_path):
    """Start a scheduler and some workers on this machine, and return their processes by name."""
    distributed = pytest.importorskip("distributed")
    contact, loopback = tmp_path / "scheduler.json", ("--host", "127.0.0.1", "--no-dashboard")
    loopback += ("--dashboard-address", "127.0.0.1:0")  # health checks are served regardless
    scheduler = launch(
        "-m", "distributed.cli.dask_scheduler", *loopback, "--port=0", "--scheduler-file", contact
    )
    wait_for(lambda: contact.exists() and contact.read_text().rstrip().endswith("}"))
    address = json.loads(contact.read_text())["address"]
    options = (*loopback, "--nthreads=1", "--no-nanny", "--local-directory", tmp_path)

    def start(*names):
        worker = ("-m", "distributed.cli.dask_worker", address, *options)
        started = {name: launch(*worker, "--name", name) for name in names}
        client.wait_for_workers(len(names), timeout=120)
        return client, {"scheduler": scheduler, **started}

    client = distributed.Client(address, set_as_default=False, timeout=5)
    yield start
    client.close(timeout=1)


def test_a_cluster_that_loses_a_worker_gives_the_local_table(local_table, cluster):
    client, started = cluster("first", "second")
    address, lost = client.scheduler.address, []

    def kill_a_busy_worker(line):
        busy = [worker for worker, tasks in client.processing().items() if tasks]
        if busy and not lost:
            lost.append(client.scheduler_info()["workers"][busy[0]]["name"])
            started[lost[0]].kill()

    table = study(scheduler=address, on_progress=kill_a_busy_worker)
    assert lost and len(client.nthreads()) == 1
    pd.testing.assert_frame_equal(table, local_table)


@pytest.mark.parametrize("victim", ["scheduler", "worker"])
@pytest.mark.slow
def test_a_lost_cluster_is_exit_1_and_keeps_the_finished_runs(
    cluster, tmp_path, monkeypatch, victim
):
    client, started = cluster("worker")
    # The worker has no way to import this file. Whichever run comes second never ends.
    (tmp_path / "mine.py").write_text(
        "import os, time\n"
        "def search(instance, seed, time_limit):\n"
        f"    os.makedirs(mark := {str(tmp_path / 'runs')!r}, exist_ok=True)\n"
        "    open(os.path.join(mark, str(seed)), 'w').close()\n"
        "    time.sleep(3600 * (len(os.listdir(mark)) > 1))\n"
        "    return [[{'hospital': 'H1', 'trips': [['S1']]}]]\n"
    )
    monkeypatch.setattr(processes, "ABSENCE_SECONDS", 0.2)
    monkeypatch.setattr(processes, "CONNECT_SECONDS", 2)
    lines = []

    def notify(line):
        lines.append(line)
        if line.startswith("[1/3]"):
            started[victim].kill()

    monkeypatch.setattr("dlrp.cli.study.notify", notify)
    arguments = "study algorithms --sizes 1 --seeds 3 --proof-time 0 --time-limit 600 --algorithms"
    places = [f"{tmp_path}/mine.py:search", "--scheduler", client.scheduler.address]
    result = CliRunner().invoke(app, [*arguments.split(), *places, "--out", str(tmp_path / "out")])
    assert result.exit_code == 1 and victim in lines[-1] and "is lost" in lines[-1]
    assert list(pd.read_csv(tmp_path / "out" / "runs.csv")["status"]) == ["heuristic"]


def test_a_killed_study_repeats_no_finished_run(local_table, launch, tmp_path, monkeypatch):
    monkeypatch.setattr("dlrp.bridge.studies.batch.save_chart", lambda chart, stem: None)
    arguments = [*COMMAND.split(), "--proof-time=0", "--workers=1", "--out", tmp_path]
    first = launch("-c", "from dlrp.cli import main; main()", *arguments, stderr=subprocess.PIPE)
    next(line for line in first.stderr if line.startswith(b"[3/10]"))
    first.kill()
    first.wait()
    finished = {path: path.stat().st_mtime_ns for path in tmp_path.glob("fronts/[!.]*.json")}
    assert 3 <= len(finished) < 10 and len(pd.read_csv(tmp_path / "runs.csv")) >= 1

    lines = []
    table = study(out=tmp_path, workers=1, on_progress=lines.append)
    assert sum(bool(re.match(r"\[\d+/10]", line)) for line in lines) == 10 - len(finished)
    assert finished == {path: path.stat().st_mtime_ns for path in finished}
    pd.testing.assert_frame_equal(table, local_table)


def test_a_dead_worker_loses_only_its_own_run(monkeypatch, tmp_path):
    started = []

    class DoomedAtFirst(processes.Process):
        def __init__(self, *given):
            super().__init__(*given)
            started.append(self._child)
            if len(started) == 1:
                self._child.kill()

    monkeypatch.setattr(processes, "Process", DoomedAtFirst)
    monkeypatch.setattr("dlrp.bridge.studies.batch.save_chart", lambda chart, stem: None)
    arguments = [*COMMAND.split(), "--proof-time=0", "--workers=1", "--out", str(tmp_path)]
    assert CliRunner().invoke(app, arguments).exit_code == 1, "it was every worker"
    table = pd.read_csv(tmp_path / "runs.csv")
    assert list(table["status"]) == ["failed"] + ["heuristic"] * 9 and "died" in table["error"][0]
    assert all(process.poll() is not None for process in started)


def test_a_worker_imports_its_solvers_before_any_thread_reads_its_pipe(tmp_path, monkeypatch):
    (tmp_path / "probe.py").write_text(
        "import os, threading\n"
        "SEEN = threading.active_count(), os.path.samestat(os.fstat(0), os.stat(os.devnull))\n"
        "def seen():\n"
        "    yield SEEN\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    probe = importlib.import_module("probe")
    with closing(processes.Process(["probe"])) as worker:
        assert list(worker.stream(probe.seen)) == [(1, True)]
    assert "dlrp.mip.trips" in Job("solve", dlrp.generate(3), {}).imports


def test_a_scheduler_that_does_not_answer_is_an_input_error(monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(processes, "CONNECT_SECONDS", 0.2)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        with pytest.raises(dlrp.InputError, match="no Dask scheduler answers"):
            study(scheduler=f"tcp://127.0.0.1:{silent.getsockname()[1]}")


DAYS = sorted((Path(__file__).parents[1] / "reference-3" / "days").glob("*.json"))
LEAST = pytest.approx(7800.575192)


@pytest.mark.slow
def test_a_design_survives_a_lost_worker_of_a_cluster(cluster):
    client, started = cluster("first", "second")

    def kill_one(line):
        if "| 6 solves" in line:
            started["first"].kill()

    design = dlrp.design(DAYS, scheduler=client.scheduler.address, on_progress=kill_one)
    assert len(client.nthreads()) == 1
    assert (design.status, design.cost, design.notes) == ("exact", LEAST, ())


@pytest.mark.slow
def test_a_killed_design_resumes_and_survives_a_lost_process(launch, tmp_path, monkeypatch):
    out, solves = tmp_path / "network.json", tmp_path / "network.solves"
    first = launch("-c", "from dlrp.cli import main; main()", "design", *DAYS, "--out", out)
    wait_for(lambda: solves.exists() and solves.read_bytes().count(b"\n") > 8)
    first.kill()
    first.wait()
    started, process = [], processes.Process
    monkeypatch.setattr(processes, "Process", lambda *a: started.append(process(*a)) or started[-1])
    design = dlrp.design(DAYS, out=out, threads=1, on_progress=lambda _: started[0].close())
    assert len(started) == 2 and design.run["resumed_solves"] >= 7
    assert (design.status, design.cost, design.notes) == ("exact", LEAST, ())
    records = [json.loads(line[33:]) for line in solves.read_text().splitlines()[2:]]
    assert len({repr([*record[:3], record[-1] > 0]) for record in records}) == len(records)
