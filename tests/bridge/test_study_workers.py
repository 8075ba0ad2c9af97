"""Studies on real processes, some of which are killed."""

import json
import re
import socket
import subprocess
import sys
import time

import pandas as pd
import pytest

import dlrp
from dlrp.bridge.studies import workers as processes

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


def test_a_cluster_that_loses_a_worker_gives_the_local_table(local_table, launch, tmp_path):
    distributed = pytest.importorskip("distributed")
    contact, loopback = tmp_path / "scheduler.json", ("--host", "127.0.0.1", "--no-dashboard")
    loopback += ("--dashboard-address", "127.0.0.1:0")  # health checks are served regardless
    launch(
        "-m", "distributed.cli.dask_scheduler", *loopback, "--port=0", "--scheduler-file", contact
    )
    wait_for(lambda: contact.exists() and contact.read_text().rstrip().endswith("}"))
    address = json.loads(contact.read_text())["address"]
    options = (*loopback, "--nthreads=1", "--no-nanny", "--local-directory", tmp_path)
    workers = {
        name: launch("-m", "distributed.cli.dask_worker", address, *options, "--name", name)
        for name in ("first", "second")
    }
    with distributed.Client(address, set_as_default=False) as client:
        client.wait_for_workers(2, timeout=120)
        lost = []

        def kill_a_busy_worker(line):
            busy = [worker for worker, tasks in client.processing().items() if tasks]
            if line.startswith("[") and not lost:
                lost.append(client.scheduler_info()["workers"][busy[0]]["name"])
                workers[lost[0]].kill()

        table = study(scheduler=address, on_progress=kill_a_busy_worker)
        assert lost and len(client.nthreads()) == 1
    pd.testing.assert_frame_equal(table, local_table)


def test_a_killed_study_repeats_no_finished_run(local_table, launch, tmp_path):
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


def test_a_dead_worker_loses_only_its_own_run(local_table, monkeypatch):
    start, started = processes._start, []

    def doomed_at_first():
        started.append(start())
        if len(started) == 1:
            started[0].kill()
        return started[-1]

    monkeypatch.setattr(processes, "_start", doomed_at_first)
    table = study(workers=1)
    assert table["status"][0] == "failed" and "died" in table["error"][0]
    assert list(table["best_cost"][1:]) == list(local_table["best_cost"][1:])
    assert all(process.poll() is not None for process in started)


def test_a_scheduler_that_does_not_answer_is_an_input_error(monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(processes, "CONNECT_SECONDS", 0.2)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        with pytest.raises(dlrp.InputError, match="no Dask scheduler answers"):
            study(scheduler=f"tcp://127.0.0.1:{silent.getsockname()[1]}")
