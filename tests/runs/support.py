"""A tiny case, and ways to run `cebd` on it in this process and in others."""

import csv
import json
import os
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path
from types import SimpleNamespace

import psutil
import pytest

from cebd.cli import execute
from cebd.events import Iteration
from cebd.pool.inline import InlinePool
from cebd.runs.handle import AttachedRun
from cebd.runs.host import HostedRun, shut_down
from cebd.runs.listing import describe, list_runs
from cebd.runs.request import RunRequest
from cebd.settings import Settings
from tests.runs.held import hold_at

ROOT = Path(__file__).parents[2]
FORMAT_1 = Path(__file__).parent / "format_1"
CASE = FORMAT_1 / "plants"
OPTIMUM = 1722.87
"""Of `CASE`; tests/runs/test_format.py finds it by enumeration."""
QUICK = ("--method", "multi-cut", "--tol", "1e-6", "--workers", "1")
"""With no clustering, a process need not import scikit-learn."""
PATIENCE = 120


def quick_request(out, case=CASE, **settings):
    settings = {"method": "multi-cut", "tol": 1e-6, "workers": 1} | settings
    return RunRequest(str(case), settings=Settings(**settings), out=out)


def until(condition, pause=0.02):
    deadline = time.monotonic() + PATIENCE
    while not (value := condition()):
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(pause)
    return value


def until_status(folder, status):
    until(lambda: (folder / "manifest.json").exists() and describe(folder).status == status)
    return describe(folder)


def drain(run):
    """The run's events up to the end of its execution."""
    events = []
    until(lambda: events.extend(run.poll()) or run.state != "alive")
    return events


def assert_solved(folder):
    """The folder tells of one unbroken run to the optimum, with valid bounds throughout."""
    run = AttachedRun(folder)
    rows = [event for event in run.poll() if isinstance(event, Iteration)]
    end = run.history.finished
    assert (run.state, end.status) == ("finished", "optimal")
    assert end.upper_bound == pytest.approx(OPTIMUM, rel=1e-6)
    assert [row.iteration for row in rows] == list(range(end.iterations))
    lower = [row.lower_bound for row in rows if row.lower_bound is not None]
    assert lower == sorted(lower)
    assert lower[-1] <= OPTIMUM * (1 + 1e-9)


def rows_of(path):
    with path.open(newline="", encoding="utf-8") as stream:
        return list(csv.DictReader(stream))


def contents(folder):
    """The files that make a run, without its locks."""
    files = (path for path in folder.rglob("*") if path.is_file())
    return {path: path.read_bytes() for path in files if not path.name.startswith("lock-")}


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    """Work in `tmp_path`. Runs hosted in this process need no workers, and end with the test."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("CEBD_RUNS", raising=False)
    for module in ("execution", "ranging"):
        monkeypatch.setattr(f"cebd.runs.{module}.open_pool", lambda _, control: InlinePool(control))
    runs, begin = [], HostedRun.begin
    monkeypatch.setattr(HostedRun, "begin", lambda run, work: runs.append(run) or begin(run, work))
    yield
    shut_down(runs)


@pytest.fixture
def hold(monkeypatch):
    """`hold(n)` pauses the next run in this process once it has n whole iterations."""
    return lambda count: hold_at(count, monkeypatch.setattr)


@pytest.fixture
def cebd(capfd):
    """Carry out a command line in this process."""

    def call(*words):
        capfd.readouterr()
        status = execute([str(word) for word in words])
        out, err = capfd.readouterr()
        return SimpleNamespace(status=status, out=out, err=err, json=lambda: json.loads(out))

    return call


@pytest.fixture
def spawn():
    """Start `cebd` as a process in a session of its own. `hold=n` is as the fixture above."""
    processes = []

    def start(*words, hold=None, **keywords):
        module = ["cebd"] if hold is None else ["tests.runs.held", hold]
        defaults = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        process = subprocess.Popen(
            [sys.executable, "-m", *map(str, (*module, *words))],
            env=os.environ | {"PYTHONPATH": str(ROOT)},
            start_new_session=True,
            **defaults | keywords,
        )
        processes.append(process)
        return process

    yield start
    for process in processes:
        with suppress(ProcessLookupError):
            process.kill()
        process.communicate(timeout=PATIENCE)


def interrupted_runs():
    """The runs that can go on after their host died or was signalled."""
    return [run for run in list_runs() if run.resumable and run.status in ("dead", "interrupted")]
