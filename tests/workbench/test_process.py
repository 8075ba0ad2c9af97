"""The command as a real process: signals, stuck solvers, terminals and an unwritable home."""

import json
import os
import signal
import subprocess
import sys
import time

import pytest

import dlrp
from support import REFERENCE, assert_exact, reference

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs signals and pseudo-terminals")

SMALL, SMALL_FRONT = REFERENCE / "epn-5-1.json", REFERENCE / "epn-5-1.front.json"
PATIENCE = 60
"""Seconds to wait for a process that should end at once. Its stuck solver would take an hour."""

STUCK_SOLVER = """
import os, time
import dlrp.cli, dlrp.mip.trips

def prove(instance, **options):
    os.write(1, b"a solver's chatter")
    sink = os.open(os.devnull, os.O_WRONLY)
    os.dup2(sink, 1), os.dup2(sink, 2)
    time.sleep(3600)

dlrp.mip.trips.prove = prove
dlrp.cli.main()
"""
STUCK = ["-c", STUCK_SOLVER, "solve", SMALL, "--no-warm-start", "--start", SMALL_FRONT]
STUCK += ["--formulation", "trips"]


@pytest.fixture
def launch():
    """Start Python with these arguments, and leave no process behind."""
    started = []

    def start(*arguments, stderr=subprocess.PIPE, **variables):
        command = [sys.executable, *map(str, arguments)]
        options = {"stdout": subprocess.PIPE, "stderr": stderr, "text": True}
        started.append(subprocess.Popen(command, env={**os.environ, **variables}, **options))
        return started[-1]

    yield start
    for process in started:
        process.kill()
        process.communicate()


def wait_for(path, process):
    while not path.exists():
        assert process.poll() is None, process.stderr.read()
        time.sleep(0.02)


def test_a_stuck_solver_neither_holds_the_command_nor_spoils_its_output(launch):
    process = launch(*STUCK, "--time-limit", 0.5, "--json")
    front = json.loads(process.communicate(timeout=PATIENCE)[0])
    assert (process.returncode, front["status"], len(front["points"])) == (0, "partial", 2)


@pytest.mark.parametrize("sent", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_a_signal_leaves_a_front_that_resumes(launch, tmp_path, sent):
    out = tmp_path / "front.json"
    process = launch(*STUCK, "--out", out)
    wait_for(out, process)
    process.send_signal(sent)
    time.sleep(0.1)
    process.send_signal(sent)
    stdout, stderr = process.communicate(timeout=PATIENCE)
    front = dlrp.read_front(out)
    assert (front.status, len(front)) == ("partial", 2)
    if sent != signal.SIGKILL:
        assert (process.returncode, front.run["state"]) == (130, "interrupted")
        assert "7604.35" in stdout and "Traceback" not in stderr
        assert list(tmp_path.iterdir()) == [out]
    instance, truth = reference("epn-5-1")
    assert_exact(instance, dlrp.solve(instance, start=out), truth)


def test_compilation_is_announced_and_can_be_interrupted(launch, tmp_path):
    out, empty_cache = tmp_path / "front.json", str(tmp_path / "cache")
    options = "--formulation", "trips", "--out", out  # slow enough to compile for a line to be due
    process = launch("-m", "dlrp", "solve", SMALL, *options, NUMBA_CACHE_DIR=empty_cache)
    assert any("Compiling the solvers" in line for line in process.stderr)
    assert any(line.endswith(" s so far\n") for line in process.stderr)
    process.send_signal(signal.SIGINT)
    assert process.wait(PATIENCE) == 130
    assert "Traceback" not in process.stderr.read()
    assert dlrp.read_front(out).run["state"] == "interrupted"


def test_an_unwritable_home_only_costs_the_cache(launch, tmp_path):
    script, blocked = tmp_path / "run.py", tmp_path / "a file"
    blocked.touch()
    script.write_text(
        "import dlrp.cli\n"
        "from dlrp.instances.runtime.compiler import kernel\n"
        "@kernel\n"
        "def twice(x):\n"
        "    return 2 * x\n"
        "assert twice(2) == 4 and twice.stats.cache_path is None\n"
        "dlrp.cli.main()\n"
    )
    home = dict.fromkeys(("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"), str(blocked / "home"))
    options = ["--formulation", "compact", "--no-warm-start", "--json"]
    process = launch(script, "solve", REFERENCE / "epn-1-1.json", *options, **home)
    stdout, stderr = process.communicate(timeout=PATIENCE)
    assert process.returncode == 0, stderr
    assert json.loads(stdout)["status"] == "exact"


def test_progress_is_live_on_a_terminal(launch):
    screen, terminal = os.openpty()
    process = launch(*STUCK, "--time-limit", 0.5, stderr=terminal, TERM="xterm")
    stdout, _ = process.communicate(timeout=PATIENCE)
    shown = os.read(screen, 1 << 16).decode()
    os.close(screen), os.close(terminal)
    assert "2 points" in shown
    assert shown.rindex("\x1b[?25h") > shown.rindex("\x1b[?25l"), "the cursor stays hidden"
    assert "\x1b" not in stdout


def test_help_and_import_load_nothing_heavy(launch):
    process = launch("-X", "importtime", "-m", "dlrp", "--help")
    stdout, stderr = process.communicate(timeout=PATIENCE)
    loaded = {line.split("|")[-1].strip() for line in stderr.splitlines()}
    assert "typer" in loaded and "solve" in stdout
    assert not loaded & {"numpy", "numba", "pandas", "scipy", "pyomo", "matplotlib", "highspy"}


HOG = """
import re, subprocess, sys

def search(instance, seed, time_limit):
    subprocess.Popen([sys.executable, "-c", "import time; time.sleep(3600)"])
    print("running", file=sys.stderr, flush=True)
    re.match("(a*)*b", "a" * 99)  # never returns, and never frees the GIL
"""


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux can end code that holds the GIL")
@pytest.mark.parametrize("sent", [signal.SIGHUP, signal.SIGKILL])
def test_no_process_outlives_the_command(launch, tmp_path, sent):
    (tmp_path / "hog.py").write_text(HOG)
    process = launch("-m", "dlrp", "solve", SMALL, "--algorithm", f"{tmp_path}/hog.py:search")
    assert any(line.startswith("running") for line in process.stderr)
    process.send_signal(sent)
    # Both descendants hold the pipe of standard error, so it closes only when they have ended.
    process.communicate(timeout=PATIENCE)
    assert process.returncode == (130 if sent == signal.SIGHUP else -sent)
