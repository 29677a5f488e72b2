"""Real processes are killed, signalled and starved of disk, and their runs still end well."""

import fcntl
import json
import os
import pty
import random
import resource
import signal
import termios
import time

import psutil
import pytest

from cebd.runs.listing import describe
from tests.runs.support import (
    CASE,
    PATIENCE,
    QUICK,
    assert_solved,
    interrupted_runs,
    is_gone,
    rows_of,
    until,
    until_status,
)


def lines_in(path):
    return path.read_bytes().count(b"\n") if path.exists() else 0


@pytest.mark.parametrize("seed", range(20))
def test_a_run_killed_at_any_moment_resumes_to_the_optimum(seed, tmp_path, spawn, cebd):
    run, chance = tmp_path / "run", random.Random(seed)
    # The first three fall in the build, the others among the events and the result tables.
    events, delay = (0, 0.5) if seed < 3 else (chance.randrange(1, 45), 0.02)
    process = spawn("run", CASE, *QUICK, "--out", run, hold=0)
    until((run / "manifest.json").exists)
    log, results = run / "events.jsonl", run / "results"
    until(lambda: lines_in(log) >= events or results.exists(), pause=0.005)
    time.sleep(chance.uniform(0, delay))
    workers = psutil.Process(process.pid).children(recursive=True)
    process.kill()
    process.wait()

    left = describe(run)
    assert left.status == "dead"
    result = cebd("resume", run, "--json")
    assert result.status == 0
    assert_solved(run)
    assert len(result.json()["history"]) == result.json()["iterations"]
    assert result.json()["subproblem_solves"] == 12 * result.json()["iterations"]
    redone = [line for line in result.err.splitlines() if line[:1].isdigit()]
    assert len(redone) == result.json()["iterations"] - left.standing.iterations
    until(lambda: all(map(is_gone, workers)))


@pytest.mark.parametrize("name", ["SIGHUP", "SIGINT", "SIGTERM"])
def test_a_signal_saves_and_stops(name, tmp_path, spawn, cebd):
    process = spawn("run", CASE, *QUICK, "--json", "--out", "cebd-runs/run", hold=3)
    run = tmp_path / "cebd-runs" / "run"
    until_status(run, "paused")
    workers = psutil.Process(process.pid).children(recursive=True)
    # A terminal and Slurm both signal the whole group.
    os.killpg(process.pid, getattr(signal, name))
    out, err = process.communicate(timeout=PATIENCE)

    result = json.loads(out)
    assert (process.returncode, result["status"], result["iterations"]) == (3, "stopped", 3)
    assert name in result["message"]
    assert "Traceback" not in err
    assert f"cebd resume {run}" in err
    assert len(rows_of(run / "results" / "first_stage.csv")) == 5
    assert [found.folder for found in interrupted_runs()] == [run]
    until(lambda: all(map(is_gone, workers)))
    assert cebd("resume", "run").status == 0
    assert_solved(run)


def test_a_signal_does_not_wait_for_the_build(tmp_path, spawn):
    (tmp_path / "slow.py").write_text(
        "import pathlib, time\n"
        "def build_model():\n"
        "    pathlib.Path('building').touch()\n"
        "    time.sleep(3600)\n"
    )
    process = spawn("run", "slow.py", *QUICK, "--json", "--out", "run")
    until((tmp_path / "building").exists)
    process.terminate()
    out, err = process.communicate(timeout=PATIENCE)
    assert (process.returncode, json.loads(out)["status"]) == (3, "stopped")
    assert f"--case {tmp_path / 'slow.py'}" in err
    assert describe("run").status == "interrupted"


def test_a_closed_terminal_saves_and_stops(tmp_path, spawn, cebd):
    ours, theirs = pty.openpty()
    process = spawn(
        *("run", CASE, *QUICK, "--out", "run"),
        hold=4,
        stdin=theirs,
        stdout=theirs,
        stderr=theirs,
        preexec_fn=lambda: fcntl.ioctl(0, termios.TIOCSCTTY, 0),
    )
    os.close(theirs)
    os.set_blocking(ours, True)
    screen = b""
    while b"paused" not in screen:
        screen += os.read(ours, 4096)
    os.close(ours)

    assert process.wait(PATIENCE) == 3
    left = describe("run")
    assert (left.status, left.standing.iterations) == ("interrupted", 4)
    assert cebd("resume", "run").status == 0
    assert_solved("run")


def test_nohup_and_a_closed_pipe_leave_the_run_going(tmp_path, spawn, cebd):
    process = spawn(
        *("run", CASE, *QUICK, "--out", "run"),
        hold=2,
        preexec_fn=lambda: signal.signal(signal.SIGHUP, signal.SIG_IGN),
    )
    until_status(tmp_path / "run", "paused")
    process.stderr.close()
    process.stderr = None
    process.send_signal(signal.SIGHUP)
    assert cebd("steer", "run", "--resume").status == 0
    assert process.wait(PATIENCE) == 0
    assert_solved("run")


@pytest.mark.parametrize("room", [5_000, 9_000])
def test_a_full_disk_stops_the_run_and_keeps_what_was_written(
    room, tmp_path, monkeypatch, spawn, cebd
):
    monkeypatch.setenv("PYTHONDONTWRITEBYTECODE", "1")  # or Python could cache half a module
    # Past this limit a write is cut short and the next fails, as on a full disk.
    process = spawn(
        *("run", CASE, *QUICK, "--json", "--out", "run"),
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (room, room)),
    )
    out, err = process.communicate(timeout=PATIENCE)
    result = json.loads(out)
    assert (process.returncode, result["status"]) == (1, "failed")
    assert result["message"].startswith(f"cannot write {tmp_path / 'run'}")
    assert "Traceback" not in err
    kept = describe("run").standing.iterations
    assert kept > 0
    assert f"resumed at iteration {kept}" in cebd("resume", "run").err
    assert_solved("run")


def test_a_resume_can_be_killed_and_resumed_in_turn(tmp_path, spawn):
    run = tmp_path / "run"
    for words, count in ((("run", CASE, *QUICK, "--out", run), 2), (("resume", run), 5)):
        process = spawn(*words, hold=count)
        until(lambda: lines_in(run / "events.jsonl") and describe(run).standing.iterations == count)  # noqa: B023
        process.kill()
        process.wait()
    assert spawn("resume", run, "--workers", "2").wait(PATIENCE) == 0
    assert_solved(run)
