"""The local pool, with real processes."""

import os
import signal
import subprocess
import sys
import time
from dataclasses import replace

import psutil
import pytest

from cebd.benders import solver
from cebd.control import Interrupted
from cebd.errors import SolverError
from cebd.events import Iteration, Paused
from cebd.pool import dispatch, process
from cebd.subproblem.result import BlockFailure
from tests.pool.barrier import assert_follows_the_setting
from tests.pool.probes import (
    PATIENCE,
    POINT,
    ROOT,
    Probe,
    blocks,
    fail_numerically,
    fail_unpicklably,
    frozen,
    gone,
    homes,
    opened,
    solve,
    surroundings,
    until,
    wait_at,
    waiting_at,
)
from tests.support import as_study, dense_optimum, of_kind, random_problem


def test_blocks_are_interleaved_and_stay_with_their_worker():
    with opened(2) as run:
        run.pool.load(blocks(7))
        first = solve(run.pool, range(7))
        even, odd = first[0], first[1]
        assert even[0] != odd[0]
        # The same process, and in it the same matrix object.
        assert first == [even, odd, even, odd, even, odd, even]
        again = solve(run.pool, [5, 0, 3])
        assert [seen[:2] for seen in again] == [(odd[0], 2), (even[0], 2), (odd[0], 2)]
        assert solve(run.pool, []) == []

        status = run.pool.status()
        assert (status.workers, status.busy, len(status.hosts)) == (2, 0, 1)
        assert status.memory_bytes > 2e7

        run.pool.load(blocks(3))
        assert [seen[:2] for seen in solve(run.pool, range(2))] == [(even[0], 1), (odd[0], 1)]
        with pytest.raises(IndexError):
            solve(run.pool, [3])
    assert not psutil.pid_exists(even[0]) and not psutil.pid_exists(odd[0])
    run.pool.close()


def test_resizing_keeps_the_other_blocks_in_place_and_workers_never_outnumber_blocks():
    with opened(1) as run:
        run.pool.load(blocks(4))
        (first,) = set(homes(run.pool, 4))
        run.pool.resize(2)
        seen = solve(run.pool, range(4))
        assert sorted((pid == first, solves) for pid, solves, _ in seen) == [
            (False, 1),
            (False, 1),
            (True, 2),
            (True, 2),
        ]
        run.pool.load(blocks(1))
        run.pool.resize(1000)
        assert run.pool.status().workers == 1
        assert homes(run.pool, 1) == [first]
        until(lambda: sum(map(psutil.pid_exists, {pid for pid, _, _ in seen})) == 1)


def test_large_shares_are_sent_one_after_another_and_then_solved_together(tmp_path, monkeypatch):
    monkeypatch.setattr(dispatch, "_BYTES_UNDER_WAY", 1)
    gate = tmp_path / "gate"
    with opened(2) as run:
        run.pool.load(blocks(2, gate=gate))
        solving = run.background(solve, run.pool, range(2))
        waiting_at(gate)
        assert run.pool.status().busy == 1
        gate.touch()
        assert len({pid for pid, _, _ in solving.result()}) == 2

        for file in tmp_path.glob("gate*"):
            file.unlink()
        solving = run.background(solve, run.pool, range(2))
        waiting_at(gate, 2)
        gate.touch()
        solving.result()


def test_workers_are_light_single_threaded_and_ignore_the_current_folder(tmp_path, monkeypatch):
    for name in ("numpy", "signal", "cebd"):
        (tmp_path / f"{name}.py").write_text("raise SystemExit('shadowed')")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", ["", *sys.path])
    monkeypatch.setenv("OMP_NUM_THREADS", "64")
    with opened(1) as run:
        group, environment, modules = run.pool.call(surroundings)
    assert group != os.getpgrp()
    assert environment["OMP_NUM_THREADS"] == environment["OPENBLAS_NUM_THREADS"] == "1"
    assert not modules & {"pyomo", "sklearn", "textual", "distributed", "pytest"}


def test_errors_in_a_worker_reach_the_caller():
    with opened(1) as run:
        with pytest.raises(BlockFailure, match="day 3 failed") as failure:
            run.pool.call(fail_numerically)
        assert (failure.value.block, failure.value.mps) == ("day 3", b"NAME")
        with pytest.raises(RuntimeError, match=r"(?s)ValueError.*fail_unpicklably"):
            run.pool.call(fail_unpicklably)
        with pytest.raises(SolverError, match="ran out of memory"):
            run.pool.call(bytearray, 2**60)


def test_pause_freezes_solves_and_calls_and_stop_ends_them(tmp_path):
    gate, other = tmp_path / "gate", tmp_path / "other"
    with opened(2) as run:
        run.pool.load(blocks(4, gate=gate))
        counts = []
        solving = run.background(solve, run.pool, range(4), counts.append)
        workers = waiting_at(gate, 2)
        until(lambda: len(counts) >= 2)
        run.control.pause()
        until(lambda: all(map(frozen, workers)))
        gate.touch()
        time.sleep(0.3)
        assert not solving.done()
        run.control.resume()
        solving.result(PATIENCE)
        assert counts == sorted(counts) and (counts[0], counts[-1]) == (0, 4)

        calling = run.background(run.pool.call, wait_at, other)
        (worker,) = waiting_at(other)
        run.control.pause()
        until(lambda: frozen(worker))
        run.control.stop()
        assert isinstance(calling.exception(PATIENCE), Interrupted)
    assert all(map(gone, workers))


def test_closing_in_a_pause_ends_the_frozen_workers(tmp_path):
    with opened(1) as run:
        calling = run.background(run.pool.call, wait_at, tmp_path / "gate")
        (worker,) = waiting_at(tmp_path / "gate")
        run.control.pause()
        until(lambda: of_kind(run.events, Paused) and frozen(worker))
        run.pool.close()
        until(lambda: gone(worker))
        run.control.resume()
        assert isinstance(calling.exception(PATIENCE), Interrupted)


def test_a_worker_killed_in_a_solve_or_a_call_is_replaced(tmp_path):
    gate, other = tmp_path / "gate", tmp_path / "other"
    with opened(1) as run:
        run.pool.load(blocks(4, {2: Probe(gate=gate)}))
        solving = run.background(homes, run.pool, 4)
        (killed,) = waiting_at(gate)
        killed.kill()
        gate.touch()
        assert solving.result(PATIENCE)[-1] != killed.pid
        assert "killed by SIGKILL" in run.notices()

        calling = run.background(run.pool.call, wait_at, other)
        (killed,) = waiting_at(other)
        killed.terminate()
        until(lambda: "killed by SIGTERM" in run.notices())
        other.touch()
        assert [calling.result(PATIENCE)] * 4 == homes(run.pool, 4)


def test_a_block_that_keeps_killing_its_worker_is_named():
    with opened(1) as run:
        run.pool.load(blocks(5, {3: Probe(fatal=True)}))
        with pytest.raises(SolverError, match=r"subproblem day 3; .* killed by SIGKILL"):
            run.pool.solve(POINT, range(5), lambda _: None)


@pytest.mark.parametrize(
    ("program", "cause"),
    [("raise SystemExit('no HiGHS here')", r"status 1 \(no HiGHS here\)"), (None, "not start")],
)
def test_workers_that_cannot_start_end_the_run_with_the_cause(
    program, cause, tmp_path, monkeypatch
):
    if program:
        (tmp_path / "worker.py").write_text(program)
        monkeypatch.setattr(process, "_PROGRAM", str(tmp_path / "worker.py"))
    else:
        monkeypatch.setattr(sys, "executable", str(tmp_path / "missing"))
    with opened(1) as run, pytest.raises(SolverError, match=cause):
        run.pool.call(os.getpid)


def bounds_on_two_workers(problem, kill_at=None):
    with opened(2, method="multi-cut", tol=1e-7) as opening:

        def emit(event):
            opening.events.append(event)
            if isinstance(event, Iteration) and event.iteration == kill_at:
                os.kill(opening.pool.call(os.getpid), signal.SIGKILL)

        opening.control.emit = emit
        finished = solver.run(as_study(problem), opening.control, opening.pool).finished
    assert finished.status == "optimal"
    assert finished.upper_bound == pytest.approx(dense_optimum(problem), rel=1e-6)
    assert ("SIGKILL" in opening.notices()) == (kill_at is not None)
    return [(row.lower_bound, row.upper_bound) for row in of_kind(opening.events, Iteration)]


def test_runs_repeat_exactly_and_a_kill_leaves_the_optimum_as_it_is():
    problem = random_problem(1, blocks=9, integer=True)
    # Blocks that share a matrix start from each other's bases, so their order matters.
    twins = [replace(block, cost=block.cost * 1.1) for block in problem.blocks]
    problem = replace(problem, blocks=[*problem.blocks, *twins])
    assert bounds_on_two_workers(problem) == bounds_on_two_workers(problem)
    bounds_on_two_workers(problem, kill_at=1)


PARENT = """
import sys
from pathlib import Path
from cebd.pool import process
from tests.pool.probes import opened, solve_for_ever, until

gate, pause, process._PROGRAM = Path(sys.argv[1]), sys.argv[2] == "True", sys.argv[3]
with opened(1) as run:
    run.background(run.pool.call, solve_for_ever, gate)
    until(gate.exists)
    if pause:
        run.control.pause()
    input()
"""
AS_ON_MACOS = f"""
import ctypes, runpy, types
load = ctypes.CDLL
ctypes.CDLL = lambda name, *more: load(name, *more) if name else types.SimpleNamespace(
    prctl=lambda *_: -1
)
runpy.run_path({process._PROGRAM!r}, run_name="__main__")
"""


@pytest.mark.parametrize("pause", [False, True])
@pytest.mark.parametrize("prctl", [True, False])
def test_no_worker_outlives_a_killed_parent_even_in_highs_or_frozen(prctl, pause, tmp_path):
    gate, program = tmp_path / "gate", process._PROGRAM
    if not prctl:
        program = tmp_path / "other.py"
        program.write_text(AS_ON_MACOS)
    command = [sys.executable, "-c", PARENT, gate, str(pause), program]
    with subprocess.Popen(
        command, cwd=ROOT, stdin=subprocess.PIPE, start_new_session=True
    ) as parent:
        try:
            (worker,) = waiting_at(gate)
            gate.touch()
            began = worker.cpu_times().user
            until(lambda: frozen(worker) if pause else worker.cpu_times().user > began + 0.1)
        finally:
            parent.kill()
    try:
        until(lambda: gone(worker))
    finally:
        if not gone(worker):
            worker.kill()


def test_workers_follow_the_barrier_setting():
    with opened(1) as run:
        assert_follows_the_setting(run)
