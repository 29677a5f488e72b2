"""Run folders that colleagues share, that other nodes hold, or that are copied with a case."""

import errno
import json
import os
import shutil
import signal
import stat
import struct
import threading
import time

import psutil
import pytest

import cebd as api
from cebd.runs import launch, lock
from cebd.runs.listing import describe
from cebd.storage.files import write_json
from tests.runs.support import (
    CASE,
    PATIENCE,
    QUICK,
    assert_solved,
    contents,
    drain,
    quick_request,
    until_status,
)

ELSEWHERE = {"host": "node17", "pid": 1, "since": 0, "namespace": 0, "inode": 0, "sitting": 2}


@pytest.fixture(autouse=True)
def quick_hearts(monkeypatch):
    monkeypatch.setattr(lock, "_BEAT_SECONDS", 0)
    monkeypatch.setattr(lock, "_PROGRESS_SECONDS", 0)
    monkeypatch.setattr(lock, "_LOOK_SECONDS", 0.02)
    monkeypatch.setattr("cebd.runs.writer._TICK_SECONDS", 0.02)


@pytest.fixture
def private():
    earlier = os.umask(0o077)
    yield
    os.umask(earlier)


@pytest.fixture
def paused(private, tmp_path, hold):
    hold(2)
    run = launch.start(quick_request(tmp_path / "run"))
    until_status(run.folder, "paused")
    return run


@pytest.fixture
def run(tmp_path, cebd):
    """A stopped run in the project `a`, beside its case."""
    shutil.copytree(CASE, tmp_path / "a" / "case")
    assert cebd("run", "a/case", *QUICK, "--max-iterations", 2, "--out", "a/run").status == 3
    return tmp_path / "a" / "run"


def silent_for(path, seconds):
    os.utime(path, (time.time() - seconds,) * 2)


def spoil(case):
    (case / "plants.sto").write_text((CASE / "plants.sto").read_text().replace("46", "47"))


@pytest.mark.parametrize("code", [errno.EACCES, errno.EIO, errno.ESTALE])
def test_a_live_run_whose_lock_cannot_be_read_is_steered_not_taken(code, paused, cebd, monkeypatch):
    def unreadable(*_):
        raise OSError(code, os.strerror(code))

    monkeypatch.setattr(lock, "read_json", unreadable)  # Root could read a file of any mode.
    assert (describe("run").status, describe("run").resumable) == ("paused", False)
    for command in ("resume", "results"):
        refused = cebd(command, "run")
        assert (refused.status, "lock-1.json cannot be read" in refused.err) == (2, True)
    assert cebd("steer", "run", "--resume").status == 0
    assert drain(paused)[-1].status == "optimal"


def test_a_damaged_lock_holds_until_it_lapses(run, monkeypatch):
    monkeypatch.setattr(psutil, "process_iter", list)  # Another test may have suspended a cebd.
    (run / "lock-2.json").write_bytes(b"\0" * 99)
    assert describe(run).state == "alive"
    silent_for(run / "lock-2.json", lock.SILENCE_SECONDS + 1)
    assert describe(run).resumable


def test_an_unreadable_lock_of_a_suspended_host_does_not_lapse(tmp_path, spawn):
    write_json(tmp_path / "lock-1.json", {})
    silent_for(tmp_path / "lock-1.json", 2 * lock.SILENCE_SECONDS)
    process = spawn("run", CASE, *QUICK)
    process.send_signal(signal.SIGSTOP)
    os.waitpid(process.pid, os.WUNTRACED)
    lock.wait_for_lapse(tmp_path)
    with pytest.raises(api.InputError, match="in use by a suspended process"):
        lock.Lock(tmp_path)


def test_a_host_that_proc_hides_is_alive(paused, monkeypatch):
    def hidden(pid):
        raise psutil.NoSuchProcess(pid)

    with monkeypatch.context() as patch:
        patch.setattr(psutil, "pid_exists", lambda _: False)
        patch.setattr(psutil, "Process", hidden)
        assert describe("run").status == "paused"


def test_a_folder_that_was_shared_stays_shared(run, private, cebd):
    shutil.rmtree(run / "results")
    group = 4711 if os.getuid() == 0 else max(os.getgroups(), default=os.getgid())
    for path in (run, *run.iterdir()):
        os.chown(path, -1, group)
        path.chmod(0o770 if path.is_dir() else 0o660)
    assert cebd("resume", run).status == 0
    found = {(stat.filemode(path.stat().st_mode), path.stat().st_gid) for path in run.rglob("*")}
    assert found == {("-rw-rw----", group), ("drwxrwx---", group)}


def test_heartbeats_keep_a_lock_shared_and_the_rest_private(private, tmp_path):
    held, path = lock.Lock(tmp_path), tmp_path / "lock-1.json"
    write_json(tmp_path / "manifest.json", {})
    path.chmod(0o660)
    before = path.stat().st_ino
    held.beat(None)
    write_json(tmp_path / "solution.json", {})
    assert (path.stat().st_ino != before, stat.S_IMODE(path.stat().st_mode)) == (True, 0o660)
    assert stat.S_IMODE((tmp_path / "solution.json").stat().st_mode) == 0o600


def test_an_access_control_list_is_kept(run, private, cebd):
    name, nobody = "system.posix_acl_access", 2**32 - 1
    entries = [(1, 6, nobody), (2, 6, 4711), (4, 0, nobody), (16, 6, nobody), (32, 0, nobody)]
    acl = struct.pack("<I", 2) + b"".join(struct.pack("<HHI", *entry) for entry in entries)
    try:
        os.setxattr(run / "manifest.json", name, acl)  # as setfacl -m u:4711:rw does
    except OSError:
        pytest.skip("this file system has no access control lists")
    assert cebd("resume", run).status == 0
    assert os.getxattr(run / "manifest.json", name) == os.getxattr(run / "lock-2.json", name) == acl


def test_a_resume_waits_for_the_lock_of_a_host_killed_on_another_node(run, cebd):
    write_json(run / "lock-2.json", ELSEWHERE)
    silent_for(run / "lock-2.json", lock.SILENCE_SECONDS - 0.7)
    result = cebd("resume", run, "--max-iterations", 3)
    assert (result.status, "locked by process 1 on node17: waiting" in result.err) == (3, True)
    write_json(run / "lock-4.json", ELSEWHERE)
    threading.Timer(0.2, os.truncate, (run / "lock-4.json", 0)).start()  # It is given back.
    assert api.resume(run).status == "optimal"
    assert_solved(run)


def test_a_resume_stops_waiting_for_a_host_that_proves_alive(paused, cebd, monkeypatch):
    monkeypatch.setattr("socket.gethostname", lambda: "another-node")
    refused = cebd("resume", "run")
    assert (refused.status, f"in use by process {os.getpid()}" in refused.err) == (2, True)
    assert not (paused.folder / "lock-2.json").exists()


def test_a_signal_ends_the_wait(run, spawn):
    write_json(run / "lock-2.json", ELSEWHERE)
    process = spawn("resume", run)
    assert "waiting up to" in process.stderr.readline()
    process.terminate()
    assert process.wait(PATIENCE) == 3
    assert not (run / "lock-3.json").exists()


def test_a_copied_project_goes_on_with_its_own_case(run, tmp_path, cebd):
    copy = shutil.copytree(run.parent, tmp_path / "b")
    spoil(run.parent / "case")
    assert cebd("results", "b/run").status == 0
    assert cebd("resume", "b/run", "--out", "fork").status == 0
    result = cebd("resume", "b/run")
    assert (result.status, f"reads its case from {copy / 'case'}" in result.err) == (0, True)
    paths = json.loads((copy / "run" / "manifest.json").read_text())["case"]["paths"]
    assert paths == [str(copy / "case"), "../case"]


def test_a_change_to_the_copy_is_refused_with_both_places(run, tmp_path, cebd):
    copy = shutil.copytree(run.parent, tmp_path / "b")
    spoil(copy / "case")
    before, refused = contents(copy), cebd("resume", "b/run")
    assert (refused.status, contents(copy)) == (2, before)
    for words in ("plants.sto differs", f"from {copy / 'case'}", f"name {run.parent / 'case'}"):
        assert words in refused.err
    assert cebd("resume", "b/run", "--case", "a/case").status == 0


def test_a_run_copied_alone_says_that_it_reads_the_original_case(run, tmp_path, cebd):
    shutil.copytree(run, tmp_path / "b" / "run")
    assert f"reads its case from {run.parent / 'case'}." in cebd("resume", "b/run").err
    assert "has moved" not in cebd("resume", run).err


def test_the_python_file_to_name_is_the_copy(run, tmp_path, cebd):
    (run.parent / "model.py").touch()
    manifest = json.loads((run / "manifest.json").read_text())
    manifest["case"] |= {"format": "pyomo", "paths": [str(run.parent / "model.py"), "../model.py"]}
    write_json(run / "manifest.json", manifest)
    copy = shutil.copytree(run.parent, tmp_path / "b")
    assert str(copy / "model.py") in cebd("resume", "b/run").err
