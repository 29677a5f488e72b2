"""The Dask pool, against a real scheduler and real workers."""

import json
import socket
import subprocess
import sys
import time

import psutil
import pytest

from cebd.benders import solver
from cebd.control import Interrupted
from cebd.errors import SolverError
from cebd.events import Iteration, Progress
from cebd.pool.cluster import link, node
from cebd.pool.placement import Placement
from tests.pool.barrier import assert_follows_the_setting
from tests.pool.probes import (
    PATIENCE,
    POINT,
    TINY_CASE,
    Probe,
    blocks,
    frozen,
    gone,
    homes,
    opened,
    solve,
    until,
    wait_at,
    waiting_at,
)
from tests.support import as_study, dense_optimum, of_kind, random_problem


def await_workers(pool, count):
    def arrived():
        pool.resize(None)
        return pool.status().workers == count

    until(arrived)


def test_a_run_waits_for_workers_and_reaches_the_optimum_as_they_come_and_go(dask):
    problem = random_problem(1, blocks=12, integer=True)
    workers, saved = [], []
    with opened(placement=dask.placement, method="single-cut", tol=1e-7) as run:

        def emit(event):
            run.events.append(event)
            waiting = isinstance(event, Progress) and event.phase == "waiting"
            if waiting and "waiting for workers" in run.notices():
                if all(worker.poll() is not None for worker in workers):
                    workers.append(dask.worker())
            elif isinstance(event, Iteration) and event.iteration == 0:
                workers.append(dask.worker())
                await_workers(run.pool, 2)
            elif isinstance(event, Iteration) and event.iteration in (1, 2):
                workers[event.iteration - 1].kill()

        run.control.emit = emit
        finished = solver.run(as_study(problem), run.control, run.pool, save=saved.append).finished
    assert finished.status == "optimal"
    assert finished.upper_bound == pytest.approx(dense_optimum(problem), rel=1e-6)
    rows = of_kind(run.events, Iteration)
    assert [row.workers for row in rows[:4]] == [1, 2, 1, 1]
    assert rows[-1].stage == "integer"
    assert len(workers) == 3
    assert run.notices().count("Lost the Dask worker") == 2


def test_blocks_stay_put_and_pause_and_stop_reach_the_workers(dask, tmp_path):
    gate, other, last = tmp_path / "gate", tmp_path / "other", tmp_path / "last"
    host = psutil.Process(dask.worker(threads=2).pid)
    with opened(placement=dask.placement) as run:
        run.pool.load(blocks(4, gate=gate))
        solving = run.background(solve, run.pool, range(4))
        workers = waiting_at(gate, 2)
        assert set(workers) <= set(host.children())
        run.control.pause()
        until(lambda: all(map(frozen, workers)))
        gate.touch()
        run.control.resume()
        first = solving.result(PATIENCE)
        # A block that was sent again would count its solves from the start.
        assert solve(run.pool, range(4)) == [(pid, 2, shared) for pid, _, shared in first]
        assert run.pool.status().hosts == {socket.gethostname(): 2}
        assert run.pool.status().memory_bytes > 0

        workers[0].kill()
        assert workers[0].pid not in homes(run.pool, 4)
        assert "killed by SIGKILL" in run.notices()

        calling = run.background(run.pool.call, wait_at, other)
        (local,) = waiting_at(other)
        run.control.pause()
        until(lambda: frozen(local))
        other.touch()
        run.control.resume()
        assert calling.result(PATIENCE) == local.pid and local.parent() == psutil.Process()

        run.pool.resize(1)
        run.pool.load(blocks(4, gate=last))
        solving = run.background(solve, run.pool, range(4))
        (worker,) = waiting_at(last)
        run.control.stop()
        assert isinstance(solving.exception(PATIENCE), Interrupted)
        assert run.pool.status().workers == 1
    deadline = time.monotonic() + node.LEASE_SECONDS / 2
    until(lambda: gone(worker) and gone(local))
    assert time.monotonic() < deadline
    assert host.is_running() and dask.scheduler.poll() is None


def test_a_late_worker_takes_over_blocks_within_a_solve_and_a_lost_scheduler_ends_it(
    dask, tmp_path, monkeypatch
):
    monkeypatch.setattr(node, "LEASE_SECONDS", 5)
    monkeypatch.setattr(node, "RENEW_SECONDS", 0.2)
    gate = tmp_path / "gate"
    dask.worker()
    with opened(placement=dask.placement) as run:
        run.pool.slice_seconds = 0
        run.pool.load(blocks(6, {0: Probe(gate=gate)}))
        solving = run.background(homes, run.pool, 6)
        early = waiting_at(gate)[0]
        dask.worker()
        until(lambda: "2 workers" in run.notices())
        gate.touch()
        assert len(set(solving.result(PATIENCE))) == 2

        dask.scheduler.kill()
        with pytest.raises(SolverError, match=r"lost the Dask scheduler at tcp://127\.0\.0\.1"):
            run.pool.solve(POINT, range(6), lambda _: None)
    until(lambda: gone(early))


def test_a_lost_scheduler_leaves_a_run_that_resumes_on_a_cluster(dask, tmp_path):
    def cebd(*words):
        command = [sys.executable, "-m", "cebd", *words, "--cluster", dask.file, "--json"]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        return subprocess.Popen(command, cwd=tmp_path, **pipes)

    with cebd("run", TINY_CASE, "--out", "run", "--time-limit", str(PATIENCE)) as first:
        assert any("The Dask scheduler is waiting" in line for line in first.stderr)
        dask.scheduler.kill()
        said = first.stderr.read()
    assert first.returncode == 1
    assert "lost the Dask scheduler" in said and "cebd resume" in said and "Traceback" not in said

    dask.start_scheduler()
    dask.worker()
    with cebd("resume", "run", "--tol", "1e-6") as second:
        result = json.loads(second.communicate()[0])
    assert result["status"] == "optimal"
    assert result["upper_bound"] == pytest.approx(258775, rel=1e-6)


def test_a_worker_with_another_version_is_refused(dask, tmp_path):
    other = tmp_path / "other" / "cebd-0.0.1.dist-info"
    other.mkdir(parents=True)
    (other / "METADATA").write_text("Metadata-Version: 2.1\nName: cebd\nVersion: 0.0.1\n")
    with opened(placement=dask.placement) as run:
        good = dask.worker()
        await_workers(run.pool, 1)
        run.pool.load(blocks(2))
        dask.worker(path=other.parent)
        until(lambda: len(set(homes(run.pool, 2))) == 1 and "Refused" in run.notices())
        assert "has cebd version 0.0.1" in run.notices()
        assert run.pool.status().workers == 1
        good.kill()
        await_workers(run.pool, 0)
    with (
        opened(placement=dask.placement) as run,
        pytest.raises(SolverError, match=r"no worker can be used.*version 0\.0\.1"),
    ):
        run.pool.load(blocks(2))
        solve(run.pool, range(2))


@pytest.mark.parametrize(
    ("protocol", "message"),
    [("tcp", "cannot connect to the Dask scheduler at {}"), ("tls", "{} needs TLS keys")],
)
def test_a_scheduler_that_cannot_be_reached_is_named(protocol, message, monkeypatch, capfd):
    monkeypatch.setattr(link, "CONNECT_SECONDS", 0.3)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"{protocol}://127.0.0.1:{closed.getsockname()[1]}"
        with (
            opened(placement=Placement(cluster=address)) as run,
            pytest.raises(SolverError, match=message.format(address)),
        ):
            run.pool.load(blocks(1))
            solve(run.pool, [0])
    assert capfd.readouterr().err == ""


def test_workers_follow_the_barrier_setting(dask):
    dask.worker()
    with opened(placement=dask.placement) as run:
        assert_follows_the_setting(run)
