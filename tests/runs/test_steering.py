"""Pausing, stepping, changing, forking and detaching, here and through the folder."""

import json
import os
import threading
from pathlib import Path

import psutil
import pytest

from cebd import events
from cebd.errors import InputError
from cebd.pool.opening import open_pool
from cebd.runs import launch
from cebd.runs.handle import AttachedRun
from cebd.runs.host import shut_down
from cebd.runs.listing import describe
from cebd.runs.lock import holder_of
from cebd.runs.orders import Order, leave_order
from tests.runs.support import (
    CASE,
    PATIENCE,
    QUICK,
    assert_solved,
    contents,
    drain,
    interrupted_runs,
    is_gone,
    quick_request,
    until,
    until_status,
)
from tests.support import as_study, of_kind, random_problem


@pytest.fixture
def paused(tmp_path, hold):
    """A run of this process, paused after three iterations."""
    hold(3)
    run = launch.start(quick_request(tmp_path / "cebd-runs" / "run"))
    until_status(run.folder, "paused")
    return run


def test_a_headless_run_is_followed_and_steered_through_its_folder(tmp_path, spawn, cebd):
    process = spawn("run", CASE, *QUICK, "--json", "--out", "run", hold=2)
    until_status(tmp_path / "run", "paused")
    run = AttachedRun("run")
    assert (run.state, run.may_steer) == ("alive", True)
    assert f"process {process.pid} on" in run.host
    seen = run.poll()
    assert len(of_kind(seen, events.Iteration)) == 2

    run.step()
    until(lambda: seen.extend(run.poll()) or len(of_kind(seen, events.Paused)) == 2)
    assert len(of_kind(seen, events.Iteration)) == 3
    assert cebd("steer", "run", "--method", "REP-SP", "--groups", "4").status == 0
    until(lambda: seen.extend(run.poll()) or of_kind(seen, events.Pending))
    assert not of_kind(seen, events.Changed)
    assert cebd("steer", "run", "--resume").status == 0
    seen += drain(run)

    out, err = process.communicate(timeout=PATIENCE)
    methods = [entry["method"] for entry in json.loads(out)["history"]]
    assert methods == ["multi-cut"] * 3 + ["rep-sp"] * (len(methods) - 3)
    assert "changed from iteration 3: method rep-sp, groups 4" in err
    assert [e for e in seen if not isinstance(e, events.Progress)] == AttachedRun("run").poll()
    assert_solved("run")


def test_stop_returns_once_the_run_can_be_resumed(paused, cebd):
    assert cebd("steer", "run", "--stop").status == 0
    assert describe("run").status == "stopped"
    assert interrupted_runs() == []
    assert cebd("resume", "run").status == 0
    assert_solved("run")


@pytest.mark.parametrize(
    ("flags", "reason"),
    [
        ((), "give --pause"),
        (("--groups", "0"), "--groups must be"),
        (("--method", "monolithic"), "monolithic"),
        (("--pause", "--stop"), "not allowed with"),
    ],
)
def test_a_bad_order_is_refused_before_it_is_sent(flags, reason, paused, cebd):
    result = cebd("steer", "run", *flags)
    assert result.status == 2
    assert reason in result.err
    assert not list(paused.folder.glob("order-*"))


def test_the_host_checks_orders_too(paused):
    (paused.folder / "order-0.json").write_text("{")
    leave_order(paused.folder, Order("stop", lock=99))
    leave_order(paused.folder, Order("change", 1, {"alpha": 7}))
    seen = []
    until(lambda: seen.extend(paused.poll()) or of_kind(seen, events.Notice))
    assert "--alpha must be" in of_kind(seen, events.Notice)[0].text
    assert not list(paused.folder.glob("order-*"))
    assert not paused.stopping


def test_only_someone_who_may_write_the_folder_can_steer(paused, monkeypatch):
    if os.geteuid() == 0:  # permissions do not bind root
        monkeypatch.setattr(os, "access", lambda *_: False)
    paused.folder.chmod(0o555)
    try:
        run = AttachedRun(paused.folder)
        assert len(of_kind(run.poll(), events.Iteration)) == 3
        assert not run.may_steer
        with pytest.raises(InputError, match="may watch but not steer"):
            run.stop()
    finally:
        paused.folder.chmod(0o755)


def test_a_follower_sees_progress_and_then_that_the_host_has_died(tmp_path, spawn, cebd):
    process = spawn("run", CASE, *QUICK, "--out", "run", hold=1)
    until_status(tmp_path / "run", "paused")
    assert until(lambda: holder_of(tmp_path / "run").progress).iteration == 0
    assert b"progress" not in (tmp_path / "run" / "events.jsonl").read_bytes()
    run = AttachedRun("run")
    refused = cebd("resume", "run")
    assert (refused.status, f"in use by process {process.pid}" in refused.err) == (2, True)

    process.kill()
    assert not of_kind(drain(run), events.Finished)
    assert run.state == "dead"
    refused = cebd("steer", "run", "--pause")
    assert (refused.status, "has died" in refused.err) == (2, True)


def test_a_pending_change_survives_a_stop(paused):
    paused.change(method="single-cut")
    until(lambda: describe(paused.folder).settings.method == "single-cut")
    shut_down([paused], "SIGHUP")
    drain(paused)
    with pytest.raises(InputError, match="has ended"):
        paused.pause()
    rows = of_kind(drain(launch.resume(interrupted_runs()[0].folder)), events.Iteration)
    assert [row.method for row in rows[2:4]] == ["multi-cut", "single-cut"]
    assert_solved(paused.folder)


def test_a_fork_shares_its_past_and_leaves_its_parent_alone(paused):
    before = contents(paused.folder)
    fork = launch.fork(paused, {"method": "single-cut"})
    forked = of_kind(drain(fork), events.Iteration)
    assert contents(paused.folder) == before
    assert describe(fork.folder).manifest.forked_from == "run"

    paused.resume()
    own = of_kind(drain(paused), events.Iteration)
    assert forked[:3] == own[:3]
    assert (forked[3].method, own[3].method) == ("single-cut", "multi-cut")
    assert_solved(fork.folder)
    assert_solved(paused.folder)


def test_a_detached_run_goes_on_in_a_session_of_its_own(paused):
    paused.change(alpha=0.4)
    attached = launch.detach(paused)
    host = psutil.Process(holder_of(paused.folder).pid)
    assert os.getsid(host.pid) == host.pid != os.getpid()
    started = of_kind(drain(attached), events.Started)
    assert [(s.iteration, s.settings.alpha) for s in started] == [(0, 0.5), (3, 0.4)]
    assert_solved(paused.folder)
    until(lambda: is_gone(host))
    assert "optimal" in (paused.folder / "host.log").read_text()


def test_a_follower_is_told_why_an_interrupted_run_could_not_go_on(paused):
    shut_down([paused], "SIGHUP")
    drain(launch.resume(paused.folder, case=as_study(random_problem(0))))
    assert "has changed" in AttachedRun(paused.folder).poll()[-1].message


SLOW_MODEL = """\
import os, pathlib, time
def build_model():
    print("building")
    pathlib.Path("pid").write_text(str(os.getpid()))
    while True:
        with open("beats", "a") as beats:
            beats.write(".")
        time.sleep(0.01)
"""


def test_a_pause_holds_a_user_s_own_build_and_a_stop_ends_it(monkeypatch, capfd):
    monkeypatch.setattr("cebd.runs.execution.open_pool", open_pool)
    Path("model.py").write_text(SLOW_MODEL)
    run, beats = launch.start(quick_request("run", "model.py")), Path("beats")
    until(lambda: any(getattr(e, "step", "") == "running build_model (1/3)" for e in run.poll()))
    until(beats.exists)
    builder = psutil.Process(int(Path("pid").read_text()))
    run.pause()
    until(lambda: builder.status() == psutil.STATUS_STOPPED)
    held = beats.stat().st_size
    run.resume()
    until(lambda: beats.stat().st_size > held)
    run.stop()
    assert drain(run)[-1].status == "stopped"
    assert is_gone(builder)
    assert capfd.readouterr() == ("", "building\n")


def test_a_solver_that_does_not_answer_is_left_behind(tmp_path, monkeypatch):
    gate, stuck = threading.Event(), threading.Event()
    monkeypatch.setattr("cebd.runs.host._GRACE_SECONDS", 0.1)
    with monkeypatch.context() as patch:
        patch.setattr("cebd.runs.writer.Writer.save", lambda *_: stuck.set() or gate.wait(PATIENCE))
        run = launch.start(quick_request(tmp_path / "run"))
        stuck.wait(PATIENCE)
    shut_down([run], "SIGTERM")
    assert describe(run.folder).status == "interrupted"
    gate.set()
    drain(launch.resume(run.folder))
    assert_solved(run.folder)
