"""Blocks that report where they were solved, wait or kill their worker, and ways to watch them."""

import os
import signal
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import highspy
import numpy as np
import psutil
from scipy.sparse import csr_array

from cebd.control import Control
from cebd.events import Notice
from cebd.pool.opening import open_pool
from cebd.pool.placement import Placement
from cebd.problem import Block
from cebd.settings import Settings
from cebd.subproblem.result import BlockFailure

ROOT = Path(__file__).parents[2]
TINY_CASE = ROOT / "tests/formats/folder/format-1"
PATIENCE = 150
POINT = np.array([0.5])


@dataclass
class Probe:
    """A `measure` that gives its process, its solves there, and the identity of `shared`."""

    shared: object = None
    gate: Path | None = None
    """It writes its process number beside this file, and waits until the file exists."""
    fatal: bool = False
    seconds: float = 0.0
    solves: int = 0

    def __call__(self, linked, values):
        if self.fatal:
            os.kill(os.getpid(), signal.SIGKILL)
        if self.gate:
            wait_at(self.gate)
        time.sleep(self.seconds)
        self.solves += 1
        return np.array([os.getpid(), self.solves, id(self.shared)])


def wait_at(gate):
    gate.with_suffix(f".{os.getpid()}").touch()
    until(gate.exists)
    return os.getpid()


def waiting_at(gate, count=1):
    """The processes that have reached a gate, once there are enough of them."""
    until(lambda: len(list(gate.parent.glob(f"{gate.name}.*"))) >= count)
    return [psutil.Process(int(file.suffix[1:])) for file in gate.parent.glob(f"{gate.name}.*")]


def solve_for_ever(gate):
    """Market split: a small integer programme that keeps branch and bound busy for hours."""
    highs = highspy.Highs()
    highs.silent()
    x = highs.addBinaries(60)
    for row in np.random.default_rng(0).integers(0, 100, (7, 60)):
        highs.addConstr((row * x).sum() == int(row.sum()) // 2)
    gate.with_suffix(f".{os.getpid()}").touch()
    highs.run()


def surroundings():
    return os.getpgrp(), dict(os.environ), set(sys.modules)


def fail_numerically():
    raise BlockFailure("day 3 failed", "day 3", b"NAME")


def fail_unpicklably():
    raise ValueError(lambda: None)


def blocks(count, special=None, **probe):
    """Block i is min 2y with x + y ≥ i + 1, so at `POINT` it costs 2i + 1."""
    one = csr_array([[1.0]])
    return [
        Block(
            name=f"day {i}",
            cost=np.array([2.0]),
            lower=np.zeros(1),
            upper=np.full(1, np.inf),
            matrix=one,
            row_lower=np.array([i + 1.0]),
            row_upper=np.full(1, np.inf),
            link=np.array([0]),
            technology=one,
            measure=(special or {}).get(i) or Probe(one, **probe),
        )
        for i in range(count)
    ]


def solve(pool, indices, progress=lambda _: None):
    """Solve, check the answers, and give each block's (process, solves there, shared identity)."""
    results = pool.solve(POINT, list(indices), progress)
    assert [result.value for result in results] == [2 * i + 1 for i in indices]
    assert all(result.slopes == [-2] for result in results)
    return [tuple(map(int, result.measures)) for result in results]


def homes(pool, count):
    return [pid for pid, _, _ in solve(pool, range(count))]


@dataclass
class Opened:
    pool: object
    control: Control
    events: list
    background: object
    """Runs a function on another thread, as the solver's, and gives its future."""

    def notices(self):
        return "\n".join(event.text for event in self.events if isinstance(event, Notice))


@contextmanager
def opened(workers=None, placement=None, **settings):
    events = []
    control = Control(Settings(workers=workers, time_limit=PATIENCE, **settings), events.append)
    pool = open_pool(placement or Placement(), control)
    try:
        with ThreadPoolExecutor(1) as thread:
            try:
                yield Opened(pool, control, events, thread.submit)
            finally:
                control.stop()
    finally:
        pool.close()


def until(condition):
    deadline = time.monotonic() + PATIENCE
    while not (value := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.03)
    return value


def gone(process):
    with suppress(psutil.NoSuchProcess):
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    return True


def frozen(process):
    return process.status() == psutil.STATUS_STOPPED
